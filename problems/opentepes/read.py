"""From a case folder to a validated `Case`."""

from pathlib import Path

from problems.opentepes.assets import read_lines, read_units
from problems.opentepes.case import Case
from problems.opentepes.geography import read_geography
from problems.opentepes.limits import read_limits
from problems.opentepes.parameters import note_unused_cells, read_options, read_parameters, read_time_step
from problems.opentepes.series import average_series, check_cycles, match_columns, read_series_keys
from problems.opentepes.source import open_tables
from problems.opentepes.timeline import read_timeline


def read_case(folder: Path) -> Case:
    """Read a case, or raise one InputError with the faults of all its tables."""
    source = open_tables(folder)
    options = read_options(source)
    time_step = read_time_step(source)
    keys = read_series_keys(source)
    timeline = read_timeline(source, keys["Demand"], time_step)
    # A faulty timeline does not keep the other tables from being checked.
    periods = list(timeline.periods) if timeline else sorted(set(keys["Demand"].periods.tolist()))
    geography = read_geography(source)
    parameters = read_parameters(source, geography, options, time_step, periods[0])
    units = read_units(source, geography, periods, parameters.co2_cost)
    lines = read_lines(source, geography, periods)
    limits = read_limits(source, geography, periods)
    columns = match_columns(source, geography, units.index)
    note_unused_cells(source, units, lines)
    series = average_series(source, timeline, keys, columns) if timeline else {}
    source.faults.raise_if_any()
    assert timeline is not None  # It is only missing after a fault.

    check_cycles(source, timeline, units, series)
    source.faults.raise_if_any()
    return Case(
        name=source.case or folder.resolve().name,
        digest=source.digest,
        options=options,
        parameters=parameters,
        periods=timeline.periods,
        stages=timeline.stages,
        level_hours=timeline.level_hours,
        nodes=geography.nodes,
        units=units,
        lines=lines,
        limits=limits,
        series=series,
        notes=tuple(source.notes),
    )
