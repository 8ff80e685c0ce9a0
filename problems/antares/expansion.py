"""A study as Antares-Xpansion expands it: the first pass of each week, under the investments."""

import pickle
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

from decomp import Block, FirstStage, InputError, NoSolution, Operation, Problem, Standalone, Structure
from problems.antares.dispatch import Dispatch
from problems.antares.equations import areas, build_week, week_values
from problems.antares.equations.week import Values, Week
from problems.antares.heuristics.credits import Credits, levels_after
from problems.antares.inputs import packed
from problems.antares.problem import WeekInput, Weeks
from problems.antares.settings import ModelSettings
from problems.antares.simulation import Simulation
from problems.antares.study import WEEK, Study
from problems.antares.system import Draws, System, expansion_rules, own_rules
from problems.antares.year import Hours
from problems.received import Received


class Expansion(Weeks):
    def __init__(self, study: Study, settings: ModelSettings, draws: Draws | None = None) -> None:
        programme, weights = study.programme, study.general.weights
        if programme and (programme.weights or settings.compat):
            weights = programme.weights or dict.fromkeys(weights, 1.0)
        relaxed = settings.master == "relaxed" if settings.master else bool(programme and programme.relaxed)
        super().__init__(
            System(study, settings, expansion_rules(study, settings), draws or Draws(study, settings)),
            weights,
            relaxed,
        )
        self.criterion = study.adequacy.criterion if study.adequacy else None
        self._levels: dict[int, list[list[float]]] = {}
        self._sent_levels = Received[tuple[int, int], list[float]]()
        """A packed study has no earlier weeks to simulate, so it is told each week's levels."""
        self._last: tuple[Block, Hours, list[Credits]] | None = None
        self._dispatched: tuple[Operation, Dispatch] | None = None

    def first_stage(self) -> FirstStage:
        if self.system.study.programme_faults:
            raise InputError(self.system.study.programme_faults)
        return super().first_stage()

    def structure(self, block: Block) -> Structure:
        return self._week

    def series(self, block: Block) -> Values:
        return self._week.select(week_values(*self._data(block)))

    def without_inputs(self) -> Problem:
        return _Copy(packed(self.system.study, self.system.draws.yearly), self.system.settings)

    def block_input(self, block: Block) -> WeekInput:
        year, week = self.place(block)
        return WeekInput(
            self.hours(year, week).cutout(), self.allocator.of(year), self._levels_before(year, week)
        )

    def add_input(self, block: Block, data: WeekInput) -> None:
        super().add_input(block, data)
        assert data.levels is not None
        self._sent_levels[self.place(block)] = data.levels

    def for_check(self) -> Problem:
        study, settings = self.system.study, self.system.settings
        return Expansion(study, settings, Draws(study, settings, by_chance=False))

    def _of(self, study: Study, draws: Draws) -> Problem:
        return Expansion(study, self.system.settings, draws)

    def tables(self, block: Block, operation: Operation) -> Mapping[str, Mapping[str, Any]]:
        return self._dispatch(block, operation).tables()

    def measures(self, block: Block, operation: Operation) -> Mapping[str, Any]:
        dispatch = self._dispatch(block, operation)
        found = dispatch.measures() | {"cost": sum(dispatch.costs.values())}
        if adequacy := self.system.study.adequacy:
            names = [area.name for area in self.system.areas]
            found |= adequacy.measures(dict(zip(names, operation.array("unserved").T, strict=True)))
        return found

    def simulation(self, plan: Mapping[str, float]) -> Problem:
        study, settings = self.system.study, self.system.settings
        if settings.simulate_as == "xpansion":
            return self
        if plan and study.programme_faults:
            raise InputError(study.programme_faults)
        return Simulation(System(study, settings, own_rules(study, settings), self.system.draws))

    def defaults(self) -> Mapping[str, Any]:
        return self.system.study.programme.limits if self.system.study.programme else {}

    def notes(self) -> Sequence[str]:
        system, notes = self.system, list(super().notes())
        programme, general = system.study.programme, system.general
        if programme is None:
            notes.append("There are no candidates. A solve makes one pass, and `simulate` both.")
        elif not (programme.weights or system.settings.compat) and len(set(general.weights.values())) > 1:
            notes.append(
                "The playlist's year weights count. Antares-Xpansion ignores them, as does model.compat=true."
            )
        if general.adequacy_patch:
            notes.append("The adequacy patch plays no part in an expansion.")
        return notes

    @cached_property
    def _week(self) -> Week:
        system = self.system
        grown = [cluster.name for cluster in system.committed if cluster in system.candidates]
        if grown and system.rules.commitment == "milp":
            raise InputError(
                f"The cluster {grown[0]} is a candidate, so its units cannot be counted as whole numbers. "
                "Expand with model.commitment=accurate, and simulate the plan with milp."
            )
        week = build_week(self.system, investing=True)
        if self.system.settings.eue_limit is not None:
            areas.limit_unserved(week, self.system.settings.eue_limit)
        return week

    @cached_property
    def _unexpanded(self) -> tuple[Week, Standalone]:
        week = build_week(self.system, investing=False, planned=False)
        return week, Standalone(week, relax=True)

    def _data(self, block: Block) -> tuple[Hours, list[Credits]]:
        if self._last is None or self._last[0] is not block:
            year, week = self.place(block)
            hours = self.hours(year, week, investing=True)
            self._last = block, hours, self.credits(hours, self._levels_before(year, week))
        return self._last[1:]

    def _dispatch(self, block: Block, operation: Operation) -> Dispatch:
        if self._dispatched is None or self._dispatched[0] is not operation:
            self._dispatched = operation, Dispatch(*self._data(block), operation)
        return self._dispatched[1]

    def _levels_before(self, year: int, week: int) -> list[float]:
        """A week starts from the levels of a simulation of the study as it stands, whatever is built."""
        if self.system.draws.received is not None:
            return self._sent_levels[year, week]
        levels = self._levels.setdefault(year, [self.first_levels(year)])
        is_carried = any(plant.carried for plant in self.system.reservoirs) and self.system.draws.by_chance
        while is_carried and len(levels) <= week:
            levels.append(self._levels_after(year, len(levels) - 1, levels[-1]))
        return levels[min(week, len(levels) - 1)]

    def _levels_after(self, year: int, week: int, levels: list[float]) -> list[float]:
        hours = self.hours(year, week)
        credits = self.credits(hours, levels)
        pairs = list(zip(self.system.hydro_plants, credits, strict=True))
        # A reservoir that must meet its target, and cannot overflow, ends where it ends in any dispatch.
        if not any(
            w.ranged or w.tracked or w.pumps or 0 < w.area.hydro.capacity < c.level + c.inflow.sum()
            for w, c in pairs
        ):
            return [float(levels_after(c, plant.area.hydro, c.target, 0.0)[-1]) for plant, c in pairs]
        model, program = self._unexpanded
        try:
            block = Block(f"year {year + 1}, week {week + 1}", steps=WEEK)
            operation = program.solve(block, model.select(week_values(hours, credits)))
        except NoSolution as error:
            raise InputError(
                f"{error} Reservoir levels come from the study as it stands, so make that feasible."
            ) from None
        return Dispatch(hours, credits, operation).levels[-1].tolist()


class _Copy(Expansion):
    """Of a packed study."""

    def __init__(self, study: bytes, settings: ModelSettings) -> None:
        super().__init__(pickle.loads(study), settings)
        self.system.draws.received = Received()
        self._packed = study

    def __reduce__(self) -> tuple[Any, ...]:
        return _Copy, (self._packed, self.system.settings)
