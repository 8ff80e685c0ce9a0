"""A dive: round some fractional columns, solve the relaxation again from its basis, and repeat.

On a week of unit commitment it finds in a second what HiGHS's search takes a minute to find.
"""

from dataclasses import replace

import numpy as np

from decomp.base.tolerances import ROW
from decomp.base.tuning import DIVE_LOSS, DIVE_SHARE, DIVE_SOLVES
from decomp.lp.arrays import Floats, Indices
from decomp.lp.linear import LinearSolver
from decomp.lp.optimality import Optimum
from decomp.lp.program import Program


def dive(program: Program, relaxed: Optimum, solver: LinearSolver) -> Floats | None:
    """An integer solution, or None at a dead end. The solver has just found `relaxed`."""
    allowed, point, solves = DIVE_LOSS * float(np.abs(program.cost) @ np.abs(relaxed.primal)), relaxed, 0

    def fixed(columns: Indices, values: Floats) -> tuple[float, Program, Optimum | None]:
        nonlocal solves
        solves += 1
        found = solver.solve(own := program.fixed(columns, values)).optimum
        return found.cost if found else np.inf, replace(own, integer=program.integer), found

    while solves < DIVE_SOLVES:
        whole = np.clip(np.round(point.primal), np.ceil(program.lower), np.floor(program.upper))
        distances = np.abs(point.primal - whole) * program.integer
        fractional = np.flatnonzero(distances > ROW)
        if not len(fractional):
            return point.primal
        nearest, count = fractional[np.argsort(distances[fractional])], int(DIVE_SHARE * len(fractional)) + 1
        while (best := fixed(nearest[:count], whole))[0] > point.cost + allowed:
            if count == 1:
                other = np.clip(whole + np.sign(point.primal - whole), program.lower, program.upper)
                best = min(best, fixed(nearest[:1], other), key=lambda tried: tried[0])
                break
            count = max(count // 3, 1)
        if best[2] is None:
            break
        _, program, point = best
    return None
