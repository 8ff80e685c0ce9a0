"""Operating reserves: who may give them, and how much each area needs."""

from typing import Any

from problems.opentepes.equations.level import Level
from problems.opentepes.profiles import Array, Profiles


def add(level: Level) -> None:
    units, stores, m = level.dispatchable, level.stores, level.model
    for side, needed in (("up", lambda p: p.needs_up), ("down", lambda p: p.needs_down)):
        room = level.unit_profile(f"{side}_room", units, lambda p, f=needed: f(p) * _generating_room(p))  # type: ignore[misc]
        level.variable(f"{side}_reserve", units.index, 0, room)
        room = level.unit_profile(f"charge_{side}_room", stores, lambda p, f=needed: f(p) * _charging_room(p))  # type: ignore[misc]
        level.variable(f"charge_{side}_reserve", stores.index, 0, room)
    _requirement(level, "up", "OperatingReserveUp", m.up_reserve, m.charge_up_reserve)
    _requirement(level, "down", "OperatingReserveDown", m.down_reserve, m.charge_down_reserve)
    _ratios(level, "reserve", m.up_reserve, m.down_reserve)
    _ratios(level, "charge_reserve", m.charge_up_reserve, m.charge_down_reserve)


def providers(level: Level, area: str) -> tuple[list[str], list[str]]:
    """The area's units that may give reserve while generating, and while charging."""
    units = level.dispatchable[level.dispatchable.area == area]
    return list(units.index[~units.NoOperatingReserve]), list(
        units.index[units.store & ~units.NoChargingReserve]
    )


def _generating_room(profiles: Profiles) -> Array:
    return profiles.span * ~profiles.units.NoOperatingReserve


def _charging_room(profiles: Profiles) -> Array:
    return profiles.charge_limits[2] * ~profiles.units.NoChargingReserve


def _requirement(level: Level, side: str, series: str, generating: Any, charging: Any) -> None:
    required = level.profile(f"{side}_required", level.system.areas, lambda p: p.by_area(series))
    for area in level.system.areas:
        units, stores = providers(level, area)
        if area in level.system.case.series[series] and (units or stores or not level.settings.compat):
            given = sum(generating[unit] for unit in units) + sum(charging[store] for store in stores)
            level.require(f"{side}_reserve_requirement", area, (0, given - required[area], 0))


def _ratios(level: Level, name: str, up: Any, down: Any) -> None:
    least, most = level.parameters.min_down_to_up, level.parameters.max_down_to_up
    for unit in up:
        if least > 0:
            level.require(f"minimum_{name}_ratio", unit, down[unit] >= least * up[unit])
        if most < 1:
            level.require(f"maximum_{name}_ratio", unit, down[unit] <= most * up[unit])
