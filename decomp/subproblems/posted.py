"""Solves that rank 0 does not wait for."""

from collections import defaultdict

import numpy as np

from decomp.base.mpi import Remote
from decomp.base.timers import timing
from decomp.base.tuning import POSTS_A_RANK
from decomp.lp.arrays import Floats
from decomp.subproblems.cuts import SubproblemResult
from decomp.subproblems.dealing import Deal
from decomp.subproblems.local import LocalSubproblems, Solves

Solved = tuple[Floats, dict[int, SubproblemResult]]
"""A plan, and some blocks' results under it."""


class PostedSolves:
    """A rank keeps to a plan until the next reaches it, and starts with its longest-waiting blocks."""

    def __init__(self, ranks: Remote[LocalSubproblems], deal: Deal) -> None:
        self._ranks, self._deal = ranks, deal
        self._plans: list[Floats] = []
        self._answered = np.full(len(deal.owners), -1)
        """The number of the last plan under which each block was solved."""

    def post(self, plan: Floats, blocks: list[int]) -> None:
        dealt = self._deal.by_rank(sorted(blocks, key=self._answered.__getitem__))
        parts = [[part.tolist() for part in np.array_split(own, POSTS_A_RANK) if len(part)] for own in dealt]
        self._ranks.post(_evaluate, parts, len(self._plans), plan)
        self._plans.append(plan)

    @timing("subproblems")
    def arrivals(self) -> tuple[dict[int, SubproblemResult], list[Solved]]:
        """The results that have come in under the last plan, and under earlier ones."""
        by_plan = defaultdict[int, dict[int, SubproblemResult]](dict)
        for number, (results, work) in self._ranks.communicator.arrivals():
            by_plan[number] |= results
            self._answered[list(results)] = number
            self._deal.measure(list(results), work)
        latest = by_plan.pop(len(self._plans) - 1, {})
        return latest, [(self._plans[number], results) for number, results in by_plan.items()]


def _evaluate(local: LocalSubproblems, blocks: list[int], number: int, plan: Floats) -> tuple[int, Solves]:
    return number, local.evaluate(blocks, plan)
