"""The tables of a case, from one DuckDB file."""

import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from decomp import InputError
from decomp.limits import ROWS, SCENARIOS
from decomp.tables import Faults, Sheet, Table, WideTable, fold, quote, suggest
from problems.opentepes import schema
from problems.opentepes.long_series import read_long_series
from problems.opentepes.sql import Connection

if TYPE_CHECKING:
    from problems.opentepes.source import CaseTables


def _snake_case(name: str) -> str:
    return re.sub("(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", "_", name).lower()


_CONFIGS = ("Generation", "Network", "NetworkHydrogen", "NetworkHeat", "Reservoir")
_TABLES = {
    **{("Data", name): _snake_case(name) for name in (*schema.TABLES, *schema.SERIES)},
    **{("Dict", name): _snake_case(name) for name in (*schema.DICTIONARIES, *schema.CASCADE_DICTIONARIES)},
    **{("Data", name): f"{_snake_case(name)}_config" for name in _CONFIGS},
    ("Data", "Option"): "option_flag",
    ("Data", "Period"): "period_weight",
    ("Data", "Stage"): "stage_weight",
    ("Data", "Scenario"): "scenario_probability",
    ("Dict", "Generation"): "generator",
    ("Dict", "LoadLevel"): "loadlevel",
}
_UNUSED = {
    *("schema_metadata", "technology", "storage", "zone", "region", "circuit", "line", "area_to_region"),
    *("node_location", "bus_shunt_config", "reactive_demand"),
}


class Database:
    def __init__(self, path: Path) -> None:
        self._file, self._sql = path.name, Connection(path)
        try:
            self._columns = self._sql.columns()
            if not any(_TABLES["Data", name] in self._columns for name in schema.REQUIRED_TABLES):
                tables = ", ".join(_TABLES["Data", name] for name in schema.REQUIRED_TABLES)
                raise InputError(
                    f"{path}: this DuckDB file is no openTEPES case, as it has none of the tables {tables}. "
                    "Give the file of a case."
                )
            self.case = self._case_name() or path.stem
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._sql.close()

    def name_of(self, kind: str, table: str) -> str:
        return f"table {_TABLES[kind, table]} of {self._file}"

    def choose(self, source: "CaseTables") -> dict[tuple[str, str], str]:
        """What messages call each table that is there, by kind and table."""
        absent = [table for table in _TABLES.values() if table not in self._columns]
        strays = [table for table in self._columns if table not in {*_TABLES.values(), *_UNUSED}]
        for table in strays:
            if hint := suggest(table, absent, 0.85):
                message = f"{quote(table)} is not a known table.{hint} Rename it or drop it."
                source.faults.add(self._file, message)
        source.note(f"Tables of {self._file} that are no part of a case were not read", strays)
        return {key: table for key, table in _TABLES.items() if table in self._columns}

    def series(self, name: str, faults: Faults, skip_blank: bool) -> WideTable | None:
        table, shown = _TABLES["Data", name], self.name_of("Data", name)
        entity, columns = _entity(name), self._columns[table]
        if not _has_columns(shown, columns, (*schema.LEVEL_KEYS, *entity), faults):
            return None
        others = [
            column for column in columns if fold(column) not in map(fold, (*schema.LEVEL_KEYS, *entity))
        ]
        if len(others) != 1:
            found = ", ".join(map(quote, others[:5])) or "none"
            faults.add(
                shown, f"a series needs one column of values beside its keys, and has {found}. Keep one."
            )
            return None
        spelt = {fold(column): column for column in columns}
        keys = [spelt[fold(key)] for key in (*schema.LEVEL_KEYS, *entity)]
        return read_long_series(self._sql, table, shown, keys, others[0], faults, skip_blank)

    def table(self, kind: str, name: str, faults: Faults) -> Table | None:
        table, shown = _TABLES[kind, name], self.name_of(kind, name)
        stored = header = self._columns[table]
        is_pairs = kind == "Data" and name in ("Option", "Parameter")
        required = schema.TABLES[name] if kind == "Data" else schema.DICTIONARIES.get(name, ())
        if kind == "Dict" and name in schema.CASCADE_DICTIONARIES:
            required = schema.CASCADE_DICTIONARIES[name]
            header = [*required[: len(stored)], *stored[len(required) :]]
        if not _has_columns(shown, header, ("Name", "Value") if is_pairs else required, faults):
            return None
        most_rows = SCENARIOS if name == "Scenario" else ROWS
        if self._sql.count(table) > most_rows:
            faults.add(shown, f"has more rows than the limit of {most_rows:,}. Use fewer.")
            return None
        cells = dict(zip(header, self._sql.text(table, stored), strict=True))
        rows = _table(shown, range(1, len(cells[header[0]]) + 1), cells, faults)
        if not is_pairs:
            return rows
        before, names = len(faults), rows.text("Name", required=True)
        rows.unique(list(map(fold, names)), "Name")
        if len(faults) > before or not _has_columns(shown, names, required, faults, "row"):
            return None
        # Its faults name the option or parameter, and no row.
        return _table(shown, [0], {n: [v] for n, v in zip(names, rows.text("Value"), strict=True)}, faults)

    def finish(self, source: "CaseTables") -> None:
        """Once all tables are open."""
        levels = source.listed("LoadLevel") or source.series["Demand"].keys.coded("LoadLevel").labels
        if source.tables["Parameter"].text("TimeStep")[0] not in ("", "1") and levels != sorted(levels):
            source.notes.append(
                "The load levels are averaged in their stored order. openTEPES sorts those of a DuckDB file "
                "by name first, so its result differs."
            )

    def _case_name(self) -> str | None:
        with suppress(InputError):  # The file's own name serves as well.
            return dict(zip(*self._sql.text("schema_metadata", ["Key", "Value"]), strict=True)).get(
                "source_case"
            )
        return None


def _entity(series: str) -> tuple[str, ...]:
    """The columns that name what a value belongs to."""
    if series in schema.LINE_SERIES:
        return (*schema.LINE_KEYS, "Node")[: schema.LINE_SERIES[series]]
    if series in schema.NODE_SERIES:
        return ("Node",)
    if series in schema.AREA_SERIES:
        return ("Area",)
    return ("Reservoir",) if series in schema.RESERVOIR_SERIES else ("Generator",)


def _has_columns(
    shown: str, header: Sequence[str], required: Sequence[str], faults: Faults, kind: str = "column"
) -> bool:
    before, present = len(faults), list(map(fold, header))
    for column in required:
        if fold(column) not in present:
            faults.add(shown, f"the {kind} {column} is missing. Add it.")
    for place, column in enumerate(header):
        if fold(column) in present[:place]:
            faults.add(shown, f"the {kind} {quote(column)} is there twice. Remove one of the two.")
    return len(faults) == before


def _table(shown: str, rows: Sequence[int], cells: dict[str, list[str]], faults: Faults) -> Table:
    """Its sheet serves for the digest, and has no row for a header."""
    return Table(Sheet(shown, list(cells), 0, repr(list(cells.values())).encode(), ","), rows, cells, faults)
