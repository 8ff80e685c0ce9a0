"""What a trial plan costs: the blocks that the selection asks for, then their integrality if it is wanted."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from decomp.algorithms.benders.cut_rules import Cuts
from decomp.algorithms.benders.decomposition import Decomposition
from decomp.algorithms.benders.level_sets import core_point
from decomp.algorithms.benders.round import Round
from decomp.algorithms.benders.selection import Selection
from decomp.algorithms.benders.state import TrialPoint
from decomp.base.tuning import FIRST_PLAN_GAP
from decomp.lp.arrays import Floats
from decomp.subproblems.cuts import SubproblemResult
from decomp.subproblems.integer import Wanted
from decomp.subproblems.posted import Solved


@dataclass(frozen=True)
class Evaluation:
    results: dict[int, SubproblemResult]
    """By block. Some may be missing, or only bounds, unless it is complete."""
    solved: int
    cost: float
    """NaN unless it is complete."""
    exact: bool
    """The operation was solved with whatever integrality it has."""
    gap: float = 0.0
    """To which the integer operation was solved."""
    elsewhere: Sequence[Solved] = ()
    """Results under other plans, which give only cuts."""
    late: Sequence[tuple[Floats, "Evaluation"]] = ()
    """Earlier trials that are complete only now."""
    has_operation: bool = True
    """The ranks still hold it."""

    @property
    def is_complete(self) -> bool:
        return not np.isnan(self.cost)

    @property
    def is_infeasible(self) -> bool:
        return any(result.infeasible for result in self.results.values())

    @property
    def linking_satisfied(self) -> bool:
        return all(result.linking_satisfied for result in self.results.values())


def costs_of(results: dict[int, SubproblemResult]) -> Floats:
    return np.array([results[block].cost for block in range(len(results))])


class Evaluator:
    def __init__(self, parts: Decomposition, selection: Selection, cuts: Cuts) -> None:
        self._parts, self._selection, self._cuts = parts, selection, cuts

    def evaluate(self, trial: TrialPoint, cutoff: float | None = None) -> Evaluation:
        """A relaxed cost above the cutoff, by default the incumbent's, spares the integer solves.

        An infinite cutoff asks for the cost alone, without strengthened cuts.
        """
        self._parts.subproblems.balance()
        self._parts.subproblems.set_slack_penalty(self._parts.state.lower.slack_penalty)
        asked = Round(self._parts, trial, self._probe(trial.plan))
        found, exact = self._evaluate(asked, trial, cutoff), not self._parts.subproblems.integer_operation
        late = [
            (plan, replace(self._complete(plan, results, exact), has_operation=False))
            for plan, results in asked.complete
        ]
        return replace(found, elsewhere=asked.elsewhere, late=late)

    def _evaluate(self, asked: Round, trial: TrialPoint, cutoff: float | None) -> Evaluation:
        state, blocks, gap = self._parts.state, self._parts.subproblems, self._parts.stopping.gap
        needs_all = trial.exact or state.loop.stalls or state.lower.unbounded_if_feasible
        may_leave = state.upper.stability_centre is not None and not needs_all
        if may_leave:
            self._selection.evaluate(asked)
        if asked.unsolved and may_leave and (asked.is_posted or asked.is_poor):
            return Evaluation(asked.bounds | asked.results, len(asked.results), np.nan, exact=False)
        asked.solve(asked.unsolved)
        found = self._complete(trial.plan, asked.results, exact=not blocks.integer_operation)
        promising = found.cost < (state.upper.bound if cutoff is None else cutoff)
        if found.exact or not (trial.exact and promising):
            return found
        if state.upper.incumbent is None:
            results, gap = blocks.solve_mip(max(gap / 2, FIRST_PLAN_GAP), Wanted.FIRST_PLAN), np.inf
        else:
            parts = sum(abs(result.cost) for result in found.results.values())
            gap *= (min(abs(found.cost) / parts, 1.0) if 0 < parts < np.inf else 1.0) / 2
            results = blocks.solve_mip(gap, Wanted.COST if cutoff == np.inf else Wanted.CUTS)
        return replace(self._complete(trial.plan, dict(enumerate(results)), exact=True), gap=gap)

    def _complete(self, plan: Floats, results: dict[int, SubproblemResult], exact: bool) -> Evaluation:
        costs = costs_of(results)
        cost = np.inf if np.inf in costs else self._parts.master.cost(plan, self._parts.groups.sums(costs))
        return Evaluation(dict(sorted(results.items())), len(results), cost, exact)

    def _probe(self, plan: Floats) -> Floats | None:
        """The core point starts inside the first stage and goes halfway to each plan, so it stays inside."""
        memory, master = self._parts.state.memory, self._parts.master
        if self._cuts.probe(plan, plan) is None:
            return None
        core = np.array(memory["core"]) if "core" in memory else core_point(master, plan)
        memory["core"] = ((core + plan) / 2).tolist()
        return self._cuts.probe(plan, core)
