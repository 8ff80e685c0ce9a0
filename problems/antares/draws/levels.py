"""The level at which each reservoir starts a year: a beta law between its rule curves."""

import math
from collections.abc import Callable

import numpy as np

from problems.antares.draws.stream import Stream
from problems.antares.files.general import month_starts
from problems.antares.study import Array, Study


def starting_levels(study: Study) -> Array:
    """Shares of the capacity, with a row a year and a column an area."""
    general, levels = study.general, np.zeros((study.general.years, len(study.areas)))
    draw = iter(Stream(general.seeds["initial-reservoir-levels"])).__next__
    starts = month_starts(general.first_month)
    curves = [
        a.hydro.curves[starts[(a.hydro.first_month - general.first_month) % 12]].tolist() for a in study.areas
    ]
    for year in range(max(general.weights) + 1):
        for place, area in enumerate(study.areas):
            low, mean, high = curves[place]
            levels[year, place] = study.levels.get(("hl", area.name, year), _level(low, mean, high, draw))
    return levels


def _level(low: float, mean: float, high: float, draw: Callable[[], float]) -> float:
    if min(mean - low, high - mean) < 1e-6:
        return mean
    share = (mean - low) / (high - low)
    rest = 1 - share
    variance = min(share**2 * rest / (1 + share), share * rest**2 / (1 + rest)) / 2
    above, below = (_gamma(part * (share * rest / variance - 1), draw) for part in (share, rest))
    return low + (high - low) * above / (above + below)


def _gamma(shape: float, draw: Callable[[], float]) -> float:
    """Best's rejection method, for a shape above 1."""
    mode = shape - 1
    while True:
        first, second = draw(), draw()
        width = max(first * (1 - first), 1e-300)
        step = math.sqrt(3 * (shape - 0.25) / width) * (first - 0.5)
        value, height = mode + step, 64 * width**3 * second**2
        if value > 0 and (not height or math.log(height) <= 2 * (mode * math.log(value / mode) - step)):
            return value
