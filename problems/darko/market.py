"""A checked market. Power is in MW, energy in MWh and money in EUR."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from problems.darko.settings import ModelSettings

Array = NDArray[np.float64]
Values = dict[str, Array]
"""Series by name, with a row an hour and a column an asset."""

ORDERS = ("Simple", "Block", "Flexible", "Storage")


@dataclass(frozen=True)
class Demand:
    name: str
    zone: str
    capacity: float


@dataclass(frozen=True)
class Unit:
    name: str
    zone: str
    capacity: float
    technology: str
    order: str
    ramps: tuple[float, float] | None
    """Up and down, as shares of its capacity."""
    price: float
    """Of a block or a flexible order."""
    least_ratio: float
    flexible_share: float
    parent: str
    income: tuple[float, float]
    """The least that it must earn in a window: fixed, and for each MWh."""
    energy: float
    least_energy: float
    charging: float
    efficiencies: tuple[float, float]
    """Of charging and of discharging."""
    self_discharge: float
    """A share of the level, each day."""


@dataclass(frozen=True)
class Line:
    origin: str
    end: str

    @property
    def name(self) -> str:
        return f"{self.origin} -> {self.end}"


@dataclass(frozen=True)
class Candidate:
    name: str
    assets: tuple[Unit | Line, ...]
    capacity: float
    cost: float
    """For the days of the market."""
    divisible: bool


@dataclass(frozen=True)
class Scenario:
    name: str
    probability: float
    values: Values | None
    """Prices, and shares of each asset's capacity. Lines have theirs in MW. None on other ranks than 0."""
    line_bases: Array
    """The highest NTC of each line, of which its ramps are shares."""


@dataclass(frozen=True)
class Market:
    name: str
    digest: str
    settings: ModelSettings
    times: list[str]
    horizon: int
    look_ahead: int
    """Both in hours."""
    zones: list[str]
    demands: list[Demand]
    units: list[Unit]
    lines: list[Line]
    candidates: list[Candidate]
    scenarios: list[Scenario]
    initial: dict[str, dict[str, float]]
    notes: list[str]

    def orders(self, kind: str) -> list[Unit]:
        return self._orders[kind]

    @cached_property
    def _orders(self) -> dict[str, list[Unit]]:
        return {kind: [unit for unit in self.units if unit.order == kind] for kind in ORDERS}

    @cached_property
    def built_by(self) -> dict[Unit | Line, list[Candidate]]:
        found: dict[Unit | Line, list[Candidate]] = {}
        for candidate in self.candidates:
            for asset in candidate.assets:
                found.setdefault(asset, []).append(candidate)
        return found
