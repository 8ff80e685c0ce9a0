"""Plans that the cuts give at most a certain cost: an inner one, the nearest, and the most extreme."""

from dataclasses import replace
from typing import Any

import numpy as np

from decomp.algorithms.benders.master import Master, MasterSolution, advising, with_integers
from decomp.base.errors import SolverError
from decomp.base.tolerances import EDGE, NEGLIGIBLE
from decomp.lp.arrays import Flags, Floats, power_of_two, sparse
from decomp.lp.highs import INTERIOR_POINT, Outcome, Solver
from decomp.lp.integer import solve_program
from decomp.lp.program import Program
from decomp.lp.scaling import Scaling


def interior_point(master: Master, level: float, solution: MasterSolution) -> Floats | None:
    """A plan well inside the level set, with the solution's integers."""
    inside = _inside(master, _level_set(master, level).fixed(np.flatnonzero(solution.integer), solution.plan))
    return None if inside is None else master.snapped(inside, solution.integer)


def nearest_point(
    master: Master, target: Floats, weights: Floats, integer: Flags, level: float = np.inf
) -> Floats | None:
    """In weighted L1 distance."""
    count, units = len(target), master.scaling.plan
    identity, weights = sparse.eye_array(count, format="csr"), weights * units
    weights = np.tile(weights / power_of_two(weights.mean() if count else 1.0), 2)
    program = _level_set(master, level).with_columns(weights, np.zeros(2 * count), np.full(2 * count, np.inf))
    distance = [identity, sparse.csr_array((count, len(master.program.cost) - count)), -identity, identity]
    program = program.with_rows(sparse.hstack(distance, format="csr"), *[target / units] * 2)
    try:
        solved = solve_program(with_integers(program, integer), master.deadline, 0.1, **master.mip_options)
    except SolverError:
        return None
    return master.snapped(solved.optimum.primal, integer) if solved.optimum else None


def core_point(master: Master, near: Floats) -> Floats:
    """A plan strictly inside the first stage's relaxation, where it has an inside."""
    first, reach = master.near.relaxed(), 1.0 + 2 * np.abs(near).max(initial=0.0)
    lower = np.where(np.isfinite(first.lower), first.lower, near - reach)
    upper = np.where(np.isfinite(first.upper), first.upper, near + reach)
    if not len(first.row_lower):
        return (lower + upper) / 2
    inside = _inside(master, replace(first, cost=np.zeros(len(near)), lower=lower, upper=upper))
    return near if inside is None else first.snap(inside)


def extreme_point(master: Master, direction: Floats, level: float, integer: Flags) -> MasterSolution | Floats:
    """The least of `direction @ plan`, as a solution's bound, or else a ray."""
    cost = np.pad(direction * master.scaling.plan, (0, len(master.program.cost) - len(direction)))
    program = with_integers(replace(_level_set(master, level), cost=cost), integer)
    options: dict[str, Any] = {"scaling": Scaling.of(program), "own_search_first": master.own_search_first}
    options["mip_feasibility_tolerance"] = EDGE
    with advising():
        solved = solve_program(program, master.deadline, NEGLIGIBLE, **options)
    if solved.optimum is None:
        raise SolverError("The cuts exclude the best plan from its own margin. Give a wider one.")
    if solved.ray:
        return master.plan_of(solved.ray.columns)
    return MasterSolution(master.snapped(solved.optimum.primal, integer), integer, solved.bound)


def _level_set(master: Master, level: float) -> Program:
    return master.program.level_set(level / master.scaling.cost)


def _inside(master: Master, program: Program) -> Floats | None:
    """It needs no check, since any plan will do as a trial."""
    try:
        options: dict[str, Any] = {"run_crossover": "off", "presolve": "off"} | INTERIOR_POINT
        solver = Solver(program.without_far_bounds(), master.deadline, **options)
    except SolverError:
        return None
    inside = solver.primal if solver.run() is Outcome.OPTIMAL else None
    solver.close()
    return inside
