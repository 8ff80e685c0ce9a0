"""Which plan each iteration tries: the stabiliser's, except at the start, near a limit and for a repair."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from decomp.algorithms.benders.decomposition import Decomposition
from decomp.algorithms.benders.evaluation import Evaluation
from decomp.algorithms.benders.forward_pass import forward_pass
from decomp.algorithms.benders.level_sets import nearest_point
from decomp.algorithms.benders.lower_bound import LowerBound
from decomp.algorithms.benders.master import Master, MasterSolution
from decomp.algorithms.benders.search import Search
from decomp.algorithms.benders.spare_ranks import further_plans
from decomp.algorithms.benders.stabilisation import Stabiliser, needs_proposal
from decomp.algorithms.benders.state import Phase, TrialPoint, gap_is_wide
from decomp.base.errors import InputError
from decomp.base.timers import timing
from decomp.base.tolerances import FAR
from decomp.base.tuning import MAX_REPAIRS, PLAIN_EVERY, STRIDE
from decomp.lp.arrays import Floats


class TrialPointRule:
    def __init__(
        self,
        parts: Decomposition,
        lower: LowerBound,
        stabiliser: Stabiliser,
        start: Callable[[], list[Floats]],
    ) -> None:
        self._master, self._subproblems, self._stopping = parts.master, parts.subproblems, parts.stopping
        self._state, self._own = parts.state, parts.state.trials
        self._lower, self._stabiliser, self._start = lower, stabiliser, start
        self._last = TrialPoint(np.full(1, np.nan))
        self._widths = parts.master.near.upper - parts.master.near.lower
        self._is_unbounded = np.isinf(self._widths)
        self._loose = self._infeasible = False
        self._relaxed_start: Floats | None = None
        self._predicted_reduction: tuple[float, float] | None = None
        """The centre's cost, and how much less the cuts give the stabilised plan."""
        self._unanswered: dict[bytes, tuple[float, float]] = {}
        """The same for plans whose cost is still to come."""
        self.phase = parts.state.lower.phase
        """The phase in which the last trial was chosen."""

    def first(self) -> TrialPoint:
        self._loose = self._state.lower.slack_penalty == 0
        plan, *relaxed = self._start() or [self._first_plan()]
        self._relaxed_start = relaxed[0] if relaxed else None
        return TrialPoint(plan, self._stopping.max_iterations == 1)

    @timing("master")
    def near(self, plan: Floats) -> TrialPoint:
        """A plan from elsewhere, which may miss the first stage's rows."""
        centre = self._state.upper.stability_centre
        if len(self._lower.phases) > 1 and self._stopping.limit_is_near(self._state):
            # More of an investment seldom makes a plan infeasible.
            plan = np.where(self._subproblems.integer_investments, np.ceil(plan), plan)
            return TrialPoint(self._round_linking(self._nearest(plan)), exact=True)
        return TrialPoint(plan if centre and plan is centre.plan else self._nearest(plan))

    def by_forward_pass(self) -> TrialPoint | None:
        """While the linking variables alone keep the run from a plan, and ever more seldom."""
        state, pool, history = self._state, self._subproblems, self._state.loop.history
        start = self._own.repaired_trial or state.upper.stability_centre
        if state.upper.incumbent or start is None or not pool.linking.count or len(self._lower.phases) > 1:
            return None
        # Neighbours alone cannot repair a short-term row that spans three subperiods.
        spans_three = pool.linking.short_term[pool.first_stage.matrix.indices].any()
        if len(history).bit_count() > 1 or (len(history) == 1 and not spans_three):
            return None
        if (plan := forward_pass(pool, start.plan)) is None:
            return None
        self._loose, self._predicted_reduction = False, None
        return self.near(plan)

    @timing("master")
    def choose(self, solution: MasterSolution) -> TrialPoint:
        state, own, last_phase = self._state, self._own, self._lower.phases[-1]
        self.phase, self._loose = state.lower.phase, state.lower.slack_penalty == 0
        self._predicted_reduction = None
        master, solution = self._within_reach(solution)
        if own.repaired_trial is not None:
            return replace(own.repaired_trial, plan=self._nearest(own.repaired_trial.plan))
        if self.phase is Phase.OPERATION:
            # The master's optimum has its storage levels at extremes, unlike the last phase's best plan.
            plan = own.warm_start_plan if self._subproblems.linking.count else None
            return TrialPoint(
                self._round_linking(self._rounded(solution.plan) if plan is None else plan), exact=True
            )
        if self.phase is not last_phase and self._stopping.limit_is_near(state):
            _, last = self._within_reach(self._lower.solve(last_phase))
            return TrialPoint(self._round_linking(last.plan), exact=True)
        if own.warm_start_plan is not None and self._is_promising(own.warm_start_plan):
            return TrialPoint(own.warm_start_plan)
        stalls, centre = state.loop.stalls, state.upper.stability_centre
        if stalls and self._infeasible and centre and not solution.integer.any():
            # The master cannot tell the last plan from a feasible one, so only the centre leads back.
            return TrialPoint((centre.plan + self._last.plan) / 2)
        if stalls or solution.integer.all() or (state.loop.stagnant + 1) % PLAIN_EVERY == 0:
            return TrialPoint(solution.plan)
        plan, copies = self._stabilised(master, solution), len(self._subproblems.deal.copies)
        others = further_plans(plan, solution.plan, centre.plan, copies) if copies and centre else ()
        return TrialPoint(plan, others=others)

    def tried(self, trial: TrialPoint, found: Evaluation) -> None:
        """The first linking values come from the subperiods, as do those that integer operation can meet."""
        own, self._last = self._own, trial
        own.repaired_trial = own.reduction_ratio = None
        own.warm_start_plan, self._relaxed_start = self._relaxed_start, None
        self._infeasible = found.is_infeasible
        for plan, late in found.late:
            own.reduction_ratio = _ratio(self._unanswered.pop(plan.tobytes(), None), late)
        if (ratio := _ratio(self._predicted_reduction, found)) is not None:
            own.reduction_ratio = ratio
        elif self._predicted_reduction and self._subproblems.posted.open_plans:
            self._unanswered[trial.plan.tobytes()] = self._predicted_reduction
        violated = np.isfinite(found.cost) and not found.linking_satisfied
        if violated and (self._loose or (trial.exact and found.exact and trial.repair_count < MAX_REPAIRS)):
            plan = self._subproblems.linking_values(trial.plan)
            own.repaired_trial = TrialPoint(plan, trial.exact, trial.repair_count + 1)

    def needs_proposal(self) -> bool:
        """Some steps need the cuts alone, for as long as they promise more than the gap."""
        state, overlapped = self._state, self._subproblems.deal.is_master_alone
        if state.lower.phase is not Phase.RELAXED or needs_proposal(self._stabiliser, state, overlapped):
            return True
        best, predicted = self._predicted_reduction or (0.0, np.inf)
        return bool(self._state.loop.stalls) or predicted <= self._stopping.gap * abs(best) / 4

    def repeats(self, plan: Floats) -> bool:
        return np.array_equal(plan, self._last.plan)

    def restart(self, new_phase: bool) -> None:
        if new_phase:
            centre = self._state.upper.stability_centre
            self._own.warm_start_plan = centre.plan if centre else None
        self._own.reduction_ratio = None
        self._state.memory.clear()

    def _within_reach(self, solution: MasterSolution) -> tuple[Master, MasterSolution]:
        """A bound such as 1e12 is tried only once plans on the way to it have proved better and better."""
        state, size = self._state, np.abs(solution.plan).max(initial=0.0)
        if size < FAR / STRIDE or state.loop.stalls > 1:
            return self._master, solution
        reach = self._centre_size() * STRIDE ** (1 + state.loop.stalls)
        while reach < size:
            limit = np.where(self._is_unbounded, reach, np.inf)
            if np.all(np.abs(solution.plan) <= limit):
                break
            master = self._master.within(-limit, limit)
            has_room = np.all(master.program.lower <= master.program.upper)
            if has_room and isinstance(near := master.solve(solution.integer), MasterSolution):
                return master, near
            reach *= STRIDE
        return self._master, solution

    def _is_promising(self, plan: Floats) -> bool:
        """Whether the sample that gave the plan has proved like the rest of the blocks."""
        centre = self._state.upper.stability_centre if self.phase is Phase.RELAXED else None
        return bool(
            centre and not gap_is_wide(self._state.lower.bound, centre.cost) and self._master.allows(plan)
        )

    def _centre_size(self) -> float:
        centre = self._state.upper.stability_centre
        return np.abs(centre.plan).max(initial=1.0) if centre else 1.0

    def _stabilised(self, master: Master, solution: MasterSolution) -> Floats:
        search, first, own = Search(master, solution, self._state), self._master.first_stage, solution.plan
        plan = np.asarray(self._stabiliser.next_plan(search), float)
        if plan.shape != own.shape or not np.isfinite(plan).all():
            raise InputError(f"The stabiliser must return {len(own)} finite numbers, like `proposal`.")
        plan = np.clip(np.where(solution.integer, own, plan), first.lower, first.upper)
        # A level set may have no end, along an investment that is free and unused.
        reach = STRIDE * np.abs(own).max(initial=self._centre_size())
        if np.abs(plan[self._is_unbounded]).max(initial=0.0) > reach:
            return own
        if not self._master.allows(plan):
            plan = search.nearest_point(np.inf, plan)
        if np.isfinite(search.best_cost):
            self._predicted_reduction = search.best_cost, search.best_cost - self._master.estimate(plan)
        return plan

    def _first_plan(self) -> Floats:
        """Near the middle of the bounds, and integer so that even an early stop has a plan to write."""
        first, start = self._master.near, self._subproblems.linking.start
        with np.errstate(invalid="ignore"):
            middle = first.lower + 0.51 * (first.upper - first.lower)
        usable = np.isfinite(start) & ~(self._is_unbounded & (np.abs(start) >= FAR))
        middle = np.where(usable, start, np.where(np.isfinite(middle), middle, 0.0))
        return self._nearest(np.where(self._subproblems.integer_investments, np.round(middle), middle))

    def _rounded(self, plan: Floats) -> Floats:
        """Integer operation may have no use for part of a unit. When stuck, round, then round up."""
        first, stalls = self._master.near, self._state.loop.stalls
        partial = ~self._subproblems.linking.variables & (plan > first.lower) & ~self._is_unbounded
        if not (stalls and partial.any()):
            return plan
        up = (plan - first.lower >= first.upper - plan) | (stalls > 1)
        return self._nearest(np.where(partial, np.where(up, first.upper, first.lower), plan))

    def _round_linking(self, plan: Floats) -> Floats:
        """Round the integer linking variables that the master has left fractional."""
        whole = np.where(self._subproblems.first_stage.integer, np.round(plan), plan)
        return plan if np.array_equal(whole, plan) else self._nearest(whole)

    def _nearest(self, target: Floats) -> Floats:
        """Investments move last, since they concern every block."""
        first, integer = self._master.first_stage, self._subproblems.integer_investments
        widths = np.where((self._widths > 0) & ~self._is_unbounded, self._widths, 1.0)
        weights = np.where(self._subproblems.linking.variables, 1.0, 100.0) / widths
        target = np.clip(target, first.lower, first.upper)
        if self._master.allows(target) and self._subproblems.is_integral(target):
            return target
        plan = nearest_point(self._master, target, weights, integer)
        if plan is None:  # The master itself says why, if there is none.
            return self._lower.solve(Phase.INTEGER if integer.any() else Phase.RELAXED).plan
        return plan


def _ratio(prediction: tuple[float, float] | None, found: Evaluation) -> float | None:
    """Of the actual reduction in cost to the predicted one, if that is known."""
    if prediction is None:
        return None
    best, predicted = prediction
    # A plan that pays for slack, and still costs less, was a good step.
    if found.is_infeasible and not found.cost < best:
        return -np.inf
    if not found.is_complete:
        return None
    return (best - found.cost) / predicted if predicted > 0 else 0.0
