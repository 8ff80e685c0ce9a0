"""The matrices of a study: numbers separated by tabs, with no header."""

import io
import re
import warnings

import numpy as np

from decomp.tables import Faults, as_seen, quote
from problems.antares.study import Array

_PREAMBLE = re.compile(rb"(?:(?:size:\d+x\d+[ \t]*|sep=.|#[ \t].*|[ \t;]*)\n)*+")
_HARD_GROUPS = re.compile(rb"(?<=\d)(?:\xc2\xa0|\xe2\x80[\x89\xaf])(?=\d{3}(?!\d))")
_GROUPS = re.compile(rb"(?:^|\t)[-+]?[1-9]\d{0,2}(?: \d{3})++(?:[.,]\d++)?(?=[\t\n])", re.MULTILINE)
_NO_GROUP = re.compile(rb"[^\d\n] +\S| (?!\d{3}(?!\d))\S|\d{4} +\S|[.,]\d+ +\S|^0 ", re.MULTILINE)
_DECIMAL_COMMA = re.compile(rb"^[-+]?\d+,(?!\d{3}\s)\d|^[-+]?0,\d", re.MULTILINE)
_THOUSANDS_ONLY = re.compile(rb"(?:\s*+(?:[-+]?+[1-9]\d{0,2}+,\d{3}+(?=\s)|[^\s,]++(?=\s)))*+\s*+")


def parse_matrix(file: str, data: bytes, faults: Faults, width: int | None = None) -> Array | None:
    """A matrix with no rows if the text is blank. None, and a fault, if it is not a matrix."""
    data = _plain(data)
    if not data.strip():
        return np.zeros((0, 1))
    if b" " in data and (grouped := _grouped(data, width)):
        message = (
            f"{quote(grouped[0].decode().strip())} could be one number or several. "
            "Save it with tabs between the columns and no thousands separators."
        )
        faults.add(file, message, row=data.count(b"\n", 0, grouped.start()) + 1)
        return None
    if b"," in data and (data := _without_commas(file, data, faults, width)) == b"":
        return None
    first = data[: data.find(b"\n") + 1]
    repeats = len(data) // len(first) if first.strip() and data.endswith(first) else 1
    # Most files of a study repeat one line.
    text, repeats = (first, repeats) if first * repeats == data else (data, 1)
    try:
        with warnings.catch_warnings(action="ignore"):
            values = np.loadtxt(io.BytesIO(text), comments=None, ndmin=2, encoding="utf-8")
    except ValueError:
        _locate(file, data, faults)
        return None
    return np.asfortranarray(values) if repeats == 1 else np.broadcast_to(values, (repeats, values.shape[1]))


def _plain(data: bytes) -> bytes:
    """Without what a spreadsheet adds. Rows keep their numbers."""
    data = data.replace(b'"', b"")
    if (preamble := _PREAMBLE.match(data)) and preamble.end():
        data = b"\n" * preamble[0].count(b"\n") + data[preamble.end() :]
    if not data.isascii():
        data = as_seen(_HARD_GROUPS.sub(b"", data))
    return data.replace(b";", b"\t").replace(b",\n", b"\n")


def _grouped(data: bytes, width: int | None) -> re.Match[bytes] | None:
    """A space that may separate thousands, unless the file or its known width shows that it does not."""
    if b"\t" not in data and ((width or 1) > 1 or _NO_GROUP.search(data)):
        return None
    return _GROUPS.search(data)


def _without_commas(file: str, data: bytes, faults: Faults, width: int | None) -> bytes:
    """Commas are decimal marks or separators. Where the file does not show which, the result is empty."""
    lines = data.split()
    counts = {line.count(b",") for line in lines}
    if b"\t" not in data and len(counts) == 1:
        if b"." in data or counts != {1} or width == 2:
            return data.replace(b",", b"\t")
        if width == 1 and _DECIMAL_COMMA.search(data):
            return data.replace(b",", b".")
    elif b"." not in data and max(counts) == 1 and not _THOUSANDS_ONLY.fullmatch(data):
        return data.replace(b",", b".")
    faults.add(
        file,
        "has commas that could be decimal marks or separators. "
        "Save it with tabs between the columns, decimal points and no thousands separators.",
    )
    return b""


def _locate(file: str, data: bytes, faults: Faults) -> None:
    rows = [(row, cells) for row, line in enumerate(data.decode().split("\n"), 1) if (cells := line.split())]
    for row, cells in rows:
        for column, cell in enumerate(cells, 1):
            if not _is_number(cell):
                message = f"{quote(cell)} is not a number. A matrix holds numbers only, with no header."
                return faults.add(file, message, row=row, column=str(column))
        if len(cells) != len(rows[0][1]):
            message = (
                f"has {len(cells)} numbers, and the first row {len(rows[0][1])}. Give every row as many."
            )
            return faults.add(file, message, row=row)
    return faults.add(file, "is not a matrix. Write numbers, with tabs between the columns.")


def _is_number(cell: str) -> bool:
    try:
        float(cell)
    except ValueError:
        return False
    return cell.isascii() and "_" not in cell
