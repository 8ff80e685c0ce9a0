"""`network.model`: the variables and the solution under the names that syfop gives them."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from numbers import Real
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

from decomp import InputError, Result
from decomp.tables import quote, suggest
from problems.syfop.additions import Additions
from problems.syfop.graph import Edge, Graph, Size
from problems.syfop.linear import Constraint, Linear, Term
from problems.syfop.nodes import AnyNode
from problems.syfop.util import xarray

STORAGE = ("level", "charge", "discharge")


class Variables(dict[str, Linear]):
    def __missing__(self, name: str) -> Linear:
        raise KeyError(f"There is no variable {quote(name)}.{suggest(str(name), self)}")

    def __getattr__(self, name: str) -> Linear:
        try:
            return self[name]
        except KeyError as error:
            raise AttributeError(*error.args) from None


class Model:
    def __init__(self, graph: Graph, times: Mapping[str, Any], coordinates: Any) -> None:
        """`times` has the stamps of each weather year, and `coordinates` labels the solution."""
        self._graph, self._times, self._coordinates = graph, times, coordinates
        self.additions, self.objective = Additions(), SimpleNamespace(value=None)
        self.result: Result | None = None
        named = list(self._named())
        self.variables = Variables(named)
        self._shared = [name for name, count in Counter(name for name, _ in named).items() if count > 1]

    def add_variables(
        self,
        lower: float = -math.inf,
        upper: float = math.inf,
        coords: Any = None,
        name: str | None = None,
        *,
        binary: bool = False,
        integer: bool = False,
    ) -> Linear:
        """One value for all weather years, or with the time stamps as `coords`, a value a step."""
        name = name or f"var{len(self.additions.investments) + len(self.additions.own)}"
        if name in self.variables:
            raise InputError(f"There is already a variable {quote(name)}. Give this one another name.")
        if not (isinstance(lower, Real) and isinstance(upper, Real) and lower <= upper):
            raise InputError(
                f"{name}: give plain numbers as bounds, the lower first. A series needs a constraint."
            )
        bounds = (max(float(lower), 0.0), min(float(upper), 1.0)) if binary else (float(lower), float(upper))
        if coords is None:
            self.additions.investments[name] = bounds, binary or integer
        else:
            axes = coords.values() if isinstance(coords, Mapping) else coords
            if [np.size(axis) for axis in axes] != [len(self._coordinates)] or binary or integer:
                raise InputError(
                    f"{name}: a variable with coords is continuous and has a value a step. "
                    "Give coords=[network.time_coords], or leave them out."
                )
            self.additions.own[name] = bounds
        self.variables[name] = self._variable("investment" if coords is None else "own", name)
        return self.variables[name]

    def add_constraints(
        self, lhs: Any, sign: str | None = None, rhs: Any = None, name: str | None = None
    ) -> Constraint:
        """One that holds a flow, a level or a sum over time holds in each weather year."""
        name = name or f"con{len(self.additions.constraints)}"
        if isinstance(lhs, Linear) and sign in ("<=", ">=", "==", "="):
            lhs, sign, rhs = Constraint(lhs - rhs, sign.ljust(2, "=")), None, None
        place = f"The constraint {quote(name)}"
        if not isinstance(lhs, Constraint) or sign is not None or rhs is not None:
            raise InputError(f"{place} compares no variable. Write one such as `wind.size >= 15`.")
        if name in self.additions.constraints:
            raise InputError(f"{place} is there already. Give this one another name.")
        body, steps = lhs.body, len(self._coordinates)
        known = {term for variable in self.variables.values() for term in variable.terms}
        if any(term._replace(summed=False) not in known for term in body.terms) or body.steps != steps:
            raise InputError(f"{place} holds a variable of another network. Use this one's model.variables.")
        if any(np.shape(number) not in ((), (steps,)) for number in (body.constant, *body.terms.values())):
            raise InputError(
                f"{place} has a series of another length. Give a value for each of {steps} steps."
            )
        if not all(any(np.array_equal(own, year) for year in self._stamps()) for own in body.times):
            raise InputError(f"{place} has a series with other time stamps than the network. Match them.")
        self.additions.constraints[name] = lhs
        return lhs

    @property
    def solution(self) -> Any:
        """An xarray.Dataset. With several weather years, they are a dimension of each series."""
        if self.result is None:
            raise AttributeError("There is no solution yet. Call optimize() on the network.")
        if self._shared:
            raise InputError(f"Two variables would be called {self._shared[0]}. Rename one of their nodes.")
        years, table = list(self._times), self.result.tables.get("variables", pd.DataFrame())
        if len(table) and "WeatherYear" not in table:
            table = table.reset_index()
        found: dict[str, Any] = {}
        for name, variable in self.variables.items():
            if not variable.by_step:
                found[name] = variable.constant + sum(self.result.plan[term.name] for term in variable.terms)
            elif len(table):
                ((term, _),) = variable.terms.items()
                rows = [table.loc[table["WeatherYear"] == year, column(term)].to_numpy() for year in years]
                found[name] = (("weather_year", "time"), np.array(rows)) if years[1:] else ("time", rows[0])
        coordinates = {"time": self._coordinates} | ({"weather_year": years} if years[1:] else {})
        return xarray().Dataset(found, coordinates)

    def bind(self, nodes: Sequence[AnyNode]) -> None:
        """Give each node its variables, as attributes."""
        vertices, by_name = {v.name: v for v in self._graph.vertices}, {node.name: node for node in nodes}
        users = Counter(id(getattr(node, "storage", None)) for node in nodes)
        for node in nodes:
            vertex = vertices[node.name]
            # The nodes are frozen, since a change to one would not reach the network.
            vars(node).update(
                size=self._size(vertex.size) if vertex.size else None,
                outputs=[by_name[edge.end] for edge in vertex.outflows if edge.end],
                output_commodities=[edge.commodity for edge in vertex.outflows],
                input_flows={edge.origin: self._variable("flow", edge.name) for edge in vertex.inflows},
                output_flows={edge.end: self._variable("flow", edge.name) for edge in vertex.outflows},
            )
            if vertex.store and (storage := getattr(node, "storage", None)):
                own = {kind: self._variable(kind, node.name) for kind in STORAGE}
                own["size"] = self._size(vertex.store.size)
                # One that several nodes share stands for no variable of any.
                vars(storage).update(own if users[id(storage)] == 1 else dict.fromkeys(own))

    def _stamps(self) -> Iterator[np.ndarray]:
        return (year.stamps() for year in self._times.values())

    def _named(self) -> Iterator[tuple[str, Linear]]:
        yield from ((size.name, self._size(size)) for _, size in self._graph.sizes)
        yield from ((_flow_name(edge), self._variable("flow", edge.name)) for edge in self._graph.edges)
        for vertex in self._graph.vertices:
            for kind in STORAGE if vertex.store else ():
                yield f"storage_{kind}_{vertex.name}", self._variable(kind, vertex.name)

    def _variable(self, kind: str, name: str) -> Linear:
        return Linear({Term(kind, name): 1.0}, steps=len(self._coordinates))

    def _size(self, size: Size) -> Linear:
        added = (
            self._variable("investment", size.name) if size.most else Linear({}, steps=len(self._coordinates))
        )
        return added + size.existing


def column(term: Term) -> str:
    """In the table `variables`."""
    return f"{term.kind}: {term.name}"


def _flow_name(edge: Edge) -> str:
    if edge.origin and edge.end:
        return f"flow_{edge.origin}_{edge.end}"
    return f"output_flow_{edge.origin}" if edge.origin else f"input_flow_{edge.end}"
