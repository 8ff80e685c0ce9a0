"""The bounds that follow from the rows and the cost of a known solution, and each big-M shrunk to them."""

from dataclasses import replace

import numpy as np

from decomp.base.tolerances import PROPAGATION_MARGIN
from decomp.base.tuning import PROPAGATION_ROUNDS
from decomp.lp.arrays import Floats, Indices, sparse
from decomp.lp.program import Program


def implied_bounds(program: Program, cutoff: float) -> tuple[Floats, Floats]:
    """Those that hold for every solution that costs at most the cutoff."""
    matrix, top = program.matrix, cutoff - program.offset
    rows = sparse.vstack([matrix, -matrix, sparse.csr_array(program.cost[None, :])], format="coo")
    return _propagated(program, rows, np.concatenate([program.row_upper, -program.row_lower, [top]]))


def tightened(program: Program, cutoff: float) -> Program:
    """It has the same integer solutions, as far as they cost at most the cutoff."""
    matrix, (lower, upper) = program.matrix, implied_bounds(program, cutoff)

    # Each one-sided row as `entries @ x <= side`, with the largest of its binary entries apart.
    entries = matrix.tocoo()
    signs = np.where(np.isfinite(program.row_upper), 1.0, -1.0)
    sides = np.where(signs > 0, program.row_upper, -program.row_lower)
    values, row, column = entries.data * signs[entries.row], entries.row, entries.col
    one_sided = np.isfinite(program.row_upper) != np.isfinite(program.row_lower)
    binary = (program.integer & (program.lower == 0) & (program.upper == 1))[column] & one_sided[row]
    order = np.flatnonzero(binary)[np.argsort(-np.abs(values[binary]), kind="stable")]
    big = order[np.unique(row[order], return_index=True)[1]]
    rest = values * np.where(values > 0, upper[column], lower[column])
    rest[big] = 0.0
    most = np.bincount(row, rest + PROPAGATION_MARGIN * np.abs(np.nan_to_num(rest, neginf=0.0)), len(sides))

    # What the row has to spare, even at its most, when the binary switches it off.
    spare = (sides - most)[row[big]] - np.minimum(values[big], 0.0)
    spare = np.clip(spare - PROPAGATION_MARGIN * np.abs(values[big]), 0.0, np.abs(values[big]))
    sides[row[big]] -= np.where(values[big] > 0, spare, 0.0)
    values[big] -= np.sign(values[big]) * spare
    return replace(
        program,
        matrix=sparse.csr_array((values * signs[row], (row, column)), shape=matrix.shape),
        row_lower=np.where(one_sided & (signs < 0), -sides, program.row_lower),
        row_upper=np.where(one_sided & (signs > 0), sides, program.row_upper),
    )


def _propagated(program: Program, rows: sparse.coo_array, sides: Floats) -> tuple[Floats, Floats]:
    """The bounds that follow from `rows @ x <= sides`."""
    used = np.isfinite(sides)[rows.row] & (rows.data != 0)
    values, row, column = rows.data[used], rows.row[used], rows.col[used]
    lower, upper = program.lower.copy(), program.upper.copy()
    for _ in range(PROPAGATION_ROUNDS):
        before = lower.copy(), upper.copy()
        others = _others(values * np.where(values > 0, lower[column], upper[column]), row)
        limits = (sides[row] + PROPAGATION_MARGIN * np.abs(sides[row]) - others) / values
        np.minimum.at(upper, column[values > 0], limits[values > 0])
        np.maximum.at(lower, column[values < 0], limits[values < 0])
        if np.any(lower > upper) or (np.array_equal(lower, before[0]) and np.array_equal(upper, before[1])):
            return before
    return lower, upper


def _others(least: Floats, row: Indices) -> Floats:
    """For each entry, no more than the least that the others of its row add up to."""
    endless = np.isinf(least)
    finite = np.where(endless, 0.0, least)
    sums = np.bincount(row, finite - PROPAGATION_MARGIN * np.abs(finite))[row] - finite
    return np.where(np.bincount(row, endless)[row] > endless, -np.inf, sums)
