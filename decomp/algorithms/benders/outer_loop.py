"""A criterion met by bisection on a floor under the investment cost (Blanchot's heuristic, 2022).

Each step is a run of Benders on the same cuts and subproblems. Only the first, which has no floor, bounds the
cost of the plans that meet the criterion.
"""

from dataclasses import replace

import numpy as np

from decomp.algorithms.benders.algorithm import LEFT_TO_RESUME, RESUMED, BendersAlgorithm
from decomp.algorithms.benders.bisection import bound_under, cheapest, next_floor, same_plan
from decomp.algorithms.benders.checkpoint import Checkpointer
from decomp.algorithms.benders.finishing import recover_incumbent
from decomp.algorithms.benders.methods import Methods
from decomp.algorithms.benders.narration import Narration
from decomp.algorithms.benders.state import BendersState, LowerBoundState, State, TrialPoint, UpperBoundState
from decomp.algorithms.interface import (
    FREE,
    NO_FLOOR,
    EvaluatedPlan,
    Iteration,
    Log,
    Sink,
    SolveOutcome,
    Step,
)
from decomp.base.errors import Stopped, termination_of
from decomp.base.mpi import Remote
from decomp.base.status import Status, Termination
from decomp.base.tolerances import relative_gap
from decomp.lp.arrays import Floats, sparse
from decomp.model.criterion import Criterion
from decomp.subproblems.rank import Rank


