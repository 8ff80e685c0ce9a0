"""A subperiod's program with its contributions fixed to the master's linking variables."""

from dataclasses import dataclass, replace

import numpy as np

from decomp.base.tolerances import STRAY
from decomp.base.tuning import USUAL_COEFFICIENT
from decomp.lp.arrays import Flags, Floats, Indices, power_of_two, sparse
from decomp.lp.program import Recourse, row_sizes


@dataclass(frozen=True)
class FixingRows:
    """New bounds for a subperiod's linking rows, each with `sign * plan[column]` added.

    The sign is -1 where the variable is this subperiod's contribution, 1 where it is the other's, and 0 where
    the row turned out to link nothing.
    """

    rows: Indices
    lower: Floats
    upper: Floats
    columns: Indices
    signs: Floats
    long_term: Flags

    def widened(self, plan: Floats, least: Floats, most: Floats) -> "FixingRows":
        """As if each linking variable could have any value in its range, whatever the plan's."""
        used, lower, upper = self.signs != 0, self.lower.copy(), self.upper.copy()
        moves = self.signs[used] * (np.array([least, most]) - plan[self.columns[used]])
        lower[used] -= moves.max(axis=0)
        upper[used] -= moves.min(axis=0)
        return replace(self, lower=lower, upper=upper)


def add_fixing_rows(
    recourse: Recourse, fixing: FixingRows, plan_size: int, penalty: float = np.inf, unit: float = 1.0
) -> Recourse:
    """At a finite penalty the rows get slack, and at zero the short-term ones are dropped.

    Both are relaxations, so their cuts stay valid. The penalty is a multiple of the subperiod's greatest
    cost, or of `unit` if it has none.
    """
    program, kept = recourse.program, fixing.long_term | (penalty > 0)
    lower, upper = program.row_lower.copy(), program.row_upper.copy()
    lower[fixing.rows] = np.where(kept, fixing.lower, -np.inf)
    upper[fixing.rows] = np.where(kept, fixing.upper, np.inf)
    program = replace(program, row_lower=lower, row_upper=upper)
    if penalty < np.inf:
        fixed = fixing.signs != 0
        short, over = (fixing.rows[fixed & np.isfinite(bound)] for bound in (fixing.lower, fixing.upper))
        count = len(short) + len(over)
        rows = np.concatenate([short, over])
        # A row in odd units gets a slack in the same units, or its price would be out of all proportion.
        sizes = power_of_two(row_sizes(program.matrix)[rows])
        sizes[(sizes > 1 / USUAL_COEFFICIENT) & (sizes < USUAL_COEFFICIENT)] = 1.0
        entries = sizes * np.repeat([1.0, -1.0], [len(short), len(over)]), (rows, np.arange(count))
        cost = max(penalty, 1.0) * (np.abs(program.cost).max(initial=0.0) or unit)
        slack = sparse.csr_array(entries, shape=(len(lower), count))
        program = program.with_columns(np.full(count, cost), np.zeros(count), np.full(count, np.inf), slack)

    used, first = kept & (fixing.signs != 0), len(recourse.plan_cost)
    entries = fixing.signs[used], (fixing.rows[used], fixing.columns[used] - first)
    variables = sparse.csr_array(entries, shape=(len(lower), plan_size - first))
    technology = sparse.hstack([recourse.technology, variables], format="csr")
    plan_cost = np.pad(recourse.plan_cost, (0, plan_size - first))
    return replace(recourse, program=program, technology=technology, plan_cost=plan_cost)


def linking_values(
    original: Recourse, fixing: FixingRows, plan: Floats, primal: Floats
) -> tuple[Indices, Floats]:
    """The linking variables that the solution misses, and the nearest values that it would meet."""
    fixed = fixing.signs != 0
    columns, signs = fixing.columns[fixed], fixing.signs[fixed]
    activity = _contributions(original, fixing, plan, primal) + signs * plan[columns]
    move = signs * (np.clip(activity, fixing.lower[fixed], fixing.upper[fixed]) - activity)
    violated = np.abs(move) > STRAY
    return columns[violated], (plan[columns] + move)[violated]


def tight_values(original: Recourse, fixing: FixingRows, plan: Floats, primal: Floats) -> Floats:
    """The values of its linking variables that leave the solution no room, and the others the most."""
    fixed = fixing.signs != 0
    sides = np.where(np.isfinite(fixing.upper), fixing.upper, fixing.lower)[fixed]
    return fixing.signs[fixed] * (sides - _contributions(original, fixing, plan, primal))


def _contributions(original: Recourse, fixing: FixingRows, plan: Floats, primal: Floats) -> Floats:
    rows = fixing.rows[fixing.signs != 0]
    own = original.program.matrix[rows] @ primal[: len(original.columns)]
    return own + original.technology[rows] @ plan[: len(original.plan_cost)]
