"""What the user's `build` returns for one scenario, checked."""

import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from decomp import InputError

# isort: split
import pyomo.core as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.base.component import ComponentBase
from pyomo.core.base.indexed_component_slice import IndexedComponent_slice
from pyomo.repn.standard_repn import generate_standard_repn

_SAMPLED = 2000


class Built:
    def __init__(self, scenario: str, built: Any) -> None:
        self._call = f"`build({scenario!r})`"
        if not (isinstance(built, tuple | list) and len(built) == 2 and isinstance(built[0], BlockData)):
            raise InputError(
                f"{self._call} must return two things: the model, and its first-stage variables."
            )
        self.model, named = built
        if not self.model.is_constructed():
            raise InputError(f"{self._call} returns an abstract model. Return its `create_instance(...)`.")
        self.variables = {variable.name: variable for variable in self._variables(named)}
        objectives = list(self.model.component_data_objects(pyo.Objective, active=True))
        if len(objectives) != 1:
            raise InputError(f"The model of {scenario} has {len(objectives)} active objectives. Give it one.")
        self.objective = objectives[0]

    def limits(self) -> dict[str, tuple[Any, ...]]:
        """The bounds of each first-stage variable, and whether it is integer."""
        limits = {}
        for name, v in self.variables.items():
            with _reading(v):
                limits[name] = *((pyo.value(v),) * 2 if v.fixed else v.bounds), v.is_integer()
        return limits

    def costs(self) -> dict[str, float]:
        """What the objective charges for each first-stage variable."""
        with _reading(self.objective):
            form = generate_standard_repn(self.objective.expr, quadratic=False)
        found = {id(v): c for v, c in zip(form.linear_vars, form.linear_coefs, strict=True)}
        return {name: found[id(v)] for name, v in self.variables.items() if id(v) in found}

    def fingerprint(self) -> list[str]:
        """Numbers from all over the model, to compare with those of another call in any order."""
        numbers: list[float | None] = []
        for kind in (pyo.Objective, pyo.Constraint, pyo.Var):
            parts = list(self.model.component_data_objects(kind, active=True))
            for part in parts[:: len(parts) // _SAMPLED + 1]:
                with _reading(part):
                    if kind is not pyo.Objective:
                        numbers += part.lb, part.ub
                    if kind is not pyo.Var:
                        expression = part.expr if kind is pyo.Objective else part.body
                        form = generate_standard_repn(expression, quadratic=False)
                        numbers += form.constant, *form.linear_coefs
        return sorted(f"{number:.9g}" for number in numbers if number is not None)

    def _variables(self, named: Any) -> Iterator[Any]:
        if isinstance(named, IndexedComponent_slice) or (
            isinstance(named, Iterable) and not isinstance(named, str | ComponentBase)
        ):
            for item in named.values() if isinstance(named, Mapping) else named:
                yield from self._variables(item)
        elif getattr(named, "ctype", None) is pyo.Var and named.model() is self.model:
            yield from named.values() if named.is_indexed() else [named]
        else:
            raise InputError(f"{self._call} names {named} as first stage. Name variables of its model.")


def in_order(names: Iterable[str]) -> list[str]:
    """Alphabetical, with x[2] before x[10]. The order of a Python set differs from rank to rank."""
    return sorted(names, key=lambda name: (re.sub(r"\d+", lambda digits: digits[0].zfill(20), name), name))


@contextmanager
def _reading(component: Any) -> Iterator[None]:
    try:
        yield
    except (ValueError, TypeError, ArithmeticError) as error:
        reason = " ".join(str(error).split()).rstrip(".")
        raise InputError(f"{component.name} cannot be read: {reason}. Check its data in `build`.") from None
