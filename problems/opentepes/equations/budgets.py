"""Annual limits, which add up over all stages of a period and scenario."""

import math

from problems.opentepes.equations.level import Level


def add(level: Level) -> None:
    output, limits = level.model.output, level.system.case.limits
    hours = level.profile("weighted_hours", None, lambda p: p.stage.weight * p.system.hours)
    renewables = level.units[level.units.renewable]
    produced = level.expression(
        "renewable_total",
        {
            area: sum(output[g] for g in renewables.index[renewables.area == area])
            for area in level.system.areas
        },
    )
    for area in level.system.areas:
        units, limit = level.units[level.units.area == area], limits.loc[level.period, area]
        rates = units.CO2EmissionRate[units.CO2EmissionRate != 0]
        if math.isfinite(limit.CO2Emission) and len(rates):
            emitted = sum(rate * level.burning(g) for g, rate in rates.items())
            level.budget("emission_cap", area, 1e-3 * hours * emitted, "<=", limit.CO2Emission)
            if (rates < 0).any():
                level.require("no_net_removal", area, emitted >= 0)
        # With several stages, openTEPES's floor never binds.
        if limit.RESEnergy > 0 and not (level.settings.compat and level.system.has_several_stages):
            level.budget("renewable_floor", area, hours * produced[area], ">=", limit.RESEnergy)
