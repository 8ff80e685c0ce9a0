"""From `network.toml` and its series to a `Network`."""

import math
from collections.abc import Iterable, Mapping
from graphlib import CycleError, TopologicalSorter
from pathlib import Path
from typing import Any

import numpy as np

from decomp import InputError, Section
from decomp.tables import (
    SeriesTable,
    Source,
    check_times,
    quote,
    read_series,
    read_toml,
    suggest,
    unused_tables,
)
from problems.syfop import document, nodes, units
from problems.syfop.network import ONLY_YEAR, Network, check_size
from problems.syfop.times import stamps


class ModelSettings(Section):
    compat: bool = False
    """It changes nothing, since syfop breaks no limit that its user states."""
    fill_leap_day: bool = False
    """Repeat 28 February in a series that has no 29th."""


def read_network(path: Path, options: Mapping[str, Any]) -> Network:
    settings = ModelSettings.parse(options, "model")
    stated = document.Document.parse(written := read_toml(path), place=path.name)
    check_size(path.name, len(stated.weather_year), stated.time.steps)
    reader = _Reader(path, stated, settings.fill_leap_day)
    built = reader.nodes(_entries(path.name, stated))
    reader.finish(str(own.get("start", "")) for own in (written["time"], *written.get("weather_year", ())))
    try:
        network = Network(
            built,
            start={name: year.start or stated.time.start for name, year in reader.years.items()},
            step_hours=stated.time.step_hours,
            steps=stated.time.steps,
            units=stated.units,
            total_cost_unit=stated.total_cost_unit,
            weather_years={name: year.weight for name, year in reader.years.items()},
            name=path.name,
        )
    except InputError as error:
        # Zeros stand in for a faulty series, so the nodes' own faults come in the same pass.
        raise InputError("\n".join([*reader.faults.lines(), str(error)])) from None
    reader.faults.raise_if_any()
    network.name, network.input_hash = path.resolve().parent.name, reader.digest
    for note in reader.notes:
        network.note(note)
    return network


def _entries(file: str, stated: document.Document) -> list[document.Entry]:
    entries, errors = dict[str, document.Entry](), []
    for number, keys in enumerate(stated.node, 1):
        place, kind = (
            f"{file}, node {quote(keys['name']) if 'name' in keys else number}",
            str(keys.get("kind")),
        )
        try:
            if kind not in document.KINDS:
                hint = suggest(kind, document.KINDS)
                raise InputError(
                    f"{place}: its kind is not known.{hint} Write one of {', '.join(document.KINDS)}."
                )
            entry = document.KINDS[kind].parse(keys, place=place)
            if entries.setdefault(entry.name, entry) is not entry:
                raise InputError(f"{place}: an earlier node has that name. Rename one.")
        except InputError as error:
            errors.append(str(error))
    names = dict.fromkeys(str(keys.get("name")) for keys in stated.node)
    inputs = {name: getattr(entry, "inputs", []) for name, entry in entries.items()}
    errors += [
        f"{file}, node {quote(name)}: its input {quote(other)} is no node.{suggest(other, names)} Correct it."
        for name, own in inputs.items()
        for other in own
        if other not in names
    ]
    if errors:
        raise InputError("\n".join(errors[:20]))
    try:
        return [entries[name] for name in TopologicalSorter(inputs).static_order()]
    except CycleError as error:
        raise InputError(
            f"{file}: {' -> '.join(error.args[1])} is a circle. Remove one of its inputs."
        ) from None


class _Reader(Source):
    def __init__(self, path: Path, stated: document.Document, fill_leap_day: bool) -> None:
        super().__init__()
        self._path, self._stated, self._fill_leap_day = path, stated, fill_leap_day
        listed = stated.weather_year or [document.WeatherYear(name=ONLY_YEAR)]
        self.years = {str(year.name): year for year in listed}
        if len(self.years) < len(listed):
            raise InputError(f"{path.name}: two weather years have the same name. Give each its own.")
        self._tables: dict[str, SeriesTable | None] = {}
        self._used: set[tuple[str, str]] = set()
        series = (own.get("file") for keys in stated.node for own in keys.values() if isinstance(own, dict))
        self._named = [self._file(str(file)) for file in (*series, *(year.file for year in listed)) if file]

    def nodes(self, entries: list[document.Entry]) -> list[nodes.AnyNode]:
        built: dict[str, nodes.AnyNode] = {}
        for entry in entries:
            keys = {key: self._value(entry, key, value) for key, value in entry if key != "kind"}
            keys |= {"inputs": [built[name] for name in keys["inputs"]]} if "inputs" in keys else {}
            built[entry.name] = getattr(nodes, entry.kind)(**keys)
        wanted = sorted({column for _, column in self._used})
        for table in filter(None, (self._table(year.file) for year in self.years.values() if year.file)):
            for column in table.blank:
                table.fault(column, "the column is blank. Fill it in, or remove it to keep the usual series.")
            for column in (column for column in table.values if (table.name, column) not in self._used):
                table.fault(
                    column, f"no node uses this series.{suggest(column, wanted)} Rename or remove it."
                )
        digests = [table.digest for table in self._tables.values() if table]
        self.record(repr([self._stated.model_dump(), *digests]))
        return list(built.values())

    def finish(self, starts: Iterable[str]) -> None:
        """`starts` are as they are written, with their offsets."""
        check_times(self._tables.values(), self, starts)
        unused = unused_tables([self._path, *map(self._file, self._tables)])
        text = f"No series in {self._path.name} names these files, so they are not read"
        self.note(text, (path.name for path in unused))

    def _file(self, name: str) -> Path:
        return self._path.parent / name.replace("\\", "/")

    def _value(self, entry: document.Entry, key: str, value: Any) -> Any:
        if isinstance(value, document.Storage):
            return nodes.Storage(**dict(value))
        if key == "convert_factors" and value is not None:
            return {output: (recipe.input, recipe.factor) for output, recipe in value.items()}
        if not isinstance(value, document.Column):
            return value
        most = 1.0 if key == "input_profile" and not value.unit else math.inf
        series = {name: self._column(value, year, most) for name, year in self.years.items()}
        try:
            return (
                {name: units.ureg.Quantity(own, units.unit(value.unit)) for name, own in series.items()}
                if value.unit
                else series
            )
        except ValueError as error:
            self.faults.add(f"{self._path.name}, node {quote(entry.name)}", str(error))
            raise InputError("\n".join(self.faults.lines())) from None

    def _column(self, wanted: document.Column, year: document.WeatherYear, most: float) -> np.ndarray:
        time, table = self._stated.time, self._table(year.file) if year.file else None
        if table is None or table.column(wanted.column) is None:
            table = self._table(wanted.file)
        if table and (column := table.column(wanted.column)):
            self._used.add((table.name, column))
            return table.at(column, stamps(year.start or time.start, time.step_hours, time.steps), 0.0, most)
        if table and (table.name, wanted.column) not in self._used:
            self._used.add((table.name, wanted.column))
            table.fault(
                wanted.column,
                f"the column is missing or blank.{suggest(wanted.column, table.values)} Add it.",
            )
        return np.zeros(time.steps)

    def _table(self, file: str) -> SeriesTable | None:
        if file not in self._tables:
            self._tables[file] = read_series(
                self._file(file),
                self.faults,
                name=file,
                beside=self._named,
                fill_leap_day=self._fill_leap_day,
            )
        return self._tables[file]
