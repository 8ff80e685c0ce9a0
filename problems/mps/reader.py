"""The MPS reader."""

from math import inf, isinf
from pathlib import Path

from decomp import InputError
from problems.mps.model import Column, MpsModel, Row, some
from problems.mps.parsing import Pass, parse
from problems.mps.records import LineError, Record

_REFUSED = {
    **dict.fromkeys(("QUADOBJ", "QMATRIX", "QSECTION"), "a quadratic objective"),
    "QCMATRIX": "quadratic constraints",
    "CSECTION": "cones",
    **dict.fromkeys(("SOS", "SETS"), "special ordered sets"),
    "INDICATORS": "indicator constraints",
    "GENCONS": "general constraints",
    "PWLOBJ": "a piecewise linear objective",
    "LAZYCONS": "lazy constraints",
    "USERCUTS": "user cuts",
}
_SECTIONS = ("NAME", "OBJSENSE", "OBJNAME", "ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS")
_KEYWORDS = {*_SECTIONS, *_REFUSED}
_SENSES = {
    "MIN": False,
    "MINIMIZE": False,
    "MINIMISE": False,
    "MAX": True,
    "MAXIMIZE": True,
    "MAXIMISE": True,
}
_VALUED_BOUNDS = ("UP", "LO", "FX", "UI", "LI")
_PLAIN_BOUNDS = ("FR", "MI", "PL", "BV")


def read_mps(path: Path) -> MpsModel:
    return parse(path, lambda lines: _Reader(path).read(lines))


