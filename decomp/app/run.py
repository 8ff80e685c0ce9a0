"""One run on rank 0: read, choose an algorithm, solve, certify, write."""

from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from decomp.algorithms.auto import Choice, choose
from decomp.algorithms.benders.algorithm import BendersAlgorithm
from decomp.algorithms.benders.checkpoint import Checkpointer
from decomp.algorithms.benders.methods import Methods, asks_for_benders
from decomp.algorithms.benders.outer_loop import OuterLoop
from decomp.algorithms.certificate.audit import audit, with_criterion
from decomp.algorithms.certificate.verdict import certify
from decomp.algorithms.extensive import Extensive, measures_at_optimum
from decomp.algorithms.extensive_form import ExtensiveForm
from decomp.algorithms.interface import Algorithm, SolveOutcome, counted
from decomp.algorithms.ranges import Margin, find_ranges
from decomp.algorithms.simulation import Simulation
from decomp.app.output.best_so_far import BestSoFar
from decomp.app.output.final_summary import final_summary
from decomp.app.output.folder import Folder
from decomp.app.output.lock import locked
from decomp.app.output.result import Result
from decomp.app.output.run_log import RunLog
from decomp.app.output.summary import Certified, result_of, write_files
from decomp.app.output.writer import ResultWriter
from decomp.base.errors import InputError, Stopped
from decomp.base.mpi import Remote
from decomp.base.status import Status
from decomp.base.timers import timing
from decomp.model.criterion import criterion_of, refuse_criterion
from decomp.model.risk import risk_of
from decomp.model.settings import ExtensiveSettings, Section, Settings
from decomp.subproblems.rank import Rank


@dataclass(frozen=True)
class Request:
    settings: Settings
    methods: Methods
    out: Path | None
    resume: bool
    margin: Margin | None = None
    """Find near-optimal ranges too."""
    native: bool = True
    """Follow the settings that the input states, and its tool's way to simulate."""
    path: Path | None = None
    """Of the input, if it is a file or a folder."""


