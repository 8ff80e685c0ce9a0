"""The best plan on disk while the run goes on, since a launcher may kill it with no time to write."""

import threading
import time
from contextlib import suppress
from contextvars import copy_context
from dataclasses import replace
from pathlib import Path
from typing import Any

from decomp.algorithms.certificate.verdict import certify
from decomp.algorithms.interface import Log, SolveOutcome
from decomp.app.output.folder import Folder
from decomp.app.output.summary import Certified, answer, history_of, investments_of, summary_of, write_setup
from decomp.base.errors import InputError
from decomp.base.timers import timing
from decomp.subproblems.rank import Rank

_MESSAGE = "The run had not ended when this was written, and its plan is unchecked. `--resume` goes on."
_PAUSE = 100
"""After a write, the next waits this many times the CPU time that it took."""
_LOOK_SECONDS = 0.05


class BestSoFar:
    """The first plan is written at once. A thread writes later ones, so none waits for an iteration's end."""

    def __init__(self, folder: Folder | None, rank: Rank, method: str, source: Path | None, log: Log) -> None:
        self._folder, self._rank, self._method, self._source, self._log = folder, rank, method, source, log
        self._thread: threading.Thread | None = None
        self._news, self._closed, self._due = threading.Event(), threading.Event(), 0.0

    def __enter__(self) -> "BestSoFar":
        return self

    def __exit__(self, error: type[BaseException] | None, *_: object) -> None:
        """After an error, these files are all that the run leaves."""
        if self._thread:
            self._closed.set()
            self._news.set()
            self._thread.join()
            if error and self._latest is not self._written:
                with suppress(InputError):
                    self._write()

    @timing("checkpoint")
    def keep(self, outcome: SolveOutcome) -> None:
        if self._folder is None:
            return
        claim = replace(outcome.termination, message=_MESSAGE)
        outcome = replace(outcome, termination=claim, history=list(outcome.history), operated=False)
        certificate = certify(outcome, None, self._rank.settings, self._method)
        self._latest = Certified(self._method, outcome, certificate, None, False)
        if self._thread:
            self._news.set()
        else:
            self._begin(self._folder)

    def _begin(self, folder: Folder) -> None:
        """The family is asked only here, since it need not be safe in a thread."""
        self._summary: dict[str, Any] = summary_of(self._latest, self._rank, self._source) | {"ended": False}
        self._details = self._rank.compiled.problem.candidates()
        if folder.set_earlier_results_aside():
            self._log.say(f"Note: The results of the run that this one resumes are now in {folder.archive}.")
        self._write()
        write_setup(folder, self._rank.compiled, self._summary)
        self._thread = threading.Thread(target=copy_context().run, args=(self._follow,), daemon=True)
        self._thread.start()

    def _follow(self) -> None:
        while self._news.wait() and not self._closed.is_set():
            # After a signal, the process may have only a second left.
            if time.monotonic() < self._due and not self._rank.deadline.interrupted:
                self._closed.wait(_LOOK_SECONDS)
                continue
            self._news.clear()
            with suppress(InputError):  # A full disk is reported by the next checkpoint.
                self._write()
            if self._closed.is_set():
                return

    def _write(self) -> None:
        assert self._folder
        found, compiled, start = self._latest, self._rank.compiled, time.thread_time()
        summary = self._summary | answer(found, self._rank, {})
        self._folder.write_table(
            "investments", investments_of(compiled, summary["investments"], self._details)
        )
        self._folder.write_table("iterations", history_of(found.outcome.history, compiled.problem.maximise))
        self._folder.write_summary(summary)
        self._written, self._due = found, time.monotonic() + _PAUSE * (time.thread_time() - start)
