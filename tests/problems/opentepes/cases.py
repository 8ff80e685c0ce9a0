"""Tiny openTEPES case folders, written from dicts.

    write_case(
        tmp_path,
        units={"gas": {"MaximumPower": 100, "LinearTerm": 1, "FuelCost": 50}},
        demand={"A": [60, 80]},
    )

Only the tables that the arguments call for are written.
"""

import csv
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

Rows = list[list[Any]]
Cells = Mapping[str, Any]

PERIOD = 2030
SCENARIO = "sc01"
AREA = "Area1"
_LEVEL_KEYS = ["Period", "Scenario", "LoadLevel"]


def write_case(folder: Path, *, name: str = "tiny", **contents: Any) -> Path:
    """Write the case that `case_tables` makes of `contents`, and return its folder."""
    return write_tables(folder, case_tables(**contents), name=name)


def write_tables(
    folder: Path, tables: Mapping[str, Rows], *, name: str = "tiny", encoding: str = "utf-8", **dialect: Any
) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    for table, rows in tables.items():
        with (folder / f"oT_{table}_{name}.csv").open("w", encoding=encoding, newline="") as file:
            csv.writer(file, **dialect).writerows(rows)
    return folder


def case_tables(
    *,
    units: Mapping[str, Cells],
    demand: Cells,
    lines: Mapping[tuple[str, ...], Cells] | None = None,
    pipes: Mapping[str, Mapping[tuple[str, ...], Cells]] | None = None,
    reservoirs: Mapping[str, Cells] | None = None,
    cascade: Mapping[str, Sequence[tuple[str, str]]] | None = None,
    series: Mapping[str, Any] | None = None,
    options: Cells | None = None,
    parameters: Cells | None = None,
    periods: Mapping[int, int] | None = None,
    scenarios: Mapping[str, float] | None = None,
    stages: Mapping[str, tuple[int, float]] | None = None,
    hours: float | Sequence[float] | None = None,
    areas: Mapping[str, str] | None = None,
    limits: Cells | None = None,
    tables: Mapping[str, Rows | None] | None = None,
) -> dict[str, Rows]:
    """The rows of each table, header first, by names such as `Data_Demand` and `Dict_Node`.

    units       name -> cells. Node defaults to the first node of the demand.
    demand      node -> profile. A profile is a list with a value a row, or one number for all rows, or a
                dict of those by scenario, by period or by (period, scenario).
    lines       (from, to) or (from, to, circuit) -> cells. The circuit defaults to ac1, Reactance to 0.1.
    series      table -> column -> profile. The only area is Area1 unless `areas` is given. A column
                of lines is a tuple, with a part for each header row.
    pipes       Hydrogen or Heat -> as for lines.
    reservoirs  name -> cells.
    cascade     dictionary, such as ReservoirToHydro -> its rows.
    options     cells of the Option table.
    parameters  cells of the Parameter table. ENSCost defaults to 1000.
    periods     year -> weight. The default is 2030 alone.
    scenarios   name -> probability, in every period. The default is sc01 alone.
    stages      name -> (number of rows, weight), in the order of the rows.
    hours       the Duration of all rows, or of each.
    areas       node -> area.
    limits      ReserveMargin, ReserveMarginHeat, CO2Emission or RESEnergy -> a number, or a dict by area, by
                period or by (period, area).
    tables      raw rows that add or replace a table. None removes one.

    SecurityFactor and FixedChargeRate are 1 in rows that do not give them.
    """
    profiles = {"Demand": demand, **(series or {})}
    if stages:
        count = sum(rows for rows, _ in stages.values())
    else:
        count = max(
            _length(profile) for columns in profiles.values() for profile in [hours, *columns.values()]
        )
    years = list(periods or [PERIOD])
    steps = [(p, sc, row) for p in years for sc in scenarios or [SCENARIO] for row in range(count)]

    def by_level(columns: Cells) -> Rows:
        rows = [[p, sc, level(row), *(_at(c, p, sc, row) for c in columns.values())] for p, sc, row in steps]
        first, *others = list(zip(*(c if isinstance(c, tuple) else [c] for c in columns), strict=True)) or [
            ()
        ]
        return [[*_LEVEL_KEYS, *first], *(["", "", "", *names] for names in others), *rows]

    unit_rows = [{"Generator": name, "Node": next(iter(demand)), **cells} for name, cells in units.items()]
    line_rows = [
        {"InitialNode": key[0], "FinalNode": key[1], "Circuit": (*key, "ac1")[2], "Reactance": 0.1, **cells}
        for key, cells in (lines or {}).items()
    ]
    result = {f"Data_{table}": by_level(columns) for table, columns in profiles.items()}
    result["Data_Parameter"] = _records([{"ENSCost": 1000, **(parameters or {})}])
    result["Data_Generation"] = _records(unit_rows, "Generator", "Node", "MaximumPower")
    result["Data_Network"] = _records(line_rows, "InitialNode", "FinalNode", "Circuit", "Reactance", "TTC")
    for carrier, own in (pipes or {}).items():
        rows = [{"InitialNode": key[0], "FinalNode": key[1], "Circuit": "ac1", **own[key]} for key in own]
        result[f"Data_Network{carrier}"] = _records(rows, "InitialNode", "FinalNode")
    if reservoirs:
        result["Data_Reservoir"] = _records([{"Reservoir": name, **own} for name, own in reservoirs.items()])
    for name, pairs in (cascade or {}).items():
        result[f"Dict_{name}"] = [name.split("To"), *map(list, pairs)]
    if options:
        result["Data_Option"] = _records([options])
    if periods:
        result["Data_Period"] = [["Period", "Weight"], *map(list, periods.items())]
    if scenarios:
        rows = [[p, sc, probability] for p in years for sc, probability in scenarios.items()]
        result["Data_Scenario"] = [["Period", "Scenario", "Probability"], *rows]
    if stages:
        result["Data_Stage"] = [
            ["Stage", "Weight"],
            *([name, weight] for name, (_, weight) in stages.items()),
        ]
    if stages or hours is not None:
        labels = [name for name, (rows, _) in stages.items() for _ in range(rows)] if stages else "st1"
        result["Data_Duration"] = by_level({"Duration": 1 if hours is None else hours, "Stage": labels})
    area_names = list(dict.fromkeys(areas.values())) if areas else [AREA]
    if areas:
        result["Dict_NodeToZone"] = [["Node", "Zone"], *map(list, areas.items())]
        result["Dict_ZoneToArea"] = [["Zone", "Area"], *([area, area] for area in area_names)]
    for column, limit in (limits or {}).items():
        rows = [[p, area, _at(limit, p, area, 0)] for p in years for area in area_names]
        result[f"Data_{column.removeprefix('CO2')}"] = [
            ["Period", "Area", column.removesuffix("Heat")],
            *rows,
        ]
    return {table: rows for table, rows in {**result, **(tables or {})}.items() if rows is not None}


