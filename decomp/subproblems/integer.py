"""Blocks whose operation has integer variables: true costs, and cuts that see the integrality."""

from dataclasses import replace
from enum import Enum, auto

import numpy as np

from decomp.base.errors import SolverError
from decomp.base.tolerances import RAY, relative_gap
from decomp.base.tuning import REMEMBERED_PLANS, STRENGTHENING_NODES
from decomp.lp.arrays import Floats, sparse
from decomp.lp.highs import Outcome
from decomp.lp.infeasibility import rescaling_advice
from decomp.lp.integer import IntegerSolver
from decomp.lp.linear import solve_lp
from decomp.lp.program import Program
from decomp.subproblems.cuts import Cut, SubproblemResult
from decomp.subproblems.solution import Solution
from decomp.subproblems.subproblem import Subproblem

_NO_INTEGER_OPERATION = "its integer variables have no feasible values"


class Wanted(Enum):
    FIRST_PLAN = auto()
    """A dive's solution will do, whatever its gap."""
    COST = auto()
    CUTS = auto()
    """Strengthened ones too."""


def solve_mip(
    block: Subproblem, first_stage: Program, plan: Floats, gap: float, wanted: Wanted
) -> SubproblemResult:
    """Solve a block with its integrality. A plan that comes back is not solved again."""
    relaxed = block.evaluate(plan)
    if relaxed.cost == np.inf or not block.recourse.program.integer.any():
        return relaxed
    asked, known = plan[block.singletons.links].tobytes(), block.mip_solves
    reached, result, solution = known.pop(asked, (None, relaxed, None))
    is_first = wanted is Wanted.FIRST_PLAN
    if reached is None or (reached > 1.5 * gap and not is_first):
        result, solution = _solve(block, first_stage, plan, relaxed, gap, solution, is_first)
        left = relative_gap(block.weight * solution.bound, result.cost) if solution and is_first else 0.0
        reached, is_above = max(gap, left), result.cost - relaxed.cost > gap * abs(relaxed.cost)
        if wanted is Wanted.CUTS and np.isfinite(relaxed.cost) and is_above:
            result.cuts.extend(_strengthened(block, first_stage, relaxed.cuts[0], gap))
    known[asked] = reached, result, solution
    if len(known) > REMEMBERED_PLANS:
        del known[next(iter(known))]
    block.solution = solution
    return result


def _solve(
    block: Subproblem,
    first_stage: Program,
    plan: Floats,
    relaxed: SubproblemResult,
    gap: float,
    start: Solution | None,
    dive_will_do: bool,
) -> tuple[SubproblemResult, Solution | None]:
    links = block.singletons.links
    width = (first_stage.upper - first_stage.lower)[links]
    binary = (width == 1) & first_stage.integer[links] & (plan[links] == np.round(plan[links]))
    exact = bool(np.all((width == 0) | binary))
    result, solution = branch(block, plan, gap, start, dive_will_do)
    if solution is None:
        no_good = [_no_good(block, first_stage, plan)] if exact else []
        return SubproblemResult(np.inf, relaxed.cuts + no_good), None
    bound = block.weight * solution.bound
    lifted = [_integer_l_shaped(block, first_stage, plan, cut, bound) for cut in relaxed.cuts[:1] if exact]
    return replace(result, cuts=relaxed.cuts + lifted), solution


def branch(
    block: Subproblem, plan: Floats, gap: float, start: Solution | None = None, dive_will_do: bool = False
) -> tuple[SubproblemResult, Solution | None]:
    """The best integer operation, or None if there is none. Its prices are those with the integers fixed."""
    bounds = block.singletons.bounds(plan)
    program = _whole_bounds(block, plan, block.singletons.program(bounds))
    if np.any(program.lower > program.upper):
        return SubproblemResult(np.inf), None
    program = replace(program, offset=block.constant(plan))
    solver = IntegerSolver(program, block.deadline, gap)
    solved = None if start else solver.dive(block.basis())
    if solved is None or not (dive_will_do or solved.outcome is Outcome.OPTIMAL):
        solved = solver.solve(start.primal if start else None)
    if solved.outcome is Outcome.INFEASIBLE:
        return SubproblemResult(np.inf), None
    if solved.optimum is None:
        raise SolverError(f"HiGHS found no integer operation that passes its check. {rescaling_advice('')}")
    if solved.ray:
        return block.unbounded(solved.optimum.primal, solved.ray)
    found = solved.optimum
    solution = Solution(found.primal, block.singletons.expand(found.dual, found.reduced, bounds)[0])
    if found.primal[len(block.recourse.columns) :].any():
        solution = with_integers(block, plan, found.primal[program.integer]) or solution
    cost = float(program.cost @ solution.primal) + program.offset
    return SubproblemResult(block.weight * cost), replace(solution, bound=solved.bound)


