"""Annual limits, which add up over all stages of a period and scenario."""

import math

from problems.opentepes.equations.level import Level
from problems.opentepes.system import System


def add(level: Level) -> None:
    output, limits = level.model.output, level.system.case.limits
    hours = level.profile("weighted_hours", None, lambda p: p.stage.weight * p.system.hours)
    for area in level.system.areas:
        units, limit = level.units[level.units.area == area], limits.loc[level.period, area]
        rates = units.CO2EmissionRate[units.CO2EmissionRate != 0]
        if math.isfinite(limit.CO2Emission) and len(rates):
            emitted = 1e-3 * hours * sum(rate * output[g] for g, rate in rates.items())
            level.budget("emission_cap", area, emitted, "<=", limit.CO2Emission)
        if limit.RESEnergy > 0 and not (level.settings.compat and has_several_stages(level.system)):
            produced = hours * sum(output[g] for g in units.index[units.renewable])
            level.budget("renewable_floor", area, produced, ">=", limit.RESEnergy)


def has_several_stages(system: System) -> bool:
    """Then openTEPES's renewable floor never binds."""
    return len({stage.name for stage in system.case.stages}) > 1
