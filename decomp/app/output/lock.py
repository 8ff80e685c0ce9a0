"""One run at a time in a folder, also where file locks do not work or do not reach other hosts."""

import os
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from decomp.base.atomic import writing
from decomp.base.errors import InputError

NAME = ".running"
_BEAT_SECONDS = 1.0
_SILENCE_SECONDS = 10.0


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """The lock of a run that was killed is taken over."""
    path, host = folder / NAME, socket.gethostname()
    with writing(folder):
        try:
            file, left = os.open(path, os.O_RDWR | os.O_CREAT | os.O_EXCL, 0o666), False
        except FileExistsError:
            file, left = os.open(path, os.O_RDWR | os.O_CREAT, 0o666), True
    remains = False
    try:
        held, holder = _lock(file), _read(path)
        if held is False or (left and not (held and holder[:1] in ([], [host])) and _beats(path)):
            whose = f" (process {holder[1]} on {holder[0]})" if len(holder) > 1 else ""
            raise InputError(f"{folder} is in use by another run{whose}. Wait, or name another --out folder.")
        done = threading.Event()
        heart = threading.Thread(target=_beat, args=(file, f"{host} {os.getpid()}", done), daemon=True)
        heart.start()
        try:
            yield
        finally:
            done.set()
            heart.join()
            remains = not _remove(path)  # While it is locked, so that it cannot be the next run's.
    finally:
        os.close(file)
        if remains:  # Windows deletes no open file, and so not the next run's either.
            _remove(path)


def _remove(path: Path) -> bool:
    try:
        path.unlink(missing_ok=True)
    except OSError:
        return False
    return True


def _lock(file: int) -> bool | None:
    """None if the system or the disk has no such locks."""
    try:
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (ImportError, OSError) as error:
        return False if isinstance(error, BlockingIOError) else None
    return True


def _beat(file: int, holder: str, done: threading.Event) -> None:
    while True:
        with suppress(OSError):  # A full disk is reported by the next checkpoint.
            os.lseek(file, 0, os.SEEK_SET)
            os.write(file, f"{holder} {time.time():.1f}".ljust(300).encode())
            os.fsync(file)
        if done.wait(_BEAT_SECONDS):
            return


def _beats(path: Path) -> bool:
    """Clocks differ between hosts, so only a change shows that the holder lives."""
    first, end = _read(path), time.monotonic() + _SILENCE_SECONDS
    while time.monotonic() < end:
        time.sleep(_BEAT_SECONDS / 4)
        if _read(path) != first:
            return True
    return False


def _read(path: Path) -> list[str]:
    with suppress(OSError):
        return path.read_text("utf-8", "replace").split()
    return []
