"""Wide tables: a few key columns, and a column of numbers for each of many names."""

import io
import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from decomp.tables.faults import MAX_LINES, Faults
from decomp.tables.sheet import Sheet, fold, read_sheet
from decomp.tables.table import Table, distinct, require

Columns = dict[int, NDArray[np.float64]]
Parsed = tuple[list[int], list[list[str]], Columns]
"""Row numbers, the cells of each key column, and the other columns by their place in the header."""


@dataclass(frozen=True)
class WideTable:
    keys: Table
    """The key columns. It also has the file's name and digest, and takes its faults."""
    names: list[str]
    """The headers of all other columns."""
    values: dict[str, NDArray[np.float64]]
    """The columns that hold a number other than zero. A blank cell is zero."""


def read_wide_table(
    path: Path, keys: Sequence[str], faults: Faults, *, skip_blank: bool = False
) -> WideTable | None:
    """The table in a file, or None and a fault if it cannot be read or lacks a key column.

    With `skip_blank`, a table with nothing but keys may come back without rows, at almost no cost.
    """
    sheet = read_sheet(path, faults, known=keys)
    if sheet is None:
        return None
    folded = [fold(key) for key in keys]
    # Letter case tells two names apart, but not two keys.
    if not distinct(sheet, lambda name: fold(name) if fold(name) in folded else name, faults):
        return None
    if not require(sheet.name, sheet.header_row, sheet.header, keys, faults):
        return None
    header = [fold(name) for name in sheet.header]
    places = [header.index(key) for key in folded]
    if skip_blank and _only_keys(sheet, places):
        sheet = Sheet(sheet.name, sheet.header, sheet.header_row, b"", sheet.delimiter)
    rows, labels, columns = parse_wide(sheet, places, faults)
    return WideTable(
        keys=Table(sheet, rows, dict(zip(keys, labels, strict=True)), faults),
        names=[name for place, name in enumerate(sheet.header) if name and place not in places],
        values={sheet.header[place]: column for place, column in columns.items() if column.any()},
    )


def parse_wide(sheet: Sheet, places: list[int], faults: Faults, blank: float = 0.0) -> Parsed:
    """`places` are those of the key columns."""
    return _parse_at_once(sheet, places, blank) or _parse_by_cell(sheet, places, faults, blank)


def _only_keys(sheet: Sheet, places: list[int]) -> bool:
    """Whether the keys come first and every row has only delimiters after them."""
    if sorted(places) != list(range(len(places))):
        return False
    delimiter = sheet.delimiter.encode()
    cells = delimiter.join([b"[^%b\n]*+" % delimiter] * len(places))
    return re.fullmatch(b"(?:%b%b*+\n|\n)*+" % (cells, delimiter), sheet.body) is not None


def _parse_at_once(sheet: Sheet, places: list[int], if_blank: float) -> Parsed | None:
    """One pass of the C parser. None if anything is irregular: that parser cannot say where."""
    delimiter = sheet.delimiter.encode()
    counts = [line.count(delimiter) if line != b"\n" else None for line in io.BytesIO(sheet.body)]
    if set(counts) - {None} != {len(sheet.header) - 1}:
        return None
    try:
        # Types are inferred and then checked, because a column declared as float would take True for 1.
        with warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning):
            frame = pd.read_csv(
                io.BytesIO(sheet.body),
                sep=sheet.delimiter,
                decimal=sheet.decimal,
                header=None,
                names=range(len(sheet.header)),
                dtype=dict.fromkeys(places, object),
                keep_default_na=False,
                na_values={place: [""] for place in range(len(sheet.header)) if place not in places},
                skip_blank_lines=False,
                skipinitialspace=True,
                engine="c",
            )
    except (ValueError, OverflowError):
        return None
    if len(frame) != len(counts) or (b'"' in sheet.body and _quotes_a_delimiter(sheet)):
        return None
    labels = [[cell.strip() for cell in frame[place].fillna("").tolist()] for place in places]
    used = np.array([any(key) for key in zip(*labels, strict=True)], dtype=bool)
    columns: Columns = {}
    for place, name in enumerate(sheet.header):
        if place in places:
            continue
        if frame[place].dtype.kind not in "fi":
            return None
        column = frame[place].to_numpy(dtype=np.float64)
        blank = np.isnan(column)
        if blank.all():
            continue
        if not name or np.isinf(column).any() or not (blank | used).all():
            return None
        columns[place] = np.where(blank, if_blank, column)[used]
    kept = np.flatnonzero(used)
    if not used.all():
        labels = [[cells[index] for index in kept] for cells in labels]
    return (kept + sheet.header_row + 1).tolist(), labels, columns


def _quotes_a_delimiter(sheet: Sheet) -> bool:
    """If so, counting delimiters does not count cells."""
    return sheet.delimiter.encode() in b"".join(sheet.body.split(b'"')[1::2])


def _parse_by_cell(sheet: Sheet, places: list[int], faults: Faults, if_blank: float) -> Parsed:
    """Slow, but it takes every form that `read_table` takes and names each bad cell."""
    others = [place for place, name in enumerate(sheet.header) if name and place not in places]
    rows: list[int] = []
    labels: list[list[str]] = [[] for _ in places]
    values = []
    bad_cells = 0
    for row, cells in sheet.records(faults):
        rows.append(row)
        for label, place in zip(labels, places, strict=True):
            label.append(cells[place])
        numbers = np.full(len(others), if_blank)
        values.append(numbers)
        if bad_cells > 50 * MAX_LINES:  # The rest would not be shown.
            continue
        for index, place in enumerate(others):
            if cells[place]:
                try:
                    numbers[index] = sheet.number(cells[place])
                except ValueError as error:
                    bad_cells, numbers[index] = bad_cells + 1, 0.0
                    faults.add(sheet.name, str(error), row=row, column=sheet.header[place])
    matrix = np.array(values).reshape(len(rows), len(others))
    return rows, labels, {place: matrix[:, index] for index, place in enumerate(others)}