class _Reader:
    def __init__(self, path: Path) -> None:
        self.mps = MpsModel(path)
        self.section = ""
        self.integers = False
        self.given: dict[tuple[str, str], float] = {}
        self.bounded: dict[str, Record] = {}
        self.with_lower: set[str] = set()
        self.doubtful: set[str] = set()
        """The words of faulty lines of ROWS and COLUMNS. To miss them later would be a false fault."""

    def read(self, lines: Pass) -> MpsModel:
        readers = {
            "OBJSENSE": self._sense,
            "OBJNAME": self._objective,
            "ROWS": self._row,
            "COLUMNS": self._column,
            "RHS": self._side,
            "RANGES": self._side,
            "BOUNDS": self._bound,
        }
        for record in lines:
            header = self._header(record)
            if header is None and self.section in ("", "NAME"):
                raise record.error("data outside a section. Put a header such as ROWS before it.")
            if header is not None and header not in _KEYWORDS:
                # What follows may hold the names that later lines use.
                raise record.error(f"{header[:40]} is not an MPS section. Use {', '.join(_SECTIONS)}.")
            self.section = header or self.section
            try:
                if header in _REFUSED:
                    raise record.error(
                        f"the section {header} ({_REFUSED[header]}) is not supported. "
                        "State the model with ordinary linear rows and integer columns."
                    )
                stated = header is None or (header in ("OBJSENSE", "OBJNAME") and len(record.fields) > 1)
                if stated and self.section in readers:
                    readers[self.section](record)
            except LineError as error:
                lines.add(error)
                if self.section in ("ROWS", "COLUMNS"):
                    self.doubtful.update(record.fields if self.section == "ROWS" else record.fields[:1])
        return self._finish(lines)

    def _header(self, record: Record) -> str | None:
        header, fields = record.header(_KEYWORDS), record.fields
        if header is None or (self.section == "OBJSENSE" and header in _SENSES):
            return None
        # Where data is not indented, a column or a set may have the name of a section.
        if len(fields) > 1 and fields[1] in self.mps.rows and header not in _REFUSED:
            return None if header == self.section or (self.section == "COLUMNS" and fields[2:]) else header
        return header

    def _sense(self, record: Record) -> None:
        if (sense := record.fields[-1].upper()) not in _SENSES:
            raise record.error(f"{sense} is not a sense. Write MIN or MAX.")
        self.mps.maximise = _SENSES[sense]

    def _objective(self, record: Record) -> None:
        if self.mps.columns:
            raise record.error("OBJNAME comes too late. Put it before COLUMNS.")
        self.mps.objective = record.fields[-1]

    def _row(self, record: Record) -> None:
        record.expect([2], "the row's type, then its name")
        kind, name = record.fields[0].upper(), record.fields[1]
        if kind not in ("N", "E", "L", "G"):
            raise record.error(f"{kind} is not a row type. Use N, E, L or G.")
        if name in self.mps.rows:
            raise record.error(f"there is already a row called {name}. Rename one of them.")
        self.mps.rows[name] = Row(kind)
        if kind == "N" and self.mps.objective is None:
            self.mps.objective = name

    def _column(self, record: Record) -> None:
        fields, mps = record.fields, self.mps
        if len(fields) > 2 and fields[-2].strip("'\"").upper() == "MARKER" and fields[-2] not in mps.rows:
            marker = fields[-1].strip("'\"").upper()
            if marker not in ("INTORG", "INTEND"):
                raise record.error(f"the marker {marker} is not supported. Use only INTORG and INTEND.")
            self.integers = marker == "INTORG"
            return
        record.expect([3, 5], "a column, then one or two pairs of row and value")
        name = fields[0]
        if name not in mps.columns:
            mps.columns[name] = Column(integer=self.integers)
        for place in range(1, len(fields), 2):
            terms = self._known_row(record, place).terms
            if name in terms:
                raise record.error(f"{name} has a second coefficient in {fields[place]}. Keep one.")
            terms[name] = record.number(place + 1)

    def _side(self, record: Record) -> None:
        record.expect([2, 3, 4, 5], "a set name, then one or two pairs of row and value")
        first = len(record.fields) % 2
        if first:
            self._set(record, record.fields[0])
        for place in range(first, len(record.fields), 2):
            name, row = record.fields[place], self._known_row(record, place)
            value = record.limit(place + 1)
            if self.given.setdefault((self.section, name), value) != value:
                raise record.error(f"{name} already has another value in {self.section}. Keep one.")
            if self.section == "RANGES":
                row.range = value
            elif name == self.mps.objective:
                self.mps.constant = -record.number(place + 1)
            else:
                row.rhs = value
            unlimited = row.range is None and (row.kind, row.rhs) in (("L", inf), ("G", -inf))
            if isinf(row.rhs) and row.kind != "N" and not unlimited:
                raise record.error(f"{name} cannot meet an infinite right-hand side. Give it a finite one.")

    def _bound(self, record: Record) -> None:
        fields, columns = record.fields, self.mps.columns
        kind = fields[0].upper()
        if kind in ("SC", "SI"):
            raise record.error(f"{kind} (a semicontinuous column) is not supported. Use a binary column.")
        if kind in _VALUED_BOUNDS:
            record.expect([3, 4], "the bound's type, a set name, a column and a value")
            place = len(fields) - 2
        elif kind in _PLAIN_BOUNDS:
            record.expect([2, 3, 4], "the bound's type, a set name and a column")
            # Both the set name and a meaningless value are optional.
            unnamed = len(fields) == 2 or (
                len(fields) == 3 and fields[1] in columns and fields[2] not in columns
            )
            place = 1 if unnamed else 2
        else:
            raise record.error(
                f"{kind} is not a bound type. Use {', '.join(_VALUED_BOUNDS + _PLAIN_BOUNDS)}."
            )
        if (name := fields[place]) not in columns:
            if name in self.doubtful:
                return
            raise record.error(f"there is no column {name}. Add it to COLUMNS, or correct the line.")
        if place == 2:
            self._set(record, fields[1])
        column = columns[name]
        self.bounded[name] = record
        column.integer |= kind in ("UI", "LI", "BV")
        if kind not in ("UP", "UI", "PL"):
            self.with_lower.add(name)
            column.lower = record.limit(-1) if kind in _VALUED_BOUNDS else 0.0 if kind == "BV" else -inf
        if kind not in ("LO", "LI", "MI"):
            column.upper = record.limit(-1) if kind in _VALUED_BOUNDS else 1.0 if kind == "BV" else inf

    def _known_row(self, record: Record, place: int) -> Row:
        if (name := record.fields[place]) not in self.mps.rows:
            if name in self.doubtful:
                return Row("N")
            raise record.error(f"there is no row {name}. Add it to ROWS, or correct the line.")
        return self.mps.rows[name]

    def _set(self, record: Record, name: str) -> None:
        # Solvers disagree on whether a second set is merged or dropped.
        if (first := self.mps.sets.setdefault(self.section, name)).casefold() != name.casefold():
            raise record.error(f"{name} is a second {self.section} set, after {first}. Keep one set.")

    def _finish(self, lines: Pass) -> MpsModel:
        mps, columns = self.mps, self.mps.columns
        binary = [name for name, column in columns.items() if column.integer and name not in self.bounded]
        for name in binary:
            columns[name].upper = 1.0
        negative = [name for name in self.bounded if columns[name].upper < 0 and name not in self.with_lower]
        for name in negative:
            columns[name].lower = -inf
        for name, record in self.bounded.items():
            lower, upper = columns[name].lower, columns[name].upper
            if lower > upper or lower == inf or upper == -inf:
                lines.add(
                    record.error(f"{name} must lie between {lower:g} and {upper:g}. Correct its bounds."),
                    misfit=False,
                )
        lines.stop_if_faulty()

        if not columns:
            raise InputError(f"{mps.path}: there are no columns. Give it ROWS and COLUMNS sections.")
        if mps.objective is not None:
            row = mps.rows.get(mps.objective)
            if row is None or row.kind != "N":
                raise InputError(f"{mps.path}: OBJNAME {mps.objective} is not an N row. Name one.")
            for name, cost in row.terms.items():
                columns[name].cost = cost

        idle = [name for name, row in mps.rows.items() if row.kind == "N" and name != mps.objective]
        for names, what in (
            (binary, "integer columns with no bounds are taken as binary"),
            (negative, "columns with only a negative upper bound have no lower bound"),
            (idle, f"the objective is {mps.objective}, and other N rows are left out"),
        ):
            if names:
                mps.notes.append(f"{mps.path.name}: {what} ({some(names)}).")
        mps.notes += lines.notes
        return mps
