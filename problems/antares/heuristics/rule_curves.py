"""Two small programs that bend a reservoir's targets to its rule curves, by month and by day.

Amounts are shares of the capacity. The prices, and the noise that breaks their ties, are those of Antares.
"""

from typing import Any

import numpy as np

from decomp import Block, Operation, Standalone, Structure
from problems.antares.draws.stream import Stream
from problems.antares.study import Array

# isort: split
import pyomo.core as pyo

_NOISE = 1e-3
_MONTHLY_SEED, _DAILY_SEED = 0x79686D64, 0x79683264
_MONTHLY = {"level": 0, "turbined": 0, "above": 100, "below": 100, "more": 1, "less": 1}
_MONTHLY_WORST = {"worst_below": 1e5, "worst_miss": 1}
_OVERFLOW = 1e6
_DAILY = {"level": -1 / 32, "overflow": 32 * 68 + 1, "miss": 1, "below": 68}
_BLOCK = Block("the hydro allocation")


class RuleCurves:
    def __init__(self, maximise_generation: bool, overflows: bool) -> None:
        """With `overflows`, a month gives only what its turbines can, and what overflows counts as given."""
        self._overflows = overflows
        self._daily_worst = {
            "unused": 33 * 68 if maximise_generation else 34,
            "worst_miss": 2,
            "worst_below": 68,
        }
        self._programs: dict[int, Standalone] = {}
        """By their steps: 12 months, or a month's days."""

    def restart(self) -> None:
        """So that a year's allocation does not depend on which years its rank has had."""
        for program in self._programs.values():
            program.restart()

    def fit_months(
        self, start: float, inflow: Array, wanted: Array, bounds: tuple[Array, Array], curves: Array
    ) -> Array:
        """What each month turbines. The year ends at the level where it began."""
        noise, most = Stream(_MONTHLY_SEED), bounds[1] if self._overflows else np.full(12, inflow.sum())
        series = {"start": start, "inflow": inflow, "wanted": wanted, "least": bounds[0], "most": most}
        series |= {
            "low": curves[:, 0],
            "high": curves[:, 2],
            "most_overflow": np.inf if self._overflows else 0,
        }
        series |= _prices(noise, 12, _MONTHLY, _MONTHLY_WORST) | _prices(
            noise, 12, {"overflow": _OVERFLOW}, {}
        )
        return self._solve(12, series).array("turbined")[0]

    def daily_noise(self) -> Stream:
        """A reservoir takes one for its year."""
        return Stream(_DAILY_SEED)

    def fit_days(
        self,
        start: float,
        inflow: Array,
        wanted: Array,
        total: float,
        bounds: tuple[Array, Array],
        low: Array,
        noise: Stream,
    ) -> tuple[Array, Array, float]:
        """What each day gives, the level at its end, and what is left for the next month."""
        prices = {days: _prices(noise, days, _DAILY, self._daily_worst) for days in (28, 29, 30, 31)}
        series = {"start": start, "inflow": inflow, "wanted": wanted, "total": total, "low": low}
        series |= {"least": bounds[0], "most": bounds[1]} | prices[len(inflow)]
        found = self._solve(len(inflow), series)
        given = found.array("turbined")[0] + self._overflows * found.array("overflow")[0]
        return given, found.array("level")[0], float(found.array("unused")[0, 0])

    def _solve(self, steps: int, series: dict[str, Any]) -> Operation:
        if steps not in self._programs:
            self._programs[steps] = Standalone(
                _monthly() if steps == 12 else _daily(steps, [*self._daily_worst])
            )
        in_one_step = {name: np.reshape(values, (1, -1)) for name, values in series.items()}
        return self._programs[steps].solve(_BLOCK, in_one_step)


def _monthly() -> Structure:
    s, months = Structure(), range(12)
    m, start = s.model, s.series("start")
    inflow, wanted, least, most, low, high = (
        s.series(name, months) for name in ("inflow", "wanted", "least", "most", "low", "high")
    )
    level = s.variable("level", months, 0, 1)
    turbined = s.variable("turbined", months, least, most)
    overflow = s.variable("overflow", months, 0, dict.fromkeys(months, s.series("most_overflow")))
    above, below, more, less = (
        s.variable(name, months, 0, None) for name in ("above", "below", "more", "less")
    )
    worst_below, worst_miss = (s.variable(name, [0], 0, None)[0] for name in _MONTHLY_WORST)
    s.require("start_level", 0, (level[0], start))
    for t in months:
        s.require("water_balance", t, (level[(t + 1) % 12] - level[t] + turbined[t] + overflow[t], inflow[t]))
        s.require("target", t, (turbined[t] - more[t] + less[t], wanted[t]))
        s.require("largest_miss", t, more[t] + less[t] <= worst_miss)
        if t:
            s.require("upper_curve", t, level[t] - above[t] <= high[t])
            s.require("lower_curve", t, level[t] + below[t] >= low[t])
            s.require("largest_breach", t, below[t] <= worst_below)
    return _priced(s, [m.component(name) for name in (*_MONTHLY, *_MONTHLY_WORST, "overflow")])


def _daily(count: int, worst: list[str]) -> Structure:
    s, days = Structure(), range(count)
    m, start, total = s.model, s.series("start"), s.series("total")
    inflow, wanted, least, most, low = (
        s.series(name, days) for name in ("inflow", "wanted", "least", "most", "low")
    )
    level, turbined = s.variable("level", days, 0, 1), s.variable("turbined", days, least, most)
    overflow, miss, below = (s.variable(name, days, 0, None) for name in ("overflow", "miss", "below"))
    unused, worst_miss, worst_below = (s.variable(name, [0], 0, None)[0] for name in worst)
    s.require("monthly_energy", 0, (sum(turbined.values()) + unused, total))
    for t in days:
        s.require(
            "water_balance",
            t,
            (level[t] - (level[t - 1] if t else start) + turbined[t] + overflow[t], inflow[t]),
        )
        s.require("over_target", t, turbined[t] - miss[t] <= wanted[t])
        s.require("under_target", t, turbined[t] + miss[t] >= wanted[t])
        s.require("largest_miss", t, miss[t] <= worst_miss)
        s.require("lower_curve", t, level[t] + below[t] >= low[t])
        s.require("largest_breach", t, below[t] <= worst_below)
    return _priced(s, [m.component(name) for name in (*_DAILY, *worst)])


def _priced(structure: Structure, variables: list[Any]) -> Structure:
    prices = [structure.series(f"{variable.name}_price", variable.keys()) for variable in variables]
    terms = (
        price[t] * variable[t] for price, variable in zip(prices, variables, strict=True) for t in variable
    )
    structure.minimise(penalty=pyo.quicksum(terms))
    return structure


def _prices(noise: Stream, steps: int, each: dict[str, Any], once: dict[str, Any]) -> dict[str, Any]:
    counts = dict.fromkeys(each, steps) | dict.fromkeys(once, 1)
    return {
        f"{name}_price": (each | once)[name] + _NOISE * noise.take(count) for name, count in counts.items()
    }
