"""Reservoir hydro: equations (10) to (15)."""

from typing import Any

import numpy as np

from problems.antares.equations.week import Values, Week
from problems.antares.heuristics.credits import Credits
from problems.antares.study import WEEK
from problems.antares.system import HydroPlant, System
from problems.antares.year import Hours

LAYERS = 100
_SERIES = (
    "least_hydro",
    "most_hydro",
    "most_pumping",
    "target",
    "least_energy",
    "most_energy",
    "pump_energy",
)
_LEVEL_REWARD = 1e-6
"""A MWh in store earns this each hour, so that water overflows as late as it can."""
_TRACKING = ("most_overflow", "arrival", "least_level", "most_level", "overflow_noise")


def add(week: Week, system: System) -> None:
    names, m = [plant.name for plant in system.hydro_plants], week.model
    for name in (*_SERIES, "water_value", "hydro_noise", "pumping_noise"):
        week.series(name, names)
    for name in _TRACKING:
        week.series(name, [plant.name for plant in system.hydro_plants if plant.tracked])
    turbine = week.variable("hydro", names, m.least_hydro, m.most_hydro)
    pump = week.variable("pumping", names, 0, m.most_pumping)
    overflow = week.variable("overflow", m.arrival, 0, m.most_overflow)
    level = week.variable("level", m.arrival, m.least_level, m.most_level)
    for plant in system.hydro_plants:
        a, hydro = plant.name, plant.area.hydro
        week.supply[a].append(turbine[a] - pump[a])
        week.spillable[a] += [turbine[a]] if "hydro" in plant.area.spills else []
        net = turbine[a] - hydro.efficiency * pump[a]
        drawn = net + (overflow[a] if plant.tracked else 0.0)
        week.costs["water"].append(m.water_value[a] * drawn)
        week.costs["noise"].append(m.hydro_noise[a] * turbine[a] + m.pumping_noise[a] * pump[a])
        if not plant.ranged:
            counted = net if system.settings.version == "8.8" else drawn
            week.require("hydro_energy", a, (counted, m.target[a]), over=week.span)
        if plant.ranged or plant.pumps:
            week.require("hydro_leeway", a, (m.least_energy[a], turbine[a], m.most_energy[a]), over=week.span)
        if plant.pumps:
            week.require("pumping_energy", a, (None, pump[a], m.pump_energy[a]), over=week.span)
        if plant.tracked:
            week.require("reservoir_level", a, (level[a] - week.shifted(level[a], -1) + drawn, m.arrival[a]))
            week.costs["water"].append((plant.area.spilled_cost + hydro.overflow_premium) * overflow[a])
            if system.settings.is_current:
                week.costs["water"].append(-_LEVEL_REWARD * level[a])
            else:
                week.costs["noise"].append(m.overflow_noise[a] * overflow[a])
    _value_final_levels(week, [plant for plant in system.hydro_plants if plant.layered], level)
    if system.general.fluctuations != "free":
        _smooth(week, names, turbine, system.general.fluctuations == "ramping")


def _value_final_levels(week: Week, plants: list[HydroPlant], level: Any) -> None:
    """The variable of the q-th hour stands for the q-th layer, so that the model needs only one."""
    if not plants:
        return
    names = [plant.name for plant in plants]
    layer, value = (
        week.variable("layer", names, 0, week.series("layer_size", names)),
        week.series("layer_value", names),
    )
    is_last = week.series("is_last")
    for a in names:
        week.require("final_level", a, layer[a] == is_last * level[a], over=WEEK)
        week.costs["water"].append(-value[a] * layer[a])


def _smooth(week: Week, names: list[str], turbine: Any, ramping: bool) -> None:
    price = week.series("smoothing", names)
    above, below = week.variable("hydro_above", names, 0, None), week.variable("hydro_below", names, 0, None)
    for a in names:
        if ramping:
            week.require("hydro_ramp", a, week.around(turbine[a], 1) - turbine[a] == above[a] - below[a])
            week.costs["smoothing"].append(price[a] * (above[a] + below[a]))
            continue
        week.require("hydro_peak", a, turbine[a] <= above[a])
        week.require("hydro_trough", a, turbine[a] >= below[a])
        for end, extreme in (("peak", above[a]), ("trough", below[a])):
            week.require(f"one_{end}", a, week.around(extreme, 1) == extreme)
        week.costs["smoothing"].append(price[a] * (above[a] - below[a]) / week.span)


def values(hours: Hours, credits: list[Credits]) -> Values:
    system, noise, plants = hours.system, hours.system.draws.noise, hours.system.hydro_plants
    if not plants:
        return {}
    places = tuple(plant.place for plant in plants)
    tracked = [(plant, given) for plant, given in zip(plants, credits, strict=True) if plant.tracked]
    layered = [given for plant, given in tracked if plant.layered]
    free = system.general.fluctuations == "free"
    ripple = noise.hydro(hours.year, places)[hours.hours] if free else np.zeros((1, 1))
    first, last = np.eye(WEEK)[[0, -1]]
    found = {
        name: hours.table(getattr(given, name) for given in credits) for name in (*_SERIES, "water_value")
    }
    for name in ("least_level", "most_level"):
        found[name] = hours.table(getattr(given, name) for _, given in tracked)
    inflow = hours.table(given.inflow for _, given in tracked)
    found["most_overflow"] = np.maximum(inflow, 0)
    found["arrival"] = inflow + first[:, None] * [given.level for _, given in tracked]
    sizes = [plant.area.hydro.capacity / LAYERS for plant, _ in tracked if plant.layered]
    return found | {
        "hydro_noise": ripple,
        "pumping_noise": 2 * np.abs(ripple),
        "overflow_noise": noise.spilled[None, hours.year, [plant.place for plant, _ in tracked]],
        "smoothing": noise.smoothing[None, hours.year, list(places)],
        "layer_size": (np.arange(WEEK) < LAYERS)[:, None] * np.array(sizes),
        "layer_value": hours.table(np.pad(given.layer_values, (0, WEEK - LAYERS)) for given in layered),
        "is_last": last,
    }
