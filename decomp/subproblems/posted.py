"""Solves that rank 0 does not wait for."""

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
    """A rank takes the plans in turn, and starts each with its longest-waiting blocks."""

    def __init__(self, ranks: Remote[LocalSubproblems], deal: Deal) -> None:
        self._ranks, self._deal = ranks, deal
        self._plans: list[Floats] = []
        self._answered = np.full(len(deal.owners), -1)
        """The number of the last plan under which each block was solved."""
        self._open: dict[int, dict[int, SubproblemResult]] = {}
        """The results so far of the plans whose cost is still wanted."""

    @property
    def open_plans(self) -> int:
        return len(self._open)

    def post(self, plan: Floats) -> None:
        dealt = self._deal.by_rank(np.argsort(self._answered, kind="stable").tolist())
        parts = [[part.tolist() for part in np.array_split(own, POSTS_A_RANK) if len(part)] for own in dealt]
        self._ranks.post(_evaluate, parts, len(self._plans), plan)
        self._open[len(self._plans)] = {}
        self._plans.append(plan)

    def call_off(self) -> None:
        """The last plan's cost is not wanted. Solves that have begun still give their cuts."""
        self._ranks.communicator.call_off()
        self._open.pop(len(self._plans) - 1, None)

    def forget(self) -> None:
        """Nor is that of any plan so far."""
        self._open.clear()

    @timing("subproblems")
    def arrivals(self) -> tuple[list[Solved], list[Solved]]:
        """The results that have come in, and all those of the plans that they complete."""
        arrived, complete = [], []
        if not (replies := self._ranks.communicator.arrivals()):
            self.forget()  # What a stop has cut short will never be complete.
        for number, (results, work) in replies:
            arrived.append((self._plans[number], results))
            self._answered[list(results)] = number
            self._deal.measure(list(results), work)
            if number in self._open:
                self._open[number] |= results
                if len(self._open[number]) == len(self._answered):
                    complete.append((self._plans[number], self._open.pop(number)))
        return arrived, complete


def _evaluate(local: LocalSubproblems, blocks: list[int], number: int, plan: Floats) -> tuple[int, Solves]:
    return number, local.evaluate(blocks, plan)
