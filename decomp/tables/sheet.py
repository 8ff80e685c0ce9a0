"""From the bytes of a CSV file to its header and rows, whatever program and locale saved it."""

import csv
import hashlib
import io
import math
import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from decomp.base.limits import ROWS
from decomp.tables.faults import Faults, quote
from decomp.tables.text import as_seen, read_text

# Stricter than float(), which takes "nan", "inf" and "1_000".
_NUMBER = re.compile(r"[-+]?(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]++)?")
_GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2}(?: [0-9]{3})++(?:[.,][0-9]*+)?")
_EMPTY_ROWS = re.compile(rb'(?:[ ,;\t"]*+\n)*+')
_HEADER_WITHIN = 8
_RUNS_ON = "a cell runs past the end of its line. Close its quotation mark, or remove its line break."


def fold(name: str) -> str:
    """A header or keyword without its letter case and spaces."""
    return "".join(name.split()).casefold()


@dataclass(frozen=True)
class Sheet:
    """A decoded file, cut into its header and the rest."""

    name: str
    header: list[str]
    header_row: int
    body: bytes
    """UTF-8, with a line feed after every row."""
    delimiter: str

    @cached_property
    def decimal(self) -> str:
        """One mark holds for the whole file. A cell such as 1.000 may be a thousand, so it is no evidence."""
        if self.delimiter == ",":
            return "."
        if self._shows_decimal(b","):
            return ","
        return "." if self.delimiter != ";" or self._shows_decimal(b".") else ","

    def _shows_decimal(self, mark: bytes) -> bool:
        between = re.escape(self.delimiter.encode())
        end = rb'[ "]*+(?:%b|$)' % between
        thousands = rb"[1-9]\d{0,2}[%b]\d{3}%b" % (mark, end)
        digits = rb"[-+]?+(?!%b)\d*+[%b]\d++(?:[eE][-+]?\d++)?" % (thousands, mark)
        number = rb'(?:^|%b)[ "]*+%b%b' % (between, digits, end)
        return mark in self.body and re.search(number, self.body, re.MULTILINE) is not None

    def with_index(self, name: str) -> "Sheet":
        """Names the column of row labels that pandas writes with no header, if there is one."""
        first = next(self._split(Faults()), (0, []))[1]
        for place, (header, cell) in enumerate(zip(self.header, first, strict=False)):
            if cell.strip() and not header and name not in map(fold, self.header):
                return replace(self, header=[*self.header[:place], name, *self.header[place + 1 :]])
            if header:
                break
        return self

    def digest(self) -> str:
        digest = hashlib.sha256(f"{self.delimiter.join(self.header)}\n".encode())
        digest.update(self.body)
        return digest.hexdigest()

    def number(self, cell: str) -> float:
        """The finite number in a cell. A ValueError says what is wrong, and the remedy."""
        if " " in cell and _GROUPED.fullmatch(cell):
            cell = cell.replace(" ", "")
        other = "." if self.decimal == "," else ","
        if other in cell and _NUMBER.fullmatch(re.sub("[.,]", "", cell)):
            mark = "comma" if self.decimal == "," else "point"
            raise ValueError(
                f"{quote(cell)} is not a number in this file, whose decimal mark is the {mark}. "
                f"Write it with a decimal {mark} and no thousands separator."
            )
        plain = cell.replace(self.decimal, ".")
        if _NUMBER.fullmatch(plain) and math.isfinite(value := float(plain)):
            return value
        raise ValueError(f"{quote(cell)} is not a number. Write a number or leave the cell blank.")

    def records(self, faults: Faults) -> Iterator[tuple[int, list[str]]]:
        """The number and the stripped cells, one a header cell, of each row that is sound and not empty."""
        width = len(self.header)
        named = max(place for place, name in enumerate(self.header) if name) + 1
        unnamed = [place for place, name in enumerate(self.header) if not name]
        # Rows may differ from the header by empty columns at the end, but only if they all do. A single
        # longer row has had its cells shifted, by a decimal comma for instance.
        widths = {len(cells) for _, cells in self._split(Faults())}
        expected = min(widths) if len(widths) == 1 and min(widths) >= named else width
        for row, raw in self._split(faults):
            cells = [cell.strip() for cell in raw]
            if len(cells) != expected or any(cells[width:]):
                message = (
                    f"the row has {len(cells)} cells and the header has {width}. "
                    f"Give every row one cell a column, and quote text that holds {self.delimiter!r}."
                )
                faults.add(self.name, message, row=row)
                continue
            if expected != width:
                cells = (cells + [""] * width)[:width]
            for place in unnamed:
                if cells[place]:
                    message = f"{quote(cells[place])} has no header above it. Name the column or clear it."
                    faults.add(self.name, message, row=row, column=str(place + 1))
            yield row, cells

    def _split(self, faults: Faults) -> Iterator[tuple[int, list[str]]]:
        lines = io.TextIOWrapper(io.BytesIO(self.body), encoding="utf-8", newline="\n")
        row = self.header_row
        try:
            for cells in csv.reader(lines, delimiter=self.delimiter, skipinitialspace=True):
                row += 1
                text = "".join(cells)
                if "\n" in text:  # An open quotation mark swallows the rows that follow.
                    faults.add(self.name, _RUNS_ON, row=row)
                elif text.strip():
                    yield row, cells
        except csv.Error:
            faults.add(self.name, _RUNS_ON, row=row + 1)


