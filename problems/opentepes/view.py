"""What the report shows of a case."""

from collections import defaultdict

from decomp import Chart, Layer, Link, View
from problems.opentepes.equations.investment import decisions
from problems.opentepes.system import System, rows


def view_of(system: System) -> View:
    units, names = system.units, defaultdict[tuple[bool, str], list[str]](list)
    for decision in (decision for decision in decisions(system) if decision.kind != "retirement"):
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
        ],
    )
