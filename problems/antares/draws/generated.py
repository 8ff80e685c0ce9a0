"""The load, wind, solar and inflow series that the generators make for the years that are played."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from problems.antares.draws.diffusion import HOURS_A_MONTH, Diffusion
from problems.antares.draws.inflows import mean_energies, monthly_energies, nearest, shared_out
from problems.antares.draws.laws import Single
from problems.antares.study import Array, Process, Series, Study

_KINDS = {"l": "load", "w": "wind", "s": "solar", "h": "hydro"}
_SHARED_AT_ONCE = 500

Made = Iterator[tuple[str, int, np.ndarray]]
"""An area, the number of a series, and its values."""


class Generated:
    """A kind is generated when it is first asked for. Without `by_chance` its series are at their mean."""

    def __init__(self, study: Study, by_chance: bool) -> None:
        self._study, self._by_chance = study, by_chance
        self._numbers: dict[str, dict[str, dict[int, int]]] = {}
        """By kind, area and year."""
        self._columns: dict[tuple[str, str, int, int], np.ndarray] = {}
        """By kind, area, number and length. They are whole numbers, so single precision holds them."""

    def column(self, series: Series, year: int) -> np.ndarray:
        kind, area = _KINDS[series.draw[0]], series.draw[1]
        if kind not in self._numbers:
            self._generate(kind)
        return self._columns[kind, area, self._numbers[kind][area][year], len(series.values)]

    def _generate(self, kind: str) -> None:
        general, numbers = self._study.general, self._choose(kind)
        averaged = general.derated and self._by_chance
        wanted = defaultdict[int, list[str]](list)
        for area, own in numbers.items():
            for number in range(general.variants[kind]) if averaged else set(own.values()):
                wanted[number].append(area)
        in_order = dict(sorted(wanted.items()))
        totals = defaultdict[tuple[str, int], Array | float](float)
        for area, number, values in (
            self._inflows(in_order) if kind == "hydro" else self._weather(kind, in_order)
        ):
            if averaged:
                totals[area, len(values)] += values.astype(float)
            else:
                self._columns[kind, area, number, len(values)] = values.astype(np.float32)
        for (area, rows), total in totals.items():
            self._columns[kind, area, 0, rows] = nearest(np.divide(total, general.variants[kind]))
        self._numbers[kind] = numbers

    def _choose(self, kind: str) -> dict[str, dict[int, int]]:
        study, years = self._study, np.array(list(self._study.general.weights))
        own = (area.hydro.run_of_river if kind == "hydro" else getattr(area, kind) for area in study.areas)
        draws = [series.draw for series in own if series.is_generated]
        made_before = years // study.general.refresh[kind] * study.general.variants[kind]
        numbers = np.array([made_before + study.columns[draw][years] for draw in draws]) * self._by_chance
        if study.origins is not None:  # A sample has no published years, so it passes over no series.
            numbers = np.unique(numbers, return_inverse=True)[1].reshape(numbers.shape)
        return {
            draw[1]: dict(zip(years.tolist(), row, strict=True))
            for draw, row in zip(draws, numbers.tolist(), strict=True)
        }

    def _weather(self, kind: str, wanted: dict[int, list[str]]) -> Made:
        general, generator = self._study.general, self._study.weather[kind]
        seed, accurate = general.seeds[f"tsgen-{kind}"], kind in general.accurate_correlation
        diffusion = Diffusion(generator, general.first_month, seed, accurate)
        mean = diffusion.laws.mean
        paths = (
            diffusion.paths(list(wanted))
            if self._by_chance
            else [(mean, mean[:, None].repeat(HOURS_A_MONTH, axis=1))]
        )
        places = {process.area: place for place, process in enumerate(generator.processes)}
        for (number, areas), (starts, path) in zip(wanted.items(), paths, strict=True):
            own = [places[area] for area in areas]
            for place, values in zip(own, _shaped(diffusion, starts, path, own).T, strict=True):
                yield generator.processes[place].area, number, _in_mw(generator.processes[place], values)

    def _inflows(self, wanted: dict[int, list[str]]) -> Made:
        general, generator = self._study.general, self._study.inflows
        assert generator is not None
        energies = (
            monthly_energies(generator, general.first_month, general.seeds["tsgen-hydro"], list(wanted))
            if self._by_chance
            else mean_energies(generator, general.first_month)[None]
        )
        places = {area.name: place for place, area in enumerate(self._study.areas)}
        every = [(area, n, row) for row, (n, areas) in enumerate(wanted.items()) for area in areas]
        for first in range(0, len(every), _SHARED_AT_ONCE):
            areas, numbers, rows = zip(*every[first : first + _SHARED_AT_ONCE], strict=True)
            own = [places[area] for area in areas]
            for shares in shared_out(generator, general.first_month, own, energies[list(rows), own]):
                yield from zip(areas, numbers, shares, strict=True)


def _shaped(diffusion: Diffusion, starts: Single, path: Single, places: Sequence[int]) -> Single:
    """By hour of the year and process: averaged over the last hours, and times the daily shape."""
    laws, path, windows = (
        diffusion.laws[:, None, places],
        path[:, :, places],
        diffusion.windows[:, None, places],
    )
    if (longest := int(windows.max())) > 1:
        sums = np.cumsum(
            np.hstack([starts[:, None, places].repeat(longest, axis=1), path]), axis=1, dtype=float
        )
        before = np.take_along_axis(sums, longest + np.arange(HOURS_A_MONTH)[:, None] - windows, axis=1)
        path = np.where(windows > 1, ((sums[:, longest:] - before) / windows).astype(np.float32), path)
    values = (path + laws.origin) * np.tile(diffusion.shapes[:, :, places], (1, HOURS_A_MONTH // 24, 1))
    return np.clip(values, laws.least, laws.most)[np.arange(HOURS_A_MONTH) < diffusion.hours[:, None]]


def _in_mw(process: Process, values: Single) -> Array:
    if process.before is not None:
        values = values + process.before.astype(np.float32)
    if process.conversion is not None:
        values = np.interp(values, *process.conversion).astype(np.float32)
    values = values * np.float32(process.capacity)
    return nearest(values if process.after is None else values + process.after.astype(np.float32))
