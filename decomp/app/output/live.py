"""The terminal view: the iteration table grows above a progress bar."""

from typing import Self

from rich import progress
from rich.console import Console

from decomp.base.screen import printable


class LiveScreen:
    def __init__(self) -> None:
        console = Console(markup=False, highlight=False, emoji=False)
        self._bar = progress.Progress(
            progress.SpinnerColumn("line" if console.options.ascii_only else "dots"),
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.TaskProgressColumn(),
            progress.TimeElapsedColumn(),
            console=console,
            transient=True,
            refresh_per_second=8,
        )
        self._task = self._bar.add_task("Reading", total=None)

    def __enter__(self) -> Self:
        self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._bar.stop()

    def print(self, text: str) -> None:
        self._bar.console.print(printable(text, self._bar.console), soft_wrap=True)

    def working(self, task: str) -> None:
        self._bar.update(self._task, description=task, completed=0)

    def progress(self, done: int, total: int) -> None:
        self._bar.update(self._task, completed=done, total=total)
