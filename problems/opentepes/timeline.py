"""Periods, scenarios, stages and load levels: which rows count, and how they are averaged."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from decomp.tables import Coded, Table, quote
from problems.opentepes import schema
from problems.opentepes.case import Stage
from problems.opentepes.keys import Ints, Keys, first_rows, read_keys
from problems.opentepes.source import CaseTables, check_known

Block = tuple[int, str, str]
"""Period, scenario and stage."""


@dataclass(frozen=True)
class Timeline:
    periods: dict[int, int]
    stages: tuple[Stage, ...]
    level_hours: float
    keys: Keys
    """Of all the rows that are listed."""
    rows: Ints
    """Those to average: a run of TimeStep rows for each level of each stage."""
    time_step: int
    home: str
    """The file that lists the rows."""
    unweighted_rows: Ints
    """Like `rows`, of the stages of weight 0."""


@dataclass(frozen=True)
class _Rows:
    """The Duration table, or what stands in for it."""

    table: Table
    keys: Keys
    hours: NDArray[np.float64]
    stages: Coded

    @cached_property
    def blocks(self) -> Ints:
        """The number of each row's block, counted from 0."""
        return pd.factorize(self.keys.years * len(self.stages.labels) + self.stages.codes)[0]

    def block(self, row: int) -> Block:
        return *self.keys[row][:2], self.stages[row]


def read_timeline(source: CaseTables, demand_keys: Keys, time_step: int) -> Timeline | None:
    """The active stages, or None if faults in their tables leave them unknown."""
    before = len(source.faults)
    rows = _read_rows(source, demand_keys)
    years = _period_weights(source, rows)
    probabilities = _probabilities(source, rows)
    weights = _stage_weights(source, rows)
    if len(source.faults) > before:
        return None

    timed = np.flatnonzero(rows.hours > 0)
    present = {rows.block(row): row for row in first_rows(rows.blocks, timed).tolist()}
    _check_declared(source, rows, present, years, probabilities, weights)
    if len(source.faults) > before:
        return None
    live = [row for (p, sc, st), row in present.items() if years[p] and probabilities[p, sc] and weights[st]]
    active = timed[np.isin(rows.blocks[timed], rows.blocks[live])]
    _check_listed(source, rows, active)
    _check_equal_hours(rows, active)
    if len(source.faults) > before:
        return None

    windows = _windows(source, rows, active, time_step)
    if not windows:
        _report_nothing_active(source, rows, present, active, years, probabilities)
        return None
    _check_probabilities(source, rows, probabilities, {block[:2] for block in windows})
    periods = {period: years[period] for period in sorted({block[0] for block in windows})}
    source.note(
        "Periods with no weight, probability or duration are left out", (p for p in years if p not in periods)
    )
    source.note(
        "Scenarios with no probability are left out",
        (f"{sc} in {p}" for (p, sc), share in probabilities.items() if p in periods and not share),
    )
    source.note(
        "Stages with no weight are left out, but for their peak demand",
        (st for _, _, st in present if not weights[st]),
    )
    if idle := len(rows.keys) - len(timed):
        source.notes.append(f"Rows with no duration are left out: {idle} of {len(rows.keys)}.")

    scenario_rank = _ranks(source.listed("Scenario") or [sc for _, sc in probabilities])
    stage_rank = _ranks(source.listed("Stage") or list(weights))
    order = sorted(windows, key=lambda b: (b[0], scenario_rank[b[1]], stage_rank[b[2]]))
    stages: list[Stage] = []
    spelt: dict[bytes, tuple[str, ...]] = {}  # Most scenarios have the same levels, which are then held once.
    for p, sc, st in order:
        codes, start = (
            rows.keys.levels.codes[windows[p, sc, st][:, -1]],
            stages[-1].rows.stop if stages else 0,
        )
        if (key := codes.tobytes()) not in spelt:
            spelt[key] = tuple(rows.keys.levels.labels[code] for code in codes.tolist())
        span = slice(start, start + len(codes))
        stages.append(Stage(p, sc, st, probabilities[p, sc], weights[st], spelt[key], span))
    level_hours = float(rows.hours[active[0]]) * time_step
    averaged = np.concatenate([windows[block] for block in order]).ravel()
    idle_blocks = [
        row
        for (p, sc, st), row in present.items()
        if p in periods and probabilities[p, sc] and not weights[st]
    ]
    unweighted = _runs(source, rows, timed[np.isin(rows.blocks[timed], rows.blocks[idle_blocks])], time_step)
    return Timeline(
        periods,
        tuple(stages),
        level_hours,
        rows.keys,
        averaged,
        time_step,
        rows.table.name,
        unweighted.ravel(),
    )


