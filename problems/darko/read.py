"""A configuration and its tables, read and checked as a whole."""

from pathlib import Path

import numpy as np

from decomp.tables import fold, quote, spelt, suggest
from problems.darko import configuration
from problems.darko.candidates import read_candidates
from problems.darko.configuration import Configuration, read_configuration
from problems.darko.market import Line, Market, Scenario, Unit
from problems.darko.players import read_demands, read_units
from problems.darko.series import Hourly, read_lines
from problems.darko.settings import ModelSettings
from problems.darko.source import ZoneFiles


def read_market(path: Path, settings: ModelSettings) -> Market:
    stated, notes = read_configuration(path, settings)
    zones = list(dict.fromkeys(stated.zones))
    tables = stated.files, *(scenario.files for scenario in stated.scenario)
    named = (pattern for own in tables for _, pattern in own if pattern)
    source = ZoneFiles(path.parent, zones, named, settings.fill_leap_day)
    source.notes += notes
    source.record(stated.model_dump_json(exclude={"workbook"}))
    demands, units = read_demands(source, stated), read_units(source, stated, settings.compat)
    if not (demands or source.faults):
        source.faults.add(
            stated.files.demand_players, f"has no demand in {', '.join(zones)}. Add one, or select its zone."
        )
    candidates = [] if source.faults else read_candidates(stated, units, path.name, source.faults)

    listed = [s for s in stated.scenario or [configuration.Scenario(name="base")] if s.weight]
    source.note("Scenarios of weight 0 are left out", (s.name for s in stated.scenario if not s.weight), 4)
    files = [stated.files.model_copy(update=s.files.model_dump(exclude_none=True)) for s in listed]
    lines = [line for own in files for line in read_lines(source, own.ntc, zones)]
    lines = list(dict.fromkeys([*lines, *(a for c in candidates for a in c.assets if isinstance(a, Line))]))
    stamps = np.datetime64(stated.start.date(), "s") + np.arange(24 * stated.days) * np.timedelta64(1, "h")
    hourly, total = Hourly(source, stamps, zones, demands, units, lines), sum(s.weight for s in listed)
    scenarios = [
        Scenario(s.name, s.weight / total, *hourly.read(own, stated.ramps))
        for s, own in zip(listed, files, strict=True)
    ]
    _note_outside_flows(source, stated)
    source.finish(stated.workbook)
    source.faults.raise_if_any()
    initial = _initial(source, path.name, stated, units, lines)
    source.faults.raise_if_any()
    if settings.compat:
        initial |= {"flows": {}, "positions": {}}
    elif lines:
        source.notes.append(
            "A line carries at most its NTC. DARKO lets it carry twice that, as does model.compat=true."
        )
    return Market(
        name=path.resolve().parent.name if path.name == "darko.toml" else path.stem,
        digest=source.digest,
        settings=settings,
        times=spelt(stamps),
        horizon=24 * stated.horizon,
        look_ahead=24 * stated.look_ahead,
        zones=zones,
        demands=demands,
        units=units,
        lines=lines,
        candidates=candidates,
        scenarios=scenarios,
        initial=initial,
        notes=list(dict.fromkeys(source.notes)),
    )


def _note_outside_flows(source: ZoneFiles, stated: Configuration) -> None:
    zones = set(map(fold, stated.zones))
    for table in source.series(stated.files.historical_flows).values():
        for column, flows in table.values.items():
            if len(zones & set(map(fold, column.split("->")))) == 1 and np.nan_to_num(flows).any():
                source.notes.append(
                    "As in DARKO, flows to and from zones that are not selected enter no balance."
                )


def _initial(
    source: ZoneFiles, file: str, stated: Configuration, units: list[Unit], lines: list[Line]
) -> dict[str, dict[str, float]]:
    stores = {unit.name: unit.energy for unit in units if unit.order == "Storage"}
    known = {"storage": list(stores), "flows": [line.name for line in lines], "positions": stated.zones}
    initial = stated.initial.model_dump()
    for kind, values in initial.items():
        for name, value in values.items():
            if name not in known[kind]:
                source.faults.add(
                    f"{file}, initial {kind}",
                    f"{quote(name)} is not in use.{suggest(name, known[kind])} Correct it.",
                )
            elif kind == "storage" and value > stores[name]:
                source.faults.add(
                    f"{file}, initial {kind}", f"{quote(name)} holds only {stores[name]:g} MWh. Lower it."
                )
    return initial
