"""From the user's nodes to a graph. Every fault names its node."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np

from decomp import InputError
from decomp.tables import Faults, first_few, quote, suggest
from problems.syfop import units
from problems.syfop.graph import Edge, Graph, Size, Store, Vertex, Yearly
from problems.syfop.nodes import AnyNode, Node, NodeFixInput, NodeFixOutput, NodeScalableInput, Storage
from problems.syfop.times import stamps_of

_NONE, _HOUR = units.ureg.dimensionless, units.ureg.hour


class Checker:
    def __init__(
        self, place: str, flow_units: Mapping[str, Any], currency: str, times: Mapping[str, np.ndarray]
    ) -> None:
        self._place, self._times, self._years, self._faults = place, times, list(times), Faults()
        self._steps = len(times[self._years[0]])
        self._units, self._node, self.notes = {}, "", list[str]()
        for commodity, text in (units.FLOW_UNITS | dict(flow_units)).items():
            try:
                self._units[commodity] = units.unit(text)
                self.notes += units.readings(self._units[commodity])
            except ValueError as error:
                self._faults.add(f"{place}, units.{commodity}", str(error))
        try:
            self._currency = units.currency(str(currency))
        except ValueError as error:
            self._faults.add(f"{place}, total_cost_unit", str(error))

    def graph(self, nodes: Sequence[AnyNode], step_hours: float) -> Graph:
        nodes = self._ordered(nodes)
        inflows = {node.name: self._inflows(node) for node in nodes}
        self._faults.raise_if_any()
        edges = [edge for own in inflows.values() for edge in own if edge.origin]
        self._check_connected(nodes, edges)
        vertices = [Vertex(n.name, inflows[n.name], [e for e in edges if e.origin == n.name]) for n in nodes]
        for node, vertex in zip(nodes, vertices, strict=True):
            self._node = node.name
            try:
                if self._close_ends(node, vertex):
                    self._fill(node, vertex)
            except (TypeError, AttributeError, ValueError):
                self._fault(
                    "has an argument of the wrong kind. Give a Storage, mappings and quantities "
                    "where they belong."
                )
        graph = Graph(vertices, {name: units.symbol(unit) for name, unit in self._units.items()}, step_hours)
        for name, count in Counter(size.name for _, size in graph.sizes).items():
            if count > 1:
                self._faults.add(
                    self._place, f"a node and a storage would both be called {name}. Rename one."
                )
        self._faults.raise_if_any()
        return graph

    def _fault(self, message: str) -> None:
        self._faults.add(f"{self._place}, node {quote(self._node)}", message)

    def _ordered(self, nodes: Sequence[AnyNode]) -> list[AnyNode]:
        inputs = {id(node): getattr(node, "inputs", ()) for node in nodes}
        every = [*nodes, *(other for own in inputs.values() for other in own)]
        if not nodes or not all(isinstance(node, AnyNode) for node in every):
            raise InputError(f"{self._place}: give a list of nodes, each with a list of nodes as its inputs.")
        names = Counter(node.name for node in nodes)
        for node in nodes:
            self._node = node.name
            if not isinstance(node.name, str) or not node.name.strip() or names.pop(node.name, 1) > 1:
                self._fault("needs a name of its own. Rename it.")
            for other in (other for other in inputs[id(node)] if id(other) not in inputs):
                self._fault(f"its input {quote(other.name)} is not in the network. Add it to the nodes.")
        self._faults.raise_if_any()
        by_id = {id(node): node for node in nodes}
        try:
            order = TopologicalSorter({key: map(id, own) for key, own in inputs.items()}).static_order()
            return [by_id[key] for key in order]
        except CycleError:
            raise InputError(
                f"{self._place}: its nodes feed each other in a circle. Remove an input."
            ) from None

    def _inflows(self, node: AnyNode) -> list[Edge]:
        if not isinstance(node, Node | NodeFixOutput):
            return []
        self._node, stated = node.name, node.input_commodities
        origins = [other.name for other in node.inputs] or [""]
        commodities = [stated] * len(origins) if isinstance(stated, str) else list(stated or ())
        if len(commodities) != len(origins):
            self._fault(f"has {len(commodities)} input_commodities. Give one, or one for each input.")
        if len(set(origins)) < len(origins):
            self._fault("lists an input twice. To take two commodities from it, put a node in between.")
        if isinstance(node, NodeFixOutput) and (len(set(commodities)) > 1 or not node.inputs):
            self._fault("has a fixed output. Give it one or more inputs of a single commodity.")
        for other in (other for other in node.inputs if isinstance(other, NodeFixOutput)):
            self._fault(f"its input {quote(other.name)} has a fixed output, and feeds no node. Remove it.")
        for commodity in dict.fromkeys([*commodities, getattr(node, "size_commodity", None)]):
            if commodity is not None and commodity not in self._units:
                hint = suggest(str(commodity), self._units)
                self._fault(f"the commodity {quote(commodity)} has no unit.{hint} Give it one in `units`.")
        return [
            Edge(origin, node.name, commodity)
            for origin, commodity in zip(origins, commodities, strict=False)
        ]

    def _check_connected(self, nodes: Sequence[AnyNode], edges: list[Edge]) -> None:
        parts = {node.name: {node.name} for node in nodes}
        for edge in edges:
            joined = parts[edge.origin] | parts[edge.end]
            parts |= dict.fromkeys(joined, joined)
        largest = max(parts.values(), key=len)
        if apart := [quote(name) for name in parts if name not in largest]:
            self._faults.add(self._place, f"{first_few(apart, 5)}: not connected to the rest. Add an input.")
        self._faults.raise_if_any()

    def _close_ends(self, node: AnyNode, vertex: Vertex) -> bool:
        """Adds the flows from and to outside, and finds the commodity of the size. False after a fault."""
        stated = getattr(node, "size_commodity", None)
        if isinstance(node, NodeFixOutput):
            vertex.outflows = [Edge(node.name, "", vertex.inflows[0].commodity)]
        elif not vertex.outflows and stated:
            vertex.outflows = [Edge(node.name, "", stated)]
        made = list(dict.fromkeys(edge.commodity for edge in vertex.outflows))
        if not made:
            self._fault("feeds no node. Make it an input of one, or name its size_commodity if it is a sink.")
        elif stated and stated not in made:
            self._fault(f"its size_commodity is none of its outputs. Write one of {', '.join(made)}.")
        elif len(made) > 1 and (not isinstance(node, Node) or node.storage):
            self._fault(
                f"gives {' and '.join(made)}. Only a Node with no storage can give several commodities."
            )
        else:
            vertex.inflows = vertex.inflows or [Edge("", node.name, made[0])]
            vertex.size_commodity = stated or (made[0] if len(made) == 1 else "")
            return True
        return False

    def _fill(self, node: AnyNode, vertex: Vertex) -> None:
        commodity = vertex.size_commodity
        vertex.recipes = (
            self._recipes(node, vertex) if isinstance(node, Node) else {commodity: (commodity, 1.0)}
        )
        if isinstance(node, NodeFixOutput):
            vertex.demand = self._series("output_flow", node.output_flow, self._units[commodity])
            return
        if node.storage is not None:
            vertex.store = self._store(node.storage, commodity)
        if isinstance(node, NodeFixInput):
            vertex.supply = self._series("input_flow", node.input_flow, self._units[commodity])
        elif isinstance(node, NodeScalableInput):
            vertex.profile = self._series("input_profile", node.input_profile, _NONE, 1.0)
            vertex.size = self._size(node, "", self._units[commodity])
        else:
            self._fill_converter(node, vertex)

    def _fill_converter(self, node: Node, vertex: Vertex) -> None:
        limited = node.existing is not None or node.max_size is not None
        if vertex.size_commodity:
            size = self._size(node, "", self._units[vertex.size_commodity])
            vertex.size = size if size.cost or limited else None
        elif limited or node.costs not in (0, None):
            self._fault("gives several commodities. Name the one that its size limits, as size_commodity.")
        taken = list(dict.fromkeys(edge.commodity for edge in vertex.inflows))
        if node.input_proportions is not None and set(node.input_proportions) != set(taken):
            self._fault(f"input_proportions must list its input commodities: {', '.join(taken)}.")
        elif node.input_proportions is not None:
            before = len(self._faults)
            for name, share in node.input_proportions.items():
                vertex.proportions[name] = self._number(f"input_proportions.{name}", share, self._units[name])
            if len(self._faults) == before and not all(vertex.proportions.values()):
                self._fault("input_proportions has a zero. Remove that input instead.")
        if node.input_flow_costs is not None and len(vertex.inflows) > 1:
            self._fault("has input_flow_costs and several inputs. Put the costs on a node with one input.")
        elif node.input_flow_costs is not None:
            price = self._currency / (self._units[taken[0]] * _HOUR)
            vertex.flow_cost = self._number("input_flow_costs", node.input_flow_costs, price, -math.inf)

    def _recipes(self, node: Node, vertex: Vertex) -> dict[str, tuple[str, float]]:
        taken, made = (
            list(dict.fromkeys(e.commodity for e in own)) for own in (vertex.inflows, vertex.outflows)
        )
        stated, key = node.convert_factors, "convert_factors.{}"
        if stated is None and len(taken) + len(made) > 2:
            self._fault("has several input or output commodities. Give it convert_factors.")
            return {}
        if stated is None:
            factor = 1.0 if node.convert_factor is None else node.convert_factor
            stated, key = {made[0]: (taken[0], factor)}, "convert_factor"
        elif node.convert_factor not in (None, 1):
            self._fault("has both convert_factor and convert_factors. Keep one.")
        recipes = {}
        if unused := [str(output) for output in stated if output not in made]:
            self.notes.append(
                f"{node.name} makes {', '.join(unused)}, which no node takes. It plays no part."
            )
        for output in made:
            recipe = stated.get(output)
            if not isinstance(recipe, tuple | list) or len(recipe) != 2 or recipe[0] not in taken:
                self._fault(
                    f"convert_factors must make {output} from one of {', '.join(taken)}, by a factor."
                )
            else:
                ratio = self._units[output] / self._units[recipe[0]]
                recipes[output] = recipe[0], self._number(key.format(output), recipe[1], ratio)
        return recipes

    def _size(self, owner: Node | NodeScalableInput | Storage, kind: str, unit: Any) -> Size:
        key = f"{kind}." if kind else ""
        cost = self._number(f"{key}costs", 0 if owner.costs is None else owner.costs, self._currency / unit)
        existing = 0.0 if owner.existing is None else self._number(f"{key}existing", owner.existing, unit)
        most = existing if owner.existing is not None and not cost else math.inf
        if owner.max_size is not None:
            most = self._number(f"{key}max_size", owner.max_size, unit, existing * (1 - 1e-12))
        name = "_".join(filter(None, ("size", kind, self._node)))
        return Size(name, units.symbol(unit), cost, existing, max(most - existing, 0.0))

    def _store(self, storage: Storage, commodity: str) -> Store:
        shares = [
            self._number(f"storage.{key}", getattr(storage, key), _NONE)
            for key in ("max_charging_speed", "storage_loss", "charging_loss")
        ]
        if not 0 < shares[0] <= 1:
            self._fault("storage.max_charging_speed is a share an hour. Make it above 0 and at most 1.")
        if max(shares[1:]) >= 1:
            self._fault("the storage's losses are shares, not percentages. Make them less than 1.")
        return Store(self._size(storage, "storage", self._units[commodity] * _HOUR), *shares)

    def _number(self, key: str, value: Any, unit: Any, least: float = 0.0) -> float:
        try:
            number = units.magnitude(value, unit, self.notes)
            if number.ndim:
                raise ValueError("is a series. Give one value.")
            if number < least:
                raise ValueError(
                    f"is too small. Make it at least {least:g} {units.symbol(unit)}".strip() + "."
                )
            return float(number)
        except ValueError as error:
            self._fault(f"{key} {error}")
            return max(least, 0.0)

    def _series(self, key: str, value: Any, unit: Any, most: float = math.inf) -> Yearly:
        by_year, found = value if isinstance(value, Mapping) else dict.fromkeys(self._years, value), {}
        try:
            if set(map(str, by_year)) != set(self._years):
                raise ValueError(f"must have each weather year: {first_few(list(self._years), 5)}.")
            for year, series in by_year.items():
                values = units.magnitude(series, unit, self.notes)
                own, wanted = stamps_of(series), self._times[str(year)]
                if own is not None and not np.array_equal(own, wanted):
                    raise ValueError(
                        f"has other time stamps than the network, which starts at {wanted[0]}. Match them."
                    )
                if values.shape not in ((), (self._steps,)):
                    raise ValueError(
                        f"has {values.size} values. Give one for each of the {self._steps} steps."
                    )
                found[str(year)] = values = np.broadcast_to(values, self._steps)
                for step in np.flatnonzero((values < 0) | (values > most))[:1]:
                    limit = "0 or more" if most == math.inf else f"from 0 to {most:g}"
                    raise ValueError(f"is {values[step]:g} at step {step + 1}. Keep it {limit}.")
        except ValueError as error:
            self._fault(f"{key} {error}")
        return found
