"""The grid model of section 7: Kirchhoff's second law, and security against outages."""

from collections.abc import Mapping

import numpy as np

from problems.antares.equations.links import WAYS, Flow
from problems.antares.equations.week import Values, Week
from problems.antares.grid import Cycle, Grid
from problems.antares.study import Array, Link
from problems.antares.system import System
from problems.antares.year import Hours


def add(week: Week, system: System, flows: Mapping[Link, Flow]) -> None:
    grid, loop_flow = system.grid, week.model.loop_flow
    impedance = week.series("impedance", [link.name for link in grid.links])
    shifters = [link.name for link in grid.links if link.shifter is not None]
    shift = week.variable(
        "phase_shift", shifters, week.series("least_shift", shifters), week.series("most_shift", shifters)
    )
    for cycle in grid.cycles:
        drops = (
            way
            * impedance[link.name]
            * (flows[link].total - (0 if link.loop_flow is None else loop_flow[link.name]))
            - (way * shift[link.name] if link.name in shift else 0)
            for link, way in cycle.items()
        )
        week.require("kirchhoff", next(iter(cycle)).name, (sum(drops) / _size(cycle), 0.0))

    factors = week.series("outage_factor", range(len(_shares(grid))))
    numbers = iter(factors.values())
    for (outage, link), shares in grid.factors.items():
        after = flows[link].total + sum(next(numbers) * flows[tripped].total for tripped in shares)
        lost = " and ".join(tripped.name for tripped in grid.outages[outage])
        for way, sign, capacity in zip(WAYS, (1, -1), flows[link].capacities or (), strict=False):
            if shares or system.settings.emergency_rating < 1:
                excess = sign * after - system.settings.emergency_rating * capacity
                week.require(f"{way}_security", f"{link.name} without {lost}", (None, excess, 0.0))


def values(hours: Hours) -> Values:
    grid, rows = hours.system.grid, hours.hours
    shifters = [link.shifter[rows] for link in grid.links if link.shifter is not None]
    return {
        "impedance": hours.table(link.impedance[rows] for link in grid.links if link.impedance is not None),
        "least_shift": hours.table(shifter[:, 0] for shifter in shifters),
        "most_shift": hours.table(shifter[:, 1] for shifter in shifters),
        "outage_factor": hours.table(share[grid.states[rows]] for share in _shares(grid)),
    }


def _shares(grid: Grid) -> list[Array]:
    return [share for shares in grid.factors.values() for share in shares.values()]


def _size(cycle: Cycle) -> float:
    """Impedances come in any unit, and the solver wants rows in MW."""
    return max(float(np.max(link.impedance)) for link in cycle if link.impedance is not None)
