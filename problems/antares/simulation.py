"""A study as Antares Simulator runs it: week after week, each in two passes."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property

import numpy as np

from decomp import Block, InputError, Operated, Operation, Problem, Structure
from problems.antares.dispatch import Dispatch
from problems.antares.equations import areas, build_week, week_values
from problems.antares.equations.week import Values
from problems.antares.heuristics.commitment import Committer
from problems.antares.problem import WeekInput, Weeks
from problems.antares.study import DAYS, Study
from problems.antares.system import Draws, System
from problems.antares.year import Hours, Plan

Solve = Callable[[Block, Values], Operation]


class Simulation(Weeks):
    def __init__(self, system: System) -> None:
        general, programme = system.general, system.study.programme
        if general.adequacy_patch:
            raise InputError(
                "settings/generaldata.ini: include-adq-patch is on, and the adequacy patch is not supported. "
                "Set it to false."
            )
        super().__init__(system, (programme and programme.weights) or general.weights, relaxed=True)
        self._week, self._committer = build_week(system, investing=False), Committer(system)
        self.procedure = self._operate

    @cached_property
    def _starts_hot(self) -> bool:
        general = self.system.general
        in_step = all(plant.area.hydro.first_month == general.first_month for plant in self.system.reservoirs)
        is_whole = not general.first_day and general.weeks == DAYS // 7
        return general.hot_start and self.system.settings.version == "8.8" and in_step and is_whole

    def _of(self, study: Study, draws: Draws) -> Problem:
        return Simulation(System(study, self.system.settings, self.system.rules, draws))

    def structure(self, block: Block) -> Structure:
        return self._week

    def block_input(self, block: Block) -> WeekInput | None:
        """A chain gets its year in one piece, so that its own rank allocates the water."""
        if block.chain is None:
            return super().block_input(block)
        year, week = self.place(block)
        return None if week else WeekInput(Hours(self.system, year, 0, DAYS).cutout())

    def notes(self) -> Sequence[str]:
        system, notes = self.system, list(super().notes())
        if faults := system.study.programme_faults:
            notes.append(f"The candidates play no part, because of this: {faults.splitlines()[0]}")
        if system.installed:
            notes.append(
                "A link with candidates has its already-installed-capacity and what the plan builds. "
                "With model.candidates=false it keeps the capacity in the study."
            )
        if system.settings.eue_limit is not None:
            notes.append("model.eue_limit binds plans only. Compare it with eue_mwh in the table adequacy.")
        if system.study.adequacy:
            notes.append("The adequacy criterion binds plans only. The table adequacy has lole_hours.")
        return notes

    def _operate(self, chain: Sequence[Block], plan: Plan, solve: Solve) -> Iterator[Operated]:
        levels = self.first_levels(self.place(chain[0])[0])
        for block in chain:
            year, week = self.place(block)
            if not week and block is not chain[0]:
                self.allocator.start(year, levels)
                levels = self.first_levels(year)
            hours = self.hours(year, week, plan)
            credits = self.credits(hours, levels)
            values = week_values(hours, credits)
            first = second = solve(block, self._week.select(values))
            changes = self._second_pass(hours, values, first)
            if not all(np.array_equal(values[name], changes[name]) for name in changes):
                second = solve(block, self._week.select(values | changes))
            dispatch = Dispatch(hours, credits, second)
            levels, costs = dispatch.levels[-1].tolist(), dict(dispatch.costs)
            # Water values steer the dispatch, but nobody pays them.
            water = costs.pop("water", 0.0)
            totals = {"first_pass": sum(first.costs().values()), "cost": sum(costs.values()), "water": water}
            yield Operated(costs, dispatch.measures() | totals, dispatch.tables)

    def _second_pass(self, hours: Hours, values: Values, first: Operation) -> Values:
        system = self.system
        integer = system.rules.commitment == "milp"
        if system.general.mode == "expansion" or (integer and system.settings.compat):
            return {}
        nominal = areas.values(hours, uplifted=False)
        if integer and np.array_equal(nominal["net_load"], values["net_load"]):
            return {}
        return nominal | self._committer.commit(values, first)
