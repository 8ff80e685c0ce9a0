"""A plan on purpose: each subperiod in turn starts where the earlier ones ended, as in a rolling horizon."""

import numpy as np

from decomp.lp.arrays import Floats, Indices, sparse
from decomp.lp.program import Program, activity_range
from decomp.subproblems.pool import SubproblemPool


def forward_pass(pool: SubproblemPool, plan: Floats) -> Floats | None:
    """The plan with linking values that every subperiod can meet, or None if one has no way on.

    A subperiod chooses its own short-term values. It keeps to the plan's long-term ones if it can.
    """
    first, linking, plan = pool.first_stage, pool.linking, plan.copy()
    lower, upper = (np.where(linking.variables, side, plan) for side in (first.lower, first.upper))
    by_column = first.matrix.tocsc()
    for block, fixing in enumerate(linking.fixing_rows()):
        own = fixing.columns[fixing.signs != 0]
        least, most = _room(first, by_column[:, own].tocoo(), own, lower, upper)
        held = np.clip(plan[own], least, most)
        kept = (np.where(linking.short_term[own], side, held) for side in (least, most))
        values = pool.solve_within(block, plan, *kept)
        if values is None and (values := pool.solve_within(block, plan, least, most)) is None:
            return None
        plan[own] = lower[own] = upper[own] = values
    return plan


def _room(
    first: Program, entries: sparse.coo_array, own: Indices, lower: Floats, upper: Floats
) -> tuple[Floats, Floats]:
    """What the sums of linking variables leave each of these. A sum has one of a subperiod's, times one."""
    others = first.matrix[entries.row]
    others.data[others.indices == np.repeat(own[entries.col], np.diff(others.indptr))] = 0.0
    others.eliminate_zeros()
    low, high = activity_range(others, lower, upper)
    least, most = lower[own], upper[own]
    np.maximum.at(least, entries.col, first.row_lower[entries.row] - high)
    np.minimum.at(most, entries.col, first.row_upper[entries.row] - low)
    return np.minimum(least, most), most
