"""The weekly problem. Each topic adds its equations, and works out the series that they use."""

from problems.antares.equations import areas, constraints, hydro, kirchhoff, links, storage, thermal
from problems.antares.equations.week import Values, Week
from problems.antares.heuristics.credits import Credits
from problems.antares.system import System
from problems.antares.year import Hours

# isort: split
import pyomo.core as pyo


def build_week(system: System, investing: bool, planned: bool = True) -> Week:
    """With `planned`, the capacity of a link with candidates comes from them, not from the study."""
    week = Week(system.general.span, system.candidates if investing else {})
    flows = links.add(week, system, planned)
    thermal.add(week, system)
    hydro.add(week, system)
    storage.add(week, system)
    constraints.add(week, system, flows)
    kirchhoff.add(week, system, flows)
    areas.add(week, system)
    week.minimise(**{part: pyo.quicksum(terms) for part, terms in week.costs.items() if terms})
    return week


def week_values(hours: Hours, credits: list[Credits]) -> Values:
    """In the uplifted state."""
    values = areas.values(hours, uplifted=True) | hydro.values(hours, credits)
    for topic in (links, thermal, storage, constraints, kirchhoff):
        values |= topic.values(hours)
    return values
