"""The cuts that the master is built from: which are added, and which are dropped again."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from decomp.algorithms.benders.cut_rules import Cuts
from decomp.algorithms.benders.decomposition import Decomposition
from decomp.base.tolerances import ROW
from decomp.lp.arrays import Floats, sparse
from decomp.lp.program import Program
from decomp.lp.propagation import tightened
from decomp.subproblems.cuts import Cut, SubproblemResult


class CutPool:
    def __init__(self, parts: Decomposition, rule: Cuts) -> None:
        self._master, self._subproblems, self._groups = parts.master, parts.subproblems, parts.groups
        self._state, self._own, self._rule = parts.state, parts.state.pool, rule

    def add(self, plan: Floats, results: Mapping[int, SubproblemResult]) -> tuple[list[Cut], float]:
        """Keep the cuts that say something new. Returns them, and how much they raise the plan's estimate."""
        known = self._master.group_estimates(plan)
        known += self._state.noise / 10 / len(known)
        offered = self._groups.cuts(results, plan)
        rises = [0.0 if cut.feasibility else cut.at(plan) - known[cut.block] for cut in offered]
        cuts = [cut for cut, rise in zip(offered, rises, strict=True) if cut.feasibility or rise > 0]
        cuts = [self._tightened(cut, plan) if cut.feasibility else cut for cut in cuts]
        self._own.cuts += cuts
        return cuts, sum(max(rise, 0.0) for rise in rises)

    def replace_all(self, cuts: list[Cut]) -> None:
        self._own.cuts, self._own.ages = cuts, np.zeros(0, np.intp)
        self._master.drop(np.zeros(0, bool), self._state)

    def add_all(self, point: Floats, results: Sequence[SubproblemResult]) -> None:
        """Of every block, even if they say nothing new at this plan or along this ray."""
        self._own.cuts += self._groups.cuts(dict(enumerate(results)), point)

    def prune(self, plans: list[Floats], bound_has_risen: bool) -> None:
        """Age the cuts that none of the plans uses. They go only after a rise, so the loop cannot cycle."""
        own, in_use = self._own, self._master.in_use(plans)
        own.ages = np.where(in_use, 0, np.pad(own.ages, (0, len(in_use) - len(own.ages))) + 1)
        kept = in_use | self._rule.keeps(own.ages)
        if bound_has_risen and not kept.all():
            own.cuts, own.ages = list(compress(own.cuts, kept)), own.ages[kept]
            self._master.drop(kept, self._state)

    def _tightened(self, cut: Cut, plan: Floats) -> Cut:
        """Beside a big-M the master cannot see a small violation, so the M is shrunk to what it must be."""
        first, own = self._subproblems.first_stage, cut.columns
        integer = self._subproblems.integer_investments[own]
        if not 0 < cut.at(plan) < ROW * np.abs(cut.coefficients * plan[own])[integer].sum():
            return cut
        matrix, sides = sparse.csr_array(cut.coefficients[None, :]), np.array([[-np.inf], [-cut.constant]])
        bounds = first.lower[own], first.upper[own]
        row = Program(np.zeros(len(own)), *bounds, integer, matrix, sides[0], sides[1])
        row = tightened(row, np.inf)
        return replace(cut, constant=-float(row.row_upper[0]), coefficients=row.matrix.toarray()[0])