class Run:
    def __init__(self, request: Request, ranks: Remote[Rank], log: RunLog) -> None:
        if len(set(ranks.call_all(Rank.layout))) > 1:
            raise InputError(
                "The ranks read different scenarios or candidates, or in different orders. Give them the "
                "same files, seed any random draws, and sort what comes from a Python set."
            )
        self._request, self._ranks, self._log, self._resume = request, ranks, log, request.resume
        self._compiled, self._settings = ranks.local.compiled, ranks.local.settings
        self._risk = request.methods.risk or risk_of(self._settings)
        self._folder = Folder(request.out) if request.out else None
        self._simulated = self._compiled.plan is not None and self._compiled.problem.procedure is not None

    def run(self) -> Result:
        log, request = self._log, self._request
        if request.margin:
            refuse_criterion(self._compiled.problem, "Near-optimal ranges")
        self._open_folder()
        self._introduce()
        self._chosen = self._choice()
        with (
            BestSoFar(self._folder, self._ranks.local, self._chosen.method, request.path, log) as so_far,
            ResultWriter(self._ranks, self._folder, so_far.keep) as writer,
        ):
            algorithm, outcome = self._solve(writer)
            found = self._certified(self._chosen.method, algorithm, outcome, writer)
            if outcome.incumbent and found.certificate.cost is None:
                writer.withdraw()
            else:
                best = outcome.incumbent
                writer.finish(best.plan if best and outcome.operated else None, outcome.steps, log.say)
        result = result_of(found, self._ranks, writer, request.out, request.path)
        if self._folder:
            write_files(self._folder, result, self._ranks.local)
        last_lines = final_summary(result, writer.totals, criterion_of(self._compiled.problem) is not None)
        for line in (*(f"Warning: {warning}" for warning in writer.warnings), *last_lines):
            log.say(line)
        if result.message:
            log.record(result.message)
        return result

    def _open_folder(self) -> None:
        if self._resume and self._simulated:
            raise InputError("This simulation keeps no checkpoint. Leave out --resume.")
        if folder := self._folder:
            if (folder.path / "study.json").exists():
                raise InputError(f"{folder.path} holds a study. Name another --out folder.")
            problem, given = self._compiled.problem, filter(None, [self._request.path])
            folder.refuse_to_replace([*problem.input_paths(), *given], problem.result_files())
            folder.create()
            self._log.enter_context(locked(folder.path))
            if self._resume and not folder.checkpoints:
                self._log.say(
                    f"Note: {folder.path} has no checkpoint, so this run starts from the beginning."
                )
                self._resume = False
            if self._resume or not folder.log.exists():
                self._log.keep_in(folder.log)

    def _start_afresh(self) -> None:
        """Only once the input has proved good."""
        if (folder := self._folder) and not self._resume:
            folder.start_afresh(keep_log=self._log.is_kept)
            self._log.keep_in(folder.log)
            if folder.archive:
                self._log.say(f"Note: The earlier results in this folder are now in {folder.archive}.")

    def _introduce(self) -> None:
        compiled, asked, say = self._compiled, self._request.settings, self._log.say
        sizes = len(compiled.blocks), len(compiled.investments), self._ranks.communicator.size
        say(f"{compiled.problem.name}: {', '.join(map(counted, sizes, ('block', 'candidate', 'rank')))}")
        for note in (*compiled.problem.notes(), *compiled.notes):
            say(f"Note: {note}")
        if stated := _differences(self._settings, asked):
            say(f"Note: The case sets {', '.join(stated)}. Flags and --set override it.")

    @timing("compile")
    def _choice(self) -> Choice:
        if self._simulated:
            self._log.say("Method: simulation, by the procedure of the case's own tool")
            return Choice("simulation", "")
        self._log.working("Compiling")
        tuned = asks_for_benders(self._request.methods, self._settings)
        chosen = choose(self._compiled, self._settings, self._ranks.communicator.size, self._resume, tuned)
        self._log.say(f"Method: {chosen.method}, {chosen.reason}")
        if chosen.method == "extensive" and (tuned or self._settings.max_iterations):
            self._log.say(
                "Note: The extensive form has no iterations, so the methods of Benders play no part."
            )
        if chosen.method == "benders" and self._settings.extensive != ExtensiveSettings():
            self._log.say("Note: The `extensive` settings play no part in Benders. Use --method extensive.")
        return chosen

    def _algorithm(self) -> Algorithm:
        """Making one compiles the blocks."""
        if self._simulated:
            return Simulation(self._ranks, self._risk)
        if self._chosen.method == "benders":
            folder = self._folder
            earlier = folder.checkpoints if folder and self._resume else []
            checkpointer = Checkpointer(folder.checkpoint if folder else None, earlier, self._log.say)
            if criterion := self._compiled.criterion:
                return OuterLoop(criterion, self._ranks, self._request.methods, self._log, checkpointer)
            algorithm = BendersAlgorithm(self._ranks, self._request.methods, self._log, checkpointer)
            if algorithm.benders.has_interior_start or not self._chosen.needs_start:
                return algorithm
            self._chosen = Choice("extensive", "because that start would take too much time or memory")
            self._log.say(f"Method: extensive, {self._chosen.reason}")
        form = ExtensiveForm(self._compiled, self._ranks.local.deadline, self._risk)
        self._log.say("Extensive form: {:,} rows, {:,} columns".format(*form.expected.matrix.shape))
        return Extensive(form, self._settings, self._ranks.local.deadline, self._log.say)

    def _solve(self, writer: ResultWriter) -> tuple[Algorithm | None, SolveOutcome]:
        try:
            algorithm = self._algorithm()
        except Stopped as stop:
            self._start_afresh()
            return None, SolveOutcome(stop.termination)
        self._start_afresh()
        for note in dict.fromkeys(note for notes in self._ranks.call_all(Rank.notes) for note in notes):
            self._log.say(f"Note: {note}")
        self._log.working("Simulating" if self._simulated else "Solving")
        outcome = algorithm.solve(writer)
        if (claim := outcome.termination).status is Status.INFEASIBLE and not self._simulated:
            self._log.working("Looking for the cause")
            solve = partial(measures_at_optimum, self._compiled.plan, self._ranks.local.deadline)
            message = f"{claim.message}\n{self._compiled.problem.diagnosis(solve)}".strip()
            outcome = replace(outcome, termination=replace(claim, message=message))
        return algorithm, outcome

    def _certified(
        self, method: str, algorithm: Algorithm | None, outcome: SolveOutcome, writer: ResultWriter
    ) -> Certified:
        """Ranges are found only round a plan that has passed."""
        best, margin, ranges = outcome.incumbent, self._request.margin, None
        with timing("certificate"):
            operated = best and outcome.operated
            findings = audit(self._compiled, self._risk, outcome, writer.checks) if operated else None
            if findings and (criterion := self._compiled.criterion):
                findings = with_criterion(findings, criterion, writer.measured)
            certificate = certify(outcome, findings, self._settings, method)
        if margin and best and certificate.status in (Status.OPTIMAL, Status.GAP_REMAINS):
            self._log.working("Finding ranges")
            ranges, stop = find_ranges(self._ranks.local, algorithm, best, margin)
            if stop:
                certificate = certify(replace(outcome, termination=stop), findings, self._settings, method)
        return Certified(method, outcome, certificate, ranges, bool(self._risk.tails))


def _differences(ours: Section, asked: Section, prefix: str = "") -> list[str]:
    found = []
    for name, value in ours:
        if isinstance(value, Section):
            found += _differences(value, getattr(asked, name), f"{name}.")
        elif value != getattr(asked, name):
            found.append(f"{prefix}{name}={value:g}")
    return found
