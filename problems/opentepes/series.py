"""The time series: matched to the timeline by their keys, and averaged over each time step."""

from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd

from decomp.tables import Table, WideTable, fold, quote, suggest
from problems.opentepes import schema
from problems.opentepes.geography import Geography
from problems.opentepes.keys import Keys, read_keys
from problems.opentepes.source import CaseTables
from problems.opentepes.timeline import Timeline

Columns = dict[str, np.ndarray]


def read_series_keys(source: CaseTables) -> dict[str, Keys]:
    """The keys of the demand and of every other series that holds a value."""
    series = source.series.items()
    return {name: read_keys(table.keys) for name, table in series if table.values or name == "Demand"}


def match_columns(source: CaseTables, geography: Geography, units: Collection[str]) -> dict[str, Columns]:
    """The columns of each series by their node, area or unit. Those of units left out are dropped."""
    generation = source.tables["Generation"]
    columns: dict[str, Columns] = {name: {} for name in schema.SERIES}
    for name, table in source.series.items():
        if name == "Demand":
            columns[name] = _match(table, geography.nodes, geography.node_home)
        elif name in schema.AREA_SERIES:
            columns[name] = _match(table, geography.areas, geography.area_home)
            for area, values in columns[name].items():
                for index in np.flatnonzero(values < 0).tolist():
                    message = f'"{values[index]:g}" is negative. Write a number of at least 0.'
                    table.keys.fault(index, area, message)
        else:
            matched = _match(table, generation.text("Generator"), generation.name)
            columns[name] = {unit: np.maximum(values, 0) for unit, values in matched.items() if unit in units}
            negative = (unit for unit in columns[name] if matched[unit].min() < 0)
            source.note(f"Negative values in {table.keys.name} count as 0", negative)
    return columns


def average_series(
    source: CaseTables, timeline: Timeline, keys: Mapping[str, Keys], columns: Mapping[str, Columns]
) -> dict[str, pd.DataFrame]:
    index = pd.RangeIndex(len(timeline.rows) // timeline.time_step)
    frames = {}
    for name in schema.SERIES:
        means = {}
        if columns[name] and (rows := _find_rows(source.series[name].keys, keys[name], timeline)) is not None:
            for column, values in columns[name].items():
                mean = values[rows].reshape(-1, timeline.time_step).mean(axis=1)
                if mean.any():
                    means[column] = mean
        frames[name] = pd.DataFrame(means, index=index, columns=pd.Index(list(means), dtype=str), dtype=float)
    unlisted = (name for name in keys if columns[name] and (keys[name].places_in(timeline.keys) < 0).any())
    source.note(f"Rows that {timeline.home} does not list are left out of", unlisted)
    return frames


def check_cycles(
    source: CaseTables, timeline: Timeline, units: pd.DataFrame, series: Mapping[str, pd.DataFrame]
) -> None:
    """A cycle that is longer than a stage never closes, so its limit would silently vanish."""
    table = source.tables["Generation"]
    shortest = min(timeline.stages, key=lambda stage: len(stage.levels))
    limited = {
        *series["VariableMinEnergy"],
        *series["VariableMaxEnergy"],
        *units.index[units.EnergyNeutrality],
    }
    for column, cycled in (("OutflowsType", set(series["EnergyOutflows"])), ("EnergyType", limited)):
        for index, unit in enumerate(table.text("Generator")):
            if unit not in cycled:
                continue
            cycle = units.at[unit, column]
            if np.rint(schema.CYCLE_HOURS[cycle] / timeline.level_hours) > len(shortest.levels):
                message = (
                    f"a {cycle} cycle lasts {schema.CYCLE_HOURS[cycle]} h, longer than the "
                    f"{len(shortest.levels) * timeline.level_hours:g} h of stage {quote(shortest.name)}. "
                    "Choose a shorter cycle or lengthen the stage."
                )
                table.fault(index, column, message)


def _match(table: WideTable, known: Collection[str], home: str) -> Columns:
    """A header may differ from its name in letter case and spaces, where that leaves no doubt."""
    spellings: dict[str, list[str]] = {}
    for name in known:
        spellings.setdefault(fold(name), []).append(name)
    columns: Columns = {}
    for header, values in table.values.items():
        names = spellings.get(fold(header), [])
        name = names[0] if len(names) == 1 else header
        if name not in names:
            message = (
                f"{quote(header)} is not in {home}.{suggest(header, known)} Rename the column or remove it."
            )
            table.keys.fault(None, header, message)
        elif name in columns:
            table.keys.fault(None, header, f"{quote(name)} has two columns. Remove one of the two.")
        else:
            columns[name] = values
    return columns


def _find_rows(table: Table, keys: Keys, timeline: Timeline) -> np.ndarray | None:
    """Where each row of the timeline stands in a series, or None and a fault if some do not."""
    rows = timeline.keys.places_in(keys)[timeline.rows]
    gaps = np.flatnonzero(rows < 0)
    if not len(gaps):
        return rows
    period, scenario, level = timeline.keys[timeline.rows[gaps[0]]]
    others = f", nor for {len(gaps) - 1} other levels" if len(gaps) > 1 else ""
    message = (
        f"no row follows for {period}, {quote(scenario)}, {quote(level)}{others}. "
        f"Add every level of {timeline.home}, with blank cells if need be."
    )
    table.fault(int(rows[gaps[0] - 1]) if gaps[0] else None, "LoadLevel", message)
    return None
