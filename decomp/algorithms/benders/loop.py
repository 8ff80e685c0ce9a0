"""The Benders loop."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from decomp.algorithms.benders.cut_pool import CutPool
from decomp.algorithms.benders.cut_rules import Cuts
from decomp.algorithms.benders.decomposition import Decomposition
from decomp.algorithms.benders.evaluation import Evaluation, Evaluator
from decomp.algorithms.benders.lower_bound import LowerBound
from decomp.algorithms.benders.master import Master, MasterSolution
from decomp.algorithms.benders.selection import Selection
from decomp.algorithms.benders.stabilisation import Stabiliser
from decomp.algorithms.benders.state import INTERIOR, Phase, State, TrialPoint
from decomp.algorithms.benders.trial_points import TrialPointRule
from decomp.algorithms.benders.upper_bound import UpperBound
from decomp.algorithms.interface import EvaluatedPlan, Iteration
from decomp.base.errors import Stopped
from decomp.base.status import Status, Termination
from decomp.base.timers import timers
from decomp.base.tolerances import RAY
from decomp.base.tuning import INTERIOR_POINT_FROM_ROWS
from decomp.lp.arrays import Floats
from decomp.subproblems.cuts import SubproblemResult


class Benders:
    def __init__(
        self,
        parts: Decomposition,
        methods: tuple[Stabiliser, Selection, Cuts],
        start: Callable[[], list[Floats]],
        observe: Callable[[State], None],
        interior_start: Callable[["Benders"], Floats | None] | None = None,
    ) -> None:
        """`start` may know good first plans, and `observe` sees the state after each iteration."""
        stabiliser, selection, cut_rule = methods
        self.parts, self._state, self._own, self._observe = parts, parts.state, parts.state.loop, observe
        self._interior_start, self.has_interior_start = interior_start, interior_start is not None
        self.cuts, self.upper = CutPool(parts, cut_rule), UpperBound(parts)
        self.lower = LowerBound(parts, self.cuts, self._restart)
        self.trials = TrialPointRule(parts, self.lower, stabiliser, start)
        self.evaluator = Evaluator(parts, selection, cut_rule)
        self._earlier_seconds = self._own.history[-1].seconds if self._own.history else 0.0
        self._spent, self._methods = timers().seconds.copy(), methods
        self.restate: Callable[[Iteration], Iteration] = lambda record: record
        """Gives a record the bounds of the user's problem, where this loop solves another."""

    def anew(self, state: State) -> "Benders":
        """The same methods from another state, for the first stage that the subproblems have now."""
        parts = replace(self.parts, master=Master(self.parts.subproblems, self.parts.groups), state=state)
        other = Benders(parts, self._methods, list, self._observe)
        other._earlier_seconds, other.restate = self._earlier_seconds, self.restate
        return other

    def run(self, trial: TrialPoint | None = None) -> Termination:
        """A time limit, a signal or a proof of infeasibility raises `Stopped` wherever it strikes.

        A trial that is given comes first, even if the gap is met.
        """
        state, own = self._state, self._own
        start, self._interior_start, solution = self._interior_start, None, None
        is_new = all(record.phase == INTERIOR for record in own.history)
        if trial:
            solution = self._iterate(trial)
        elif start and is_new and not self.parts.stopping.termination(state):
            solution = self._after_start(start(self))
        elif own.history:
            solution = self.lower.update()
        while not (termination := self.parts.stopping.termination(state)):
            self.parts.stopping.deadline.check()
            solution = self._iterate(self._next(solution) if solution else self._first())
        return termination

    def _after_start(self, plan: Floats | None) -> MasterSolution | None:
        """The simplex method operates small blocks even if the gap is met, for a vertex without residues."""
        is_met = self.parts.stopping.gap_is_met
        if is_met(self._state) and self.parts.subproblems.rows.max() >= INTERIOR_POINT_FROM_ROWS:
            return None
        try:
            return self._iterate(self._first() if plan is None else self.trials.near(plan), again=True)
        except Stopped as stop:
            if stop.termination.status is Status.TIME_LIMIT and is_met(self._state):
                return None
            raise

    def _next(self, solution: MasterSolution) -> TrialPoint:
        return self.trials.by_forward_pass() or self._by_lagrangian() or self.trials.choose(solution)

    def _by_lagrangian(self) -> TrialPoint | None:
        """Once, after the first integer solve. No other cut closes the gap of continuous investments."""
        pool, phase = self.parts.subproblems, Phase.OPERATION.value
        is_due = [record.phase == phase for record in self._own.history[-2:]] in ([False, True], [True])
        if not is_due or len(pool.subperiods) > 1 or pool.linking.count:
            return None
        if (found := pool.lagrangian(self.parts.stopping.gap / 2)) is None:
            return None
        cut, plan = found
        self.cuts.add_all(plan, [SubproblemResult(cut.at(plan), [cut])])
        return TrialPoint(plan, exact=True)

    def _iterate(self, trial: TrialPoint, again: bool = False) -> MasterSolution | None:
        """`again` says that the trial is the best plan, whose operation is to give way to this one."""
        state, own, before = self._state, self._own, self._bounds()
        found = self.evaluator.evaluate(trial)
        if again:
            self.upper.forget(centre_too=found.linking_satisfied and found.cost < np.inf)
        complete = [*found.late, *[(trial.plan, found)] * found.is_complete]
        penalty = state.lower.slack_penalty  # A plan can change it, and the others' costs are then outdated.
        better = sum(self.consider(*each) for each in complete if state.lower.slack_penalty == penalty)
        for plan, results in found.elsewhere:
            self.cuts.add(plan, results)
        own.stalls = 0 if self._add_cuts(trial.plan, found) or better else own.stalls + 1
        self.trials.tried(trial, found)
        try:
            if again and self.parts.stopping.gap_is_met(state):
                return None
            solution = self.lower.update(self.trials.needs_proposal())
            centre = [state.upper.stability_centre.plan] if state.upper.stability_centre else []
            risen = state.lower.bound > before[0] + state.noise
            self.cuts.prune([trial.plan, solution.plan, *centre], risen)
        finally:
            self.record(found, self.trials.phase.value)
        own.stagnant = 0 if np.any(self._bounds() > before + state.noise) else own.stagnant + 1
        return solution

    def consider(self, plan: Floats, found: Evaluation) -> bool:
        """Whether the plan is the best so far, for the phase."""
        if any(result.cost == -np.inf for result in found.results.values()):
            penalised = self._state.lower.slack_penalty < np.inf
            self.lower.found_unbounded(found.results)
            if penalised:
                return False
        return self.upper.update(plan, found)

    def discard_bounds(self, incumbent: EvaluatedPlan | None) -> None:
        """A checkpoint's incumbent does not cost what it says, so its lower bound goes too."""
        self.upper.replace(incumbent, self._state.upper.integers)
        self.upper.restart()
        self.lower.discard()
        self._own.stalls = 0

    def _restart(self, new_phase: bool) -> None:
        """Costs found under a looser relaxation no longer hold. Its cuts do."""
        self.parts.subproblems.posted.forget()
        self.trials.restart(new_phase)
        self.upper.restart()
        self._own.stalls = self._own.stagnant = 0

    def _bounds(self) -> Floats:
        """Each rises as it improves."""
        return np.array([self._state.lower.bound, -self._state.upper.bound, -self._state.upper.centre_cost])

    def _first(self) -> TrialPoint:
        """The sample's time is no part of an iteration's, from which the next one's is foreseen."""
        trial = self.trials.first()
        self._spent = timers().seconds.copy()
        return trial

    def _add_cuts(self, plan: Floats, found: Evaluation) -> bool:
        """Returns whether they are worth another iteration."""
        (cuts, gain), lower, upper = self.cuts.add(plan, found.results), self._state.lower, self._state.upper
        if lower.phase is Phase.OPERATION and upper.incumbent and not any(cut.feasibility for cut in cuts):
            return gain > 0.01 * (upper.bound - lower.bound)
        useful = any(not cut.feasibility or cut.is_violated(plan, RAY) for cut in cuts)
        return useful and not self.trials.repeats(plan)

    def record(self, found: Evaluation, phase: str) -> None:
        state, before, self._spent = self._state, self._spent, timers().seconds.copy()
        record = Iteration(
            iteration=len(self._own.history) + 1,
            phase=phase,
            lower_bound=state.lower.bound,
            upper_bound=state.upper.bound,
            gap=state.gap,
            trial_cost=found.cost,
            cuts=len(state.pool.cuts),
            solved_blocks=found.solved,
            infeasible_blocks=sum(result.infeasible for result in found.results.values()),
            seconds=self._earlier_seconds + self.parts.stopping.deadline.elapsed,
            master_seconds=self._spent["master"] - before["master"],
            subproblem_seconds=self._spent["subproblems"] - before["subproblems"],
        )
        self._own.history.append(self.restate(record))
        self._observe(state)
