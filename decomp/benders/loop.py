"""The Benders loop."""

from collections.abc import Callable

import numpy as np

from decomp.arrays import Floats
from decomp.benders.bounding import Bounding
from decomp.benders.master import Master
from decomp.benders.stabilisation import Stabiliser
from decomp.benders.state import Iteration, Phase, Point, State, Trial
from decomp.benders.stopping import Stopping
from decomp.benders.trials import Trials
from decomp.blocks.pool import Pool
from decomp.clock import Clock, Stopped
from decomp.cuts import Answer

# Proving a week's commitment can take far longer than finding it, and a limit may strike before that.
_FIRST_PLAN_GAP = 1e-2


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
        self.stopping = stopping
        self.clock = clock
        self.observe = observe
        self.master = Master(blocks.first_stage, blocks.floors, clock)
        self.bounding = Bounding(self.master, blocks, state, stopping, clock)
        self.trials = Trials(self.bounding, stabiliser)
        self._earlier_seconds = state.history[-1].seconds if state.history else 0.0
        self._spent = dict(clock.seconds)

    def run(self) -> Stopped:
        """Iterate until there is a verdict. A limit or a failure raises `Stopped` wherever it strikes."""
        proposal = self.bounding.propose() if self.state.history else None
        while not (verdict := self.stopping.verdict(self.state)):
            with self.clock.timing("master"):
                trial = self.trials.choose(proposal)
            answers, exact = self._evaluate(trial)
            cost = self._learn(trial.plan, answers, exact)
            self.trials.tried(trial, answers, exact)
            try:
                proposal = self.bounding.propose()
            finally:
                self._record(cost, answers)
        return verdict

    def _evaluate(self, trial: Trial) -> tuple[list[Answer], bool]:
        """The blocks' answers, and whether they are exact. A poor plan is spared the integer solves."""
        self.blocks.price_seams(self.state.seam_price)
        answers = self.blocks.evaluate(trial.plan)
        if not self.blocks.integer_operation:
            return answers, True
        cost = self._cost(trial.plan, answers)
        if not (trial.exact and cost < self.state.upper_bound):
            return answers, False
        if self.state.incumbent is None:
            return self.blocks.operate(max(self.stopping.gap / 2, _FIRST_PLAN_GAP)), True
        parts = sum(abs(answer.cost) for answer in answers)
        share = min(abs(cost) / parts, 1.0) if 0 < parts < np.inf else 1.0
        return self.blocks.operate(self.stopping.gap * share / 2, strengthen=True), True

    def _learn(self, plan: Floats, answers: list[Answer], exact: bool) -> float:
        """Keep the cuts that say something new, and the plan if it is the best so far."""
        state, first_stage = self.state, self.blocks.first_stage
        cost = self._cost(plan, answers)
        parts = np.array([first_stage.cost @ plan, *(answer.cost for answer in answers)])
        if np.isneginf(parts).any():
            self.bounding.found_bottomless()
        counts = np.isfinite(cost) and (exact or state.phase is not Phase.OPERATION)
        better = bool(counts and cost < (state.centre.cost if state.centre else np.inf))
        if better or not state.magnitude:
            state.magnitude = float(np.abs(parts[np.isfinite(parts)]).sum())
        if better:
            state.centre = Point(plan, cost)
        real = exact and self.blocks.is_integral(plan) and all(answer.joined for answer in answers)
        if real and cost < state.upper_bound and (np.isfinite(cost) or state.bottomless):
            state.incumbent = Point(plan, cost)
            state.integers = self.blocks.keep()

        known = self.master.block_estimates(plan) + 1e-10 * state.magnitude / len(answers)
        cuts = [c for answer in answers for c in answer.cuts if c.feasibility or c.at(plan) > known[c.block]]
        if state.phase is Phase.OPERATION and state.incumbent and not any(cut.feasibility for cut in cuts):
            # Strengthened cuts tail off, and each costs integer solves.
            gain = sum(cut.at(plan) - known[cut.block] for cut in cuts)
            learnt = gain > 0.01 * (state.upper_bound - state.lower_bound)
        else:
            learnt = bool(cuts) and not self.trials.repeats(plan)
        state.stalls = 0 if better or learnt else state.stalls + 1
        state.cuts += cuts
        return cost

    def _cost(self, plan: Floats, answers: list[Answer]) -> float:
        if any(answer.cost == np.inf for answer in answers):
            return np.inf
        first_stage = self.blocks.first_stage
        return float(first_stage.cost @ plan) + first_stage.offset + sum(answer.cost for answer in answers)

    def _record(self, cost: float, answers: list[Answer]) -> None:
        state, before, self._spent = self.state, self._spent, dict(self.clock.seconds)
        state.history.append(
            Iteration(
                iteration=len(state.history) + 1,
                phase=self.trials.phase.value,
                lower_bound=state.lower_bound,
                upper_bound=state.upper_bound,
                gap=state.gap,
                trial_cost=cost,
                cuts=len(state.cuts),
                infeasible_blocks=sum(answer.infeasible for answer in answers),
                seconds=self._earlier_seconds + self.clock.elapsed,
                master_seconds=self._spent.get("master", 0.0) - before.get("master", 0.0),
                subproblem_seconds=self._spent.get("subproblems", 0.0) - before.get("subproblems", 0.0),
            )
        )
        self.observe(state)
