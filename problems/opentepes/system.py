"""A case in the model's units (GW, GWh, MEUR, load levels), with its assets classified as openTEPES does."""

from collections.abc import Iterable
from copy import copy
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

from problems.opentepes.case import Case
from problems.opentepes.inputs import Inputs, SentInputs
from problems.opentepes.schema import CYCLE_HOURS
from problems.opentepes.settings import ModelSettings

NEGLIGIBLE = 1e-5
"""openTEPES drops costs below this, and powers below this share of their area's peak demand."""

# A store that is used over a week is balanced every day, and so on.
_STORAGE_CYCLE_HOURS = {"Hourly": 0, "Daily": 0, "Weekly": 24, "Monthly": 168, "Yearly": 672}


class System:
    def __init__(self, case: Case, settings: ModelSettings) -> None:
        self.case = case
        self.inputs: Inputs | SentInputs = Inputs(case)
        self.settings = settings
        self.hours = case.level_hours
        self.areas = list(dict.fromkeys(area for area in case.nodes.values() if area is not None))
        self.peak = self._peaks()
        """The highest demand of each (period, area)."""
        self.threshold: dict[str | None, float] = {
            area: NEGLIGIBLE * max(self.peak[period, area] for period in case.periods) for area in self.areas
        }
        self.units = self._units()
        self.lines = self._lines()

    def without_inputs(self) -> "System":
        """It keeps what was worked out from all stages, such as the peaks."""
        assert isinstance(self.inputs, Inputs)
        bare = copy(self)
        bare.case, bare.inputs = self.inputs.bare_case(), SentInputs()
        return bare

    def discount(self, period: int) -> float:
        """The present value of one unit of cost in each year that the period stands for."""
        parameters = self.case.parameters
        years = period - parameters.base_year + np.arange(self.case.periods[period])
        return float(np.sum((1.0 + parameters.discount_rate) ** -years))

    def standing(self, assets: pd.DataFrame, period: int) -> pd.DataFrame:
        return assets[(assets.InitialPeriod <= period) & (period <= assets.FinalPeriod)]

    @property
    def has_several_stages(self) -> bool:
        return len({stage.name for stage in self.case.stages}) > 1

    def _peaks(self) -> dict[tuple[int, str], float]:
        demand = self.case.series["Demand"].clip(lower=0.0)
        peaks = dict.fromkeys(((period, area) for period in self.case.periods for area in self.areas), 0.0)
        for area in self.areas:
            total = demand[[node for node in demand if self.case.nodes[node] == area]].to_numpy().sum(axis=1)
            highest = np.maximum.reduceat(total, [stage.rows.start for stage in self.case.stages])
            for stage, peak in zip(self.case.stages, 1e-3 * highest, strict=True):
                peaks[stage.period, area] = max(peaks[stage.period, area], peak)
        return peaks

    def _units(self) -> pd.DataFrame:
        case, options, table = self.case, self.case.options, self.case.units
        area = table.Node.map(case.nodes)
        threshold = area.map(self.threshold).fillna(0.0).astype(float)
        fuel = 1e-3 * table.LinearTerm * table.FuelCost
        fuel_and_emission = fuel + 1e-3 * table.CO2EmissionRate * case.parameters.co2_cost
        store = (table.MaximumCharge > 0) | (table.MaximumStorage > 0)
        has_outflows = self._has("EnergyOutflows")
        has_energy_limit = self._has("VariableMinEnergy") | self._has("VariableMaxEnergy")
        outflow_cycle = self._levels(table.OutflowsType.map(CYCLE_HOURS)).clip(lower=1)
        energy_cycle = self._levels(table.EnergyType.map(CYCLE_HOURS)).clip(lower=1)
        cycle = self._levels(table.StorageType.map(_STORAGE_CYCLE_HOURS)).clip(lower=1)
        if not self.settings.classic:
            shortest = np.minimum(cycle, np.minimum(outflow_cycle, energy_cycle))
            cycle = shortest.where(has_outflows & has_energy_limit, 1)
        investment = _decision(table, "Investment", options.unit_investment)
        scales = store & investment["candidate"] & table.StorageInvestment
        initial = table.InitialStorage.clip(lower=table.MinimumStorage).clip(upper=table.MaximumStorage)
        initial = initial.where(~scales, table.MaximumStorage)
        fed = (table.MaximumCharge > 0) | self._has("VariableMaxConsumption") | self._has("EnergyInflows")
        columns = {
            "area": area,
            "threshold": threshold,
            "store": store,
            "idle": store & ~fed,
            "renewable": (fuel_and_emission == 0) & ~store,
            "thermal": (fuel_and_emission > 0) & ~store,
            "starts": ~(store | table.HydroPlant | table.MustRun) & (fuel_and_emission != 0),
            "in_merit_order": _in_merit_order(table),
            "minimum": 1e-3 * table.MinimumPower * (1 - table.EFOR),
            "maximum": 1e-3 * table.MaximumPower * (1 - table.EFOR),
            "firm": 1e-3 * table.MaximumPower * table.Availability,
            # The tiny term keeps units of equal cost in dictionary order.
            "merit": significant(fuel + 1e-3 * table.OMVariableCost) + 1e-8 * np.arange(len(table)),
            "start_cost": significant(table.StartUpCost),
            "stop_cost": significant(table.ShutDownCost),
            "reserve_cost": significant(1e-3 * table.OperReserveCost),
            "binary": table.BinaryCommitment & options.binary_commitment,
            "ramp_up": 1e-3 * table.RampUp * self.hours * options.ramps,
            "ramp_down": 1e-3 * table.RampDown * self.hours * options.ramps,
            "up_levels": self._levels(table.UpTime) * options.minimum_times,
            "down_levels": self._levels(table.DownTime) * options.minimum_times,
            "shift_levels": self._levels(table.ShiftTime),
            "cycle": cycle,
            "outflow_cycle": outflow_cycle,
            "energy_cycle": energy_cycle,
            "has_outflows": store & has_outflows,
            "has_energy_cycle": has_energy_limit | (store & table.EnergyNeutrality),
            "storage_scales": scales,
            "initial_level": initial.where(initial >= threshold, 0.0),
            **investment,
            **_decision(table, "Retirement", options.unit_retirement),
        }
        return _with(table, columns)

    def _lines(self) -> pd.DataFrame:
        options, table = self.case.options, self.case.lines
        threshold = max(self.threshold.values(), default=0.0)
        forward, backward = (1e-3 * table[column] * table.SecurityFactor for column in ("TTC", "TTCBck"))
        forward, backward = forward.where(forward > threshold, 0.0), backward.where(backward > threshold, 0.0)
        networked = not options.single_node
        investment = _decision(table, "Investment", options.line_investment)
        # openTEPES equates a candidate's investment with its state, which this option makes binary.
        investment["binary_investment"] |= ~table.Switching & (options.binary_switching and networked)
        susceptance = 1e-3 * self.case.parameters.base_power / table.Reactance
        columns = {
            "forward": forward,
            "backward": backward,
            "capacity": np.maximum(forward, backward),
            "susceptance": susceptance,
            "big_m": 1.001 * np.maximum(backward, np.pi * susceptance),
            "obeys_voltage_law": (table.LineType != "DC") & (forward + backward > 0) & networked,
            "half_loss": table.LossFactor.clip(lower=0.0) / 2 * (options.losses and networked),
            "switches": table.Switching & networked,
            "on_levels": self._switching_levels(table.SwOnTime),
            "off_levels": self._switching_levels(table.SwOffTime),
            **investment,
        }
        return _with(table, columns)

    def _has(self, series: str) -> pd.Series:
        names = self.case.units.index
        return pd.Series(names.isin(self.case.series[series].columns), index=names)

    def _levels(self, hours: pd.Series) -> pd.Series:
        return (hours / self.hours).round().astype(int)

    def _switching_levels(self, hours: pd.Series) -> pd.Series:
        """openTEPES drops the fraction of an hour, and takes every row to last one hour."""
        if self.settings.compat:
            return (np.floor(hours) / self.case.parameters.time_step).round().astype(int)
        return self._levels(hours)


