"""One run, as rank 0 leads it: read, choose a method, solve, write."""

import traceback
from dataclasses import replace
from pathlib import Path

from decomp.benders.loop import Benders
from decomp.benders.stabilisation import stabiliser
from decomp.benders.state import State
from decomp.benders.stopping import Stopping
from decomp.blocks.pool import Pool
from decomp.blocks.worker import Worker
from decomp.choice import choose
from decomp.clock import Clock, Stopped
from decomp.errors import DecompError, InputError, SolverError
from decomp.extensive import Extensive
from decomp.mpi import Team
from decomp.output import results
from decomp.output.closing import closing_lines
from decomp.output.folder import Folder
from decomp.output.journal import Journal
from decomp.output.results import Ending
from decomp.result import Result
from decomp.settings import Settings
from decomp.status import Status

_TIMED = ("read", "compile", "master", "subproblems", "checkpoint", "results")


class Run:
    def __init__(
        self, worker: Worker, team: Team, clock: Clock, settings: Settings, out: Path | None, resume: bool
    ) -> None:
        self._worker = worker
        self._team = team
        self._clock = clock
        self._settings = settings
        self._folder = Folder(out) if out else None
        self._resume = resume

    def lead(self, on_screen: bool) -> Result:
        with Journal(on_screen) as self._journal:
            self._worker.progress = self._journal.progress
            try:
                return self._lead()
            except Exception as error:
                details = getattr(error, "__notes__", []) if isinstance(error, DecompError) else None
                self._journal.record(
                    traceback.format_exc() if details is None else "\n".join([f"Error: {error}", *details])
                )
                raise

    def _lead(self) -> Result:
        journal, folder = self._journal, self._folder
        if self._resume:
            if folder is None or self._settings.method == "extensive":
                raise InputError("Only Benders with an output folder can resume. Leave out --resume.")
            folder.check_resumable()
        self._team.ask("read")
        compiled = self._worker.compiled
        self._resume = bool(self._resume and folder and folder.checkpoint.exists())
        if folder:
            folder.create()
            journal.keep_in(folder.log, append=self._resume)
        journal.say(
            f"{compiled.problem.name}: {_count(len(compiled.blocks), 'block')}, "
            f"{_count(len(compiled.investments), 'candidate')}, {_count(self._team.size, 'rank')}"
        )
        for note in (*compiled.problem.notes(), *compiled.notes):
            journal.say(f"Note: {note}")
        journal.working("Compiling")
        with self._clock.timing("compile"):
            choice = choose(compiled, self._settings, self._team.size, self._resume)
        journal.say(f"Method: {choice.method}, {choice.reason}")
        return self._write(self._benders() if choice.method == "benders" else self._extensive())

    def _benders(self) -> Ending:
        settings, clock, state, blocks = self._settings, self._clock, State(), None
        try:
            blocks = Pool(self._team, self._worker.compiled, settings.splitting.block_hours, clock)
            if blocks.is_split:
                hours = settings.splitting.block_hours
                self._journal.say(
                    f"Split into {len(blocks.pieces)} blocks of {hours:g} h, "
                    f"joined by {_count(blocks.seams.count, 'share')}"
                )
            identity = blocks.identity()
            state = self._starting_state(identity)
            stopping = Stopping(settings.gap, settings.max_iterations, clock)
            self._journal.working(f"Iteration {len(state.history) + 1}")
            observe = lambda state: self._observe(state, identity)  # noqa: E731
            verdict = Benders(
                blocks, state, stabiliser(settings.benders, blocks.is_split), stopping, clock, observe
            ).run()
        except Stopped as stop:
            verdict = stop
        except SolverError as error:
            verdict = Stopped(Status.NUMERICAL_TROUBLE, f"The master problem: {error}")
        if blocks is None and self._resume:
            raise InputError(
                "The run was stopped before it could read its checkpoint. Resume with more time."
            )
        reports = (
            blocks.reports(as_text=bool(self._folder))
            if blocks and state.incumbent and not state.bottomless
            else ()
        )
        return Ending("benders", verdict, state, reports)

    def _starting_state(self, identity: dict[str, str]) -> State:
        if not (self._resume and self._folder):
            self._start_afresh()
            return State()
        from decomp import checkpoint

        state = checkpoint.load(self._folder.checkpoint, identity)
        self._journal.say(f"Resuming after iteration {len(state.history)}, with {len(state.cuts)} cuts")
        return state

    def _start_afresh(self) -> None:
        if self._folder:
            self._folder.clear_results()
            self._folder.checkpoint.unlink(missing_ok=True)

    def _observe(self, state: State, identity: dict[str, str]) -> None:
        if self._folder:
            with self._clock.timing("checkpoint"):
                from decomp import checkpoint

                checkpoint.save(self._folder.checkpoint, state, identity)
        self._journal.iteration(state.history[-1])
        self._journal.working(f"Iteration {len(state.history) + 1}")

    def _extensive(self) -> Ending:
        self._start_afresh()
        try:
            form = Extensive(self._worker.compiled, self._clock)
            rows, columns = form.program.matrix.shape
            self._journal.say(f"Extensive form: {rows:,} rows, {columns:,} columns")
            self._journal.working("Solving")
            verdict = form.solve(self._settings.gap)
        except Stopped as stop:
            return Ending("extensive", stop, State())
        except SolverError as error:
            return Ending("extensive", Stopped(Status.NUMERICAL_TROUBLE, str(error)), State())
        state = State(lower_bound=form.lower_bound, incumbent=form.incumbent, magnitude=form.magnitude)
        return Ending("extensive", verdict, state, form.reports(as_text=bool(self._folder)))

    def _write(self, ending: Ending) -> Result:
        clock, folder, journal = self._clock, self._folder, self._journal
        journal.working("Writing results")
        if folder:
            folder.clear_results()
        with clock.timing("results"):
            costs, tables = results.collect(ending.reports, folder)
        usage = self._team.ask("usage")
        seconds = {"total": clock.elapsed} | {task: clock.seconds[task] for task in _TIMED}
        seconds["highs"] = max(rank["highs_seconds"] for rank in usage)
        compiled = self._worker.compiled
        result = results.build(ending, compiled, self._settings, costs, tables, seconds, usage, folder)
        if folder:
            folder.write_table("investments", result.investments)
            folder.write_table("iterations", result.iterations)
            folder.write_summary(result.summary)
        for line in closing_lines(result):
            journal.say(line)
        if result.message:
            journal.record(result.message)
        self.result = result
        return result if folder else replace(result, tables={})


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"
