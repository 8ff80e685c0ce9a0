"""An openTEPES case as a two-stage problem: a block for each period, scenario and stage."""

from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any

import pandas as pd

from decomp import Block, FirstStage, Operation, Problem, Structure, View
from problems.opentepes.angles import angle_warnings, bound_nodes
from problems.opentepes.case import Stage
from problems.opentepes.departures import departures
from problems.opentepes.equations import build_level, investment
from problems.opentepes.equations.level import Level
from problems.opentepes.expected import mean_case
from problems.opentepes.inputs import SentInputs, StageInput
from problems.opentepes.profiles import Array
from problems.opentepes.results import Tables
from problems.opentepes.system import System
from problems.opentepes.view import view_of


class Expansion(Problem):
    unit = "MEUR"
    investment_amounts = MappingProxyType({"amount_mw": "capacity_mw"})

    def __init__(self, system: System) -> None:
        self.system, case = system, system.case
        self.name = case.name
        self.input_hash = system.input_hash
        self._stages = {f"{stage.period}|{stage.scenario}|{stage.name}": stage for stage in case.stages}
        self._tables = Tables(self.system)
        self._levels: dict[int, Level] = {}

    def first_stage(self) -> FirstStage:
        return investment.first_stage(self.system)

    def blocks(self) -> Sequence[Block]:
        discounts = {period: self.system.discount(period) for period in self.system.case.periods}
        return [
            Block(
                name=name,
                weight=discounts[stage.period] * stage.probability * stage.weight,
                structure=stage.period,
                scenario=stage.scenario,
                period=str(stage.period),
                steps=len(stage.levels),
                step_hours=self.system.hours,
                probability=stage.probability,
                step_names=stage.levels,
            )
            for name, stage in self._stages.items()
        ]

    def structure(self, block: Block) -> Structure:
        return self._level(self._stages[block.name])

    def series(self, block: Block) -> Mapping[str, Array]:
        stage = self._stages[block.name]
        return self._level(stage).values(stage)

    def without_inputs(self) -> Problem:
        return Expansion(self.system.without_inputs())

    def block_input(self, block: Block) -> StageInput:
        return self.system.inputs[self._stages[block.name]]

    def add_input(self, block: Block, data: StageInput) -> None:
        if isinstance(self.system.inputs, SentInputs):
            self.system.inputs[self._stages[block.name]] = data

    def tables(self, block: Block, operation: Operation) -> Mapping[str, pd.DataFrame]:
        return self._tables.of(self._stages[block.name], operation)

    def measures(self, block: Block, operation: Operation) -> Mapping[str, Any]:
        return {} if self.system.case.options.ptdf else {"bound_angles": bound_nodes(operation)}

    def operation_warnings(self, measured: Sequence[tuple[Block, Mapping[str, Any]]]) -> Sequence[str]:
        return angle_warnings(node for _, own in measured for node in own.get("bound_angles", ()))

    def expected(self, probabilities: Mapping[str, float] | None = None) -> Problem:
        mean = Expansion(System(mean_case(self.system.case, probabilities), self.system.settings))
        # The adequacy margin is a first-stage rule on the peak of all scenarios, which every plan must meet.
        mean.system.peaks = self.system.peaks
        return mean

    def candidates(self) -> pd.DataFrame:
        rows = [(d.name, d.kind, d.capacity_mw) for d in investment.decisions(self.system)]
        return (
            pd.DataFrame(rows, columns=["name", "kind", "capacity_mw"])
            .astype({"name": str})
            .set_index("name")
        )

    def view(self) -> View:
        return view_of(self.system)

    def facts(self) -> Mapping[str, object]:
        case, units = self.system.case, self.system.units
        levels = sorted({len(stage.levels) for stage in case.stages})
        return {
            "family": "openTEPES",
            "periods": ", ".join(map(str, case.periods)),
            "scenarios": len({stage.scenario for stage in case.stages}),
            "stages": len({stage.name for stage in case.stages}),
            "load levels": f"{' or '.join(map(str, levels))} a stage, of {case.level_hours:g} h",
            "nodes": len(case.nodes),
            "lines": len(case.lines),
            "units": f"{len(units)} ({units.renewable.sum()} renewable, {units.store.sum()} storage)",
            **{f"{carrier} pipes": len(own) for carrier, own in case.pipes.items() if len(own)},
            **({"reservoirs": len(case.reservoirs)} if len(case.reservoirs) else {}),
        }

    def notes(self) -> Sequence[str]:
        return [*self.system.case.notes, *departures(self.system)]

    def options(self) -> Mapping[str, object]:
        return self.system.settings.model_dump()

    def _level(self, stage: Stage) -> Level:
        if stage.period not in self._levels:
            self._levels[stage.period] = build_level(self.system, stage.period)
        return self._levels[stage.period]
