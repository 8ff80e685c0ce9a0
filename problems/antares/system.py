"""A study under one set of modelling rules: which assets take part, and how."""

from dataclasses import dataclass
from functools import cached_property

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

    def __init__(self, study: Study, settings: ModelSettings) -> None:
        self._study = study
        self.noise = Noise(study, settings.noise)
        self.received: Received[tuple[int, int | None], Cutout] | None = None
        """If the study was packed: by year and first day, or None for a whole year, what has been sent."""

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

    @property
    def name(self) -> str:
        return self.area.name


class System:
    def __init__(self, study: Study, settings: ModelSettings, rules: Rules, draws: Draws) -> None:
        self.study, self.settings, self.rules, self.draws = study, settings, rules, draws
        self.general, self.areas = study.general, study.areas
        self.candidates: dict[Link | Cluster | Storage, list[Candidate]] = {}
        for candidate in study.programme.candidates if study.programme else ():
            self.candidates.setdefault(candidate.asset, []).append(candidate)
        self.installed = study.programme.installed if study.programme else {}
        self.links = [link for area in self.areas for link in area.links]
        every = [cluster for area in self.areas for cluster in area.clusters]
        self.places = {cluster: place for place, cluster in enumerate(every)}
        present = [cluster for cluster in every if cluster.enabled or cluster in self.candidates]
        self.must_run = [cluster for cluster in present if cluster.must_run or rules.adequacy]
        self.clusters = [cluster for cluster in present if not (cluster.must_run or rules.adequacy)]
        self.committed = [c for c in self.clusters if rules.commitment != "fast" and self._needs_counting(c)]
        self.storages = [s for area in self.areas for s in area.storages if s.enabled or s in self.candidates]
        self.hydro_plants = [
            self._hydro_plant(area, place) for place, area in enumerate(self.areas) if area.hydro.is_used
        ]
        self.reservoirs = [plant for plant in self.hydro_plants if plant.area.hydro.capacity]
        self.grid = Grid(self.links, settings)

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
        return HydroPlant(
            area,
            place,
            pumps,
            ranged,
            layered,
            layered or (managed and weekly and (pumps or not hydro.heuristic)),
        )


def unit_power(cluster: Cluster) -> float:
    return cluster.size * (1 - cluster.spinning)
