"""Reservoirs in cascade: their water in hm3, and the water behind the reserves of hydro plants."""

from collections import defaultdict
from typing import Any

import numpy as np

from problems.opentepes.case import Pairs
from problems.opentepes.equations.inventory import carry_over, inventory_limits, opening_level
from problems.opentepes.equations.level import Level
from problems.opentepes.profiles import Array, Fleet, Profiles
from problems.opentepes.system import rows
from problems.opentepes.unit_kinds import tied_turbines

# isort: split
import pyomo.core as pyo

HM3_AN_HOUR = 0.0036
"""Of a flow of 1 m3/s."""


def add(level: Level) -> None:
    _without_water(level)
    if len(level.system.reservoirs):
        fleet = Fleet(level.reservoirs)
        _volumes(level, fleet)
        _outflows(level, fleet)
        _water_balance(level, fleet)
        _reserve_backing(level)


def _standing(level: Level, pairs: Pairs | list[tuple[str, str]]) -> list[tuple[str, str]]:
    return [(unit, own) for unit, own in pairs if unit in level.units.index and own in level.reservoirs.index]


def _without_water(level: Level) -> None:
    """A plant stands still in a period in which none of its reservoirs exists."""
    cascade, m = level.system.case.cascade, level.model
    for side, sources, power in (
        ("turbine", cascade.turbine_sources, m.output),
        ("pump", cascade.pump_sources, m.charge),
    ):
        fed = {unit for unit, _ in _standing(level, sources)}
        for unit in dict.fromkeys(unit for unit, _ in sources if unit in power and unit not in fed):
            level.require(f"{side}_without_water", unit, power[unit] <= 0)


def _given(profiles: Profiles, fleet: Fleet, series: str, static: Array | float = 0.0) -> Array:
    values = profiles.given(series, fleet.names)
    values = np.where(values != 0, values, static)
    return values * (values >= fleet.threshold)


def _volumes(level: Level, fleet: Fleet) -> None:
    """openTEPES lets a candidate hold water unbuilt."""
    m, reservoirs, names = level.model, level.reservoirs, level.reservoirs.index

    def limits(p: Profiles) -> tuple[Array, Array]:
        least = _given(p, fleet, "VariableMinVolume", fleet.MinimumStorage)
        return least, _given(p, fleet, "VariableMaxVolume", fleet.MaximumStorage)

    least = level.profile("minimum_volume", names, lambda p: limits(p)[0])
    most = level.profile("maximum_volume", names, lambda p: limits(p)[1])
    lowest = level.profile("lowest_volume", names, lambda p: inventory_limits(p, fleet, *limits(p))[0])
    highest = level.profile("highest_volume", names, lambda p: inventory_limits(p, fleet, *limits(p))[1])
    level.profile("opening_volume", names, lambda p: opening_level(p, fleet, *limits(p)))
    ends = level.profile("ends_water_cycle", names, lambda p: p.ends(fleet.cycle))
    scaled = names[reservoirs.candidate & (not level.settings.compat)]
    volume = level.variable("volume", names, {r: 0.0 if r in scaled else lowest[r] for r in names}, highest)
    volume.set_values(reservoirs.initial_level.drop(scaled).to_dict(), skip_validation=True)
    share = {r: level.built(r, "reservoir") if r in scaled else 1 for r in names}
    level.expression("usable_volume", {r: volume[r] - least[r] * share[r] for r in names})
    level.expression("free_volume", {r: most[r] * share[r] - volume[r] for r in names})
    for r in scaled:
        level.require("volume_if_built", r, volume[r] <= highest[r] * share[r])
        level.require("minimum_volume_if_built", r, volume[r] >= lowest[r] * share[r], when=lowest[r])

    turbines = defaultdict(list)
    for unit, r in _standing(level, tied_turbines(level.system.case, level.settings)):
        turbines[r].append(unit)
    for r, units in turbines.items():
        on, runs = sum(m.commitment[unit] for unit in units), ends[r] * sum(m.maximum[unit] for unit in units)
        level.require("volume_if_committed", r, volume[r] <= most[r] * on, when=runs)
        level.require("minimum_volume_if_committed", r, volume[r] >= least[r] * on / len(units), when=runs)


def _outflows(level: Level, fleet: Fleet) -> None:
    """An outflow may be as large as its turbines' flow. openTEPES takes their hm3 an hour for m3/s."""
    names, units = level.reservoirs.index, level.units
    wanted = level.profile("water_outflow_wanted", names, lambda p: _given(p, fleet, "HydroOutflows"))
    counted = level.profile("counts_water_outflow", names, lambda p: p.in_cycle(fleet.outflow_cycle))
    water_use = np.zeros((len(units), len(names)))
    for unit, r in _standing(level, level.system.case.cascade.turbine_sources):
        water_use[units.index.get_loc(unit), names.get_loc(r)] = 1 / units.ProductionFunctionHydro[unit]

    def largest(p: Profiles) -> Array:
        turbines = p.maximum @ water_use
        return turbines if p.compat else np.maximum(turbines / HM3_AN_HOUR, _given(p, fleet, "HydroOutflows"))

    drained = names[names.isin(level.system.case.series["HydroOutflows"].columns)]
    outflow = level.variable(
        "water_outflow", drained, 0, level.profile("largest_water_outflow", names, largest)
    )
    for r, cycle in level.reservoirs.outflow_cycle[drained].items():
        level.require("water_outflows", r, outflow[r] == wanted[r], when=counted[r], over=cycle)


