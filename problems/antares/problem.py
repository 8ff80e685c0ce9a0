"""What expansion and simulation share: a block for each week of each Monte-Carlo year."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any, NamedTuple

import pandas as pd

from decomp import Block, Chart, FirstStage, Layer, Link, Problem, Total, View
from problems.antares import annual
from problems.antares.equations import investment
from problems.antares.heuristics.allocation import Allocation, Allocator
from problems.antares.heuristics.credits import Credits, credits_of
from problems.antares.inputs import Cutout
from problems.antares.sampling import draws_new_years, new_years
from problems.antares.study import WEEK, Array, Cluster, Storage, Study
from problems.antares.system import Draws, System
from problems.antares.year import Hours, Plan

_COLD = (
    "Every year starts from its own reservoir levels. Antares 9.2 removed the hot start, which only a "
    "simulation of whole years with model.version=8.8 follows."
)


class WeekInput(NamedTuple):
    cutout: Cutout
    allocations: list[Allocation] | None = None
    """They take the series of the whole year. With None, the cutout has those."""
    levels: list[float] | None = None
    """Of the reservoirs as the week begins, in an expansion."""


class Weeks(Problem):
    unit = "EUR"
    added_options = MappingProxyType({"version": "9.1", "sample_from": None, "adequacy_criterion": False})

    def __init__(self, system: System, weights: Mapping[int, float], relaxed: bool) -> None:
        self.system, self._relaxed = system, relaxed
        self.name, self.input_hash = system.study.name, system.study.digest
        self.allocator = Allocator(system)
        total = sum(weights.values())
        self._weights = {year: weight / total for year, weight in weights.items() if weight}
        self._left_out = [str(year + 1) for year, weight in weights.items() if not weight]
        weeks = range(system.general.weeks)
        self._places = {f"year {y + 1}, week {week + 1}": (y, week) for y in self._weights for week in weeks}

    @property
    def _starts_hot(self) -> bool:
        return False

    def first_stage(self) -> FirstStage:
        return investment.first_stage(self.system.study.programme, self._relaxed)

    def blocks(self) -> Sequence[Block]:
        first = 24 * self.system.general.first_day + 1
        hours = [
            [f"hour {first + WEEK * week + t}" for t in range(WEEK)]
            for week in range(self.system.general.weeks)
        ]
        return [
            Block(
                name=name,
                weight=self._weights[year],
                structure="week",
                scenario=f"year {year + 1}",
                steps=WEEK,
                step_names=hours[week],
                probability=self._weights[year],
                chain=(0 if self._starts_hot else year) if self.system.reservoirs else None,
            )
            for name, (year, week) in self._places.items()
        ]

    def block_input(self, block: Block) -> WeekInput | None:
        year, week = self.place(block)
        return WeekInput(self.hours(year, week).cutout(), self.allocator.of(year))

    def add_input(self, block: Block, data: WeekInput) -> None:
        year, received = self.place(block)[0], self.system.draws.received
        if received is not None:
            received[year, None if data.allocations is None else data.cutout.first_day] = data.cutout
        if data.allocations is not None:
            self.allocator.add(year, data.allocations)

    def place(self, block: Block) -> tuple[int, int]:
        """Its year and its week, counted from 0."""
        return self._places[block.name]

    def hours(self, year: int, week: int, plan: Plan | None = None, investing: bool = False) -> Hours:
        return Hours(self.system, year, self.system.general.first_day + 7 * week, 7, plan, investing)

    def first_levels(self, year: int) -> list[float]:
        return [float(each.levels[self.system.general.first_day]) for each in self.allocator.of(year)]

    def credits(self, hours: Hours, levels: Sequence[float]) -> list[Credits]:
        given = zip(self.system.hydro_plants, self.allocator.of(hours.year), levels, strict=True)
        return [credits_of(hours, *each) for each in given]

    def overview(self, measured: Sequence[tuple[Block, Mapping[str, Any]]]) -> Mapping[str, pd.DataFrame]:
        return annual.overview(self.system, measured)

    def totals(self, overview: Mapping[str, pd.DataFrame]) -> Sequence[Total]:
        return [annual.system_cost(overview)]

    def sample(self, uniforms: Array) -> Problem:
        study, settings = self.system.study, self.system.settings
        if not draws_new_years(study, settings):
            return super().sample(uniforms)
        study = new_years(study, self._weights, uniforms[:, 0])
        return self._of(study, self.system.draws.of(study))

    @abstractmethod
    def _of(self, study: Study, draws: Draws) -> Problem:
        """The same problem, with other years."""

    def candidates(self) -> pd.DataFrame:
        chosen = [candidate for group in self.system.candidates.values() for candidate in group]
        rows = [(c.name, type(c.asset).__name__.lower(), c.asset.name, c.most) for c in chosen]
        return (
            pd.DataFrame(rows, columns=["name", "kind", "asset", "most_mw"])
            .astype({"name": str})
            .set_index("name")
        )

    def view(self) -> View:
        system = self.system
        nodes: dict[str, list[str]] = {area.name: [] for area in system.areas}
        names = {asset: [candidate.name for candidate in own] for asset, own in system.candidates.items()}
        for asset in (asset for asset in names if isinstance(asset, Cluster | Storage)):
            nodes[asset.area] += names[asset]
        supply = [Layer("renewables", "renewables"), Layer("generation")]
        supply += [Layer(name, name) for name in ("hydro", "storage", "unserved")]
        return View(
            nodes=nodes,
            links=[Link(link.origin, link.end, names.get(link, ())) for link in system.links],
            charts=[
                Chart("Dispatch", "MW", "stack", [*supply, Layer("spilled", "spilled", -1.0)]),
                Chart("Storage levels", "MWh", "lines", [Layer("storage_levels")]),
                Chart("Reservoir levels", "MWh", "lines", [Layer("reservoir_levels")]),
                Chart("Price duration", "EUR/MWh", "duration", [Layer("prices")]),
            ],
        )

    def facts(self) -> Mapping[str, object]:
        system = self.system
        outages = any(cluster.outages is not None for cluster in system.places)
        generators = [*system.study.weather, *["hydro"] * bool(system.study.inflows), *["thermal"] * outages]
        return {
            "family": "Antares {}.{}".format(*system.study.version),
            "years": f"{len(self._weights)} of {system.general.years}, each of {system.general.weeks} weeks",
            "areas": len(system.areas),
            "links": len(system.links),
            "clusters": f"{len(system.clusters)} dispatched, {len(system.must_run)} must-run",
            "hydro": f"{len(system.hydro_plants)} areas, {len(system.reservoirs)} with a managed reservoir",
            "storages": len(system.storages),
            "constraints": len(system.study.constraints),
            "commitment": system.rules.commitment,
            **({"generators": ", ".join(generators)} if generators else {}),
        }

    def notes(self) -> Sequence[str]:
        system = self.system
        meshed = {link for cycle in system.grid.cycles for link in cycle}
        years = ", ".join(self._left_out[:10]) + (" and more" if self._left_out[10:] else "")
        return [
            f"The rules are those of Antares {system.settings.version}; model.version chooses them.",
            *system.study.notes,
            *([f"Years of weight 0 are left out: {years}."] if years else []),
            *([_COLD] if system.general.hot_start and system.reservoirs and not self._starts_hot else []),
            *system.grid.notes,
            *(
                f"{link.name} keeps its impedance whatever is built on it, even with no capacity."
                for link in system.installed
                if link in meshed
            ),
        ]

    def options(self) -> Mapping[str, object]:
        return self.system.settings.model_dump()
