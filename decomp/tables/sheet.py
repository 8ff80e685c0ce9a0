"""From the bytes of a CSV file to its header and rows, whatever program and locale saved it."""

import csv
import hashlib
import io
import math
import re
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

from decomp.base.limits import ROWS
from decomp.tables.faults import Faults, quote
from decomp.tables.folder import TEXT_TABLES, saved_as, tables_in
from decomp.tables.marks import MARKS, may_be_thousands, shows_decimal
from decomp.tables.text import as_seen, read_text

# Stricter than float(), which takes "nan", "inf" and "1_000".
_NUMBER = re.compile(r"[-+]?(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]++)?")
_GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2}(?: [0-9]{3})++(?:[.,][0-9]*+)?")
_EMPTY_ROWS = re.compile(rb'(?:[ ,;\t"]*+\n)*+')
_WITH_COMMA = re.compile(r'[ "]*+[-+]?[0-9]++,[0-9]++(?:[eE][-+]?[0-9]++)?[ "]*+')
_NUMERIC = re.compile(r"[-+]?[.,]?[0-9][0-9., ]*+(?:[eE][-+]?[0-9]++)?")
_NO_HEADER = re.compile(r"|Unnamed: ?0(?:\.\d+)?")
_REMARKS = {
    *("comment", "remark", "note", "description", "source", "kommentar", "bemerkung", "bemerkungen"),
    *("commentaire", "remarque", "comentario", "observacione", "nota"),
}
_HEADER_WITHIN = 8
_SAVED_AT_MOST = 20
_RUNS_ON = "a cell runs past the end of its line. Close its quotation mark, or remove its line break."


def fold(name: str) -> str:
    """A header or keyword without its letter case and spaces."""
    return "".join(name.split()).casefold()


def is_remark(header: str) -> bool:
    return header.startswith("#") or fold(header).removesuffix("s") in _REMARKS


