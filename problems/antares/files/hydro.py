"""Reservoir hydro."""

from collections.abc import Collection

import numpy as np

from decomp.tables import quote, suggest
from problems.antares.files.ini import Part
from problems.antares.files.source import StudyTree
from problems.antares.files.weather import Weather
from problems.antares.settings import ModelSettings
from problems.antares.study import DAYS, HOURS, Array, General, Hydro, Series

FILE = "input/hydro/hydro.ini"
_PROPERTIES = (
    *("inter-daily-breakdown", "intra-daily-modulation", "inter-monthly-breakdown", "follow load"),
    *("reservoir", "reservoir capacity", "initialize reservoir date", "use heuristic", "use water"),
    *("hard bounds", "use leeway", "leeway low", "leeway up", "power to level", "pumping efficiency"),
    "overflow spilled cost difference",
)


def by_area(
    source: StudyTree, file: str, properties: Collection[str], areas: Collection[str], required: bool = False
) -> dict[str, Part]:
    """A file with a section for each property and a key for each area."""
    found = {name: Part(file, name, None, source.faults) for name in properties}
    for part in source.ini(file, required):
        if (name := part.name.lower()) not in found:
            part.fault(
                None, f"is not a supported section.{suggest(name, properties)} Correct it or remove it."
            )
            continue
        only_areas(part, areas)
        for entry in part.entries:
            found[name].add(entry)
    return found


def only_areas(part: Part, areas: Collection[str]) -> None:
    for entry in part.entries:
        if entry.key not in areas:
            part.fault(entry, f"is not an area.{suggest(entry.key, areas)} Correct it or remove it.")


class HydroFiles:
    def __init__(
        self,
        source: StudyTree,
        general: General,
        weather: Weather,
        areas: Collection[str],
        settings: ModelSettings,
    ) -> None:
        self._premium = 1.0 if settings.is_current else 0.0
        self._source, self._general, self._weather, self._areas = source, general, weather, areas
        self._ini = by_area(source, FILE, _PROPERTIES, areas)
        self._any_reservoir = any(self._ini["reservoir"].flag(area) for area in areas)

    def read(self, area: str) -> Hydro:
        ini, source, common = self._ini, self._source, "input/hydro/common/capacity"
        managed = ini["reservoir"].flag(area)
        capacity = ini["reservoir capacity"].number(area, least=0) if managed else 0.0
        heuristic, priced = ini["use heuristic"].flag(area, True), ini["use water"].flag(area)
        low, high = (ini[f"leeway {end}"].number(area, 1, 0) for end in ("low", "up"))
        leeway = managed and ini["use leeway"].flag(area)
        if managed and capacity < 1e-3:
            ini["reservoir"].fault(
                area, "is managed, but has no size. Give it one under [reservoir capacity]."
            )
        if managed and not heuristic and (not priced or self._general.span == 24):
            ini["use heuristic"].fault(area, "is off. That needs [use water] on, and simplex-range = week.")
        if leeway and low > high:
            ini["leeway low"].fault(area, "is above [leeway up]. Lower it.")
        if (efficiency := ini["pumping efficiency"].number(area, 1, 0)) > 1:
            ini["pumping efficiency"].fault(area, "would make energy. Write a share, such as 0.75.")
        run_of_river, inflow = self._weather.hydro(area)
        most_power, most_pumping, hours = self._limits(area)
        water_values = credits = None
        if managed and priced:
            water_values = source.matrix(f"{common}/waterValues_{area}.txt", DAYS, 101, absent=None)
        if managed and ini["power to level"].flag(area):
            credits = source.matrix(f"{common}/creditmodulations_{area}.txt", 2, 101, absent=1.0, least=0)
        return Hydro(
            run_of_river=run_of_river,
            inflow=inflow,
            least_power=self._weather.stored(f"input/hydro/series/{area}/mingen.txt", ("h", area), least=0),
            most_power=most_power,
            most_pumping=most_pumping,
            hours=hours,
            allocation=self._allocation(area),
            daily_breakdown=ini["inter-daily-breakdown"].number(area, 1, 0),
            monthly_breakdown=ini["inter-monthly-breakdown"].number(area, 1, 0),
            modulation=max(ini["intra-daily-modulation"].number(area, 24, 0), 1),
            follows_load=ini["follow load"].flag(area, True),
            capacity=capacity,
            first_month=ini["initialize reservoir date"].whole(area, 0, 0, 11),
            curves=self._curves(f"{common}/reservoir_{area}.txt"),
            heuristic=heuristic,
            leeway=(low, high) if leeway else None,
            hard_bounds=ini["hard bounds"].flag(area),
            efficiency=efficiency,
            overflow_premium=ini["overflow spilled cost difference"].number(area, self._premium),
            water_values=water_values,
            credits=credits,
        )

    def _curves(self, file: str) -> Array:
        """Those of any area can take draws from the stream of starting levels."""
        if not self._any_reservoir:
            return np.zeros((DAYS, 3))
        curves = self._source.matrix(file, DAYS, 3, absent=(0, 0.5, 1), least=0, most=1)
        if (crossed := curves[:, 0] > curves[:, 2]).any():
            self._source.faults.add(
                file, "has a low level above the high one. Swap them.", row=int(crossed.argmax()) + 1
            )
        return curves

    def _limits(self, area: str) -> tuple[Series, Series, Array]:
        source, draw, common = self._source, ("h", area), "input/hydro/common/capacity"
        if not self._general.hourly_hydro_limits:
            daily = source.matrix(f"{common}/maxpower_{area}.txt", DAYS, 4, absent=None, least=0)
            turbine, pump = (Series(daily[:, [column]].repeat(24, axis=0), draw, 1) for column in (0, 2))
            return turbine, pump, daily[:, [1, 3]]
        turbine, pump = (
            self._weather.stored(
                f"input/hydro/series/{area}/maxHourly{kind}Power.txt", draw, HOURS, absent=None, least=0
            )
            for kind in ("Gen", "Pump")
        )
        files = (f"{common}/maxDaily{kind}Energy_{area}.txt" for kind in ("Gen", "Pump"))
        return (
            turbine,
            pump,
            np.hstack([source.matrix(file, DAYS, 1, absent=24, least=0, most=24) for file in files]),
        )

    def _allocation(self, area: str) -> dict[str, float]:
        if not self._source.has(file := f"input/hydro/allocation/{area}.ini"):
            return {area: 1.0}
        part = self._source.merged(file)
        for entry in part.entries:
            if entry.key not in self._areas:
                self._source.notes.append(
                    f"{file} names {quote(entry.key)}, which is no area and adds no load."
                )
        return {entry.key: part.number(entry.key) for entry in part.entries if entry.key in self._areas}
