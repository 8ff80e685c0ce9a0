"""A validated study. Every name is an Antares id."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from problems.adequacy import Adequacy

Array = NDArray[np.float64]
Draw = tuple[str, ...]
"""What chooses a column each year, in the words of the scenario builder: ("t", area, cluster)."""

HOURS, DAYS, WEEK = 8760, 365, 168
Commitment = Literal["fast", "accurate", "milp"]


@dataclass(frozen=True, eq=False)
class Series:
    values: Array
    """A row an hour or a day, and a column a variant. A series that is still to be generated has none."""
    draw: Draw
    variants: int
    """How many the draw chooses from. Generated series have more than they show."""
    by_year: bool = False
    """The columns are the years themselves."""

    @property
    def is_generated(self) -> bool:
        return not self.values.shape[1]


@dataclass(frozen=True)
class General:
    mode: Literal["economy", "adequacy", "expansion"]
    years: int
    weights: Mapping[int, float]
    """Of the years that are played, counted from 0."""
    first_day: int
    weeks: int
    whole_year: bool
    """The simulation ends with the last day."""
    first_month: int
    span: int
    """The hours that are optimised together: 24 or 168."""
    commitment: Commitment
    includes: frozenset[str]
    """The `include-` preferences that are on."""
    capacities: str
    generated: frozenset[str]
    """The kinds that are switched to generation."""
    variants: Mapping[str, int]
    """How many series each generator makes at a time."""
    refresh: Mapping[str, int]
    """After how many years it makes new ones."""
    accurate_correlation: frozenset[str]
    intra_modal: frozenset[str]
    inter_modal: frozenset[str]
    derated: bool
    ruleset: str | None
    renewable_clusters: bool
    hourly_hydro_limits: bool
    layered_water: bool
    maximise_generation: bool
    hot_start: bool
    """The study asks that a year start from the reservoir levels at which the one before ended."""
    fluctuations: str
    shaves_peaks: bool
    adequacy_patch: bool
    seeds: Mapping[str, int]

    def drawn_from(self, kind: str) -> int:
        """How many generated series a year chooses from. In derated mode there is only their mean."""
        return 1 if self.derated else self.variants[kind]


Law = Literal["uniform", "beta", "normal", "weibull", "gamma"]


@dataclass(frozen=True, eq=False)
class Process:
    """What the load, wind or solar generator needs of an area."""

    area: str
    law: Law
    capacity: float
    monthly: Array
    """A row a month from January: alpha, beta, gamma, delta, theta and mu."""
    shape: Array
    """Factors, with a row a month from January and a column an hour of the day."""
    conversion: Array | None
    """The points of a curve, with a row of arguments and a row of values."""
    before: Array | None
    after: Array | None
    """What is added by hour, before the conversion or after the scaling."""


class WeatherGenerator(NamedTuple):
    processes: list[Process]
    correlation: Array
    """A matrix for each month from January."""


class HydroGenerator(NamedTuple):
    """Each array starts with an axis of the areas."""

    energies: Array
    """A row a month from January: mean, deviation, least and most MWh, and the share of run of river."""
    patterns: Array
    """The weight of each day."""
    persistence: Array
    """The correlation of one month with the next."""
    correlation: Array


class Outages(NamedTuple):
    """What the thermal generator needs. Each pair is forced, then planned."""

    durations: Array
    rates: Array
    maintenance: Array
    """The least and the most units in planned outage, by day."""
    laws: tuple[str, ...]
    volatilities: tuple[float, ...]


@dataclass(frozen=True, eq=False)
class Cluster:
    name: str
    area: str
    enabled: bool
    must_run: bool
    units: int
    size: float
    spinning: float
    """The share of its power that is held back."""
    least_power: float
    up_time: int
    down_time: int
    bid: Series
    marginal_cost: Series
    emission_rate: float
    """Of CO2, in tonnes a MWh."""
    spread: float
    startup_cost: float
    fixed_cost: float
    modulation: Array
    """Factors by hour: marginal cost, bid, capacity, minimum output."""
    availability: Series
    outages: Outages | None
    """If its availability is generated."""


@dataclass(frozen=True, eq=False)
class Renewable:
    output: Series
    factor: float


@dataclass(frozen=True, eq=False)
class Hydro:
    run_of_river: Series
    inflow: Series
    least_power: Series
    most_power: Series
    most_pumping: Series
    hours: Array
    """By day: how long the turbines and the pumps may run at full power."""
    allocation: Mapping[str, float]
    daily_breakdown: float
    monthly_breakdown: float
    modulation: float
    follows_load: bool
    capacity: float
    """Of a managed reservoir, in MWh. Zero without one."""
    first_month: int
    curves: Array
    """By day: the low, mean and high level, as shares of the capacity."""
    heuristic: bool
    leeway: tuple[float, float] | None
    hard_bounds: bool
    efficiency: float
    overflow_premium: float
    water_values: Array | None
    """A row a day and a column a percent of the capacity."""
    credits: Array | None
    """Factors on the turbines and on the pumps, with a column a percent of the capacity."""

    # These two look at all years, so a packed study carries the answers.
    @cached_property
    def is_used(self) -> bool:
        if self.inflow.is_generated or (self.inflow.values > 0).any() or self.least_power.values.any():
            return True
        return bool(self.capacity) and _can_run(self.most_power.values, self.hours[:, 0])

    @cached_property
    def can_pump(self) -> bool:
        return bool(
            self.capacity and self.efficiency and _can_run(self.most_pumping.values, self.hours[:, 1])
        )


def _can_run(power: Array, hours: Array) -> bool:
    return bool(power[hours.repeat(24) > 0].any())


class StorageRule(NamedTuple):
    """An additional constraint of a short-term storage, on one set of hours of the week."""

    name: str
    variable: str
    operator: str
    hours: tuple[int, ...]
    bound: Series
    row: int
    """In its file, whose order is that of the draws."""


@dataclass(frozen=True, eq=False)
class Storage:
    name: str
    area: str
    title: str
    """Its name as written, whose order is that of the draws."""
    enabled: bool
    injection: float
    withdrawal: float
    capacity: float
    efficiency: float
    withdrawal_efficiency: float
    final_level: float | None
    overflows: bool
    smoothed: tuple[str, ...]
    """Those of "injection" and "withdrawal" whose changes have a cost."""
    inflow: Series
    profiles: Mapping[str, Array]
    """Its other series, by file name."""
    rules: list[StorageRule]


@dataclass(frozen=True, eq=False)
class Link:
    name: str
    origin: str
    end: str
    direct: Series
    indirect: Series
    unlimited: bool
    hurdles: Array | None
    impedance: Array | None
    """Of an AC link in service."""
    loop_flow: Array | None
    shifter: Array | None


@dataclass(frozen=True, eq=False)
class Area:
    name: str
    load: Series
    wind: Series
    solar: Series
    other_generation: Array
    reserves: Array
    """By hour: primary, strategic, demand-side management, day-ahead."""
    unserved_cost: float
    spilled_cost: float
    unserved_spread: float
    spilled_spread: float
    spills: frozenset[str]
    """What may be spilled: "must-run", "hydro", "thermal"."""
    clusters: list[Cluster]
    renewables: list[Renewable]
    storages: list[Storage]
    hydro: Hydro
    links: list[Link]


class Term(NamedTuple):
    asset: Link | Cluster
    weight: float
    offset: int


@dataclass(frozen=True, eq=False)
class BindingConstraint:
    name: str
    hours: int
    terms: list[Term]
    bounds: Mapping[str, Series]
    """By operator: "less", "greater" or "equal". A row is an hour, or else a day."""


Profile = tuple[Array, Array]
"""Direct and indirect factors, with a row an hour and a column a variant."""


@dataclass(frozen=True, eq=False)
class Candidate:
    name: str
    asset: Link | Cluster | Storage
    annual_cost: float
    most: float
    unit_size: float | None
    profile: Profile


@dataclass(frozen=True)
class Condition:
    """An additional constraint on the candidates and their binaries."""

    name: str
    terms: Mapping[str, float]
    sign: str
    bound: float


@dataclass(frozen=True)
class Programme:
    """The content of `user/expansion`."""

    candidates: list[Candidate]
    installed: Mapping[Link, tuple[float, Profile]]
    """What takes the place of a link's own capacity."""
    binaries: Mapping[str, str]
    """The candidate that each one switches on."""
    conditions: list[Condition]
    accurate: bool
    relaxed: bool
    weights: Mapping[int, float] | None
    limits: Mapping[str, Any]
    """Its gaps and limits, as settings of the engine."""


@dataclass(frozen=True)
class Study:
    name: str
    version: tuple[int, int]
    digest: str
    general: General
    areas: list[Area]
    constraints: list[BindingConstraint]
    weather: Mapping[str, WeatherGenerator]
    """Those of "load", "wind" and "solar" that leave something to chance."""
    inflows: HydroGenerator | None
    columns: Mapping[Draw, NDArray[np.intp]]
    """The column that each year takes, counted from 0."""
    levels: Mapping[tuple[str, str, int], float]
    """The scenario builder's reservoir levels, by "hl" or "hfl", area and year."""
    programme: Programme | None
    programme_faults: str = ""
    """What is wrong in `user/expansion`. Antares itself simulates a study whatever that holds."""
    notes: list[str] = field(default_factory=list)
    origins: NDArray[np.intp] | None = None
    """In a sample: the study's own year from which each takes all that is not generated."""
    adequacy: Adequacy | None = None
