"""The data of one Monte-Carlo year, over some of its hours."""

from collections.abc import Iterable, Mapping
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from problems.antares.files.candidates import rated_power
from problems.antares.inputs import Awaited, Cutout
from problems.antares.study import DAYS, Area, Array, Cluster, Link, Series, Storage
from problems.antares.system import System, unit_power

Plan = Mapping[str, float]


class Hours:
    """Without a plan, the study is as Antares sees it. With `investing`, the candidates are variables."""

    def __init__(
        self,
        system: System,
        year: int,
        first_day: int,
        days: int,
        plan: Plan | None = None,
        investing: bool = False,
    ) -> None:
        self.system, self.year, self.plan, self.investing = system, year, plan, investing
        self.days = slice(first_day, first_day + days)
        self.hours = slice(24 * first_day, 24 * (first_day + days))
        self.count = 24 * days

    def column(self, series: Series) -> Array:
        """The year's whole series."""
        study = self.system.study
        if series.is_generated:
            return self.system.draws.generated.column(series, self.year)
        if series.values.shape[1] == 1:
            return series.values[:, 0]
        if series.by_year:
            return series.values[:, self.year if study.origins is None else study.origins[self.year]]
        return series.values[:, study.columns[series.draw][self.year]]

    def hourly(self, series: Series | Awaited) -> Array:
        if isinstance(series, Awaited):
            sent, days = self._sent
            return sent.hourly[series.place, 24 * days.start : 24 * days.stop]
        return self.column(series)[self.hours].astype(float, copy=False)

    def daily(self, series: Series | Awaited) -> Array:
        if isinstance(series, Awaited):
            sent, days = self._sent
            return sent.daily[series.place, days]
        return self.column(series)[self.days].astype(float, copy=False)

    def cutout(self) -> Cutout:
        """What a packed study lacks of these hours."""
        system, yearly = self.system, self.system.draws.yearly
        return Cutout(
            self.days.start,
            np.array(list(map(self.hourly, yearly.hourly))),
            np.array(list(map(self.daily, yearly.daily))),
            {place: self._units_up(c) for c, place in system.places.items() if c.outages is not None},
        )

    @cached_property
    def _sent(self) -> tuple[Cutout, slice]:
        """What holds these hours, and their days within it."""
        received = self.system.draws.received
        assert received is not None
        whole = self.count == 24 * DAYS or (self.year, None) in received
        sent = received[self.year, None if whole else self.days.start]
        return sent, slice(self.days.start - sent.first_day, self.days.stop - sent.first_day)

    def _units_up(self, cluster: Cluster) -> Array:
        if not self.system.draws.by_chance:
            return np.full(self.count // 24, float(cluster.units))
        if self.system.draws.received is None:
            return self.system.draws.units_up[cluster][self.year][self.days]
        sent, days = self._sent
        return sent.units_up[self.system.places[cluster]][days]

    def table(self, columns: Iterable[ArrayLike]) -> Array:
        """A row an hour, from series or numbers."""
        listed = list(columns)
        table = np.empty((len(listed), self.count))
        for place, column in enumerate(listed):
            table[place] = column
        return table.T

    def profile(self, link: Link, factors: Array) -> Array:
        """The link's own draw chooses the column."""
        column = self.system.study.columns[link.direct.draw][self.year]
        return factors[self.hours, column if column < factors.shape[1] else 0]

    def scale(self, asset: Cluster | Storage) -> float:
        """Its size, as a multiple of the one in the study. The equations apply that of a variable size."""
        candidates = self.system.candidates.get(asset)
        if not candidates or self.investing:
            return 1.0
        return asset.enabled + sum(self.plan[c.name] for c in candidates if self.plan) / rated_power(asset)

    def availability(self, cluster: Cluster) -> Array:
        """Of the cluster as the study has it."""
        system = self.system
        if cluster.outages is None:
            power = self.hourly(cluster.availability)
        else:
            units = self._units_up(cluster).repeat(24)
            power = np.floor(units * cluster.size * cluster.modulation[self.hours, 2] + 0.5)
        power, size = power * (1 - cluster.spinning), unit_power(cluster)
        if system.least_power(cluster) and size and "thermal" not in system.general.generated:
            power = np.maximum(power, min(system.least_power(cluster), size) * np.ceil(power / size))
        return power

    @cached_property
    def load(self) -> Array:
        return self.table(self.hourly(area.load) + area.reserves[self.hours, 2] for area in self.system.areas)

    @cached_property
    def must_run(self) -> Array:
        """All generation that is not dispatched, by area."""
        table = self.renewables.copy()
        for cluster, output in zip(self.system.must_run, self.must_run_output.T, strict=True):
            table[:, self.system.area_places[cluster.area]] += output
        return table

    @cached_property
    def must_run_output(self) -> Array:
        """By cluster."""
        return self.table(
            self.scale(cluster) * self.availability(cluster) for cluster in self.system.must_run
        )

    @cached_property
    def renewables(self) -> Array:
        return self.table(map(self.natural, self.system.areas))

    def natural(self, area: Area) -> Array:
        """What the weather and the miscellaneous plants give."""
        power = self.hourly(area.wind) + self.hourly(area.solar) + self.hourly(area.hydro.run_of_river)
        power = power + area.other_generation[self.hours]
        for renewable in area.renewables:
            power += np.floor(renewable.factor * self.hourly(renewable.output) + 0.5)
        if self.system.rules.adequacy and "primaryreserve" in self.system.general.includes:
            power -= area.reserves[self.hours, 0]
        return power
