"""The thermal generator: how many units of a cluster are up on each day."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator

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
    refresh = general.refresh["thermal"]
    # In a sample each year has a series of its own.
    count = general.variants["thermal"] if study.origins is None else 1
    draw = iter(Stream(general.seeds["tsgen-thermal"])).__next__
    for first in range(0, max(general.weights) + 1, refresh):
        years = [
            year for year in range(first, min(first + refresh, general.years)) if year in general.weights
        ]
        for cluster in clusters:
            if cluster.outages is None:
                continue
            units = cluster.units if cluster.size else 0
            variants = _generate(units, cluster.outages, count, draw)
            variants = [np.mean(variants, axis=0)] if general.derated else variants
            columns = study.columns[cluster.availability.draw]
            found[cluster] |= {year: variants[columns[year] if len(variants) > 1 else 0] for year in years}
    return dict(found)


def _generate(units: int, outages: Outages, count: int, draw: Draws) -> list[Array]:
    if not units or not (outages.rates.any() or outages.maintenance[:, 0].any()):
        return [np.full(DAYS, float(units))] * count
    days = np.fromiter(_days(units, outages, draw), float, (count + _WARM_UP_YEARS) * DAYS)
    return list(days.reshape(-1, DAYS)[_WARM_UP_YEARS:])


def _days(up: int, outages: Outages, draw: Draws) -> Iterator[int]:
    """The days of one year after another. A day's repairs come before its failures."""
    rates = outages.rates
    chances = rates / (rates + outages.durations * (1 - rates))
    for own, other in (chances.T, chances.T[::-1]):
        rarer = (own > 0) & (own < other)
        own[rarer] *= (1 - other[rarer]) / (1 - own[rarer])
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
            planned = min(max(due, fewest - in_service, 0), up, most - in_service)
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
