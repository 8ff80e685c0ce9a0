"""The model of one load level of a period, and the formulas that fill its series from a stage's profiles."""

from collections.abc import Callable, Hashable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from decomp import Structure
from problems.opentepes.case import Stage
from problems.opentepes.profiles import Array, Fleet, Profiles
from problems.opentepes.system import System

Formula = Callable[[Profiles], Any]


class Level(Structure):
    def __init__(self, system: System, period: int) -> None:
        super().__init__()
        self.system = system
        self.period = period
        self.hours = system.hours
        self.settings = system.settings
        self.parameters = system.case.parameters
        self.units = system.standing(system.units, period)
        self.dispatchable = self.units[~self.units.renewable]
        self.stores = self.units[self.units.store]
        self.chargers = self.units[self.units.store | self.units.pumps]
        self.lines = system.standing(system.lines, period)
        self.reservoirs = system.standing(system.reservoirs, period)
        self.fleet = Fleet(self.units)
        self.activation: dict[str, tuple[float, Any]] = {}
        """By reserve, the share of a variable that is its activated part."""
        self.sector_costs: dict[str, Any] = {}
        """More parts of the cost of a level, by name."""
        self._formulas: dict[str, tuple[Formula, Array | None]] = {}

    def profile(self, name: str, index: Iterable[Hashable] | None, formula: Formula) -> Any:
        """A series whose formula gives a column for each index."""
        self._formulas[name] = formula, None
        return self.series(name, index)

    def unit_profile(self, name: str, units: pd.DataFrame, formula: Formula) -> Any:
        """A series for some units, whose formula gives a column for every unit of the period."""
        if len(units):
            self._formulas[name] = formula, self.units.index.get_indexer(units.index)
        return self.series(name, units.index)

    def before(self, variable: Any) -> Any:
        return self.shifted(variable, -1)

    def activated(self, reserve: str, unit: str, before: bool = False) -> Any:
        """The power that a unit is expected to give out of a reserve, or gave at the level before."""
        share, variable = self.activation[reserve]
        return share * (self.before(variable[unit]) if before else variable[unit])

    def room(self, reserve: str, unit: str) -> Any:
        """What a reserve takes of a unit's range. The published equations add its activation."""
        held = self.model.component(reserve)[unit]
        return held + self.activated(reserve, unit) if self.settings.classic else held

    def optional(self, component: str, index: str) -> Any:
        """Zero where the case has no such variable."""
        found = self.model.component(component)
        return found[index] if found is not None and index in found else 0

    def burning(self, unit: str) -> Any:
        """What its fuel and emissions go by: a boiler's heat, or any other unit's electricity."""
        heat = self.model.component("boiler_heat")
        return heat[unit] if heat is not None and unit in heat else self.model.output[unit]

    def latest(self, variable: Any, levels: int, lag: int = 0) -> Any:
        """The sum over a minimum time. openTEPES counts one level too few."""
        return sum(self.shifted(variable, -back - lag) for back in range(levels - self.settings.compat))

    def built(self, asset: str, kind: str = "") -> Any:
        return self.investment(investment_name(self.period, asset, kind))

    def retired(self, unit: str) -> Any:
        return self.investment(retirement_name(self.period, unit))

    def values(self, stage: Stage) -> dict[str, Array]:
        profiles = Profiles(self.system, self.fleet, stage)
        values = {}
        for name, (formula, columns) in self._formulas.items():
            given = formula(profiles)
            shape = len(stage.levels), len(self.units)
            values[name] = given if columns is None else np.broadcast_to(given, shape)[:, columns]
        return values


def investment_name(period: int, asset: str, kind: str = "") -> str:
    """A pipe may be named like a line, and a reservoir like a unit, so their names end in their kind."""
    return f"{period}|{asset}|{kind}" if kind else f"{period}|{asset}"


def retirement_name(period: int, unit: str) -> str:
    return f"{period}|{unit}|retirement"
