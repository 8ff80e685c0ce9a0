"""The model of one step, and of the sizes."""

import math
from collections.abc import Iterable
from typing import Any

import pyomo.core as pyo

from decomp import FirstStage, Structure
from problems.syfop.additions import Additions
from problems.syfop.graph import Edge, Graph, Size, Vertex
from problems.syfop.linear import Term


def first_stage(graph: Graph, additions: Additions, priced: bool = True) -> FirstStage:
    sizes = {size.name: size for _, size in graph.sizes if size.most}
    model = pyo.ConcreteModel()
    model.added = pyo.Var(
        list(sizes), bounds=lambda _, name: (0, sizes[name].most if sizes[name].most < math.inf else None)
    )
    model.cost = pyo.Objective(
        expr=sum(priced * size.cost * model.added[name] for name, size in sizes.items())
    )
    investments = {name: model.added[name] for name in sizes}
    additions.to_first_stage(model, investments)
    return FirstStage(model, investments)


def passes_through(vertex: Vertex, commodity: str) -> bool:
    """Whether one flow takes all that the node makes of a commodity, and so needs no variable or balance."""
    return not vertex.store and sum(edge.commodity == commodity for edge in vertex.outflows) == 1


class Step(Structure):
    """With `free_disposal`, each node may throw its output away, and the objective is that surplus."""

    def __init__(self, graph: Graph, additions: Additions, free_disposal: bool = False) -> None:
        super().__init__()
        vertices, self._hours = graph.vertices, graph.step_hours
        self._given = self.series("given", [vertex.name for vertex in vertices if given(vertex)])
        flows = self._known_flows(vertices)
        made = [(vertex, commodity) for vertex in vertices for commodity in vertex.recipes]
        hubs = {(v.name, c) for v, c in made if not passes_through(v, c) or _out(v, c)[0] in flows}
        balanced = {(v.name, c) for v, c in made if free_disposal or (v.name, c) in hubs}
        solved = {edge for v, c in made if (v.name, c) not in balanced for edge in _out(v, c)}
        free = [edge for edge in graph.edges if edge not in flows and edge not in solved]
        carried = self.variable("carried", range(len(free)), 0, None)
        flows |= {edge: carried[number] for number, edge in enumerate(free)}
        surplus = self.variable("surplus", [(v.name, c) for v, c in made if free_disposal], 0, None)
        stores = [vertex.name for vertex in vertices if vertex.store]
        for name in ("level", "charge", "discharge"):
            self.variable(name, stores, 0, None)

        def total(edges: Iterable[Edge], commodity: str) -> Any:
            return sum(flows[edge] for edge in edges if edge.commodity == commodity)

        for vertex in vertices:
            stored = self._store(vertex) if vertex.store else 0.0
            for commodity, (source, factor) in vertex.recipes.items():
                key, output = (vertex.name, commodity), factor * total(vertex.inflows, source)
                if key not in balanced:
                    flows[_out(vertex, commodity)[0]] = output
                elif not vertex.demand or len(vertex.inflows) > 1:
                    used = (
                        total(vertex.outflows, commodity) + stored + (surplus[key] if free_disposal else 0.0)
                    )
                    self._hold("flow_balance", key, output - used, 0.0)
            shares = [(name, total(vertex.inflows, name) / part) for name, part in vertex.proportions.items()]
            for name, share in shares[1:]:
                self._hold("input_proportion", (vertex.name, name), share - shares[0][1], 0.0)
            if vertex.size and not vertex.profile:
                # As in syfop, the charge counts as it is, and not for an hour.
                charge = self.model.charge[vertex.name] if vertex.store else 0.0
                used = total(vertex.outflows, vertex.size_commodity) + charge
                self._hold("size_limit", vertex.name, used - self._size(vertex.size), None)
        self.expression("flow", {edge.name: flows[edge] for edge in graph.edges})
        additions.to_step(self, self._variable_of)
        if free_disposal:
            # The surplus is to show where flows meet, and not at a source further up.
            self.minimise(surplus=sum((1.0 if key in hubs else 1e3) * surplus[key] for key in surplus))
        else:
            bought = (self._hours * v.flow_cost * flows[v.inflows[0]] for v in vertices if v.flow_cost)
            self.minimise(input_flows=sum(bought))

    def _variable_of(self, term: Term) -> Any:
        return (
            self.investment(term.name)
            if term.kind == "investment"
            else self.model.component(term.kind)[term.name]
        )

    def _known_flows(self, vertices: list[Vertex]) -> dict[Edge, Any]:
        flows = {}
        for vertex in filter(given, vertices):
            series = self._given[vertex.name]
            if vertex.demand:
                flows[vertex.outflows[0]] = series
                flows |= {vertex.inflows[0]: series} if len(vertex.inflows) == 1 else {}
            else:
                flows[vertex.inflows[0]] = series * self._size(vertex.size) if vertex.size else series
        return flows

    def _store(self, vertex: Vertex) -> Any:
        """Returns the flow into it."""
        store, name, m = vertex.store, vertex.name, self.model
        assert store is not None
        level, charge, discharge, size = (
            m.level[name],
            m.charge[name],
            m.discharge[name],
            self._size(store.size),
        )
        self._hold("max_charging_speed", name, charge - self._hours * store.speed * size, None)
        self._hold("max_discharging_speed", name, discharge - self._hours * store.speed * size, None)
        self._hold("storage_max_level", name, level - size, None)
        kept = (1 - store.loss) * self.shifted(level, -1, cyclic=True)
        change = (1 - store.charging_loss) * charge - discharge
        self.require("storage_level_balance", name, (level - kept - change, 0.0), long_term=True)
        return (charge - discharge) / self._hours

    def _size(self, size: Size) -> Any:
        return size.existing + self.investment(size.name) if size.most else size.existing

    def _hold(self, name: str, key: Any, body: Any, lower: float | None) -> None:
        # Pyomo refuses a row that has come down to a number, unless it is wrapped.
        wrapped = pyo.Expression(expr=body)
        wrapped.construct()
        self.require(name, key, (lower, wrapped, 0.0))


def given(vertex: Vertex) -> Any:
    return vertex.profile or vertex.supply or vertex.demand


def _out(vertex: Vertex, commodity: str) -> list[Edge]:
    return [edge for edge in vertex.outflows if edge.commodity == commodity]