def _ranks(names: list[str]) -> dict[str, int]:
    return {name: rank for rank, name in enumerate(dict.fromkeys(names))}


def _read_rows(source: CaseTables, demand_keys: Keys) -> _Rows:
    table = source.tables.get("Duration")
    if table is None:
        table, keys = source.series["Demand"].keys, demand_keys
        hours = np.ones(len(keys))
        if not source.faults:  # A bad key would show as a gap too.
            _check_no_gaps(source, table, keys)
    else:
        table.allow_only((*schema.TABLES["Duration"], "Stage"))
        keys = read_keys(table)
        hours = table.numbers("Duration", low=0, high=8784)
    if "Stage" in table:
        stages = table.coded("Stage")
        for index in np.flatnonzero(stages.blank() & (hours > 0)).tolist():
            table.fault(index, "Stage", "the cell is blank. Name the stage, or set Duration to 0.")
        return _Rows(table, keys, hours, stages)
    named = source.tables["Stage"].text("Stage") if "Stage" in source.tables else source.listed("Stage")
    if named and len(named) > 1:
        if "Duration" in source.tables:
            table.require("Stage")
        else:
            source.missing("Data", "Duration", "only it can say which levels belong to each of the stages")
    return _Rows(table, keys, hours, Coded.repeated(named[0] if named else "st1", len(keys)))


def _check_no_gaps(source: CaseTables, demand: Table, keys: Keys) -> None:
    """Without durations, a row lost from the demand would silently shorten its scenario."""
    levels: dict[int, dict[str, None]] = defaultdict(lambda: dict.fromkeys(source.listed("LoadLevel") or []))
    for row in first_rows(keys.periods * len(keys.levels.labels) + keys.levels.codes).tolist():
        levels[int(keys.periods[row])][keys.levels[row]] = None
    for own in _groups(keys.years):
        period, scenario, _ = keys[own[0]]
        # No key is repeated, so a scenario with as many rows has every level.
        if len(own) < len(levels[period]):
            present = {keys.levels[row] for row in own}
            gap = next(level for level in levels[period] if level not in present)
            message = (
                f"{period}, {quote(scenario)} has no row for {quote(gap)}. Add it, or add a Duration table."
            )
            demand.fault(int(own[-1]), "LoadLevel", message)


def _groups(codes: Ints) -> list[Ints]:
    """The places of each code, in the order of their first."""
    numbers = pd.factorize(codes)[0]
    return np.split(np.argsort(numbers, kind="stable"), np.cumsum(np.bincount(numbers)))[:-1]


def _period_weights(source: CaseTables, rows: _Rows) -> dict[int, int]:
    table = source.tables.get("Period")
    if table is None:
        years = dict.fromkeys(pd.unique(rows.keys.periods).tolist(), 1)
        if len(years) > 1:
            source.notes.append("There is no Period table, so each period stands for one year.")
        return years
    table.allow_only(schema.TABLES["Period"])
    periods = table.whole_numbers("Period", blank=None, low=0, high=9999)
    table.unique(periods, "Period")
    return dict(zip(periods, table.whole_numbers("Weight", low=0, high=1000), strict=True))


