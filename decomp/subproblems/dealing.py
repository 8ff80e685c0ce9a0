"""Which rank holds which subperiod."""

from collections.abc import Sequence

import numpy as np

from decomp.base.tuning import FIRST_BALANCE, IMBALANCE, LONGEST_BALANCE, MASTER_ALONE_FROM, MOVES_A_RANK
from decomp.lp.arrays import Floats, Indices


def working_ranks(ranks: int, blocks: int) -> range:
    """With many ranks, rank 0 keeps to the master."""
    return range(int(ranks >= MASTER_ALONE_FROM or ranks > max(blocks, 1)), ranks)


class Deal:
    """At first in turn, which spreads the seasons over the ranks. Later by the work that was measured."""

    def __init__(self, order: Sequence[int], ranks: int, most_copies: int = 0) -> None:
        count, self.ranks, workers = len(order), ranks, working_ranks(ranks, len(order))
        self.workers = workers[:count]
        self.is_master_alone = workers.start > 0
        self.owners: Indices = np.zeros(count, np.intp)
        self.owners[list(order)] = np.resize(np.array(self.workers, np.intp), count)
        sets = min(len(workers) // max(count, 1) - 1, most_copies)
        self.copies = [self.owners + count * (number + 1) for number in range(sets)]
        """Spare ranks hold further sets of all the blocks, one each. These are their owners."""
        self._work, self._solves = np.zeros(count), np.full(count, -1)
        self._wait = FIRST_BALANCE

    def by_rank(self, blocks: Sequence[int] | None = None, copies: int = 0) -> list[list[int]]:
        """Each rank's blocks among these, with so many sets of copies."""
        asked = np.arange(len(self.owners)) if blocks is None else np.array(blocks, np.intp)
        own: list[list[int]] = [[] for _ in range(self.ranks)]
        for owners in (self.owners, *self.copies[:copies]):
            for block, rank in zip(asked.tolist(), owners[asked].tolist(), strict=True):
                own[rank].append(block)
        return own

    def measure(self, blocks: Sequence[int], work: Floats, solves: int = 1) -> None:
        """A block's first solve is no guide to the later ones."""
        asked = np.array(blocks, np.intp)
        self._work[asked] += work * (self._solves[asked] >= 0)
        self._solves[asked] += solves

    def moves(self) -> dict[int, int]:
        """New owners for some blocks, if it is time and the busiest rank has too much."""
        if self._solves.min() < self._wait or len(self.workers) in (1, len(self.owners)):
            return {}
        owners = balanced(self.owners, self._work / self._solves, self.workers)
        self._work[:], self._solves[:], self._wait = 0.0, 0, min(2 * self._wait, LONGEST_BALANCE)
        return {block: int(owners[block]) for block in np.flatnonzero(owners != self.owners).tolist()}


def balanced(owners: Indices, work: Floats, workers: range) -> Indices:
    """The busiest rank gives a block to the idlest, or swaps one with it, for as long as that helps."""
    owners, loads = owners.copy(), np.bincount(owners, work, workers.stop).astype(float)
    mean, limit = work.sum() / len(workers), IMBALANCE
    for _ in range(MOVES_A_RANK * len(workers)):
        busiest, idlest = int(loads.argmax()), workers.start + int(loads[workers.start :].argmin())
        if loads[busiest] <= (1 + limit) * mean:
            break
        given, taken = np.flatnonzero(owners == busiest), np.flatnonzero(owners == idlest)
        taken = taken[np.argsort(work[taken], kind="stable")]
        half, back = (loads[busiest] - loads[idlest]) / 2, np.append(0.0, work[taken])
        # For each block given, the one taken back that leaves the two ranks most even, or none.
        partners = np.searchsorted((back[1:] + back[:-1]) / 2, work[given] - half)
        shifts = work[given] - back[partners]
        best = int(np.abs(shifts - half).argmin())
        if half - abs(shifts[best] - half) <= IMBALANCE * mean / 10:
            break
        owners[given[best]] = idlest
        if partners[best]:
            owners[taken[partners[best] - 1]] = busiest
        loads[[busiest, idlest]] += -shifts[best], shifts[best]
        limit = IMBALANCE / 3  # Once blocks move at all, a few more cost little.
    return owners
