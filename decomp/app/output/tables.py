"""The operational tables, joined from the blocks' rows."""

import os
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from glob import escape
from itertools import chain
from pathlib import Path
from typing import BinaryIO

import numpy as np
import pandas as pd

from decomp.app.output.folder import Folder
from decomp.base.atomic import replacing, writing
from decomp.base.errors import InputError
from decomp.base.mpi import Remote
from decomp.subproblems.block_results import SpooledText
from decomp.subproblems.rank import Rank
from decomp.subproblems.spool import Piece
from decomp.tables.csv import CsvText, Rows, from_csv, to_csv, to_frame


class TableCollector(ExitStack):
    """Joins the blocks' rows of each table: in files as they arrive, or in memory if there is no folder."""

    def __init__(self, ranks: Remote[Rank], folder: Folder | None) -> None:
        super().__init__()
        self._ranks, self._folder = ranks, folder
        self._files: dict[str, BinaryIO] = {}
        self._first: dict[str, CsvText | SpooledText] = {}
        self._frames: defaultdict[str, list[Rows]] = defaultdict(list)
        self._pieces: list[list[Piece]] = [[] for _ in range(ranks.communicator.size)]
        self._paths: dict[str, Path] = {}

    def add(self, name: str, rows: Rows | CsvText | SpooledText) -> None:
        if self._folder is None:
            assert not isinstance(rows, CsvText | SpooledText)
            self._frames[name].append(rows)
            return
        text = rows if isinstance(rows, CsvText | SpooledText) else to_csv(rows)
        if name not in self._files:
            for left in self._folder.path.glob(f".{escape(name)}.csv.*.partial"):
                with writing(left):
                    left.unlink()
            # On a disk that is not shared, a rank must not find an older file of the same name.
            target = replacing(self._folder.target(f"{name}.csv"), shared=isinstance(text, SpooledText))
            temporary = self.enter_context(target)
            self._files[name] = self.enter_context(temporary.open("wb"))
            self._files[name].write(text.header.encode())
            self._first[name], self._paths[name] = text, temporary.resolve()
        if text.header != self._first[name].header:
            raise InputError(f"The table {name} changes its columns from block to block. Keep them the same.")
        file = self._files[name]
        if isinstance(text, CsvText):
            file.write(text.body.encode())
        else:  # Its rank will fill the gap.
            self._pieces[text.rank].append(Piece(text, self._paths[name], file.tell()))
            file.seek(text.size, os.SEEK_CUR)

    def complete(self) -> None:
        """Each rank writes its own rows, and then the files take their names."""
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
        self.close()

    def withdraw(self) -> None:
        """Remove the tables again."""
        self.close()
        self._frames.clear()
        self._first.clear()
        for name in self._files:
            assert self._folder
            path = self._folder.target(f"{name}.csv")
            with writing(path):
                path.unlink()

    def tables(self) -> Mapping[str, pd.DataFrame]:
        if self._folder is None:
            return {name: _joined(frames) for name, frames in self._frames.items()}
        texts = {name: text.text_columns for name, text in self._first.items()}
        return StoredTables(self._folder.path.resolve(), texts)


def _joined(parts: list[Rows]) -> pd.DataFrame:
    if any(isinstance(part, pd.DataFrame) for part in parts):
        return pd.concat(map(to_frame, parts), ignore_index=True)
    return pd.DataFrame({name: np.concatenate([part[name] for part in parts]) for name in parts[0]})


class StoredTables(Mapping[str, pd.DataFrame]):
    """Tables that are read from the folder when they are asked for."""

    def __init__(self, path: Path, text_columns: dict[str, tuple[str, ...]]) -> None:
        self._path = path
        self._text_columns = text_columns

    def __getitem__(self, name: str) -> pd.DataFrame:
        return from_csv(self._path / f"{name}.csv", self._text_columns[name])

    def __iter__(self) -> Iterator[str]:
        return iter(self._text_columns)

    def __len__(self) -> int:
        return len(self._text_columns)
