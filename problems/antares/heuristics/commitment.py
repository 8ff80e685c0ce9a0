"""Between the two passes: from the first dispatch to whole units that the second must keep running."""

import numpy as np

from decomp import Block, NoSolution, Operation, Standalone
from problems.antares.equations import thermal
from problems.antares.equations.week import Values, Week
from problems.antares.study import WEEK, Array, Cluster
from problems.antares.system import System, unit_power

_IDLE = 1e-2
_ROUND_OFF = 1e-9
_BLOCK = Block("the repair of unit counts", steps=WEEK)


class Committer:
    def __init__(self, system: System) -> None:
        self._system = system
        self._repairs: dict[tuple[int, int], tuple[Week, Standalone]] = {}

    def commit(self, values: Values, first: Operation) -> Values:
        """The series that change for the second pass."""
        system = self._system
        if system.rules.commitment == "fast":
            return self._fast(values, first)
        if not system.committed:
            return {}
        running = first.array("running")
        if system.rules.commitment == "milp":
            return {"least_running": np.round(running), "most_running": np.round(running)}
        running, most = np.ceil(running - _ROUND_OFF) + 0.0, values["most_output"].copy()
        for place, (cluster, column) in enumerate(
            zip(system.committed, thermal.committed_places(system), strict=True)
        ):
            units = values["most_running"][:, place]
            running[:, place] = self._repaired(cluster, running[:, place], units)
            most[:, column] = np.maximum(
                most[:, column], min(system.least_power(cluster), unit_power(cluster)) * units
            )
        return {"least_running": running, "most_output": most}

    def _fast(self, values: Values, first: Operation) -> Values:
        system, least, most = self._system, values["least_output"].copy(), values["most_output"]
        output = first.array("output")
        for place, cluster in enumerate(system.clusters):
            if (power := system.least_power(cluster)) >= _IDLE:
                own, size = output[:, place], unit_power(cluster) if unit_power(cluster) > _IDLE else 1.0
                units = np.where(own < _IDLE, 0.0, np.ceil(own / size - _ROUND_OFF))
                floor = power * held_in_blocks(units, max(system.times(cluster)))
                least[:, place] = np.minimum(np.maximum(least[:, place], floor), most[:, place])
        return {"least_output": least}

    def _repaired(self, cluster: Cluster, running: Array, most: Array) -> Array:
        """The fewest more units with which the least times up and down hold."""
        times = self._system.times(cluster)
        limits = thermal.unit_limits(running[:, None], most[:, None], [times[1]], WEEK)
        change = running - np.roll(running, 1)
        stopped = np.maximum(-change, 0)
        kept = np.maximum(change, 0) - np.minimum(stopped, limits["most_failed"][:, 0])
        if (running >= _latest(kept, times[0])).all() and (
            running + _latest(stopped, times[1]) <= limits["rested"][:, 0]
        ).all():
            return running
        if times not in self._repairs:
            week = Week(WEEK, {})
            week.minimise(units=thermal.count_units(week, {cluster: times})[0][cluster.name])
            self._repairs[times] = week, Standalone(week)
        week, program = self._repairs[times]
        program.restart()  # Or the ranks' other weeks would choose among equal repairs.
        try:
            return (
                np.ceil(program.solve(_BLOCK, week.select(limits)).array("running")[:, 0] - _ROUND_OFF) + 0.0
            )
        except NoSolution:
            return running


def held_in_blocks(units: Array, length: int) -> Array:
    """Each block of hours keeps its peak. The blocks start at the hour that adds the fewest unit-hours."""
    if length == 1 or units.min() == units.max():
        return units
    slack = min(length, WEEK - length)
    # The hours before the first block and after the last make one more, round the end of the week.
    starts = np.unique(np.append(np.arange(0, WEEK - slack, length), WEEK - slack) % WEEK)
    turned = units[(np.arange(slack + 1)[:, None] + np.arange(WEEK)) % WEEK]
    held = np.maximum.reduceat(turned, starts, axis=1).repeat(np.diff(starts, append=WEEK), axis=1)
    best = int(held.sum(axis=1).argmin())
    return np.roll(held[best], best)


def _latest(counts: Array, hours: int) -> Array:
    totals = np.cumsum(np.tile(counts, 2))
    return totals[WEEK:] - totals[WEEK - hours : 2 * WEEK - hours]
