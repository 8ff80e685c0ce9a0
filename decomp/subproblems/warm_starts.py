"""What blocks with the same constraints can reuse: a basis to start from, and duals for a bound."""

from collections import deque
from functools import lru_cache
from itertools import islice

import numpy as np

from decomp.base.tuning import DONORS, FINGERPRINT_SIZE, FINGERPRINTED_VALUES, REUSED_DUALS
from decomp.lp.arrays import Floats, Indices
from decomp.subproblems.cuts import SubproblemResult
from decomp.subproblems.subproblem import Subproblem, carry


def series_fingerprint(series: Floats) -> Floats:
    """A few sums with random signs, which keep the distances between blocks' series about as they are."""
    values = series.ravel()[:: 1 + series.size // FINGERPRINTED_VALUES]
    signs, places = _scattering(len(values))
    signed = signs * np.where(np.isfinite(values), values, 0.0)
    return np.bincount(places, signed, FINGERPRINT_SIZE).astype(float)


@lru_cache(maxsize=8)
def _scattering(size: int) -> tuple[Floats, Indices]:
    random = np.random.default_rng(0)
    return random.choice([-1.0, 1.0], size), random.integers(FINGERPRINT_SIZE, size=size)


class WarmStartPool:
    def __init__(self) -> None:
        self._solved: dict[int, tuple[Subproblem, Floats]] = {}
        """With their fingerprints, the latest last."""
        self._duals: deque[tuple[Indices, Floats]] = deque(maxlen=REUSED_DUALS)

    def learn(self, block: Subproblem, fingerprint: Floats) -> None:
        if block.solution is not None and block.solution.dual is not None:
            self._solved.pop(block.index, None)
            self._solved[block.index] = block, fingerprint
            self._duals.append((block.row_keys, block.solution.dual))

    def forget(self, block: Subproblem) -> None:
        self._solved.pop(block.index, None)

    def start(self, block: Subproblem, fingerprint: Floats) -> None:
        """Reuse the basis of the block whose series are most alike. An evicted one must be compiled."""
        if latest := list(islice(reversed(self._solved.values()), DONORS)):
            donors = [pair for pair in latest if not pair[0].is_evicted] or latest[:1]
            distances = np.square(np.array([theirs for _, theirs in donors]) - fingerprint).sum(axis=1)
            donor = donors[distances.argmin()][0]
            was_evicted = donor.is_evicted
            block.start_like(donor)
            if was_evicted:
                donor.evict_arrays()

    def bound(self, block: Subproblem, plan: Floats) -> SubproblemResult:
        """The best Lagrangian bound of the latest duals, worked out with the block's own costs and matrix.

        So it is valid however the blocks differ. Duals that are not feasible for this block give no bound.
        """
        bounds, own = block.singletons.bounds(plan), block.row_keys[block.singletons.rows]
        cuts = [block.cut_from(carry(dual, keys, own, 0.0), bounds) for keys, dual in self._duals]
        best = max(
            (cut for cut in cuts if np.isfinite(cut.constant)), key=lambda cut: cut.at(plan), default=None
        )
        return SubproblemResult(-np.inf) if best is None else SubproblemResult(best.at(plan), [best])
