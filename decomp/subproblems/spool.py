"""A rank's parts of the result tables, which it keeps until it is told their places in the files."""

import io
import os
import weakref
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from sys import intern
from tempfile import SpooledTemporaryFile
from typing import IO, NamedTuple

from decomp.base.atomic import writing
from decomp.base.tuning import SPOOLED_BYTES
from decomp.subproblems.block_results import BlockResults, BlockRows, SpooledRows, SpooledText
from decomp.tables.csv import CsvText, Rows
from decomp.tables.parquet import Packed, pack, write_part

# Without it, NFS may write a whole page back, and with it zeros over a neighbour's rows.
_WRITE = os.O_WRONLY | getattr(os, "O_DSYNC", 0) | getattr(os, "O_BINARY", 0)


class Piece(NamedTuple):
    text: SpooledText
    path: Path
    place: int


class Part(NamedTuple):
    """A rank's file of a table in Parquet."""

    path: Path
    header: str
    kinds: str
    blocks: list[tuple[int, SpooledRows]]
    """Each with the number of its first row in the table."""


class TableSpool:
    def __init__(self, folder: Path | None, rank: int = 0, is_parquet: bool = False) -> None:
        """Without a folder it keeps nothing."""
        self._folder, self._rank, self.is_parquet = folder, rank, is_parquet
        self._file: IO[bytes] | None = None

    def held(self, results: BlockResults) -> BlockResults:
        """The same results, with their rows left here."""
        if self._folder is None:
            return results
        return replace(results, tables={name: self._hold(rows) for name, rows in results.tables.items()})

    def hold_rows(self, rows: Rows) -> SpooledRows:
        packed = pack(rows)
        return SpooledRows(
            packed.header, intern(packed.kinds), packed.count, self._rank, *self._put(packed.body)
        )

    def write(self, pieces: Sequence[Piece]) -> list[bytes | None]:
        """Returns the text of those whose file this rank cannot see, as on a disk that is not shared."""
        left = list(map(self._write, pieces))
        self._close()
        return left

    def write_parts(self, parts: Sequence[Part]) -> list[bytes | None]:
        """Likewise, returns the content of those whose folder it cannot see."""
        left = list(map(self._write_part, parts))
        self._close()
        return left

    def _hold(self, rows: BlockRows) -> SpooledText | SpooledRows:
        if isinstance(rows, CsvText):
            return SpooledText(rows.header, rows.text_columns, self._rank, *self._put(rows.body.encode()))
        return rows if isinstance(rows, SpooledText | SpooledRows) else self.hold_rows(rows)

    def _put(self, content: bytes) -> tuple[int, int]:
        """Returns its start and its size."""
        assert self._folder
        with writing(self._folder):
            if self._file is None:
                # A node's own temporary folder is often small, or in memory.
                folder = str(self._folder) if os.access(self._folder, os.W_OK) else None
                self._file = SpooledTemporaryFile(SPOOLED_BYTES, dir=folder)  # noqa: SIM115
                weakref.finalize(self, self._file.close)  # Rows that are withdrawn are never asked for.
            return self._file.tell(), self._file.write(content)

    def _get(self, held: SpooledText | SpooledRows) -> bytes:
        assert self._file
        self._file.seek(held.start)
        return self._file.read(held.size)

    def _close(self) -> None:
        if self._file:
            self._file.close()
        self._file = None

    def _write_part(self, part: Part) -> bytes | None:
        blocks = ((n, Packed(own.header, own.kinds, own.rows, self._get(own))) for n, own in part.blocks)
        with writing(part.path):
            try:
                file: IO[bytes] = part.path.open("wb")
            except (FileNotFoundError, PermissionError):
                file = io.BytesIO()
            with file:
                write_part(file, part.header, part.kinds, blocks)
                if isinstance(file, io.BytesIO):
                    return file.getvalue()
                file.flush()
                os.fsync(file.fileno())
        return None

    def _write(self, piece: Piece) -> bytes | None:
        text = self._get(piece.text)
        with writing(piece.path), suppress(FileNotFoundError, PermissionError):
            with os.fdopen(os.open(piece.path, _WRITE), "wb") as file:
                file.seek(piece.place)
                file.write(text)
            return None
        return text