def level(row: int) -> str:
    """The name of the load level in a row, counted from 0."""
    return f"t{row + 1:04d}"


def _length(profile: Any) -> int:
    if isinstance(profile, Mapping):
        return max(map(_length, profile.values()))
    return len(profile) if _is_list(profile) else 1


def _at(profile: Any, period: int, name: str, row: int) -> Any:
    if isinstance(profile, Mapping):
        found = next((profile[key] for key in ((period, name), name, period) if key in profile), None)
        return _at(found, period, name, row)
    return profile[row] if _is_list(profile) else profile


def _is_list(profile: Any) -> bool:
    return hasattr(profile, "__len__") and not isinstance(profile, str)


def _records(records: Sequence[Cells], *always: str) -> Rows:
    header = list(dict.fromkeys([*always, *(column for record in records for column in record)]))
    factors = {"SecurityFactor": 1, "FixedChargeRate": 1}
    return [header, *([record.get(column, factors.get(column)) for column in header] for record in records)]


def every_feature(spread: float = 0.2) -> dict[str, Any]:
    """The contents of a case of two scenarios, whose demands differ by `spread`, and two stages of 8 h."""

    def wave(mean: float, swing: float, phase: int = 0) -> list[float]:
        return [round(mean + swing * math.sin(0.9 * row + phase), 4) for row in range(16)]

    def gas(price: float, **cells: Any) -> Cells:
        return {"MaximumPower": 120, "LinearTerm": 1, "FuelCost": price, "Availability": 1, **cells}

    new, line = {"FixedInvestmentCost": 0.002}, ("A", "B", "ac1")
    lake = {"MaximumStorage": 0.3, "InitialStorage": 0.1}
    return {
        "units": {
            "gas": gas(60, RampUp=40, RampDown=40, StableTime=2, Node="B"),
            "east": gas(30, MutuallyExclusive="site", **new),
            "west": gas(35, MutuallyExclusive="site", Node="B", **new),
            "chp": gas(45, MaximumPowerHeat=60),
            "boiler": gas(50, MaximumPower=0, MaximumPowerHeat=30, **new),
            "heat pump": {"MaximumCharge": 5, "ProductionFunctionHeat": 0.3},
            "electrolyser": {"MaximumCharge": 40, "ProductionFunctionH2": 50, **new},
            "tank": {"MaximumStorageH2": 2, "MaximumChargeH2": 0.3, "StorageTypeH2": "Hourly"},
            "hydro": {
                "MaximumPower": 40,
                "MaximumCharge": 20,
                "Efficiency": 0.8,
                "ProductionFunctionHydro": 1,
            },
        },
        "demand": {"A": {"low": wave(90, 40), "high": wave(90 * (1 + spread), 40)}, "B": wave(70, 30, 1)},
        "lines": {line: {"TTC": 50}},
        "pipes": {"Hydrogen": {("A", "B"): {"TTC": 1, **new}}, "Heat": {("A", "B"): {"TTC": 20}}},
        "reservoirs": {"upper": lake, "lower": lake | new},
        "cascade": {
            "ReservoirToHydro": [("upper", "hydro")],
            "HydroToReservoir": [("hydro", "lower")],
            "ReservoirToPumpedHydro": [("lower", "hydro")],
            "PumpedHydroToReservoir": [("hydro", "upper")],
            "ReservoirToReservoir": [("upper", "lower")],
        },
        "series": {
            "DemandHydrogen": {"B": wave(0.4, 0.3, 2)},
            "DemandHeat": {"A": wave(30, 15, 3), "B": 10},
            "HydroInflows": {"upper": wave(4, 3, 4)},
            "HydroOutflows": {"upper": 1},
            "VariableMaxVolume": {"upper": [0.2, 0] * 8},
            "VariableTTCFrw": {line: [30, 0] * 8},
            "VariablePTDF": {(*line, "A"): 1},
            "OperatingReserveUp": {AREA: 10},
            "OperatingReserveUpEnergy": {AREA: 3},
            "RampReserveUp": {AREA: 15},
        },
        "parameters": {"HNSCost": 10, "HTNSCost": 300},
        "scenarios": {"low": 0.5, "high": 0.5},
        "stages": {"winter": (8, 2), "summer": (8, 1)},
    }
