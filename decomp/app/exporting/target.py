"""The file that an export goes to: never a part of the input, and either whole or absent."""

import gzip
import os
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path

from decomp.base.atomic import remedy, replacing
from decomp.base.errors import InputError
from decomp.model.families import families

_SIGNATURE = b"* The extensive form, written by `decomp export`.\n"


class Target:
    def __init__(self, path: Path, inputs: Iterable[Path], case: Path | None) -> None:
        """Refuses a bad path at once, before the case is read."""
        self._path, self._real = path, Path(os.path.realpath(path))
        self._zipped = path.name.lower().endswith(".mps.gz")
        if not (self._zipped or path.name.lower().endswith(".mps")):
            raise InputError(f"{path} is no name for an MPS file. End it in .mps, or in .mps.gz to compress.")
        with self._explaining():
            if any(self._real == Path(os.path.realpath(file)) for file in inputs):
                raise InputError(f"{path} is the input itself. Name another file.")
            folder = _folder_of(case) if case else None
            if folder and self._real.is_relative_to(os.path.realpath(folder)):
                raise InputError(f"{path} lies inside the case. Name a file outside {folder}.")
            if not self._real.parent.is_dir():
                raise InputError(f"There is no folder {path.parent}. Create it, or name another file.")
            # A case may read files from anywhere, so only what is known to be ours is replaced.
            if self._real.exists() and not self._is_replaceable():
                raise InputError(
                    f"{path} exists, and is not an earlier export. Name another file, or remove it first."
                )

    def write(self, text: Iterable[str]) -> None:
        with (
            replacing(self._real) as temporary,
            self._explaining(),
            temporary.open("wb") as raw,
            # With no name or time in its header, the same case gives the same bytes.
            gzip.GzipFile("", "wb", 4, raw, mtime=0) if self._zipped else nullcontext(raw) as file,
        ):
            file.write(_SIGNATURE)
            for part in text:
                file.write(part.encode("ascii"))

    def _is_replaceable(self) -> bool:
        if not self._real.is_file():
            return False
        try:
            with gzip.open(self._real) if self._zipped else self._real.open("rb") as file:
                return file.read(len(_SIGNATURE)) in (_SIGNATURE, b"")
        except (gzip.BadGzipFile, EOFError, zlib.error):
            return False

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise InputError(
                f"{self._path} cannot be written: {error.strerror}. {remedy(error)}, or name another file."
            ) from None


def _folder_of(case: Path) -> Path | None:
    """A file stands for its folder if its family reads that too. A model in one file has no folder."""
    if not case.is_file():
        return case if case.is_dir() else None
    folder = case.absolute().parent
    family = next((family for family in families() if family.recognises(case)), None)
    return folder if family and family.recognises(folder) else None
