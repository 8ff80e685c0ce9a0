"""Nodes and areas, from their dictionaries or inferred from the tables that use them."""

from dataclasses import dataclass

from decomp.tables import fold, suggest
from problems.opentepes import schema
from problems.opentepes.source import CaseTables, check_known


@dataclass(frozen=True)
class Geography:
    nodes: dict[str, str | None]
    areas: list[str]
    node_home: str
    """Where nodes are declared, for messages."""
    area_home: str


def read_geography(source: CaseTables) -> Geography:
    nodes = source.listed("Node")
    if nodes is None:
        nodes, node_home = _infer_nodes(source)
    else:
        node_home = source.dictionaries["Node"].name
    if "NodeToZone" in source.dictionaries and "ZoneToArea" in source.dictionaries:
        area_of = _map_areas(source, nodes, node_home)
        mapped = source.dictionaries["ZoneToArea"].text("Area")
        areas = list(dict.fromkeys([*(source.listed("Area") or []), *mapped]))
        source.note("Nodes in no area share no reserve or limit", (n for n in nodes if area_of[n] is None))
        return Geography(area_of, areas, node_home, source.dictionaries["ZoneToArea"].name)
    areas = _named_areas(source) or ["Area1"]
    if len(areas) > 1:
        for name in ("NodeToZone", "ZoneToArea"):
            if name not in source.dictionaries:
                source.missing("Dict", name, f"the case has several areas ({', '.join(areas[:5])})")
    return Geography(dict.fromkeys(nodes, areas[0]), areas, node_home, "the areas of the case")


def _infer_nodes(source: CaseTables) -> tuple[list[str], str]:
    network, demand = source.tables["Network"], source.series["Demand"]
    ends = zip(network.text("InitialNode"), network.text("FinalNode"), strict=True)
    connected = dict.fromkeys(node for line in ends for node in line if node)
    alike = set(map(fold, connected))
    alone = [name for name in demand.names if fold(name) not in alike]
    piped = (
        node
        for name in ("NetworkHydrogen", "NetworkHeat")
        for column in ("InitialNode", "FinalNode")
        for node in source.table(name).text(column)
    )
    nodes = list(dict.fromkeys([*connected, *alone, *filter(None, piped)]))
    # With no line and no unit, all its demand would go unserved.
    supplied, headed = set(source.tables["Generation"].text("Node")), set(map(fold, demand.names))
    unheaded = [node for node in connected if fold(node) not in headed]
    for name in [name for name in alone if name in demand.values and name not in supplied][:20]:
        if hint := suggest(name, unheaded, 0.8):
            message = f"no line or unit is at this node.{hint} Rename it, or list it in a Node dictionary."
            demand.keys.fault(None, name, message)
    if len(nodes) > 1:
        source.note("Nodes with demand and no line", (node for node in alone if node in demand.values))
    if not nodes:
        demand.keys.fault(None, None, "the case has no node. Add a column of demand, named after its node.")
    return nodes, f"{network.name} or the header of {demand.keys.name}"


def _map_areas(source: CaseTables, nodes: list[str], node_home: str) -> dict[str, str | None]:
    zones, areas = source.dictionaries["NodeToZone"], source.dictionaries["ZoneToArea"]
    zones.unique(zones.text("Node", required=True), "Node")
    areas.unique(areas.text("Zone", required=True), "Zone")
    check_known(zones, "Node", enumerate(zones.text("Node")), set(nodes), node_home)
    if (listed := source.listed("Area")) is not None:
        check_known(areas, "Area", enumerate(areas.text("Area")), listed, source.dictionaries["Area"].name)
    zone_of = dict(zip(zones.text("Node"), zones.text("Zone"), strict=True))
    area_of = dict(zip(areas.text("Zone"), areas.text("Area", required=True), strict=True))
    return {node: area_of.get(zone_of.get(node, "")) for node in nodes}


def _named_areas(source: CaseTables) -> list[str]:
    """The areas that a dictionary lists or, failing that, that other tables use."""
    names = source.listed("Area") or []
    if not names and "ZoneToArea" in source.dictionaries:
        names = source.dictionaries["ZoneToArea"].text("Area")
    if not names:
        names = [
            area for name in schema.AREA_SERIES if name in source.series for area in source.series[name].names
        ]
        names += [
            area
            for name in schema.LIMIT_COLUMNS
            if name in source.tables
            for area in source.tables[name].text("Area")
        ]
    return list(dict.fromkeys(filter(None, names)))
