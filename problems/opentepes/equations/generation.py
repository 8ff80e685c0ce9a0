"""Output, commitment, ramps and minimum times of the generating side of every unit."""

from typing import Any

import numpy as np
import pandas as pd

from problems.opentepes.equations.level import Level
from problems.opentepes.equations.reserves import system_need
from problems.opentepes.profiles import Array, Profiles


def add(level: Level) -> None:
    _output(level)
    _commitment(level)
    _headroom(level)
    _ramps(level)
    _minimum_times(level)
    _energy_limits(level)
    _inertia(level)


def _output(level: Level) -> None:
    units, dispatchable = level.units, level.dispatchable
    minimum = level.unit_profile("minimum", units, lambda p: p.minimum)
    maximum = level.unit_profile("maximum", units, lambda p: p.maximum)
    span = level.unit_profile("span", dispatchable, lambda p: p.span)
    renewables = units[units.renewable]
    # A candidate's minimum scales with what is built, which `candidates` sees to.
    floor = level.unit_profile("floor", renewables, lambda p: p.minimum * (p.compat | ~p.units.candidate))
    free = level.variable("renewable_output", renewables.index, floor, maximum)
    always_on = level.unit_profile("always_on", dispatchable, lambda p: p.always_on)
    on = level.variable("commitment", dispatchable.index, always_on, 1, dispatchable.binary)
    above = level.variable("above_minimum", dispatchable.index, 0, span)

    output = {
        g: free[g]
        if g in free
        else minimum[g] * on[g]
        + above[g]
        + level.activated("up_reserve", g)
        - level.activated("down_reserve", g)
        for g in units.index
    }
    level.expression("output", output)
    may_be_off = units.HydroPlant | (units.grouped & ~units.renewable)
    for g in units.index[may_be_off & units.MustRun & ~units.candidate]:
        level.require("must_run", g, output[g] >= minimum[g], when=minimum[g])


def _commitment(level: Level) -> None:
    """A shut-down belongs to the last level that the unit is on, so that one row alone joins two levels."""
    m, units = level.model, level.dispatchable
    switches = level.unit_profile("switches", units, lambda p: p.switches)
    may_stop = level.unit_profile("may_stop", units, lambda p: np.roll(p.switches, -1, axis=0) & ~p.last)
    stops_first = level.unit_profile("may_stop_at_first", units, lambda p: p.switches & p.first)
    level.unit_profile("was_on", units, lambda p: p.initial_output[0] & p.first)
    start = level.variable("start_up", units.index, 0, switches, units.binary)
    level.variable("shut_down_next", units.index, 0, may_stop, units.binary)
    level.variable("shut_down_first", units.index, 0, stops_first, units.binary)
    for g in units.index:
        level.require(
            "commitment_logic", g, m.commitment[g] - start[g] == _stays_on(level, g), when=switches[g]
        )


def _shut_down(level: Level, unit: str) -> Any:
    return level.before(level.model.shut_down_next[unit]) + level.model.shut_down_first[unit]


def _stays_on(level: Level, unit: str) -> Any:
    """On at the previous level, and not shut down since."""
    return level.before(level.model.commitment[unit]) + level.model.was_on[unit] - _shut_down(level, unit)


def _headroom(level: Level) -> None:
    m, units, classic = level.model, level.dispatchable, level.settings.classic
    has_headroom = level.unit_profile("has_headroom", units, lambda p: p.has_headroom)
    ramps = m.component("ramp_down_reserve") is not None
    has_footroom = level.unit_profile("has_footroom", units, _has_footroom) if ramps else m.down_room
    for g in units.index:
        running = m.commitment[g] if classic else m.commitment[g] - m.start_up[g] - m.shut_down_next[g]
        up, down = (
            level.room(f"{s}_reserve", g) + level.optional(f"ramp_{s}_reserve", g) for s in ("up", "down")
        )
        level.require("headroom", g, m.above_minimum[g] + up <= m.span[g] * running, when=has_headroom[g])
        level.require("footroom", g, m.above_minimum[g] >= down, when=has_footroom[g])


def _has_footroom(profiles: Profiles) -> Array:
    needed, barred = profiles.needs("OperatingReserveDown"), profiles.units.NoOperatingReserve
    ramps = system_need(profiles, "RampReserveDown") > 0
    return (profiles.span > 0) & np.where(needed, ~barred | (ramps & profiles.classic), ramps)


