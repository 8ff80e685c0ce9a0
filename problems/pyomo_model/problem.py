"""A function that builds one scenario's whole model, as a two-stage problem. The models are only read."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from typing import Any

from decomp import Block, FirstStage, InputError, Operation, Problem, Structure

# isort: split
import pyomo.core as pyo
from pyomo.core.base.block import BlockData
from pyomo.repn.standard_repn import generate_standard_repn

_TOLERANCE = 1e-6


class PyomoModel(Problem):
    """`build(scenario)` returns a Pyomo model and a list of its first-stage variables.

    `scenarios` maps each scenario to its probability, or lists equally likely ones. The objective of each
    model is the whole cost or gain of that scenario, the first stage's part included.
    """

    def __init__(
        self,
        build: Callable[[Any], Any],
        scenarios: Mapping[Any, float] | Iterable[Hashable],
        *,
        name: str = "model",
        options: Mapping[str, Any] | None = None,
    ) -> None:
        self.name = name
        self._build = build
        self._options = dict(options or {})
        self._probabilities = _probabilities(scenarios)
        self._scenarios = {str(scenario): scenario for scenario in self._probabilities}
        if len(self._scenarios) < len(self._probabilities):
            raise InputError("Two scenarios are written the same. Give each its own name.")
        self._first = next(iter(self._scenarios))
        _, variables, objective = self._built(self._first)
        self._limits = _limits(variables)
        self.maximise = not objective.is_minimizing()
        # Any split of the objective is exact. This one makes `investment` mean what the user expects.
        form = generate_standard_repn(objective.expr, quadratic=False)
        found = {id(v): c for v, c in zip(form.linear_vars, form.linear_coefs, strict=True)}
        sign = -1.0 if self.maximise else 1.0
        self._costs = {name: sign * found[id(v)] for name, v in variables.items() if id(v) in found}

    def first_stage(self) -> FirstStage:
        """Constraints on first-stage variables alone stay in the scenarios, and the engine gathers them."""
        m, limits = pyo.ConcreteModel(), self._limits
        m.first_stage = pyo.Var(
            pyo.Set(initialize=list(limits)),
            bounds=lambda _, name: limits[name][:2],
            within=lambda _, name: pyo.Integers if limits[name][2] else pyo.Reals,
        )
        m.cost = pyo.Objective(expr=sum(cost * m.first_stage[name] for name, cost in self._costs.items()))
        return FirstStage(m, dict(m.first_stage.items()))

    def blocks(self) -> Sequence[Block]:
        return [Block(str(name), p, scenario=str(name)) for name, p in self._probabilities.items() if p > 0]

    def structure(self, block: Block) -> Structure:
        model, variables, objective = self._built(block.name)
        if (limits := _limits(variables)) != self._limits:
            name = next(
                name for name in (*limits, *self._limits) if limits.get(name) != self._limits.get(name)
            )
            raise InputError(
                f"The first-stage variable {name} differs between the scenarios {self._first} and "
                f"{block.name}. Give all the same ones, and write a limit that varies as a constraint."
            )
        if objective.is_minimizing() == self.maximise:
            raise InputError(
                f"The scenarios {self._first} and {block.name} optimise in opposite senses. Use one."
            )
        whole = -objective.expr if self.maximise else objective.expr
        structure = Structure(
            model, whole + sum(-cost * variables[name] for name, cost in self._costs.items())
        )
        for name, variable in variables.items():
            structure.link(variable, name)
        return structure

    def tables(self, block: Block, operation: Operation) -> Mapping[str, Mapping[str, Any]]:
        """A row a variable, since scenarios may have different ones."""
        found = operation.variables()
        return {
            "recourse": {
                "scenario": [block.name] * len(found),
                "variable": [*found],
                "value": [*found.values()],
            }
        }

    def facts(self) -> Mapping[str, object]:
        return {
            "family": "Pyomo model",
            "scenarios": len(self._scenarios),
            "sense": "maximise" if self.maximise else "minimise",
        }

    def options(self) -> Mapping[str, object]:
        return self._options

    def _built(self, name: str) -> tuple[Any, dict[str, Any], Any]:
        built = self._build(self._scenarios[name])
        if not (isinstance(built, tuple | list) and len(built) == 2 and isinstance(built[0], BlockData)):
            raise InputError(
                f"`build({name!r})` must return two things: the model, and its first-stage variables."
            )
        model, named = built
        if not model.is_constructed():
            raise InputError(
                f"`build({name!r})` returns an abstract model. Return its `create_instance(...)`."
            )
        variables = {}
        for item in named if isinstance(named, tuple | list) else [named]:
            if getattr(item, "ctype", None) is not pyo.Var or item.model() is not model:
                raise InputError(
                    f"`build({name!r})` names {item} as first stage. Name variables of its model."
                )
            variables.update(
                {variable.name: variable for variable in (item.values() if item.is_indexed() else [item])}
            )
        objectives = list(model.component_data_objects(pyo.Objective, active=True))
        if len(objectives) != 1:
            raise InputError(f"The model of {name} has {len(objectives)} active objectives. Give it one.")
        return model, variables, objectives[0]


def _limits(variables: Mapping[str, Any]) -> dict[str, tuple[Any, ...]]:
    return {
        name: (*((v.value, v.value) if v.fixed else v.bounds), v.is_integer())
        for name, v in variables.items()
    }


def _probabilities(scenarios: Any) -> dict[Any, float]:
    try:
        if isinstance(scenarios, Mapping):
            probabilities = {name: float(probability) for name, probability in scenarios.items()}
        else:
            names = list(scenarios)
            probabilities = {name: 1 / len(names) for name in names}
    except (TypeError, ValueError):
        raise InputError("`scenarios` must list names, or map each name to its probability.") from None
    total = sum(probabilities.values())
    if min(probabilities.values(), default=0.0) < 0:
        raise InputError("A probability in `scenarios` is negative. Make each at least 0.")
    if not abs(total - 1) <= _TOLERANCE:
        raise InputError(
            f"The probabilities of `scenarios` sum to {total:g}. Name each once, and make them sum to 1."
        )
    return probabilities