def read_sheet(
    path: Path,
    faults: Faults,
    *,
    name: str | None = None,
    known: Collection[str] = (),
    most_rows: int = ROWS,
    one_column: bool = False,
) -> Sheet | None:
    """The file's sheet, or None and a fault. `known` column names help to tell its header from a title.

    With `one_column` the file is expected to be a list of names, under any header.
    """
    name, names = name or path.name, set(map(fold, known))
    try:
        text = as_seen(read_text(path))
        lines = _first_lines(text, names)
    except OSError as error:
        faults.add(name, f"cannot be read ({error.strerror}). Check the path and its permissions.")
    except UnicodeError as error:
        faults.add(name, str(error))
    except csv.Error:
        faults.add(name, "is not a text table. Save it as CSV in UTF-8.")
    else:
        if lines:
            cells, delimiter, end = _list_header(lines, names) if one_column else _header(lines, names)
            body = text[end + 1 :]
            # A spreadsheet may pad its export with empty rows.
            if body.count(b"\n") > most_rows and body.rstrip(b",;\t \n").count(b"\n") >= most_rows:
                faults.add(name, f"has more rows than the limit of {most_rows:,}. Use fewer.")
                return None
            return Sheet(name, cells, text.count(b"\n", 0, end) + 1, body, delimiter)
        faults.add(name, "is empty. Write the column names in its first row.")
    return None


class _Line(NamedTuple):
    cells: list[str]
    delimiter: str
    end: int

    @property
    def is_wide(self) -> bool:
        """A title fills its first cell alone, or is a comment."""
        return any(self.cells[1:]) and not self.cells[0].startswith("#")

    def count_known(self, names: set[str]) -> int:
        return len(names.intersection(map(fold, self.cells)))


def _header(lines: list[_Line], names: set[str]) -> _Line:
    wide = [line for line in lines if line.is_wide]
    if named := [line for line in wide if line.count_known(names)]:
        return named[0]
    # Names such as `Gas; unit 2` do not make a title of a known header above them. None starts with a blank.
    above = [line for line in lines if not wide or (line.end < wide[0].end and not any(line.cells[1:]))]
    if (named := [line for line in above if line.count_known(names)]) and (not wide or wide[0].cells[0]):
        return named[0]
    # Nor do names such as `Nigeria|Abia`, whatever the header.
    return next((line for line in wide if line.delimiter != "|" or line is lines[0]), lines[0])


def _list_header(lines: list[_Line], names: set[str]) -> _Line:
    """The first line, unless it is the title of a table that has more columns than expected."""
    first = lines[0]
    if first.is_wide or first.count_known(names):
        return first
    for place, line in enumerate(lines):
        if not line.is_wide:
            if line.count_known(names):
                break
        elif line.delimiter != "|" and (
            line.count_known(names) or all(row.is_wide and row.delimiter == "," for row in lines[place:])
        ):
            return line
    return first


def _first_lines(text: bytes, names: set[str]) -> list[_Line]:
    """Those that may be the header."""
    lines, end = list[_Line](), -1
    while len(lines) < _HEADER_WITHIN and end + 1 < len(text):
        empty = _EMPTY_ROWS.match(text, end + 1)
        start = empty.end() if empty else end + 1
        if (end := text.find(b"\n", start)) < 0:
            break
        line = text[start:end].decode()
        if any((cut := _cut(line, end, names)).cells) and not re.fullmatch('"?sep=."?', line.strip()):
            lines.append(cut)
    return lines


def _cut(line: str, end: int, names: set[str]) -> _Line:
    """At its commonest delimiter, unless another lays bare more known names or blank headers of keys."""
    bare = re.sub('"[^"]*"', "", line)
    usual = max(",;\t|", key=bare.count)

    def at(delimiter: str) -> _Line:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        return _Line([cell.strip() for cell in cells], delimiter, end)

    cuts = [at(usual)]
    for delimiter in (mark for mark in ",;\t|" if mark in bare and mark != usual):
        with suppress(csv.Error):  # A rare mark may leave a cell longer than the csv module takes.
            cuts.append(at(delimiter))
    return max(cuts, key=lambda cut: (cut.count_known(names), bare.startswith(cut.delimiter * 2)))
