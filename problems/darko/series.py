"""One scenario's series, found by time stamp and by DARKO's rules for columns."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from decomp.tables import SeriesTable, first_few, fold, quote, suggest
from problems.darko.configuration import Ramps, SeriesFiles
from problems.darko.market import Array, Demand, Line, Unit, Values
from problems.darko.source import ZoneFiles


def read_lines(
    source: ZoneFiles, pattern: str | None, zones: Sequence[str]
) -> dict[Line, tuple[SeriesTable, str]]:
    """The table and column of each line between two selected zones."""
    spellings, found = {fold(zone): zone for zone in zones}, dict[Line, tuple[SeriesTable, str]]()
    for table in dict.fromkeys(source.series(pattern).values()):
        for column in table.values:
            ends = [fold(end) for end in column.split("->")]
            if len(ends) != 2 or not all(ends) or ends[0] == ends[1]:
                table.fault(column, "this is not a line. Name it as two zones, such as Z1 -> Z2.")
            elif set(ends) <= spellings.keys():
                line = Line(*(spellings[end] for end in ends))
                if line in found and found[line][0] is table:
                    table.fault(column, f"this is the line {quote(line.name)} again. Remove one of the two.")
                found[line] = table, column
        outside = (c for c in table.values if not {fold(end) for end in c.split("->")} <= spellings.keys())
        source.note(f"{table.name}: left out, with a zone that is not selected", outside, 4)
    return found


class Hourly:
    def __init__(
        self,
        source: ZoneFiles,
        stamps: np.ndarray,
        zones: Sequence[str],
        demands: Sequence[Demand],
        units: Sequence[Unit],
        lines: Sequence[Line],
    ) -> None:
        self._source, self._stamps = source, stamps
        self._zones, self._demands, self._units, self._lines = zones, demands, units, lines
        self._known = {fold(name) for name in (*zones, *(d.name for d in demands), *(u.name for u in units))}
        self._known |= {fold(unit.technology) for unit in units}

    def read(self, files: SeriesFiles, ramps: Ramps) -> tuple[Values, Array]:
        """The series, and each line's highest NTC."""
        simple, blocks, stores = (
            [u for u in self._units if u.order == kind] for kind in ("Simple", "Block", "Storage")
        )
        values = {
            "demand_share": self._of(self._demands, files.demand_quantity, "offer nothing"),
            "demand_price": self._of(self._demands, files.demand_price, "bid a price of 0", -math.inf),
            "simple_share": self._of(simple, files.simple_quantity, "offer nothing"),
            "simple_price": self._of(simple, files.simple_price, "ask a price of 0", -math.inf),
            "block_share": self._of(blocks, files.block_quantity, "offer nothing"),
            "inflow_share": self._of(stores, files.storage_inflows),
            "outflow_share": self._of(stores, files.storage_outflows),
            "profile": self._of(stores, files.storage_profiles, most=1.0),
            "most_flow": self._by_line(files.ntc),
            "least_flow": self._by_line(files.flow_minimum),
        }
        for hour, place in np.argwhere(values["least_flow"] > values["most_flow"])[:1]:
            message = (
                f"asks more of {self._lines[place].name} than its NTC, at {self._stamps[hour]}. Lower it."
            )
            self._source.faults.add(str(files.flow_minimum), message)
        for name, default in ramps:
            lines = [line.name for line in self._lines], [line.origin for line in self._lines]
            names, zones = (self._zones, self._zones) if name.startswith("node") else lines
            values[name] = self._ramp(
                names, zones, getattr(files, name), math.inf if default is None else default
            )
        columns = read_lines(self._source, files.ntc, self._zones)
        highest = {line: np.nanmax(table.values[column]) for line, (table, column) in columns.items()}
        return values, np.array([highest.get(line, 0.0) for line in self._lines], float)

    def _of(
        self,
        players: Sequence[Demand | Unit],
        pattern: str | None,
        without: str = "",
        least: float = 0.0,
        most: float = math.inf,
    ) -> Array:
        """A unit falls back on its technology's column, and a storage also on its zone's."""
        tables, found, lacking = self._source.series(pattern), {}, []
        absent = defaultdict[tuple[str, str], list[str]](list)
        for place, player in enumerate(players):
            names = [player.name]
            if isinstance(player, Unit):
                names += [player.technology, player.zone][: 2 if player.order == "Storage" else 1]
            table = tables.get(player.zone)
            if table and (column := next(filter(None, map(table.column, names)), None)):
                found[place] = table.at(column, self._stamps, least, most)
                continue
            if pattern and (missing := self._source.missing(pattern, player.zone)):
                absent[missing].append(player.name)
                continue
            lacking.append(player.name)
            for stray in (
                header for header in (table.values if table else ()) if fold(header) not in self._known
            ):
                if table and suggest(stray, [player.name], 0.85):
                    table.fault(
                        stray,
                        f"no player has this name. Did you mean {quote(player.name)}?",
                    )
        for own in dict.fromkeys(tables.values()):
            unheaded = [player.name for player in players if not own.column(player.name)]
            for stray in [header for header in own.values if fold(header) not in self._known][:20]:
                hint = suggest(stray, unheaded)
                note = f"The column {quote(stray)} of {own.name} is no player's.{hint}"
                self._source.notes += [note] if hint and note not in self._source.notes else []
        for (file, hint), names in absent.items():
            if without:
                message = f"is missing, so {first_few(names, 4)} would {without}.{hint} Add the file."
                self._source.faults.add(file, message)
            else:
                self._source.note(f"{file} is missing, so these take zeros", names, 4)
        self._note(lacking if pattern or without else [], pattern, without or "take zeros")
        over = [players[place].name for place, shares in found.items() if least == 0 and shares.max() > 1.001]
        if over:
            self._source.notes.append(
                f"{pattern}: these have shares above 1. Are they percentages? {first_few(over, 4)}."
            )
        return self._table(found, len(players), 0.0)

    def _ramp(self, names: Sequence[str], zones: Sequence[str], pattern: str | None, default: float) -> Array:
        """As in DARKO, a file's only column serves all. `zones` says whose file each name is in."""
        tables, found, lacking = self._source.series(pattern), {}, []
        for place, (name, zone) in enumerate(zip(names, zones, strict=True)):
            table = tables.get(zone)
            column = table.column(name) if table else None
            if table and column is None and len(table.values) == 1:
                column = next(iter(table.values))
                self._source.notes.append(
                    f"{table.name} has the one column {quote(column)}, which serves all."
                )
            if table and column:
                found[place] = table.at(column, self._stamps, 0.0)
            else:
                lacking.append(name)
        self._note(lacking if pattern else [], pattern, "take the default ramp")
        return self._table(found, len(names), default)

    def _by_line(self, pattern: str | None) -> Array:
        columns, found = read_lines(self._source, pattern, self._zones), {}
        for line, (table, column) in columns.items():
            if line in self._lines:
                found[self._lines.index(line)] = table.at(column, self._stamps, 0.0)
            else:
                table.fault(column, "this line has no NTC. Give it one, or remove the column.")
        return self._table(found, len(self._lines), 0.0)

    def _note(self, lacking: list[str], pattern: str | None, consequence: str) -> None:
        where = f"no column in {pattern.removeprefix('../')}" if pattern else "no file"
        self._source.note(f"These have {where}, and so {consequence}", lacking, 4)

    def _table(self, columns: Mapping[int, Array], width: int, default: float) -> Array:
        table = np.broadcast_to(default, (len(self._stamps), width))
        table = table.copy() if columns else table
        for place, column in columns.items():
            table[:, place] = column
        return table
