"""A rank's parts of the result tables, which it keeps until it is told their places in the files."""

import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from tempfile import SpooledTemporaryFile
from typing import IO, NamedTuple

from decomp.base.atomic import writing
from decomp.base.tuning import SPOOLED_BYTES
from decomp.subproblems.block_results import BlockResults, SpooledText
from decomp.tables.csv import CsvText

# Without it, NFS may write a whole page back, and with it zeros over a neighbour's rows.
_WRITE = os.O_WRONLY | getattr(os, "O_DSYNC", 0) | getattr(os, "O_BINARY", 0)


class Piece(NamedTuple):
    text: SpooledText
    path: Path
    place: int


class TableSpool:
    def __init__(self, folder: Path | None, rank: int = 0) -> None:
        """Without a folder it keeps nothing."""
        self._folder, self._rank = folder, rank
        self._file: IO[bytes] | None = None

    def held(self, results: BlockResults) -> BlockResults:
        """The same results, with the text of their rows left here."""
        if self._folder is None:
            return results
        with writing(self._folder):
            tables = results.tables.items()
            held = {name: self._hold(rows) if isinstance(rows, CsvText) else rows for name, rows in tables}
        return replace(results, tables=held)

    def write(self, pieces: Sequence[Piece]) -> list[bytes | None]:
        """Returns the text of those whose file this rank cannot see, as on a disk that is not shared."""
        left = list(map(self._write, pieces))
        if self._file:
            self._file.close()
        self._file = None
        return left

    def _hold(self, text: CsvText) -> SpooledText:
        if self._file is None:
            # A node's own temporary folder is often small, or in memory.
            folder = str(self._folder) if self._folder and os.access(self._folder, os.W_OK) else None
            self._file = SpooledTemporaryFile(SPOOLED_BYTES, dir=folder)  # noqa: SIM115
        start, size = self._file.tell(), self._file.write(text.body.encode())
        return SpooledText(text.header, text.text_columns, self._rank, start, size)

    def _write(self, piece: Piece) -> bytes | None:
        assert self._file
        self._file.seek(piece.text.start)
        text = self._file.read(piece.text.size)
        with writing(piece.path), suppress(FileNotFoundError, PermissionError):
            with os.fdopen(os.open(piece.path, _WRITE), "wb") as file:
                file.seek(piece.place)
                file.write(text)
            return None
        return text
