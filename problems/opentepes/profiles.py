"""What changes from level to level in one stage: a row a level, and a column a unit, node or area."""

from collections.abc import Sequence
from functools import cached_property
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from problems.opentepes.case import Stage
from problems.opentepes.conversion import DEMAND_SCALES, significant
from problems.opentepes.system import System

Array = NDArray[Any]


class Fleet(SimpleNamespace):
    """The columns of a table of assets, as arrays."""

    def __init__(self, assets: pd.DataFrame) -> None:
        super().__init__(names=assets.index, **{name: column.to_numpy() for name, column in assets.items()})
        self.places: dict[str, Array] = {}
        """By series, the column of each asset, node or area, or -1. The period's stages share them."""


class Profiles:
    def __init__(self, system: System, fleet: Fleet, stage: Stage) -> None:
        self.system = system
        self.units = units = fleet
        self.stage = stage
        self._input = system.inputs[stage]
        self.level = np.arange(len(stage.levels))[:, None]
        self.first = self.level == 0
        self.last = self.level == len(stage.levels) - 1
        self.compat = system.settings.compat
        self.classic = system.settings.classic

        self.maximum = self._limit("VariableMaxGeneration", 1e-3, units.maximum) * ~units.idle
        self.minimum = np.minimum(self._limit("VariableMinGeneration", 1e-3, units.minimum), self.maximum)
        self.span = self._range(self.minimum, self.maximum)

        fuel = self._or_static("VariableFuelCost", 1.0, units.FuelCost)
        co2 = self._or_static("VariableEmissionCost", 1.0, system.case.parameters.co2_cost)
        burns = ~units.renewable | units.boiler
        self.running_cost = significant(1e-3 * (units.LinearTerm * fuel * burns + units.OMVariableCost))
        # openTEPES fixes the output of an inflexible must-run unit whose commitment is free.
        uncommitted = (
            (units.HydroPlant | (units.grouped & self.compat))
            & units.MustRun
            & ~units.candidate
            & (self.span == 0)
        )
        self.no_load_cost = significant(1e-6 * units.ConstantTerm * fuel) * ~uncommitted
        self.emission_cost = significant(1e-3 * units.CO2EmissionRate * co2) * burns

    def by_unit(self, series: str) -> Array:
        return self.given(series, self.units.names)

    @cached_property
    def demand(self) -> Array:
        return self.by_node("Demand")

    def by_node(self, series: str) -> Array:
        nodes = self.system.case.nodes
        demand = DEMAND_SCALES[series] * self.given(series, list(nodes))
        threshold = np.array([self.system.thresholds[series].get(area, 0.0) for area in nodes.values()])
        return demand * (np.abs(demand) >= threshold)

    def by_area(self, series: str, scale: float = 1e-3) -> Array:
        values = scale * self.given(series, self.system.areas)
        return values * (values >= np.array([self.system.threshold[area] for area in self.system.areas]))

    def needs(self, series: str) -> Array:
        """Whether each unit's area has a requirement in this series."""
        place = {area: number for number, area in enumerate(self.system.areas)}
        needed = np.hstack([self.by_area(series), np.zeros_like(self.level)]) > 0
        return needed[:, [place.get(area, -1) for area in self.units.area]]

    @cached_property
    def commits(self) -> Array:
        """Being on has a price: a minimum load or a no-load cost."""
        return (self.minimum > 0) | (self.no_load_cost > 0)

    @cached_property
    def has_given_minimum(self) -> Array:
        return self._small_to_zero(1e-3 * self.by_unit("VariableMinGeneration")) > 0

    @cached_property
    def always_on(self) -> Array:
        """Also where being on costs nothing and hinders nothing."""
        units = self.units
        forced = (units.MustRun & ~units.candidate) | self.has_given_minimum | units.store
        if self.compat and self.system.case.groups:  # openTEPES has another rule once there is any group.
            forced = units.MustRun | units.store
        fixed = ~self.commits | (forced & ~units.HydroPlant)
        fixed = np.where(units.store & units.candidate, ~self.commits & ~units.storage_scales, fixed)
        return fixed & ~(units.grouped | units.pumps | units.ties_reservoir)

    @cached_property
    def switches(self) -> Array:
        """The unit starts and stops."""
        return self.units.starts & self.commits & ~self.has_given_minimum

    @cached_property
    def has_headroom(self) -> Array:
        """openTEPES leaves the constraint out for a unit that is barred from a reserve that is needed."""
        barred = self.units.NoOperatingReserve & self.needs("OperatingReserveUp")
        return (self.span > 0) & (self.classic | ~barred)

    @cached_property
    def escapes_investment(self) -> Array:
        """Where openTEPES lets a candidate produce without being built."""
        units = self.units
        committed_if_built = ~(units.renewable | units.HydroPlant | units.store) | units.storage_scales
        tied = committed_if_built & (self.has_headroom | (self.span == 0))
        return units.candidate & self.commits & ~tied & (self.maximum > 0)

    @cached_property
    def initial_output(self) -> tuple[Array, Array]:
        """Which units are on before the first level, and their output: a merit order within each area."""
        units, areas = self.units, list(self.system.case.nodes.values())
        on = np.zeros(len(units.names), bool)
        output = np.where(units.renewable | units.MustRun, self.maximum[0], self.minimum[0])
        order = np.lexsort((units.merit * ~units.MustRun, ~units.MustRun))
        order = order[np.where(units.MustRun, ~units.renewable, units.in_merit_order)[order]]
        for area in self.system.areas:
            queue = order[units.area[order] == area]
            before = np.concatenate([[0.0], np.cumsum(output[queue])])[:-1]
            on[queue] = before < self.demand[0, [own == area for own in areas]].sum()
        return on, output * on

    @cached_property
    def charge_limits(self) -> tuple[Array, Array, Array]:
        """The least and the most that a store charges, and the range between them."""
        units = self.units
        most = self._limit("VariableMaxConsumption", 1e-3, 1e-3 * units.MaximumCharge)
        least = np.minimum(self._limit("VariableMinConsumption", 1e-3, 1e-3 * units.MinimumCharge), most)
        return least, most, self._range(least, most)

    def line_limits(self, lines: Fleet) -> tuple[Array, Array]:
        """Forward and backward. They may be negative, which forces a flow."""

        def limit(series: str, static: Array) -> Array:
            given = 1e-3 * self.given(series, lines.names) * lines.SecurityFactor
            least = max(self.system.threshold.values(), default=0.0)
            return np.where(given == 0, static, given * (np.abs(given) > least))

        return limit("VariableTTCFrw", lines.forward), limit("VariableTTCBck", lines.backward)

    @cached_property
    def storage_limits(self) -> tuple[Array, Array]:
        most = self._limit("VariableMaxStorage", 1.0, self.units.MaximumStorage)
        return self._limit("VariableMinStorage", 1.0, self.units.MinimumStorage) * (most > 0), most

    def flow(self, series: str) -> Array:
        return self._small_to_zero(1e-3 * self.by_unit(series))

    def in_cycle(self, cycle: Array) -> Array:
        """Where a cycle's rule holds. openTEPES leaves out the last cycle if the stage cuts it short."""
        count = len(self.level)
        return (self.level < count // cycle * cycle) | (cycle > count) | (not self.compat)

    def cycle_totals(self, values: Array, cycle: Array) -> Array:
        """At each level, the sum over the cycle that holds it."""
        running = np.vstack([np.zeros_like(values[:1]), np.cumsum(values, axis=0)])
        start = self.level // cycle * cycle
        end = np.minimum(start + cycle, len(values))
        return np.take_along_axis(running, end, axis=0) - np.take_along_axis(running, start, axis=0)

    @cached_property
    def escapes_minimum_energy(self) -> Array:
        """openTEPES drops a minimum energy that the minimum load would cover, though the unit may be off."""
        wanted = 1e-3 * self.by_unit("VariableMinEnergy")
        covered = self.cycle_totals(self.minimum - wanted, self.units.energy_cycle) > 0
        return covered & (self.cycle_totals(wanted, self.units.energy_cycle) > 0)

    @cached_property
    def escapes_minimum_charge(self) -> Array:
        """Where the minimum charge equals the maximum, openTEPES lets a store charge any amount up to it."""
        _, most, span = self.charge_limits
        return (self.units.store | self.units.pumps) & (span == 0) & (most > 0)

    @cached_property
    def ends_cycle(self) -> Array:
        """The levels at which the inventory is balanced."""
        return self.ends(self.units.cycle)

    def ends(self, cycle: Array) -> Array:
        return ((self.level + 1) % cycle == 0) | (self.last & self.in_cycle(cycle))

    def in_scenario(self, series: str) -> Array:
        """Whether each unit has a value in this series anywhere in this period and scenario."""
        used = self._input.stated.get(series, np.zeros(0, bool))
        return self.units.names.isin(self.system.case.series[series].columns[used])

    def given(self, series: str, columns: Sequence[str]) -> Array:
        """The stages of a period must ask for the same columns."""
        values = np.zeros((len(self.level), len(columns)))
        if series in self._input.values:
            if series not in self.units.places:
                self.units.places[series] = self.system.case.series[series].columns.get_indexer(columns)
            place = self.units.places[series]
            values[:, place >= 0] = self._input.values[series][:, place[place >= 0]]
        return values

    def _or_static(self, series: str, scale: float, static: Array | float) -> Array:
        values = self.by_unit(series)
        return np.where(values != 0, scale * values, static)

    def _limit(self, series: str, scale: float, static: Array) -> Array:
        return self._small_to_zero(self._or_static(series, scale, static))

    def _small_to_zero(self, values: Array) -> Array:
        return np.where(values >= self.units.threshold, values, 0.0)

    def _range(self, least: Array, most: Array) -> Array:
        return self._small_to_zero(most - least) * (most - least > 1e-6)
