"""From a series that DuckDB holds with a row a value to the wide table of its CSV file."""

import hashlib
from collections.abc import Sequence

import numpy as np
import pandas as pd

from decomp.limits import CELLS
from decomp.tables import Coded, Faults, Sheet, Table, WideTable, quote
from problems.opentepes import schema
from problems.opentepes.sql import Connection, quoted


class _LevelKeys(Table):
    """A row of the wide table is many of the long one, so its faults give its keys in place of a number."""

    def fault(self, index: int | None, column: str | None, message: str) -> None:
        place = [] if index is None else [self.coded(key)[index] for key in schema.LEVEL_KEYS]
        place += [column] if column and column not in schema.LEVEL_KEYS else []
        super().fault(None, None, f"at {', '.join(map(quote, place))}, {message}" if place else message)


def read_long_series(
    sql: Connection, table: str, shown: str, keys: list[str], value: str, faults: Faults, skip_blank: bool
) -> WideTable | None:
    """`keys` are the three columns of a level and then those of the entity. An absent value is 0.

    With `skip_blank`, a table with no value comes back without rows.
    """
    if sql.count(table) > CELLS:
        faults.add(shown, f"has more rows than the limit of {CELLS:,}. Use fewer.")
        return None
    number = f"TRY_CAST({quoted(value)} AS DOUBLE)"
    is_bad = f"isinf({number})"
    if not sql.is_float(table, value):
        is_bad = f"trim({sql.as_text(table, value)}) <> '' AND NOT coalesce(isfinite({number}), false)"
    if _refuse(sql, table, shown, value, is_bad, "{} is not a number. Write a number or NULL.", faults):
        return None
    number = f"CASE WHEN isfinite({number}) THEN {number} ELSE 0.0::DOUBLE END"
    level, entity = keys[:3], keys[3:]
    if skip_blank and not sql.count(table, f"{number} <> 0"):
        names = _names(_distinct(sql, table, entity, "entities"))
        return _wide(shown, [[], [], []], names, {}, faults)

    levels, entities = _distinct(sql, table, level, "levels"), _distinct(sql, table, entity, "entities")
    blank = [key for key, cells in zip(keys, (*levels, *entities), strict=True) if "" in cells]
    for key in blank:
        is_blank = rf"regexp_full_match({sql.as_text(table, key)}, '[\s\pZ]*')"
        _refuse(
            sql,
            table,
            shown,
            key,
            is_blank,
            "the key is NULL or blank. Fill it in or delete the row.",
            faults,
        )
    if blank:
        return None
    names, count = _names(entities), len(levels[0])
    if count * len(names) > CELLS:
        faults.add(shown, f"has more levels times names than the limit of {CELLS:,}. Use fewer.")
        return None
    # DuckDB turns the keys into numbers, so that no Python string is made for each row.
    joins = " ".join(
        f"JOIN temp.{name} ON " + " AND ".join(f"t.{quoted(key)} = {name}.k{i}" for i, key in enumerate(own))
        for name, own in (("levels", level), ("entities", entity))
    )
    cell = f"entities.place * {count} + levels.place"
    selected = f"(SELECT {', '.join(map(quoted, keys))}, {number} AS v FROM {quoted(table)})"
    places, numbers = sql.arrays(table, f"SELECT {cell} AS cell, v FROM {selected} t {joins}")
    taken = np.zeros(len(names) * count, bool)
    taken[places] = True
    if taken.sum() < len(places):
        column, row = divmod(int(places[pd.Index(places).duplicated()][0]), count)
        key = ", ".join(map(quote, [*(cells[row] for cells in levels), names[column]]))
        faults.add(shown, f"{key} has several rows. Keep one.")
        return None
    if len(set(names)) < len(names):
        name = names[int(pd.Index(names).duplicated().argmax())]
        faults.add(shown, f"{quote(name)} is there with and without spaces around it. Keep one spelling.")
        return None
    matrix = np.zeros((len(names), count))
    matrix.reshape(-1)[places] = numbers
    values = {name: own.copy() for name, own in zip(names, matrix, strict=True) if own.any()}
    return _wide(shown, levels, names, values, faults)


def _distinct(sql: Connection, table: str, columns: Sequence[str], name: str) -> list[list[str]]:
    """The distinct rows of some columns in stored order. They stay in the temporary table `name`."""
    listed = ", ".join(map(quoted, columns))
    numbered = f"SELECT {listed}, row_number() OVER () AS n FROM {quoted(table)}"
    first = f"SELECT {listed}, min(n) AS n FROM ({numbered}) GROUP BY ALL"
    cells = ", ".join(f"{quoted(c)} AS k{i}, {sql.as_text(table, c)} AS t{i}" for i, c in enumerate(columns))
    query = f"SELECT {cells}, row_number() OVER (ORDER BY n) - 1 AS place FROM ({first}) ORDER BY place"
    sql.arrays(table, f"CREATE OR REPLACE TEMP TABLE {name} AS {query}")
    texts = ", ".join(f"t{i}" for i in range(len(columns)))
    found = sql.arrays(table, f"SELECT {texts} FROM temp.{name}")
    return [[cell.strip() for cell in column.tolist()] for column in found]


def _names(entities: list[list[str]]) -> list[str]:
    return ["|".join(cells) for cells in zip(*entities, strict=True)]


def _refuse(
    sql: Connection, table: str, shown: str, column: str, condition: str, message: str, faults: Faults
) -> bool:
    """Whether a row meets `condition`. The first is a fault."""
    if not sql.count(table, condition):
        return False
    rows = f"SELECT row_number() OVER () AS n, {sql.as_text(table, column)} AS cell, {condition} AS bad"
    row, cell = sql.arrays(table, f"SELECT n, cell FROM ({rows} FROM {quoted(table)}) WHERE bad LIMIT 1")
    faults.add(shown, message.format(quote(cell[0])), row=int(row[0]), column=column)
    return True


def _wide(
    shown: str, levels: list[list[str]], names: list[str], values: dict[str, np.ndarray], faults: Faults
) -> WideTable:
    digest = hashlib.sha256(repr((levels, list(values))).encode())
    for column in values.values():
        digest.update(column.tobytes())
    sheet = Sheet(shown, [*schema.LEVEL_KEYS, *names], 0, digest.digest(), ",")
    cells = dict(zip(schema.LEVEL_KEYS, map(Coded.of, levels), strict=True))
    return WideTable(_LevelKeys(sheet, range(1, len(levels[0]) + 1), cells, faults), names, values)
