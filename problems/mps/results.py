"""The operation of a Benders folder, in the tables of an Antares study where its names allow."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from decomp import Block, Chart, Layer, Link, Operation, Structure, View
from problems.adequacy import Adequacy
from problems.mps.layout import TERMS, Layout
from problems.mps.model import MpsModel, some
from problems.mps.names import meaning, year_and_week

_LOSS_OF_LOAD = 0.5
"""The MW from which an hour counts as one in `adequacy`, as in a study."""
_DECIMALS, _WEEK, _LISTED = 6, 168, 1000

Array = NDArray[np.float64]
Measured = Sequence[tuple[Block, Mapping[str, Any]]]


class _Series(NamedTuple):
    """One quantity of one asset."""

    places: NDArray[np.int32]
    """Among the model's columns, or among its rows for a balance."""
    hours: NDArray[np.int32]
    """-1 where a name has none."""


class Reading:
    """Where one subproblem has what the tables show. It outlives the parsed file, so it keeps little."""

    def __init__(self, layout: Layout, mps: MpsModel, linked: Collection[str], structure: Structure) -> None:
        self._layout = layout
        self._names = names = [name for name in mps.columns if name not in linked]
        self._costs = np.array([mps.columns[name].cost for name in names])
        rows = list(structure.model.row)
        self._series = _series(names, balances=False) | _series(rows, balances=True)
        self._price_signs: dict[str, float] = {}
        for (quantity, area), own in self._series.items():
            if quantity == "balance":
                # Antares writes supply with -1, and so the load with a minus sign.
                short = self._series.get(("unserved", area))
                terms = mps.rows[rows[own.places[0]]].terms
                self._price_signs[area] = np.sign(terms.get(names[short.places[0]], -1.0)) if short else -1.0

    def tables(self, name: str, operation: Operation) -> dict[str, dict[str, Any]]:
        values = operation.array("column")[0]
        if not self._layout.assets:
            return {"variables": self._variables(name, values)}
        hours = np.unique(
            np.concatenate([np.zeros(0, np.int32), *(own.hours for own in self._series.values())])
        )
        hours = hours[hours >= 0]
        duals = operation.duals("row").to_numpy()[0] if self._price_signs else np.zeros(0)
        cells = {
            table: {asset: np.full(len(hours), np.nan) for asset in assets}
            for table, assets in self._layout.assets.items()
        }
        for (quantity, asset), own in self._series.items():
            table, sign = TERMS[quantity]
            if (column := cells.get(table, {}).get(asset)) is not None:
                places, rows = own.places[own.hours >= 0], np.searchsorted(hours, own.hours[own.hours >= 0])
                found = (
                    self._price_signs[asset] * duals[places] if table == "prices" else sign * values[places]
                )
                column[rows] = np.nan_to_num(column[rows]) + found
        keys = self._keys(name, hours)
        return {
            table: keys
            | {a.lower() if a in keys else a: np.round(v, _DECIMALS) + 0.0 for a, v in own.items()}
            for table, own in cells.items()
        }

    def measures(self, operation: Operation, adequacy: Adequacy | None) -> dict[str, Any]:
        values, assets = operation.array("column")[0], self._layout.assets
        unserved, spilled = (
            {area: values[own.places] for (quantity, area), own in self._series.items() if quantity == wanted}
            for wanted in ("unserved", "spilled")
        )
        hourly_keys = [key for key, own in self._series.items() if own.hours.max() >= 0]
        return {
            "unserved": {area: float(own.sum()) for area, own in unserved.items()},
            "lost_hours": {area: int((own > _LOSS_OF_LOAD).sum()) for area, own in unserved.items()},
            "spilled": {area: float(own.sum()) for area, own in spilled.items()},
            "untabled": [a for quantity, a in hourly_keys if a not in assets.get(TERMS[quantity][0], ())],
            **(adequacy.measures(unserved) if adequacy else {}),
        }

    def _keys(self, name: str, hours: NDArray[np.int32]) -> dict[str, Any]:
        if not (self._layout.by_year and (place := year_and_week(name))):
            return {"Subproblem": np.full(len(hours), name), "Hour": hours + 1}
        year, week = place
        restarts = hours.max(initial=0) < _WEEK
        return {"Year": np.full(len(hours), year), "Hour": hours + 1 + restarts * _WEEK * (week - 1)}

    def _variables(self, name: str, values: Array) -> dict[str, Any]:
        """The columns that are not zero. Of too many, the costliest, and one row for the rest."""
        costs, used = self._costs * values, np.flatnonzero(values)
        ranked = used[np.lexsort((-np.abs(values[used]), -np.abs(costs[used])))]
        shown, rest = np.sort(ranked[:_LISTED]), ranked[_LISTED:]
        rows = [(self._names[place], values[place], costs[place]) for place in shown]
        rows += [(f"({len(rest)} more)", np.nan, costs[rest].sum())] if len(rest) else []
        return {
            "Subproblem": np.full(len(rows), name),
            "Variable": np.array([row[0] for row in rows], str),
            "value": np.array([row[1] for row in rows], float),
            "cost": np.array([row[2] for row in rows], float) + 0.0,
        }


