"""From the cells of a case to the model's units (GW, GWh, MEUR, load levels)."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

NEGLIGIBLE = 1e-5
"""openTEPES drops costs below this, and powers below this share of their area's peak demand."""
DEMAND_SCALES = {"Demand": 1e-3, "DemandHeat": 1e-3, "DemandHydrogen": 1.0}


def levels(hours: ArrayLike, level_hours: float) -> NDArray[np.int_]:
    return np.rint(np.asarray(hours, float) / level_hours).astype(int)


def cycle_levels(names: Iterable[str], hours: Mapping[str, int], level_hours: float) -> NDArray[np.int_]:
    return levels([hours[name] for name in names], level_hours).clip(min=1)


def significant(cost: np.ndarray) -> np.ndarray:
    return cost * (cost >= NEGLIGIBLE) + 0.0


def with_columns(table: pd.DataFrame, columns: Mapping[str, Any]) -> pd.DataFrame:
    # The copy joins columns of one type, which makes selecting rows faster.
    return pd.concat([table, pd.DataFrame(columns, index=table.index)], axis=1).copy()


def decision(table: pd.DataFrame, kind: str, option: int) -> dict[str, np.ndarray]:
    """The annual cost, bounds and integrality of an investment or a retirement."""
    name = kind.lower()
    cost = table[f"Fixed{kind}Cost"].to_numpy() * table.FixedChargeRate.to_numpy()
    lower, upper = (table[f"{kind}{end}"].to_numpy() * (option != 2) for end in ("Lo", "Up"))
    lower, upper = (
        np.select([bound < 1e-4, bound > 1 - 1e-4], [0.0, 1.0], bound) for bound in (lower, upper)
    )
    return {
        "candidate" if kind == "Investment" else "retires": cost > 0,
        f"{name}_cost": cost,
        f"least_{name}": np.minimum(lower, upper),
        f"most_{name}": upper,
        f"binary_{name}": table[f"Binary{kind}"].to_numpy() & (option == 1),
    }
