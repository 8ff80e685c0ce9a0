"""Nodes and areas, from their dictionaries or inferred from the tables that use them."""

from collections import defaultdict
from dataclasses import dataclass

from decomp.tables import fold, quote, suggest
from problems.opentepes import schema
from problems.opentepes.source import CaseTables, check_known

_OTHER_DEMAND = ("DemandHydrogen", "DemandHeat")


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
    _check_line_ends(source, nodes, supplied | set(demand.names))
    if len(nodes) > 1:
        source.note("Nodes with demand and no line", (node for node in alone if node in demand.values))
    if not nodes:
        demand.keys.fault(None, None, "the case has no node. Add a column of demand, named after its node.")
    return nodes, f"{network.name} or the header of {demand.keys.name}"


def _check_line_ends(source: CaseTables, nodes: list[str], used: set[str]) -> None:
    """With no list of nodes, a misspelt end would make a new one."""
    neighbours = defaultdict[str, set[str]](set)
    tables = [source.table(name) for name in ("Network", "NetworkHydrogen", "NetworkHeat")]
    used = used.union(*(source.series[name].names for name in _OTHER_DEMAND if name in source.series))
    spellings = {fold(node): node for node in (*reversed(nodes), *(node for node in nodes if node in used))}
    for table in tables:
        for column, other in (("InitialNode", "FinalNode"), ("FinalNode", "InitialNode")):
            for index, (node, far) in enumerate(zip(table.text(column), table.text(other), strict=True)):
                neighbours[node].add(far)
                if node and node not in used and (meant := spellings.get(fold(node), node)) != node:
                    table.fault(
                        index, column, f"{quote(node)} {_differs(meant)}, or list both in a Node dictionary."
                    )
    for node in [node for node in nodes if node not in used and len(neighbours[node]) == 1][:5]:
        hint = suggest(node, (other for other in nodes if other != node), 0.6)
        source.notes.append(
            f"A line ends at {quote(node)}, which has no demand, unit or other neighbour.{hint}"
        )


def _differs(meant: str) -> str:
    return f"differs from {quote(meant)} only in letter case or spaces. Spell both alike"


def _map_areas(source: CaseTables, nodes: list[str], node_home: str) -> dict[str, str | None]:
    zones, areas = source.dictionaries["NodeToZone"], source.dictionaries["ZoneToArea"]
    zones.unique(zones.text("Node", required=True), "Node")
    areas.unique(areas.text("Zone", required=True), "Zone")
    check_known(zones, "Node", enumerate(zones.text("Node")), set(nodes), node_home)
    if (listed := source.listed("Area")) is not None:
        check_known(areas, "Area", enumerate(areas.text("Area")), listed, source.dictionaries["Area"].name)
    else:
        spellings = {fold(area): area for area in reversed(areas.text("Area"))}
        for index, area in enumerate(areas.text("Area")):
            if (meant := spellings[fold(area)]) != area:
                areas.fault(
                    index, "Area", f"{quote(area)} {_differs(meant)}, or list both in an Area dictionary."
                )
    mapped = dict.fromkeys(areas.text("Zone"))
    for zone in [zone for zone in dict.fromkeys(zones.text("Zone")) if zone and zone not in mapped][:5]:
        source.notes.append(
            f"{zones.name} names the zone {quote(zone)}, which {areas.name} lacks.{suggest(zone, mapped)}"
        )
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
