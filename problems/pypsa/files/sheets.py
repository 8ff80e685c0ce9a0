"""The CSV files of a network, which differ from other tables in holding `inf` and `nan`."""

import csv
import math
import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from decomp.limits import FILE_BYTES
from decomp.tables import Faults, Sheet, as_seen, fold, parse_wide, read_sheet, read_text, readings
from problems.pypsa.files.columns import BLANK, TRUTH, Cells, Columns, check_distinct
from problems.pypsa.files.horizon import wrong_length
from problems.pypsa.files.stored import Floats
from problems.pypsa.files.watched import WatchedFile

UNNAMED = "(first)"
"""Stands for the header that pandas leaves out above the row labels."""

_WORDS = {
    sign + word: -math.inf if sign == "-" else math.inf
    for sign in ("", "+", "-")
    for word in ("inf", "infinity")
} | dict.fromkeys(BLANK, math.nan)


class _Sheet(Sheet):
    def number(self, cell: str) -> float:
        return _WORDS[fold(cell)] if cell[-1:].isalpha() and fold(cell) in _WORDS else super().number(cell)


class _SheetWithFlags(_Sheet):
    def number(self, cell: str) -> float:
        return TRUTH[fold(cell)] if fold(cell) in TRUTH else super().number(cell)


def sheet_of(
    file: WatchedFile, faults: Faults, known: Collection[str] = (), flags: bool = False
) -> Sheet | None:
    """With `flags`, True and False are numbers too."""
    with file.unchanged() as path, _long_cells():
        sheet = read_sheet(path, faults, name=file.place, known=known)
        if sheet is None:
            return None
        sheet = _split_like_its_rows(sheet, path)
    if sheet.header[0].startswith("version https://git-lfs"):
        faults.add(file.place, "is a Git LFS pointer, not the table. Fetch it with `git lfs pull`.")
        return None
    if "name" in known and "name" in map(fold, sheet.header[1:]):
        sheet = sheet.without_row_numbers()
    header = [sheet.header[0] or UNNAMED, *sheet.header[1:]]
    kind = _SheetWithFlags if flags else _Sheet
    return kind(
        sheet.name, header, sheet.header_row, sheet.body, sheet.delimiter, sheet.mark, sheet.marked_in
    )


def _split_like_its_rows(sheet: Sheet, path: Path) -> Sheet:
    """The mark that is most frequent in the header may be part of the names, as in DE|wind|offshore."""

    def cells(line: bytes, delimiter: str) -> list[str]:
        return next(csv.reader([line.decode()], delimiter=delimiter, skipinitialspace=True), [])

    row = sheet.body[: sheet.body.find(b"\n")]
    if not row or len(cells(row, sheet.delimiter)) == len(sheet.header):
        return sheet
    line = as_seen(read_text(path)).split(b"\n", sheet.header_row)[sheet.header_row - 1]
    for delimiter in ",;\t":
        if len(header := cells(line, delimiter)) == len(cells(row, delimiter)) > 1:
            return replace(sheet, header=[cell.strip() for cell in header], delimiter=delimiter)
    return sheet


def text_columns(sheet: Sheet, faults: Faults, named: bool = False) -> tuple[Columns, dict[str, Cells]]:
    """With `named`, the first column is taken out as the names of the rows."""
    check_distinct(list(filter(None, sheet.header[named:])), sheet.name, faults)
    with _long_cells():
        records = list(sheet.records(faults))
    columns = Columns(sheet.name, faults, rows=[row for row, _ in records], number=sheet.number)
    cells = {
        header: np.array([record[place] for _, record in records], dtype=object)
        for place, header in enumerate(sheet.header)
        if header and place >= named
    }
    return replace(columns, names=[record[0] for _, record in records]) if named else columns, cells


def label_columns(sheet: Sheet) -> int:
    """Of a series."""
    return 2 if sheet.header[:2] in (["period", "timestep"], ["period", "snapshot"]) else 1


def has_labels(sheet: Sheet, snapshots: list[str]) -> bool:
    """Whether the first column of a series is the snapshots, in any spelling, or their numbers."""
    first_cells = re.findall(rb"\n([^%b\n]++)" % re.escape(sheet.delimiter.encode()), b"\n" + sheet.body)
    labels = [cell.decode().strip(' "') for cell in first_cells]
    if labels in (snapshots, list(map(str, range(len(labels))))):
        return True
    return any(np.array_equal(own, times) for own in readings(labels) for times in readings(snapshots))


@dataclass(frozen=True)
class SeriesFile:
    file: WatchedFile
    steps: int
    flags: bool

    def load(self) -> Floats:
        faults = Faults()
        sheet = sheet_of(self.file, faults, flags=self.flags)
        faults.raise_if_any()
        assert sheet is not None
        labels = label_columns(sheet)
        rows, _, columns = parse_wide(sheet, list(range(labels)), faults, math.nan)
        if not faults and len(rows) != self.steps:
            faults.add(sheet.name, wrong_length(len(rows), self.steps))
        faults.raise_if_any()
        blank = np.full(self.steps, math.nan)
        places = [place for place, name in enumerate(sheet.header) if name and place >= labels]
        return np.column_stack([columns.get(place, blank) for place in places])


@contextmanager
def _long_cells() -> Iterator[None]:
    """The outline of a country is one cell."""
    before = csv.field_size_limit(FILE_BYTES)
    try:
        yield
    finally:
        csv.field_size_limit(before)
