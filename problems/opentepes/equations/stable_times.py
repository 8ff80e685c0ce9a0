"""Minimum stable times: after ramping down, a unit waits before it ramps up."""

from typing import Any

import numpy as np

from problems.opentepes.equations.generation import initially_above
from problems.opentepes.equations.level import Level
from problems.opentepes.profiles import Array, Profiles

_DEAD_BAND = 0.01
"""The share of its ramp rate by which a steady unit may move."""


def add(level: Level) -> None:
    m, units = level.model, level.dispatchable[level.dispatchable.stable_levels > 0]
    if units.empty:
        return
    moves = level.unit_profile("has_range", units, lambda p: p.span > 0)
    waits = level.unit_profile("waits", units, lambda p: (p.span > 0) & (p.level > p.units.stable_levels))
    was_above = level.unit_profile("was_above_if_stable", units, initially_above)
    rise, fall = (_step(level, units, side) for side in ("Up", "Down"))
    binary = dict.fromkeys(units.index, level.system.case.options.binary_commitment)
    up, down, steady = (
        level.variable(name, units.index, 0, moves, binary)
        for name in ("ramping_up", "ramping_down", "steady")
    )
    for g, wait in units.stable_levels.items():
        step = m.above_minimum[g] - level.before(m.above_minimum[g]) - was_above[g]
        level.require("ramp_states", g, up[g] + down[g] + steady[g] == m.commitment[g], when=moves[g])
        level.require(
            "ramp_up_state", g, step <= rise[g] * (up[g] - _DEAD_BAND * (down[g] - steady[g])), when=moves[g]
        )
        level.require(
            "ramp_down_state",
            g,
            -step <= fall[g] * (down[g] - _DEAD_BAND * (up[g] - steady[g])),
            when=moves[g],
        )
        lately = sum(level.shifted(down[g], -back) for back in range(1, wait + 1))
        level.require("minimum_stable_time", g, up[g] + lately <= 1, when=waits[g])


def _step(level: Level, units: Any, side: str) -> Any:
    """The most that a level's output may move, whatever IndBinGenRamps says."""

    def step(p: Profiles) -> Array:
        rate = 1e-3 * getattr(p.units, f"Ramp{side}")
        return level.hours * np.where(rate > 0, rate, p.span)

    return level.unit_profile(f"largest_step_{side.lower()}", units, step)
