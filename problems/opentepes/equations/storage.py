"""The inventory of a store, its outflows, and the energy behind its reserves."""

import math

import numpy as np

from problems.opentepes.equations.inventory import carry_over, inventory_limits, opening_level
from problems.opentepes.equations.level import Level
from problems.opentepes.profiles import Array, Profiles
from problems.opentepes.system import rows


def add(level: Level) -> None:
    _outflows(level)
    _inventory(level)
    _reserve_backing(level)
    _shift_time(level)


def _outflows(level: Level) -> None:
    m, stores = level.model, level.stores[level.stores.has_outflows]
    wanted = level.unit_profile("outflow_wanted", stores, lambda p: p.flow("EnergyOutflows"))
    most = level.unit_profile("maximum_outflow", stores, lambda p: np.maximum(p.maximum, p.charge_limits[1]))
    counted = level.unit_profile("counts_outflow", stores, lambda p: p.in_cycle(p.units.outflow_cycle))
    outflow = level.variable("outflow", stores.index, 0, most)
    for store in rows(stores):
        e = store.Index
        level.require("outflows", e, outflow[e] == wanted[e], when=counted[e], over=store.outflow_cycle)
        if store.OutflowsIncompatibility:
            use = outflow[e] + m.charge_above_minimum[e]
            level.require("charge_or_outflow", e, use <= m.charge_span[e], when=m.charge_span[e])


def _inventory_limits(profiles: Profiles) -> tuple[Array, Array]:
    """A store with no charge and no inflow just keeps its initial level."""
    units = profiles.units
    least, most = inventory_limits(profiles, units, *profiles.storage_limits)
    return np.where(units.idle, units.initial_level, least), np.where(units.idle, units.initial_level, most)


def _inflow_scales(profiles: Profiles) -> Array:
    """openTEPES ties the inflow to StorageInvestment only at the end of each cycle."""
    return profiles.units.storage_scales & (profiles.ends_cycle | (not profiles.compat))


def _inventory(level: Level) -> None:
    m, stores = level.model, level.stores
    lowest = level.unit_profile("lowest_inventory", stores, lambda p: _inventory_limits(p)[0])
    highest = level.unit_profile("highest_inventory", stores, lambda p: _inventory_limits(p)[1])
    level.unit_profile("minimum_storage", stores, lambda p: p.storage_limits[0])
    level.unit_profile("maximum_storage", stores, lambda p: p.storage_limits[1])
    level.unit_profile("ends_cycle", stores, lambda p: p.ends_cycle)
    opening = level.unit_profile(
        "opening_inventory", stores, lambda p: opening_level(p, p.units, *p.storage_limits)
    )
    inflow = level.unit_profile("inflow", stores, lambda p: p.flow("EnergyInflows") * ~_inflow_scales(p))
    scaled = level.unit_profile(
        "inflow_if_built",
        stores[stores.storage_scales],
        lambda p: p.flow("EnergyInflows") * _inflow_scales(p),
    )
    balanced = level.unit_profile(
        "balanced", stores, lambda p: p.in_cycle(p.units.cycle) & (~p.units.idle | p.units.has_outflows)
    )
    neutral = level.unit_profile("neutral", stores, lambda p: p.in_cycle(p.units.energy_cycle))
    inventory = level.variable("inventory", stores.index, lowest, highest)
    # Where the search for the levels between weeks begins.
    inventory.set_values(stores.initial_level[~stores.storage_scales].to_dict(), skip_validation=True)
    spill = level.variable("spillage", stores.index, 0, None)
    for store in rows(stores):
        e, root = store.Index, math.sqrt(store.Efficiency)
        if level.settings.classic:
            stored = store.Efficiency * m.charge[e] - m.output[e]
        else:
            stored = root * m.charge[e] - m.output[e] / root
        natural = inflow[e] + (scaled[e] * m.commitment[e] if store.storage_scales else 0)
        net = natural + stored - (m.outflow[e] if store.has_outflows else 0)
        carry_over(
            level,
            "inventory_balance",
            store,
            inventory[e],
            opening[e],
            level.hours * net,
            balanced[e],
            spill[e],
        )
        if store.EnergyNeutrality:
            level.require("energy_neutrality", e, stored == 0, when=neutral[e], over=store.energy_cycle)


def _reserve_backing(level: Level) -> None:
    m, stores, h = level.model, level.stores, level.hours
    holds = level.unit_profile("holds_energy", stores, lambda p: p.ends_cycle & (p.storage_limits[1] > 0))
    for e, efficiency in stores.Efficiency.items():
        held, room = m.inventory[e], m.maximum_storage[e] - m.inventory[e]
        if level.settings.classic:
            rules = {
                "up": h * m.up_reserve[e] <= held,
                "down": h * m.down_reserve[e] <= room,
                "charge_up": h * m.charge_up_reserve[e] <= room,
                "charge_down": h * m.charge_down_reserve[e] <= held,
            }
        else:
            drawn = m.minimum[e] + m.above_minimum[e] + m.up_reserve[e]
            taken = m.minimum_charge[e] + m.charge_above_minimum[e] + m.charge_down_reserve[e]
            rules = {
                "up": h / math.sqrt(efficiency) * drawn <= held - m.minimum_storage[e],
                "charge_down": h * math.sqrt(efficiency) * taken <= room,
            }
        for side, rule in rules.items():
            level.require(f"{side}_reserve_backing", e, rule, when=holds[e] * m.component(f"{side}_room")[e])


def _shift_time(level: Level) -> None:
    """What is charged must come out again within the shift time."""
    m, stores = level.model, level.chargers[level.chargers.shift_levels > 0]
    returned = level.variable("returned", stores.index, 0, m.maximum)
    for e, efficiency, levels in zip(stores.index, stores.Efficiency, stores.shift_levels, strict=True):
        level.require("returned_output", e, returned[e] == m.output[e])
        later = sum(level.shifted(returned[e], ahead) for ahead in range(1, levels + 1))
        level.require("shift_time", e, efficiency * m.charge[e] <= later)
