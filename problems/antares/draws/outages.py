"""The thermal generator: how many units of a cluster are up on each day."""

import math
from collections import defaultdict, deque
from collections.abc import Callable, Iterator
from itertools import islice

import numpy as np

from problems.antares.draws.stream import Stream
from problems.antares.study import DAYS, Array, Cluster, Outages, Study

_WARM_UP_YEARS = 2
_CERTAIN = 0.999
_LONGEST = 1999

Draws = Callable[[], float]


def units_up(study: Study) -> dict[Cluster, dict[int, Array]]:
    """For each generated cluster and year that is played, its units by day."""
    general, found = study.general, defaultdict[Cluster, dict[int, Array]](dict)
    clusters = [cluster for area in study.areas for cluster in area.clusters]
    refresh, stream = general.refresh["thermal"], iter(Stream(general.seeds["tsgen-thermal"]))
    # In a sample each year has a series of its own.
    count = general.variants["thermal"] if study.origins is None else 1
    for first in range(0, max(general.weights) + 1, refresh):
        years = [year for year in range(first, first + refresh) if year in general.weights]
        for cluster in clusters:
            if cluster.outages is None:
                continue
            columns = np.minimum(study.columns[cluster.availability.draw][years], count - 1)
            wanted = count if general.derated else int(columns.max(initial=-1)) + 1
            series = _generate(cluster.units if cluster.size else 0, cluster.outages, wanted, count, stream)
            chosen = series.mean(axis=0, keepdims=True) if general.derated else series[columns]
            found[cluster] |= dict(zip(years, chosen, strict=True))
    return dict(found)


def _generate(units: int, outages: Outages, wanted: int, count: int, stream: Iterator[float]) -> Array:
    """The first of so many series, a row each. The stream moves on past all of them."""
    if not units or not (outages.rates.any() or outages.maintenance[:, 0].any()):
        return np.full((wanted, DAYS), float(units))
    chances = _chances(outages)
    # Where no duration is drawn, every year takes as many draws.
    made = count if (outages.durations[:, np.array(outages.volatilities) > 0] > 1).any() else wanted
    days = np.fromiter(_days(units, outages, chances, stream.__next__), float, (made + _WARM_UP_YEARS) * DAYS)
    deque(islice(stream, (count - made) * int(((chances > 0) & (chances <= _CERTAIN)).sum())), 0)
    return days.reshape(-1, DAYS)[_WARM_UP_YEARS : _WARM_UP_YEARS + wanted]


def _chances(outages: Outages) -> Array:
    """By day, that a unit starts a forced and a planned outage."""
    rates = outages.rates
    chances = rates / (rates + outages.durations * (1 - rates))
    for own, other in (chances.T, chances.T[::-1]):
        rarer = (own > 0) & (own < other)
        own[rarer] *= (1 - other[rarer]) / (1 - own[rarer])
    return chances


def _days(up: int, outages: Outages, chances: Array, draw: Draws) -> Iterator[int]:
    """The days of one year after another. A day's repairs come before its failures."""
    calendar = list(
        zip(
            *chances.T.tolist(),
            *outages.durations.astype(int).T.tolist(),
            *outages.maintenance.astype(int).T.tolist(),
            strict=True,
        )
    )
    repaired: defaultdict[int, int] = defaultdict(int)
    serviced: defaultdict[int, int] = defaultdict(int)
    """Units by the day they return. The second counts only those in planned outage."""
    in_service, postponed, today = 0, 0, 0
    while True:
        for forced_chance, planned_chance, forced_days, planned_days, fewest, most in calendar:
            up += repaired.pop(today, 0)
            in_service -= serviced.pop(today, 0)
            while in_service > most:
                soonest = min(day for day, count in serviced.items() if count)
                recalled = min(serviced[soonest], in_service - most)
                serviced[soonest] -= recalled
                repaired[soonest] -= recalled
                up, in_service = up + recalled, in_service - recalled

            forced = _binomial(up, forced_chance, draw) if forced_chance else 0
            due = postponed
            if planned_chance:
                waiting = min(postponed, up) if postponed > 0 and planned_chance <= _CERTAIN else 0
                due += _binomial(up - waiting, planned_chance, draw)
            planned = 0
            if due > 0 or fewest > in_service:
                planned = min(max(due, fewest - in_service), up, most - in_service)
            postponed, in_service = due - planned, in_service + planned
            if forced or planned:
                both = forced * planned // up
                first = _duration(outages, 0, forced_days, draw) if forced else 0
                second = _duration(outages, 1, planned_days, draw) if planned else 0
                up -= forced + planned - both
                repaired[today + first] += forced - both
                for count, back in ((planned - both, today + second), (both, today + first + second)):
                    repaired[back] += count
                    serviced[back] += count
            today += 1
            yield up


def _binomial(trials: int, chance: float, draw: Draws) -> int:
    """One draw, through the inverse of the distribution."""
    if chance > _CERTAIN:
        return trials
    target, count = draw(), 0
    total = term = (1 - chance) ** trials
    while target > total and count < trials:
        count += 1
        term = term * (chance / (1 - chance)) * (trials + 1 - count) / count
        total += term
    return count


def _duration(outages: Outages, kind: int, mean: int, draw: Draws) -> int:
    volatility = outages.volatilities[kind]
    if not volatility or mean == 1:
        return mean
    if outages.laws[kind] == "uniform":
        reach = volatility * (mean - 1)
        return int(mean - reach + draw() * (2 * reach + 1))
    variance = volatility**2 * mean * (mean - 1)
    chance = (math.sqrt(4 * variance + 1) - 1) / (2 * variance)
    return min(1 + int(mean - 1 / chance + math.log(max(draw(), 1e-300)) / math.log(1 - chance)), _LONGEST)
