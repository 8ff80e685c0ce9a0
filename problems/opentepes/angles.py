"""The bound on the voltage angles, which is no limit of the case and can still set its cost."""

from collections.abc import Iterable

import numpy as np

from decomp import Operation
from decomp.tables import first_few
from problems.opentepes.equations.network import ANGLE_LIMIT

_NEAR = 1e-3
"""In radians. An interior point stays just off a bound."""
_WORTH = 1e-7
"""In MEUR a radian. An angle may also rest on its bound at no cost, as behind an unbuilt line."""


def bound_nodes(operation: Operation) -> list[str]:
    """Those at whose angle the bound binds at some level."""
    if not (at_bound := np.abs(np.abs(operation.array("angle")) - ANGLE_LIMIT) <= _NEAR).any():
        return []
    worth = operation.reduced_costs("angle")
    return list(worth.columns[(at_bound & ~(np.abs(worth.to_numpy()) <= _WORTH)).any(axis=0)])


def angle_warnings(nodes: Iterable[str]) -> list[str]:
    if not (distinct := list(dict.fromkeys(nodes))):
        return []
    return [
        f"The voltage angle at {first_few(distinct, 5)} is held at openTEPES's bound of 90 degrees, which "
        "limits the flows and raises the cost. Check SBase and the reactances, or take a central "
        "ReferenceNode."
    ]
