"""After the loop: the incumbent's operation, with each scenario at its own least cost."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from decomp.algorithms.benders.decomposition import Decomposition
from decomp.algorithms.benders.loop import Benders
from decomp.algorithms.benders.state import INTERIOR, TrialPoint
from decomp.algorithms.interface import EvaluatedPlan
from decomp.algorithms.reoperation import Part, Reoperation, parts
from decomp.base.errors import SolverError, Stopped
from decomp.base.status import Termination
from decomp.base.tolerances import cost_tolerance, noise
from decomp.base.tuning import SMALL_ROWS, UNLIKELY, UNLIKELY_IF_SMALL
from decomp.lp.arrays import Floats
from decomp.subproblems.linking.fixing_rows import add_fixing_rows


def recover_incumbent(benders: Benders) -> bool:
    """Find again the operation of a checkpoint's incumbent. Returns whether it costs what was stored."""
    upper = benders.parts.state.upper
    assert upper.incumbent
    cost = _recovered_cost(benders.parts, upper.incumbent.plan, upper.integers)
    if abs(cost - upper.bound) <= cost_tolerance(upper.bound, upper.objective_scale):
        return True
    state = benders.parts.state
    if state.loop.history[-1].phase == INTERIOR and state.lower.bound <= cost < upper.bound:
        # The simplex method operates a plan more cheaply than the interior point did.
        benders.upper.replace(EvaluatedPlan(upper.incumbent.plan, cost), upper.integers)
        return True
    benders.discard_bounds(EvaluatedPlan(upper.incumbent.plan, cost) if np.isfinite(cost) else None)
    return False


def operate_each_scenario(benders: Benders) -> Termination | None:
    """The gap says little of a scenario that weighs little. Returns what cut this short, if anything did."""
    whole, upper = benders.parts, benders.parts.state.upper
    assert upper.incumbent
    try:
        is_proven = whole.subproblems.scenario_count == 1 and whole.stopping.gap_is_met(whole.state)
        if benders.upper.incumbent_gap > whole.stopping.gap and not is_proven:
            trial = TrialPoint(upper.incumbent.plan, exact=True)
            benders.consider(trial.plan, benders.evaluator.evaluate(trial, cutoff=np.inf))
        plan, integers = upper.incumbent.plan, list(upper.integers)
        for part in _unlikely(whole):
            with suppress(SolverError):
                plan = _operated(whole, part, plan, integers)
    except Stopped as stop:
        return stop.termination
    except SolverError:
        return None
    if plan is not upper.incumbent.plan:
        cost = _recovered_cost(whole, plan, integers)
        if cost <= upper.bound + noise(cost, upper.objective_scale):
            benders.upper.replace(EvaluatedPlan(plan, cost), integers)
        else:
            whole.subproblems.recover_incumbent(upper.incumbent.plan, upper.integers)
    return None


def _unlikely(whole: Decomposition) -> Iterator[Part]:
    pool = whole.subproblems
    chances = pool.chances * whole.groups.scenario_risk.risk.mean_weight
    for part in parts(pool.subperiods, pool.linking) if pool.linking.count else ():
        limit = UNLIKELY_IF_SMALL if pool.rows[part.subperiods].sum() <= SMALL_ROWS else UNLIKELY
        if len(part.variables) and chances[part.subperiods].max() < limit:
            yield part


def _operated(whole: Decomposition, part: Part, plan: Floats, integers: list[Floats]) -> Floats:
    """The plan with the part's best linking values. Its integer values take their places in the list."""
    pool, fixing_rows, recourses, primals = whole.subproblems, whole.subproblems.linking.fixing_rows(), [], []
    for number in part.subperiods:
        recourse = pool.compiled.recourse(pool.compiled.block_data(pool.subperiods[number]))
        recourses.append(add_fixing_rows(recourse, fixing_rows[number], len(plan)))
        primals.append(np.zeros(len(recourse.columns)))
        primals[-1][recourse.program.integer] = integers[number]
    own = Reoperation(pool.first_stage, plan, part.variables, recourses, pool.weights[part.subperiods])
    if (found := own.solve(pool.deadline, whole.stopping.gap, own.point(primals))) is None:
        return plan
    for number, recourse, solution in zip(part.subperiods, recourses, found[1], strict=True):
        integers[number] = solution.primal[recourse.program.integer]
    return found[0]


def _recovered_cost(whole: Decomposition, plan: Floats, integers: list[Floats]) -> float:
    costs = whole.subproblems.recover_incumbent(plan, integers)
    return whole.master.cost(plan, whole.groups.sums(costs)) if np.all(costs < np.inf) else np.inf
