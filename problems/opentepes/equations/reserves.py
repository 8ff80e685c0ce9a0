"""Operating reserves: who may give them, and how much each area needs."""

from typing import Any

import pandas as pd

from problems.opentepes.equations.level import Level
from problems.opentepes.profiles import Array, Profiles


def add(level: Level) -> None:
    m = level.model
    _reserve(level, "up", "OperatingReserveUp")
    _reserve(level, "down", "OperatingReserveDown")
    _ratios(level, "reserve", m.up_reserve, m.down_reserve)
    _ratios(level, "charge_reserve", m.charge_up_reserve, m.charge_down_reserve)


def has_provider(units: pd.DataFrame) -> bool:
    """Without one, openTEPES drops an area's requirement. It takes a hydro plant to have a charging side."""
    charges = (units.store | units.HydroPlant) & ~units.NoChargingReserve
    return bool((~units.NoOperatingReserve | charges).any())


def _reserve(level: Level, side: str, series: str) -> None:
    units, stores = level.dispatchable, level.stores

    def generating_room(p: Profiles) -> Array:
        return p.span * (p.needs(series) & ~p.units.NoOperatingReserve)

    def charging_room(p: Profiles) -> Array:
        return p.charge_limits[2] * (p.needs(series) & ~p.units.NoChargingReserve)

    room = level.unit_profile(f"{side}_room", units, generating_room)
    generating = level.variable(f"{side}_reserve", units.index, 0, room)
    room = level.unit_profile(f"charge_{side}_room", stores, charging_room)
    charging = level.variable(f"charge_{side}_reserve", stores.index, 0, room)

    required = level.profile(f"{side}_required", level.system.areas, lambda p: p.by_area(series))
    for area in level.system.areas:
        offers = [generating[g] for g in units.index[(units.area == area) & ~units.NoOperatingReserve]]
        offers += [charging[e] for e in stores.index[(stores.area == area) & ~stores.NoChargingReserve]]
        heeded = has_provider(units[units.area == area]) or not level.settings.compat
        if area in level.system.case.series[series] and heeded:
            level.require(f"{side}_reserve_requirement", area, (0, sum(offers) - required[area], 0))


def _ratios(level: Level, name: str, up: Any, down: Any) -> None:
    least, most = level.parameters.min_down_to_up, level.parameters.max_down_to_up
    for unit in up:
        if least > 0:
            level.require(f"minimum_{name}_ratio", unit, down[unit] >= least * up[unit])
        if most < 1:
            level.require(f"maximum_{name}_ratio", unit, down[unit] <= most * up[unit])
