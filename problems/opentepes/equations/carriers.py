"""What the networks of electricity, hydrogen and heat share. A carrier's names start with its prefix."""

from collections.abc import Container, Mapping
from typing import Any

import pandas as pd

from problems.opentepes.equations.level import Formula, Level
from problems.opentepes.system import rows

Injections = list[tuple[str, Any]]
"""Each node with something that flows into it."""


def branch_injections(
    branches: pd.DataFrame, flow: Any, half_loss: Mapping[str, Any] | None = None
) -> Injections:
    injections: Injections = []
    for name, start, end in branches[["InitialNode", "FinalNode"]].itertuples():
        loss = half_loss[name] if half_loss is not None and name in half_loss else 0
        injections += [(start, -flow[name] - loss), (end, flow[name] - loss)]
    return injections


def within_state(
    level: Level, prefix: str, name: str, flow: Any, forward: Any, backward: Any, state: Any
) -> None:
    """A branch carries the share of its limits that is built, or closed."""
    level.require(f"{prefix}forward_limit", name, flow <= forward * state)
    level.require(f"{prefix}backward_limit", name, flow >= -backward * state)


def pipe_injections(level: Level, carrier: str) -> Injections:
    """openTEPES lets a candidate pipe carry its full flow unbuilt."""
    pipes = level.system.standing(level.system.pipes[carrier], level.period)
    flow = level.variable(f"{carrier}_flow", pipes.index, -pipes.backward, pipes.forward)
    for pipe in rows(pipes[pipes.candidate & (not level.settings.compat)]):
        built = level.built(pipe.Index, carrier)
        within_state(level, f"{carrier}_", pipe.Index, flow[pipe.Index], pipe.forward, pipe.backward, built)
    return branch_injections(pipes, flow)


def net_injections(nodes: Container[str], injections: Injections) -> dict[str, Any]:
    """The sum at each of these nodes that has any."""
    terms: dict[str, list[Any]] = {}
    for node, term in injections:
        if node in nodes:
            terms.setdefault(node, []).append(term)
    return {node: sum(own) for node, own in terms.items()}


def balance(
    level: Level,
    prefix: str,
    injections: Injections,
    demand: Formula,
    sheddable: Formula,
    shed: Formula | None = None,
) -> Any:
    """Each node's balance. Returns the unserved demand, which lies between `shed` and `sheddable`."""
    nodes = level.system.case.nodes
    wanted, supply = level.profile(f"{prefix}demand", nodes, demand), net_injections(nodes, injections)
    least = level.profile(f"{prefix}shed_demand", nodes, shed) if shed else 0
    unserved = level.variable(
        f"{prefix}unserved", nodes, least, level.profile(f"{prefix}sheddable_demand", nodes, sheddable)
    )
    for node in nodes:
        level.require(f"{prefix}balance", node, supply.get(node, 0) + unserved[node] == wanted[node])
    return unserved