def rows(assets: pd.DataFrame) -> Iterable[Any]:
    """As `itertuples`, which is slow to start on a wide table."""
    names, cells = assets.columns.tolist(), assets.to_numpy(object).tolist() if len(assets) else []
    return [
        SimpleNamespace(Index=name, **dict(zip(names, row, strict=True)))
        for name, row in zip(assets.index, cells, strict=True)
    ]


def significant(cost: np.ndarray) -> np.ndarray:
    return cost * (cost >= NEGLIGIBLE) + 0.0


def _with(table: pd.DataFrame, columns: dict[str, pd.Series]) -> pd.DataFrame:
    # The copy joins columns of one type, which makes selecting rows faster.
    return pd.concat([table, pd.DataFrame(columns, index=table.index)], axis=1).copy()


def _in_merit_order(table: pd.DataFrame) -> pd.Series:
    """openTEPES leaves out hydro plants or, if any generator has reactive power, synchronous condensers."""
    reactive = table.MaximumReactivePower > 0
    condenser = reactive & (table.Technology == "SynchronousCondenser")
    return ~condenser if (reactive & ~condenser).any() else ~table.HydroPlant


def _decision(table: pd.DataFrame, kind: str, option: int) -> dict[str, pd.Series]:
    """The annual cost, bounds and integrality of an investment or a retirement."""
    name = kind.lower()
    cost = table[f"Fixed{kind}Cost"] * table.FixedChargeRate
    lower, upper = (table[f"{kind}{end}"] * (option != 2) for end in ("Lo", "Up"))
    lower, upper = (bound.mask(bound < 1e-4, 0.0).mask(bound > 1 - 1e-4, 1.0) for bound in (lower, upper))
    return {
        "candidate" if kind == "Investment" else "retires": cost > 0,
        f"{name}_cost": cost,
        f"least_{name}": np.minimum(lower, upper),
        f"most_{name}": upper,
        f"binary_{name}": table[f"Binary{kind}"] & (option == 1),
    }
