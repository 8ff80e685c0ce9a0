"""The blocks' results under one trial plan, gathered in whatever order a selection asks for them."""

from collections.abc import Iterable
from dataclasses import replace
from operator import attrgetter
from typing import Any

import numpy as np

from decomp.algorithms.benders.decomposition import Decomposition
from decomp.algorithms.benders.state import TrialPoint
from decomp.base.errors import InputError
from decomp.base.tolerances import NEGLIGIBLE, RAY
from decomp.base.tuning import OPEN_PLANS
from decomp.lp.arrays import Floats
from decomp.subproblems.cuts import SubproblemResult
from decomp.subproblems.posted import Solved


class Round:
    """Blocks are known by their numbers. Neighbouring numbers mostly lie on different ranks."""

    def __init__(self, parts: Decomposition, trial: TrialPoint, probe: Floats | None) -> None:
        self.count: int = len(parts.subproblems.subperiods)
        self.ranks: int = len(parts.subproblems.deal.workers)
        self.memory: dict[str, Any] = parts.state.memory
        """Numbers, and lists of them, to carry to the next iteration."""
        self.results: dict[int, SubproblemResult] = {}
        """Of the blocks solved."""
        self.bounds: dict[int, SubproblemResult] = {}
        """Of the blocks bounded. Their costs are lower bounds."""
        self._blocks, self._master, self._state = parts.subproblems, parts.master, parts.state
        self._plan, self._probe, self._gap = trial.plan.copy(), probe, parts.stopping.gap
        self._estimates: Floats | None = None
        self._others = trial.others
        self.elsewhere: list[Solved] = []
        """Results under other plans: those of spare ranks, and earlier trials whose cuts came late."""
        self.complete: list[Solved] = []
        """The earlier trials whose last results have now come."""
        self.is_posted = False

    answers = property(attrgetter("results"), doc="Its name in the first release.")

    @property
    def unsolved(self) -> list[int]:
        return [block for block in range(self.count) if block not in self.results]

    def solve(self, blocks: Iterable[int]) -> None:
        if not (asked := sorted(set(blocks) - self.results.keys())):
            return
        probed = None if self._probe is None else self._blocks.evaluate(self._probe, only=asked)
        if self._others and len(asked) == self.count:
            own, *others = self._blocks.evaluate_each([self._plan, *self._others])
            results = list(own.values())
            self.elsewhere += zip(self._others, others, strict=True)
        else:
            results = self._blocks.evaluate(self._plan, only=asked)
        if self._blocks.posted.open_plans:  # That call has waited for them.
            self._take_arrivals()
        self.results.update(zip(asked, map(self._better, results, probed or results), strict=True))

    def bound(self, blocks: Iterable[int]) -> None:
        """Give blocks cuts from the duals of similar ones, without solving them."""
        if asked := sorted(set(blocks) - self.results.keys()):
            self.bounds.update(zip(asked, self._blocks.bound(self._plan, asked), strict=True))

    def solve_share(self, share: float) -> None:
        """Set the ranks to work on all the blocks, and wait for a share. They leave a plan that is poor."""
        if not 0 < share <= 1:
            raise InputError(
                f"The share of the blocks to wait for cannot be {share}. Give one above 0, up to 1."
            )
        posted, self.is_posted = self._blocks.posted, True
        posted.post(self._plan)
        while len(self.results) < share * self.count or posted.open_plans > OPEN_PLANS:
            self._take_arrivals()
        if self.unsolved and self.is_poor:
            posted.call_off()

    def _take_arrivals(self) -> None:
        arrived, complete = self._blocks.posted.arrivals()
        self.complete += [(plan, results) for plan, results in complete if plan is not self._plan]
        for plan, results in arrived:
            if plan is self._plan:
                self.results |= results
            else:
                self.elsewhere.append((plan, results))

    @property
    def is_poor(self) -> bool:
        """Whether the plan is proven to be infeasible, or to cost well more than the cuts predicted.

        For the master's own optimum that is more than half the gap. A stabilised plan is allowed half as much
        again as its estimate lies above the lower bound.
        """
        if any(result.infeasible for result in self.results.values()):
            return True
        if self._estimates is None:
            self._estimates = self._master.group_estimates(self._plan)
        revised = self._estimates.copy()
        for block, result in (self.bounds | self.results).items():
            revised[block] = max(revised[block], result.cost)
        predicted = self._master.cost(self._plan, self._estimates)
        if not (np.isfinite(predicted) and np.isfinite(self._state.lower.bound)):
            return False
        noise = NEGLIGIBLE * self._state.upper.objective_scale
        allowance = max(self._gap * abs(predicted), predicted - self._state.lower.bound, noise)
        return self._master.cost(self._plan, revised) > predicted + allowance / 2

    def _better(self, result: SubproblemResult, probed: SubproblemResult) -> SubproblemResult:
        if probed is result or result.infeasible or probed.infeasible or not (result.cuts and probed.cuts):
            return result
        own, other = result.cuts[0].at(self._plan), probed.cuts[0].at(self._plan)
        return replace(result, cuts=probed.cuts) if other >= own - RAY * abs(own) else result
