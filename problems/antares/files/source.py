"""The study folder's files, by name."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from decomp.tables import (
    Source,
    bare_name,
    may_be_thousands,
    quote,
    read_text,
    shows_decimal,
    suggest,
    tables_in,
)
from problems.antares.files.ini import Part, parse_ini
from problems.antares.files.matrix import parse_matrix
from problems.antares.study import DAYS, HOURS, Array, Draw, Series

_LEAP = {HOURS: HOURS + 24, DAYS: DAYS + 1}
_FOREIGN = re.compile(r"[^a-zA-Z0-9_(),& -]+")


def to_id(name: str) -> str:
    return _FOREIGN.sub(" ", name).strip().lower()


class StudyTree(Source):
    def __init__(self, root: Path) -> None:
        super().__init__()
        self.root = root
        self._parsed: dict[tuple[str, int | None], Array] = {}
        self._corrections: set[str] = set()
        self._empty: set[str] = set()
        self._folders: dict[Path, dict[str, list[str]]] = {}
        """The tables in each, by their bare names."""
        self._unread: list[str] = []
        self._missing: dict[Path, list[str]] = {}
        self._found: set[Path] = set()
        self._marks: dict[str, str] = {}
        """The matrices with decimal commas, and those with points."""

    def correct(self, rule: str) -> None:
        """A rule gives another model than in release 0.1.0, whose checkpoints must then not match."""
        self._corrections.add(rule)

    @property
    def digest(self) -> str:
        return (
            Source(super().digest, *sorted(self._corrections)).digest if self._corrections else super().digest
        )

    def has(self, file: str) -> bool:
        try:
            return (self.root / file).is_file()
        except OSError:  # Such as a name that is too long.
            return False

    def read(self, file: str, required: bool) -> bytes | None:
        if not self.has(file):
            if self.has(f"{file}.link"):
                self.faults.add(file, "is a link into Antares Web. Export the study with its matrices.")
            elif other := self._saved_as(file):
                self.faults.add(
                    file, f"is missing, and {other} would not be read. Save that as text, under this name."
                )
            elif required:
                self.faults.add(file, "is missing. Restore it, or make it an empty file if it has no data.")
            elif (path := self.root / file).parent.is_relative_to(self.root):
                self._missing.setdefault(path.parent, []).append(path.name)
            return None
        self._found.add(self.root / file)
        try:
            data = read_text(self.root / file)
        except OSError as error:
            self.faults.add(file, f"cannot be read ({error.strerror}). Check its permissions.")
        except UnicodeError as error:
            self.faults.add(file, str(error))
        else:
            self.record(Path(file).name.encode(errors="replace"), f" {len(data)}\n", data)
            return data
        return None

    def _saved_as(self, file: str) -> str | None:
        """Another file that differs from a matrix only in its letter case or suffix."""
        path = self.root / file
        if path.suffix != ".txt":
            return f"{path.name}.txt" if self.has(f"{file}.txt") else None
        if path.parent not in self._folders:
            by_name = self._folders.setdefault(path.parent, {})
            for other in tables_in(path.parent):
                by_name.setdefault(bare_name(other.name), []).append(other.name)
        alike = self._folders[path.parent].get(bare_name(path.name), ())
        return next((name for name in alike if name != path.name), None)

    def finish(self, areas: Sequence[str]) -> None:
        """Once all is read."""
        self.note("Only matrices that end in .txt are read, so these were not", self._unread, 3)
        self._note_near_names(tuple(f"{area}.txt" for area in areas))
        self._check_marks()

    def _note_near_names(self, of_areas: tuple[str, ...]) -> None:
        for folder, missing in self._missing.items():
            squeezed = {re.sub(r"[\W_]", "", name): name for name in missing}
            for name in sorted(chain(*self._folders.get(folder, {}).values())):
                meant = squeezed.get(re.sub(r"[\W_]", "", name))
                is_stray = not name.endswith(of_areas) and folder / name not in self._found
                if hint := suggest(name, [meant] if meant else missing if is_stray else (), 0.85):
                    self.notes.append(
                        f"{(folder / name).relative_to(self.root).as_posix()} was not read.{hint}"
                    )

    def _check_marks(self) -> None:
        """A matrix such as 5.000 goes by the decimal mark of the others."""
        commas = next((file for file, mark in self._marks.items() if mark == ","), None)
        if commas is None:
            return
        cells = {file: read_text(self.root / file).replace(b";", b"\t") for file in self._marks}
        unsettled = [file for file, data in cells.items() if not shows_decimal(data, "\t", ".")]
        doubtful = [file for file in unsettled if may_be_thousands(cells[file], "\t", ".")]
        if len(unsettled) < len(cells):
            self.note(f"{commas} has decimal commas, but a point is read as the decimal mark in", doubtful, 3)
            return
        for file in doubtful:
            message = f"has points that may separate thousands, since {commas} has decimal commas."
            self.faults.add(file, f"{message} Save both with decimal points and no thousands separators.")

    def ini(self, file: str, required: bool = False) -> list[Part]:
        return parse_ini(file, (self.read(file, required) or b"").decode(), self.faults)

    def merged(self, file: str, required: bool = False) -> Part:
        """A file whose sections only group its keys."""
        whole = Part(file, "", None, self.faults)
        for part in self.ini(file, required):
            for entry in part.entries:
                whole.add(entry)
        return whole

    def by_id(self, file: str, name_key: str = "") -> Iterator[tuple[str, Part]]:
        """The sections of a list, in the order of their ids."""
        found: dict[str, Part] = {}
        for part in self.ini(file):
            name = to_id(part.text(name_key) or part.name)
            if not name or name in found:
                part.fault(
                    None, f"has {f'the id {quote(name)} again' if name else 'no name'}. Give it its own."
                )
            found.setdefault(name, part)
        return iter(sorted(item for item in found.items() if item[0]))

    def matrix(
        self,
        file: str,
        rows: int,
        width: int | None = None,
        *,
        absent: object = 0.0,
        least: float = -math.inf,
        most: float = math.inf,
        longest: int | None = None,
        infinite: bool = False,
    ) -> Array:
        """An empty file holds zeros. A missing one repeats the row `absent`, or with None is a fault."""
        shape, data = (rows, width or 1), self.read(file, required=absent is None)
        if data is None:
            return np.broadcast_to(np.asarray(absent or 0.0, float), shape)
        if other := self._saved_as(file):
            self._unread.append(f"{file.rpartition('/')[0]}/{other}")
        key = Source(data).digest, width
        values = self._parsed.get(key)
        values = parse_matrix(file, data, self.faults, width) if values is None else values
        if values is not None and not len(values):
            self._empty.add(file)
        if values is None or not len(values):
            return np.broadcast_to(0.0, shape)
        self._parsed[key] = values
        if b"," in data and (b"\t" in data or b";" in data or values.shape[1] == 1):
            self._marks[file] = ","
        elif b"." in data:
            self._marks[file] = "."
        if rows == HOURS and len(values) == rows + 1 and (values[0] == np.arange(values.shape[1])).all():
            self.faults.add(file, "is the header that pandas writes. Save it with header=False.", row=1)
        elif (
            rows >= DAYS
            and values.shape[1] > 1
            and values[0, 0] in (0, 1)
            and values[-1, 0] >= rows - 1
            and (np.diff(values[:, 0]) == 1).all()
        ):
            self.faults.add(file, "holds the numbers of the rows. Save it with index=False.", column="1")
        elif not rows <= len(values) <= (longest or _LEAP.get(rows, rows)):
            self.faults.add(file, f"has {len(values)} rows. Give it {rows}{_each(rows)}.")
        elif width and values.shape[1] != width:
            self.faults.add(file, f"has {values.shape[1]} columns. Give it {width}.")
        elif self.within(file, values[:rows], least, most, infinite):
            return values[:rows]
        return np.broadcast_to(0.0, shape)

    def is_empty(self, file: str) -> bool:
        """Of a matrix that has been read."""
        return file in self._empty

    def refuse_rows(self, file: str, wrong: Mapping[str, Any]) -> None:
        """Each message is a fault at the first row that it marks."""
        for message, rows in wrong.items():
            if rows.any():
                self.faults.add(file, message, row=int(rows.argmax()) + 1)

    def series(self, file: str, draw: Draw, rows: int = HOURS, **checks: Any) -> Series:
        values = self.matrix(file, rows, **checks)
        return Series(values, draw, values.shape[1])

    def within(
        self, file: str, values: Array, least: float, most: float = math.inf, infinite: bool = False
    ) -> bool:
        cells = values[:1] if values.strides[0] == 0 else values
        bad = ~((cells >= least) & (cells <= most) & (infinite | np.isfinite(cells)))
        if bad.any():
            row, column = np.argwhere(bad)[0]
            remedy = "Write a finite number" if least == -math.inf else f"Write {least:g} or more"
            remedy = remedy if most == math.inf else f"Keep it from {least:g} to {most:g}"
            self.faults.add(
                file, f"holds {cells[row, column]:g}. {remedy}.", row=row + 1, column=str(column + 1)
            )
        return not bad.any()


def _each(rows: int) -> str:
    return {HOURS: ", one for each hour of the year", DAYS: ", one for each day of the year"}.get(rows, "")
