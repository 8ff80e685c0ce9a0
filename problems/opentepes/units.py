"""The Generation table: units, hydrogen stores and sources, and exclusive groups."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
import pandas as pd

from decomp.tables import NO, YES, Table, fold, quote
from problems.opentepes import schema
from problems.opentepes.assets import check_order, choices, flags, note_free_assets, numbers, select
from problems.opentepes.geography import Geography
from problems.opentepes.source import CaseTables, check_known


class Generation(NamedTuple):
    """As the fields of `Case`."""

    units: pd.DataFrame
    hydrogen_plants: pd.DataFrame
    groups: dict[str, list[str]]


def read_generation(source: CaseTables, geography: Geography, periods: Collection[int]) -> Generation:
    table = source.tables["Generation"]
    rows = _rows(source, table)
    check_known(table, "Node", enumerate(table.text("Node")), geography.nodes, geography.node_home)
    check_order(table, rows, "InvestmentLo", "InvestmentUp")
    check_order(table, rows, "RetirementLo", "RetirementUp")

    heat, hydrogen = (feature in source.features for feature in (schema.HEAT, schema.HYDROGEN))
    electric = (rows.MaximumPower * (1 - rows.EFOR) > 0) | (rows.MaximumCharge > 0)
    heats = rows.MaximumPowerHeat * (1 - rows.EFOR) > 0
    holds_hydrogen = ((rows.MaximumStorageH2 > 0) | (rows.MaximumProductionH2 > 0)) & (rows.Node != "")
    reasons = {
        "with no node": rows.Node == "",
        "that give only heat, with the heat sector off,": heats & ~electric & (not heat),
        "that only store or make hydrogen, with that sector off,": holds_hydrogen & ~electric & ~heats,
        "with no capacity": ~electric & ~heats,
    }
    others = (holds_hydrogen & ~electric & ~heats & hydrogen).to_numpy()
    used = np.zeros(len(rows), bool)
    used[~others] = select(
        source, "Units", rows[~others], periods, {k: v[~others] for k, v in reasons.items()}
    )
    plants = (holds_hydrogen & hydrogen).to_numpy()
    if heat:
        _check_heat_ranges(table, rows, used)
    for index in np.flatnonzero(
        plants & (rows.MaximumStorageH2 > 0) & (rows.InitialStorageH2 > rows.MaximumStorageH2)
    ).tolist():
        table.fault(index, "InitialStorageH2", "it is above MaximumStorageH2. Lower it or raise that.")
    units = rows[used]
    note_free_assets(source, "units", units, ["FixedInvestmentCost", "FixedRetirementCost"])
    if (listed := source.listed("Generation")) is not None:
        rank = {name: place for place, name in enumerate(listed)}
        places = [(index, name) for index, name in enumerate(rows.index) if used[index] or plants[index]]
        check_known(table, "Generator", places, rank, source.dictionaries["Generation"].name)
        units = units.iloc[np.argsort([rank.get(name, 0) for name in units.index], kind="stable")]
    return Generation(units, rows[plants], _groups(source, table))


def _rows(source: CaseTables, table: Table) -> pd.DataFrame:
    names, cycles = table.text("Generator", required=True), list(schema.CYCLE_HOURS)
    table.unique(names, "Generator")
    sides = table.parse("NoOperatingReserve", _reserve_sides, (False, False))
    columns = {
        **{column: pd.array(table.text(column), dtype=str) for column in ("Node", "Technology")},
        **{column: choices(source, table, column, cycles, "Hourly") for column in schema.UNIT_CYCLES},
        "StorageTypeH2": choices(source, table, "StorageTypeH2", cycles, _blank_hydrogen_cycle(table)),
        **{column: flags(source, table, column) for column in schema.UNIT_FLAGS},
        "NoOperatingReserve": np.array([generating for generating, _ in sides], dtype=bool),
        **numbers(table, schema.UNIT_NUMBERS),
    }
    table.allow_only(["Generator", "MutuallyExclusive", *schema.UNUSED_UNIT_COLUMNS, *columns])
    columns["NoChargingReserve"] = np.array([charging for _, charging in sides], dtype=bool)
    other_function = (columns["ProductionFunctionH2"] > 0) | (columns["ProductionFunctionHeat"] > 0)
    columns["HydroPlant"] = (columns["ProductionFunctionHydro"] > 0) & ~other_function
    return pd.DataFrame(columns, index=pd.Index(names, name="Generator", dtype=str))


def _blank_hydrogen_cycle(table: Table) -> str:
    """openTEPES takes a column of nothing but blanks for one of zeros, which are hourly."""
    return "Hourly" if "StorageTypeH2" in table and not any(table.text("StorageTypeH2")) else "Weekly"


def _reserve_sides(cell: str) -> tuple[bool, bool]:
    sides = fold(cell).split("|")
    if len(sides) > 2 or not set(sides) <= YES | NO:
        raise ValueError(
            f"{quote(cell)} is not yes or no. Write Yes or No, or a pair such as Yes|No for the "
            "generating and the charging side."
        )
    return sides[0] in YES, sides[-1] in YES


def _check_heat_ranges(table: Table, rows: pd.DataFrame, used: np.ndarray) -> None:
    heats = used & (rows.MaximumPowerHeat > 0) & (rows.ProductionFunctionHeat == 0)
    for index in np.flatnonzero(heats & (rows.MinimumPowerHeat > rows.MaximumPowerHeat)).tolist():
        table.fault(index, "MinimumPowerHeat", "it is above MaximumPowerHeat. Lower it or raise that.")
    flat = {
        "Power": rows.MinimumPower >= rows.MaximumPower,
        "PowerHeat": rows.MinimumPowerHeat == rows.MaximumPowerHeat,
    }
    for name, is_flat in flat.items():
        for index in np.flatnonzero(heats & (rows.MaximumPower > 0) & is_flat).tolist():
            message = (
                f"a CHP's ratio of power to heat is that of its two ranges. Lower it below Maximum{name}."
            )
            table.fault(index, f"Minimum{name}", message)


def _groups(source: CaseTables, table: Table) -> dict[str, list[str]]:
    """Once a group's name is text, openTEPES takes the blank cells for one more group, and those with 0."""
    cells = table.text("MutuallyExclusive")
    is_text = not all(cell.replace(".", "", 1).isdigit() for cell in cells if cell)
    groups: dict[str, list[str]] = {}
    for unit, cell in zip(table.text("Generator"), cells, strict=True):
        for group in dict.fromkeys(map(str.strip, cell.split("|"))):
            groups.setdefault(group, []).append(unit)
    unmeant = {group: groups.pop(group) for group in ("", "0", "0.0") if group in groups}
    if is_text and (units := [unit for members in unmeant.values() if len(members) > 1 for unit in members]):
        start = (
            "As in openTEPES, these" if source.compat else "openTEPES's cost may be higher, since there these"
        )
        source.note(f"{start} units with no MutuallyExclusive group exclude one another", units)
    return groups | (unmeant if is_text and source.compat else {})
