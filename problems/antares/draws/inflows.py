"""The hydro generator: log-normal monthly energies, shared among the days and between river and reservoir."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from problems.antares.draws.correlation import shrunk
from problems.antares.draws.stream import NormalPairs, normal
from problems.antares.files.general import month_starts
from problems.antares.study import Array, HydroGenerator

_NOTHING = 1e-6


def monthly_energies(generator: HydroGenerator, first_month: int, seed: int, numbers: Sequence[int]) -> Array:
    """For each of some series in rising order, a row an area and a column a month of the study's year."""
    mean, deviation, least, most, _ = _in_order(generator, first_month)
    apart = np.abs(np.subtract.outer(range(12), range(12))) / 2
    both = np.multiply.outer(generator.persistence, generator.persistence)
    whole = generator.correlation[:, None, :, None] * both[:, None, :, None] ** apart[None, :, None, :]
    lower = shrunk(whole.reshape(1, mean.size, mean.size), np.eye(mean.size)[None])[1][0]
    pairs, done, chance = NormalPairs(seed), 0, []
    for number in numbers:
        pairs.skip((number - done) * mean.size // 2)
        chance.append(lower @ normal(pairs.take(mean.size // 2)).view(float))
        done = number + 1
    wet = mean >= _NOTHING
    median = np.where(wet, mean, 1.0)
    variance = np.log1p((deviation / median) ** 2)
    energies = median * np.exp(np.sqrt(variance) * np.reshape(chance, (-1, *mean.shape)) - variance / 2)
    return np.clip(energies, least, most) * wet


def mean_energies(generator: HydroGenerator, first_month: int) -> Array:
    mean, _, least, most, _ = _in_order(generator, first_month)
    return np.clip(mean, least, most) * (mean >= _NOTHING)


def shared_out(
    generator: HydroGenerator, first_month: int, places: Sequence[int], energies: Array
) -> tuple[Array, Array]:
    """The run of river by hour and the inflow by day, from a row of monthly energies for each of `places`."""
    river, starts = _in_order(generator, first_month)[4][places], month_starts(first_month)
    days = np.zeros((31, len(places), 12))
    for month, (first, end) in enumerate(pairwise(starts)):
        days[: end - first, :, month] = generator.patterns[places, first:end].T
    real = np.arange(31) < np.diff(starts)[:, None]
    hourly, daily = _in_whole_mwh(energies * river, days, 24), _in_whole_mwh(energies * (1 - river), days, 1)
    return hourly[:, real.repeat(24, axis=1)], daily[:, real]


def _in_order(generator: HydroGenerator, first_month: int) -> Array:
    return np.roll(generator.energies, -first_month, axis=1).transpose(2, 0, 1)


def _in_whole_mwh(totals: Array, days: Array, steps: int) -> Array:
    """Each step gets its share of what is left, so that rounding loses nothing. Steps make the last axis."""
    left, weight = totals.copy(), np.add.reduce(days)
    amounts = np.empty((len(days) * steps, *totals.shape))
    for step in range(len(amounts)):
        own = days[step // steps]
        share = left * own / np.where(own > 0, steps * weight, 1.0)
        amounts[step] = rounded = nearest(share)
        left -= rounded
        weight -= own / steps
    return np.moveaxis(amounts, 0, -1)


def nearest(values: np.ndarray) -> np.ndarray:
    """Whole numbers, with halves away from zero."""
    return np.trunc(values + np.copysign(0.5, values, dtype=float)) + 0.0
