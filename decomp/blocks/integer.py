"""Blocks whose operation has integer variables: true costs, and cuts that see the integrality."""

from dataclasses import replace

import numpy as np

from decomp.arrays import Floats
from decomp.blocks.subproblem import Solution, Subproblem
from decomp.cuts import Answer, Cut
from decomp.errors import SolverError
from decomp.highs import Outcome, Solver
from decomp.program import Program

_NO_INTEGER_OPERATION = "its integer variables have no feasible values"
_STRENGTHENING_NODES = 200
_REMEMBERED_PLANS = 4


def operate(block: Subproblem, first_stage: Program, plan: Floats, gap: float, strengthen: bool) -> Answer:
    """Solve a block with its integrality. A plan that comes back is not solved again."""
    relaxed = block.evaluate(plan)
    if relaxed.cost == np.inf or not block.recourse.program.integer.any():
        return relaxed
    asked, known = plan[block.folding.links].tobytes(), block.operated
    reached, answer, solution = known.pop(asked, (np.inf, relaxed, None))
    if reached > 1.5 * gap:
        reached, (answer, solution) = gap, _solve(block, first_stage, plan, relaxed, gap, solution)
        if strengthen and np.isfinite(relaxed.cost) and answer.cost - relaxed.cost > gap * abs(relaxed.cost):
            answer.cuts.extend(_strengthened(block, first_stage, relaxed.cuts[0], gap))
    known[asked] = reached, answer, solution
    if len(known) > _REMEMBERED_PLANS:
        del known[next(iter(known))]
    block.solution = solution
    return answer


def _solve(
    block: Subproblem, first_stage: Program, plan: Floats, relaxed: Answer, gap: float, start: Solution | None
) -> tuple[Answer, Solution | None]:
    recourse, links = block.recourse, block.folding.links
    program = block.scaled(block.folding.bounds(plan))
    constant = recourse.program.offset + float(recourse.plan_cost @ plan)
    solver = Solver(replace(program, offset=constant / block.scale), block.clock, mip_rel_gap=gap)
    if start is not None:
        solver.suggest(start.primal)
    outcome = solver.solve()
    width = (first_stage.upper - first_stage.lower)[links]
    binary = (width == 1) & first_stage.integer[links] & (plan[links] == np.round(plan[links]))
    exact = bool(np.all((width == 0) | binary))
    if outcome is Outcome.UNBOUNDED:
        return Answer(-np.inf), None
    if outcome is Outcome.INFEASIBLE:
        return Answer(np.inf, relaxed.cuts + ([_no_good(block, first_stage, plan)] if exact else [])), None
    bound, primal = solver.bound * block.weight * block.scale, program.snap(solver.primal)
    solver.close()
    solution = with_integers(block, plan, primal[program.integer]) or Solution(primal, None)
    cost = block.weight * (float(recourse.program.cost @ solution.primal) + constant)
    lifted = [_integer_l_shaped(block, first_stage, plan, cut, bound) for cut in relaxed.cuts[:1] if exact]
    return Answer(cost, relaxed.cuts + lifted), solution


def with_integers(block: Subproblem, plan: Floats, integers: Floats) -> Solution | None:
    """The best operation without slack, and its prices, once the integer variables have these values."""
    bounds = block.folding.bounds(plan, slack=False)
    program = block.scaled(bounds)
    values = np.zeros(len(program.cost))
    values[program.integer] = integers
    outside = np.maximum(bounds.lower - values, values - bounds.upper)[program.integer] > 1e-6
    if outside.any() or block.folding.contradiction(bounds) is not None:
        return None
    solver = Solver(program.fixed(program.integer, values), block.clock)
    solution = None
    if solver.solve() is Outcome.OPTIMAL:
        dual, _ = block.folding.expand(solver.dual * block.scale, block.recourse.program.cost, bounds)
        solution = Solution(solver.primal, dual)
    solver.close()
    return solution


def _distance(block: Subproblem, first_stage: Program, plan: Floats) -> tuple[float, Floats]:
    """How many of the block's binary links differ from the plan, as a constant and slopes."""
    links = block.folding.links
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
    recourse, links = block.recourse, block.folding.links
    if np.array_equal(first_stage.lower[links], first_stage.upper[links]):
        return []
    price = recourse.plan_cost[links] - _dense(block, cut) / block.weight
    program = recourse.program.with_columns(
        price,
        first_stage.lower[links],
        first_stage.upper[links],
        recourse.technology[:, links],
        first_stage.integer[links],
    )
    program = replace(program, cost=program.cost / block.scale, offset=program.offset / block.scale)
    solver = Solver(program, block.clock, mip_rel_gap=gap, mip_max_nodes=_STRENGTHENING_NODES)
    try:
        outcome = solver.solve()
    except SolverError:
        return []
    constant = solver.bound * block.scale * block.weight
    solver.close()
    if outcome is Outcome.INFEASIBLE:
        return [Cut(block.index, 1.0, links[:0], np.zeros(0), True, _NO_INTEGER_OPERATION)]
    return (
        [replace(cut, constant=constant)]
        if outcome is not Outcome.UNBOUNDED and constant > cut.constant
        else []
    )


def _dense(block: Subproblem, cut: Cut) -> Floats:
    slopes = np.zeros(len(block.folding.links))
    slopes[np.searchsorted(block.folding.links, cut.columns)] = cut.slopes
    return slopes
