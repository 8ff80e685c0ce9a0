"""The proximal step: the plan of least estimate plus squared distance from a centre."""

import numpy as np
import piqp

from decomp.algorithms.benders.master import Master
from decomp.base.tolerances import EDGE, ROW
from decomp.lp.arrays import Flags, Floats, sparse


def proximal_point(master: Master, centre: Floats, weights: Floats, integer: Flags) -> Floats | None:
    """It needs no check, since any plan will do as a trial."""
    program, units = master.program.without_far_bounds(), master.scaling.plan
    others = 0, len(program.cost) - len(units)
    # From the centre, so that the solver's relative tolerances apply to the step.
    origin = np.pad(centre / units, others)
    curvatures = np.pad(weights * units**2 / master.scaling.cost, others)
    activity, is_equation = program.matrix @ origin, program.row_lower == program.row_upper
    lower, upper = program.row_lower - activity, program.row_upper - activity
    lower[master.first_cut :] += 10 * ROW  # Its answer is inexact, and must meet the feasibility cuts.
    equations, rows = (sparse.csc_matrix(program.matrix[own]) for own in (is_equation, ~is_equation))
    solver = piqp.SparseSolver()
    solver.settings.kkt_solver = piqp.KKTSolver.sparse_ldlt_ineq_cond
    solver.settings.max_iter, solver.settings.eps_duality_gap_abs = 80, ROW
    solver.setup(
        sparse.csc_matrix(sparse.diags_array(curvatures)),
        program.cost,
        equations,
        lower[is_equation],
        rows,
        lower[~is_equation],
        upper[~is_equation],
        program.lower - origin,
        program.upper - origin,
    )
    status = solver.solve()
    master.deadline.check()
    if status != piqp.PIQP_SOLVED:
        return None
    point = origin + solver.result.x
    for bound in (program.lower, program.upper):  # A trace of a capacity makes the blocks' solves inexact.
        point = np.where(np.abs(point - bound) < EDGE, bound, point)
    return master.snapped(point, integer)


def metric(master: Master, centre: Floats, objective_scale: float) -> Floats:
    """Weights under which a unit step changes each column by about its own size."""
    first = master.near
    costs, widths = np.abs(first.cost), first.upper - first.lower
    is_free = costs == 0
    with np.errstate(divide="ignore"):
        usual = 0.1 * objective_scale / (max(np.sum(~is_free), 1) * costs)
    usual[is_free] = np.abs(centre[is_free]).mean() if centre[is_free].any() else 1.0
    sizes = np.minimum(np.maximum(np.abs(centre), usual), widths)
    sizes = np.where(is_free & np.isfinite(widths), widths, sizes)
    sizes[sizes <= 0] = 1.0
    return np.maximum(costs * sizes, 0.1 * objective_scale / len(sizes)) / sizes**2
