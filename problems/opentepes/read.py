"""From a case folder to a validated `Case`."""

from dataclasses import replace
from pathlib import Path

from problems.opentepes.branches import read_lines, read_pipes
from problems.opentepes.case import CARRIERS, Case
from problems.opentepes.geography import read_geography
from problems.opentepes.limits import read_limits
from problems.opentepes.parameters import read_options, read_parameters, read_time_step
from problems.opentepes.reservoirs import read_cascade, read_reservoirs
from problems.opentepes.series import (
    average_series,
    check_cycles,
    lines_with_factors,
    match_columns,
    read_series_keys,
    unweighted_demand,
)
from problems.opentepes.source import open_tables
from problems.opentepes.timeline import read_timeline
from problems.opentepes.units import read_generation
from problems.opentepes.unused import note_unused


def read_case(folder: Path, compat: bool = False) -> Case:
    """Read a case, or raise one InputError with the faults of all its tables."""
    source = open_tables(folder, compat)
    options = read_options(source)
    time_step = read_time_step(source)
    keys = read_series_keys(source)
    timeline = read_timeline(source, keys["Demand"], time_step)
    # A faulty timeline does not keep the other tables from being checked.
    periods = list(timeline.periods) if timeline else sorted(set(keys["Demand"].periods.tolist()))
    geography = read_geography(source)
    parameters = read_parameters(source, geography, options, time_step, periods[0])
    units, hydrogen_plants, groups = read_generation(source, geography, periods)
    lines = read_lines(source, geography, periods)
    lines = lines.assign(HasFactors=lines_with_factors(source, geography, options, lines))
    pipes = {carrier: read_pipes(source, carrier, geography, periods) for carrier in CARRIERS}
    reservoirs, cascade = read_reservoirs(source, periods), read_cascade(source, units)
    limits = read_limits(source, geography, periods)
    columns = match_columns(source, geography, units.index, lines.index, reservoirs.index)
    series = average_series(source, timeline, keys, columns) if timeline else {}
    source.faults.raise_if_any()
    assert timeline is not None  # It is only missing after a fault.

    check_cycles(source, timeline, units, reservoirs, series)
    source.faults.raise_if_any()
    case = Case(
        name=source.case or folder.resolve().name,
        digest=source.digest,
        features=source.features,
        options=options,
        parameters=parameters,
        periods=timeline.periods,
        stages=timeline.stages,
        level_hours=timeline.level_hours,
        nodes=geography.nodes,
        units=units,
        hydrogen_plants=hydrogen_plants,
        groups=groups,
        lines=lines,
        pipes=pipes,
        reservoirs=reservoirs,
        cascade=cascade,
        limits=limits,
        series=series,
        unweighted_demand=unweighted_demand(timeline, keys, columns),
    )
    note_unused(source, case)
    return replace(case, notes=tuple(source.notes))
