"""The lower bound: solving the master, and tightening the relaxation once it has no more to give."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np

from decomp.algorithms.benders.conflict import infeasible
from decomp.algorithms.benders.cut_pool import CutPool
from decomp.algorithms.benders.decomposition import Decomposition
from decomp.algorithms.benders.master import MasterSolution
from decomp.algorithms.benders.state import Phase
from decomp.base.errors import SolverError, Stopped
from decomp.base.status import Proof
from decomp.base.timers import timing
from decomp.base.tolerances import NEGLIGIBLE
from decomp.base.tuning import BOUND_EVERY, LARGE_MASTER, NEAR_THE_END, RELAXED_GAP, SLACK_PENALTIES
from decomp.lp.arrays import Flags, Floats
from decomp.lp.highs import Outcome
from decomp.subproblems.cuts import SubproblemResult


class LowerBound:
    def __init__(self, parts: Decomposition, cuts: CutPool, tightened: Callable[[bool], None]) -> None:
        """`tightened` is told when costs found so far no longer hold, and whether that is by a new phase."""
        self._master, self._subproblems, self._groups = parts.master, parts.subproblems, parts.groups
        self._stopping, self._state, self._own = parts.stopping, parts.state, parts.state.lower
        self._cuts, self._tightened, self._last_ray = cuts, tightened, np.full(1, np.nan)
        self._last: MasterSolution | None = None
        self.phases = [Phase.RELAXED]
        self.phases += [Phase.INTEGER] if parts.subproblems.integer_investments.any() else []
        self.phases += [Phase.OPERATION] if parts.subproblems.integer_operation else []
        if not parts.state.loop.history and (linking := parts.subproblems.linking).count:
            self._own.slack_penalty = SLACK_PENALTIES[0 if linking.short_term.any() else 1]

    def update(self, is_wanted: bool = True) -> MasterSolution:
        """Unless its optimum is wanted, the master may only take in the new cuts.

        If rank 0 has no blocks, it then proves the bound while the others solve theirs.
        """
        state, own = self._state, self._own
        if self._last and not (is_wanted or self._is_due()):
            with timing("master"):
                self._master.update(state)
            if self._subproblems.deal.is_master_alone:
                self._subproblems.communicator.meanwhile(self._prove)
            return self._last
        if own.slack_penalty == 0:
            self._raise_penalty()
        while True:
            self._last = solution = self.solve(own.phase)
            own.bound = max(own.bound, solution.bound)
            if self._stopping.gap_is_met(state) or not self._stopping.phase_is_done(state):
                return solution
            centre = state.upper.stability_centre
            if own.phase is not self.phases[-1]:
                own.phase = self.phases[self.phases.index(own.phase) + 1]
                self._tightened(True)
            elif own.slack_penalty < np.inf and (centre is None or centre.cost < state.upper.bound):
                self._raise_penalty()
            else:
                return solution

    def solve(self, phase: Phase) -> MasterSolution:
        state = self._state
        while True:
            with timing("master"):
                self._master.update(state)
                result = self._master.solve(self.integer(phase), self._gap())
            if isinstance(result, MasterSolution):
                return result
            if result.outcome is Outcome.INFEASIBLE:
                raise Stopped(infeasible(self._master, result.ray, state, self._subproblems))
            assert result.ray  # A limit or a failure has raised.
            self._follow(self._master.plan_of(result.ray.columns))

    @timing("master")
    def offer(self, results: Mapping[int, SubproblemResult], plan: Floats, ceiling: float) -> None:
        """One cut a block takes the place of all, if those prove more, though no more than the ceiling."""
        before, solution = self._state.pool.cuts, None
        self._cuts.replace_all(self._groups.cuts(results, plan))
        with suppress(SolverError):
            solution = self._master.solve(self.integer(Phase.RELAXED), 0.0)
        if isinstance(solution, MasterSolution) and self._own.bound < solution.bound <= ceiling:
            self._own.bound = solution.bound
        else:
            self._cuts.replace_all(before)

    def after_interior_start(self, converged: bool) -> None:
        """Its plan meets the short-term rows, and needs no slack if it is the last."""
        if converged and len(self.phases) == 1:
            self.forbid_slack()
        elif self._state.upper.stability_centre:
            self._own.slack_penalty = max(self._own.slack_penalty, SLACK_PENALTIES[1])

    def integer(self, phase: Phase) -> Flags:
        """The master's columns that are integer in a phase."""
        if phase is Phase.OPERATION:
            return self._subproblems.integer_investments | self._subproblems.linking.branched
        return self._subproblems.integer_investments & (phase is Phase.INTEGER)

    def evaluate_ray(self, ray: Floats) -> float:
        """How the cost changes far out along a ray, as a share of its terms. The ray's cuts are kept."""
        self._subproblems.set_slack_penalty(self._own.slack_penalty)
        results, groups = self._subproblems.evaluate(ray, along_ray=True), self._groups
        self._cuts.add_all(ray, results)
        rates, costs = np.array([result.cost for result in results]), self._subproblems.first_stage.cost
        rate = np.inf if np.inf in rates else costs @ ray + groups.scenario_risk.total(groups.sums(rates))
        terms = np.abs(costs) @ np.abs(ray) + groups.magnitude(rates)
        return float(np.clip(rate / (terms or 1.0), -1, 1)) if abs(rate) > NEGLIGIBLE * terms else 0.0

    def found_unbounded(self, results: Mapping[int, SubproblemResult]) -> None:
        """Such a block is unbounded under every feasible plan, but may stay outside the tail of pure CVaR."""
        blocks, groups = [block for block, result in results.items() if result.cost == -np.inf], self._groups
        if self._own.slack_penalty == np.inf:
            self._own.unbounded_groups |= set(groups.of_block[blocks].tolist())
            costs = np.zeros(groups.of_block.max() + 1)
            costs[list(self._own.unbounded_groups)] = -np.inf
            if groups.scenario_risk.total(costs) > -np.inf:
                return
        ray, name = results[blocks[0]].ray, self._subproblems.names[blocks[0]]
        self._found_primal_ray(ray and replace(ray, where=f"{ray.where} of {name}"))

    def forbid_slack(self) -> None:
        self._own.slack_penalty = np.inf

    def discard(self) -> None:
        self._own.bound = -np.inf

    def _is_due(self) -> bool:
        state, stopping = self._state, self._stopping
        if self._subproblems.deal.is_master_alone:  # A bound that ends the phase must not come late.
            is_turn = state.phase_gap <= NEAR_THE_END * max(
                stopping.gap, RELAXED_GAP * (len(self.phases) > 1)
            )
        else:
            is_small = self._master.program.matrix.nnz < LARGE_MASTER
            is_turn = is_small or (len(state.loop.history) + 1) % BOUND_EVERY == 0
        return is_turn or stopping.phase_is_done(state) or stopping.limit_is_near(state)

    @timing("master")
    def _prove(self) -> None:
        """A master that has no optimum is left to the next solve that may call on the ranks."""
        solution, self._last = None, None
        with suppress(SolverError, Stopped):
            solution = self._master.solve(self.integer(Phase.RELAXED), self._gap())
        if isinstance(solution, MasterSolution):
            self._last, self._own.bound = solution, max(self._own.bound, solution.bound)

    def _gap(self) -> float:
        """While the run's own gap is wide, proving the master's optimum would teach nothing more."""
        state = self._state
        return max(self._stopping.gap, 0.0 if state.loop.stalls else min(state.phase_gap, 0.05)) / 4

    def _found_primal_ray(self, ray: Proof | None) -> None:
        """With slack in the fixing rows, an unbounded cost says nothing about the problem itself."""
        if self._own.slack_penalty == np.inf:
            self._own.unbounded_if_feasible, self._own.ray = True, ray
        else:
            self.forbid_slack()
            self._tightened(False)

    def _raise_penalty(self) -> None:
        self._own.slack_penalty = next(each for each in SLACK_PENALTIES if each > self._own.slack_penalty)
        self._tightened(False)

    def _follow(self, ray: Floats) -> None:
        """The master is unbounded along a ray. The blocks either cut it off or confirm it."""
        if (rate := self.evaluate_ray(ray)) < 0:
            names = self._subproblems.compiled.first_stage_columns
            own = np.abs(ray[: len(names)])
            where = names[own.argmax()] if own.any() else "the linking variables"
            self._found_primal_ray(Proof(-rate, where))
        elif not ray.any() or np.array_equal(ray, self._last_ray):
            raise SolverError("The master is unbounded, but only by round-off. Bound the investments.")
        else:
            self._last_ray = ray
