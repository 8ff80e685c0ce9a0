"""Heat from CHP units, boilers and heat pumps, its pipes and its balance, in GW."""

from typing import Any

import numpy as np
import pandas as pd

from problems.opentepes import schema
from problems.opentepes.equations.carriers import balance, pipe_injections
from problems.opentepes.equations.level import Level
from problems.opentepes.profiles import Array, Profiles
from problems.opentepes.system import System, rows


def add(level: Level) -> None:
    if schema.HEAT not in level.system.case.features:
        return
    m, units = level.model, level.units
    heat = _boilers(level) | _chp(level)
    heat |= {g: m.charge[g] / ratio for g, ratio in units.ProductionFunctionHeat[units.heat_pump].items()}
    level.expression("heat_output", heat)
    attached = attached_nodes(level.system)

    def demand(p: Profiles) -> Array:
        """openTEPES has no balance at a node with nothing attached."""
        given = p.by_node("DemandHeat")
        return np.where(attached, given, given.clip(min=0.0) * (not p.compat))

    hours = level.hours if level.settings.compat else 1.0
    injections = [(units.Node[g], own) for g, own in heat.items()] + pipe_injections(level, "heat")
    unserved = balance(level, "heat_", injections, demand, lambda p: hours * demand(p).clip(min=0.0))
    price = level.hours * 1e-3 * level.parameters.unserved_heat_cost
    level.sector_costs["unserved_heat"] = price * sum(unserved.values())


def attached_nodes(system: System) -> Array:
    """Whether each node has a heat unit or a pipe, in any period."""
    units, pipes = system.units, system.pipes["heat"]
    own = units.Node[units.chp | units.boiler | units.heat_pump]
    return pd.Index(system.case.nodes).isin([*own, *pipes.InitialNode, *pipes.FinalNode])


def _boilers(level: Level) -> dict[str, Any]:
    """A boiler is always on. openTEPES scales neither its minimum, nor its heat once it is retired."""
    boilers, compat = level.units[level.units.boiler], level.settings.compat
    floor = boilers.minimum_heat * (~boilers.candidate | compat)
    heat = level.variable("boiler_heat", boilers.index, floor, boilers.maximum_heat)
    for boiler in rows(boilers):
        g = boiler.Index
        if boiler.candidate:
            level.require("heat_if_built", g, heat[g] <= boiler.maximum_heat * level.built(g))
        if boiler.candidate and boiler.minimum_heat and not compat:
            level.require("minimum_heat_if_built", g, heat[g] >= boiler.minimum_heat * level.built(g))
        if boiler.retires and not compat:
            level.require("heat_if_kept", g, heat[g] <= boiler.maximum_heat * (1 - level.retired(g)))
    return dict(heat.items())


def _chp(level: Level) -> dict[str, Any]:
    """openTEPES bounds the heat by that of the minimum load, whether or not the unit is on."""
    m, units = level.model, level.units[level.units.chp]
    for g in units.index if level.settings.compat else ():
        level.require("minimum_heat", g, m.output[g] >= m.minimum[g], when=m.minimum[g])
    ratios = (units.maximum_heat - units.minimum_heat) / (units.maximum - units.minimum)
    return {g: ratio * m.output[g] for g, ratio in ratios.items()}