def _series(names: Sequence[str], balances: bool) -> dict[tuple[str, str], _Series]:
    """By quantity and asset."""
    found = defaultdict(list)
    for place, name in enumerate(names):
        if (own := meaning(name)) and (own.quantity == "balance") == balances:
            found[own.quantity, own.asset].append((place, -1 if own.hour is None else own.hour))
    return {key: _Series(*np.array(own, np.int32).T) for key, own in found.items()}


def overview(measured: Measured) -> dict[str, pd.DataFrame]:
    areas = list(dict.fromkeys(area for _, own in measured for area in (*own["unserved"], *own["spilled"])))
    if not areas:
        return {}
    weights = np.array([block.weight for block, _ in measured])

    def by_block(name: str) -> Array:
        return np.array([[own[name].get(area, 0) for area in areas] for _, own in measured], float)

    lost, years = by_block("lost_hours"), [block.scenario or block.name for block, _ in measured]
    # A year's weeks have its weight each.
    yearly = pd.DataFrame(weights[:, None] * (lost > 0)).groupby(np.array(years)).max()
    adequacy = {
        "area": areas,
        "lole_hours": weights @ lost,
        "eue_mwh": np.round(weights @ by_block("unserved"), _DECIMALS) + 0.0,
        "lolp": yearly.sum().to_numpy(),
        "spilled_mwh": np.round(weights @ by_block("spilled"), _DECIMALS) + 0.0,
    }
    return {"adequacy": pd.DataFrame(adequacy)}


def warnings(measured: Measured) -> list[str]:
    assets = list(dict.fromkeys(asset for _, own in measured for asset in own["untabled"]))
    if not assets:
        return []
    return [f"The hourly tables have only the assets of the first subproblem, so they lack {some(assets)}."]


def view(layout: Layout) -> View:
    if not layout.assets:
        return View()
    supply = [Layer("generation"), *(Layer(name, name) for name in ("hydro", "storage", "unserved"))]
    ends = [name.partition(" - ") for name in layout.assets.get("flows", ())]
    links = [Link(origin, end) for origin, _, end in ends]
    areas = [*layout.assets.get("prices", ()), *(end for link in links for end in (link.origin, link.end))]
    return View(
        nodes=dict.fromkeys(areas, ()),
        links=links,
        charts=[
            Chart("Dispatch", "MW", "stack", [*supply, Layer("spilled", "spilled", -1.0)]),
            Chart("Storage levels", "MWh", "lines", [Layer("storage_levels")]),
            Chart("Reservoir levels", "MWh", "lines", [Layer("reservoir_levels")]),
            Chart("Price duration", "per MWh", "duration", [Layer("prices")]),
        ],
    )
