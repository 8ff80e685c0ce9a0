"""Series tables: a column of time stamps, and a column of numbers for each of many names."""

import math
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from decomp.tables.faults import MAX_LINES, Faults, quote
from decomp.tables.sheet import Sheet, fold, read_sheet
from decomp.tables.source import Source
from decomp.tables.stamps import Stamps, are_plain, offset_of, readings, spelt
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

    def __init__(self, sheet: Sheet, place: int, faults: Faults, fill_leap_day: bool = False) -> None:
        self.name, self.digest, self.header_row = sheet.name, sheet.digest(), sheet.header_row
        self._faults, self._fills_leap_day = faults, fill_leap_day
        places = [place, *(remark for remark in sheet.remarks() if remark != place)]
        self._rows, (self._cells, *_), columns = parse_wide(sheet, places, faults, blank=math.nan)
        self.has_filled = False
        """28 February has stood in for a missing 29th."""
        self.values = {sheet.header[n]: column for n, column in columns.items() if not np.isnan(column).all()}
        self.blank = [h for n, h in enumerate(sheet.header) if h and n not in places and h not in self.values]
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

    def stamps_by_offset(self) -> dict[int | None, tuple[int, str]]:
        """The first row and stamp with each offset from UTC, in minutes. None stands for no offset."""
        cells = self._cells[:1] if are_plain(self._cells) else self._cells
        return {
            offset_of(cell): (self._rows[n], cell) for n, cell in reversed(list(enumerate(cells))) if cell
        }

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
        days = wanted.astype("datetime64[D]")
        leap = (days - days.astype("datetime64[M]") == 28) & (
            days.astype("datetime64[M]").astype(int) % 12 == 1
        )
        if not leap.any() or any(np.less(*reading.spans(wanted[leap])).any() for reading in self._readings):
            return self._rows_of(wanted)
        if not self._fills_leap_day and any(reading.rows(wanted[~leap]) for reading in self._readings):
            remedy = "Add them, or repeat 28 February with --set model.fill_leap_day=true."
            self._faults.add(self.name, f"has no rows for {days[leap][0]}, the leap day. {remedy}")
            return None
        if not self._fills_leap_day:
            return self._rows_of(wanted)
        own = wanted - leap * np.timedelta64(1, "D")
        distinct, back = np.unique(own, return_inverse=True)
        rows, self.has_filled = self._rows_of(distinct), True
        return None if rows is None else rows[back]

    def _rows_of(self, wanted: Stamps) -> NDArray[np.intp] | None:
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


def check_times(tables: Iterable[SeriesTable | None], source: Source, starts: Iterable[str] = ()) -> None:
    """Once a case's series are read: their stamps must be on one clock, and a filled leap day gets a note."""
    read = [table for table in tables if table]
    source.note(
        "28 February stands in for the missing 29th in", (table.name for table in read if table.has_filled)
    )
    found = [(table, offset, *stamp) for table in read for offset, stamp in table.stamps_by_offset().items()]
    moved = [(table, row, cell) for table, offset, row, cell in found if offset]
    plain = next((f"{quote(cell)} in {table.name}" for table, offset, _, cell in found if offset is None), "")
    for table, row, cell in moved if plain else ():
        message = f"{quote(cell)} has an offset from UTC, but {plain} has none. Give all stamps one, or none."
        source.faults.add(table.name, message, row=row, column=_TIME)
    for start in filter(offset_of, starts) if plain else ():
        source.faults.add(
            f"The start {quote(start)}",
            f"has an offset from UTC, but {plain} has none. Give both one, or neither.",
        )
    in_utc = (table.name for table, offset, *_ in found if plain and offset == 0)
    source.note("Stamps with no offset are taken as UTC, the clock of those in", in_utc)
    source.note(
        "Stamps with an offset become UTC, the clock of the start and the results, in",
        (own[0].name for own in moved),
    )


def read_series(
    path: Path,
    faults: Faults,
    *,
    name: str | None = None,
    beside: Iterable[Path] | None = None,
    fill_leap_day: bool = False,
) -> SeriesTable | None:
    """The table in a file, or None and a fault. `name` is what messages call it."""
    sheet = read_sheet(path, faults, name=name, known=_TIMES, beside=beside)
    if sheet is None:
        return None
    sheet = sheet.without_row_numbers(_TIMES).with_index(_TIME)
    named = [place for place, header in enumerate(sheet.header) if header]
    place = next((n for n in named if fold(sheet.header[n]) in _TIMES), named[0])
    if not np.isnat(readings([sheet.header[place]])[0][0]):
        if len(named) > 1:
            faults.add(sheet.name, "has no header. Write the column names above it.", row=sheet.header_row)
            return None
        sheet = replace(sheet, body=b"")
    return SeriesTable(sheet, place, faults, fill_leap_day) if distinct(sheet, str, faults) else None
