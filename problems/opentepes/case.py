"""A validated openTEPES case, in the units of its files (MW, GWh, EUR/MWh, MEUR, hours)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

CARRIERS = ("hydrogen", "heat")
"""Those that flow in pipes."""
Pairs = tuple[tuple[str, str], ...]


@dataclass(frozen=True)
class Options:
    """The Option table. A decision is 0 (continuous), 1 (binary where its row says so) or 2 (forbidden)."""

    unit_investment: int = 0
    unit_retirement: int = 0
    line_investment: int = 0
    reservoir_investment: int = 0
    hydrogen_pipe_investment: int = 0
    heat_pipe_investment: int = 0
    binary_commitment: bool = False
    binary_switching: bool = False
    losses: bool = False
    single_node: bool = False
    ramps: bool = False
    minimum_times: bool = False
    no_unserved: bool = False
    cycle_flow: bool = False
    ptdf: int = 0
    """1 takes the factors from their table, and 2 from the reactances."""


@dataclass(frozen=True)
class Parameters:
    """The Parameter table."""

    unserved_cost: float
    unserved_hydrogen_cost: float
    excess_hydrogen_cost: float
    unserved_heat_cost: float
    co2_cost: float
    up_activation: float
    down_activation: float
    min_down_to_up: float
    max_down_to_up: float
    base_power: float
    reference_node: str
    time_step: int
    base_year: float
    discount_rate: float


@dataclass(frozen=True)
class Stage:
    """The load levels of one period, scenario and stage. No operation passes between stages."""

    period: int
    scenario: str
    name: str
    probability: float
    weight: float
    levels: Sequence[str]
    rows: slice
    """Where its levels stand in every series of the case."""


@dataclass(frozen=True)
class Cascade:
    """Where water goes. The first four pair a hydro plant with a reservoir."""

    turbine_sources: Pairs
    turbine_sinks: Pairs
    pump_sources: Pairs
    pump_sinks: Pairs
    spillways: Pairs
    """From a reservoir to the one below."""

    @property
    def plants(self) -> Pairs:
        return self.turbine_sources + self.turbine_sinks + self.pump_sources + self.pump_sinks


@dataclass(frozen=True)
class Case:
    name: str
    digest: str
    """SHA-256 of the tables that were read, whatever the folder and the case are called."""
    features: frozenset[str]
    """The options of `schema.FEATURES` that are on."""
    options: Options
    parameters: Parameters
    periods: Mapping[int, int]
    """The years that each active period stands for, in the order of the periods."""
    stages: tuple[Stage, ...]
    """Active stages, by period, then scenario, then stage."""
    level_hours: float
    nodes: Mapping[str, str | None]
    """Every node, with its area if it has one."""
    units: pd.DataFrame
    """The Generation table by name, in dictionary order, without the rows that openTEPES ignores.

    Columns keep their openTEPES names, all are present, and blanks hold what they mean. Yes/no columns are
    bool. NoOperatingReserve is the generating side and NoChargingReserve the charging side.
    HydroPlant marks a unit with ProductionFunctionHydro alone.
    """
    hydrogen_plants: pd.DataFrame
    """The rows of that table that are hydrogen stores or sources."""
    groups: Mapping[str, Sequence[str]]
    """The members of each exclusive group, with those that are left out."""
    lines: pd.DataFrame
    """The Network table by `from|to|circuit`, prepared like `units`. The three key columns are kept.

    HasFactors marks the lines in the PTDF table.
    """
    pipes: Mapping[str, pd.DataFrame]
    """The same for each of `CARRIERS`."""
    reservoirs: pd.DataFrame
    cascade: Cascade
    limits: pd.DataFrame
    """ReserveMargin, ReserveMarginHeat, CO2Emission (inf: no cap) and RESEnergy by active (period, area)."""
    series: Mapping[str, pd.DataFrame]
    """Every series table by its openTEPES name, after time-step averaging.

    A row is a level of a stage. Only columns of known assets or areas that hold a value other than
    zero are kept, so a blank or absent table has no columns.
    """
    unweighted_demand: Mapping[str, pd.DataFrame]
    """The demand series in the stages of weight 0, indexed by period. They count for the peaks alone."""
    notes: tuple[str, ...] = ()
    """What was assumed or left out while reading, for the log."""
