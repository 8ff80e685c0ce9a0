"""A study under one set of modelling rules: which assets take part, and how."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from problems.antares.draws.generated import Generated
from problems.antares.draws.levels import starting_levels
from problems.antares.draws.noise import Noise
from problems.antares.draws.outages import units_up
from problems.antares.grid import Grid
from problems.antares.inputs import Cutout, Yearly, yearly_series
from problems.antares.settings import ModelSettings
from problems.antares.study import Area, Array, Candidate, Cluster, Commitment, Link, Storage, Study
from problems.received import Received


@dataclass(frozen=True)
class Rules:
    commitment: Commitment
    least_power: bool
    least_times: bool
    reserve: bool
    adequacy: bool
    """All clusters are must-run, and the primary and strategic reserves are held back."""


def own_rules(study: Study, settings: ModelSettings) -> Rules:
    """As `generaldata.ini` states them."""
    general = study.general
    return Rules(
        commitment=settings.commitment or general.commitment,
        least_power="tc-minstablepower" in general.includes,
        least_times="tc-min-ud-time" in general.includes,
        reserve="dayahead" in general.includes,
        adequacy=general.mode == "adequacy",
    )


def expansion_rules(study: Study, settings: ModelSettings) -> Rules:
    if study.programme is None:
        return own_rules(study, settings)
    commitment = settings.commitment or ("accurate" if study.programme.accurate else "fast")
    detailed = commitment != "fast"
    return Rules(commitment, detailed, detailed, detailed, adequacy=False)


class Draws:
    """What the seeds decide, worked out once for all rules."""

    def __init__(self, study: Study, settings: ModelSettings, by_chance: bool = True) -> None:
        self._study, self._settings, self.by_chance = study, settings, by_chance
        """Otherwise no generator runs: all units are up, and all weather is at its mean."""
        self.noise, self.generated = Noise(study, settings.noise), Generated(study, by_chance)
        self.received: Received[tuple[int, int | None], Cutout] | None = None
        """If the study was packed: by year and first day, or None for a whole year, what has been sent."""

    def of(self, study: Study) -> "Draws":
        """For other years of the same study."""
        draws = Draws(study, self._settings, self.by_chance)
        draws.received = None if self.received is None else Received()
        return draws

    @cached_property
    def yearly(self) -> Yearly:
        return yearly_series(self._study)

    @cached_property
    def units_up(self) -> dict[Cluster, dict[int, Array]]:
        return units_up(self._study)

    @cached_property
    def starting_levels(self) -> Array:
        return starting_levels(self._study)


@dataclass(frozen=True, eq=False)
class HydroPlant:
    """An area's reservoir hydro."""

    area: Area
    place: int
    pumps: bool
    ranged: bool
    """Its weekly energy is between two bounds, not on a target."""
    layered: bool
    tracked: bool
    """Its level is a variable of each hour."""
    carried: bool
    """A week starts from the level at which the one before ended, not from that of the allocation."""

    @property
    def name(self) -> str:
        return self.area.name


class System:
    def __init__(self, study: Study, settings: ModelSettings, rules: Rules, draws: Draws) -> None:
        self.study, self.settings, self.rules, self.draws = study, settings, rules, draws
        self.general, self.areas = study.general, study.areas
        self.area_places = {area.name: place for place, area in enumerate(self.areas)}
        self.candidates: dict[Link | Cluster | Storage, list[Candidate]] = {}
        for candidate in study.programme.candidates if study.programme else ():
            self.candidates.setdefault(candidate.asset, []).append(candidate)
        self.installed = study.programme.installed if study.programme else {}
        self.links = [link for area in self.areas for link in area.links]
        every = [cluster for area in self.areas for cluster in area.clusters]
        self.places = {cluster: place for place, cluster in enumerate(every)}
        present = [cluster for cluster in every if cluster.enabled or cluster in self.candidates]
        self.must_run = [cluster for cluster in present if self.runs_regardless(cluster)]
        self.clusters = [cluster for cluster in present if not self.runs_regardless(cluster)]
        self.committed = [c for c in self.clusters if rules.commitment != "fast" and self._needs_counting(c)]
        self.costed = [
            c for c in (*self.clusters, *self.must_run) if c.size and (c.startup_cost or c.fixed_cost)
        ]
        """Those whose units cost something to start or to keep running."""
        self.storages = [s for area in self.areas for s in area.storages if s.enabled or s in self.candidates]
        self.hydro_plants = [
            self._hydro_plant(area, place) for place, area in enumerate(self.areas) if area.hydro.is_used
        ]
        self.reservoirs = [plant for plant in self.hydro_plants if plant.area.hydro.capacity]
        self.grid = Grid(self.links, settings)

    def by_area(self, assets: Sequence[Cluster | Storage], amounts: Array) -> Array:
        places = [self.area_places[asset.area] for asset in assets]
        return np.bincount(places, amounts, len(self.areas)).astype(float)

    def runs_regardless(self, cluster: Cluster) -> bool:
        is_present = cluster.enabled or cluster in self.candidates
        return is_present and (cluster.must_run or self.rules.adequacy)

    def least_power(self, cluster: Cluster) -> float:
        return cluster.least_power if self.rules.least_power else 0.0

    def times(self, cluster: Cluster) -> tuple[int, int]:
        """The least hours up and down."""
        return (cluster.up_time, cluster.down_time) if self.rules.least_times else (1, 1)

    def _needs_counting(self, cluster: Cluster) -> bool:
        """Otherwise all its units can run all the time, at no cost."""
        return bool(
            self.least_power(cluster) or cluster.startup_cost or cluster.fixed_cost or not cluster.size
        )

    def _hydro_plant(self, area: Area, place: int) -> HydroPlant:
        hydro, weekly = area.hydro, self.general.span > 24
        managed = bool(hydro.capacity)
        pumps = hydro.can_pump
        ranged = managed and (not hydro.heuristic or hydro.leeway is not None)
        layered = self.general.layered_water and hydro.water_values is not None
        if self.settings.is_current:
            return HydroPlant(area, place, pumps, ranged, layered, tracked=managed, carried=ranged)
        tracked = layered or (managed and weekly and (pumps or not hydro.heuristic))
        return HydroPlant(area, place, pumps, ranged, layered, tracked, carried=managed)


def unit_power(cluster: Cluster) -> float:
    return cluster.size * (1 - cluster.spinning)
