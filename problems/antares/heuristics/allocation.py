"""The hydro allocation: a year's inflows shared among its months, and then among its days."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from decomp import InputError, NoSolution
from problems.antares.files.builder import FILE as BUILDER
from problems.antares.files.general import month_starts
from problems.antares.heuristics.filling import fill
from problems.antares.heuristics.rule_curves import RuleCurves
from problems.antares.study import DAYS, Array
from problems.antares.system import HydroPlant, System
from problems.antares.year import Hours


@dataclass(frozen=True)
class Allocation:
    energy: Array
    """What each day is to generate, in MWh."""
    levels: Array
    """Of a reservoir as each day begins, in MWh."""


class Allocator:
    def __init__(self, system: System) -> None:
        self._system, self._starts = system, month_starts(system.general.first_month)
        self._months = [slice(*self._starts[month : month + 2]) for month in range(12)]
        self._curves = RuleCurves(system.general.maximise_generation, system.settings.is_current)
        self._years: dict[int, list[Allocation]] = {}
        self._levels: dict[tuple[int, int], float] = {}
        """By year and area, those that take the place of the drawn ones."""

    def of(self, year: int) -> list[Allocation]:
        """One for each of the system's hydro plants."""
        if year not in self._years:
            hours = Hours(self._system, year, 0, DAYS)
            self._curves.restart()
            needed = {area for plant in self._system.hydro_plants for area in plant.area.hydro.allocation}
            loads = _net_loads(hours, needed)
            self._years[year] = [self._allocate(hours, plant, loads) for plant in self._system.hydro_plants]
        return self._years[year]

    def start(self, year: int, levels: Sequence[float]) -> None:
        """The hot start. A level of the scenario builder still comes first."""
        system = self._system
        for plant, level in zip(system.hydro_plants, levels, strict=True):
            if plant.area.hydro.capacity and ("hl", plant.name, year) not in system.study.levels:
                self._levels[year, plant.place] = level / plant.area.hydro.capacity
        self._years.pop(year, None)

    def add(self, year: int, allocations: list[Allocation]) -> None:
        """Those that another rank has worked out."""
        self._years[year] = allocations

    def _allocate(self, hours: Hours, plant: HydroPlant, loads: dict[str, Array]) -> Allocation:
        hydro, months = plant.area.hydro, self._months
        load = sum((share * loads[area] for area, share in hydro.allocation.items()), np.zeros(DAYS))
        inflow = hours.daily(hydro.inflow)
        least = hours.hourly(hydro.least_power).reshape(DAYS, 24).sum(axis=1)
        most = hours.hourly(hydro.most_power).reshape(DAYS, 24).mean(axis=1) * hydro.hours[:, 0]
        if (short := hours.hourly(hydro.least_power) > hours.hourly(hydro.most_power)).any():
            raise InputError(
                f"input/hydro/series/{plant.name}/mingen.txt, row {short.argmax() + 1}: "
                "is more than the turbines can give. Lower it."
            )

        if self._stands_in:  # `check` must not refuse the years for what their mean lacks.
            least = np.zeros(DAYS)
        else:
            self._check_inflows(hours, plant, inflow, least)

        def targets(month: slice, energy: float) -> Array:
            if hydro.heuristic and hydro.follows_load:
                return _follow(load[month], hydro.daily_breakdown, energy)
            return inflow[month]

        try:
            if hydro.capacity:
                return self._manage(hours, plant, load, least, most, targets)
        except NoSolution:
            if self._stands_in:
                return Allocation(np.zeros(DAYS), np.zeros(DAYS))
            raise InputError(
                f"input/hydro/series/{plant.name}: in year {hours.year + 1} the reservoir cannot give "
                "mingen.txt, cover its negative inflows, or reach its final level. Raise its inflows."
            ) from None
        totals = [inflow[month].sum() for month in months]
        days = [
            fill(targets(m, total), np.minimum(least, most)[m], most[m], total)
            for m, total in zip(months, totals, strict=True)
        ]
        return Allocation(np.concatenate(days), np.zeros(DAYS))

    @property
    def _stands_in(self) -> bool:
        return not self._system.draws.by_chance and self._system.study.inflows is not None

    def _check_inflows(self, hours: Hours, plant: HydroPlant, inflow: Array, least: Array) -> None:
        """Over each span within which the water can be moved, it must cover the least generation."""
        hydro = plant.area.hydro
        file = (
            f"prepro/{plant.name}/energy.txt"
            if self._system.study.inflows
            else f"series/{plant.name}/mod.txt"
        )
        if hydro.capacity:
            spans = [slice(0, DAYS)] if hydro.heuristic else []
        else:
            spans = self._months if hydro.follows_load else [slice(d, d + 7) for d in range(0, DAYS - 1, 7)]
        for days in spans:
            if (needed := least[days].sum()) > (given := inflow[days].sum()) + 1e-6:
                raise InputError(
                    f"input/hydro/{file}: in year {hours.year + 1}, days {days.start + 1} to {days.stop} "
                    f"bring {given:g} MWh, but mingen.txt asks for {needed:g}. "
                    "Raise the one or lower the other."
                )

    def _manage(
        self,
        hours: Hours,
        plant: HydroPlant,
        load: Array,
        least: Array,
        most: Array,
        targets: Callable[[slice, float], Array],
    ) -> Allocation:
        system, hydro = self._system, plant.area.hydro
        first, size = (hydro.first_month - system.general.first_month) % 12, hydro.capacity
        months = self._months[first:] + self._months[:first]
        start = self._levels.get(
            (hours.year, plant.place), system.draws.starting_levels[hours.year, plant.place]
        )
        inflow = hours.daily(hydro.inflow) / size
        arrivals, floors, ceilings, loads = (
            np.array([series[m].sum() for m in months])
            for series in (inflow, least / size, most / size, load)
        )
        final = system.study.levels.get(("hfl", plant.name, hours.year))
        if final is not None and hydro.water_values is None and not self._stands_in:
            if final - start > arrivals.sum() + 1e-9:
                raise InputError(
                    f"{BUILDER}: the final level of {plant.name} in year {hours.year + 1} takes "
                    f"{(final - start) * size:g} MWh more than the first, but its inflows are only "
                    f"{arrivals.sum() * size:g} MWh. Lower it, or raise the first level or the inflows."
                )
            arrivals[0 if final < start else -1] -= final - start
        wanted = _follow(loads, hydro.monthly_breakdown, arrivals.sum()) if hydro.follows_load else arrivals
        curves = hydro.curves[[month.start for month in months]]
        energies = self._curves.fit_months(start, arrivals, wanted, (floors, ceilings), curves)

        days, levels, level, unused = np.zeros(DAYS), np.zeros(DAYS), start, 0.0
        low, noise = np.roll(hydro.curves[:, 0], -1), self._curves.daily_noise()
        for month, energy in zip(months, energies, strict=True):
            aims = targets(month, energy * size) / size + unused / (month.stop - month.start)
            bounds = np.minimum(least, most)[month] / size, most[month] / size
            days[month], ends, unused = self._curves.fit_days(
                level, inflow[month], aims, energy + unused, bounds, low[month], noise
            )
            levels[month], level = np.append(level, ends[:-1]), ends[-1]
        return Allocation(days * size, levels * size)


def _net_loads(hours: Hours, areas: set[str]) -> dict[str, Array]:
    """By day. Only the clusters that the study itself makes must-run count."""
    loads, system = {}, hours.system
    times = 2 if system.settings.compat and system.rules.adequacy else 1  # Antares counts them twice there.
    for area in (area for area in system.areas if area.name in areas):
        load = hours.hourly(area.load) + area.reserves[:, 2] - hours.natural(area)
        for cluster in (cluster for cluster in area.clusters if cluster.enabled and cluster.must_run):
            load = load - times * hours.availability(cluster)
        loads[area.name] = load.reshape(DAYS, 24).sum(axis=1)
    return loads


def _follow(load: Array, exponent: float, total: float) -> Array:
    """The total, shared in proportion to a power of the load. A load below zero is lifted first."""
    load = load - load.min() + 1e-4 if load.min() < 0 else load
    shares = (load / load.max()) ** exponent if load.max() >= 1e-6 else np.ones(len(load))
    return total * shares / shares.sum()
