"""Flow-based coupling: a line's flow is the sum of its factors times the nodes' net positions."""

from problems.opentepes.equations.carriers import Injections, branch_injections, net_injections
from problems.opentepes.equations.level import Level
from problems.opentepes.system import rows

_RELAXATION = 1.0
"""By so many GW, openTEPES lets a line that is unbuilt or open miss the flow of its factors."""


def free_losses(level: Level) -> None:
    """openTEPES drops the loss equations, and keeps the variables. They can absorb a surplus."""
    lines = level.lines[level.lines.half_loss > 0]
    level.variable("half_loss", lines.index, 0, lines.half_loss * lines.capacity)


def add(level: Level, of_units: Injections) -> None:
    if level.system.case.options.ptdf == 1:
        _given_factors(level, of_units)
    elif level.settings.compat:
        _without_dc_flows(level)


def _given_factors(level: Level, of_units: Injections) -> None:
    m, case, lines = level.model, level.system.case, level.lines[level.lines.HasFactors]
    given = set(case.series["VariablePTDF"].columns)
    columns = {
        line: {node: name for node in case.nodes if (name := f"{line}|{node}") in given}
        for line in lines.index
    }
    names = [name for own in columns.values() for name in own.values()]
    factor = level.profile("factor", names, lambda p: p.given("VariablePTDF", names))
    position = level.variable("net_position", case.nodes, None, None)
    supply = net_injections(position, of_units)
    for node in position:
        # With the demand as the bound, this row's dual is part of the node's price.
        left = supply.get(node, 0) + m.unserved[node] - position[node]
        level.require("net_position_sum", node, left == m.demand[node])
    for line in rows(lines):
        name = line.Index
        missed = m.flow[name] - sum(factor[column] * position[node] for node, column in columns[name].items())
        if line.LineType == "AC" and (line.candidate or line.switches):
            slack = _RELAXATION * (1 - (m.line_state[name] if line.switches else level.built(name)))
            level.require("flow_based_upper", name, missed <= slack)
            level.require("flow_based_lower", name, missed >= -slack)
        else:
            level.require("flow_based", name, missed == 0)


def _without_dc_flows(level: Level) -> None:
    """openTEPES's computed factors put each net position on the AC lines alone."""
    m, lines = level.model, level.lines
    steered = {line: m.flow[line] if kind == "DC" else 0 for line, kind in lines.LineType.items()}
    others = branch_injections(lines[(lines.LineType == "DC") | (lines.half_loss > 0)], steered, m.half_loss)
    nodes = level.system.case.nodes.keys() - {level.parameters.reference_node}
    for node, injection in net_injections(nodes, others).items():
        level.require("flow_based", node, injection == 0)
