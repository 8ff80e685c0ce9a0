"""The nodes of a network, as the user states them.

A quantity is one of pint's or a bare unit, a text such as "60 EUR/(kg/h)", or a bare number if it has no
unit. A series is an array, or one value for all steps, or a mapping from each weather year to either.
"""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

Quantity = Any
Series = Any


class _Wired:
    """What the latest `Network` of a node has given it."""

    size: Any
    """None if it has none."""
    input_flows: dict[str, Any]
    output_flows: dict[str, Any]
    """By the name of the other node, which is empty for the outside."""
    outputs: list["AnyNode"]
    output_commodities: list[str]


@dataclass(frozen=True, eq=False)
class Storage:
    """It holds its node's output commodity, and its level comes round within each weather year.

    A `Network` gives it the variables `size`, `level`, `charge` and `discharge`.
    """

    costs: Quantity
    max_charging_speed: float
    """The share of its size that it can take in or give out in an hour."""
    storage_loss: float
    """The share of its level that it loses in a step."""
    charging_loss: float
    _: KW_ONLY
    existing: Quantity = None
    max_size: Quantity = None


@dataclass(frozen=True, eq=False)
class NodeFixInput(_Wired):
    name: str
    input_flow: Series
    storage: Storage | None = None


@dataclass(frozen=True, eq=False)
class NodeScalableInput(_Wired):
    """Its inflow is exactly its size times its profile."""

    name: str
    input_profile: Series
    costs: Quantity
    storage: Storage | None = None
    _: KW_ONLY
    existing: Quantity = None
    max_size: Quantity = None


@dataclass(frozen=True, eq=False)
class NodeFixOutput(_Wired):
    name: str
    inputs: Sequence["AnyNode"]
    input_commodities: str | Sequence[str]
    output_flow: Series


@dataclass(frozen=True, eq=False)
class Node(_Wired):
    """With no inputs its inflow is free, and with no consumers its outflow."""

    name: str
    inputs: Sequence["AnyNode"]
    input_commodities: str | Sequence[str]
    costs: Quantity
    convert_factor: Quantity = None
    convert_factors: Mapping[str, tuple[str, Quantity]] | None = None
    """For each output commodity, the input commodity that it is made from, and the factor."""
    size_commodity: str | None = None
    input_proportions: Mapping[str, Quantity] | None = None
    storage: Storage | None = None
    input_flow_costs: Quantity = None
    _: KW_ONLY
    existing: Quantity = None
    max_size: Quantity = None


AnyNode = Node | NodeFixInput | NodeFixOutput | NodeScalableInput
