"""Operating reserves, the part of them that is activated, and ramp reserves."""

from typing import Any

import numpy as np
import pandas as pd

from problems.opentepes import schema
from problems.opentepes.equations.level import Level
from problems.opentepes.profiles import Array, Profiles


def add(level: Level) -> None:
    m, parameters = level.model, level.parameters
    level.unit_profile(
        "needs_reserve",
        _unheeded(level),
        lambda p: p.needs("OperatingReserveUp") | p.needs("OperatingReserveDown"),
    )
    for side, share in (("up", parameters.up_activation), ("down", parameters.down_activation)):
        _reserve(level, side, f"OperatingReserve{side.title()}")
        if schema.ACTIVATION in level.system.case.features:
            _activation_energy(level, side)
        else:
            level.activation |= {
                name: (share, m.component(name)) for name in (f"{side}_reserve", f"charge_{side}_reserve")
            }
        if level.system.case.series[f"RampReserve{side.title()}"].shape[1]:
            _ramp_reserve(level, side)
    _ratios(level, "reserve", m.up_reserve, m.down_reserve)
    _ratios(level, "charge_reserve", m.charge_up_reserve, m.charge_down_reserve)


def system_need(profiles: Profiles, series: str) -> Array:
    """The sum over the areas, as one column."""
    areas = profiles.system.case.series[series].columns
    return 1e-3 * profiles.given(series, areas).sum(axis=1, keepdims=True)


def _unheeded(level: Level) -> pd.DataFrame:
    """openTEPES lets a pump hold a reserve that its area does not need."""
    return level.units[level.units.pumps & level.settings.compat]


def _where_needed(level: Level, reserve: str, unit: str) -> Any:
    return (
        level.model.needs_reserve[unit] if "charge" in reserve and unit in level.model.needs_reserve else None
    )


def has_provider(units: pd.DataFrame) -> bool:
    """Without one, openTEPES drops an area's requirement. It takes a hydro plant to have a charging side."""
    charges = (units.store | units.HydroPlant) & ~units.NoChargingReserve
    return bool((~units.NoOperatingReserve | charges).any())


def _reserve(level: Level, side: str, series: str) -> None:
    units, stores = level.dispatchable, level.chargers

    def generating_room(p: Profiles) -> Array:
        return p.span * (p.needs(series) & ~p.units.NoOperatingReserve)

    def charging_room(p: Profiles) -> Array:
        return p.charge_limits[2] * (
            (p.needs(series) | (p.units.pumps & p.compat)) & ~p.units.NoChargingReserve
        )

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
            when = required[area] if (_unheeded(level).area == area).any() else None
            level.require(
                f"{side}_reserve_requirement", area, (0, sum(offers) - required[area], 0), when=when
            )


def _activation_energy(level: Level, side: str) -> None:
    """The energy is wanted of the whole system, whichever area holds the reserve."""
    m, series = level.model, f"OperatingReserve{side.title()}"

    def need(p: Profiles) -> Array:
        return np.minimum(p.by_area(f"{series}Energy"), p.by_area(series)).sum(axis=1, keepdims=True)

    required, parts = level.profile(f"{side}_energy_required", None, need), []
    is_needed = level.profile(f"{side}_energy_is_needed", None, lambda p: need(p) > 0)
    for prefix in ("", "charge_"):
        name, room = f"{prefix}{side}_reserve", m.component(f"{prefix}{side}_room")
        part = level.variable(f"activated_{name}", room, 0, {unit: room[unit] * is_needed for unit in room})
        for unit, held in m.component(name).items():
            level.require(
                f"{name}_activation", unit, part[unit] <= held, when=_where_needed(level, name, unit)
            )
        level.activation[name] = 1.0, part
        parts += part.values()
    if has_provider(level.dispatchable) or not level.settings.compat:
        level.require("activation_energy", side, (0, sum(parts) - required, 0), when=is_needed)


def _ramp_reserve(level: Level, side: str) -> None:
    """As in openTEPES, the need is scaled by the hours of a level, and the rates are not."""
    series, units = f"RampReserve{side.title()}", level.dispatchable

    def room(p: Profiles) -> Array:
        rate = 1e-3 * getattr(p.units, f"Ramp{side.title()}")
        return np.minimum(p.span, np.where(rate > 0, rate, np.inf)) * (system_need(p, series) > 0)

    held = level.variable(
        f"ramp_{side}_reserve", units.index, 0, level.unit_profile(f"ramp_{side}_room", units, room)
    )
    required = level.profile(f"ramp_{side}_required", None, lambda p: level.hours * system_need(p, series))
    level.require("ramp_reserve_requirement", side, (0, sum(held.values()) - required, None), when=required)


def _ratios(level: Level, name: str, up: Any, down: Any) -> None:
    least, most = level.parameters.min_down_to_up, level.parameters.max_down_to_up
    for unit in up:
        when = _where_needed(level, name, unit)
        if least > 0:
            level.require(f"minimum_{name}_ratio", unit, down[unit] >= least * up[unit], when=when)
        if most < 1:
            level.require(f"maximum_{name}_ratio", unit, down[unit] <= most * up[unit], when=when)