def _probabilities(source: CaseTables, rows: _Rows) -> dict[tuple[int, str], float]:
    table = source.tables.get("Scenario")
    if table is not None:
        table.allow_only(schema.TABLES["Scenario"])
        periods = table.whole_numbers("Period", blank=None, low=0, high=9999)
        keys = list(zip(periods, table.text("Scenario", required=True), strict=True))
        table.unique(keys, "Scenario")
        return dict(zip(keys, table.numbers("Probability", low=0, high=1).tolist(), strict=True))
    if len(source.listed("Scenario") or []) > 1:
        source.missing("Data", "Scenario", f"{source.dictionaries['Scenario'].name} lists several scenarios")
    scenarios: dict[int, dict[str, None]] = defaultdict(dict)
    for row in first_rows(rows.keys.years, np.flatnonzero(rows.hours > 0)).tolist():
        period, scenario, _ = rows.keys[row]
        scenarios[period][scenario] = None
    if any(len(names) > 1 for names in scenarios.values()):
        source.notes.append("There is no Scenario table, so the scenarios of a period are equally likely.")
    return {(period, name): 1 / len(names) for period, names in scenarios.items() for name in names}


def _stage_weights(source: CaseTables, rows: _Rows) -> dict[str, float]:
    table = source.tables.get("Stage")
    if table is not None:
        table.allow_only(schema.TABLES["Stage"])
        stages = table.text("Stage", required=True)
        table.unique(stages, "Stage")
        return dict(zip(stages, table.numbers("Weight", low=0).tolist(), strict=True))
    weights = dict.fromkeys(filter(None, rows.stages.labels), 1.0)
    if len(weights) > 1 or len(source.listed("Stage") or []) > 1:
        source.missing("Data", "Stage", "the case has several stages, whose weights it gives")
    return weights


def _check_declared(
    source: CaseTables,
    rows: _Rows,
    present: dict[Block, int],
    years: dict[int, int],
    probabilities: dict[tuple[int, str], float],
    weights: dict[str, float],
) -> None:
    """Every row that lasts must have a weight and a probability. Only its first row is reported."""
    first = dict(reversed(present.items()))
    checks: list[tuple[str, dict[str, int], Collection[str]]] = [
        ("Period", {str(p): i for (p, _, _), i in first.items()}, {str(p) for p in years}),
        (
            "Scenario",
            {f"{p}, {sc}": i for (p, sc, _), i in first.items() if years.get(p)},
            {f"{p}, {sc}" for p, sc in probabilities},
        ),
        ("Stage", {st: i for (_, _, st), i in first.items()}, weights),
    ]
    for name, used, known in checks:
        if name in source.tables:
            places = sorted((index, value) for value, index in used.items())
            check_known(rows.table, name, places, known, source.tables[name].name)


def _check_listed(source: CaseTables, rows: _Rows, active: Ints) -> None:
    """Every active row must be in the dictionaries that the case has."""
    codes, periods = pd.factorize(rows.keys.periods)
    columns = {
        "Period": Coded(list(map(str, periods)), codes),
        "Scenario": rows.keys.scenarios,
        "LoadLevel": rows.keys.levels,
        "Stage": rows.stages,
    }
    for name, cells in columns.items():
        if (table := source.dictionaries.get(name)) is None:
            continue
        header = table.columns[0]
        listed = map(str, table.whole_numbers(header)) if name == "Period" else table.text(header)
        first = [(row, cells[row]) for row in first_rows(cells.codes, active).tolist()]
        check_known(rows.table, name, first, set(listed), table.name)


def _check_equal_hours(rows: _Rows, active: Ints) -> None:
    lengths, counts = np.unique(rows.hours[active], return_counts=True)
    if len(lengths) > 1:
        usual = lengths[counts.argmax()]
        for index in active[rows.hours[active] != usual].tolist():
            message = (
                f"this level lasts {rows.hours[index]:g} h and others {usual:g} h. "
                "Give all levels the same duration, or 0 to leave one out."
            )
            rows.table.fault(index, "Duration", message)


