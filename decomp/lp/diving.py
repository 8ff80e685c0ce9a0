"""A dive: round some fractional columns, solve the relaxation again from its basis, and repeat.

On a week of unit commitment it finds in a second what HiGHS's search takes a minute to find.
"""

from contextlib import closing

import numpy as np

from decomp.base.deadline import Deadline
from decomp.base.tolerances import ROW
from decomp.base.tuning import DIVE_LOSS, DIVE_SHARE, DIVE_SOLVES
from decomp.lp.arrays import Floats, Indices
from decomp.lp.highs import Basis, NativeBasis, Outcome, Solver, warm_options
from decomp.lp.program import Program
from decomp.lp.scaling import Scaling


def dive(program: Program, deadline: Deadline, basis: Basis | NativeBasis | None) -> Floats | None:
    """Integer values that the caller must check, or None at a dead end."""
    program = Scaling.of(program).applied(program.without_far_bounds())
    with closing(Solver(program.relaxed(), deadline, **warm_options(program))) as solver:
        if basis:
            solver.start_from(basis)
        return _dive(program, solver) if solver.finish() is Outcome.OPTIMAL else None


def _dive(program: Program, solver: Solver) -> Floats | None:
    point, cost, solves = solver.primal, solver.objective, 0
    entries = np.bincount(program.matrix.indices, minlength=len(point))
    allowed = DIVE_LOSS * float(np.abs(program.cost) @ np.abs(point))

    def cost_with(columns: Indices, values: Floats) -> float:
        nonlocal solves
        solves += 1
        solver.set_bounds(columns, values[columns], values[columns])
        return solver.objective if solver.finish() is Outcome.OPTIMAL else np.inf

    while cost < np.inf and solves < DIVE_SOLVES:
        point = solver.primal
        whole = np.clip(np.round(point), np.ceil(program.lower), np.floor(program.upper))
        distances = np.abs(point - whole) * program.integer
        if not len(fractional := np.flatnonzero(distances > ROW)):
            return point
        # Columns in many rows go first: a start-up follows from the commitments.
        fractional = fractional[entries[fractional] >= entries[fractional].mean()]
        nearest = fractional[np.argsort(distances[fractional])][: int(DIVE_SHARE * len(fractional)) + 1]
        while (rounded := cost_with(nearest, whole)) > cost + allowed and len(nearest) > 1:
            nearest, freed = np.split(nearest, [max(len(nearest) // 3, 1)])
            solver.set_bounds(freed, program.lower[freed], program.upper[freed])
        if rounded > cost + allowed:
            other = cost_with(nearest, np.clip(whole + np.sign(point - whole), program.lower, program.upper))
            rounded = other if other < rounded else cost_with(nearest, whole)
        cost = rounded
    return None
