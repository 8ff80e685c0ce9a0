"""Exclusive groups: one member at a time, or one for the whole year if all are candidates."""

from collections import defaultdict
from typing import Any

import numpy as np

from problems.opentepes.equations.level import Level
from problems.opentepes.profiles import Array, Profiles
from problems.opentepes.unit_kinds import binding_groups


def add(level: Level) -> None:
    m, system = level.model, level.system
    groups = binding_groups(system.case, level.dispatchable.index)
    if not groups:
        return
    yearly = {
        group
        for group in groups
        if all(system.units.candidate.get(g, False) for g in system.case.groups[group])
    }
    keys = [(group, g, "generates") for group, members in groups.items() for g in members]
    keys += [(group, g, "pumps") for group, g, _ in keys if group in yearly and g in m.pumping]
    chosen = level.variable("chosen", keys, 0, 1, {key: level.units.binary[key[1]] for key in keys})
    shares = defaultdict(list)
    for key in keys:
        group, g, side = key
        shares[group].append(chosen[key])
        if side == "pumps":
            level.require("commitment_if_chosen", key, m.pumping[g] <= chosen[key])
            continue
        level.require("commitment_if_chosen", key, m.commitment[g] <= chosen[key])
        level.require("output_if_chosen", key, m.output[g] <= m.maximum[g] * chosen[key], when=m.maximum[g])
        if not level.settings.compat:  # openTEPES looks at the electric output alone.
            unit = level.units.loc[g]
            if unit.boiler:
                level.require("heat_if_chosen", key, m.boiler_heat[g] <= unit.maximum_heat * chosen[key])
            if unit.store:
                most = m.minimum_charge[g] + m.charge_room[g]
                level.require("charge_if_chosen", key, m.charge[g] <= most * chosen[key], when=most)
        if group not in yearly:
            shares[group].append(level.optional("pumping", g))
    for group, own in shares.items():
        level.require("exclusive_group", group, sum(own) <= 1)
    _hold_all_year(level, {key: chosen[key] for key in keys if key[0] in yearly})


def _hold_all_year(level: Level, chosen: dict[tuple[str, str, str], Any]) -> None:
    """The choice belongs to the operation, as each scenario has its own. Budgets tie stage to stage."""
    if not chosen:
        return
    places: dict[tuple[str, str], int] = {}
    counts = defaultdict[str, int](int)
    for stage in level.system.case.stages:
        if stage.period == level.period:
            places[stage.scenario, stage.name] = counts[stage.scenario]
            counts[stage.scenario] += 1
    seams = np.arange(max(counts.values()) - 1)

    def signs(p: Profiles) -> Array:
        place, exists = places[p.stage.scenario, p.stage.name], seams < counts[p.stage.scenario] - 1
        return p.first * exists * (1.0 * (seams == place) - (seams == place - 1))

    sign, follows = (
        level.profile("seam_sign", seams.tolist(), signs),
        level.profile("follows", None, lambda p: ~p.first),
    )
    for key, choice in chosen.items():
        level.require("chosen_all_stage", key, choice == level.before(choice), when=follows, long_term=True)
        for seam in sign:
            level.budget("chosen_all_year", (*key, seam), sign[seam] * choice, "==", 0.0)
