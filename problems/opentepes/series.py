"""The time series: matched to the timeline by their keys, and averaged over each time step."""

import re
from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd

from decomp.tables import Table, WideTable, fold, quote, suggest
from problems.opentepes import schema
from problems.opentepes.branches import branch_keys
from problems.opentepes.case import Options
from problems.opentepes.geography import Geography
from problems.opentepes.keys import Keys, read_keys
from problems.opentepes.source import CaseTables
from problems.opentepes.timeline import Timeline

Columns = dict[str, np.ndarray]


def read_series_keys(source: CaseTables) -> dict[str, Keys]:
    """The keys of the demand and of every other series that holds a value."""
    series = source.series.items()
    return {name: read_keys(table.keys) for name, table in series if table.values or name == "Demand"}


def match_columns(
    source: CaseTables,
    geography: Geography,
    units: Collection[str],
    lines: Collection[str],
    reservoirs: Collection[str],
) -> dict[str, Columns]:
    """The columns of each series by their node, area or asset. Those of assets left out are dropped."""
    columns: dict[str, Columns] = {name: {} for name in schema.SERIES}
    for name, table in source.series.items():
        if name in schema.NODE_SERIES:
            columns[name] = _match(source, table, geography.nodes, geography.node_home)
        elif name in schema.AREA_SERIES:
            columns[name] = _match(source, table, geography.areas, geography.area_home)
            for area, values in columns[name].items():
                for index in np.flatnonzero(values < 0).tolist():
                    message = f'"{values[index]:g}" is negative. Write a number of at least 0.'
                    table.keys.fault(index, area, message)
        elif name in schema.LINE_SERIES:
            columns[name] = _line_columns(source, name, geography, lines)
        else:
            of_units = name in schema.UNIT_SERIES
            home, used = (
                source.table("Generation" if of_units else "Reservoir"),
                units if of_units else reservoirs,
            )
            known = home.text("Generator" if of_units else "Reservoir")
            matched = _match(source, table, known, home.name, may_be_stale=True)
            kept = {own: values for own, values in matched.items() if own in used}
            negative = [own for own, values in kept.items() if values.min() < 0]
            if name == "VariableFuelCost" and not source.compat:
                source.record(*negative)  # See `System.input_hash`.
                source.note(
                    f"openTEPES would take the negative prices of {table.keys.name} for blanks", negative
                )
                columns[name] = kept
            else:
                source.note(f"Negative values in {table.keys.name} count as blanks", negative)
                columns[name] = {own: np.maximum(values, 0) for own, values in kept.items()}
    return columns


def _line_columns(source: CaseTables, name: str, geography: Geography, used: Collection[str]) -> Columns:
    network = source.tables["Network"]
    lines = ["|".join(key) for key in branch_keys(network)]
    ends = [f"|{node}" for node in geography.nodes] if name == "VariablePTDF" else [""]
    line_of = {line + end: line for line in lines for end in ends}
    table = source.series[name]
    for header in (header for header in table.values if header not in line_of):
        # A column that names a line back to front would otherwise pass for that of a removed one.
        start, end, *rest = header.split("|")
        if "|".join([end, start, *rest]) in line_of:
            table.keys.fault(
                None, header, f"{network.name} has this line the other way round. Swap its nodes."
            )
        elif ends != [""] and header.rpartition("|")[0] in lines:
            table.keys.fault(
                None, header, f"{quote(rest[-1])} is not in {geography.node_home}. Correct the name."
            )
    matched = _match(source, table, line_of, network.name, may_be_stale=True)
    return {column: values for column, values in matched.items() if line_of[column] in used}


def lines_with_factors(
    source: CaseTables, geography: Geography, options: Options, lines: pd.DataFrame
) -> list[bool]:
    """A column counts even if it is blank."""
    if options.ptdf == 2 and not options.single_node:
        network = source.tables["Network"]
        costly = lines.FixedInvestmentCost * lines.FixedChargeRate > 0
        optional = set(lines.index[(lines.LineType == "AC") & (costly | lines.Switching)])
        for index, key in enumerate(branch_keys(network)):
            if "|".join(key) in optional:
                message = "IndPTDF = 2 needs AC lines that are always there. Write IndPTDF = 0."
                network.fault(index, "Circuit", message)
    headers = set(map(fold, source.series["VariablePTDF"].names)) if "VariablePTDF" in source.series else ()
    return [
        bool(headers) and any(fold(f"{line}|{node}") in headers for node in geography.nodes)
        for line in lines.index
    ]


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


