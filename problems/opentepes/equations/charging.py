"""The charging side of a store, and the pump of a hydro plant."""

import numpy as np

from problems.opentepes.equations.generation import ramp_binds
from problems.opentepes.equations.level import Level
from problems.opentepes.profiles import Array, Profiles

_UP, _DOWN = "charge_up_reserve", "charge_down_reserve"


def add(level: Level) -> None:
    _charge(level)
    _store_limits(level)
    _pump_limits(level)
    _ramps(level)


def _is_loose(profiles: Profiles) -> Array:
    return profiles.escapes_minimum_charge & profiles.compat


def _charge(level: Level) -> None:
    units, pumps = level.chargers, level.chargers[level.chargers.pumps]
    least = level.unit_profile("minimum_charge", units, lambda p: p.charge_limits[0] * ~_is_loose(p))
    room = level.unit_profile("charge_room", units, lambda p: np.where(_is_loose(p), *p.charge_limits[1:]))
    level.unit_profile("charge_span", units, lambda p: p.charge_limits[2])
    above = level.variable("charge_above_minimum", units.index, 0, room)
    may_pump = level.unit_profile("may_pump", pumps, lambda p: p.charge_limits[1] > 0)
    state = dict(level.variable("pumping", pumps.index, 0, may_pump, pumps.binary).items())
    charge = {
        e: least[e] * state.get(e, 1) + above[e] + level.activated(_DOWN, e) - level.activated(_UP, e)
        for e in units.index
    }
    level.expression("charge", charge)


def _store_limits(level: Level) -> None:
    m, stores, above = level.model, level.stores, level.model.charge_above_minimum
    both = level.unit_profile("both_ways", stores, lambda p: (p.span > 0) & (p.charge_limits[2] > 0))
    ratio = level.unit_profile("span_ratio", stores, lambda p: p.span / np.maximum(p.charge_limits[2], 1e-6))
    taken = level.room if level.settings.classic else level.activated
    for e in stores.index:
        headroom = above[e] + level.room(_DOWN, e) <= m.charge_span[e]
        level.require("charge_headroom", e, headroom, when=m.charge_down_room[e])
        level.require("charge_footroom", e, above[e] >= level.room(_UP, e), when=m.charge_up_room[e])
        use = m.above_minimum[e] + taken("up_reserve", e) + ratio[e] * (above[e] + taken(_DOWN, e))
        level.require("charge_or_discharge", e, use <= m.span[e], when=both[e])


def _pump_limits(level: Level) -> None:
    m, pumps, above = level.model, level.chargers[level.chargers.pumps], level.model.charge_above_minimum

    def excludes(p: Profiles) -> Array:
        """openTEPES asks it only of a plant with a range both ways."""
        _, most, span = p.charge_limits
        return (p.span > 0) & (span > 0) if p.compat else (p.maximum > 0) & (most > 0)

    either = level.unit_profile("pumps_or_generates", pumps, excludes)
    offers = level.unit_profile("pump_offers_up", pumps, lambda p: p.needs("OperatingReserveUp"))
    for e in pumps.index:
        headroom = above[e] + level.room(_DOWN, e) <= m.charge_span[e] * m.pumping[e]
        level.require("charge_headroom", e, headroom, when=m.charge_span[e])
        level.require(
            "charge_footroom", e, above[e] >= level.room(_UP, e), when=offers[e] * m.charge_up_room[e]
        )
        level.require("pump_or_generate", e, m.commitment[e] + m.pumping[e] <= 1, when=either[e])
        if level.settings.compat:
            most = m.minimum_charge[e] + m.charge_room[e]
            level.require("charge_limit", e, (0, m.charge[e], most), when=m.charge_up_room[e])


def _ramps(level: Level) -> None:
    """Charging less is like generating more, so it meets the up rate."""
    m, before = level.model, level.before
    units = level.chargers[(level.chargers.ramp_up > 0) | (level.chargers.ramp_down > 0)]
    falls = level.unit_profile(
        "charge_falls", units, lambda p: ramp_binds(p, p.units.ramp_up, p.charge_limits[2])
    )
    rises = level.unit_profile(
        "charge_rises", units, lambda p: ramp_binds(p, p.units.ramp_down, p.charge_limits[2])
    )
    # A charge that had no range to move in counts as being at its minimum.
    moved = level.unit_profile("charge_moved", units, lambda p: np.roll(p.charge_limits[2] > 0, 1, axis=0))
    for e, rate_up, rate_down in zip(units.index, units.ramp_up, units.ramp_down, strict=True):
        up, down = m.charge_up_reserve[e], m.charge_down_reserve[e]
        step = m.charge_above_minimum[e] - moved[e] * before(m.charge_above_minimum[e])
        if level.settings.classic:
            rise = step + level.room(_DOWN, e) - level.activated(_DOWN, e, before=True)
            fall = -step + level.room(_UP, e) - level.activated(_UP, e, before=True)
        else:
            rise, fall = step + down - before(up), -step + up - before(down)
        level.require("charge_ramp_up", e, fall <= rate_up, when=falls[e])
        level.require("charge_ramp_down", e, rise <= rate_down, when=rises[e])
