"""A network in a folder of CSV files, as `n.export_to_csv_folder` writes it or a spreadsheet saves it."""

import json
import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from decomp import InputError
from decomp.tables import (
    Faults,
    Sheet,
    Source,
    bare_name,
    fold,
    quote,
    read_text,
    readings,
    suggest,
    tables_in,
)
from problems.pypsa import schema
from problems.pypsa.files.columns import (
    TABLES,
    Cells,
    Columns,
    check_distinct,
    check_spelling,
    network_attributes,
    static_frames,
)
from problems.pypsa.files.horizon import LABELS, PERIOD_WEIGHTS, WEIGHTS, Raw, horizon
from problems.pypsa.files.sheets import UNNAMED, SeriesFile, has_labels, label_columns, sheet_of, text_columns
from problems.pypsa.files.stored import Stored, StoredSeries, StoredTable
from problems.pypsa.files.watched import Once, WatchedFile

_WHOLE_FILES = [f"{stem}.csv" for stem in (*TABLES, "snapshots", "investment_periods", "network")]
_OF_TABLE = re.compile(rf"({'|'.join(TABLES)})-(.+?)(-pw)?\.csv")
_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,17}")
_NUMBER = re.compile(r"-?[0-9]+([.,][0-9]+)?")
_ADDITION = re.compile(r"( ?[(\[].*[)\]]|( -)? copy|\.csv)+$")
_OF_PORT = ("bus", "efficiency", "rate", "delay", "cyclic_delay")
_SNAPSHOT_COLUMNS = (*LABELS, *WEIGHTS, "weightings")


def read_folder(path: Path) -> list[Stored]:
    """A list of one, since a folder cannot hold scenarios."""
    return [_Reader(path).read()]


class _Reader:
    def __init__(self, folder: Path) -> None:
        self._folder, self._faults = folder, Faults()
        try:
            names = sorted(entry.name for entry in folder.iterdir())
        except OSError as error:
            raise InputError(f"{folder}: cannot be read ({error.strerror}). Check the path.") from None
        self._files = {name: WatchedFile(folder / name) for name in names if _is_read(name)}
        self._stamps: list[str] = []
        self._mislabelled: list[str] = []
        for name in names:
            if name not in self._files and (meant := _meant(name)) and meant not in self._files:
                self._faults.add(str(folder / name), _not_read(meant))

    def read(self) -> Stored:
        if "buses.csv" not in self._files:
            self._faults.add(str(self._folder), "has no buses.csv, which every network needs. Add it.")
            self._faults.raise_if_any()
        snapshots, periods = horizon(self._snapshots(), self._periods())
        tables = {table: found for table in TABLES if (found := self._table(table, len(snapshots)))}
        if not self._faults and not ("buses" in tables and len(tables["buses"].static)):
            self._faults.add(self._files["buses.csv"].place, "has no buses. Add a row for each.")
        attributes, meta, crs = self._attributes(), self._json("meta.json"), self._json("crs.json")
        self._faults.raise_if_any()
        digest = Once(partial(_digest, self._files))
        return Stored(
            str(self._folder),
            snapshots,
            periods,
            tables,
            attributes,
            meta,
            crs,
            digest=digest,
            is_text=True,
            mislabelled=self._mislabelled,
            unread=[path.name for path in tables_in(self._folder) if path.name not in self._files],
        )

    def _columns(
        self, name: str, known: tuple[str, ...], named: bool = False
    ) -> tuple[Columns, dict[str, Cells]]:
        if name in self._files and (sheet := sheet_of(self._files[name], self._faults, known)):
            if named:
                _check_header(sheet, known, self._faults)
            return text_columns(sheet, self._faults, named)
        return Columns(str(self._folder / name), self._faults), {}

    def _snapshots(self) -> Raw:
        columns, cells = self._columns("snapshots.csv", _SNAPSHOT_COLUMNS)
        stored = _folded(columns, cells)
        if stored and (first := next(iter(stored))) not in _SNAPSHOT_COLUMNS:
            stored.setdefault("snapshot", stored.pop(first))
        self._stamps = list(stored.get("snapshot", ()))
        return columns, stored | {
            key: _labels(stored[key]) for key in ("snapshot", "timestep") if key in stored
        }

    def _periods(self) -> Raw:
        columns, cells = self._columns("investment_periods.csv", ("period", *PERIOD_WEIGHTS))
        stored = _folded(columns, cells)
        if stored:
            stored.setdefault("period", stored.pop(next(iter(stored))))
        return columns, stored

    def _table(self, table: str, steps: int) -> StoredTable | None:
        known = ("name", *schema.DEFAULTS.get(table, ()))
        columns, cells = self._columns(f"{table}.csv", known, named=True)
        columns.check_names(table)
        for column in cells:
            if (meant := _attribute_meant(table, column)) and meant not in cells:
                message = f"PyPSA would not read this as {meant}. Spell it so, or give it another name."
                self._faults.add(columns.place, message, column=column)
        static = {column: columns.guessed(table, column, values) for column, values in cells.items()}
        series, piecewise = {}, {}
        for name, file in self._files.items():
            if not (found := _OF_TABLE.fullmatch(name)) or found[1] != table:
                continue
            meant = _attribute_meant(table, found[2])
            if meant and not found[3] and f"{table}-{meant}.csv" not in self._files:
                self._faults.add(file.place, _not_read(f"{table}-{meant}.csv"))
            if found[3]:
                sheet = sheet_of(file, self._faults)
                piecewise[found[2]] = list(dict.fromkeys(filter(None, sheet.header[1:] if sheet else ())))
            elif stored := self._series(
                SeriesFile(file, steps, schema.default(table, found[2]) is None), columns
            ):
                series[found[2]] = stored
        check_spelling(series, table, columns.names, self._faults)
        if not (columns.names or series):
            return None
        return StoredTable(static_frames(columns.names, static, 1)[0], series, piecewise, columns.place)

    def _series(self, source: SeriesFile, table: Columns) -> StoredSeries | None:
        if (sheet := sheet_of(source.file, self._faults)) is None:
            return None
        if (first := sheet.header[0]) in table.names and first not in ("name", *LABELS):
            message = (
                f"the first column holds the snapshots, so {quote(first)} would be lost. Put one before it."
            )
            self._faults.add(sheet.name, message, row=sheet.header_row)
        if self._stamps and label_columns(sheet) == 1 and not has_labels(sheet, self._stamps):
            self._mislabelled.append(source.file.path.name)
        names = list(filter(None, sheet.header[label_columns(sheet) :]))
        check_distinct(names, sheet.name, self._faults)
        return StoredSeries(names, source.load, sheet.name) if names else None

    def _attributes(self) -> dict[str, Any]:
        columns, cells = self._columns("network.csv", ("name", "pypsa_version"))
        stored: dict[str, Any] = {}
        for key, values in cells.items():
            if key == UNNAMED or not any(values[:1]):
                continue
            if key in ("name", "pypsa_version"):
                stored[key] = values[0]
            elif _INTEGER.fullmatch(values[0]):
                stored[key] = int(values[0])
            else:
                stored[key] = columns.guessed("", key, values[:1])[0]
        return network_attributes(stored)

    def _json(self, name: str) -> str:
        if file := self._files.get(name):
            try:
                text = read_text(file.path).decode().strip() or "{}"
                if isinstance(json.loads(text), dict):
                    return text
                cause = "it is no JSON object"
            except (OSError, ValueError, RecursionError) as error:
                cause = getattr(error, "strerror", None) or str(error)
            self._faults.add(file.place, f"cannot be read ({cause}). Mend it or remove it.")
        return "{}"


