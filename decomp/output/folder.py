"""The output folder."""

import json
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, TextIO

import numpy as np
import pandas as pd

from decomp.errors import InputError
from decomp.output.atomic import replacing, writing
from decomp.output.csv import CsvText, Rows, from_csv, to_csv, to_frame


class Folder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.checkpoint = path / "checkpoint.h5"
        self.log = path / "run.log"
        self.summary = path / "summary.json"

    def check_resumable(self, input_hash: str | None) -> None:
        """A run that died before its first checkpoint simply starts again. A mistyped folder must not."""
        if self.checkpoint.exists():
            return
        own = input_hash is not None and self._earlier().get("input_hash") == input_hash
        if not self.log.exists() or (self.summary.exists() and not own):
            raise InputError(
                f"{self.checkpoint} does not exist, so there is nothing to resume. "
                "Give the --out folder of the earlier run, or leave out --resume."
            )

    def create(self) -> None:
        if self.path.is_file():
            raise InputError(f"{self.path} is a file. Name a folder for --out.")
        with writing(self.path):
            self.path.mkdir(parents=True, exist_ok=True)

    def clear(self, *, keep: Collection[str] = ()) -> None:
        """Remove an earlier run's results, which must not pass for this one's."""
        names = {"investments", "iterations", *map(str, self._earlier().get("tables", ()))} - set(keep)
        with writing(self.path):
            for path in (*(self.path / Path(f"{name}.csv").name for name in names), self.summary):
                path.unlink(missing_ok=True)

    def _earlier(self) -> dict[str, Any]:
        with suppress(OSError, ValueError, TypeError):
            return dict(json.loads(self.summary.read_text("utf-8")))
        return {}

    def write_table(self, name: str, table: pd.DataFrame) -> None:
        text = to_csv(table, digits=17 if name == "investments" else 12)
        with replacing(self.path / f"{name}.csv") as temporary:
            temporary.write_text(text.header + text.body, "utf-8", newline="")

    def write_summary(self, summary: Mapping[str, Any]) -> None:
        with replacing(self.summary) as temporary:
            temporary.write_text(json.dumps(summary, indent=2, allow_nan=False) + "\n", "utf-8")


class TableCollector(ExitStack):
    """Joins the blocks' rows of each table: in files as they arrive, or in memory if there is no folder."""

    def __init__(self, folder: Folder | None) -> None:
        super().__init__()
        self._folder = folder
        self._files: dict[str, TextIO] = {}
        self._first: dict[str, CsvText] = {}
        self._frames: defaultdict[str, list[Rows]] = defaultdict(list)

    def add(self, name: str, rows: Rows | CsvText) -> None:
        if self._folder is None:
            assert not isinstance(rows, CsvText)
            self._frames[name].append(rows)
            return
        text = rows if isinstance(rows, CsvText) else to_csv(rows)
        if name not in self._files:
            temporary = self.enter_context(replacing(self._folder.path / f"{name}.csv"))
            self._files[name] = self.enter_context(temporary.open("w", encoding="utf-8", newline=""))
            self._files[name].write(text.header)
            self._first[name] = text
        if text.header != self._first[name].header:
            raise InputError(f"The table {name} changes its columns from block to block. Keep them the same.")
        self._files[name].write(text.body)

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
