"""A network as a problem: a block for each weather year, which Benders cuts into weeks."""

import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from copy import copy
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

import decomp
from decomp import (
    Block,
    DecompError,
    FirstStage,
    InputError,
    Operation,
    Problem,
    Result,
    Settings,
    Structure,
    View,
)
from decomp.limits import ROWS, SCENARIOS, STEPS
from problems.received import Received
from problems.syfop import equations
from problems.syfop.linear import Constraint, Linear, Term
from problems.syfop.model import STORAGE, Model, column
from problems.syfop.nodes import AnyNode
from problems.syfop.times import DEFAULT_NUM_TIME_STEPS, StepNames, coordinates, horizon, stamps
from problems.syfop.view import view_of

ONLY_YEAR = "year"


class SolverError(DecompError):
    """`optimize` found no optimum."""


class Network(Problem):
    """Pass it to `decomp.solve`, or call `optimize`. `weather_years` gives the weight of each, by name."""

    _hash: str | None = None

    def __init__(
        self,
        nodes: Sequence[AnyNode],
        time_coords: Any = None,
        time_coords_freq: str = "h",
        time_coords_num: int = DEFAULT_NUM_TIME_STEPS,
        time_coords_year: int = 2020,
        *,
        start: Any = "2020-01-01",
        step_hours: float = 1.0,
        steps: int = 8760,
        units: Mapping[str, Any] | None = None,
        total_cost_unit: Any = "EUR",
        weather_years: Mapping[Any, float] | Sequence[Any] | None = None,
        name: str = "network",
        solver_dir: Any = None,
    ) -> None:
        """`start` may be a mapping by weather year. `solver_dir` is not used, since HiGHS needs no files."""
        from problems.syfop.checks import Checker  # It loads pint, which a rank with a copy does not need.

        notes, labels = [], None
        if time_coords is not None or (time_coords_freq, time_coords_num, time_coords_year) != (
            "h",
            8760,
            2020,
        ):
            if (str(start), step_hours, steps) != ("2020-01-01", 1, 8760):
                raise InputError(f"{name}: give time_coords, or start, step_hours and steps, but not both.")
            if time_coords is None and isinstance(time_coords_num, int):
                check_size(name, 1, time_coords_num)
            labels = coordinates(time_coords, time_coords_freq, time_coords_num, time_coords_year)
            (first, step_hours), steps = horizon(labels, name), len(labels)
            if first is None:
                notes.append(f"time_coords are numbers. They are taken as hours from {start}.")
            else:
                start = str(first)
        years = (
            weather_years if isinstance(weather_years, Mapping) else dict.fromkeys(weather_years or (), 1.0)
        )
        weights = {str(year): weight for year, weight in years.items()} or {ONLY_YEAR: 1.0}
        if not all(isinstance(number, Real) for number in (steps, step_hours, *weights.values())):
            raise InputError(f"{name}: give steps, step_hours and the weights as plain numbers.")
        if not (all(weight >= 0 for weight in weights.values()) and 0 < sum(weights.values()) < math.inf):
            raise InputError(f"{name}: the weather years need weights of 0 or more, and one above 0.")
        if not (1 <= steps <= STEPS and steps == int(steps) and 1 / 60 <= step_hours <= 8784):
            raise InputError(f"{name}: give from 1 to {STEPS:,} steps, each from a minute to a year long.")
        check_size(name, len(weights), steps)
        starts = (
            {str(y): s for y, s in start.items()}
            if isinstance(start, Mapping)
            else dict.fromkeys(weights, start)
        )
        try:
            times = {year: stamps(starts[year] or "?", step_hours, int(steps)) for year in weights}
        except (KeyError, ValueError):
            raise InputError(f"{name}: give each weather year a start such as 2020-01-01T00:00.") from None
        checker = Checker(name, units or {}, total_cost_unit, times)
        self.nodes = list(nodes)
        self._graph = checker.graph(self.nodes, step_hours)
        self._notes = list(dict.fromkeys(notes + checker.notes))
        self._weights = {year: weight / sum(weights.values()) for year, weight in weights.items()}
        self.name, self.unit, self._free_disposal = name, str(total_cost_unit), False
        self._spelt = {year: StepNames(own[0], step_hours, len(own)) for year, own in times.items()}
        self._received: Received[str, Mapping[str, Any]] | None = None
        self.nodes_dict = {node.name: node for node in self.nodes}
        self.time_coords = pd.DatetimeIndex(next(iter(times.values()))) if labels is None else labels
        self.model = Model(self._graph, self._spelt, self.time_coords)
        self.model.bind(self.nodes)
        self._additions, self._every_variable = self.model.additions, False

    def __getstate__(self) -> dict[str, Any]:
        """A copy leaves behind what only a script uses. The nodes hold all series, and pint's objects."""
        return {
            k: v for k, v in vars(self).items() if k not in ("nodes", "nodes_dict", "time_coords", "model")
        }

    @property
    def input_hash(self) -> str | None:
        """That of the files says nothing of what a script has added."""
        return None if self._additions else self._hash

    @input_hash.setter
    def input_hash(self, digest: str | None) -> None:
        self._hash = digest

    def add_variables(self, *args: Any, **keys: Any) -> Linear:
        return self.model.add_variables(*args, **keys)

    def add_constraints(self, *args: Any, **keys: Any) -> Constraint:
        return self.model.add_constraints(*args, **keys)

    def optimize(
        self, solver_name: str = "highs", *, settings: Settings | None = None, **options: Any
    ) -> Result:
        """Fills `model.solution`. Without `settings` it solves the extensive form exactly, as syfop does."""
        if solver_name != "highs":
            warnings.warn(f"HiGHS solves the network, in place of {solver_name}.", stacklevel=2)
        if options:
            warnings.warn(
                f"Solver options are not used ({', '.join(options)}). Give `settings`.", stacklevel=2
            )
        for note in self._notes:
            warnings.warn(note, stacklevel=2)
        self.model.result = self.model.objective.value = None
        problem = copy(self)
        problem._every_variable = True
        result = decomp.solve(problem, settings or Settings(method="extensive", gap=1e-9))
        if result.status != "optimal":
            raise SolverError(f"{self.name}: the status is {result.status}. {result.message}".strip())
        self.model.result, self.model.objective.value = result, result.objective
        return result

    def draw(self, mode: str = "") -> None:
        warnings.warn(
            "Nothing is drawn. The report of `decomp.write_report` shows the network.", stacklevel=2
        )

    def first_stage(self) -> FirstStage:
        return equations.first_stage(self._graph, self._additions, priced=not self._free_disposal)

    def blocks(self) -> Sequence[Block]:
        return [
            Block(year, weight, "step", year, "", len(times), self._graph.step_hours, times, weight)
            for year, weight in self._weights.items()
            for times in [self._spelt[year]]
        ]

    def structure(self, block: Block) -> Structure:
        return equations.Step(self._graph, self._additions, self._free_disposal)

    def series(self, block: Block) -> Mapping[str, Any]:
        if self._received is not None:
            return self._received[block.name]
        columns = [yearly[block.name] for yearly in map(equations.given, self._graph.vertices) if yearly]
        series = {"given": columns, "factor": list(self._additions.series().values())}
        return {name: np.column_stack(own) for name, own in series.items() if own}

    def without_inputs(self) -> Problem:
        bare = copy(self)
        bare._graph, bare._received = self._graph.without_series(), Received()
        return bare

    def block_input(self, block: Block) -> Mapping[str, Any]:
        return self.series(block)

    def add_input(self, block: Block, data: Mapping[str, Any]) -> None:
        if self._received is not None:
            self._received[block.name] = data

    def tables(self, block: Block, operation: Operation) -> Mapping[str, Mapping[str, Any]]:
        steps, stores = operation.steps, [vertex.name for vertex in self._graph.vertices if vertex.store]
        cells = {"flows": ([edge.name for edge in self._graph.edges], operation.array("flow"))}
        if stores:
            net = (operation.array("discharge") - operation.array("charge")) / self._graph.step_hours
            cells |= {"storage": (stores, net), "storage_levels": (stores, operation.array("level"))}
        if self._every_variable:
            names = {"flow": cells["flows"][0], "own": list(self._additions.own)} | dict.fromkeys(
                STORAGE, stores
            )
            cells["variables"] = (
                [column(Term(kind, name)) for kind, own in names.items() for name in own],
                np.hstack([operation.array(kind) for kind, own in names.items() if own]),
            )
        index = pd.MultiIndex.from_product(
            [[block.name], self._spelt[block.name][steps.start : steps.stop]], names=["WeatherYear", "Time"]
        )
        return {name: pd.DataFrame(np.round(v, 9) + 0.0, index, heads) for name, (heads, v) in cells.items()}

    def measures(self, block: Block, operation: Operation) -> Mapping[str, Any]:
        return {"year": block.name, "surplus": operation.values("surplus")} if self._free_disposal else {}

    def diagnosis(self, solve: Callable[[Problem], Sequence[Mapping[str, Any]]]) -> str:
        relaxed, lines = copy(self), dict[str, str]()
        relaxed._free_disposal = True
        for found in solve(relaxed):
            surplus = found["surplus"]
            for (node, commodity), amounts in surplus.items():
                if len(steps := np.flatnonzero(amounts > 1e-6 * max(surplus.to_numpy().max(), 1.0))):
                    year = "" if len(self._weights) == 1 else f" of {found['year']}"
                    lines.setdefault(
                        node,
                        f'The node "{node}" has a surplus of {commodity} with nowhere to go, first at '
                        f"{self._spelt[found['year']][steps[0]]}{year}. Give it a sink: a Node with "
                        f'inputs = ["{node}"], costs = 0 and size_commodity = "{commodity}".',
                    )
        return "\n".join(list(lines.values())[:5])

    def candidates(self) -> pd.DataFrame:
        rows = [(size.name, vertex.name, size.unit, size.existing) for vertex, size in self._graph.sizes]
        table = pd.DataFrame(rows, columns=["name", "node", "unit", "existing"])
        return table.astype({"name": str}).set_index("name")

    def view(self) -> View:
        return view_of(self._graph)

    def notes(self) -> Sequence[str]:
        return self._notes

    def note(self, text: str) -> None:
        self._notes.append(text)

    def facts(self) -> Mapping[str, object]:
        graph = self._graph
        return {
            "family": "syfop",
            "nodes": len(graph.vertices),
            "commodities": ", ".join(
                f"{c} ({graph.units[c]})" for c in dict.fromkeys(e.commodity for e in graph.edges)
            ),
            "stores": sum(bool(vertex.store) for vertex in graph.vertices),
            "weather years": len(self._weights),
            "steps": f"{len(next(iter(self._spelt.values())))} of {graph.step_hours:g} h",
        }


def check_size(name: str, years: int, steps: int) -> None:
    if years > SCENARIOS or years * steps > ROWS:
        raise InputError(
            f"{name}: {years:,} weather years of {steps:,} steps are past the limit of {SCENARIOS:,} years "
            f"or {ROWS:,} steps in all. Use fewer of either."
        )
