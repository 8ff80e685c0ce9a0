"""What a block tells the master."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import islice, pairwise
from typing import Any

import numpy as np

from decomp.base.status import Proof
from decomp.base.tolerances import EDGE, WHOLE
from decomp.lp.arrays import Floats, Indices
from decomp.lp.residuals import inexact


@dataclass(frozen=True)
class Cut:
    """`constant + coefficients @ plan[columns]` is at most the block's weighted cost, or at most zero."""

    block: int
    """For an optimality cut in the master, its group of blocks."""
    constant: float
    columns: Indices
    coefficients: Floats
    feasibility: bool = False
    reason: str = ""
    """The constraints behind a feasibility cut."""

    def at(self, plan: Floats) -> float:
        return self.constant + float(self.coefficients @ plan[self.columns])

    def scaled(self, factor: float, block: int) -> "Cut":
        return replace(
            self, block=block, constant=factor * self.constant, coefficients=factor * self.coefficients
        )

    def terms(self, plan: Floats) -> float:
        """The size that its round-off is relative to. Terms in whole numbers hardly count."""
        rough = float(np.abs(self.coefficients) @ inexact(plan[self.columns]))
        return rough + min(abs(self.constant), max(rough, WHOLE * abs(self.constant)))

    def is_violated(self, plan: Floats, share: float = EDGE) -> bool:
        """Whether a feasibility cut rules the plan out by more than the master can resolve."""
        return self.at(plan) > share * self.terms(plan)


@dataclass(frozen=True)
class SubproblemResult:
    """A block's weighted cost under a plan (inf: infeasible, -inf: unbounded), and its cuts."""

    cost: float
    cuts: list[Cut] = field(default_factory=list)
    linking_satisfied: bool = True
    """The block meets all its fixing rows. If not, its cost is that of a relaxation."""
    ray: Proof | None = None
    """Why the cost is infinite."""

    @property
    def infeasible(self) -> bool:
        return self.cost == float("inf") or any(cut.feasibility for cut in self.cuts)


def packed(cuts: Sequence[Cut]) -> tuple[Floats, Indices, Indices]:
    """The slopes, their columns and where each cut starts, as in a compressed sparse matrix."""
    values = np.concatenate([np.zeros(0), *(cut.coefficients for cut in cuts)])
    columns = np.concatenate([np.zeros(0, np.intp), *(cut.columns for cut in cuts)])
    return values, columns, np.cumsum([0, *(len(cut.columns) for cut in cuts)])


class Results(dict[int, SubproblemResult]):
    """By block. They cross MPI as a few arrays, however many they are."""

    def __reduce__(self) -> tuple[Any, ...]:
        cuts = [cut for result in self.values() for cut in result.cuts]
        rows = [(block, own.cost, len(own.cuts), own.linking_satisfied) for block, own in self.items()]
        constants = np.array([cut.constant for cut in cuts], float)
        reasons = {place: cut.reason for place, cut in enumerate(cuts) if cut.feasibility}
        rays = {block: own.ray for block, own in self.items() if own.ray}
        return _unpacked, (np.array(rows, float), constants, *packed(cuts), reasons, rays)


def _unpacked(
    rows: Floats,
    constants: Floats,
    slopes: Floats,
    columns: Indices,
    starts: Indices,
    reasons: dict[int, str],
    rays: dict[int, Proof],
) -> Results:
    results, cuts = Results(), enumerate(zip(constants.tolist(), pairwise(starts.tolist()), strict=True))
    for number, cost, count, satisfied in rows.tolist():
        block = int(number)
        own = [
            Cut(block, constant, columns[a:b], slopes[a:b], place in reasons, reasons.get(place, ""))
            for place, (constant, (a, b)) in islice(cuts, int(count))
        ]
        results[block] = SubproblemResult(cost, own, bool(satisfied), rays.get(block))
    return results
