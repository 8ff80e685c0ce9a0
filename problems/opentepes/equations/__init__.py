"""The equations of one load level, a file a topic. `docs/opentepes-formulation.md` maps them to the paper."""

from problems.opentepes.equations import budgets, candidates, costs, generation, network, reserves, storage
from problems.opentepes.equations.level import Level
from problems.opentepes.system import System


def build_level(system: System, period: int) -> Level:
    level = Level(system, period)
    for topic in (reserves, generation, storage, candidates, network, budgets, costs):
        topic.add(level)
    return level
