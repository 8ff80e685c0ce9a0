"""Tables as CSV files. Rank 0 lays each out, and the ranks fill in their own rows."""

import os
from contextlib import ExitStack
from glob import escape
from itertools import chain
from pathlib import Path
from typing import BinaryIO

from decomp.app.output.folder import Folder
from decomp.base.atomic import replacing, writing
from decomp.base.mpi import Remote
from decomp.subproblems.block_results import SpooledText
from decomp.subproblems.rank import Rank
from decomp.subproblems.spool import Piece
from decomp.tables.csv import CsvText


class CsvFiles:
    def __init__(self, ranks: Remote[Rank], folder: Folder, stack: ExitStack) -> None:
        """The files take their names when `stack` closes, unless that is by an error."""
        self._ranks, self._folder, self._stack = ranks, folder, stack
        self._files: dict[str, BinaryIO] = {}
        self._paths: dict[str, Path] = {}
        self._pieces: list[list[Piece]] = [[] for _ in range(ranks.communicator.size)]
        self.text_columns: dict[str, tuple[str, ...]] = {}

    def add(self, name: str, text: CsvText | SpooledText) -> None:
        if name not in self._files:
            self._open(name, text)
        file = self._files[name]
        if isinstance(text, CsvText):
            file.write(text.body.encode())
        else:  # Its rank will fill the gap.
            self._pieces[text.rank].append(Piece(text, self._paths[name], file.tell()))
            file.seek(text.size, os.SEEK_CUR)

    def complete(self) -> None:
        if any(self._pieces):
            files = {self._paths[name]: file for name, file in self._files.items()}
            for file in files.values():  # So that the ranks' writes come last, and lengthen no file.
                file.truncate()
                os.fsync(file.fileno())
            left = self._ranks.call_each(Rank.write_tables, self._pieces)
            for piece, text in zip(chain(*self._pieces), chain(*left), strict=True):
                if text is not None:
                    files[piece.path].seek(piece.place)
                    files[piece.path].write(text)
        for name in self._files:
            self._folder.target(f"{name}.csv")

    def _open(self, name: str, text: CsvText | SpooledText) -> None:
        for left in self._folder.path.glob(f".{escape(name)}.csv.*.partial"):
            with writing(left):
                left.unlink()
        # On a disk that is not shared, a rank must not find an older file of the same name.
        target = replacing(self._folder.path / f"{name}.csv", shared=isinstance(text, SpooledText))
        temporary = self._stack.enter_context(target)
        self._files[name] = self._stack.enter_context(temporary.open("wb"))
        self._files[name].write(text.header.encode())
        self.text_columns[name], self._paths[name] = text.text_columns, temporary.resolve()
