"""A stored amount from level to level: energy in a store, water in a reservoir, or hydrogen.

The assets have the columns `cycle`, `initial_level` and `candidate`.
"""

from typing import Any

import numpy as np

from problems.opentepes.equations.level import Level
from problems.opentepes.profiles import Array, Fleet, Profiles


def inventory_limits(profiles: Profiles, assets: Fleet, least: Array, most: Array) -> tuple[Array, Array]:
    """An existing asset ends at its initial level. A candidate ends where it starts, within both limits."""
    first, opening = _first_cycle_end(profiles, assets), opening_level(profiles, assets, least, most)[0]
    closing = np.where(assets.cycle == len(least), opening, assets.initial_level)
    end_least = np.where(assets.candidate, np.maximum(least[-1], least[first]), closing)
    end_most = np.where(assets.candidate, np.minimum(most[-1], most[first]), closing)
    return np.where(profiles.last, end_least, least), np.where(profiles.last, end_most, most)


def opening_level(profiles: Profiles, assets: Fleet, least: Array, most: Array) -> Array:
    """openTEPES clips it to the time-varying limits in the first stage only."""
    opening = assets.initial_level
    if profiles.stage.name == profiles.system.case.stages[0].name:
        first = _first_cycle_end(profiles, assets)
        opening = np.minimum(np.maximum(opening, least[first]), most[first])
    return opening * profiles.first


def carry_over(
    level: Level, name: str, asset: Any, held: Any, opening: Any, gain: Any, when: Any, spilt: Any = 0
) -> None:
    """The balance over each cycle, in which the amounts held at its other levels cancel."""
    previous = level.shifted(held, -1, cyclic=asset.candidate) + (0 if asset.candidate else opening)
    # Pyomo takes the row's sign from the form of its sides, and the cuts of a checkpoint rely on that sign.
    balance = previous + gain == held + spilt
    level.require(name, asset.Index, balance, when=when, over=asset.cycle, long_term=True)


def _first_cycle_end(profiles: Profiles, assets: Fleet) -> tuple[Array, Array]:
    return np.minimum(assets.cycle, len(profiles.level)) - 1, np.arange(len(assets.cycle))
