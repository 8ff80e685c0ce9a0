"""A checked network, in plain numbers: flows in each commodity's unit, and costs in the currency."""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

Yearly = dict[str, NDArray[np.float64]]


@dataclass(frozen=True)
class Size:
    name: str
    """That of its investment."""
    unit: str
    cost: float
    existing: float
    most: float
    """Of what may be added. With zero there is no investment."""


@dataclass(frozen=True)
class Store:
    size: Size
    speed: float
    loss: float
    charging_loss: float


@dataclass(frozen=True)
class Edge:
    """With no origin it is a free or a given inflow, and with no end such an outflow."""

    origin: str
    end: str
    commodity: str

    @property
    def name(self) -> str:
        return f"{self.origin} -> {self.end}".strip()


@dataclass
class Vertex:
    name: str
    inflows: list[Edge]
    outflows: list[Edge]
    recipes: dict[str, tuple[str, float]] = field(default_factory=dict)
    """For each output commodity, its input commodity and the factor."""
    proportions: dict[str, float] = field(default_factory=dict)
    size: Size | None = None
    size_commodity: str = ""
    store: Store | None = None
    flow_cost: float = 0.0
    """Of a unit of inflow for an hour."""
    profile: Yearly | None = None
    supply: Yearly | None = None
    demand: Yearly | None = None


@dataclass(frozen=True)
class Graph:
    vertices: list[Vertex]
    """Suppliers come first."""
    units: dict[str, str]
    step_hours: float

    def without_series(self) -> "Graph":
        """Each keeps one empty year, since the model only asks whether a vertex has it."""

        def emptied(series: Yearly | None) -> Yearly | None:
            return series and {"": np.zeros(0)}

        vertices = [
            replace(v, profile=emptied(v.profile), supply=emptied(v.supply), demand=emptied(v.demand))
            for v in self.vertices
        ]
        return replace(self, vertices=vertices)

    @property
    def sizes(self) -> list[tuple[Vertex, Size]]:
        both = [(v, size) for v in self.vertices for size in (v.size, v.store and v.store.size)]
        return [(vertex, size) for vertex, size in both if size]

    @property
    def edges(self) -> list[Edge]:
        return list(dict.fromkeys(edge for v in self.vertices for edge in (*v.inflows, *v.outflows)))
