"""What blocks with the same constraints can lend each other: a basis to start from, and duals for a bound."""

from collections import deque

import numpy as np

from decomp.arrays import Floats, Indices
from decomp.blocks.subproblem import Subproblem, carry
from decomp.cuts import Answer

_LENT_DUALS = 8


class Kin:
    def __init__(self) -> None:
        self.latest: Subproblem | None = None
        self._duals: deque[tuple[Indices, Floats]] = deque(maxlen=_LENT_DUALS)

    def learn(self, block: Subproblem) -> None:
        if block.solution is not None and block.solution.dual is not None:
            self.latest = block
            self._duals.append((block.row_keys, block.solution.dual))

    def bound(self, block: Subproblem, plan: Floats) -> Answer:
        """The best Lagrangian bound of the latest duals, worked out with the block's own costs and matrix.

        So it is valid however the blocks differ. Duals that are not feasible for this block give no bound.
        """
        bounds, own = block.folding.bounds(plan), block.row_keys[block.folding.rows]
        cuts = [block.cut_from(carry(dual, keys, own, 0.0), bounds) for keys, dual in self._duals]
        best = max(
            (cut for cut in cuts if np.isfinite(cut.constant)), key=lambda cut: cut.at(plan), default=None
        )
        return Answer(-np.inf) if best is None else Answer(best.at(plan), [best])
