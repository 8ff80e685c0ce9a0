"""The order in which the normal equations of a program over time are factorised."""

import numpy as np
from scipy.sparse.csgraph import reverse_cuthill_mckee

from decomp.base.tuning import LEAST_BAND, PIVOT_DEGREE, PIVOT_ROUNDS, WIDE_ROWS
from decomp.lp.arrays import Indices, sparse


class Ordering:
    """First come rows with few neighbours, such as a unit's headroom, in rounds of independent pivots.

    The rest make a narrow band in the order of their steps. The last few, such as an annual limit, are too
    long for that.
    """

    def __init__(self, matrix: sparse.csr_array, steps: Indices, spans: Indices) -> None:
        """Each row has its step, and reaches over so many."""
        # The long rows that are too many to treat as dense set the width of the band.
        reach = max(np.sort(spans)[-WIDE_ROWS - 1] if len(spans) > WIDE_ROWS else 0, 2)
        narrow = np.flatnonzero(spans <= reach)
        part = matrix[narrow].astype(bool)
        pattern = sparse.csr_array(part @ part.T + sparse.eye_array(len(narrow), dtype=bool))
        rounds, (order, width) = list[Indices](), _band(pattern, steps[narrow])
        band = narrow[order]
        if width > 2 * LEAST_BAND:
            pivots, left, pattern = _pivots(pattern, steps[narrow])
            order, narrower = _band(pattern, steps[narrow[left]])
            if 2 * len(left) * narrower**2 < len(band) * width**2:
                rounds, band, width = [narrow[own] for own in pivots], narrow[left[order]], narrower
        self.rows: Indices = np.concatenate([*rounds, band, np.flatnonzero(spans > reach)])
        self.round_ends: Indices = np.cumsum([0, *map(len, rounds)])
        self.band_size, self.width = len(band), width

    def work(self, links: int) -> float:
        """The floating-point operations of one factorisation."""
        narrow = int(self.round_ends[-1]) + self.band_size
        border = links + len(self.rows) - narrow
        return float(self.band_size) * (self.width**2 + 3 * self.width * border) + narrow * border**2


def _band(pattern: sparse.csr_array, steps: Indices) -> tuple[Indices, int]:
    """The order with the narrowest band, and its width."""
    entries, orders = pattern.tocoo(), [np.argsort(steps, kind="stable")]
    orders += [reverse_cuthill_mckee(pattern, symmetric_mode=True)] if len(steps) else []
    # Rows at the ends of a subperiod are best placed by their earliest neighbour.
    earliest = np.full(len(steps), len(steps))
    np.minimum.at(earliest, entries.row, np.argsort(orders[0])[entries.col])
    orders.append(np.lexsort((earliest, steps)))
    places = [np.argsort(order) for order in orders]
    widths = [int(np.max(place[entries.row] - place[entries.col], initial=0)) for place in places]
    return orders[np.argmin(widths)], max(min(widths), LEAST_BAND)


def _pivots(pattern: sparse.csr_array, steps: Indices) -> tuple[list[Indices], Indices, sparse.csr_array]:
    """Rounds of rows that share no entry, the rows that are left, and their pattern with its fill."""
    rounds, left, random = [], np.arange(len(steps)), np.random.default_rng(0)
    for _ in range(PIVOT_ROUNDS):
        starts, degrees, theirs = pattern.indptr[:-1], np.diff(pattern.indptr), steps[left[pattern.indices]]
        # Fill between distant steps would widen the band.
        is_local = np.maximum.reduceat(theirs, starts) - np.minimum.reduceat(theirs, starts) <= 1
        ranks = np.where(is_local & (degrees <= PIVOT_DEGREE), degrees + random.random(len(left)), np.inf)
        chosen = np.isfinite(ranks) & (ranks == np.minimum.reduceat(ranks[pattern.indices], starts))
        if not len(steps) / 100 < chosen.sum() < len(left):
            break
        rounds.append(left[chosen])
        left, kept = left[~chosen], pattern[~chosen]
        beside = kept[:, chosen]
        pattern = sparse.csr_array(kept[:, ~chosen] + beside @ beside.T)
    return rounds, left, pattern
