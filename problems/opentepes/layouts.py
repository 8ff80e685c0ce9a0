"""From the layouts of openTEPES 4.3 to 4.17, whose keys are known by their position, to that of today.

A folder does not name its release and may mix layouts, so each table is judged by itself.
"""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from decomp import InputError
from decomp.tables import Coded, Faults, Sheet, Table, fold, quote, read_sheet
from problems.opentepes import schema

if TYPE_CHECKING:
    from problems.opentepes.source import CaseTables

Names = tuple[str, ...]

_LABEL = "Row label"
_SCENARIO_FIRST = ("Scenario", "Period", "LoadLevel")
# The key columns that each table has had, the latest first.
_KEYS: dict[str, tuple[Names, ...]] = {
    **dict.fromkeys(schema.SERIES, (schema.LEVEL_KEYS,)),
    **dict.fromkeys(("Option", "Parameter"), ((_LABEL,),)),
    **dict.fromkeys(("Network", "NetworkHydrogen", "NetworkHeat"), (schema.LINE_KEYS,)),
    **dict.fromkeys(schema.LIMIT_COLUMNS, (("Period", "Area"), ("Area",))),
    "Period": (("Period",),),
    "Scenario": (("Period", "Scenario"), ("Scenario",)),
    "Stage": (("Stage",),),
    "Duration": (schema.LEVEL_KEYS, ("LoadLevel",)),
    "Generation": (("Generator",),),
    "Reservoir": (("Reservoir",),),
}
# What pandas writes in place of a blank header.
_NO_HEADER = re.compile(r"|unnamed:\d+(_level_\d+)?|level_\d|index")


class Layout:
    def __init__(self) -> None:
        self.keys: dict[str, Names] = {}
        """Of each data table that is read by position."""
        self._files: list[str] = []
        self._spare: dict[str, list[str]] = {}
        self._scenario_first: bool | None = None

    def learn_order(self, scenario_table: Path) -> None:
        """The series had their scenario first for as long as the probabilities had no period."""
        if sheet := read_sheet(scenario_table, Faults(), known=schema.TABLES["Scenario"]):
            self._scenario_first = len(_key_places("Scenario", sheet)) == 1

    def headed(self, name: str, sheet: Sheet, path: Path) -> Sheet:
        """The sheet of a data table with a header over each key. Raises if its layout is unknown."""
        if name in schema.LINE_SERIES:
            sheet = _with_keys_on_top(sheet, path, schema.LINE_SERIES[name])
        places = _key_places(name, sheet)
        if not places or not _lacks_keys(name, sheet, places):
            return sheet
        keys = next((keys for keys in _KEYS[name] if len(keys) == len(places)), None)
        headers = [fold(sheet.header[place]) for place in places]
        is_blank = any(map(_NO_HEADER.fullmatch, headers))
        if not is_blank and (keys is None or (keys != _KEYS[name][0] and headers != list(map(fold, keys)))):
            return sheet  # Today's layout, short of a column.
        if keys is None:
            raise _unknown_layout(name, sheet, len(places))
        if name in ("Generation", "Network") and "fixedcost" in map(fold, sheet.header):
            raise InputError(
                f"{sheet.name}, row {sheet.header_row}, column FixedCost: the case has the layout of "
                "openTEPES 4.1 or older, which is not read. Copy its data into the tables of a later "
                "release, such as those of `decomp example opentepes`."
            )
        if name in schema.SERIES and self._has_scenario_first(sheet, places):
            keys = _SCENARIO_FIRST
        self.keys[name] = keys
        self._files.append(sheet.name)
        named = dict(zip(places, keys, strict=True))
        if name not in schema.LINE_SERIES:
            spare = [place for place, own in enumerate(sheet.header) if not own and place > places[-1]]
            self._spare[name] = [f"column {place + 1}" for place in spare]
            named |= dict(zip(spare, self._spare[name], strict=True))
        return replace(sheet, header=[named.get(place, own) for place, own in enumerate(sheet.header)])

    def required(self, name: str) -> list[str]:
        """The columns of a table, but for the keys that `complete_keys` will add."""
        later = set(_KEYS[name][0]) - set(self.keys.get(name, _KEYS[name][0]))
        return [column for column in schema.TABLES[name] if column not in later]

    def complete_keys(self, source: "CaseTables") -> None:
        """Give the open tables the keys of today. A row with fewer holds in every period and scenario."""
        source.note(
            "The layout is that of an older openTEPES, so the key columns were read by position in",
            self._files,
            shown=2,
        )
        self._drop_spare_columns(source)
        tables = source.tables
        for name in ("Option", "Parameter"):
            if name in self.keys:
                tables[name] = tables[name].changed({_LABEL: None})
        if _SCENARIO_FIRST in self.keys.values():
            _number_periods(source)
        short = [name for name in tables if len(self.keys.get(name, _KEYS[name][0])) < len(_KEYS[name][0])]
        demand = source.series["Demand"].keys
        periods = [(period,) for period in tables.get("Period", demand).coded("Period").labels if period]
        for name in short:
            if name != "Duration":
                tables[name] = _repeated(tables[name], ("Period",), periods)
        if "Duration" in short:
            home = tables.get("Scenario", demand)
            years = list(dict.fromkeys(zip(home.text("Period"), home.text("Scenario"), strict=True)))
            # Those that are no keys are faults of their own table.
            years = [year for year in years if all(year) and (year[0],) in periods] or years
            levels = _whole_runs(source) if len(years) > 1 else tables["Duration"]
            tables["Duration"] = _repeated(levels, ("Period", "Scenario"), years)

    def _drop_spare_columns(self, source: "CaseTables") -> None:
        """Cases keep side calculations in columns with no header, which no release looked at."""
        for name, spare in self._spare.items():
            if (series := source.series.get(name)) is not None:
                table, filled = series.keys, [column for column in spare if column in series.values]
                source.series[name] = replace(
                    series,
                    names=[column for column in series.names if column not in spare],
                    values={column: own for column, own in series.values.items() if column not in spare},
                )
            else:
                table = source.tables[name]
                filled = [column for column in spare if any(table.coded(column).labels)]
                source.tables[name] = table.changed(dict.fromkeys(spare))
            source.note(f"As in openTEPES, cells of {table.name} under no header are not read", filled)

    def _has_scenario_first(self, sheet: Sheet, places: list[int]) -> bool:
        first, second = (fold(sheet.header[place]) for place in places[:2])
        if first == "period" or second == "scenario":
            return False
        if self._scenario_first is None and (rows := _first_rows(sheet)):
            first, second = (rows[0][place] for place in places[:2])
            self._scenario_first = not first.isdigit() and bool(re.fullmatch(r"\D?\d{4}", second))
        return bool(self._scenario_first)


