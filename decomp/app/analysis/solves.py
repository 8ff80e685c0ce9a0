"""The solves of one analysis, which share a time limit, the signals and the screen."""

import logging
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any

from decomp.algorithms.certificate.verdict import worst_of
from decomp.app.api import solve_plainly
from decomp.app.output.final_summary import certificate_lines
from decomp.app.output.result import Result
from decomp.app.output.run_log import number
from decomp.base.deadline import Deadline
from decomp.base.errors import InputError, Stopped
from decomp.base.mpi import Communicator
from decomp.base.screen import show
from decomp.base.signals import catching_signals
from decomp.base.status import Status, Termination
from decomp.model.compiler.compiled import Compiled
from decomp.model.problem import Problem
from decomp.model.settings import OutputSettings, SamplingSettings, Settings

_NO_TIME = 1e-9
_ENDINGS = {
    Status.TIME_LIMIT: "The time ran out",
    Status.ITERATION_LIMIT: "The iterations ran out",
    Status.INTERRUPTED: "A signal stopped the analysis",
    Status.INFEASIBLE: "There is no feasible plan",
    Status.UNBOUNDED: "There is no finite optimum",
    Status.NUMERICAL_TROUBLE: "The solver ran into numerical trouble",
}

_logger = logging.getLogger("decomp")


def refuse_risk(settings: Settings, analysis: str) -> None:
    if settings.risk.weight > 0:
        raise InputError(
            f"{analysis} is defined for the expectation, but risk.weight is {settings.risk.weight:g}: "
            "CVaR is not a mean over scenarios or samples. Set risk.weight=0."
        )


def _refuse_expected_budgets(problem: Problem) -> None:
    """Without them each scenario can be operated on its own, which both analyses assume."""
    compiled = Compiled(problem)
    for subperiod in compiled.subperiods()[:1]:
        template = compiled.block_data(subperiod).template
        for row in template.expected.nonzero()[0][:1]:
            raise InputError(
                "This analysis needs scenarios that are operated independently, but "
                f"{template.constraints[row].name} ties them together. Leave that limit out."
            )


class Solves(ExitStack):
    """A solve that ends without both a plan and a bound raises `Stopped`, on every rank."""

    def __init__(self, settings: Settings, on_screen: bool, communicator: Any) -> None:
        super().__init__()
        self.communicator, self._speaks = communicator, not Communicator(communicator).rank
        # The problems arrive already read and sampled.
        self._settings = settings.model_copy(
            update={"model": {}, "sampling": SamplingSettings(), "output": OutputSettings(tables=False)}
        )
        self._on_screen = on_screen
        self.deadline = Deadline(settings.time_limit)
        self.count = 0
        self.certificate: dict[str, Any] = {"passed": None}
        """The largest violation of each kind in any solve."""
        self.termination = Termination(Status.OPTIMAL)
        self.enter_context(catching_signals(self.deadline))

    def solve(self, label: str, problem: Problem) -> Result:
        if not self.count:
            _refuse_expected_budgets(problem)
        return self._accept(
            label, self._run(label, partial(solve_plainly, problem, None, communicator=self.communicator))
        )

    def simulate(self, label: str, problem: Problem, plan: Mapping[str, float]) -> Result:
        """An infeasible plan is a finding, so it is returned too."""
        result = self._run(label, partial(solve_plainly, problem, plan, communicator=self.communicator))
        return result if result.status is Status.INFEASIBLE else self._accept(label, result)

    @contextmanager
    def until_stopped(self) -> Iterator[None]:
        try:
            yield
        except Stopped as stop:
            self.termination = stop.termination

    def conclude(self, findings: object) -> None:
        self.say("\n".join(["", *certificate_lines(self.certificate), str(findings)]))

    def say(self, text: str) -> None:
        if self._speaks:
            _logger.info("%s", text)
            if self._on_screen:
                show(text)

    def _run(self, label: str, run: Callable[[Settings], Result]) -> Result:
        # No rank may stop by itself, or the others would wait for it. A solve with no time stops all.
        seconds = _NO_TIME if self.deadline.interrupted else max(self.deadline.remaining, _NO_TIME)
        limit = seconds if seconds < float("inf") else None
        result = run(self._settings.model_copy(update={"time_limit": limit}))
        self.count += 1
        self.certificate = worst_of(self.certificate, result.summary["certificate"])
        self.say(
            f"{label:<36} {self._status(result):<12} {number(result.objective):>15}  "
            f"gap {number(result.gap, '.1e'):>7} {self.deadline.elapsed:>7.1f}s"
        )
        return result

    def _accept(self, label: str, result: Result) -> Result:
        status = self._status(result)
        if status is Status.GAP_REMAINS and result.gap is not None:
            message = f"A gap remains in {label}, and widens the intervals. {result.message}"
            self.termination = Termination(status, message)
        elif status is not Status.OPTIMAL:
            ending = _ENDINGS.get(status, "No plan was found")
            raise Stopped(Termination(status, f"{ending} in {label}. {result.message}".rstrip()))
        return result

    def _status(self, result: Result) -> Status:
        cut_short = result.status is Status.TIME_LIMIT and self.deadline.interrupted
        return Status.INTERRUPTED if cut_short else result.status
