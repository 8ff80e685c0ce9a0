"""The state of a switchable line, and its minimum times."""

from problems.opentepes.equations.generation import after_minimum_time
from problems.opentepes.equations.level import Level


def add(level: Level) -> None:
    lines = level.lines[level.lines.switches]
    binary = lines.switches & level.system.case.options.binary_switching
    closed = level.variable("line_state", lines.index, 0, 1, binary)
    for line in lines.index[lines.candidate]:
        level.require("state_if_built", line, closed[line] <= level.built(line))

    lines = lines[(lines.on_levels > 1) | (lines.off_levels > 1)]
    existing, on_levels, off_levels = (
        c.to_numpy() for c in (~lines.candidate, lines.on_levels, lines.off_levels)
    )
    was_closed = level.profile("was_closed", lines.index, lambda p: p.first & existing)
    stays_on = level.profile("stays_closed", lines.index, lambda p: after_minimum_time(p, on_levels))
    stays_off = level.profile("stays_open", lines.index, lambda p: after_minimum_time(p, off_levels))
    on = level.variable("switch_on", lines.index, 0, 1, binary)
    off = level.variable("switch_off", lines.index, 0, 1, binary)
    for line, least_on, least_off in zip(lines.index, on_levels.tolist(), off_levels.tolist(), strict=True):
        change = closed[line] - level.before(closed[line]) - was_closed[line]
        level.require("switching_logic", line, change == on[line] - off[line])
        if least_on > 1:
            recent = level.latest(on[line], least_on)
            level.require("minimum_on_time", line, recent <= closed[line], when=stays_on[line])
        if least_off > 1:
            recent = level.latest(off[line], least_off)
            level.require("minimum_off_time", line, recent <= 1 - closed[line], when=stays_off[line])
