"""The balance of each area, with unsupplied and spilled energy: equations (1) to (3)."""

from collections.abc import Mapping

import numpy as np

from decomp import InputError
from decomp.tables import quote, suggest
from problems.antares.equations.week import Values, Week
from problems.antares.study import Array
from problems.antares.system import System
from problems.antares.year import Hours

_ROOM = 1e-5
"""Lets an area that is wholly unsupplied still be priced at its unsupplied cost."""


def add(week: Week, system: System) -> None:
    names = [area.name for area in system.areas]
    net_load, surplus = week.series("net_load", names), week.series("surplus", names)
    unserved = week.variable("unserved", names, 0, week.series("most_unserved", names))
    spilled = week.variable("spilled", names, 0, None)
    unserved_noise, spilled_noise = week.series("unserved_noise", names), week.series("spilled_noise", names)
    for area in system.areas:
        a = area.name
        week.require("balance", a, (sum(week.supply[a]) + unserved[a] - spilled[a], net_load[a]))
        week.require("spill_limit", a, (None, spilled[a] - sum(week.spillable[a]), surplus[a]))
        week.costs["unserved"].append(area.unserved_cost * unserved[a])
        week.costs["spilled"].append(area.spilled_cost * spilled[a])
        week.costs["noise"].append(unserved_noise[a] * unserved[a] + spilled_noise[a] * spilled[a])


def limit_unserved(week: Week, limit: float | Mapping[str, float]) -> None:
    """The adequacy target, on the mean over the years."""
    unserved = week.model.unserved
    if not isinstance(limit, Mapping):
        return week.budget("eue_limit", "all areas", sum(unserved.values()), "<=", limit, expected=True)
    for area, most in limit.items():
        if area.lower() not in unserved:
            hint = suggest(area, list(unserved))
            raise InputError(f"model.eue_limit names {quote(area)}, which is no area.{hint} Correct it.")
        week.budget("eue_limit", area.lower(), unserved[area.lower()], "<=", most, expected=True)


def values(hours: Hours, uplifted: bool) -> Values:
    system, must_run = hours.system, hours.must_run
    load, given = hours.load + held_back(hours), np.maximum(must_run, 0)
    surplus = (given + np.maximum(-load, 0)) * ["must-run" in area.spills for area in system.areas]
    if uplifted and system.rules.reserve:
        load = load + hours.table(area.reserves[hours.hours, 3] for area in system.areas)
    demand = load - must_run + given
    return {
        "net_load": load - must_run,
        "surplus": surplus,
        "most_unserved": np.where(demand >= 0, demand + _ROOM, 0.0),
        "unserved_noise": system.draws.noise.unserved[hours.year][None, :],
        "spilled_noise": system.draws.noise.spilled[hours.year][None, :],
    }


def held_back(hours: Hours) -> Array | float:
    """In an adequacy study, the part of an area's surplus that it may not export."""
    system = hours.system
    if not (system.rules.adequacy and "strategicreserve" in system.general.includes):
        return 0.0
    strategic = hours.table(area.reserves[hours.hours, 1] for area in system.areas)
    return np.clip(hours.must_run - hours.load, 0, np.maximum(strategic, 0))
