"""What a run says while it goes: to `run.log`, and to the screen as plain lines or as a live table."""

import logging
import math
import traceback
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

from decomp.algorithms.interface import Iteration
from decomp.base.atomic import writing
from decomp.base.errors import DecompError
from decomp.base.launcher import prints_to_a_terminal
from decomp.base.screen import show

if TYPE_CHECKING:
    from decomp.app.output.live import LiveScreen

HEADER = (
    f"{'iter':>5} {'phase':<9} {'lower bound':>14} {'upper bound':>14} {'gap':>8} {'trial':>14} {'time':>8}"
)

_logger = logging.getLogger("decomp")


def line(record: Iteration) -> str:
    infeasible = record.infeasible_blocks
    trial = f"{infeasible} infeasible" if infeasible else number(record.trial_cost)
    return (
        f"{record.iteration:>5} {record.phase:<9} {number(record.lower_bound):>14} "
        f"{number(record.upper_bound):>14} {number(record.gap, '.1e'):>8} {trial:>14} {record.seconds:>7.1f}s"
    )


def number(value: float | None, form: str = ".9g") -> str:
    return format(value, form) if value is not None and math.isfinite(value) else "-"


class RunLog(ExitStack):
    def __init__(self, on_screen: bool) -> None:
        super().__init__()
        self._on_screen = on_screen
        self._file: TextIO | None = None
        self._lines: list[str] = []
        self._headed = False
        self._live: LiveScreen | None = None
        if on_screen and prints_to_a_terminal():
            from decomp.app.output import live

            self._live = self.enter_context(live.LiveScreen())

    def __exit__(self, kind: Any, error: BaseException | None, trace: Any) -> Any:
        if isinstance(error, DecompError):
            self.record("\n".join([f"Error: {error}", *getattr(error, "__notes__", [])]))
        elif isinstance(error, Exception):
            self.record("".join(traceback.format_exception(error)))
        return super().__exit__(kind, error, trace)

    def keep_in(self, path: Path) -> None:
        """From what has been said so far on."""
        if self._file is None:
            with writing(path):
                self._file = path.open("a", encoding="utf-8", errors="replace")
                self.callback(self._close)
                self._file.writelines(f"{text}\n" for text in self._lines)

    @property
    def is_kept(self) -> bool:
        return self._file is not None

    def say(self, text: str) -> None:
        self.record(text)
        _logger.info("%s", text)
        if self._live:
            self._live.print(text)
        elif self._on_screen:
            show(text)

    def record(self, text: str) -> None:
        """To the log file only."""
        self._lines.append(text)
        if self._file:
            with suppress(OSError):  # A full disk is reported by the next checkpoint.
                print(text, file=self._file, flush=True)

    def iteration(self, record: Iteration) -> None:
        if not self._headed:
            self.say(HEADER)
            self._headed = True
        self.say(line(record))

    def working(self, task: str) -> None:
        if self._live:
            self._live.working(task)

    def progress(self, done: int, total: int) -> None:
        if self._live:
            self._live.progress(done, total)

    def _close(self) -> None:
        with suppress(OSError):
            if self._file:
                self._file.close()
