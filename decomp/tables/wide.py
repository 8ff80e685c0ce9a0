"""Wide tables: a few key columns, and a column of numbers for each of many names."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from decomp.tables.bulk import coded, parse_frame
from decomp.tables.coded import Coded
from decomp.tables.faults import MAX_LINES, Faults
from decomp.tables.sheet import Sheet, fold, read_sheet
from decomp.tables.table import Table, distinct, require

Columns = dict[int, NDArray[np.float64]]
Parsed = tuple[list[int], list[list[str]], Columns]
"""Row numbers, the cells of each key column, and the other columns by their place in the header."""
_Coded = tuple[list[int], list[Coded], Columns]


@dataclass(frozen=True)
class WideTable:
    keys: Table
    """The key columns. It also has the file's name and digest, and takes its faults."""
    names: list[str]
    """The headers of all other columns."""
    values: dict[str, NDArray[np.float64]]
    """The columns that hold a number other than zero. A blank cell is zero."""


def read_wide_table(
    path: Path | Sheet, keys: Sequence[str], faults: Faults, *, skip_blank: bool = False, header_rows: int = 1
) -> WideTable | None:
    """The table in a file, or None and a fault if it cannot be read or lacks a key column.

    With `skip_blank`, a table with nothing but keys may come back without rows, at almost no cost.
    Of several `header_rows`, a column's cells are joined by `|` into its name.
    """
    sheet = path if isinstance(path, Sheet) else read_sheet(path, faults, known=keys)
    sheet = sheet and sheet.without_row_numbers(keys)
    if sheet is not None and header_rows > 1:
        sheet = _with_joined_header(sheet, keys, header_rows, faults)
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
        sheet = replace(sheet, body=b"")
    places += [place for place in sheet.remarks() if place not in places]
    rows, labels, columns = _parse(sheet, places, faults, 0.0)
    return WideTable(
        keys=Table(sheet, rows, dict(zip(keys, labels, strict=False)), faults),
        names=[name for place, name in enumerate(sheet.header) if name and place not in places],
        values={sheet.header[place]: column for place, column in columns.items() if column.any()},
    )


def _with_joined_header(sheet: Sheet, keys: Sequence[str], count: int, faults: Faults) -> Sheet | None:
    is_key = [fold(name) in map(fold, keys) for name in sheet.header]
    if not any(name and not key for name, key in zip(sheet.header, is_key, strict=True)):
        return sheet
    *lines, body = sheet.body.split(b"\n", count - 1)
    below = list(replace(sheet, body=b"\n".join([*lines, b""])).records(faults))
    if len(below) < count - 1 or any(any(compress(cells, is_key)) for _, cells in below):
        message = f"the header needs {count} rows. Leave the cells under {', '.join(keys)} blank in them."
        faults.add(sheet.name, message, row=sheet.header_row + 1)
        return None
    columns = zip(sheet.header, *(cells for _, cells in below), strict=True)
    header = [
        cells[0] if key or not cells[0] else "|".join(cells)
        for key, cells in zip(is_key, columns, strict=True)
    ]
    return replace(sheet, header=header, header_row=sheet.header_row + count - 1, body=body)


def parse_wide(sheet: Sheet, places: list[int], faults: Faults, blank: float = 0.0) -> Parsed:
    """`places` are those of the key columns."""
    rows, labels, columns = _parse(sheet, places, faults, blank)
    return rows, [label.tolist() for label in labels], columns


def _parse(sheet: Sheet, places: list[int], faults: Faults, blank: float) -> _Coded:
    return _parse_at_once(sheet, places, blank) or _parse_by_cell(sheet, places, faults, blank)


def _only_keys(sheet: Sheet, places: list[int]) -> bool:
    """Whether the keys come first and every row has only delimiters after them."""
    if sorted(places) != list(range(len(places))):
        return False
    delimiter = sheet.delimiter.encode()
    cells = delimiter.join([b"[^%b\n]*+" % delimiter] * len(places))
    return re.fullmatch(b"(?:%b%b*+\n|\n)*+" % (cells, delimiter), sheet.body) is not None


def _parse_at_once(sheet: Sheet, places: list[int], if_blank: float) -> _Coded | None:
    """None if anything is irregular."""
    if not places or (frame := parse_frame(sheet, places)) is None:
        return None
    labels = [coded(frame[place]) for place in places]
    used = ~np.all([label.blank() for label in labels], axis=0)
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
        labels = [coded(frame[place][used]) for place in places]
    return (kept + sheet.header_row + 1).tolist(), labels, columns


def _parse_by_cell(sheet: Sheet, places: list[int], faults: Faults, if_blank: float) -> _Coded:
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
    return rows, list(map(Coded.of, labels)), {place: matrix[:, index] for index, place in enumerate(others)}
