"""HDF5 files that are whole and unchanged, or known not to be."""

import hashlib
import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from decomp.base.atomic import replacing

DAMAGED = OSError, KeyError, ValueError, TypeError, RuntimeError, StopIteration
"""What reading a damaged file may raise."""

_SEAL = b"decomp-checkpoint sha256 "
_USER_BLOCK = 512
_HDF5 = b"\x89HDF"


@contextmanager
def creating(path: Path, backup: Path | None = None) -> Iterator[Any]:
    """The file is built in memory, so it needs no locks and a full disk is an ordinary write error."""
    import h5py  # A run without a folder need not load it.

    with h5py.File(path.name, "w", driver="core", backing_store=False, libver="v110") as file:
        yield file
        file.flush()
        image = file.id.get_file_image()
    with replacing(path, backup=backup) as temporary:
        temporary.write_bytes(_seal(image) + image)


@contextmanager
def opening(path: Path) -> Iterator[tuple[Any, bool]]:
    """The file, and whether it is as it was written."""
    import h5py

    data = path.read_bytes()
    with h5py.File(io.BytesIO(data), "r") as file:
        yield file, data.startswith(_HDF5) or data[:_USER_BLOCK] == _seal(data[_USER_BLOCK:])


def _seal(image: bytes) -> bytes:
    """HDF5 does not notice a changed number. The digest goes in front, where it leaves room for users."""
    return (_SEAL + hashlib.sha256(image).hexdigest().encode()).ljust(_USER_BLOCK)
