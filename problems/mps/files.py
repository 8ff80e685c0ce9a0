"""Which paths this family reads. Every command imports this, so it must stay light."""

import re
from pathlib import Path

from decomp import InputError
from problems.smps import files as smps

# A search, not a parse, so that an options file with a syntax error still gets its own message.
_OPTION = re.compile(rb'"(MASTER_NAME|STRUCTURE_FILE|INPUTROOT|SLAVE_WEIGHT(_VALUE)?)"')


def recognises(path: Path) -> bool:
    try:
        return (is_single(path) or bool(_options_files(path))) and not smps.recognises(path)
    except OSError:
        return False


def is_single(path: Path) -> bool:
    return path.suffix.lower() == ".mps" and path.is_file()


def find_options(path: Path) -> Path:
    """The options file that `path` is, or the only one that it holds."""
    first, *others = _options_files(path) or [path]
    if others:
        names = " or ".join(file.name for file in [first, *others])
        raise InputError(f"{path}: the options file could be {names}. Give the path of the one you mean.")
    return first


def _options_files(path: Path) -> list[Path]:
    return [file for file in (sorted(path.iterdir()) if path.is_dir() else [path]) if _has_options(file)]


def _has_options(path: Path) -> bool:
    if path.suffix.lower() != ".json" or not path.is_file():
        return False
    with path.open("rb") as file:
        return _OPTION.search(file.read(1 << 16).replace(b"\0", b"")) is not None  # UTF-16 too.
