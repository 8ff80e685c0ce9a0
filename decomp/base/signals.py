"""Ctrl-C and a scheduler's signals, as an orderly stop."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from decomp.base.deadline import Deadline

_STOPPING = ("SIGINT", "SIGTERM", "SIGUSR1", "SIGBREAK")
_LISTENING: list[Deadline] = []


def hold_warning(held: bool) -> None:
    """A scheduler's SIGUSR1 would kill a process that is still importing, so it waits for a deadline."""
    if hasattr(signal, "pthread_sigmask"):
        signal.pthread_sigmask(signal.SIG_BLOCK if held else signal.SIG_UNBLOCK, [signal.SIGUSR1])


@contextmanager
def catching_signals(deadline: Deadline) -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    numbers = [getattr(signal, name) for name in _STOPPING if hasattr(signal, name)]
    before = {number: signal.signal(number, _interrupt) for number in numbers}
    _LISTENING.append(deadline)
    hold_warning(False)
    try:
        yield
    finally:
        _LISTENING.remove(deadline)
        for number, handler in before.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)


@contextmanager
def catching_hangup() -> Iterator[None]:
    """For a process whose child has left the terminal's session, and so would outlive it. `nohup` holds."""
    number = getattr(signal, "SIGHUP", None)
    main = threading.current_thread() is threading.main_thread()
    if number is None or not main or signal.getsignal(number) is not signal.SIG_DFL:
        yield
        return
    signal.signal(number, _interrupt)
    try:
        yield
    finally:
        signal.signal(number, signal.SIG_DFL)


def _interrupt(*_: object) -> None:
    for deadline in _LISTENING:  # An analysis must hear what one of its solves hears.
        deadline.interrupt()
