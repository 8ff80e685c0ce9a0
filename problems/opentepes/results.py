"""The operational tables of a stage: a row a load level, and a column a unit, line or node."""

import numpy as np
import pandas as pd

from decomp import Operation
from problems.opentepes.case import Stage
from problems.opentepes.system import System

_DECIMALS = 6
"""Solver noise starts below a watt."""
_ALWAYS = ("dispatch", "storage_levels", "flows", "curtailment", "emissions")
"""These tables are written even if they have no asset."""
_PLAIN = {
    "dispatch": ("output", 1e3),
    "commitment": ("commitment", 1.0),
    "charge": ("charge", 1e3),
    "spillage": ("spillage", 1.0),
    "flows": ("flow", 1e3),
    "losses": ("half_loss", 2e3),
    "line_states": ("line_state", 1.0),
    "unserved": ("unserved", 1e3),
}
"""Tables that are a component of the model, times a factor."""


class Tables:
    def __init__(self, system: System) -> None:
        self._system = system
        units, lines, nodes = system.units, system.lines, pd.Index(system.case.nodes)
        stores, dispatchable = units.index[units.store], units.index[~units.renewable]
        needs_up, needs_down = (
            system.case.series[f"OperatingReserve{side}"].shape[1] for side in ("Up", "Down")
        )
        columns = {
            "dispatch": units.index,
            "commitment": units.index[units.thermal],
            "charge": stores,
            "storage_levels": stores,
            "spillage": stores,
            "flows": lines.index,
            "losses": lines.index[lines.half_loss > 0],
            "line_states": lines.index[lines.switches],
            "unserved": nodes,
            "curtailment": units.index[units.renewable],
            "emissions": units.index[units.CO2EmissionRate != 0],
            "prices": nodes,
            "up_reserve": dispatchable if needs_up else [],
            "down_reserve": dispatchable if needs_down else [],
        }
        self._columns = {name: index for name, index in columns.items() if len(index) or name in _ALWAYS}
        self._emission_rates = units.CO2EmissionRate[columns["emissions"]].to_numpy()

    def of(self, stage: Stage, operation: Operation) -> dict[str, pd.DataFrame]:
        labels = stage.levels[operation.steps.start : operation.steps.stop]
        keys = pd.MultiIndex.from_product(
            [[stage.period], [stage.scenario], [stage.name], labels],
            names=["Period", "Scenario", "Stage", "LoadLevel"],
        )
        return {
            name: pd.DataFrame(
                np.round(self._cells(name, operation), _DECIMALS) + 0.0, keys, columns, copy=False
            )
            for name, columns in self._columns.items()
        }

    def _cells(self, table: str, operation: Operation) -> np.ndarray:
        def spread(found: pd.DataFrame) -> np.ndarray:
            """An asset that is not there in this period shows zero, so that all periods share columns."""
            places = found.columns.get_indexer(self._columns[table])
            return np.hstack([found.to_numpy(), np.zeros((len(found), 1))])[:, places]

        def values(name: str) -> np.ndarray:
            return spread(operation.values(name))

        hours = self._system.hours
        match table:
            case "storage_levels":
                return spread(operation.values("inventory").where(operation.values("ends_cycle") > 0))
            case "curtailment":
                return 1e3 * np.maximum(values("curtailment"), 0.0)
            case "emissions":
                return 1e3 * hours * self._emission_rates * values("output")
            case "prices":
                return 1e3 / hours * spread(operation.duals("balance"))
            case "up_reserve" | "down_reserve":
                return 1e3 * (values(table) + values(f"charge_{table}"))
        component, scale = _PLAIN[table]
        return scale * values(component)
