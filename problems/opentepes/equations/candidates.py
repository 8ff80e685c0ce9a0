"""How investments and retirements limit the operation of units."""

from problems.opentepes.equations.level import Level
from problems.opentepes.system import rows


def add(level: Level) -> None:
    _investment(level)
    _storage_investment(level)
    _retirement(level)
    if not level.settings.compat:
        _retired_charge(level)
        _standing_ramp_reserve(level)
    _curtailment(level)


def _investment(level: Level) -> None:
    m, units = level.model, level.units[level.units.candidate]
    commits = level.unit_profile("candidate_commits", units, lambda p: p.commits)
    capped = level.unit_profile(
        "capped", units, lambda p: ~p.commits | (p.escapes_investment & (not p.compat))
    )
    for unit in rows(units):
        g, built = unit.Index, level.built(unit.Index)
        level.require("output_if_built", g, m.output[g] <= m.maximum[g] * built, when=capped[g])
        if unit.renewable and not level.settings.compat:
            level.require("minimum_if_built", g, m.output[g] >= m.minimum[g] * built, when=m.minimum[g])
        if not (unit.renewable or unit.store or unit.HydroPlant or unit.boiler):
            tie = m.commitment[g] == built if unit.MustRun else m.commitment[g] <= built
            level.require("commitment_if_built", g, tie, when=commits[g])


def _storage_investment(level: Level) -> None:
    m, chargers = level.model, level.chargers
    # openTEPES lets a hydro plant pump unbuilt.
    stores = chargers[chargers.candidate & (chargers.store | (not level.settings.compat))]
    most = level.unit_profile("maximum_charge", stores, lambda p: p.charge_limits[1])
    opens = level.unit_profile("opens", stores, lambda p: p.first & (p.units.initial_level > 0))
    for e, scales in stores.storage_scales.items():
        level.require("charge_if_built", e, m.charge[e] <= most[e] * level.built(e), when=most[e])
        if scales:
            on = m.commitment[e]
            level.require("commitment_if_built", e, on <= level.built(e))
            level.require(
                "inventory_if_built", e, m.inventory[e] <= m.maximum_storage[e] * on, when=m.ends_cycle[e]
            )
            opening = level.shifted(m.inventory[e], -1, cyclic=True)
            level.require("opening_if_built", e, opening <= m.opening_inventory[e] * on, when=opens[e])


def _retirement(level: Level) -> None:
    m, units = level.model, level.units[level.units.retires]
    commits = level.unit_profile("retiring_commits", units, lambda p: p.commits)
    for unit in rows(units):
        g, kept = unit.Index, 1 - level.retired(unit.Index)
        level.require("output_if_kept", g, m.output[g] <= m.maximum[g] * kept)
        if unit.starts:
            level.require("commitment_if_kept", g, m.commitment[g] <= kept, when=commits[g])


def _retired_charge(level: Level) -> None:
    """openTEPES lets a unit charge once it is retired."""
    m = level.model
    for e in level.chargers.index[level.chargers.retires]:
        most = m.minimum_charge[e] + m.charge_room[e]
        level.require("charge_if_kept", e, m.charge[e] <= most * (1 - level.retired(e)), when=most)


def _standing_ramp_reserve(level: Level) -> None:
    """openTEPES lets a unit hold one whether it stands or not."""
    m, units = level.model, level.dispatchable
    if m.component("ramp_up_reserve") is None:
        return
    for unit in rows(units[units.candidate | units.retires]):
        g = unit.Index
        taken, most, when = m.output[g] + m.ramp_up_reserve[g], m.maximum[g], m.ramp_up_room[g]
        if unit.candidate:
            level.require("ramp_reserve_if_built", g, taken <= most * level.built(g), when=when)
        if unit.retires:
            level.require("ramp_reserve_if_kept", g, taken <= most * (1 - level.retired(g)), when=when)


def _curtailment(level: Level) -> None:
    """Only for the results: what the renewables that stand could have produced, and did not."""
    m, unused = level.model, {}
    for unit in rows(level.units[level.units.renewable]):
        g = unit.Index
        standing = (level.built(g) if unit.candidate else 1) - (level.retired(g) if unit.retires else 0)
        unused[g] = m.maximum[g] * standing - m.output[g]
    level.expression("curtailment", unused)
