"""The lines of an MPS-like file, as fields that know where they came from."""

import codecs
import hashlib
import math
from collections.abc import Callable, Collection, Iterator
from pathlib import Path
from typing import NamedTuple, TypeVar

from decomp import InputError

T = TypeVar("T")

INFINITY = 1e20
"""Writers spell infinity as 1e30 or 1e20, and HiGHS takes both so."""

_FIELDS = ((1, 3), (4, 12), (14, 22), (24, 36), (39, 47), (49, 61))
_GAPS = ((0, 1), (3, 4), (12, 14), (22, 24), (36, 39), (47, 49))


class LineError(InputError):
    line = 0


class Record(NamedTuple):
    path: Path
    line: int
    fields: list[str]
    indented: bool

    def error(self, message: str) -> LineError:
        error = LineError(f"{self.path}, line {self.line}: {message}")
        error.line = self.line
        return error

    def expect(self, counts: Collection[int], layout: str) -> None:
        if len(self.fields) not in counts:
            raise self.error(f"`{' '.join(self.fields)[:80]}` does not fit here. Write {layout}.")

    def limit(self, place: int) -> float:
        """A number that may be infinite."""
        text = self.fields[place]
        try:
            value = float(text.replace("D", "E").replace("d", "e"))
        except ValueError:
            value = math.nan
        if value != value or "_" in text:
            raise self.error(f"{text} is not a number. Write one such as 2.5 or 1e-3.")
        return value if abs(value) < INFINITY else math.copysign(math.inf, value)

    def number(self, place: int) -> float:
        value = self.limit(place)
        if math.isinf(value):
            raise self.error(f"{self.fields[place]} counts as infinite. Write a number below 1e20 in size.")
        return value

    def header(self, keywords: Collection[str]) -> str | None:
        """The section that this line opens, if it opens one."""
        word = self.fields[0].upper()
        if len(self.fields) == 1:
            return word if word in keywords or not self.indented else None
        # Free files need not indent their data, and RHS is the usual name of the right-hand side.
        data = self.indented or (word in ("RHS", "RANGES") and len(self.fields) > 2)
        return word if word in keywords and not data else None


def read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes().removeprefix(codecs.BOM_UTF8)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise InputError(f"{path}: cannot be read ({reason}). Check its name and permissions.") from None


def decode(data: bytes) -> str:
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("latin-1")


def digest(*paths: Path) -> str:
    return hashlib.sha256(b"".join(hashlib.sha256(read_bytes(path)).digest() for path in paths)).hexdigest()


def records(path: Path, *, fixed: bool = False) -> Iterator[Record]:
    """Every line but comments and blanks. With `fixed`, lines that keep to the columns are cut there."""
    data = read_bytes(path)
    if b"\0" in data[:1024]:
        raise InputError(f"{path} is not plain text. Unpack it, or save it as UTF-8.")
    for line, raw in enumerate(data.splitlines(), 1):
        text = decode(raw)
        fields = text.split()
        if "$" in fields:
            fields = fields[: fields.index("$")]
        if not fields or text[0] == "*" or fields[0] == "*":
            continue
        if fixed and "\t" not in text and not any(text[a:b].strip() for a, b in _GAPS):
            fields = [field for a, b in _FIELDS if (field := text[a:b].strip())] or fields
        yield Record(path, line, fields, text[0].isspace())


def parse(path: Path, reader: Callable[[Iterator[Record]], T]) -> T:
    """Read in the free layout, or failing that in the fixed one, whose names may hold spaces."""
    try:
        return reader(_until_end(path, fixed=False))
    except LineError as free:
        try:
            return reader(_until_end(path, fixed=True))
        except LineError as fixed:
            # The layout that got further is the one that was meant.
            raise (fixed if fixed.line > free.line else free) from None


def _until_end(path: Path, *, fixed: bool) -> Iterator[Record]:
    record = Record(path, 1, [], False)
    for record in records(path, fixed=fixed):
        if record.header(["ENDATA"]) == "ENDATA":
            return
        yield record
    raise record.error("the file ends without ENDATA. Check that it is complete, and add that line.")