@dataclass(frozen=True)
class Sheet:
    """A decoded file, cut into its header and the rest."""

    name: str
    header: list[str]
    header_row: int
    body: bytes
    """UTF-8, with a line feed after every row."""
    delimiter: str
    mark: str = ""
    """The decimal mark that the case's other tables show, if this one needs to be told."""
    marked_in: str = ""
    """One of those tables."""

    @cached_property
    def decimal(self) -> str:
        """One mark holds for the whole file."""
        if self.delimiter == ",":
            return "."
        return self.shown_decimal or self.mark or ("," if self.delimiter == ";" else ".")

    @cached_property
    def shown_decimal(self) -> str:
        """Empty if no cell settles it."""
        return next((mark for mark in MARKS if shows_decimal(self.body, self.delimiter, mark)), "")

    def unsettled(self, mark: str) -> list[str]:
        """The columns in which this mark may separate thousands, since no cell of theirs shows otherwise."""
        columns = zip(self.header, *(cells for _, cells in self._split(Faults())), strict=False)
        bodies = {name: "\n".join(cells).encode() for name, *cells in columns if not is_remark(name)}
        return [
            name
            for name, own in bodies.items()
            if may_be_thousands(own, "\t", mark) and not shows_decimal(own, "\t", mark)
        ]

    def unnamed_first(self) -> int:
        """How many columns at the start have no header, or the one that pandas makes up for that."""
        return len(list(takewhile(_NO_HEADER.fullmatch, self.header)))

    def without_row_numbers(self, keys: Collection[str] = ()) -> "Sheet":
        """Those that pandas or R write in a first column with no header, once for each time it was saved.

        Before one of the `keys` they may have gaps, as a filter leaves them.
        """
        if not (self.unnamed_first() and any(self.header[1:])):
            return self
        first_cell = re.compile(rb'^[ "]*+(\d*+)[ "]*+%b' % re.escape(self.delimiter.encode()), re.MULTILINE)
        cells = first_cell.findall(self.body)
        if not (numbers := [int(cell[:18]) for cell in cells if cell]):
            return self
        start = int(len(numbers) > 1 and numbers[0] == 1)
        is_whole = len(cells) in (self.body.count(b"\n"), len(re.findall(rb"(?m)^[ \t]*+\S", self.body)))
        # Other numbers under no header at all may be data that has lost its own.
        counts = self.header[0] or numbers == list(range(start, start + len(numbers)))
        is_keyed = len(set(numbers)) == len(numbers) and fold(self.header[1]) in map(fold, keys)
        if not (is_whole and (counts or is_keyed)):
            return self
        rest = replace(self, header=self.header[1:], body=first_cell.sub(b"", self.body))
        return rest.without_row_numbers(keys) if rest.unnamed_first() < _SAVED_AT_MOST else rest

    def remarks(self) -> list[int]:
        """The places of the columns that are headed as remarks, and hold more text than numbers."""
        places = [place for place, name in enumerate(self.header) if is_remark(name)]
        rows = [cells for _, cells in self._split(Faults())] if places else []
        filled = {p: [row[p].strip() for row in rows if p < len(row) and row[p].strip()] for p in places}
        return [
            p for p, own in filled.items() if 2 * sum(bool(_NUMERIC.fullmatch(c)) for c in own) < len(own)
        ]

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
            mark, where = MARKS[self.decimal], f"this case, where {self.marked_in} shows that the"
            where = where if self.marked_in else "this file, whose"
            raise ValueError(
                f"{quote(cell)} is not a number in {where} decimal mark is the {mark}. "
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
    beside: Iterable[Path] | None = None,
) -> Sheet | None:
    """The file's sheet, or None and a fault. `known` column names help to tell its header from a title.

    With `one_column` the file is expected to be a list of names, under any header. A number such as 5.000
    is read by the decimal mark of the tables `beside` it, which by default are those of its folder.
    """
    sheet = _read(path, faults, name or path.name, set(map(fold, known)), most_rows, one_column)
    if sheet is None or sheet.delimiter == ",":
        return sheet
    doubtful = [mark for mark in MARKS if may_be_thousands(sheet.body, sheet.delimiter, mark)]
    if not doubtful:
        return sheet
    others = (each for each in (tables_in(path.parent) if beside is None else beside) if each != path)
    shown = {mark: each.name for each in others if (mark := _shown_decimal(each))}
    if own := sheet.shown_decimal:
        # A name or a remark such as 2.1 says nothing of another column.
        for column in sheet.unsettled(own) if shown and own not in shown else ():
            other = next(iter(shown.values()))
            message = f"its {MARKS[own]}s may separate thousands, since {other} has the other decimal mark."
            faults.add(
                sheet.name,
                f"{message} Use one mark in all tables, and no thousands separators.",
                column=column,
            )
        return sheet
    # If they disagree, the mark that refuses the cell holds.
    mark = next((mark for mark in shown if mark not in doubtful), next(iter(shown), ""))
    return replace(sheet, mark=mark, marked_in=shown.get(mark, ""))


def _shown_decimal(path: Path) -> str:
    """A table with commas between its cells comes from another program, and says nothing of the rest."""
    try:
        return _shown_in(path, path.stat().st_mtime_ns, path.stat().st_size)
    except (OSError, ValueError):
        return ""


@lru_cache(maxsize=1024)
def _shown_in(path: Path, *version: int) -> str:
    sheet = _read(path, Faults(), "", set(), ROWS, False) if path.suffix.lower() in TEXT_TABLES else None
    return sheet.shown_decimal if sheet and sheet.delimiter != "," else ""


def _read(
    path: Path, faults: Faults, name: str, names: set[str], most_rows: int, one_column: bool
) -> Sheet | None:
    try:
        text = as_seen(read_text(path))
        lines = _first_lines(text, names)
    except OSError as error:
        faults.add(
            name, f"cannot be read ({error.strerror}).{saved_as(path)} Check the path and its permissions."
        )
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
            if len(cells) == 1 and not one_column and _holds_numbers(body):
                delimiter = "\t"  # With nothing to separate, a comma is a decimal mark.
            return Sheet(name, cells, text.count(b"\n", 0, end) + 1, body, delimiter)
        faults.add(name, "is empty. Write the column names in its first row.")
    return None


def _holds_numbers(body: bytes) -> bool:
    return not body.translate(None, b'0123456789+-eE.," \n') and not re.search(
        rb"(?m),[^\d]|,.*,|^[ \"]*,", body
    )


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
        cut = _Line([line], ",", end) if lines and _WITH_COMMA.fullmatch(line) else _cut(line, end, names)
        if any(cut.cells) and not re.fullmatch('"?sep=."?', line.strip()):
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
