"""What the report shows of a network: its flow graph, and each node where flows meet."""

from decomp import Chart, Layer, Link, View
from problems.syfop.graph import Graph

_HUBS = 6


def view_of(graph: Graph) -> View:
    charts = []
    for vertex in graph.vertices:
        commodities = {edge.commodity for edge in (*vertex.inflows, *vertex.outflows)}
        if len(commodities) == 1 and (vertex.store or len(vertex.inflows) + len(vertex.outflows) > 2):
            layers = [
                Layer("flows", {edge.name: edge.origin or "inflow" for edge in vertex.inflows}),
                Layer("storage", {vertex.name: "storage"}),
                Layer("flows", {edge.name: edge.end or "outflow" for edge in vertex.outflows}, -1.0),
            ]
            charts.append(Chart(f"Flows at {vertex.name}", graph.units[commodities.pop()], "stack", layers))
    stores = {vertex.name: vertex.store.size.unit for vertex in graph.vertices if vertex.store}
    for unit in dict.fromkeys(stores.values()):
        alike = {name: name for name in stores if stores[name] == unit}
        charts.insert(
            min(len(charts), _HUBS), Chart("Storage levels", unit, "lines", [Layer("storage_levels", alike)])
        )
    return View(
        nodes={
            v.name: [size.name for owner, size in graph.sizes if owner is v and size.most]
            for v in graph.vertices
        },
        links=[Link(edge.origin, edge.end) for edge in graph.edges if edge.origin and edge.end],
        directed=True,
        step_hours=graph.step_hours,
        charts=charts[: _HUBS + len(set(stores.values()))],
    )