def unweighted_demand(
    timeline: Timeline, keys: Mapping[str, Keys], columns: Mapping[str, Columns]
) -> dict[str, pd.DataFrame]:
    """A level that a table lacks has no demand."""
    runs = timeline.unweighted_rows.reshape(-1, timeline.time_step)
    frames = {}
    for name in schema.NODE_SERIES:
        if runs.size and columns[name]:
            rows = timeline.keys.places_in(keys[name])[runs]
            means = {
                node: np.append(values, 0.0)[rows].mean(axis=1) for node, values in columns[name].items()
            }
            frames[name] = pd.DataFrame(means, index=timeline.keys.periods[runs[:, -1]])
    return frames


def check_cycles(
    source: CaseTables,
    timeline: Timeline,
    units: pd.DataFrame,
    reservoirs: pd.DataFrame,
    series: Mapping[str, pd.DataFrame],
) -> None:
    """A cycle that is longer than a stage never closes, so its limit would silently vanish."""
    shortest = min(timeline.stages, key=lambda stage: len(stage.levels))
    limited = {
        *series["VariableMinEnergy"],
        *series["VariableMaxEnergy"],
        *units.index[units.EnergyNeutrality],
    }
    for name, assets, column, cycled in (
        ("Generation", units, "OutflowsType", set(series["EnergyOutflows"])),
        ("Generation", units, "EnergyType", limited),
        ("Reservoir", reservoirs, "OutflowsType", set(series["HydroOutflows"])),
    ):
        table = source.table(name)
        for index, asset in enumerate(table.text(assets.index.name)):
            if asset not in cycled:
                continue
            cycle = assets.at[asset, column]
            if np.rint(schema.CYCLE_HOURS[cycle] / timeline.level_hours) > len(shortest.levels):
                message = (
                    f"a {cycle} cycle lasts {schema.CYCLE_HOURS[cycle]} h, longer than the "
                    f"{len(shortest.levels) * timeline.level_hours:g} h of stage {quote(shortest.name)}. "
                    "Choose a shorter cycle or lengthen the stage."
                )
                table.fault(index, column, message)


def _match(
    source: CaseTables, table: WideTable, known: Collection[str], home: str, may_be_stale: bool = False
) -> Columns:
    """A header may differ from its name in letter case and spaces, where that leaves no doubt."""
    spellings: dict[str, list[str]] = {}
    for name in known:
        spellings.setdefault(fold(name), []).append(name)
    columns: Columns = {}
    stale, respelt = [], []
    for header, values in table.values.items():
        names = spellings.get(fold(header), [])
        name = names[0] if len(names) == 1 else header
        if name not in names and may_be_stale and not _is_misspelt(header, table, known):
            stale.append(header)
        elif name not in names:
            message = (
                f"{quote(header)} is not in {home}.{suggest(header, known)} Rename the column or remove it."
            )
            table.keys.fault(None, header, message)
        elif name in columns:
            table.keys.fault(None, header, f"{quote(name)} has two columns. Remove one of the two.")
        else:
            columns[name] = values
            respelt += [header] * (name != header)
    source.note(f"Columns of {table.keys.name} that name nothing in {home} are left out", stale)
    source.note(f"openTEPES would miss these columns of {table.keys.name} for their spelling", respelt)
    return columns


def _is_misspelt(header: str, table: WideTable, known: Collection[str]) -> bool:
    """Whether it is nearly the name of an asset that has no column. Another number is another asset."""
    digits, headed = re.findall(r"\d+", header), set(map(fold, table.names))
    unheaded = (name for name in known if fold(name) not in headed and re.findall(r"\d+", name) == digits)
    return bool(suggest(header, unheaded, 0.8))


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