def _key_places(name: str, sheet: Sheet) -> list[int]:
    """Those of the leading columns that hold something under no header, or under that of a key."""
    own = set(map(fold, _KEYS[name][0]))
    # The first releases with headers did not look at them, and their cases mix up these two.
    if own & {"area", "scenario"} and name not in schema.SERIES:
        own |= {"area", "scenario"}
    places, rows = list[int](), None
    for place, header in enumerate(map(fold, sheet.header)):
        if header not in own and not _NO_HEADER.fullmatch(header):
            break
        if not header:
            rows = _first_rows(sheet) if rows is None else rows
            is_empty = rows and not any(row[place] for row in rows)
            if is_empty and not (places and len(places) < 3 and name.startswith("Network")):
                continue  # But a circuit may be blank.
        places.append(place)
    return places


def _lacks_keys(name: str, sheet: Sheet, places: list[int]) -> bool:
    if name in ("Option", "Parameter"):
        return any(row[places[0]] for row in _first_rows(sheet))
    needed = [key for key in _KEYS[name][0] if key != "Circuit"]
    return not set(map(fold, needed)) <= set(map(fold, sheet.header))


def _first_rows(sheet: Sheet) -> list[list[str]]:
    start = re.match(rb"(?:\n*+[^\n]++\n){0,20}", sheet.body)
    return [cells for _, cells in replace(sheet, body=start[0] if start else b"").records(Faults())]


def _with_keys_on_top(sheet: Sheet, path: Path, header_rows: int) -> Sheet:
    """pandas writes the names of the keys in a row of their own, below a header of several rows."""
    if sheet.header_row <= header_rows or any(sheet.header[len(schema.LEVEL_KEYS) :]):
        return sheet
    top = read_sheet(path, Faults())
    if top is None or top.header_row + header_rows != sheet.header_row:
        return sheet
    lines = top.body.split(b"\n", header_rows - 1)[:-1]
    # An empty line stays in its place, so that the rows keep their numbers.
    return replace(top, body=b"\n".join([*lines, b"", sheet.body]))


def _unknown_layout(name: str, sheet: Sheet, count: int) -> InputError:
    keys = _KEYS[name][0]
    remedy = "Remove them." if keys == (_LABEL,) else f"Head the table with {', '.join(keys)}, in that order."
    return InputError(
        f"{sheet.name}, row {sheet.header_row}: key columns with no header mark the layout of openTEPES 4.17 "
        f"or older, but no release from 4.3 on gave this table {count} of them. {remedy}"
    )


def _number_periods(source: "CaseTables") -> None:
    """Up to 4.4 a period was any name, such as y2030."""
    names: dict[str, str] = {}

    def numbered(table: Table, column: str) -> Table:
        cells, years = table.coded(column), []
        for code, label in enumerate(cells.labels):
            match = re.fullmatch(r"\D*(\d{1,4})\D*", label)
            years.append(str(int(match[1])) if match else label)
            is_taken = not label.isdigit() and names.setdefault(years[-1], label) != label
            if label and (match is None or is_taken):
                row = table.rows[int(np.argmax(cells.codes == code))]
                raise InputError(
                    f"{table.name}, row {row}: the case has the layout of openTEPES 4.4 or older, and its "
                    f"period {quote(label)} holds no year of its own. Name each period after its year, "
                    "as in y2030."
                )
        distinct = Coded.of(years)
        return table.changed({column: Coded(distinct.labels, distinct.codes[cells.codes])})

    for name, series in source.series.items():
        source.series[name] = replace(series, keys=numbered(series.keys, "Period"))
    if (listed := source.dictionaries.get("Period")) is not None:
        source.dictionaries["Period"] = numbered(listed, listed.columns[0])


def _whole_runs(source: "CaseTables") -> Table:
    """The old releases began the runs of TimeStep rows anew in each scenario, and left out the remainder."""
    table, step = source.tables["Duration"], 1
    with suppress(ValueError, OverflowError):  # A bad cell is left to the reader of its table.
        step = max(int(float(source.tables["Parameter"].text("TimeStep")[0].replace(",", "."))), 1)
    return table.changed({}, np.arange(len(table) - len(table) % step or len(table)))


def _repeated(table: Table, columns: Names, keys: Sequence[Names]) -> Table:
    """All its rows, once for each of `keys`."""
    rows, turns = np.tile(np.arange(len(table)), len(keys)), np.repeat(np.arange(len(keys)), len(table))
    cells = {column: Coded.of(key[place] for key in keys).take(turns) for place, column in enumerate(columns)}
    return table.changed(cells, rows)
