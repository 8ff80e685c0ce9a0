"""Benders as a run uses it: put together from its methods, iterated, and its incumbent handed over."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from decomp.algorithms.benders.bases import StoredBases
from decomp.algorithms.benders.checkpoint import Checkpointer
from decomp.algorithms.benders.decomposition import Decomposition
from decomp.algorithms.benders.finishing import operate_each_scenario, recover_incumbent
from decomp.algorithms.benders.groups import Groups
from decomp.algorithms.benders.loop import Benders
from decomp.algorithms.benders.master import Master
from decomp.algorithms.benders.methods import Methods, cuts_of, selection_of, stabiliser_of
from decomp.algorithms.benders.sample import Sample, sample_of, sample_order
from decomp.algorithms.benders.selection import AllBlocks, Asynchronous, Oracles
from decomp.algorithms.benders.spare_ranks import spare_ranks
from decomp.algorithms.benders.state import Phase, State
from decomp.algorithms.benders.stopping import Stopping
from decomp.algorithms.interface import Log, Sink, SolveOutcome, counted
from decomp.base.errors import InputError, SolverError, Stopped, termination_of
from decomp.base.mpi import Remote
from decomp.base.status import Status, Termination
from decomp.base.tuning import (
    AUTO_MANY_INVESTMENTS,
    BARRIER_FROM_INVESTMENTS,
    BARRIER_FROM_LINKING,
    BARRIER_FROM_LINKING_A_BLOCK,
    BARRIER_ITERATIONS,
    BARRIER_WORK,
    BARRIER_WORK_IF_MANY,
    SAMPLE_GAP,
    SAMPLE_ITERATIONS,
)
from decomp.lp.arrays import Floats
from decomp.model.risk import ScenarioRisk, risk_of
from decomp.model.settings import BendersSettings, Settings
from decomp.subproblems.pool import SubproblemPool
from decomp.subproblems.rank import Rank

RESUMED = Status.INTERRUPTED, Status.TIME_LIMIT, Status.ITERATION_LIMIT
LEFT_TO_RESUME = "The tables and the certificate would take more solves, so they are left to `--resume`."


class BendersAlgorithm:
    def __init__(self, ranks: Remote[Rank], methods: Methods, log: Log, checkpointer: Checkpointer) -> None:
        self._settings, self._methods, self._log = ranks.local.settings, methods, log
        self._checkpointer = checkpointer
        compiled, size = ranks.local.compiled, ranks.communicator.size
        subperiods = compiled.subperiods(self._settings.splitting.block_hours)
        sample = sample_order(subperiods, size) if len(subperiods) == len(compiled.blocks) else []
        # A resumed run must get as far as its checkpoint, to have that plan to write.
        self._pool = pool = SubproblemPool(ranks, bool(checkpointer.earlier), sample)
        if pool.is_split:
            blocks = f"{len(pool.subperiods)} blocks of {self._settings.splitting.block_hours:g} h"
            variables = counted(pool.linking.count, "linking variable")
            log.say(f"Split in time into {blocks}, joined by {variables}")
        if note := spare_ranks(pool):
            log.say(f"Note: {note}")
        self._bases: StoredBases | None = None
        self._sink: Sink | None = None
        self.benders = build_benders(pool, self._settings, methods, self._start, self._observe, log.say)

    def solve(self, sink: Sink) -> SolveOutcome:
        benders, state, pool = self.benders, self.benders.parts.state, self._pool
        self._sink, outcome = sink, partial(self._outcome, state)
        self._log.working(f"Iteration {len(state.loop.history) + 1}")
        for _ in range(2):  # The second time, if a checkpoint's plan does not cost what it says.
            termination = termination_of(benders.run)
            pool.communicator.catch_up()
            if self._bases and termination.status in RESUMED:
                self._bases.save()
            if outcome(termination).incumbent is None:
                return outcome(termination)
            if self._must_leave_operation(termination):
                message = LEFT_TO_RESUME
                return replace(outcome(replace(termination, message=message)), operated=False)
            self._log.working("Recovering the operation")
            if pool.has_operation or recover_incumbent(benders):
                break
        if termination.status in (Status.OPTIMAL, Status.GAP_REMAINS) and state.upper.incumbent:
            self._log.working("Operating each scenario")
            termination = operate_each_scenario(benders) or termination
        self._log.working("Writing results")
        sink.take(pool.block_results(sink.as_text))
        return outcome(termination)

    def _outcome(self, state: State, termination: Termination) -> SolveOutcome:
        bounded = not state.lower.unbounded_if_feasible
        bounds = (state.upper.incumbent, state.lower.bound) if bounded else (None, -np.inf)
        return SolveOutcome(termination, *bounds, state.loop.history, self._pool.linking.rows)

    def _must_leave_operation(self, termination: Termination) -> bool:
        """A signal leaves no time for more solves."""
        can_resume = termination.status is Status.INTERRUPTED and self._checkpointer.path is not None
        return can_resume and not self._pool.has_operation_at_hand()

    def _start(self, groups: Groups) -> State:
        """Cuts and bounds carry over from another run only if all this is the same."""
        sampling = self._settings.sampling
        own = {
            "sampling settings": str(sampling) if sampling.scenarios else "none",
            "risk settings": str([(float(w), float(a)) for w, a in groups.scenario_risk.risk.tails]),
            "grouping of cuts": groups.digest(),
        }
        state, path = self._checkpointer.start(self._pool.identity() | own), self._checkpointer.path
        if (
            path
            and self._settings.output.bases
            and self._settings.benders.warm_start
            and not self._pool.is_tiny
        ):
            self._bases = StoredBases(path.with_suffix(".bases.h5"), self._checkpointer.identity, self._pool)
            if self._checkpointer.earlier and (count := self._bases.restore()):
                self._log.say(f"Starting from the stored bases of {counted(count, 'block')}")
        return state

    def _store(self, state: State) -> None:
        self._checkpointer.save(state)
        so_far = self._outcome(state, Termination(Status.INTERRUPTED))
        if self._sink and so_far.incumbent:
            self._sink.keep(replace(so_far, operated=False))

    def _observe(self, state: State) -> None:
        if self._pool.deal.is_master_alone:
            self._pool.communicator.meanwhile(partial(self._store, state.snapshot()))
        else:
            self._store(state)
        if self._bases:
            self._bases.save_if_due()
        record = state.loop.history[-1].in_sense(self._pool.compiled.problem.maximise)
        self._log.iteration(record)
        if self._methods.callback and self._methods.callback(record):
            self._pool.deadline.interrupt()
        self._log.working(f"Iteration {record.iteration + 1}")


def build_benders(
    pool: SubproblemPool,
    settings: Settings,
    methods: Methods,
    start: Callable[[Groups], State],
    observe: Callable[[State], None],
    say: Callable[[str], None] = lambda text: None,
) -> Benders:
    """Raises `InputError` for methods that do not combine."""
    sample = sample_of(pool) if settings.benders.sample_first else None
    stabiliser = methods.stabiliser or stabiliser_of(settings.benders, pool.is_split, bool(sample))
    selection = methods.selection or selection_of(settings.benders)
    cuts = methods.cuts or cuts_of(settings.benders)
    blocks = [subperiod.block for subperiod in pool.subperiods]
    risk = ScenarioRisk(methods.risk or risk_of(settings), blocks)
    groups = Groups(cuts.group(blocks, risk.scenarios is not None), blocks, risk)
    if not (groups.is_multi or isinstance(selection, AllBlocks)):
        raise InputError(
            "A cut that adds up several blocks needs all of them solved. "
            "Use benders.cuts=multi, or benders.selection=all."
        )
    if isinstance(selection, Oracles) and max(Counter(pool.kinds).values()) == 1:
        raise InputError(
            "Adaptive oracles reuse duals between blocks with the same constraints, and no two blocks "
            "here have them. Use benders.selection=batch."
        )
    if isinstance(selection, Asynchronous):
        if cuts.pareto:
            raise InputError("Pareto cuts wait for two solves of a block. Use another benders.selection.")
        say("Note: The asynchronous method follows the ranks' timing, so another run will take other steps.")
    stopping = Stopping(settings, pool.deadline, len(pool.first_stage.cost))
    parts = Decomposition(Master(pool, groups), pool, groups, stopping, start(groups))
    best_plans = partial(_best_plans, sample, settings.gap, say) if sample else list
    start_inside = _interior_start(pool, settings, methods, say)
    return Benders(parts, (stabiliser, selection, cuts), best_plans, observe, start_inside)


def _interior_start(
    pool: SubproblemPool, settings: Settings, methods: Methods, say: Callable[[str], None]
) -> Callable[[Benders], Floats | None] | None:
    """By default only where no other method was asked for, so that a study compares what it names."""
    if pool.compiled.criterion:  # An interior point spreads a shortfall over every step that could have it.
        return None
    asked, own = settings.benders.interior_start, settings.benders
    named = own.model_dump(exclude={"memory_mb"}) != BendersSettings().model_dump(exclude={"memory_mb"})
    named |= any(method is not None for method in (methods.stabiliser, methods.selection, methods.cuts))
    is_short = (settings.max_iterations or BARRIER_ITERATIONS) < BARRIER_ITERATIONS
    linking, investments = pool.linking.count, len(pool.compiled.investments)
    is_coupled = pool.is_split and linking >= BARRIER_FROM_LINKING_A_BLOCK * len(pool.subperiods)
    is_wide = linking >= BARRIER_FROM_LINKING or investments >= BARRIER_FROM_INVESTMENTS
    has_many = investments >= AUTO_MANY_INVESTMENTS and len(pool.subperiods[0].span) > 1
    if asked is not True and (named or is_short or not (has_many or (is_coupled and is_wide))):
        return None
    # SciPy's dense and direct solvers take a while to load.
    from decomp.algorithms.benders.interior_start import interior_start, pays

    most_work = BARRIER_WORK_IF_MANY if has_many else BARRIER_WORK
    return interior_start if asked is True or pays(pool, most_work, own.memory_mb, say) else None


def _best_plans(sample: Sample, gap: float, say: Callable[[str], None]) -> list[Floats]:
    """The sample's best plan, then that of its relaxation. A sample that has none is no failure."""
    say(f"Starting from the best plan for {len(sample.subperiods)} of the blocks")
    state, relaxed, deadline = State(), list[Floats](), sample.deadline

    def watch(state: State) -> None:
        if state.upper.incumbent and deadline.remaining < 3 * deadline.elapsed:
            raise Stopped(Termination(Status.TIME_LIMIT))  # Most of the time must go to all the blocks.
        if state.lower.phase is Phase.RELAXED and state.upper.stability_centre:
            relaxed[:] = [state.upper.stability_centre.plan]

    settings = Settings(gap=max(gap, SAMPLE_GAP), max_iterations=SAMPLE_ITERATIONS)
    try:
        build_benders(sample, settings, Methods(), lambda _: state, watch).run()
    except (Stopped, SolverError):
        deadline.check()
    if state.upper.incumbent is None or state.lower.unbounded_if_feasible:
        return []
    return [state.upper.incumbent.plan, *(() if state.lower.phase is Phase.RELAXED else relaxed)]
