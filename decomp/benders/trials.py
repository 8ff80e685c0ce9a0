"""Which plan each iteration tries: the stabiliser's, except at the start, near a limit and to mend seams."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from decomp.arrays import Floats
from decomp.benders.bounding import Bounding
from decomp.benders.evaluation import Evaluation
from decomp.benders.master import Proposal
from decomp.benders.search import Search
from decomp.benders.state import Phase, Trial, is_far
from decomp.errors import InputError
from decomp.methods import Stabiliser

_MENDS = 4


class Trials:
    def __init__(self, bounding: Bounding, stabiliser: Stabiliser, start: Callable[[], list[Floats]]) -> None:
        self._start = start
        self._bounding = bounding
        self._stabiliser = stabiliser
        self._master, self._blocks, self._state = bounding.master, bounding.blocks, bounding.state
        self._last = Trial(np.full(1, np.nan))
        self._loose = self._infeasible = False
        self._hint: Floats | None = None
        self._promise: tuple[float, float] | None = None
        self.phase = self._state.phase
        """The phase in which the last trial was chosen."""

    def first(self) -> Trial:
        self._loose, (plan, *relaxed) = self._state.seam_price == 0, self._start() or [self._first_plan()]
        self._hint = relaxed[0] if relaxed else None
        return Trial(plan, self._bounding.stopping.max_iterations == 1)

    def choose(self, proposal: Proposal) -> Trial:
        with self._bounding.stopping.clock.timing("master"):
            return self._choose(proposal)

    def _choose(self, proposal: Proposal) -> Trial:
        state, bounding = self._state, self._bounding
        self.phase, self._loose = state.phase, state.seam_price == 0
        self._promise = None
        if state.mended is not None:
            return replace(state.mended, plan=self._nearest(state.mended.plan))
        if state.phase is Phase.OPERATION:
            return Trial(self._whole_shares(self._rounded(proposal.plan)), exact=True)
        if state.phase is not bounding.phases[-1] and bounding.stopping.is_near(state):
            return Trial(self._whole_shares(bounding.solve(bounding.phases[-1]).plan), exact=True)
        if state.hint is not None and state.phase is Phase.RELAXED and self._is_promising(state.hint):
            return Trial(state.hint)
        if state.stalls and self._infeasible and state.centre and not proposal.integer.any():
            # The master cannot tell the last plan from a feasible one, so only the centre leads back.
            return Trial((state.centre.plan + self._last.plan) / 2)
        if state.stalls or proposal.integer.all():
            return Trial(proposal.plan)
        return Trial(self._stabilised(proposal))

    def tried(self, trial: Trial, found: Evaluation) -> None:
        """The first shares come from the pieces themselves, as do those that integer operation can meet."""
        state, answers = self._state, found.answers.values()
        self._last, state.mended, state.delivered = trial, None, None
        state.hint, self._hint = self._hint, None
        self._infeasible = any(answer.infeasible for answer in answers)
        if self._promise is not None:
            best, saving = self._promise
            # A plan that pays for missing its seams, and still costs less, was a good step.
            if self._infeasible and not found.cost < best:
                state.delivered = -np.inf
            elif found.is_complete:
                state.delivered = (best - found.cost) / saving if saving > 0 else 0.0
        missed = np.isfinite(found.cost) and not all(answer.joined for answer in answers)
        if missed and (self._loose or (trial.exact and found.exact and trial.mends < _MENDS)):
            state.mended = Trial(self._blocks.shares_taken(trial.plan), trial.exact, trial.mends + 1)

    def repeats(self, plan: Floats) -> bool:
        return np.array_equal(plan, self._last.plan)

    def _is_promising(self, hint: Floats) -> bool:
        """Whether the sample that gave the hint has proved like the rest of the blocks."""
        centre = self._state.centre
        return bool(centre and not is_far(self._state.lower_bound, centre.cost) and self._master.allows(hint))

    def _stabilised(self, proposal: Proposal) -> Floats:
        search = Search(self._master, proposal, self._state)
        plan = np.asarray(self._stabiliser.next_plan(search), float)
        if plan.shape != proposal.plan.shape or not np.isfinite(plan).all():
            raise InputError(
                f"The stabiliser must return {len(proposal.plan)} finite numbers, like `proposal`."
            )
        plan = np.clip(
            np.where(proposal.integer, proposal.plan, plan),
            self._blocks.first_stage.lower,
            self._blocks.first_stage.upper,
        )
        if not self._master.allows(plan):
            plan = search.nearest_point(np.inf, plan)
        if np.isfinite(search.best_cost):
            self._promise = search.best_cost, search.best_cost - self._master.estimate(plan)
        return plan

    def _first_plan(self) -> Floats:
        """Near the middle of the bounds, and integer so that even an early stop has a plan to write."""
        first, start = self._blocks.first_stage, self._blocks.seams.start
        with np.errstate(invalid="ignore"):
            middle = first.lower + 0.51 * (first.upper - first.lower)
        middle = np.where(np.isfinite(start), start, np.where(np.isfinite(middle), middle, 0.0))
        return self._nearest(np.where(self._blocks.integer_investments, np.round(middle), middle))

    def _rounded(self, plan: Floats) -> Floats:
        """Integer operation may have no use for part of a unit. When stuck, round, then round up."""
        first, stalls = self._blocks.first_stage, self._state.stalls
        partial = ~self._blocks.seams.shares & (plan > first.lower) & np.isfinite(first.upper - first.lower)
        if not (stalls and partial.any()):
            return plan
        up = (plan - first.lower >= first.upper - plan) | (stalls > 1)
        return self._nearest(np.where(partial, np.where(up, first.upper, first.lower), plan))

    def _whole_shares(self, plan: Floats) -> Floats:
        """Round the shares of integer variables that the master has left fractional."""
        whole = np.where(self._blocks.first_stage.integer, np.round(plan), plan)
        return plan if np.array_equal(whole, plan) else self._nearest(whole)

    def _nearest(self, target: Floats) -> Floats:
        """Investments move last, since they concern every block."""
        first = self._blocks.first_stage
        width = first.upper - first.lower
        weights = np.where(self._blocks.seams.shares, 1.0, 100.0) / np.where(
            (width > 0) & (width < np.inf), width, 1.0
        )
        target = np.clip(target, first.lower, first.upper)
        if self._master.allows(target) and self._blocks.is_integral(target):
            return target
        plan = self._master.nearest_point(target, weights, self._blocks.integer_investments)
        if plan is None:
            raise self._bounding.infeasible()
        return plan
