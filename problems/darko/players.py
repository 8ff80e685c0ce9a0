"""The tables of the demand side and the supply side."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from decomp.tables import Table, first_few, fold, quote, suggest
from problems.darko.configuration import Configuration
from problems.darko.market import ORDERS, Demand, Unit
from problems.darko.source import ZoneFiles

_DISPATCHABLE = ("HOBO", "HEPU", "ELHE", "STUR", "GTUR", "COMC", "ICEN")
_RENEWABLE = ("SOTH", "GETH", "WSHE", "SCSP")
_ELECTRIC = ("WTON", "WTOF", "PHOT", "HROR")
"""Renewables too. DARKO has them only on a branch for power markets."""
_STORAGE = ("THMS",)
_DEMAND = ("Unit", "Zone", "MaxDemand")
_SUPPLY = ("Unit", "Zone", "PowerCapacity", "Technology", "OrderType")
_SHARES = ("AccaptanceBlockOrdersMin", "AvailabilityFactorFlexibleOrder", "StorageSelfDischarge")
_AMOUNTS = (
    "StorageCapacity",
    "StorageMinimum",
    "StorageChargingCapacity",
    "MinimumIncomeFixed",
    "MinimumIncomeVariable",
)
_OTHERS = (
    *("RampUp", "RampDown", "PriceBlockOrder", "PriceFlexibleOrder", "LinkedBlockOrder"),
    *("Efficiency", "StorageChargingEfficiency", "Sector", "Fuel", "CO2Intensity", "index"),
)


def read_demands(source: ZoneFiles, stated: Configuration) -> list[Demand]:
    demands, seen = [], dict[str, Table]()
    for table in source.tables(stated.files.demand_players, _DEMAND):
        table.allow_only((*_DEMAND, "Sector", "index"))
        sizes = table.numbers("MaxDemand", blank=None, low=0)
        rows = _in_use(source, table, stated.zones, {"no demand": sizes == 0}, seen)
        demands += [Demand(name, zone, float(sizes[row])) for row, name, zone in rows]
    return demands


def read_units(source: ZoneFiles, stated: Configuration, compat: bool) -> list[Unit]:
    seen, units = dict[str, Table](), list[tuple[Unit, Table, int]]()
    for table in source.tables(stated.files.supply_players, _SUPPLY):
        table.allow_only((*_SUPPLY, *_SHARES, *_AMOUNTS, *_OTHERS))
        units += [(unit, table, row) for row, unit in _units(source, table, stated, seen)]
    if compat:
        return [replace(unit, parent="", income=(0.0, 0.0), self_discharge=0.0) for unit, _, _ in units]
    blocks = {unit.name for unit, _, _ in units if unit.order == "Block"}
    for unit, table, row in units:
        if unit.parent and (unit.order != "Block" or unit.parent == unit.name or unit.parent not in blocks):
            hint = suggest(unit.parent, blocks - {unit.name, unit.parent})
            table.fault(
                row, "LinkedBlockOrder", f"must link a block order to another.{hint} Correct or clear it."
            )
    return [unit for unit, _, _ in units]


def _units(
    source: ZoneFiles, table: Table, stated: Configuration, seen: dict[str, Table]
) -> Iterator[tuple[int, Unit]]:
    extra = stated.technologies
    renewable, storage = (
        {*own, *map(str.upper, more)}
        for own, more in ((_RENEWABLE, extra.renewable), (_STORAGE, extra.storage))
    )
    known = {*_DISPATCHABLE, *map(str.upper, extra.dispatchable), *renewable, *storage}
    electric = set(_ELECTRIC) - known
    renewable, known = renewable | electric, known | electric
    kinds, orders = (
        [text.upper() for text in table.text("Technology")],
        table.choices("OrderType", ORDERS, blank=""),
    )
    cells = {column: table.numbers(column, low=0, high=1) for column in _SHARES}
    cells |= {column: table.numbers(column, low=0) for column in _AMOUNTS}
    cells |= {column: table.numbers(column, blank=1.0, low=0) for column in ("RampUp", "RampDown")}
    cells |= {
        c: table.numbers(c)
        for c in ("PriceBlockOrder", "PriceFlexibleOrder", "Efficiency", "StorageChargingEfficiency")
    }
    sizes, parents = table.numbers("PowerCapacity", blank=None, low=0), table.text("LinkedBlockOrder")
    unknown = first_few([kind or "blank" for kind in dict.fromkeys(kinds) if kind not in known], 4)
    remedy = "which technologies.dispatchable, technologies.renewable or technologies.storage can add"
    idle = {
        "no capacity": sizes == 0,
        f"an unknown technology ({unknown}), {remedy}": np.array([kind not in known for kind in kinds], bool),
        "a storage order but no storage technology": np.array(
            [o == "Storage" and k not in storage for o, k in zip(orders, kinds, strict=True)], bool
        ),
    }
    stated_orders = table.text("OrderType")
    for row, name, zone in _in_use(source, table, stated.zones, idle, seen):
        own, order = {column: float(values[row]) for column, values in cells.items()}, orders[row]
        efficiencies = own["StorageChargingEfficiency"], own["Efficiency"]
        if kinds[row] in electric:
            source.record(kinds[row])  # Release 0.1.0 left the unit out, so its checkpoints must not match.
        if not stated_orders[row]:
            table.fault(row, "OrderType", f"the cell is blank. Write one of {', '.join(ORDERS)}.")
        if order == "Storage":
            _check_storage(table, row, own)
        yield (
            row,
            Unit(
                name=name,
                zone=zone,
                capacity=float(sizes[row]),
                technology=kinds[row],
                order=order,
                ramps=(own["RampUp"], own["RampDown"])
                if order == "Simple" and kinds[row] not in renewable
                else None,
                price=own["PriceBlockOrder" if order == "Block" else "PriceFlexibleOrder"],
                least_ratio=own["AccaptanceBlockOrdersMin"],
                flexible_share=own["AvailabilityFactorFlexibleOrder"],
                parent=parents[row],
                income=(own["MinimumIncomeFixed"], own["MinimumIncomeVariable"]),
                energy=own["StorageCapacity"],
                least_energy=own["StorageMinimum"],
                charging=own["StorageChargingCapacity"],
                efficiencies=efficiencies,
                self_discharge=own["StorageSelfDischarge"],
            ),
        )


def _check_storage(table: Table, row: int, own: dict[str, float]) -> None:
    for column in ("Efficiency", "StorageChargingEfficiency")[: 2 if own["StorageChargingCapacity"] else 1]:
        if own[column] <= 0 or own[column] > 1:
            table.fault(row, column, "a storage needs an efficiency. Write a share above 0, and at most 1.")
    if own["StorageMinimum"] > own["StorageCapacity"]:
        table.fault(row, "StorageMinimum", "is above StorageCapacity. Lower it.")
    if own["MinimumIncomeFixed"] or own["MinimumIncomeVariable"]:
        table.fault(
            row, "MinimumIncomeFixed", "a storage bids no price, so it has no minimum income. Clear it."
        )


def _in_use(
    source: ZoneFiles, table: Table, zones: Sequence[str], idle: dict[str, np.ndarray], seen: dict[str, Table]
) -> Iterator[tuple[int, str, str]]:
    """The row, name and zone of those that take part. As in DARKO, the others are left out with a note."""
    names, spellings = table.text("Unit", required=True), {fold(zone): zone for zone in zones}
    own = [spellings.get(fold(zone), "") for zone in table.text("Zone", required=True)]
    others = [zone for zone in dict.fromkeys(table.text("Zone")) if zone and fold(zone) not in spellings]
    for zone in others[:50]:
        # Z1 and Z2 are alike, but no slip.
        if hint := suggest(zone, (z for z in zones if _digits(z) == _digits(zone)), 0.75):
            source.notes.append(f"{table.name} has the zone {quote(zone)}, which is not selected.{hint}")
    dropped = np.zeros(len(table), bool)
    for reason, rows in (
        {"a zone that is not selected": np.array([not z for z in own], bool)} | idle
    ).items():
        if left := [names[row] for row in np.flatnonzero(rows & ~dropped)]:
            source.notes.append(f"{table.name}: left out, with {reason}: {first_few(left, 4)}.")
        dropped |= rows
    for row in np.flatnonzero(~dropped).tolist():
        if names[row] in seen:
            table.fault(
                row,
                "Unit",
                f"{quote(names[row])} is already in {seen[names[row]].name}. Rename one of the two.",
            )
        seen[names[row]] = table
        yield row, names[row], own[row]


def _digits(name: str) -> str:
    return "".join(filter(str.isdigit, name))