def ramp_binds(profiles: Profiles, rate: Array, span: Array) -> Array:
    return (rate > 0) & ((span > 0) if profiles.classic else (rate < span))


def initially_above(profiles: Profiles) -> Array:
    """The output above the minimum before the first level."""
    return np.maximum(profiles.initial_output[1] - profiles.minimum, 0.0) * profiles.first


def _ramps(level: Level) -> None:
    m, before = level.model, level.before
    units = level.dispatchable[(level.dispatchable.ramp_up > 0) | (level.dispatchable.ramp_down > 0)]
    binds_up = level.unit_profile("ramps_up", units, lambda p: ramp_binds(p, p.units.ramp_up, p.span))
    binds_down = level.unit_profile("ramps_down", units, lambda p: ramp_binds(p, p.units.ramp_down, p.span))
    was_above = level.unit_profile("was_above", units, initially_above)
    for g, rate_up, rate_down in zip(units.index, units.ramp_up, units.ramp_down, strict=True):
        up, down = m.up_reserve[g], m.down_reserve[g]
        step = m.above_minimum[g] - before(m.above_minimum[g]) - was_above[g]
        if level.settings.classic:
            rise = step + level.room("up_reserve", g) - level.activated("up_reserve", g, before=True)
            fall = -step + level.room("down_reserve", g) - level.activated("down_reserve", g, before=True)
        else:
            rise, fall = step + up - before(down), -step - down + before(up)
        level.require("ramp_up", g, rise <= rate_up * (m.commitment[g] - m.start_up[g]), when=binds_up[g])
        level.require("ramp_down", g, fall <= rate_down * _stays_on(level, g), when=binds_down[g])


def after_minimum_time(profiles: Profiles, levels: Array) -> Array:
    """openTEPES enforces a minimum time only once that many levels have passed."""
    return (profiles.level >= levels) | (not profiles.compat)


def timed(units: pd.DataFrame) -> pd.DataFrame:
    """The units with a minimum up or down time."""
    return units[units.thermal & units.starts & ((units.up_levels > 1) | (units.down_levels > 1))]


def _minimum_times(level: Level) -> None:
    m, units = level.model, timed(level.units)
    stays_up = level.unit_profile(
        "stays_up", units, lambda p: p.commits & after_minimum_time(p, p.units.up_levels)
    )
    stays_down = level.unit_profile(
        "stays_down", units, lambda p: p.commits & after_minimum_time(p, p.units.down_levels)
    )
    for g, up, down in zip(units.index, units.up_levels, units.down_levels, strict=True):
        if up > 1:
            started = level.latest(m.start_up[g], up)
            level.require("minimum_up_time", g, started <= m.commitment[g], when=stays_up[g])
        if down > 1:
            stopped = level.latest(m.shut_down_first[g], down)
            stopped += level.latest(m.shut_down_next[g], down, lag=1)
            level.require("minimum_down_time", g, stopped <= 1 - m.commitment[g], when=stays_down[g])


def _energy_limits(level: Level) -> None:
    for name, series, sign in (("minimum", "VariableMinEnergy", -1), ("maximum", "VariableMaxEnergy", 1)):
        _energy_limit(level, f"{name}_energy", series, sign)


def _energy_limit(level: Level, name: str, series: str, sign: int) -> None:
    units = level.units[level.units.index.isin(level.system.case.series[series].columns)]
    limit = level.unit_profile(f"{name}_limit", units, lambda p: 1e-3 * p.by_unit(series))

    def applies(p: Profiles) -> Array:
        holds = p.in_scenario(series) & p.in_cycle(p.units.energy_cycle)
        return holds & ~p.escapes_minimum_energy if p.compat and sign < 0 else holds

    holds = level.unit_profile(f"has_{name}", units, applies)
    for g, cycle in units.energy_cycle.items():
        level.require(name, g, sign * (level.model.output[g] - limit[g]) <= 0, when=holds[g], over=cycle)


def _inertia(level: Level) -> None:
    areas = level.system.areas
    required = level.profile("inertia_required", areas, lambda p: p.by_area("Inertia", scale=1.0))
    for area in level.system.case.series["Inertia"]:
        units = level.dispatchable[level.dispatchable.area == area]
        if len(units) or not level.settings.compat:
            spinning = sum(inertia * level.model.commitment[g] for g, inertia in units.Inertia.items())
            level.require("inertia", area, (0, spinning - required[area], None), when=required[area])
