"""What an area's hydro may do in one week, given its allocation and the level that it starts from."""

from dataclasses import dataclass

import numpy as np

from problems.antares.heuristics.allocation import Allocation
from problems.antares.study import DAYS, WEEK, Array, Hydro
from problems.antares.system import HydroPlant
from problems.antares.year import Hours

_PERCENT = np.arange(101)
_ROUND_OFF = 1e-9


@dataclass(frozen=True)
class Credits:
    """Series are by hour. A day's energy is spread evenly over its hours."""

    level: float
    inflow: Array
    least_hydro: Array
    most_hydro: Array
    most_pumping: Array | float
    target: Array
    least_energy: Array
    most_energy: Array
    pump_energy: Array
    least_level: Array | float
    most_level: Array | float
    water_value: float
    layer_values: Array


def credits_of(hours: Hours, plant: HydroPlant, allocation: Allocation, level: float) -> Credits:
    """`level` is where the week before ended."""
    hydro, first, is_current = plant.area.hydro, hours.days.start, hours.system.settings.is_current
    level = level if plant.carried else float(allocation.levels[first])
    size, inflow, allotted = hydro.capacity, hours.daily(hydro.inflow), allocation.energy[hours.days]
    percent, next_week = 100 * level / size if size else 0.0, (first + 7) % DAYS
    factors = (
        [1.0, 1.0] if hydro.credits is None else [np.interp(percent, _PERCENT, row) for row in hydro.credits]
    )
    turbines = factors[0] * hours.hourly(hydro.most_power)
    pumps = factors[1] * hours.hourly(hydro.most_pumping) * plant.pumps
    most, pumpable = (
        p.reshape(-1, 24).mean(axis=1) * hydro.hours[hours.days, i] for i, p in enumerate((turbines, pumps))
    )
    lowest, highest = size * hydro.curves[next_week, ::2] if hydro.hard_bounds else (0.0, size)

    least, target = np.zeros(7), factors[0] * allotted
    if size and hydro.heuristic and (hydro.leeway or (plant.pumps and hours.system.general.span < WEEK)):
        low, high = hydro.leeway or (1.0, 1.0)
        most = _scaled_down(np.minimum(high * allotted, most), level + inflow.sum() - lowest)
        least = np.minimum(low * allotted, most)
    if size and level < allotted.sum() and not is_current:
        target = target * level / allotted.sum()
    if not plant.tracked:
        pumpable = _scaled_down(pumpable, (highest - level - inflow.sum()) / (hydro.efficiency or 1.0))
    if hydro.heuristic or not size:
        daily = most if plant.ranged or plant.pumps else target
        turbines = np.minimum(turbines, hydro.modulation * np.maximum(_by_hour(daily), pumps))

    least_power = hours.hourly(hydro.least_power)
    water_value, layer_values = _water_values(hydro, first, percent, is_current)
    bounded = hydro.hard_bounds and plant.tracked
    return Credits(
        level=level,
        inflow=_by_hour(inflow),
        least_hydro=least_power,
        most_hydro=np.maximum(turbines, least_power),
        most_pumping=pumps,
        target=_by_hour(target),
        least_energy=_by_hour(least),
        most_energy=_by_hour(most),
        pump_energy=_by_hour(pumpable),
        least_level=_curve(hydro, first, 0) if bounded else 0.0,
        most_level=_curve(hydro, first, 2) if bounded else size,
        water_value=0.0 if plant.layered else water_value,
        layer_values=layer_values,
    )


def _water_values(hydro: Hydro, first_day: int, percent: float, is_current: bool) -> tuple[float, Array]:
    """That of the week's first level, and that of each hundredth of the reservoir as it ends."""
    if (values := hydro.water_values) is None:
        return 0.0, np.zeros(0)
    if is_current:
        layers = values[first_day + 6, :-1]
        return float(layers[min(int(percent + _ROUND_OFF), 99)]), layers
    after = values[(first_day + 7) % DAYS]
    return float(np.interp(percent, _PERCENT, values[first_day])), (after[1:] + after[:-1]) / 2


def levels_after(credits: Credits, hydro: Hydro, turbined: Array, pumped: Array | float) -> Array:
    """At the end of each hour. What does not fit overflows, and a shortfall is owed by the next inflows."""
    unbounded = credits.level + np.cumsum(credits.inflow - turbined + hydro.efficiency * pumped)
    return np.maximum(unbounded - np.maximum(np.maximum.accumulate(unbounded) - hydro.capacity, 0), 0)


def _by_hour(daily: Array) -> Array:
    return daily.repeat(24) / 24


def _scaled_down(daily: Array, limit: float) -> Array:
    return daily * min(max(limit, 0.0) / daily.sum(), 1.0) if daily.sum() > 0 else daily


def _curve(hydro: Hydro, first_day: int, column: int) -> Array:
    days = hydro.curves[np.arange(first_day, first_day + 8) % DAYS, column]
    return hydro.capacity * np.interp(np.arange(7 * 24) / 24, np.arange(8), days)
