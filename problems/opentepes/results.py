"""The operational tables of a stage: a row a load level, and a column an asset or a node."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from decomp import Operation
from problems.opentepes import schema
from problems.opentepes.case import Stage
from problems.opentepes.equations.cascades import HM3_AN_HOUR
from problems.opentepes.system import System

_DECIMALS = 6
"""Solver noise starts below a watt."""
_ALWAYS = ("dispatch", "storage_levels", "flows", "curtailment", "emissions")
"""These tables are written even if they have no asset."""


class _Table(NamedTuple):
    name: str
    columns: pd.Index
    components: Sequence[str]
    """Of the model. The table is their sum, times `scale`."""
    scale: float | np.ndarray = 1.0
    duals: bool = False
    where: str = ""
    """A series outside of which the cells are blank."""


class Tables:
    def __init__(self, system: System) -> None:
        topics = _of_electricity, _of_reserves, _of_hydrogen, _of_heat, _of_cascades
        tables = (table for topic in topics for table in topic(system))
        self._tables = [table for table in tables if len(table.columns) or table.name in _ALWAYS]

    def of(self, stage: Stage, operation: Operation) -> dict[str, pd.DataFrame]:
        labels = stage.levels[operation.steps.start : operation.steps.stop]
        keys = pd.MultiIndex.from_product(
            [[stage.period], [stage.scenario], [stage.name], labels],
            names=["Period", "Scenario", "Stage", "LoadLevel"],
        )
        return {
            table.name: pd.DataFrame(
                np.round(_cells(table, operation), _DECIMALS) + 0.0, keys, table.columns, copy=False
            )
            for table in self._tables
        }


def _cells(table: _Table, operation: Operation) -> np.ndarray:
    """An asset that is not there in this period shows zero, so that all periods share columns."""
    cells = np.zeros((len(operation.steps), len(table.columns)))
    for component in table.components:
        found = operation.duals(component) if table.duals else operation.values(component)
        if table.where:
            found = found.where(operation.values(table.where) > 0)
        cells += np.hstack([found.to_numpy(), np.zeros((len(found), 1))])[
            :, found.columns.get_indexer(table.columns)
        ]
    return table.scale * (np.maximum(cells, 0.0) if table.name == "curtailment" else cells)


def _of_electricity(system: System) -> Iterator[_Table]:
    units, lines, nodes, hours = system.units, system.lines, pd.Index(system.case.nodes), system.hours
    stores, emitters = units.index[units.store], units[units.CO2EmissionRate != 0]
    yield _Table("dispatch", units.index, ["output"], 1e3)
    yield _Table("commitment", units.index[units.thermal | units.HydroPlant], ["commitment"])
    yield _Table("charge", units.index[units.store | units.pumps], ["charge"], 1e3)
    yield _Table("storage_levels", stores, ["inventory"], where="ends_cycle")
    yield _Table("spillage", stores, ["spillage"])
    yield _Table("flows", lines.index, ["flow"], 1e3)
    yield _Table("losses", lines.index[lines.half_loss > 0], ["half_loss"], 2e3)
    yield _Table("line_states", lines.index[lines.switches], ["line_state"])
    yield _Table("unserved", nodes, ["unserved"], 1e3)
    yield _Table("curtailment", units.index[units.renewable], ["curtailment"], 1e3)
    burning = ["output", "boiler_heat"] if emitters.boiler.any() else ["output"]
    yield _Table("emissions", emitters.index, burning, 1e3 * hours * emitters.CO2EmissionRate.to_numpy())
    has_factors = system.case.options.ptdf == 1 and not system.case.options.single_node
    yield _Table(
        "prices",
        nodes,
        ["balance", "net_position_sum"] if has_factors else ["balance"],
        1e3 / hours,
        duals=True,
    )


def _of_reserves(system: System) -> Iterator[_Table]:
    series, units = system.case.series, system.units.index[~system.units.renewable]
    for side in ("up", "down"):
        both = [f"{side}_reserve", f"charge_{side}_reserve"]
        if series[f"OperatingReserve{side.title()}"].shape[1]:
            yield _Table(f"{side}_reserve", units, both, 1e3)
        if series[f"OperatingReserve{side.title()}Energy"].shape[1]:
            yield _Table(f"activated_{side}_reserve", units, [f"activated_{name}" for name in both], 1e3)
        if series[f"RampReserve{side.title()}"].shape[1]:
            yield _Table(f"ramp_{side}_reserve", units, [f"ramp_{side}_reserve"], 1e3 / system.hours)
    sides = [side for side in ("up", "down") if series[f"RampReserve{side.title()}"].shape[1]]
    yield _Table(
        "ramp_reserve_prices", pd.Index(sides), ["ramp_reserve_requirement"], 1e3 * system.hours, duals=True
    )


def _of_network(system: System, carrier: str, scale: float) -> Iterator[_Table]:
    nodes = pd.Index(system.case.nodes)
    yield _Table(f"{carrier}_flows", system.pipes[carrier].index, [f"{carrier}_flow"], scale)
    yield _Table(f"{carrier}_unserved", nodes, [f"{carrier}_unserved"], scale)
    yield _Table(f"{carrier}_prices", nodes, [f"{carrier}_balance"], 1e3 / system.hours, duals=True)


def _of_hydrogen(system: System) -> Iterator[_Table]:
    if schema.HYDROGEN in system.case.features:
        units, stores = system.units, system.hydrogen_stores.index
        makers = units.index[units.electrolyser].union(system.hydrogen_sources.index, sort=False)
        burners = units.index[(units[list(schema.BURNS_HYDROGEN)] > 0).any(axis=1)]
        yield _Table("hydrogen_production", makers, ["hydrogen_made", "hydrogen_source"])
        yield _Table("hydrogen_use", burners, ["hydrogen_burnt"])
        yield _Table("hydrogen_charge", stores, ["hydrogen_stored"])
        yield _Table("hydrogen_levels", stores, ["hydrogen_level"], where="ends_hydrogen_cycle")
        yield _Table("hydrogen_excess", pd.Index(system.case.nodes), ["hydrogen_excess"])
        yield from _of_network(system, "hydrogen", 1.0)


def _of_heat(system: System) -> Iterator[_Table]:
    if schema.HEAT in system.case.features:
        units = system.units
        yield _Table(
            "heat_dispatch", units.index[units.chp | units.boiler | units.heat_pump], ["heat_output"], 1e3
        )
        yield from _of_network(system, "heat", 1e3)


def _of_cascades(system: System) -> Iterator[_Table]:
    names = system.reservoirs.index
    yield _Table("reservoir_volumes", names, ["volume"], where="ends_water_cycle")
    yield _Table("reservoir_spillage", names, ["water_spilt"], 1 / (HM3_AN_HOUR * system.hours))
    yield _Table("reservoir_outflows", system.case.series["HydroOutflows"].columns, ["water_outflow"])
    yield _Table("water_values", names, ["water_balance"], duals=True)
