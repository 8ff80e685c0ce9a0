"""Series tables: a column of time stamps, and a column of numbers for each of many names."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from decomp.tables.faults import MAX_LINES, Faults, quote
from decomp.tables.sheet import Sheet, fold, read_sheet
from decomp.tables.stamps import Stamps, readings, spelt
from decomp.tables.table import distinct
from decomp.tables.wide import parse_wide

_TIME = "time"
_TIMES = (_TIME, "timestamp", "datetime", "date")


class _Reading:
    """One way to read the stamps. It is sorted once, as many weather years may share a table."""

    def __init__(self, stamps: Stamps) -> None:
        self.bad = np.flatnonzero(np.isnat(stamps))
        self.order = np.argsort(stamps, kind="stable")
        self._sorted = stamps[self.order]

    def spans(self, wanted: Stamps) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """Where the rows of each wanted time start and end in `order`."""
        return np.searchsorted(self._sorted, wanted, "left"), np.searchsorted(self._sorted, wanted, "right")

    def rows(self, wanted: Stamps) -> bytes | None:
        """What tells two readings apart. None if a time is missing."""
        first, end = self.spans(wanted)
        return self.order[first].tobytes() if (end > first).all() else None


class SeriesTable:
    """Rows are found by their stamps, in whatever order they come. A column of blanks counts as absent."""

    def __init__(self, sheet: Sheet, place: int, faults: Faults) -> None:
        self.name, self.digest, self.header_row = sheet.name, sheet.digest(), sheet.header_row
        self._faults = faults
        self._rows, (self._cells,), columns = parse_wide(sheet, [place], faults, blank=math.nan)
        self.values = {sheet.header[n]: column for n, column in columns.items() if not np.isnan(column).all()}
        self.blank = [h for n, h in enumerate(sheet.header) if h and n != place and h not in self.values]
        self._alike: dict[str, list[str]] = {}
        for header in self.values:
            self._alike.setdefault(fold(header), []).append(header)
        self._readings = [_Reading(stamps) for stamps in readings(self._cells)]
        self._places: dict[bytes, NDArray[np.intp] | None] = {}

    def column(self, name: str) -> str | None:
        """The header of that name, or else the only one that differs from it in case and spaces alone."""
        if name in self.values:
            return name
        alike = self._alike.get(fold(name), [])
        return alike[0] if len(alike) == 1 else None

    def fault(self, column: str, message: str) -> None:
        self._faults.add(self.name, message, row=self.header_row, column=column)

    def at(
        self, column: str, stamps: Stamps, low: float = -math.inf, high: float = math.inf
    ) -> NDArray[np.float64]:
        """The column at those times. After a fault, zeros stand in."""
        if (key := stamps.tobytes()) not in self._places:
            self._places[key] = self._find(stamps)
        if (places := self._places[key]) is None:
            return np.zeros(len(stamps))
        values = self.values[column][places]
        wrong = np.flatnonzero(~((values >= low) & (values <= high)))
        for index in wrong[:MAX_LINES]:
            limit = f"from {low:g} to {high:g}" if high < math.inf else f"of at least {low:g}"
            value = values[index]
            message = f"{value:g} is out of range. Write a number {limit}."
            message = "the cell is blank. Write a number." if np.isnan(value) else message
            self._faults.add(self.name, message, row=self._rows[places[index]], column=column)
        return np.zeros(len(stamps)) if len(wrong) else values

    def _find(self, wanted: Stamps) -> NDArray[np.intp] | None:
        covering = {rows: reading for reading in self._readings if (rows := reading.rows(wanted))}
        if len(covering) > 1:
            message = "its dates can be read with the day or the month first. Write them as 2024-12-31."
            self._faults.add(self.name, message)
            return None
        reading, before = next(iter(covering.values()), self._readings[0]), len(self._faults)
        for index in reading.bad[:MAX_LINES]:
            message = f"{quote(self._cells[index])} is not a time. Write it as 2024-12-31 23:00."
            self._faults.add(self.name, message, row=self._rows[index], column=_TIME)
        if len(self._faults) > before:
            return None
        order, (first, end) = reading.order, reading.spans(wanted)
        for index in np.flatnonzero(end - first > 1)[:MAX_LINES]:
            one, other = order[first[index] : first[index] + 2]
            message = (
                f"{quote(self._cells[other])} is already in row {self._rows[one]}. Remove one of the two."
            )
            self._faults.add(self.name, message, row=self._rows[other], column=_TIME)
        if len(missing := wanted[end == first]):
            more = f", nor for {len(missing) - 1} later times" if len(missing) > 1 else ""
            self._faults.add(self.name, f"has no row for {spelt(missing[:1])[0]}{more}. Fill the gap.")
        elif len(wanted) > 1 and (first[1:] > end[:-1]).any():
            index = order[end[np.argmax(first[1:] > end[:-1])]]
            message = f"{quote(self._cells[index])} lies between two steps. Give one row a step."
            self._faults.add(self.name, message, row=self._rows[index], column=_TIME)
        return None if len(self._faults) > before else order[first]


def read_series(path: Path, faults: Faults, *, name: str | None = None) -> SeriesTable | None:
    """The table in a file, or None and a fault. `name` is what messages call it."""
    sheet = read_sheet(path, faults, name=name, known=_TIMES)
    if sheet is None:
        return None
    sheet = sheet.with_index(_TIME)
    named = [place for place, header in enumerate(sheet.header) if header]
    place = next((n for n in named if fold(sheet.header[n]) in _TIMES), named[0])
    if not np.isnat(readings([sheet.header[place]])[0][0]):
        if len(named) > 1:
            faults.add(sheet.name, "has no header. Write the column names above it.", row=sheet.header_row)
            return None
        sheet = replace(sheet, body=b"")
    return SeriesTable(sheet, place, faults) if distinct(sheet, str, faults) else None