def _is_read(name: str) -> bool:
    return name in (*_WHOLE_FILES, "meta.json", "crs.json") or _OF_TABLE.fullmatch(name) is not None


def _not_read(meant: str) -> str:
    return f"would not be read. Rename it to {meant}, or move it out of the folder."


def _folded(columns: Columns, cells: Mapping[str, Cells]) -> dict[str, Cells]:
    check_distinct([fold(column) for column in cells], columns.place, columns.faults)
    return {fold(column): values for column, values in cells.items()}


def _check_header(sheet: Sheet, known: Collection[str], faults: Faults) -> None:
    """PyPSA takes the first row for the header and the first column for the names, whatever they hold."""
    first, *others = map(fold, sheet.header)
    if first != "name" and (first in known or (first == UNNAMED and "name" in others)):
        message = "the first column must hold the names. Move the column name there, or add it."
    elif first != "name" and not set(others) & set(known) and any(map(_NUMBER.fullmatch, others)):
        message = "has no header. Write the column names above it."
    else:
        return
    faults.add(sheet.name, message, row=sheet.header_row)


def _attribute_meant(table: str, spelt: str) -> str | None:
    """The attribute that this differs from only in case, punctuation, a unit or the mark of a copy."""
    if schema.default(table, spelt) is not None:
        return None
    letters = re.sub(r"[\W_]", "", _ADDITION.sub("", spelt.lower()))
    port = letters.removeprefix(schema.without_port(letters))
    stems = (*schema.DEFAULTS.get(table, ()), *(f"{stem}{port}" for stem in _OF_PORT))
    alike = (stem for stem in stems if stem.replace("_", "") == letters)
    return next((stem for stem in alike if schema.default(table, stem) is not None), None)


def _meant(name: str) -> str | None:
    """The file that this one looks like a slip for."""
    stem = bare_name(name)
    if stem == name.lower() or not re.fullmatch(r"\w[^.]*", stem):
        return None
    stem = stem.strip().replace(" ", "_")
    for cut in [len(stem), *(mark.start() for mark in re.finditer("[-_]", stem))]:
        head, attribute = stem[:cut], stem[cut + 1 :].removeprefix("t_").removeprefix("t-")
        for whole in _WHOLE_FILES:
            table = whole.removesuffix(".csv")
            if suggest(head, [table], 0.85) or table in (f"{head}s", f"{head}es"):
                if not attribute:
                    return whole
                if (
                    schema.default(table, attribute) is not None
                    and schema.without_port(attribute) in schema.VARYING
                ):
                    return f"{table}-{attribute}.csv"
    return None


def _labels(cells: Cells) -> Cells:
    """Whole numbers, or else dates if they can be read in only one way, or else text."""
    if all(_INTEGER.fullmatch(cell) for cell in cells):
        return cells.astype(np.int64)
    stamps = readings(cells.tolist())
    return stamps[0] if len(stamps) == 1 and not np.isnat(stamps[0]).any() else cells


def _digest(files: Mapping[str, WatchedFile]) -> str:
    source = Source()
    for name, file in files.items():
        # A file that cannot be read has been reported, or never is read.
        with file.unchanged() as path, suppress(OSError, UnicodeError):
            text = read_text(path)
            source.record(f"{name} {len(text)}\n", text)
    return source.digest