def _water_balance(level: Level, fleet: Fleet) -> None:
    m, reservoirs, names, units = level.model, level.reservoirs, level.reservoirs.index, level.units
    cascade = level.system.case.cascade
    inflow = level.profile("water_inflow", names, lambda p: _given(p, fleet, "HydroInflows"))
    taken = level.variable("water_inflow_taken", names[reservoirs.candidate], 0, inflow)
    flows: dict[str, Any] = {
        r: HM3_AN_HOUR * ((taken[r] if r in taken else inflow[r]) - level.optional("water_outflow", r))
        for r in names
    }
    for sign, turbines, pumps in (
        (-1, cascade.turbine_sources, cascade.pump_sources),
        (1, cascade.turbine_sinks, cascade.pump_sinks),
    ):
        for unit, r in _standing(level, turbines):
            flows[r] += sign / units.ProductionFunctionHydro[unit] * m.output[unit]
        for unit, r in _standing(level, pumps):
            flows[r] += (
                sign
                * units.Efficiency[unit]
                / units.ProductionFunctionHydro[unit]
                * level.optional("charge", unit)
            )

    # openTEPES counts spills at the end of each reservoir's own cycle, so those from above may be unbalanced.
    counts = level.profile("counts_spills", names, lambda p: p.ends(fleet.cycle) | (not p.compat))
    balanced = level.profile(
        "water_balanced", names, lambda p: p.in_cycle(fleet.cycle) & (fleet.has_plant | (not p.compat))
    )
    spill = level.variable("water_spillage", names, 0, None)
    m.water_balance = pyo.Constraint(pyo.Any)  # The results ask for it in a period with no reservoir too.
    level.expression("water_spilt", {r: counts[r] * spill[r] for r in names})
    for reservoir in rows(reservoirs):
        r = reservoir.Index
        spilt = (
            sum(spill[above] for above, below in cascade.spillways if below == r and above in spill)
            - spill[r]
        )
        gain = level.hours * flows[r] + counts[r] * spilt
        carry_over(level, "water_balance", reservoir, m.volume[r], m.opening_volume[r], gain, balanced[r])


def _reserve_backing(level: Level) -> None:
    """A plant needs the water, and the room for it, to run a whole level with its reserve called."""
    m, cascade, units = level.model, level.system.case.cascade, level.units
    plants = units[units.HydroPlant]
    up = level.unit_profile(
        "backs_up",
        plants,
        lambda p: p.needs("OperatingReserveUp") & ~p.units.NoOperatingReserve & (p.span > 0),
    )
    down = level.unit_profile(
        "backs_down",
        plants,
        lambda p: p.needs("OperatingReserveDown") & ~p.units.NoChargingReserve & (p.charge_limits[2] > 0),
    )
    generated = {
        g: m.minimum[g] * m.commitment[g] + m.above_minimum[g] + m.up_reserve[g] for g in plants.index
    }
    pumped = {
        g: efficiency
        * (m.minimum_charge[g] * m.pumping[g] + m.charge_above_minimum[g] + m.charge_down_reserve[g])
        for g, efficiency in plants.Efficiency[plants.pumps].items()
    }
    for name, pairs, power, holds, space in (
        ("turbine_water", cascade.turbine_sources, generated, up, m.usable_volume),
        ("turbine_room", cascade.turbine_sinks, generated, up, m.free_volume),
        ("pump_water", cascade.pump_sources, pumped, down, m.usable_volume),
        ("pump_room", cascade.pump_sinks, pumped, down, m.free_volume),
    ):
        sides = defaultdict(list)
        for unit, r in _standing(level, pairs):
            if unit in power:
                sides[unit].append(r)
        # As in openTEPES, the cycles of several reservoirs on one side add up.
        cycles = np.array([level.reservoirs.cycle[own].sum() for own in sides.values()], int)
        due = level.profile(f"{name}_is_due", sides, lambda p, cycles=cycles: (p.level + 1) % cycles == 0)  # type: ignore[misc]
        for unit, own in sides.items():
            energy = units.ProductionFunctionHydro[unit] * sum(space[r] for r in own)
            level.require(
                f"{name}_backing", unit, level.hours * power[unit] <= energy, when=due[unit] * holds[unit]
            )
