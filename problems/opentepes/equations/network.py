"""DC power flow with losses and line switching, and the balance of each node."""

import math
from typing import Any

import numpy as np

from problems.opentepes.equations.generation import after_minimum_time
from problems.opentepes.equations.level import Level


def add(level: Level) -> None:
    _switching(level)
    _flows(level)
    _losses(level)
    _balance(level)


def _switching(level: Level) -> None:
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


def _flows(level: Level) -> None:
    """The flow of an AC line that is always in service is its voltage law, so it needs no variable."""
    lines, single_node = level.lines, level.system.case.options.single_node
    meshed = lines[lines.obeys_voltage_law]
    nodes = dict.fromkeys([*meshed.InitialNode, *meshed.FinalNode])
    reach = {node: 0.0 if node == level.parameters.reference_node else math.pi / 2 for node in nodes}
    angle = level.variable("angle", nodes, {node: -most for node, most in reach.items()}, reach)
    optional = lines.candidate | lines.switches
    free = lines[optional | ~lines.obeys_voltage_law]
    limits = (None, None) if single_node else (-free.backward, free.forward)
    steered = level.variable("steered_flow", free.index, *limits)

    flow: dict[str, Any] = {}
    for line in lines.itertuples():
        name = line.Index
        if line.obeys_voltage_law:
            natural = line.susceptance * (angle[line.InitialNode] - angle[line.FinalNode])
        flow[name] = steered[name] if name in steered else natural
        if name not in steered:
            level.require("flow_limit", name, (-line.backward, natural, line.forward))
        elif optional[name] and not single_node:
            state = level.model.line_state[name] if line.switches else level.built(name)
            level.require("forward_limit", name, flow[name] <= line.capacity * state)
            level.require("backward_limit", name, flow[name] >= -line.capacity * state)
            if line.obeys_voltage_law:
                level.require("voltage_law_upper", name, flow[name] - natural <= line.big_m * (1 - state))
                level.require("voltage_law_lower", name, natural - flow[name] <= line.big_m * (1 - state))
    level.expression("flow", flow)


def _losses(level: Level) -> None:
    lines, flow = level.lines[level.lines.half_loss > 0], level.model.flow
    loss = level.variable("half_loss", lines.index, 0, lines.half_loss * lines.capacity)
    for line, share in lines.half_loss.items():
        level.require("forward_loss", line, loss[line] >= share * flow[line])
        level.require("backward_loss", line, loss[line] >= -share * flow[line])


def _balance(level: Level) -> None:
    m, nodes = level.model, list(level.system.case.nodes)
    supply: dict[str, list[Any]] = {node: [] for node in nodes}
    for unit, node in level.units.Node.items():
        supply[node].append(m.output[unit] - (m.charge[unit] if unit in m.charge else 0))
    for line, start, end in zip(
        level.lines.index, level.lines.InitialNode, level.lines.FinalNode, strict=True
    ):
        loss = m.half_loss[line] if line in m.half_loss else 0  # noqa: SIM401
        supply[start].append(-m.flow[line] - loss)
        supply[end].append(m.flow[line] - loss)

    # A surplus at a node with nothing attached has nowhere to go, and openTEPES ignores it.
    least = np.array([-np.inf if supply[node] else 0.0 for node in nodes])
    demand = level.profile("demand", nodes, lambda p: np.maximum(p.demand, least))
    load = level.profile("sheddable_demand", nodes, lambda p: np.maximum(p.demand, 0.0))
    unserved = level.variable("unserved", nodes, 0, load)
    for node in nodes:
        level.require("balance", node, sum(supply[node]) + unserved[node] == demand[node])