class OuterLoop(BendersAlgorithm):
    def __init__(
        self, criterion: Criterion, ranks: Remote[Rank], methods: Methods, log: Log, checkpoints: Checkpointer
    ) -> None:
        # Each of these would leave a block's figures to how far a search has got, not to the plan.
        if ranks.local.settings.benders.interior_start is True:
            raise criterion.refusal("benders.interior_start")
        super().__init__(ranks, methods, log, checkpoints)
        if self._pool.linking.count:
            raise criterion.refusal("A constraint that links blocks, such as a limit on their sum,")
        if self._pool.integer_operation:
            raise replace(criterion, remedy="Relax the operation").refusal("Integer operation")
        self._criterion, self._words = criterion, Narration(criterion)
        self._own = self.benders.parts.state.outer
        self._stated, self._stated_rows = self._pool.first_stage, self._pool.first_stage_rows
        self._floor: float | None = None
        """Of the step in hand."""
        self._shelved: Floats | None = None
        """The plan whose operation the ranks have put by."""
        self.benders.restate = self._restated

    def solve(self, sink: Sink) -> SolveOutcome:
        self._sink = sink
        self._log.say(self._words.introduction())
        while True:
            termination = termination_of(self._bisect)
            self._pool.communicator.catch_up()
            if termination.status in RESUMED:
                self._keep_unfinished(termination)
            if (best := cheapest(self._own.steps)) is None:
                return self._outcome(self.benders.parts.state, termination)
            if self._is_shelved(best):
                self._pool.unshelve_incumbent()
            else:
                self._pool.lose_operation()
            if self._must_leave_operation(termination):
                left = replace(termination, message=LEFT_TO_RESUME)
                return replace(self._outcome(self.benders.parts.state, left), operated=False)
            if self._still_meets(best):
                self._log.working("Writing results")
                sink.take(self._pool.block_results(sink.as_text))
                return self._outcome(self.benders.parts.state, termination)

    def _bisect(self) -> Termination:
        while (floor := next_floor(self._own.steps, self._criterion.tolerance)) is not None:
            if self._gap_is_met():
                return Termination(Status.OPTIMAL)
            self._check_limits()
            self._log.say(self._words.opening(1 + sum(step.ended for step in self._own.steps), floor))
            self._floor = floor
            self._log.working(f"Iteration {len(self.benders.parts.state.loop.history) + 1}")
            ending = termination_of(self._solve_step)
            self._pool.communicator.catch_up()
            if ending.status is Status.UNBOUNDED:
                return Termination(Status.GAP_REMAINS, self._words.unbounded(floor))
            if ending.status is Status.INFEASIBLE and floor != NO_FLOOR:
                return Termination(Status.NUMERICAL_TROUBLE, "The cuts exclude a plan that is feasible.")
            if ending.status in RESUMED or self.benders.parts.state.upper.incumbent is None:
                return ending
            if ending.status is not Status.OPTIMAL:
                self._log.say(
                    f"Note: This step's best plan is not proven to be its cheapest. {ending.message}"
                )
            self._add(step := self._step(ended=True))
            self._log.say(self._words.verdict(step))
        return Termination(Status.GAP_REMAINS, self._words.conclusion(self._own.steps))

    def _gap_is_met(self) -> bool:
        bound, best = self._bounds(self.benders.parts.state)
        cost, settings = best.cost if best else np.inf, self._settings
        return relative_gap(bound, cost) <= settings.gap or cost - bound <= settings.absolute_gap

    def _check_limits(self) -> None:
        """Benders tests its gap first, so steps of one iteration would never meet a limit."""
        self._pool.deadline.check()
        most = self._settings.max_iterations
        if self._own.steps and most is not None and len(self.benders.parts.state.loop.history) >= most:
            raise Stopped(Termination(Status.ITERATION_LIMIT))

    def _solve_step(self) -> Termination:
        first = None if self._floor == NO_FLOOR else self._begin_step()
        while True:
            ending, first = self.benders.run(first), None
            if ending.status is not Status.OPTIMAL or self._known() or self._pool.has_operation:
                return ending
            if recover_incumbent(self.benders):
                return ending

    def _begin_step(self) -> TrialPoint | None:
        """Returns the first trial. Without one, a best plan within the gap would end the step untried."""
        floor, steps, stated, last = self._floor, self._own.steps, self._stated, self.benders.parts.state
        assert floor is not None
        upper = UpperBoundState(objective_scale=last.upper.objective_scale)
        lower = LowerBoundState(phase=self.benders.lower.phases[-1])
        if floor == FREE:
            self._pool.first_stage = replace(stated, cost=np.zeros_like(stated.cost))
        else:
            unit, known = np.abs(stated.cost).max(), cheapest(steps, floor)
            row = sparse.csr_array(stated.cost[None, :] / unit)
            self._pool.first_stage = stated.with_rows(row, np.array([floor / unit]), np.array([np.inf]))
            self._pool.first_stage_rows = [*self._stated_rows, "the floor under the investment cost"]
            best = EvaluatedPlan(known.plan, known.cost) if known else None
            upper = replace(upper, incumbent=best, stability_centre=best)
            lower = replace(lower, bound=bound_under(steps, floor))
        self._pool.lose_operation()
        self._pool.posted.forget()
        state = State(lower, upper, last.pool, loop=BendersState(last.loop.history), outer=self._own)
        self.benders = self.benders.anew(state)
        plan = self.benders.lower.update().plan
        if floor == FREE:
            most = self.benders.parts.master.near.upper
            plan = self.benders.trials.near(np.where(np.isfinite(most), most, plan)).plan
        is_known = upper.incumbent and same_plan(plan, upper.incumbent.plan)
        return None if is_known else TrialPoint(plan, exact=True)

    def _known(self) -> Step | None:
        """The earlier step whose plan is still the incumbent."""
        best = self.benders.parts.state.upper.incumbent
        return next((step for step in self._own.steps if best and step.plan is best.plan), None)

    def _step(self, ended: bool) -> Step:
        state, floor = self.benders.parts.state, self._floor
        assert state.upper.incumbent and floor is not None
        plan, cost, bound = state.upper.incumbent.plan, state.upper.bound, state.lower.bound
        investment = float(self._stated.cost @ plan)
        cost, bound = (cost + investment, -np.inf) if floor == FREE else (cost, min(bound, cost))
        figures = known.figures if (known := self._known()) else self._figures(plan)
        met = not self._criterion.exceeded(figures)
        return Step(floor, plan, investment, cost, bound, figures, met, len(state.loop.history), ended)

    def _add(self, step: Step) -> None:
        is_new, self._floor = self._known() is None, None
        self._own.steps = (*self._own.steps, step)
        if is_new and cheapest(self._own.steps) is step:
            self._pool.shelve_incumbent()
            self._shelved = step.plan
        self._store(self.benders.parts.state)

    def _keep_unfinished(self, termination: Termination) -> None:
        """The best plan of a step that is cut short says nothing of its floor, but may meet the criterion."""
        has_plan = self._floor is not None and self.benders.parts.state.upper.incumbent and not self._known()
        if has_plan and not self._must_leave_operation(termination):
            step = self._step(ended=False)
            if cheapest([*self._own.steps, step]) is step:
                self._add(step)
        self._floor = None
        if self._bases:
            self._bases.save()

    def _is_shelved(self, step: Step) -> bool:
        return step.plan is self._shelved

    def _still_meets(self, best: Step) -> bool:
        """Where several operations cost the same, the one that is solved again may have other figures."""
        self._log.working("Recovering the operation")
        figures = self._figures(best.plan)
        if not self._criterion.exceeded(figures):
            return True
        self._log.say(self._words.withdrawal(figures))
        self._own.steps = tuple(
            replace(step, figures=figures, met=False) if np.array_equal(step.plan, best.plan) else step
            for step in self._own.steps
        )
        return False

    def _figures(self, plan: Floats) -> tuple[float, ...]:
        """Of the incumbent, which is that plan."""
        pool = self._pool
        if not pool.has_operation:
            pool.recover_incumbent(plan, [np.zeros(0)] * len(pool.subperiods))
        if not pool.has_operation:
            return (np.inf,) * len(self._criterion.limits)
        return self._criterion.totals(pool.measures(self._criterion.measure))

    def _bounds(self, state: State) -> tuple[float, Step | None]:
        """Those of the problem with its criterion, unlike the state's own."""
        steps = state.outer.steps
        is_first = not any(step.ended for step in steps)
        bound = max(bound_under(steps, NO_FLOOR), state.lower.bound if is_first else -np.inf)
        return -np.inf if is_first and state.lower.unbounded_if_feasible else bound, cheapest(steps)

    def _restated(self, record: Iteration) -> Iteration:
        bound, best = self._bounds(self.benders.parts.state)
        cost = best.cost if best else np.inf
        return replace(record, lower_bound=bound, upper_bound=cost, gap=relative_gap(bound, cost))

    def _outcome(self, state: State, termination: Termination) -> SolveOutcome:
        bound, best = self._bounds(state)
        if termination.status in RESUMED:
            termination = replace(termination, message=self._words.stop(termination.message, best))
        plan = EvaluatedPlan(best.plan, best.cost) if best else None
        linking, steps = self._pool.linking.rows, state.outer.steps
        return SolveOutcome(termination, plan, bound, state.loop.history, linking, steps=steps)
