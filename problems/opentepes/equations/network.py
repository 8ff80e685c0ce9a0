"""DC power flow with losses, and the balance of electricity at each node."""

import heapq
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from problems.opentepes.equations import ptdf
from problems.opentepes.equations.carriers import Injections, balance, branch_injections, within_state
from problems.opentepes.equations.level import Level
from problems.opentepes.profiles import Array, Fleet, Profiles
from problems.opentepes.system import rows

ANGLE_LIMIT = math.pi / 2


class _Limits(NamedTuple):
    """Of a line. Each is a number or a series."""

    forward: Any
    backward: Any
    larger: Any
    in_service: Any = None


def add(level: Level) -> None:
    _flows(level)
    _balance(level)


def _limits(level: Level) -> dict[str, _Limits]:
    limits = {line.Index: _Limits(line.forward, line.backward, line.capacity) for line in rows(level.lines)}
    if not (lines := level.lines[level.lines.varies]).empty:
        fleet, computed = Fleet(lines), level.system.case.options.ptdf == 2

        def in_service(p: Profiles) -> Array:
            """openTEPES takes a fixed flow for an outage too, and keeps computed factors through one."""
            forward, backward = p.line_limits(fleet)
            return (forward + backward != 0) | computed if p.compat else (forward != 0) | (backward != 0)

        series = (
            level.profile("forward_ttc", lines.index, lambda p: p.line_limits(fleet)[0]),
            level.profile("backward_ttc", lines.index, lambda p: p.line_limits(fleet)[1]),
            level.profile("larger_ttc", lines.index, lambda p: np.abs(p.line_limits(fleet)).max(axis=0)),
            level.profile("in_service", lines.index, in_service),
        )
        limits |= {line: _Limits(*(own[line] for own in series)) for line in lines.index}
        level.profile("out_of_service", lines.index, lambda p: ~np.any(p.line_limits(fleet), axis=0))
    return limits


def _flows(level: Level) -> None:
    m, lines, options = level.model, level.lines, level.system.case.options
    meshed, limits = lines[lines.obeys_voltage_law], _limits(level)
    nodes = dict.fromkeys([*meshed.InitialNode, *meshed.FinalNode])
    # Computed factors give the flows of the voltage law, whose rows are far sparser. No angle limits them.
    most = (meshed.highest_flow / meshed.susceptance.abs()).sum() + 1.0 if options.ptdf else ANGLE_LIMIT
    reach = {node: 0.0 if node == level.parameters.reference_node else most for node in nodes}
    angle = level.variable("angle", nodes, {node: -most for node, most in reach.items()}, reach)
    natural = {
        line.Index: line.susceptance * (angle[line.InitialNode] - angle[line.FinalNode])
        for line in rows(meshed)
    }
    optional = (lines.candidate | lines.switches) & (not options.single_node)
    lossy = (lines.half_loss > 0) & (not options.ptdf)
    steered = lines.index[(optional | lines.varies | ~lines.obeys_voltage_law) & ~lossy]
    bounds = {i: -limits[i].backward for i in steered}, {i: limits[i].forward for i in steered}
    own = dict(
        level.variable("steered_flow", steered, *((None, None) if options.single_node else bounds)).items()
    )
    if options.ptdf:
        ptdf.free_losses(level)
    else:
        own |= _lossy_flows(level)
    # Any other line's flow is its voltage law, so it needs no variable.
    flow = level.expression(
        "flow", {line: own[line] if line in own else natural[line] for line in lines.index}
    )

    needed = _least_big_m(meshed, list(nodes))
    for line in rows(lines):
        name, (forward, backward, larger, when) = line.Index, limits[line.Index]
        if name not in own or (lossy[name] and (line.varies or line.forward != line.backward)):
            level.require("flow_limit", name, (-backward, flow[name], forward))
        if line.varies and options.single_node:
            level.require("outage", name, flow[name] == 0, when=m.out_of_service[name])
        if optional[name]:
            state = m.line_state[name] if line.switches else level.built(name)
            within_state(level, "", name, flow[name], larger, larger, state)
        if optional[name] and name in natural:
            big_m = line.big_m - level.integral * max(line.big_m - needed.get(name, math.inf), 0.0)
            level.require(
                "voltage_law_upper", name, flow[name] - natural[name] <= big_m * (1 - state), when=when
            )
            level.require(
                "voltage_law_lower", name, natural[name] - flow[name] <= big_m * (1 - state), when=when
            )
        elif name in own and name in natural:
            level.require("voltage_law", name, flow[name] == natural[name], when=when)


def _least_big_m(meshed: pd.DataFrame, nodes: list[str]) -> dict[str, float]:
    """The lines that are always there limit the angles, and so the flow that an unbuilt line would carry.

    A line that can be built in part keeps openTEPES's value, since that shapes what a part of it does.
    """
    whole = meshed[meshed.candidate & meshed.binary_investment & ~meshed.switches]
    if whole.empty:
        return {}
    angles: dict[str, list[tuple[float, str]]] = {node: [] for node in nodes}
    for line in rows(meshed[~meshed.candidate & ~meshed.switches & ~meshed.varies]):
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
    m, case = level.model, level.system.case
    own: Injections = [(node, m.output[unit]) for unit, node in level.units.Node.items()]
    own += [(node, -m.charge[unit]) for unit, node in level.chargers.Node.items()]
    carried = branch_injections(level.lines, m.flow, m.half_loss)
    attached = pd.Index(case.nodes).isin([node for node, _ in own + carried])

    def sheddable(p: Profiles) -> Array:
        """Even with IndHardZeroENS, openTEPES sheds the demand of a node with nothing attached."""
        return np.maximum(p.demand, 0.0) * ((not case.options.no_unserved) | (~attached & p.compat))

    # A surplus at a node with nothing attached has nowhere to go, and openTEPES ignores it.
    balance(
        level, "", own + carried, lambda p: np.where(attached, p.demand, p.demand.clip(min=0.0)), sheddable
    )
    if case.options.ptdf and not case.options.single_node:
        ptdf.add(level, own)
