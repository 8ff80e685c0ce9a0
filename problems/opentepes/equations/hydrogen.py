"""Hydrogen from electrolysers and sources, its stores, users, pipes and balance, in tonnes an hour."""

from typing import Any

import numpy as np
import pandas as pd

from problems.opentepes import schema
from problems.opentepes.equations.carriers import balance, pipe_injections
from problems.opentepes.equations.inventory import carry_over, inventory_limits
from problems.opentepes.equations.level import Level
from problems.opentepes.profiles import Array, Fleet, Profiles
from problems.opentepes.system import System, rows


def add(level: Level) -> None:
    system, hours = level.system, level.hours
    if schema.HYDROGEN not in system.case.features:
        return
    sources, stores, nodes = system.hydrogen_sources, system.hydrogen_stores, system.case.nodes
    made = level.variable("hydrogen_source", sources.index, 0, sources.MaximumProductionH2)
    injections = [(level.units.Node[g], own) for g, own in _of_units(level).items()]
    injections += [(node, made[source]) for source, node in sources.Node.items()]
    injections += [(stores.Node[store], -own) for store, own in _stores(level).items()]
    injections += pipe_injections(level, "hydrogen")
    excess = level.variable("hydrogen_excess", nodes, 0, None)
    injections += [(node, -excess[node]) for node in nodes]
    attached, cut_off = attached_nodes(system), cut_off_nodes(system) & level.settings.compat

    def demand(p: Profiles) -> Array:
        """openTEPES has no balance at a node with nothing attached."""
        return p.by_node("DemandHydrogen") * (attached | (not p.compat))

    def shed(p: Profiles) -> Array:
        return demand(p).clip(min=0.0) * cut_off / hours

    def sheddable(p: Profiles) -> Array:
        return np.where(cut_off, shed(p), demand(p).clip(min=0.0))

    unserved, prices = balance(level, "hydrogen_", injections, demand, sheddable, shed), level.parameters
    level.sector_costs |= {
        "hydrogen_sources": hours * sum(cost * made[name] for name, cost in sources.ProductionCostH2.items()),
        "unserved_hydrogen": hours * 1e-3 * prices.unserved_hydrogen_cost * sum(unserved.values()),
        "excess_hydrogen": hours * 1e-3 * prices.excess_hydrogen_cost * sum(excess.values()),
    }


def attached_nodes(system: System) -> Array:
    """Whether each node has a pipe, or anything that makes, holds or burns hydrogen, in any period."""
    units, pipes = system.units, system.pipes["hydrogen"]
    own = units.Node[units.electrolyser | (units.ProductionFunctionH2ToPower > 0) | _is_boiler(units)]
    names = [*own, *system.case.hydrogen_plants.Node, *pipes.InitialNode, *pipes.FinalNode]
    return pd.Index(system.case.nodes).isin(names)


def cut_off_nodes(system: System) -> Array:
    """With no electric line, electrolyser or boiler, openTEPES leaves one hour's demand a level unserved."""
    units, lines = system.units, system.lines
    names = [*units.Node[units.electrolyser | _is_boiler(units)], *lines.InitialNode, *lines.FinalNode]
    return ~pd.Index(system.case.nodes).isin(names)


def _is_boiler(units: pd.DataFrame) -> pd.Series:
    return units.boiler & (units.ProductionFunctionH2ToHeat > 0)


def _of_units(level: Level) -> dict[str, Any]:
    """What each unit makes, less what it burns."""
    m, units = level.model, level.units
    made = {
        g: m.charge[g] / (1e-3 * use) for g, use in units.ProductionFunctionH2[units.electrolyser].items()
    }
    burnt = {g: use * m.output[g] for g, use in units.ProductionFunctionH2ToPower.items() if use > 0}
    for g, use in units.ProductionFunctionH2ToHeat[_is_boiler(units)].items():
        burnt[g] = burnt.get(g, 0) + 1e-3 * use * m.boiler_heat[g]
    level.expression("hydrogen_made", made)
    level.expression("hydrogen_burnt", burnt)
    return {g: made.get(g, 0) - burnt.get(g, 0) for g in made | burnt}


def _stores(level: Level) -> dict[str, Any]:
    """What each takes in. With no losses, one variable serves for both ways."""
    stores = level.system.hydrogen_stores
    fleet = Fleet(stores)

    def limits(p: Profiles) -> tuple[Array, Array]:
        most = np.tile(fleet.MaximumStorageH2, (len(p.level), 1))
        return inventory_limits(p, fleet, 0 * most, most)

    lowest = level.profile("lowest_hydrogen_level", stores.index, lambda p: limits(p)[0])
    highest = level.profile("highest_hydrogen_level", stores.index, lambda p: limits(p)[1])
    opening = level.profile("opening_hydrogen_level", stores.index, lambda p: fleet.initial_level * p.first)
    balanced = level.profile("hydrogen_balanced", stores.index, lambda p: p.in_cycle(fleet.cycle))
    level.profile("ends_hydrogen_cycle", stores.index, lambda p: p.ends(fleet.cycle))
    held = level.variable("hydrogen_level", stores.index, lowest, highest)
    held.set_values(stores.initial_level.to_dict(), skip_validation=True)
    stored = level.variable("hydrogen_stored", stores.index, -stores.MaximumChargeH2, stores.MaximumChargeH2)
    for store in rows(stores):
        s = store.Index
        carry_over(
            level, "hydrogen_level_balance", store, held[s], opening[s], level.hours * stored[s], balanced[s]
        )
    return dict(stored.items())
