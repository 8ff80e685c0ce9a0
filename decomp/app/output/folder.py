"""The output folder."""

import json
from collections.abc import Iterable, Mapping
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any

import pandas as pd

from decomp.app.output.stored import has_ended, read_json, table_files
from decomp.base.atomic import move, replacing, writing
from decomp.base.errors import InputError
from decomp.tables.csv import to_csv

_EARLIER = "earlier"
_OWN_TABLES = ("investments", "iterations", "scenarios")
_CHECKPOINTS = ("checkpoint.h5", "checkpoint.previous.h5")
_BESIDE_TABLES = ("settings.toml", "view.json", "report.html")
_OWN = (*_CHECKPOINTS, "checkpoint.bases.h5", "run.log", *_BESIDE_TABLES)


class Folder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.checkpoint = path / "checkpoint.h5"
        self.log = path / "run.log"
        self.summary = path / "summary.json"
        self.archive: Path | None = None
        """Where the files that were in this run's way have gone."""
        self._written: set[str] = set()
        self._fresh = False

    @property
    def checkpoints(self) -> list[Path]:
        """The latest first."""
        return [path for name in _CHECKPOINTS if (path := self.path / name).exists()]

    def create(self) -> None:
        if self.path.is_file():
            raise InputError(f"{self.path} is a file. Name a folder for --out.")
        with writing(self.path):
            self.path.mkdir(parents=True, exist_ok=True)

    def refuse_to_replace(self, inputs: Iterable[Path], files: Iterable[str]) -> None:
        """`files` are those that the family will write."""
        taken = {self.path.resolve(), *((self.path / name).resolve() for name in (*files, *self._tables()))}
        for path in (path for path in inputs if path.resolve() in taken):
            raise InputError(f"The results would replace the input {path}. Name another --out folder.")

    def start_afresh(self, *, keep_log: bool = False) -> None:
        """An earlier run's files must neither be lost nor pass for this one's. Its summary goes last."""
        self._fresh = True
        for name in (*_OWN, *self._tables(), self.summary.name):
            if not (keep_log and name == self.log.name):
                self._set_aside(self.path / name)

    def set_earlier_results_aside(self) -> bool:
        """Before a resumed run writes a plan to which they do not belong. Returns whether there were any."""
        summary = read_json(self.summary, version=None)
        if self._fresh or not summary or not (has_ended(summary) or summary.get("tables")):
            return False
        for name in (*_BESIDE_TABLES, *self._tables(), self.summary.name):
            self._set_aside(self.path / name)
        return True

    def is_unfinished(self) -> bool:
        return not has_ended(read_json(self.summary, version=None))

    def has_written(self, name: str) -> bool:
        return name in self._written

    def set_stale_aside(self) -> None:
        """A resumed run has replaced its earlier results. Those that it did not write again are outdated."""
        for name in sorted({*self._tables(), "report.html"} - self._written):
            self._set_aside(self.path / name)

    def target(self, name: str) -> Path:
        if self._fresh and name not in self._written:
            self._set_aside(self.path / name)
        self._written.add(name)
        return self.path / name

    def vacated(self, name: str) -> Path:
        """The target of a folder, which cannot replace another."""
        self._set_aside(self.path / name)
        return self.target(name)

    def _set_aside(self, path: Path) -> None:
        if not (path.is_file() or (path.suffix == ".parquet" and path.is_dir())):
            return
        with writing(self.path):
            if self.archive is None:
                places = (self.path / _EARLIER / str(number) for number in count(1))
                self.archive = next(place for place in places if not place.exists())
                self.archive.mkdir(parents=True)
        with writing(path):
            move(path, self.archive / path.name)

    def _tables(self) -> list[str]:
        """A newer release's results are set aside like any others."""
        names, summary = [f"{name}.csv" for name in _OWN_TABLES], read_json(self.summary, version=None)
        with suppress(TypeError):
            names += table_files(summary).values()
            names += map(str, summary.get("files", ()))
        return [Path(name).name for name in names]

    def write_table(self, name: str, table: pd.DataFrame) -> None:
        text = to_csv(table, digits=17 if name == "investments" else 12)
        self.write_text(f"{name}.csv", text.header + text.body)

    def write_summary(self, summary: Mapping[str, Any]) -> None:
        self.write_text(self.summary.name, json.dumps(summary, indent=2, allow_nan=False) + "\n")

    def write_text(self, name: str, text: str) -> None:
        with replacing(self.target(name)) as temporary:
            temporary.write_text(text, "utf-8", "replace", newline="")
