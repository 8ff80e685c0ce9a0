"""A validated openTEPES case, in the units of its files (MW, GWh, EUR/MWh, MEUR, hours)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pandas as pd


@dataclass(frozen=True)
class Options:
    """The Option table. A decision is 0 (continuous), 1 (binary where its row says so) or 2 (forbidden)."""

    unit_investment: int = 0
    unit_retirement: int = 0
    line_investment: int = 0
    binary_commitment: bool = False
    binary_switching: bool = False
    losses: bool = False
    single_node: bool = False
    ramps: bool = False
    minimum_times: bool = False


@dataclass(frozen=True)
class Parameters:
    """The Parameter table."""

    unserved_cost: float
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
class Case:
    name: str
    digest: str
    """SHA-256 of the tables that were read, whatever the folder and the case are called."""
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
    HydroPlant marks a fuel-burning unit with ProductionFunctionHydro alone.
    """
    lines: pd.DataFrame
    """The Network table by `from|to|circuit`, prepared like `units`. The three key columns are kept."""
    limits: pd.DataFrame
    """ReserveMargin, CO2Emission (inf: no cap) and RESEnergy for every active (period, area)."""
    series: Mapping[str, pd.DataFrame]
    """Every series table by its openTEPES name, after time-step averaging.

    A row is a level of a stage. Only columns of known nodes, areas or units that hold a value other than
    zero are kept, so a blank or absent table has no columns.
    """
    notes: tuple[str, ...] = ()
    """What was assumed or left out while reading, for the log."""
