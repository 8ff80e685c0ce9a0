"""A table of text cells with typed, checked access to its columns."""

import math
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping, Sequence
from copy import copy
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from decomp.base.limits import ROWS
from decomp.tables.bulk import parse_text
from decomp.tables.coded import Coded
from decomp.tables.faults import Faults, quote, suggest
from decomp.tables.sheet import Sheet, fold, is_remark, read_sheet

T = TypeVar("T")

YES = frozenset({"yes", "y", "true", "1", "1.0", "1,0"})
NO = frozenset({"no", "n", "false", "0", "0.0", "0,0", ""})
# Below this, the C parser takes longer to start than the rows take one by one.
_BULK_BYTES = 20_000


class Table:
    """The rows of a file that are not empty.

    An absent column reads as blank. A bad cell is recorded in `faults` and reads as a stand-in, so that
    reading can go on; call `faults.raise_if_any()` before relying on the values.
    """

    def __init__(
        self, sheet: Sheet, rows: Sequence[int], cells: Mapping[str, Sequence[str] | Coded], faults: Faults
    ) -> None:
        self.name = sheet.name
        self.header_row = sheet.header_row
        self.digest = sheet.digest()
        self.columns = list(cells)
        self.rows = rows
        """The number that a spreadsheet shows for each row."""
        self._cells = {
            fold(column): own if isinstance(own, Coded) else Coded.of(own) for column, own in cells.items()
        }
        self._number = sheet.number
        self._faults = faults
        self._headers: dict[str, str] = {}

    def __len__(self) -> int:
        return len(self.rows)

    def __contains__(self, column: str) -> bool:
        return fold(column) in self._cells

    def fault(self, index: int | None, column: str | None, message: str) -> None:
        """Record a fault in the row with this index, or in the header if there is none."""
        row = self.header_row if index is None else self.rows[index]
        self._faults.add(self.name, message, row=row, column=column and self._headers.get(column, column))

    def changed(
        self, cells: Mapping[str, Sequence[str] | Coded | None], rows: NDArray[np.intp] | None = None
    ) -> "Table":
        """A copy of the `rows` with these indices, in which `cells` add, replace or remove columns.

        Its faults still name the rows of the file, whose digest it keeps.
        """
        table = copy(self)
        table._cells = dict(self._cells)
        if rows is not None:
            table.rows = np.asarray(self.rows)[rows].tolist()
            table._cells = {column: own.take(rows) for column, own in self._cells.items()}
        for column, new in cells.items():
            if new is None:
                table._cells.pop(fold(column), None)
            else:
                table._cells[fold(column)] = new if isinstance(new, Coded) else Coded.of(new)
        added = [column for column in cells if column not in self]
        table.columns = [column for column in (*self.columns, *added) if column in table]
        return table

    def renamed(self, header: str, column: str) -> "Table":
        """A copy whose `column` is the one under `header`, as its faults still call it."""
        table = self.changed({header: None, column: self.coded(header)})
        table._headers = self._headers | {column: header}
        return table

    def require(self, *columns: str) -> bool:
        """Whether all these columns are there. Each missing one is a fault."""
        return require(self.name, self.header_row, self.columns, columns, self._faults)

    def allow_only(self, known: Collection[str]) -> None:
        """Any other column that holds a value is a fault, but for one of remarks: it may be misspelt."""
        folded = {fold(column) for column in known}
        for column in self.columns:
            if fold(column) not in folded and not is_remark(column) and any(self.coded(column).labels):
                hint = suggest(column, known)
                self.fault(None, column, f"this is not a known column.{hint} Rename it or remove it.")

    def unique(self, keys: Sequence[Hashable], column: str) -> None:
        """`keys` has one key a row. Each repeat is a fault, reported under `column`."""
        if len(set(keys)) == len(keys):
            return
        first: dict[Hashable, int] = {}
        for index, key in enumerate(keys):
            if (earlier := first.setdefault(key, index)) != index:
                shown = quote(", ".join(map(str, key)) if isinstance(key, tuple) else key)
                message = f"{shown} is already in row {self.rows[earlier]}. Remove or rename one of the two."
                self.fault(index, column, message)

    def text(self, column: str, *, required: bool = False) -> list[str]:
        return self.coded(column, required=required).tolist()

    def coded(self, column: str, *, required: bool = False) -> Coded:
        """The same cells as `text`, for a long table."""
        cells = self._cells.get(fold(column)) or Coded.repeated("", len(self))
        for index in np.flatnonzero(cells.blank()).tolist() if required else ():
            self.fault(index, column, "the cell is blank. Fill it in or remove the row.")
        return cells

    def parse(self, column: str, convert: Callable[[str], T], stand_in: T) -> list[T]:
        """`convert` of each cell, blank ones too. The message of a ValueError becomes that cell's fault."""
        cells = self.coded(column)
        values = np.empty(len(cells.labels), object)
        errors: dict[int, str] = {}
        for code, cell in enumerate(cells.labels):
            try:
                values[code] = convert(cell)
            except ValueError as error:
                values[code], errors[code] = stand_in, str(error)
        for index, code in enumerate(cells.codes.tolist() if errors else ()):
            if code in errors:
                self.fault(index, column, errors[code])
        return values[cells.codes].tolist()

    def numbers(
        self, column: str, *, blank: float | None = 0.0, low: float = -math.inf, high: float = math.inf
    ) -> NDArray[np.float64]:
        """Numbers from `low` to `high`, with NaN for a bad cell. With `blank=None` a blank cell is bad."""
        values = self.parse(column, lambda cell: self._bounded(cell, blank, low, high), math.nan)
        return np.array(values, dtype=np.float64)

    def whole_numbers(
        self, column: str, *, blank: int | None = 0, low: int = -(10**9), high: int = 10**9
    ) -> list[int]:
        def convert(cell: str) -> int:
            value = self._bounded(cell, blank, low, high)
            if value != int(value):
                raise ValueError(f"{quote(cell)} is not a whole number. Write one without a fraction.")
            return int(value)

        return self.parse(column, convert, max(low, 0) if blank is None else blank)

    def flags(self, column: str) -> NDArray[np.bool_]:
        """Yes/no cells. Blank is no."""

        def convert(cell: str) -> bool:
            if fold(cell) not in YES | NO:
                raise ValueError(f"{quote(cell)} is not yes or no. Write Yes or No, or leave the cell blank.")
            return fold(cell) in YES

        return np.array(self.parse(column, convert, False), dtype=np.bool_)

    def choices(self, column: str, allowed: Sequence[str], *, blank: str) -> list[str]:
        """One of `allowed` a row, in its spelling there."""
        spellings = {"": blank} | {fold(choice): choice for choice in allowed}

        def convert(cell: str) -> str:
            if fold(cell) not in spellings:
                raise ValueError(f"{quote(cell)} is not a choice. Write one of {', '.join(allowed)}.")
            return spellings[fold(cell)]

        return self.parse(column, convert, blank)

    def _bounded(self, cell: str, blank: float | None, low: float, high: float) -> float:
        if not cell:
            if blank is None:
                raise ValueError("the cell is blank. Write a number.")
            return blank
        try:
            value = self._number(cell)
        except ValueError as error:
            if blank is None:
                raise ValueError(str(error).replace(" or leave the cell blank", "")) from None
            raise
        if value < low:
            raise ValueError(f"{quote(cell)} is too small. Write a number of at least {low:g}.")
        if value > high:
            raise ValueError(f"{quote(cell)} is too large. Write a number of at most {high:g}.")
        return value


