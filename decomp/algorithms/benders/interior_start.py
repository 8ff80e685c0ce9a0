"""The start of Benders for coupled time: an interior point gives the first plans, cuts and prices.

Cutting planes learn thousands of linking variables slowly. Newton's method sees them all at once.
"""

from collections.abc import Callable
from contextlib import closing, suppress
from typing import TYPE_CHECKING

import numpy as np

from decomp.algorithms.benders.barrier import Barrier
from decomp.algorithms.benders.evaluation import Evaluation, costs_of
from decomp.algorithms.benders.state import INTERIOR
from decomp.base.errors import SolverError
from decomp.base.tolerances import NEGLIGIBLE
from decomp.base.tuning import (
    BARRIER_CHECK_EVERY,
    BARRIER_ITERATIONS,
    BARRIER_PATIENCE,
    BARRIER_REACH,
    RELAXED_GAP,
)
from decomp.lp.arrays import Floats
from decomp.subproblems.barrier_forms import effort
from decomp.subproblems.pool import SubproblemPool

if TYPE_CHECKING:
    from decomp.algorithms.benders.loop import Benders


def pays(pool: SubproblemPool, most_work: float, memory_mb: float, say: Callable[[str], None]) -> bool:
    efforts = pool.on_ranks.call_each(effort, pool.deal.by_rank())
    if sum(own.work for own in efforts) > most_work * sum(own.entries for own in efforts):
        return False
    if (needed := max(own.memory_mb for own in efforts)) > memory_mb:
        say(
            f"Note: The interior-point start may be quicker, but needs about {needed:.0f} MB a rank. "
            "Raise benders.memory_mb, or use more ranks."
        )
    return needed <= memory_mb


def interior_start(benders: "Benders") -> Floats | None:
    """Returns the plan to try first. Whatever goes wrong, the bounds stay valid and Benders goes on."""
    state, risk = benders.parts.state, benders.parts.groups.scenario_risk.risk
    plan, last, converged = None, np.full(1, np.nan), False
    with (
        suppress(SolverError),
        np.errstate(all="ignore"),
        closing(Barrier(benders.parts.subproblems, risk)) as barrier,
    ):
        barrier.start()
        with suppress(SolverError):
            converged = _iterate(benders, barrier)
        last = barrier.plan
        if converged and len(benders.lower.phases) == 1 and not risk.tails:
            barrier.keep_prices()
    if state.upper.stability_centre:
        plan = state.upper.stability_centre.plan
    elif np.isfinite(state.lower.bound) and np.isfinite(last).all():
        plan = last
    benders.lower.after_interior_start(converged)
    return plan


def _iterate(benders: "Benders", barrier: Barrier) -> bool:
    state, stopping, is_last = benders.parts.state, benders.parts.stopping, len(benders.lower.phases) == 1
    gap = stopping.gap if is_last else max(stopping.gap, RELAXED_GAP) / 2
    left, best, idle = (stopping.max_iterations or np.inf) - len(state.loop.history) - 1, np.inf, 0
    for number in range(int(min(BARRIER_ITERATIONS, left))):
        if barrier.reach > BARRIER_REACH:  # As along a ray.
            benders.upper.forget()
            break
        barrier.factorise()
        size, spread = abs(barrier.cost), barrier.complementarity
        is_near = spread <= 2.5 * max(gap * size, stopping.absolute_gap)
        is_due = is_near or number % BARRIER_CHECK_EVERY == 0
        try:
            if is_due or state.upper.stability_centre is None:
                _offer_plan(benders, barrier)
            if is_due and spread < size and (results := barrier.cuts()):
                # The duals of an infeasible problem grow without limit, and would spoil the master.
                benders.lower.offer(results, barrier.plan, barrier.cost + size)
            is_met = stopping.gap_is_met(state) if is_last else state.phase_gap <= gap
            if not is_met:
                barrier.step()
        finally:
            benders.record(Evaluation({}, 0, barrier.cost, exact=False), INTERIOR)
        if is_met:
            return True
        # Only the later phases find an integer plan.
        if not is_last and state.upper.stability_centre and stopping.limit_is_near(state):
            break
        best, idle = (spread, 0) if spread < 0.8 * best else (best, idle + 1)
        if idle >= BARRIER_PATIENCE or spread < 1e-3 * max(gap, NEGLIGIBLE) * size:
            break
    return False


def _offer_plan(benders: "Benders", barrier: Barrier) -> None:
    if found := barrier.operation():
        (plan, results), parts = found, benders.parts
        cost = parts.master.cost(plan, parts.groups.sums(costs_of(results)))
        benders.consider(plan, Evaluation(results, 0, cost, exact=not parts.subproblems.integer_operation))
