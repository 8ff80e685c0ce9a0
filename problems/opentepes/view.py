"""What the report shows of a case."""

from collections import defaultdict
from collections.abc import Iterator

from decomp import Chart, Layer, Link, View
from problems.opentepes import schema
from problems.opentepes.equations.investment import decisions
from problems.opentepes.system import System, rows


def view_of(system: System) -> View:
    units, names = system.units, defaultdict[tuple[bool, str], list[str]](list)
    for decision in (own for own in decisions(system) if own.kind in ("generator", "storage", "line")):
        on_line = decision.kind == "line"
        names[on_line, decision.asset if on_line else units.Node[decision.asset]].append(decision.name)
    kinds = {unit: technology or unit for unit, technology in units.Technology.items()}
    supply = [Layer("dispatch", kinds), Layer("unserved", "unserved"), Layer("charge", "charging", -1.0)]
    return View(
        nodes={node: names[False, node] for node in system.case.nodes},
        links=[
            Link(line.InitialNode, line.FinalNode, names[True, line.Index], not line.candidate)
            for line in rows(system.lines)
        ],
        keys=4,
        step_hours=system.hours,
        charts=[
            Chart("Dispatch", "MW", "stack", supply),
            Chart("Storage levels", "GWh", "lines", [Layer("storage_levels")]),
            Chart("Price duration", "EUR/MWh", "duration", [Layer("prices")]),
            *_sector_charts(system),
        ],
    )


def _sector_charts(system: System) -> Iterator[Chart]:
    if schema.HYDROGEN in system.case.features:
        supply = [
            Layer("hydrogen_production"),
            Layer("hydrogen_unserved", "unserved"),
            Layer("hydrogen_use", "burnt", -1.0),
        ]
        yield Chart("Hydrogen", "t/h", "stack", supply)
        yield Chart("Hydrogen price duration", "EUR/kg", "duration", [Layer("hydrogen_prices")])
    if schema.HEAT in system.case.features:
        yield Chart("Heat", "MW", "stack", [Layer("heat_dispatch"), Layer("heat_unserved", "unserved")])
        yield Chart("Heat price duration", "EUR/MWh", "duration", [Layer("heat_prices")])
    if len(system.reservoirs):
        yield Chart("Reservoir volumes", "hm3", "lines", [Layer("reservoir_volumes")])
