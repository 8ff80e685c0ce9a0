"""The equations of one load level, a file a topic. `docs/opentepes-formulation.md` maps them to the paper."""

from problems.opentepes.equations import (
    budgets,
    candidates,
    cascades,
    charging,
    costs,
    generation,
    groups,
    heat,
    hydrogen,
    network,
    reserves,
    stable_times,
    storage,
    switching,
)
from problems.opentepes.equations.level import Level
from problems.opentepes.system import System


def build_level(system: System, period: int) -> Level:
    level = Level(system, period)
    # Each uses the variables of those before it. Checkpoints store columns and rows in this order.
    for topic in (
        reserves,
        generation,
        charging,
        storage,
        candidates,
        stable_times,
        cascades,
        switching,
        network,
        heat,
        hydrogen,
        groups,
        budgets,
        costs,
    ):
        topic.add(level)
    return level
