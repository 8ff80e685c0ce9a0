"""A week's operation as Antares reports it: after peak shaving, with the levels of all reservoirs."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from decomp import Operation
from problems.antares.annual import FIGURES
from problems.antares.equations.areas import held_back
from problems.antares.heuristics import startups
from problems.antares.heuristics.credits import Credits, levels_after
from problems.antares.heuristics.shaving import shave
from problems.antares.study import Array
from problems.antares.system import unit_power
from problems.antares.year import Hours

_LOSS_OF_LOAD = 0.5
"""The MW from which an hour counts as one."""
_DECIMALS = 6

Tables = dict[str, tuple[Sequence[Any], Array]]
"""The assets that head the columns, and the cells."""


class Dispatch:
    def __init__(self, hours: Hours, credits: list[Credits], operation: Operation) -> None:
        self._hours, self._credits, self._operation = hours, credits, operation
        self._system = system = hours.system
        self.costs = operation.costs()
        self.unserved, self.spilled = operation.array("unserved"), operation.array("spilled")
        self.hydro = self._solved = operation.array("hydro")
        if system.general.shaves_peaks and system.hydro_plants and self.unserved.max() > 0:
            self.hydro, margin = self.hydro.copy(), operation.array("margin")
            for number, (plant, given) in enumerate(zip(system.hydro_plants, credits, strict=True)):
                area, before = plant.place, self._solved[:, number]
                tight = self.spilled[:, area] + margin[:, number] < 1e-6
                limits = given.least_hydro, given.most_hydro
                self.hydro[:, number] = shave(
                    before, self.unserved[:, area], hours.load[:, area], tight, limits, system.general.span
                )
                self.unserved[:, area] += before - self.hydro[:, number]
        self.spilled += held_back(hours)

    @cached_property
    def levels(self) -> Array:
        """In MWh, for each of the system's hydro plants. One with no reservoir has zeros."""
        pumped, tracked = self._operation.array("pumping"), iter(self._operation.array("level").T)
        levels = []
        for n, (plant, given) in enumerate(zip(self._system.hydro_plants, self._credits, strict=True)):
            hydro, moved = plant.area.hydro, np.cumsum(self._solved[:, n] - self.hydro[:, n])
            if plant.tracked:
                levels.append(np.clip(next(tracked) + moved, 0, hydro.capacity))
            else:
                levels.append(levels_after(given, hydro, self.hydro[:, n], pumped[:, n]))
        return self._hours.table(levels)

    def measures(self) -> dict[str, Any]:
        counted, ends = self._counted_units()
        return {
            "year": self._hours.year + 1,
            "day": self._hours.days.start,
            "areas": self._figures(counted),
            "ends": ends,
            "hurdles": self.costs.get("hurdles", 0.0),
            "unserved": self.unserved.sum(axis=0),
            "lost_hours": (self.unserved > _LOSS_OF_LOAD).sum(axis=0),
            "spilled": self.spilled.sum(axis=0),
        }

    @cached_property
    def _prices(self) -> Array:
        return self._operation.duals("balance").to_numpy()

    @cached_property
    def _generation(self) -> Array:
        """Of the dispatched clusters, then of the must-run ones."""
        return np.hstack([self._operation.array("output"), self._hours.must_run_output])

    def _figures(self, counted: Array) -> Array:
        """A row for each of `FIGURES`, and a column an area."""
        system, hours, read = self._system, self._hours, self._operation.array
        clusters, output = [*system.clusters, *system.must_run], self._generation
        prices = hours.table(hours.hourly(c.marginal_cost) * c.modulation[hours.hours, 0] for c in clusters)
        energy, flows, count = output.sum(axis=0), read("flow").sum(axis=0), len(system.areas)
        plants = [plant.place for plant in system.hydro_plants]
        leaving, arriving = (
            np.bincount([system.area_places[getattr(link, end)] for link in system.links], flows, count)
            for end in ("origin", "end")
        )
        found = {
            "proportional_cost": system.by_area(clusters, (prices * output).sum(axis=0)),
            "non_proportional_cost": system.by_area(system.costed, counted),
            "water_cost": np.bincount(plants, self._water_costs(), count),
            "marginal_price": self._prices.mean(axis=0),
            "co2_t": system.by_area(clusters, energy * [cluster.emission_rate for cluster in clusters]),
            "load_mwh": hours.load.sum(axis=0),
            "thermal_mwh": system.by_area(clusters, energy),
            "renewables_mwh": hours.renewables.sum(axis=0),
            "hydro_mwh": np.bincount(plants, self.hydro.sum(axis=0), count),
            "pumping_mwh": np.bincount(plants, read("pumping").sum(axis=0), count),
            "storage_mwh": system.by_area(
                system.storages, (read("withdrawal") - read("injection")).sum(axis=0)
            ),
            "balance_mwh": leaving - arriving,
        }
        return np.array([found[name] for name in FIGURES])

    def _water_costs(self) -> Array:
        """H. COST, part of OV. COST before 9.3: each hour's water at the value of its first level."""
        costs = np.zeros(len(self._credits))
        for n, plant in enumerate(() if self._system.settings.is_current else self._system.hydro_plants):
            if (values := (hydro := plant.area.hydro).water_values) is not None:
                percent = 100 * np.append(self._credits[n].level, self.levels[:-1, n]) / hydro.capacity
                days = zip(percent.reshape(-1, 24), values[self._hours.days], strict=True)
                worth = np.concatenate([np.interp(levels, np.arange(101), day) for levels, day in days])
                costs[n] = worth @ (
                    self.hydro[:, n] - hydro.efficiency * self._operation.array("pumping")[:, n]
                )
        return costs

    def _counted_units(self) -> tuple[Array, startups.Ends | None]:
        system, hours, read = self._system, self._hours, self._operation.array
        if not (clusters := system.costed):
            return np.zeros(0), None
        places = {cluster: place for place, cluster in enumerate((*system.clusters, *system.must_run))}
        own, sizes = [places[c] for c in clusters], np.array([unit_power(c) or np.inf for c in clusters])
        least = np.array([system.least_power(cluster) for cluster in clusters])
        growth, available = (
            np.ones(len(places)),
            np.hstack([np.zeros_like(read("output")), hours.must_run_output]),
        )
        kept, dispatched = np.zeros(available.shape), slice(len(system.clusters))
        if system.clusters:
            growth[dispatched] = read("growth")[0]
            available[:, dispatched] = read("most_output") * growth[dispatched]
        if system.rules.commitment != "fast":
            kept[:, [places[cluster] for cluster in system.committed]] = read("running")
        elif system.clusters:
            each = np.array([min(system.least_power(c), unit_power(c)) or np.inf for c in system.clusters])
            kept[:, dispatched] = read("least_output") * growth[dispatched] / each
        whole = np.floor(np.round(kept[:, own], 6))
        fewest, most = startups.counts(sizes, least, self._generation[:, own], available[:, own], whole)
        installed = np.round(growth[own] * [cluster.units * hours.scale(cluster) for cluster in clusters], 6)
        return startups.within_week(clusters, np.ceil(installed).astype(np.intp), fewest, most)

    def tables(self) -> dict[str, dict[str, Array]]:
        system, hours, read = self._system, self._hours, self._operation.array
        managed = [bool(plant.area.hydro.capacity) for plant in system.hydro_plants]
        always: Tables = {
            "prices": (system.areas, self._prices),
            "flows": (system.links, read("flow")),
            "generation": ([*system.clusters, *system.must_run], self._generation),
            "unserved": (system.areas, self.unserved),
            "spilled": (system.areas, self.spilled),
            "load": (system.areas, hours.load),
            "renewables": (system.areas, hours.renewables),
        }
        if_any: Tables = {
            "commitment": (system.committed, read("running")),
            "hydro": (system.hydro_plants, self.hydro - read("pumping")),
            "reservoir_levels": (system.reservoirs, self.levels[:, managed]),
            "storage": (system.storages, read("withdrawal") - read("injection")),
            "storage_levels": (system.storages, read("stock")),
        }
        # Ids are in lower case, so none is the name of a key.
        keys = {
            "Year": np.full(hours.count, hours.year + 1),
            "Hour": np.arange(hours.hours.start, hours.hours.stop) + 1,
        }
        return {
            name: keys
            | dict(zip((asset.name for asset in assets), np.round(cells.T, _DECIMALS) + 0.0, strict=True))
            for name, (assets, cells) in (always | if_any).items()
            if assets or name in always
        }
