"""The Benders loop."""

from collections.abc import Callable

import numpy as np

from decomp.arrays import Floats
from decomp.benders.conflict import explain
from decomp.benders.master import Master, Proposal
from decomp.benders.stabilisation import Stabiliser
from decomp.benders.state import Iteration, Phase, Point, State
from decomp.benders.stopping import Stopping
from decomp.blocks.pool import Pool
from decomp.clock import Clock, Stopped
from decomp.cuts import Answer
from decomp.errors import SolverError
from decomp.highs import Outcome
from decomp.status import Status


class Benders:
    def __init__(
        self,
        blocks: Pool,
        state: State,
        stabiliser: Stabiliser,
        stopping: Stopping,
        clock: Clock,
        observe: Callable[[State], None],
    ) -> None:
        self.blocks = blocks
        self.state = state
        self.stabiliser = stabiliser
        self.stopping = stopping
        self.clock = clock
        self.observe = observe
        self.first_stage = blocks.first_stage
        self.master = Master(blocks.first_stage, blocks.floors, clock)
        self.phases = [Phase.RELAXED]
        self.phases += [Phase.INTEGER] if self.first_stage.integer.any() else []
        self.phases += [Phase.OPERATION] if blocks.integer_operation else []
        self._earlier_seconds = state.history[-1].seconds if state.history else 0.0
        self._spent = dict(clock.seconds)
        self._last_plan = self._last_ray = np.full(1, np.nan)

    def run(self) -> Stopped:
        """Iterate until there is a verdict. A limit or a failure raises `Stopped` from wherever it strikes."""
        proposal = self._resume() if self.state.history else None
        while not (verdict := self.stopping.verdict(self.state)):
            plan, exact = self._choose(proposal)
            answers = self._evaluate(plan, exact)
            cost = self._learn(plan, answers, exact)
            try:
                proposal = self._propose()
            finally:
                self._record(cost, answers)
        return verdict

    def _choose(self, proposal: Proposal | None) -> tuple[Floats, bool]:
        """The next plan, and whether its operation is to be solved with every integrality."""
        state, last = self.state, self.phases[-1]
        with self.clock.timing("master"):
            if proposal is None:
                return self._first_plan(), False
            if state.phase is not last and self.stopping.is_near(state):
                return self._solve_master(last).plan, True
            if state.stalls or state.phase is Phase.OPERATION:
                return proposal.plan, state.phase is Phase.OPERATION
            return self.stabiliser.next_plan(self.master, proposal, state), False

    def _evaluate(self, plan: Floats, exact: bool) -> list[Answer]:
        answers = self.blocks.evaluate(plan)
        cost = self._cost(plan, answers)
        if exact and self.blocks.integer_operation and cost < self.state.upper_bound:
            parts = sum(abs(answer.cost) for answer in answers)
            share = abs(cost) / parts if 0 < parts < np.inf else 1.0
            return self.blocks.operate(self.stopping.gap * min(share, 1.0) / 2)
        return answers

    def _learn(self, plan: Floats, answers: list[Answer], exact: bool) -> float:
        """Keep the cuts that say something new, and the plan if it is the best so far."""
        state = self.state
        cost = self._cost(plan, answers)
        costs = np.array([self.first_stage.cost @ plan, *(answer.cost for answer in answers)])
        state.bottomless |= bool(np.isneginf(costs).any())
        better = cost < (state.centre.cost if state.centre else np.inf)
        if better or not state.magnitude:
            state.magnitude = float(np.abs(costs[np.isfinite(costs)]).sum())
        if better:
            state.centre = Point(plan, cost)
        real = self.first_stage.is_integral(plan) and (exact or not self.blocks.integer_operation)
        if real and cost < state.upper_bound:
            state.incumbent = Point(plan, cost)
            self.blocks.keep()

        known = self.master.block_estimates(plan) + 1e-10 * state.magnitude / len(answers)
        cuts = [c for answer in answers for c in answer.cuts if c.feasibility or c.at(plan) > known[c.block]]
        repeated = np.array_equal(plan, self._last_plan)
        state.stalls = 0 if better or (cuts and not repeated) else state.stalls + 1
        state.cuts += cuts
        self._last_plan = plan
        return cost

    def _propose(self) -> Proposal:
        """Solve the master for a lower bound, and move on to the next phase when this one is done."""
        state = self.state
        with self.clock.timing("master"):
            while True:
                proposal = self._solve_master(state.phase)
                state.lower_bound = max(state.lower_bound, proposal.bound)
                if state.phase is self.phases[-1] or not self.stopping.phase_is_done(state):
                    return proposal
                state.phase = self.phases[self.phases.index(state.phase) + 1]
                state.centre, state.stalls = state.incumbent, 0
                state.memory.clear()

    def _solve_master(self, phase: Phase) -> Proposal:
        while True:
            self.master.update(self.state)
            result = self.master.solve(phase, self.stopping.gap / 4)
            if isinstance(result, Proposal):
                return result
            if result is Outcome.INFEASIBLE:
                raise self._infeasible()
            self._follow(self.master.ray())

    def _follow(self, ray: Floats) -> None:
        """The master is unbounded along a ray. The blocks either cut it off or confirm it."""
        answers = self.blocks.evaluate(ray, along_ray=True)
        rates = np.array([self.first_stage.cost @ ray, *(answer.cost for answer in answers)])
        cuts = [cut for answer in answers for cut in answer.cuts]
        if not np.isposinf(rates).any() and rates.sum() < -1e-9 * np.abs(rates[np.isfinite(rates)]).sum():
            self.state.bottomless = True
        elif not ray.any() or np.array_equal(ray, self._last_ray):
            raise SolverError(
                "The master problem is unbounded, but only by round-off. Bound the investments."
            )
        self.state.cuts += cuts
        self._last_ray = ray

    def _first_plan(self) -> Floats:
        """Near the middle of the bounds, and integer so that even an early stop has a plan to write."""
        first = self.first_stage
        with np.errstate(invalid="ignore"):
            middle = first.lower + 0.51 * (first.upper - first.lower)
        middle = np.where(np.isfinite(middle), middle, np.clip(0.0, first.lower, first.upper))
        plan = self.master.nearest_point(first.snap(middle), np.ones(len(middle)), integer=True)
        if plan is None:
            raise self._infeasible()
        return plan

    def _resume(self) -> Proposal:
        """A checkpoint holds no operation, so the incumbent is solved again. That warms the solvers too."""
        state = self.state
        self.master.update(state)
        if state.incumbent:
            plan = state.incumbent.plan
            answers = self.blocks.evaluate(plan)
            if self.blocks.integer_operation:
                answers = self.blocks.operate(self.stopping.gap / 2)
            state.incumbent = Point(plan, self._cost(plan, answers))
            self.blocks.keep()
        return self._propose()

    def _infeasible(self) -> Stopped:
        if self.state.incumbent:
            return Stopped(Status.NUMERICAL_TROUBLE, "The cuts exclude a plan that is known to be feasible.")
        return Stopped(Status.INFEASIBLE, explain(self.master, self.state.cuts, self.blocks, self.clock))

    def _cost(self, plan: Floats, answers: list[Answer]) -> float:
        if any(answer.cost == np.inf for answer in answers):
            return np.inf
        return float(self.first_stage.cost @ plan) + self.first_stage.offset + sum(a.cost for a in answers)

    def _record(self, cost: float, answers: list[Answer]) -> None:
        state, before, self._spent = self.state, self._spent, dict(self.clock.seconds)
        state.history.append(
            Iteration(
                iteration=len(state.history) + 1,
                phase=state.phase.value,
                lower_bound=state.lower_bound,
                upper_bound=state.upper_bound,
                gap=state.gap,
                trial_cost=cost,
                cuts=len(state.cuts),
                infeasible_blocks=sum(answer.cost == np.inf for answer in answers),
                seconds=self._earlier_seconds + self.clock.elapsed,
                master_seconds=self._spent.get("master", 0.0) - before.get("master", 0.0),
                subproblem_seconds=self._spent.get("subproblems", 0.0) - before.get("subproblems", 0.0),
            )
        )
        self.observe(state)
