"""Thermal clusters and their counts of units: equations (16) to (23)."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from problems.antares.equations.week import Values, Week
from problems.antares.study import Array, Cluster
from problems.antares.system import System, unit_power
from problems.antares.year import Hours


def add(week: Week, system: System) -> None:
    names, m = [cluster.name for cluster in system.clusters], week.model
    output = week.sized("output", system.clusters)
    bid, noise = week.series("bid", names), week.series("bid_noise", names)
    spills = {area.name: "thermal" in area.spills for area in system.areas}
    margins: dict[str, Any] = {plant.name: 0.0 for plant in system.hydro_plants}
    for cluster in system.clusters:
        c, growth = cluster.name, week.growth(cluster)
        week.supply[cluster.area].append(output[c])
        kept = 0.0 if spills[cluster.area] else m.least_output[c] * growth
        week.spillable[cluster.area].append(output[c] - kept)
        week.costs["thermal"].append(bid[c] * output[c])
        week.costs["noise"].append(noise[c] * output[c])
        if cluster.area in margins:
            margins[cluster.area] += m.most_output[c] * growth - output[c]
    week.expression("margin", margins)
    week.expression("growth", {cluster.name: week.growth(cluster) for cluster in system.clusters})

    times = {cluster: system.times(cluster) for cluster in system.committed}
    running, started = count_units(week, times, integer=system.rules.commitment == "milp")
    for cluster in system.committed:
        c, size = cluster.name, unit_power(cluster)
        week.require("unit_maximum", c, output[c] <= size * running[c])
        if least := min(system.least_power(cluster), size):
            week.require("minimum_stable_power", c, output[c] >= least * running[c])
        week.costs["commitment"].append(cluster.startup_cost * started[c] + cluster.fixed_cost * running[c])


def count_units(
    week: Week, times: Mapping[Cluster, tuple[int, int]], integer: bool = False
) -> tuple[Any, Any]:
    """The running and the starting units of clusters with their least hours up and down."""
    names = [cluster.name for cluster in times]
    running, failed = (
        week.sized("running", times, integer=integer),
        week.sized("failed", times, floored=False),
    )
    started, stopped = week.variable("started", names, 0, None), week.variable("stopped", names, 0, None)
    rested = week.series("rested", names)
    for cluster, (up, down) in times.items():
        c = cluster.name

        def latest(variable: Any, hours: int) -> Any:
            return sum(week.around(variable, -back) for back in range(min(hours, week.span)))

        change = running[c] - week.around(running[c], -1)
        week.require("unit_balance", c, change == started[c] - stopped[c])
        week.require("failures_are_stops", c, failed[c] <= stopped[c], when=week.model.most_failed[c])
        # With one hour, both follow from the rows above at any optimum.
        if up > 1 or cluster.startup_cost < 0:
            week.require("minimum_up_time", c, running[c] >= latest(started[c], up) - latest(failed[c], up))
        if down > 1 or cluster.startup_cost < 0:
            resting = running[c] + latest(stopped[c], down)
            week.require("minimum_down_time", c, (None, resting - rested[c] * week.growth(cluster), 0.0))
    return running, started


def values(hours: Hours) -> Values:
    system, rows = hours.system, hours.hours
    clusters, scales = system.clusters, np.array([hours.scale(cluster) for cluster in system.clusters])
    most = hours.table(map(hours.availability, clusters))
    least = np.minimum(most, hours.table(c.modulation[rows, 3] * c.units * c.size for c in clusters))
    found = {
        "most_output": most * scales,
        "least_output": least * scales,
        "bid": hours.table(hours.hourly(c.bid) * c.modulation[rows, 1] for c in clusters),
        "bid_noise": system.draws.noise.thermal[None, hours.year, [system.places[c] for c in clusters]],
    }
    if system.committed:
        places, sizes = (
            committed_places(system),
            np.array([unit_power(c) or np.inf for c in system.committed]),
        )
        # A cluster that a plan has grown has whole units, of which the last may be part of one.
        slack = np.where(scales[places] == 1, 0.0, 1e-9)
        fewest, most = (
            np.ceil(found[f"{end}_output"][:, places] / sizes - slack) + 0.0 for end in ("least", "most")
        )
        downs = [system.times(cluster)[1] for cluster in system.committed]
        found |= unit_limits(fewest, most, downs, system.general.span)
    return found


def committed_places(system: System) -> list[int]:
    places = {cluster: place for place, cluster in enumerate(system.clusters)}
    return [places[cluster] for cluster in system.committed]


def unit_limits(fewest: Array, most: Array, downs: list[int], span: int) -> Values:
    """`rested` counts the units that were up a down time ago, and those that have come back since."""
    days = most.reshape(-1, span, most.shape[1])
    change = days - np.roll(days, 1, axis=1)
    rested = np.empty(days.shape)
    for place, down in enumerate(min(down, span) for down in downs):
        returned = np.cumsum(np.tile(np.maximum(change[:, :, place], 0), 2), axis=1)
        since = returned[:, span:] - returned[:, span - down : 2 * span - down]
        rested[:, :, place] = np.roll(days[:, :, place], down, axis=1) + since
    return {
        "least_running": fewest,
        "most_running": most,
        "most_failed": np.maximum(-change, 0).reshape(most.shape),
        "rested": rested.reshape(most.shape),
    }
