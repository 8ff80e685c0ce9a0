"""The cost of one load level, in MEUR."""

from problems.opentepes.equations.level import Level

_TIE_BREAK = 1e-5
"""openTEPES charges 0.01 EUR/MWh on charging and on losses, to keep them from soaking up surplus for free."""


def add(level: Level) -> None:
    m, h = level.model, level.hours
    units, dispatchable = level.units, level.dispatchable
    emitters, chargers = units[~units.renewable | units.boiler], level.chargers[~level.chargers.electrolyser]
    running = level.unit_profile("running_cost", units, lambda p: p.running_cost)
    emitting = level.unit_profile("emission_cost", emitters, lambda p: p.emission_cost)
    no_load = level.unit_profile("no_load_cost", dispatchable, lambda p: p.no_load_cost)
    reserves = m.up_reserve, m.down_reserve, m.charge_up_reserve, m.charge_down_reserve
    level.minimise(
        generation=h * sum(running[g] * level.burning(g) for g in units.index),
        no_load=h * sum(no_load[g] * m.commitment[g] for g in dispatchable.index),
        start_stop=sum(
            start * m.start_up[g] + stop * (m.shut_down_next[g] + m.shut_down_first[g])
            for g, start, stop in dispatchable[["start_cost", "stop_cost"]].itertuples()
        ),
        reserves=sum(units.reserve_cost[g] * reserve[g] for reserve in reserves for g in reserve),
        charging=h * sum((running[e] + _TIE_BREAK) * m.charge[e] for e in chargers.index),
        emission=h * sum(emitting[g] * level.burning(g) for g in emitters.index),
        loss_penalty=h * _TIE_BREAK * sum(m.half_loss.values()),
        unserved=h * 1e-3 * level.parameters.unserved_cost * sum(m.unserved.values()),
        **level.sector_costs,
    )
