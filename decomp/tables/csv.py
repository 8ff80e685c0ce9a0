"""Result tables as CSV, in which a user's names stay text when a spreadsheet opens them."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

Rows: TypeAlias = pd.DataFrame | Mapping[str, Any]

ONLY_BLANKS: dict[str, Any] = {"keep_default_na": False, "na_values": [""]}
"""For `read_csv`, which would take the names NA and None for missing values."""

_FORMULA = ("=", "+", "-", "@", "\t", "\r", "'")
_NEEDS_QUOTES = re.compile(r'[,;"\t\r\n]')


@dataclass(frozen=True)
class CsvText:
    header: str
    body: str
    text_columns: tuple[str, ...]


def to_csv(table: Rows, digits: int = 9) -> CsvText:
    """One format string a row is several times faster than pandas, which formats cell by cell."""
    names, columns = columns_of(table)
    formats, cells = [], []
    for column in columns:
        if column.dtype.kind not in "iuf" or not np.isfinite(column).all():
            formats.append("%s")
            cells.append([_text(v) if type(v) is str else _cell(v, digits) for v in column.tolist()])
        elif cells and not column.any():
            formats.append("0")
        else:
            formats.append(f"%.{digits}g")
            cells.append((column + 0).tolist())
    row = ",".join(formats) + "\n"
    return CsvText(
        ",".join(_text(str(name)) for name in names) + "\n",
        "".join([row % values for values in zip(*cells, strict=True)]),
        tuple(
            str(name) for name, column in zip(names, columns, strict=True) if column.dtype.kind not in "iuf"
        ),
    )


def to_frame(table: Rows) -> pd.DataFrame:
    if not isinstance(table, pd.DataFrame):
        return pd.DataFrame(table)
    return table.reset_index(allow_duplicates=True) if all(table.index.names) else table


def columns_of(table: Rows) -> tuple[list[Any], list[np.ndarray]]:
    """Names and values, with the named levels of an index first."""
    if not isinstance(table, pd.DataFrame):
        return list(table), [np.asarray(column) for column in table.values()]
    names, columns = list(table.columns), list(table.to_numpy().T)
    if any(dtype.kind != "f" for dtype in table.dtypes):
        columns = [column.to_numpy() for _, column in table.items()]
    if all(table.index.names):
        return [*table.index.names, *names], [*_keys(table.index), *columns]
    return names, columns


def _keys(index: pd.Index) -> list[np.ndarray]:
    if (
        isinstance(index, pd.MultiIndex)
        and min((codes.min(initial=0) for codes in index.codes), default=0) == 0
    ):
        return [level.to_numpy()[codes] for level, codes in zip(index.levels, index.codes, strict=True)]
    return [index.get_level_values(level).to_numpy() for level in range(index.nlevels)]


def from_csv(path: Path, text_columns: tuple[str, ...]) -> pd.DataFrame:
    converters = {_guard(name): unguard for name in text_columns}
    return pd.read_csv(path, converters=converters, encoding="utf-8", **ONLY_BLANKS).rename(columns=unguard)


def unguard(text: str) -> str:
    """Undo the apostrophe that `to_csv` puts before a name that looks like a formula."""
    return text[1:] if text.startswith("'") and text[1:].startswith(_FORMULA) else text


def _guard(text: str) -> str:
    return f"'{text}" if text.startswith(_FORMULA) else text


def _cell(value: object, digits: int) -> str:
    if isinstance(value, float):
        return f"{value:.{digits}g}" if math.isfinite(value) else ""
    return "" if value is None else _text(str(value))


@lru_cache(maxsize=2**14)
def _text(plain: str) -> str:
    text = _guard(plain)
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
