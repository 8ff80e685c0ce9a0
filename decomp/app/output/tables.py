"""The operational tables, joined from the blocks' rows."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, suppress
from pathlib import Path

import numpy as np
import pandas as pd

from decomp.app.output.csv_files import CsvFiles
from decomp.app.output.folder import Folder
from decomp.app.output.parquet_folders import ParquetFolders
from decomp.base import windows
from decomp.base.errors import InputError
from decomp.base.mpi import Remote
from decomp.subproblems.block_results import BlockRows, SpooledRows, SpooledText
from decomp.subproblems.rank import Rank
from decomp.tables.csv import CsvText, Rows, from_csv, to_csv, to_frame
from decomp.tables.parquet import from_parquet

_Prepared = CsvText | SpooledText | SpooledRows


class _Withdrawn(Exception):
    pass


class TableCollector(ExitStack):
    """Joins the blocks' rows of each table: in files, or in memory if there is no folder."""

    def __init__(self, ranks: Remote[Rank], folder: Folder | None) -> None:
        super().__init__()
        self._folder, self._spool = folder, ranks.local.spool
        self._frames: defaultdict[str, list[Rows]] = defaultdict(list)
        self._headers: dict[str, str] = {}
        self.as_text = folder is not None and not self._spool.is_parquet
        self.in_parquet: list[str] = []
        if folder:
            self._csv, self._parquet = CsvFiles(ranks, folder, self), ParquetFolders(ranks, folder, self)

    def add(self, name: str, rows: BlockRows, *, small: bool = False) -> None:
        """A small table is CSV, whatever the format."""
        if self._folder is None:
            assert not isinstance(rows, _Prepared)
            self._frames[name].append(rows)
            return
        if name not in self._headers:
            self._check_name(name)
        if not isinstance(rows, _Prepared):
            rows = to_csv(rows) if small or self.as_text else self._spool.hold_rows(rows)
        if name not in self._headers and isinstance(rows, SpooledRows):
            self.in_parquet.append(name)
        if rows.header != self._headers.setdefault(name, rows.header):
            raise InputError(f"The table {name} changes its columns from block to block. Keep them the same.")
        if isinstance(rows, SpooledRows):
            self._parquet.add(name, rows)
        else:
            self._csv.add(name, rows)

    def _check_name(self, name: str) -> None:
        """Windows would write a:b.csv into a hidden stream of the file a, and Flows.csv over flows.csv."""
        if windows.forbids(f"{name}.csv"):
            raise InputError(f"Windows allows no file {name}.csv. Give the table another name.")
        for other in self._headers:
            if windows.IS_HOST and other.lower() == name.lower():
                raise InputError(f"On Windows the tables {other} and {name} would be one file. Rename one.")

    def complete(self) -> None:
        """Each rank writes its own rows, and then the files take their names."""
        if self._folder:
            self._parquet.complete()
            self._csv.complete()
        self.close()

    def withdraw(self) -> None:
        """No file takes its name."""
        with suppress(_Withdrawn), self:
            raise _Withdrawn
        for each in (self._frames, self._headers, self.in_parquet):
            each.clear()

    def tables(self) -> Mapping[str, pd.DataFrame]:
        if self._folder is None:
            return {name: _joined(frames) for name, frames in self._frames.items()}
        texts = {name: self._csv.text_columns.get(name) for name in self._headers}
        return StoredTables(self._folder.path.resolve(), texts)


def _joined(parts: list[Rows]) -> pd.DataFrame:
    if any(isinstance(part, pd.DataFrame) for part in parts):
        return pd.concat(map(to_frame, parts), ignore_index=True)
    return pd.DataFrame({name: np.concatenate([part[name] for part in parts]) for name in parts[0]})


class StoredTables(Mapping[str, pd.DataFrame]):
    """Tables that are read from the folder when they are asked for."""

    def __init__(self, path: Path, text_columns: dict[str, tuple[str, ...] | None]) -> None:
        """None stands for a table in Parquet, which knows its own types."""
        self._path = path
        self._text_columns = text_columns

    def __getitem__(self, name: str) -> pd.DataFrame:
        if (texts := self._text_columns[name]) is None:
            return from_parquet(self._path / f"{name}.parquet")
        return from_csv(self._path / f"{name}.csv", texts)

    def __contains__(self, name: object) -> bool:
        return name in self._text_columns

    def __iter__(self) -> Iterator[str]:
        return iter(self._text_columns)

    def __len__(self) -> int:
        return len(self._text_columns)
