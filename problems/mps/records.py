"""The lines of an MPS-like file, as fields that know where they came from."""

import io
import math
import re
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import NamedTuple

from decomp import InputError
from decomp.tables import Source, decode
from problems.mps.files import located
from problems.mps.packed import unpacked

INFINITY = 1e20
"""Writers spell infinity as 1e30 or 1e20, and HiGHS takes both so."""

_FIELDS = ((1, 3), (4, 12), (14, 22), (24, 36), (39, 47))
_GAPS = ((0, 1), (3, 4), (12, 14), (22, 24), (36, 39), (47, 49))
# These may follow a header on its line, and no line of data is made of them.
_QUALIFIED = re.compile(
    r"OBJSENSE M(IN|AX)(IMI[SZ]E)?|PERIODS (LP|IP|MIP|IMPLICIT|EXPLICIT)"
    r"|(INDEP|BLOCKS|SCENARIOS)( [A-Z]+){1,2}"
)


class LineError(InputError):
    line = 0
    fault = ""
    """The message without its place."""


class Record(NamedTuple):
    path: Path
    line: int
    fields: list[str]
    indented: bool
    """Further than the first line of the file."""

    def error(self, message: str) -> LineError:
        error = LineError(f"{self.path}, line {self.line}: {message}")
        error.line, error.fault = self.line, message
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
            raise self.error(f"{text[:60]} is not a number. Write one such as 2.5 or 1e-3.")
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
        if word not in keywords:
            return None
        if _QUALIFIED.fullmatch(" ".join(self.fields).upper()):
            return word
        # Free files need not indent their data, and RHS is the usual name of the right-hand side.
        data = self.indented or (word in ("RHS", "RANGES") and len(self.fields) > 2)
        return None if data else word


def text_of(path: Path) -> bytes:
    try:
        return decode(unpacked(located(path)), comment=b"*")
    except UnicodeError as error:
        raise InputError(f"{path}: {error}") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise InputError(f"{path}: cannot be read ({reason}). Check its name and permissions.") from None


def digest(*paths: Path) -> str:
    return Source(*(bytes.fromhex(Source(text_of(path)).digest) for path in paths)).digest


def records(path: Path, *, fixed: bool = False) -> Iterator[Record]:
    """Every line but comments and blanks. With `fixed`, lines that keep to the columns are cut there."""
    margin = None
    for line, raw in enumerate(io.BytesIO(text_of(path)), 1):
        text = raw[:-1].decode()
        fields = text.split()
        if "$" in fields:
            fields = fields[: fields.index("$")]
        if not fields or text[0] == "*" or fields[0] == "*":
            continue
        indent = len(text) - len(text.lstrip())
        if margin is None:
            if fields[0][0] == "*":
                continue
            margin = indent
        if indent == margin and fields[0][0] == "*":
            continue
        if fixed and "\t" not in text:
            fields = _cut(text[min(margin, indent) :]) or _cut(text) or fields
        yield Record(path, line, fields, indent > margin)


def _cut(text: str) -> list[str]:
    """The fields of a line that keeps to the fixed columns."""
    if any(text[a:b].strip() for a, b in _GAPS):
        return []
    # A long last number runs past column 61. What stands apart from it there is a card's number.
    last = text[49:61] + (text[60:].split(" ")[0][1:] if text[60:61].strip() else "")
    return [field for part in (*(text[a:b] for a, b in _FIELDS), last) if (field := part.strip())]