def read_table(
    path: Path | Sheet,
    faults: Faults,
    *,
    required: Sequence[str] = (),
    name: str | None = None,
    index: str = "",
    most_rows: int = ROWS,
    by_position: Sequence[str] = (),
    beside: Iterable[Path] | None = None,
) -> Table | None:
    """The table in a file, or None and a fault if it cannot be read or lacks a `required` column.

    `name` is what messages call the file, and `index` what to call a first column with no header.
    `by_position` names the first columns, whatever their headers say. `beside` is that of `read_sheet`.
    """
    if isinstance(path, Sheet):
        sheet: Sheet | None = path
    else:
        sheet = read_sheet(path, faults, name=name, known=required, most_rows=most_rows, beside=beside)
    # One such column stays as the index, since it is part of the digest that checkpoints hold.
    if sheet and index and sheet.unnamed_first() > 1:
        sheet = sheet.without_row_numbers()
    sheet = sheet.with_index(index) if sheet and index else sheet
    sheet = sheet and sheet.without_row_numbers(required)
    if sheet and by_position:
        names, required = by_position[: len(sheet.header)], by_position
        sheet = replace(sheet, header=[*names, *sheet.header[len(names) :]])
    if sheet is None or not distinct(sheet, fold, faults):
        return None
    if not require(sheet.name, sheet.header_row, sheet.header, required, faults):
        return None
    if len(sheet.body) > _BULK_BYTES and (columns := parse_text(sheet)):
        rows = list(range(sheet.header_row + 1, sheet.header_row + 1 + len(columns[0])))
        return Table(sheet, rows, dict(zip(sheet.header, columns, strict=True)), faults)
    records = list(sheet.records(faults))
    cells = {name: [row[place] for _, row in records] for place, name in enumerate(sheet.header) if name}
    return Table(sheet, [number for number, _ in records], cells, faults)


def require(file: str, row: int, header: Sequence[str], columns: Sequence[str], faults: Faults) -> bool:
    present = {fold(name) for name in header}
    wanted = {fold(column) for column in columns}
    others = [name for name in header if fold(name) not in wanted]
    for column in columns:
        if fold(column) not in present:
            near = [name for name in others if suggest(name, [column])]
            remedy = f"Add it, or rename {quote(near[0])} if that is meant." if near else "Add it."
            faults.add(file, f"the column is missing. {remedy}", row=row, column=column)
    return wanted <= present


def distinct(sheet: Sheet, identity: Callable[[str], str], faults: Faults) -> bool:
    """Whether no two headers have the same identity. Each repeat is a fault."""
    before = len(faults)
    seen: set[str] = set()
    for name in filter(None, sheet.header):
        if identity(name) in seen:
            message = "the header has this column twice. Remove or rename one of the two."
            faults.add(sheet.name, message, row=sheet.header_row, column=name)
        seen.add(identity(name))
    return len(faults) == before