def with_integers(block: Subproblem, plan: Floats, integers: Floats) -> Solution | None:
    """The best operation without slack, and its prices, once the integer variables have these values."""
    for widening in (0.0, 4 * RAY):
        bounds = block.singletons.bounds(plan, slack=False, widening=widening)
        program = block.singletons.program(bounds)
        values = np.zeros(len(program.cost))
        values[program.integer] = integers
        solved = solve_lp(program.fixed(program.integer, values), block.deadline)
        if found := solved.optimum:
            dual = block.singletons.expand(found.dual, found.reduced, bounds)[0]
            solution = Solution(found.primal, None if solved.ray else dual, is_unbounded=bool(solved.ray))
            if block.passes(plan, solution):
                return solution
    return None


def _whole_bounds(block: Subproblem, plan: Floats, program: Program) -> Program:
    """A singleton row gives an integer a fractional bound, which may miss a whole one by round-off."""
    wider = block.singletons.bounds(plan, widening=4 * RAY)
    lower = np.ceil(wider.lower - 4 * RAY * np.abs(wider.lower))
    upper = np.floor(wider.upper + 4 * RAY * np.abs(wider.upper))
    own, whole = block.recourse.program, program.integer
    lower = np.where(whole, np.maximum(lower, own.lower), program.lower)
    return replace(program, lower=lower, upper=np.where(whole, np.minimum(upper, own.upper), program.upper))


def _distance(block: Subproblem, first_stage: Program, plan: Floats) -> tuple[float, Floats]:
    """How many of the block's binary links differ from the plan, as a constant and slopes."""
    links = block.singletons.links
    free = first_stage.upper[links] > first_stage.lower[links]
    slopes = np.where(plan[links] > first_stage.lower[links], -1.0, 1.0) * free
    return -float(slopes @ plan[links]), slopes


def _no_good(block: Subproblem, first_stage: Program, plan: Floats) -> Cut:
    constant, slopes = _distance(block, first_stage, plan)
    return replace(block.cut(1.0 - constant, -slopes), feasibility=True, reason=_NO_INTEGER_OPERATION)


def _integer_l_shaped(block: Subproblem, first_stage: Program, plan: Floats, cut: Cut, bound: float) -> Cut:
    """Lift the relaxation's cut to the integer bound at this plan, and at no other."""
    lift = max(bound - cut.at(plan), 0.0)
    constant, slopes = _distance(block, first_stage, plan)
    return block.cut(cut.constant + lift * (1.0 - constant), _dense(block, cut) - lift * slopes)


def _strengthened(block: Subproblem, first_stage: Program, cut: Cut, gap: float) -> list[Cut]:
    """Keep the cut's slopes, and raise it until it touches the integer problem at some plan."""
    recourse, links = block.recourse, block.singletons.links
    if np.array_equal(first_stage.lower[links], first_stage.upper[links]):
        return []
    price = recourse.plan_cost[links] - _dense(block, cut) / block.weight
    program = recourse.with_plan(first_stage, links, price)
    try:
        solved = IntegerSolver(program, block.deadline, gap, mip_max_nodes=STRENGTHENING_NODES).solve()
    except SolverError:
        return []
    if solved.outcome is Outcome.INFEASIBLE:
        return [Cut(block.index, 1.0, links[:0], np.zeros(0), True, _NO_INTEGER_OPERATION)]
    constant = solved.bound * block.weight
    return [replace(cut, constant=constant)] if constant > cut.constant else []


def lagrangian(block: Subproblem, first_stage: Program, gap: float) -> tuple[Cut, Floats] | None:
    """The only block chooses its own plan, at the first stage's costs and within its rows.

    With those costs as its slopes the cut leaves no gap, and that plan is the best.
    """
    recourse, columns, costs = block.recourse, np.arange(len(first_stage.cost)), first_stage.cost
    program = recourse.with_plan(first_stage, columns, recourse.plan_cost + costs / block.weight)
    own = len(recourse.program.cost)
    rows = sparse.hstack(
        [sparse.csr_array((len(first_stage.row_lower), own)), first_stage.matrix], format="csr"
    )
    program = program.with_rows(rows, first_stage.row_lower, first_stage.row_upper)
    program = replace(program, offset=program.offset + first_stage.offset / block.weight)
    try:
        solved = IntegerSolver(program, block.deadline, gap).solve()
    except SolverError:
        return None
    if solved.optimum is None or not np.isfinite(solved.bound):
        return None
    plan, used = solved.optimum.primal[own:], np.flatnonzero(costs)
    cut = Cut(block.index, block.weight * solved.bound - first_stage.offset, used, -costs[used])
    relaxed = block.evaluate(plan)
    if found := with_integers(block, plan, solved.optimum.primal[:own][recourse.program.integer]):
        cost = block.weight * (float(recourse.program.cost @ found.primal) + block.constant(plan))
        known = (
            SubproblemResult(cost, relaxed.cuts),
            replace(found, bound=min(cut.at(plan), cost) / block.weight),
        )
        block.mip_solves[plan[block.singletons.links].tobytes()] = 0.0, *known
    return cut, plan


def _dense(block: Subproblem, cut: Cut) -> Floats:
    slopes = np.zeros(len(block.singletons.links))
    slopes[np.searchsorted(block.singletons.links, cut.columns)] = cut.coefficients
    return slopes
