"""A case in the model's units (GW, GWh, MEUR, load levels), with its assets classified as openTEPES does."""

from collections.abc import Iterable
from copy import copy
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

from decomp.tables import Source
from problems.opentepes import schema
from problems.opentepes.case import CARRIERS, Case
from problems.opentepes.conversion import (
    DEMAND_SCALES,
    NEGLIGIBLE,
    cycle_levels,
    decision,
    levels,
    with_columns,
)
from problems.opentepes.inputs import Inputs, SentInputs
from problems.opentepes.settings import ModelSettings
from problems.opentepes.unit_kinds import classified_units


class System:
    def __init__(self, case: Case, settings: ModelSettings) -> None:
        self.case = case
        self.inputs: Inputs | SentInputs = Inputs(case)
        self.settings = settings
        self.hours = case.level_hours
        self.areas = list(dict.fromkeys(area for area in case.nodes.values() if area is not None))
        self.peaks = {
            series: self._peaks(series, case.unweighted_demand.get(series)) for series in schema.NODE_SERIES
        }
        """By demand series, the highest of each (period, area)."""
        self.thresholds: dict[str, dict[str | None, float]] = {
            series: {
                area: NEGLIGIBLE * max(peaks[period, area] for period in case.periods) for area in self.areas
            }
            for series, peaks in self.peaks.items()
        }
        self.threshold = self.thresholds["Demand"]
        self.units = classified_units(case, settings, self.threshold)
        self.lines = self._lines()
        self.pipes = {carrier: self._pipes(carrier) for carrier in CARRIERS}
        self.reservoirs = self._reservoirs()
        self.hydrogen_stores = self._hydrogen_stores()
        self.hydrogen_sources = case.hydrogen_plants[case.hydrogen_plants.MaximumProductionH2 > 0]
        self.input_hash = Source(case.digest, "corrected").digest if self._is_corrected() else case.digest
        """Checkpoints and studies of the first release must not pass for those of a corrected model."""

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
        exists = (assets.InitialPeriod.to_numpy() <= period) & (period <= assets.FinalPeriod.to_numpy())
        return assets if exists.all() else assets[exists]

    @property
    def has_several_stages(self) -> bool:
        return len({stage.name for stage in self.case.stages}) > 1

    def _peaks(self, series: str, unweighted: pd.DataFrame | None = None) -> dict[tuple[int, str], float]:
        case = self.case
        peaks = dict.fromkeys(((period, area) for period in case.periods for area in self.areas), 0.0)
        parts = [(case.series[series], [(stage.period, stage.rows.start) for stage in case.stages])]
        if unweighted is not None:
            parts.append((unweighted, list(zip(unweighted.index, range(len(unweighted)), strict=True))))
        for demand, starts in parts:
            for area in {case.nodes[node] for node in demand} & {*self.areas}:
                own = demand[[node for node in demand if case.nodes[node] == area]]
                total = own.to_numpy().clip(min=0.0).sum(axis=1)
                highest = DEMAND_SCALES[series] * np.maximum.reduceat(total, [start for _, start in starts])
                for (period, _), peak in zip(starts, highest, strict=True):
                    peaks[period, str(area)] = max(peaks[period, str(area)], peak)
        return peaks

    def _is_corrected(self) -> bool:
        units, margins = self.units, self.case.limits.ReserveMargin
        if "Demand" in self.case.unweighted_demand:
            weighted = self._peaks("Demand")
            if any(self.peaks["Demand"][key] > weighted[key] for key in weighted if margins[key] > 0):
                return True
        counts_twice = margins.any() and (units.candidate & units.retires).any()
        return not self.settings.compat and bool(counts_twice or units.priced_by_series.any())

    def _limits(self, branches: pd.DataFrame, series: str) -> tuple[pd.Series, pd.Series]:
        """Forward and backward, of the branches that carry this demand."""
        threshold = max(self.thresholds[series].values(), default=0.0)
        forward, backward = (
            DEMAND_SCALES[series] * branches[c] * branches.SecurityFactor for c in ("TTC", "TTCBck")
        )
        return forward.where(forward > threshold, 0.0), backward.where(backward > threshold, 0.0)

    def _lines(self) -> pd.DataFrame:
        options, table = self.case.options, self.case.lines
        forward, backward = self._limits(table, "Demand")
        networked = not options.single_node
        investment = decision(table, "Investment", options.line_investment)
        # openTEPES equates a candidate's investment with its state, which this option makes binary.
        investment["binary_investment"] |= ~table.Switching.to_numpy() & (
            options.binary_switching and networked
        )
        susceptance = 1e-3 * self.case.parameters.base_power / table.Reactance
        varying = (
            self.case.series[name].abs().max().reindex(table.index)
            for name in ("VariableTTCFrw", "VariableTTCBck")
        )
        highest = 1e-3 * table.SecurityFactor * np.fmax(*varying)
        carries = (forward + backward > 0) | highest.notna() | (options.ptdf == 2)
        lossless = options.ptdf == 2 and not self.settings.compat
        columns = {
            "forward": forward,
            "backward": backward,
            "capacity": np.maximum(forward, backward),
            "varies": highest.notna(),
            "highest_flow": np.fmax(np.maximum(forward, backward), highest),
            "susceptance": susceptance,
            "big_m": 1.001 * np.maximum(backward, np.pi * susceptance),
            "obeys_voltage_law": (table.LineType != "DC") & carries & (networked and options.ptdf != 1),
            "half_loss": table.LossFactor.clip(lower=0.0)
            / 2
            * (options.losses and networked and not lossless),
            "switches": table.Switching & networked,
            "on_levels": self._switching_levels(table.SwOnTime),
            "off_levels": self._switching_levels(table.SwOffTime),
            **investment,
        }
        return with_columns(table, columns)

    def _pipes(self, carrier: str) -> pd.DataFrame:
        table, option = self.case.pipes[carrier], getattr(self.case.options, f"{carrier}_pipe_investment")
        forward, backward = self._limits(table, f"Demand{carrier.title()}")
        # openTEPES takes a hydrogen pipe's tonnes an hour for tonnes a level.
        hours = self.hours if carrier == "hydrogen" and self.settings.compat else 1.0
        limits = {"forward": forward / hours, "backward": backward / hours}
        return with_columns(table, limits | decision(table, "Investment", option))

    def _reservoirs(self) -> pd.DataFrame:
        table, plants = self.case.reservoirs, self.case.cascade.plants
        outflow_cycle = cycle_levels(table.OutflowsType, schema.CYCLE_HOURS, self.hours)
        cycle = cycle_levels(table.StorageType, schema.STORAGE_CYCLE_HOURS, self.hours)
        thresholds = [
            [self.units.threshold[unit] for unit, own in plants if own == name] for name in table.index
        ]
        columns = {
            "cycle": np.minimum(cycle, outflow_cycle),
            "outflow_cycle": outflow_cycle,
            "has_plant": np.array([bool(own) for own in thresholds], bool),
            "threshold": np.array([max(own, default=0.0) for own in thresholds], float),
            "initial_level": table.InitialStorage.clip(table.MinimumStorage, table.MaximumStorage),
            **decision(table, "Investment", self.case.options.reservoir_investment),
        }
        return with_columns(table, columns)

    def _hydrogen_stores(self) -> pd.DataFrame:
        table = self.case.hydrogen_plants[self.case.hydrogen_plants.MaximumStorageH2 > 0]
        cycle = cycle_levels(table.StorageTypeH2, schema.STORAGE_CYCLE_HOURS, self.hours)
        return with_columns(
            table, {"cycle": cycle, "initial_level": table.InitialStorageH2, "candidate": False}
        )

    def _switching_levels(self, hours: pd.Series) -> np.ndarray:
        """openTEPES drops the fraction of an hour, and takes every row to last one hour."""
        if self.settings.compat:
            return levels(np.floor(hours), self.case.parameters.time_step)
        return levels(hours, self.hours)


def rows(assets: pd.DataFrame) -> Iterable[Any]:
    """As `itertuples`, which is slow to start on a wide table."""
    names, cells = assets.columns.tolist(), assets.to_numpy(object).tolist() if len(assets) else []
    return [
        SimpleNamespace(Index=name, **dict(zip(names, row, strict=True)))
        for name, row in zip(assets.index, cells, strict=True)
    ]
