"""A sheet in one pass of the C parser. It cannot say where a fault is, so it takes only sound ones."""

import codecs
import csv
import io
import warnings
from collections.abc import Collection

import numpy as np
import pandas as pd

from decomp.tables.coded import Coded
from decomp.tables.sheet import Sheet


def parse_frame(sheet: Sheet, text: Collection[int]) -> pd.DataFrame | None:
    """A row a line, or None if they differ in width. The columns at the places `text` are for `coded`."""
    if (lines := _count_lines(sheet)) is None:
        return None
    places = range(len(sheet.header))
    try:
        # Types are inferred and then checked, because a column declared as float would take True for 1.
        with warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning):
            frame = pd.read_csv(
                io.BytesIO(sheet.body),
                sep=sheet.delimiter,
                decimal=sheet.decimal,
                header=None,
                names=places,
                dtype=dict.fromkeys(text, object),
                keep_default_na=False,
                na_values={place: [""] for place in places if place not in text},
                skip_blank_lines=False,
                skipinitialspace=True,
                engine="c",
            )
    except (ValueError, OverflowError):
        return None
    return None if len(frame) != lines or (b'"' in sheet.body and _quotes_a_delimiter(sheet)) else frame


def coded(column: pd.Series) -> Coded:
    """Its cells, stripped. Those of an empty line are blank."""
    codes, cells = pd.factorize(column.to_numpy())
    if (codes < 0).any():
        codes, cells = pd.factorize(column.fillna("").to_numpy())
    stripped = Coded.of(map(str.strip, cells.tolist()))
    return Coded(stripped.labels, stripped.codes[codes])


def parse_text(sheet: Sheet) -> list[Coded] | None:
    """The columns of `Sheet.records`, if that would find no fault and skip no row."""
    if not all(sheet.header) or sheet.body.startswith(codecs.BOM_UTF8) or _may_have_a_long_cell(sheet):
        return None
    if (frame := parse_frame(sheet, range(len(sheet.header)))) is None:
        return None
    columns = [coded(frame[place]) for place in frame]
    return None if np.all([column.blank() for column in columns], axis=0).any() else columns


def _count_lines(sheet: Sheet) -> int | None:
    """None unless every line that is not empty has a cell for each of the header."""
    delimiter, width = sheet.delimiter.encode(), len(sheet.header)
    marks = sheet.body.translate(None, bytes(set(range(256)) - set(delimiter + b"\n")))
    if marks == (delimiter * (width - 1) + b"\n") * (len(marks) // width):
        return len(marks) // width or None
    counts = {line.count(delimiter) for line in io.BytesIO(sheet.body) if line != b"\n"}
    return marks.count(b"\n") if counts == {width - 1} else None


def _quotes_a_delimiter(sheet: Sheet) -> bool:
    """If so, counting delimiters does not count cells."""
    return sheet.delimiter.encode() in b"".join(sheet.body.split(b'"')[1::2])


def _may_have_a_long_cell(sheet: Sheet) -> bool:
    """The csv module refuses one past its limit."""
    step = csv.field_size_limit() // 2
    return any(sheet.body.find(b"\n", start, start + step) < 0 for start in range(0, len(sheet.body), step))
