"""Which three files make up an SMPS problem."""

from contextlib import suppress
from pathlib import Path

from decomp import InputError
from problems.mps.files import (
    CORE,
    LISTING,
    MPS,
    STOCH,
    TIME,
    is_core,
    is_packed,
    lookalikes,
    nearest,
    suffix,
    with_suffix,
)
from problems.mps.model import some
from problems.smps.listing import read_listing

Triple = tuple[Path, Path, Path]


def find_files(path: Path) -> tuple[Triple, list[Path]]:
    """The core, time and stoch files, and those beside them that look like input too."""
    folder = path if path.is_dir() else path.parent
    try:
        files = _triple(path, folder)
        read = [file.resolve() for file in files]
        return files, [
            file
            for file in lookalikes(folder, CORE + TIME + STOCH + MPS + LISTING)
            if file.resolve() not in read and _listed(file) != read
        ]
    except OSError as error:
        raise InputError(f"{folder}: cannot be read ({error.strerror}). Check its permissions.") from None


def _triple(path: Path, folder: Path) -> Triple:
    if path != folder and suffix(path) in LISTING:
        return read_listing(path)
    try:
        return _by_name(path, folder)
    except InputError:
        if path != folder or not (listings := with_suffix(folder, LISTING)):
            raise
    return read_listing(_choose(listings, path, folder, "listing", LISTING))


def _listed(file: Path) -> list[Path]:
    with suppress(InputError):
        if suffix(file) in LISTING:
            return [own.resolve() for own in read_listing(file)]
    return []


def _by_name(path: Path, folder: Path) -> Triple:
    cores = with_suffix(folder, CORE) + [file for file in with_suffix(folder, MPS) if is_core(file)]
    stoch = _choose(with_suffix(folder, STOCH), path, folder, "stoch file", STOCH)
    guide = stoch if path.is_dir() else path
    return (
        _choose(cores, guide, folder, "core file", CORE),
        _choose(with_suffix(folder, TIME), guide, folder, "time file", TIME),
        stoch,
    )


def _choose(files: list[Path], guide: Path, folder: Path, kind: str, suffixes: tuple[str, ...]) -> Path:
    kind = f"{kind} ({suffixes[0]})"
    if not files:
        near = some([file.name for file in lookalikes(folder, suffixes)])
        remedy = f"Unpack or rename {near}" if near else "Put the core, time and stoch files in one folder"
        raise InputError(f"{folder}: there is no {kind}. {remedy}.")
    if guide in files:
        return guide
    if not guide.is_dir():
        files = nearest(files, guide) or files
    files = [file for file in files if not is_packed(file)] or files
    if len(files) > 1:
        raise InputError(
            f"{folder}: the {kind} could be {' or '.join(file.name for file in files)}. "
            "Give the path of the one you mean, or give the three files the same name."
        )
    return files[0]