def _runs(source: CaseTables, rows: _Rows, active: Ints, time_step: int) -> Ints:
    """A row for each level with the rows that it averages.

    As in openTEPES the runs are counted down the whole table, idle rows included, and a run's last row
    decides whether it counts and where it belongs.
    """
    if not len(active):
        return active.reshape(0, time_step)
    listed = list(_ranks(source.listed("LoadLevel") or []))
    ranks = pd.factorize(rows.keys.years)[0] * (len(listed) + 1) + rows.keys.levels.places_in(
        listed, len(listed)
    )
    order = np.argsort(ranks, kind="stable")
    counts = np.zeros(len(order), bool)
    counts[active] = True
    runs = order[: len(order) - len(order) % time_step].reshape(-1, time_step)
    return runs[counts[runs[:, -1]]]


def _windows(source: CaseTables, rows: _Rows, active: Ints, time_step: int) -> dict[Block, Ints]:
    """The runs of each block."""
    runs = _runs(source, rows, active, time_step)
    blocks = rows.blocks[runs]
    if runs.size != len(active) or not (rows.hours[runs] > 0).all() or (blocks != blocks[:, -1:]).any():
        source.notes.append(
            f"The stages do not fall on runs of TimeStep = {time_step} rows. As in openTEPES, some rows "
            "are left out or averaged into the next stage or scenario."
        )
    return {rows.block(runs[own[0], -1]): runs[own] for own in _groups(blocks[:, -1])}


def _check_probabilities(
    source: CaseTables, rows: _Rows, probabilities: dict[tuple[int, str], float], solved: set[tuple[int, str]]
) -> None:
    table = source.tables.get("Scenario")
    periods = {period for period, _ in solved}
    totals: dict[int, float] = defaultdict(float)
    places: dict[int, int] = {}
    for index, ((period, scenario), probability) in enumerate(probabilities.items()):
        if period not in periods:
            continue
        totals[period] += probability
        places.setdefault(period, index)
        if probability and (period, scenario) not in solved:
            message = f"{period}, {quote(scenario)} has a probability but no load level in {rows.table.name}."
            if table is None:
                source.tables["Parameter"].fault(0, "TimeStep", f"{message} Lower TimeStep.")
            else:
                table.fault(index, "Probability", f"{message} Add its levels or set the probability to 0.")
    for period, total in totals.items():
        # The margin lets 3 x 0.333333 pass, which is 1e-6 short but for rounding.
        if table is not None and abs(total - 1) > 1.000001e-6:
            message = f"the probabilities of period {period} sum to {total:.9g}. Make them sum to 1."
            table.fault(places[period], "Probability", message)


def _report_nothing_active(
    source: CaseTables,
    rows: _Rows,
    present: Collection[Block],
    active: Ints,
    years: dict[int, int],
    probabilities: dict[tuple[int, str], float],
) -> None:
    weighted = {(period, scenario) for period, scenario, _ in present if years[period]}
    if len(active):
        message = "no run of that many rows ends in an active row, so no load level is left. Lower it."
        source.tables["Parameter"].fault(0, "TimeStep", message)
    elif not present:
        rows.table.fault(0, "Duration", "every duration is 0 or blank. Give the load levels their hours.")
    elif not weighted:
        source.tables["Period"].fault(
            0, "Weight", "no period with load levels has a weight. Write its years."
        )
    elif not any(probabilities[key] for key in weighted):
        message = "the probabilities of the scenarios with load levels sum to 0. Make them sum to 1."
        source.tables["Scenario"].fault(0, "Probability", message)
    else:
        source.tables["Stage"].fault(
            0, "Weight", "no stage with load levels has a weight. Write one above 0."
        )
