"""A linear program solved only to a gap, by the interior-point method without crossover.

Such a point misses a few rows, and its duals leave reduced costs that point at no bound. Both are mended, and
then checked like any other answer.
"""

from contextlib import closing, suppress
from dataclasses import replace
from typing import Any

import numpy as np

from decomp.base.deadline import Deadline
from decomp.base.errors import SolverError
from decomp.base.tolerances import FAR, LOOSE, STRICT, cost_tolerance
from decomp.base.tuning import DUAL_MENDINGS, INTERIOR_GAP_SHARE, LEAST_ENTRIES, MENDED_SHARE
from decomp.lp.arrays import Flags, Floats
from decomp.lp.highs import Outcome, Solver
from decomp.lp.linear import LinearSolver
from decomp.lp.optimality import Optimum, checked, multipliers
from decomp.lp.program import Program
from decomp.lp.propagation import implied_bounds
from decomp.lp.residuals import Residuals, magnitudes
from decomp.lp.scaling import Scaling

_ANY_GAP = replace(STRICT, row_terms=LOOSE.row_terms, gap=np.inf)


def near_optimum(
    program: Program, deadline: Deadline, scaling: Scaling, gap: float, **options: Any
) -> Optimum | None:
    """A checked solution with a proven bound, or None. Its gap may be wider than was asked."""
    # HiPO stops only when it meets the second tolerance too.
    tolerances = dict.fromkeys(("ipm_optimality_tolerance", "optimality_tolerance"), INTERIOR_GAP_SHARE * gap)
    options = tolerances | options | {"run_crossover": "off"}
    try:
        solver = Solver(scaling.applied(program.without_far_bounds()), deadline, **options)
    except SolverError:
        return None
    try:
        # An answer that HiGHS finds imprecise may yet be mended.
        if solver.finish() not in (Outcome.OPTIMAL, Outcome.FAILED) or not solver.has_duals:
            return None
        primal, dual = scaling.primal(solver.primal), scaling.dual(solver.dual)
    finally:
        solver.close()
    return proven(program, primal, dual, deadline, gap)


def proven(program: Program, primal: Floats, dual: Floats, deadline: Deadline, gap: float) -> Optimum | None:
    """From a point that is nearly feasible, and any duals."""
    if not (np.isfinite(primal).all() and np.isfinite(dual).all()):
        return None
    if (point := _within_rows(program, np.clip(primal, program.lower, program.upper), deadline)) is None:
        return None
    found = _bounded(program, point, dual)
    if found and found.gap <= gap * abs(found.cost):
        return found
    # No better solution lies outside these bounds, so the duals need only prove the bound within them.
    terms = program.cost * point
    cost = float(terms.sum()) + program.offset
    lower, upper = implied_bounds(program, cost + cost_tolerance(cost, float(np.abs(terms).sum())))
    box = replace(program, lower=np.minimum(lower, point), upper=np.maximum(upper, point))
    return _bounded(box, point, dual) or found


def _within_rows(program: Program, point: Floats, deadline: Deadline) -> Floats | None:
    """The columns round the rows that it misses are solved again, in ever wider circles."""
    missed = Residuals.of(program, point).missed(LOOSE)
    if not missed.any():
        return point
    pattern, most = magnitudes(program.matrix), max(MENDED_SHARE * len(point), LEAST_ENTRIES)
    # An investment reaches every step, so the circles do not spread through the longest columns.
    is_short = np.bincount(pattern.indices, minlength=len(point)) <= np.sqrt(most)
    circle, tried = missed, 0
    while (count := (columns := pattern.T @ circle > 0).sum()) <= most:
        wider = circle | (pattern @ (columns & is_short) > 0)
        is_last = np.array_equal(wider, circle)
        if count >= 2 * tried or is_last:
            rows, tried = missed | (pattern @ columns > 0), count
            if (found := _solved_again(program, point, rows, columns, deadline)) is not None:
                return found
        if is_last:
            break
        circle = wider
    return None


def _solved_again(
    program: Program, point: Floats, rows: Flags, columns: Flags, deadline: Deadline
) -> Floats | None:
    point = np.where(columns, 0.0, point)
    own, taken = program.part(rows, columns), (program.matrix @ point)[rows]
    own, solver = own.with_sides(own.row_lower - taken, own.row_upper - taken), LinearSolver(deadline)
    with suppress(SolverError), closing(solver):
        if optimum := solver.solve(own, find_rays=False).optimum:
            point[columns] = optimum.primal
            return point
    return None


def _bounded(program: Program, point: Floats, dual: Floats) -> Optimum | None:
    """Where a reduced cost points at no bound, the duals that push it there shrink until it is zero."""
    entries = program.matrix.tocoo()
    for _ in range(DUAL_MENDINGS):
        dual, reduced = multipliers(program, dual, _ANY_GAP)
        wrong = reduced * (np.abs(np.where(reduced > 0, program.lower, program.upper) - point) >= FAR)
        if not wrong.any():
            break
        pushes = np.maximum(-np.sign(wrong)[entries.col] * entries.data * dual[entries.row], 0.0)
        totals, shares = np.bincount(entries.col, pushes, len(point)), np.zeros(len(dual))
        columns = entries.col[pushes > 0]
        np.maximum.at(shares, entries.row[pushes > 0], np.abs(wrong[columns]) / totals[columns])
        dual = dual * np.maximum(1.0 - shares, 0.0)
    found = checked(program, point, dual, _ANY_GAP)
    return found if found and np.isfinite(found.gap) else None
