"""Files that are either the old version or the whole new one, whenever the process dies."""

import os
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from decomp.base import windows
from decomp.base.errors import InputError

_PATIENCE_SECONDS = 2.0


@contextmanager
def writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"{path} cannot be written: {error.strerror}. {remedy(error)}, or name another --out folder."
        ) from None


def remedy(error: OSError) -> str:
    # Windows refuses to open a file that a spreadsheet holds with no code of its own.
    held = windows.is_in_use(error) or (windows.IS_HOST and isinstance(error, PermissionError))
    return "Close any program that has it open" if held else "Free some space"


def move(path: Path, target: Path) -> None:
    """On Windows a reader or a virus scanner may hold either for a moment."""
    end = time.monotonic() + _PATIENCE_SECONDS
    while True:
        try:
            path.replace(target)
            return
        except OSError as error:
            if not windows.is_in_use(error) or time.monotonic() > end:
                raise
        time.sleep(_PATIENCE_SECONDS / 100)


@contextmanager
def replacing(path: Path, *, backup: Path | None = None, shared: bool = False) -> Iterator[Path]:
    """Yield a temporary path, which takes the place of `path` once it is safely on disk.

    The old version becomes `backup`. `shared` says that other processes may be writing the same path.
    """
    temporary = path.with_name(f".{path.name}{'.' + uuid.uuid4().hex if shared else ''}.partial")
    try:
        with writing(path):
            yield temporary
            with temporary.open("rb+") as file:
                os.fsync(file.fileno())
            if backup and path.exists():
                move(path, backup)
            move(temporary, path)
    finally:
        with suppress(OSError):
            temporary.unlink()
