"""The blocks' results on their way into the tables. They are taken back if the whole fails its check."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from decomp.algorithms.interface import SolveOutcome, Step
from decomp.algorithms.zero_probability import ZeroProbabilityScenarios
from decomp.app.output.criterion import bisection_table, criterion_table
from decomp.app.output.folder import Folder
from decomp.app.output.tables import TableCollector
from decomp.base.errors import InputError
from decomp.base.mpi import Remote
from decomp.base.timers import timing
from decomp.lp.arrays import Floats
from decomp.model.compiler.compiled import Subperiod
from decomp.model.criterion import criterion_of
from decomp.model.problem import Block, Total
from decomp.model.scenarios import scenarios_of
from decomp.subproblems.block_results import BlockResults
from decomp.subproblems.checks import BlockCheck
from decomp.subproblems.rank import Rank


class ResultWriter(TableCollector):
    def __init__(
        self, ranks: Remote[Rank], folder: Folder | None, keep: Callable[[SolveOutcome], None]
    ) -> None:
        super().__init__(ranks, folder)
        rank, self._keep = ranks.local, keep
        self._compiled = rank.compiled
        self._rank, self._sign = rank, -1.0 if rank.compiled.problem.maximise else 1.0
        self.checks: list[tuple[Subperiod, BlockCheck]] = []
        self.costs = defaultdict[str, float](float)
        """The total of each part of the operating cost."""
        self.scenario_costs: dict[str, float] = {}
        self.overview: Mapping[str, pd.DataFrame] = {}
        self.totals: list[Total] = []
        self.warnings: list[str] = []
        self._by_block, self._rows = defaultdict[str, float](float), list[dict[str, Any]]()
        self.measured: list[tuple[Block, Mapping[str, Any]]] = []

    @timing("results")
    def take(self, results: Iterable[tuple[Subperiod, BlockResults]]) -> None:
        for subperiod, found in results:
            self._by_block[subperiod.block.name] += self._add(subperiod, found)
            for part, cost in found.costs.items():
                self.costs[part] += cost
            self.measured.append((subperiod.block, found.measures))
            self.checks.append((subperiod, found.check))

    def keep(self, outcome: SolveOutcome) -> None:
        self._keep(outcome)

    @timing("results")
    def finish(self, plan: Floats | None, steps: Sequence[Step], say: Callable[[str], None]) -> None:
        """Add what needs all the blocks. Under a plan that has passed, operate those of probability 0."""
        others = ZeroProbabilityScenarios(self._rank, say, self.as_text)
        if plan is not None:
            for subperiod, found in others.results(plan):
                self._add(subperiod, found)
            self.overview = self._compiled.problem.overview(self.measured) if self.measured else {}
            self.totals = list(self._compiled.problem.totals(self.overview)) if self.overview else []
            self.warnings = list(self._compiled.problem.operation_warnings(self.measured))
        if criterion := criterion_of(self._compiled.problem):
            if plan is not None and self.measured:
                figures = criterion.totals(self.measured)
                self.overview = {**self.overview, "criterion": criterion_table(criterion, figures)}
            if steps:
                self.overview = {**self.overview, "bisection": bisection_table(criterion, steps)}
        for name, table in self.overview.items():
            self.add(name, table, small=True)
        if self._rows:
            self.add("costs", pd.DataFrame(self._rows).fillna(0.0), small=True)
        self.complete()
        if len(self._by_block) == len(blocks := self._compiled.blocks):
            with suppress(InputError):  # The blocks need not make whole scenarios.
                scenarios = scenarios_of(blocks)
                costs = scenarios.costs(np.array([self._by_block[block.name] for block in blocks]))
                self.scenario_costs = dict(zip(scenarios.names, costs.tolist(), strict=True))
                self.scenario_costs |= {name: self._sign * cost + 0.0 for name, cost in others.costs.items()}
        if not np.isfinite(sum(self._by_block.values())):  # The mean is infinite, so all of the rest is risk.
            self.costs.clear()

    def _add(self, subperiod: Subperiod, found: BlockResults) -> float:
        for name, table in found.tables.items():
            self.add(name, table)
        block, unbounded = subperiod.block, found.check.is_unbounded
        keys = {"block": subperiod.name, "period": block.period, "scenario": block.scenario}
        total = -self._sign * np.inf if unbounded else sum(found.costs.values())
        parts = dict.fromkeys(found.costs, total) if unbounded else found.costs
        self._rows.append({**keys, "weight": block.weight, **parts, "total": total})
        return total
