"""The operational tables of a stage: a row a load level, and a column a unit, line or node."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from decomp import Operation
from problems.opentepes.case import Stage
from problems.opentepes.equations.level import Level

_DECIMALS = 6
"""Solver noise starts below a watt."""
_ALWAYS = ("dispatch", "storage_levels", "flows", "curtailment", "emissions")
"""These tables are written even if they have no asset."""


def tables(level: Level, stage: Stage, operation: Operation) -> dict[str, pd.DataFrame]:
    system, values = level.system, operation.values
    units, lines, nodes = system.units, system.lines, list(system.case.nodes)
    stores, dispatchable = units.index[units.store], units.index[~units.renewable]
    labels = stage.levels[operation.steps.start : operation.steps.stop]
    keys = pd.DataFrame(
        {"Period": stage.period, "Scenario": stage.scenario, "Stage": stage.name, "LoadLevel": labels}
    )
    output = 1e3 * values("output")
    inventory = values("inventory").where(values("ends_cycle") > 0)
    contents: dict[str, tuple[pd.DataFrame, Iterable[str]]] = {
        "dispatch": (output, units.index),
        "commitment": (values("commitment"), units.index[units.thermal]),
        "charge": (1e3 * values("charge"), stores),
        "storage_levels": (inventory, stores),
        "spillage": (values("spillage"), stores),
        "flows": (1e3 * values("flow"), lines.index),
        "losses": (2e3 * values("half_loss"), lines.index[lines.half_loss > 0]),
        "line_states": (values("line_state"), lines.index[lines.switches]),
        "unserved": (1e3 * values("unserved"), nodes),
        "curtailment": (1e3 * values("curtailment").clip(lower=0.0), units.index[units.renewable]),
        "emissions": (
            output * level.hours * level.units.CO2EmissionRate,
            units.index[units.CO2EmissionRate != 0],
        ),
        "prices": (1e3 / level.hours * operation.duals("balance"), nodes),
    }
    if len(system.case.series["OperatingReserveUp"].columns):
        contents["up_reserve"] = 1e3 * _both_sides(operation, "up"), dispatchable
    if len(system.case.series["OperatingReserveDown"].columns):
        contents["down_reserve"] = 1e3 * _both_sides(operation, "down"), dispatchable
    return {
        name: _table(keys, table, list(columns))
        for name, (table, columns) in contents.items()
        if len(list(columns)) or name in _ALWAYS
    }


def _both_sides(operation: Operation, side: str) -> pd.DataFrame:
    return operation.values(f"{side}_reserve").add(operation.values(f"charge_{side}_reserve"), fill_value=0.0)


def _table(keys: pd.DataFrame, table: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    """An asset that does not exist in the period shows zero, so that every period has the same columns."""
    cells = np.round(table.reindex(columns=columns, fill_value=0.0).to_numpy(float), _DECIMALS) + 0.0
    return pd.concat([keys, pd.DataFrame(cells, columns=columns)], axis=1)
