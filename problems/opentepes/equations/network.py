"""DC power flow with losses and line switching, and the balance of each node."""

import heapq
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from problems.opentepes.equations.generation import after_minimum_time
from problems.opentepes.equations.level import Level
from problems.opentepes.system import rows


def add(level: Level) -> None:
    _switching(level)
    _flows(level)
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
    lines, single_node = level.lines, level.system.case.options.single_node
    meshed = lines[lines.obeys_voltage_law]
    nodes = dict.fromkeys([*meshed.InitialNode, *meshed.FinalNode])
    reach = {node: 0.0 if node == level.parameters.reference_node else math.pi / 2 for node in nodes}
    angle = level.variable("angle", nodes, {node: -most for node, most in reach.items()}, reach)
    natural = {
        line.Index: line.susceptance * (angle[line.InitialNode] - angle[line.FinalNode])
        for line in rows(meshed)
    }
    optional = (lines.candidate | lines.switches) & (not single_node)
    steered = lines[(optional | ~lines.obeys_voltage_law) & (lines.half_loss == 0)]
    limits = (None, None) if single_node else (-steered.backward, steered.forward)
    own = dict(level.variable("steered_flow", steered.index, *limits).items()) | _lossy_flows(level)
    # Any other line's flow is its voltage law, so it needs no variable.
    flow = level.expression(
        "flow", {line: own[line] if line in own else natural[line] for line in lines.index}
    )

    needed = _least_big_m(meshed, list(nodes))
    for line in rows(lines):
        name = line.Index
        if name not in own or (line.half_loss > 0 and line.forward != line.backward):
            level.require("flow_limit", name, (-line.backward, flow[name], line.forward))
        if optional[name]:
            state = level.model.line_state[name] if line.switches else level.built(name)
            level.require("forward_limit", name, flow[name] <= line.capacity * state)
            level.require("backward_limit", name, flow[name] >= -line.capacity * state)
        if optional[name] and name in natural:
            big_m = line.big_m - level.integral * max(line.big_m - needed.get(name, math.inf), 0.0)
            level.require("voltage_law_upper", name, flow[name] - natural[name] <= big_m * (1 - state))
            level.require("voltage_law_lower", name, natural[name] - flow[name] <= big_m * (1 - state))
        elif name in own and name in natural:
            level.require("voltage_law", name, flow[name] == natural[name])


def _least_big_m(meshed: pd.DataFrame, nodes: list[str]) -> dict[str, float]:
    """The lines that are always there limit the angles, and so the flow that an unbuilt line would carry.

    A line that can be built in part keeps openTEPES's value, since that shapes what a part of it does.
    """
    whole = meshed[meshed.candidate & meshed.binary_investment & ~meshed.switches]
    if whole.empty:
        return {}
    angles: dict[str, list[tuple[float, str]]] = {node: [] for node in nodes}
    for line in rows(meshed[~meshed.candidate & ~meshed.switches]):
        angle = max(line.capacity / abs(line.susceptance), 1e-7)
        angles[line.InitialNode].append((angle, line.FinalNode))
        angles[line.FinalNode].append((angle, line.InitialNode))
    return {
        line.Index: 1.001 * abs(line.susceptance) * _distance(angles, line.InitialNode, line.FinalNode)
        for line in rows(whole)
    }


def _distance(neighbours: Mapping[str, list[tuple[float, str]]], start: str, end: str) -> float:
    """By Dijkstra's method. SciPy's takes half as long to import as a rank takes to build its model."""
    queue, done = [(0.0, start)], set()
    while queue:
        distance, node = heapq.heappop(queue)
        if node == end:
            return distance
        if node not in done:
            done.add(node)
            for length, other in neighbours[node]:
                heapq.heappush(queue, (distance + length, other))
    return math.inf


def _lossy_flows(level: Level) -> dict[str, Any]:
    """A flow each way makes the loss linear, with a row less than bounding it from both sides."""
    lines = level.lines[level.lines.half_loss > 0]
    forward = level.variable("forward_flow", lines.index, 0, lines.capacity)
    backward = level.variable("backward_flow", lines.index, 0, lines.capacity)
    for line, capacity in lines.capacity.items():
        level.require("loss_limit", line, forward[line] + backward[line] <= capacity)
    level.expression(
        "half_loss", {i: share * (forward[i] + backward[i]) for i, share in lines.half_loss.items()}
    )
    return {line: forward[line] - backward[line] for line in lines.index}


def _balance(level: Level) -> None:
    m, nodes = level.model, list(level.system.case.nodes)
    supply: dict[str, list[Any]] = {node: [] for node in nodes}
    for unit, node in level.units.Node.items():
        supply[node].append(m.output[unit])
    for store, node in level.stores.Node.items():
        supply[node].append(-m.charge[store])
    half_losses = dict(m.half_loss.items())
    for line, start, end in level.lines[["InitialNode", "FinalNode"]].itertuples():
        loss = half_losses.get(line, 0)
        supply[start].append(-m.flow[line] - loss)
        supply[end].append(m.flow[line] - loss)

    # A surplus at a node with nothing attached has nowhere to go, and openTEPES ignores it.
    least = np.array([-np.inf if supply[node] else 0.0 for node in nodes])
    demand = level.profile("demand", nodes, lambda p: np.maximum(p.demand, least))
    load = level.profile("sheddable_demand", nodes, lambda p: np.maximum(p.demand, 0.0))
    unserved = level.variable("unserved", nodes, 0, load)
    for node in nodes:
        level.require("balance", node, sum(supply[node]) + unserved[node] == demand[node])
