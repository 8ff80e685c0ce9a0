"""Result tables as CSV, in which a user's names stay text when a spreadsheet opens them."""

import csv
import io
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

_FORMULA = ("=", "+", "-", "@", "\t", "\r", "'")


@dataclass(frozen=True)
class CsvText:
    header: str
    body: str
    text_columns: tuple[str, ...]


def to_csv(table: pd.DataFrame, digits: int = 9) -> CsvText:
    """One format string a row is several times faster than pandas, which formats cell by cell."""
    numeric = [dtype.kind in "iuf" for dtype in table.dtypes]
    cells = np.empty(table.shape, object)
    numbers = table.loc[:, numeric].to_numpy(float) + 0.0
    cells[:, numeric] = numbers
    formats = [f"%.{digits}g" if is_number else "%s" for is_number in numeric]
    for column in np.flatnonzero(numeric)[~np.isfinite(numbers).all(axis=0)]:
        cells[:, column] = [formats[column] % x if np.isfinite(x) else "" for x in cells[:, column]]
        formats[column] = "%s"
    for column in np.flatnonzero(np.logical_not(numeric)):
        texts = table.iloc[:, column].tolist()
        written = {text: _cell(text) for text in set(texts)}
        cells[:, column] = [written[text] for text in texts]
    row = ",".join(formats) + "\n"
    return CsvText(
        ",".join(map(_cell, table.columns)) + "\n",
        "".join([row % tuple(values) for values in cells.tolist()]),
        tuple(str(name) for name, is_number in zip(table.columns, numeric, strict=True) if not is_number),
    )


def from_csv(path: Path, text_columns: tuple[str, ...]) -> pd.DataFrame:
    converters = {_guard(name): unguard for name in text_columns}
    return pd.read_csv(path, converters=converters, encoding="utf-8").rename(columns=unguard)


def unguard(text: str) -> str:
    """Undo the apostrophe that `to_csv` puts before a name that looks like a formula."""
    return text[1:] if text.startswith("'") and text[1:].startswith(_FORMULA) else text


def _guard(text: str) -> str:
    return f"'{text}" if text.startswith(_FORMULA) else text


def _cell(value: object) -> str:
    if value == "" or pd.isna(value):
        return ""
    line = io.StringIO()
    csv.writer(line).writerow([_guard(str(value))])
    return line.getvalue().removesuffix("\r\n")
