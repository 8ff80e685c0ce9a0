"""From the cells of a case to the model's units (GW, GWh, MEUR, load levels)."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

NEGLIGIBLE = 1e-5
"""openTEPES drops costs below this, and powers below this share of their area's peak demand."""
DEMAND_SCALES = {"Demand": 1e-3, "DemandHeat": 1e-3, "DemandHydrogen": 1.0}


def levels(hours: pd.Series, level_hours: float) -> pd.Series:
    return (hours / level_hours).round().astype(int)


def cycle_levels(names: pd.Series, hours: Mapping[str, int], level_hours: float) -> pd.Series:
    return levels(names.map(hours).astype(float), level_hours).clip(lower=1)


def significant(cost: np.ndarray) -> np.ndarray:
    return cost * (cost >= NEGLIGIBLE) + 0.0


def with_columns(table: pd.DataFrame, columns: Mapping[str, Any]) -> pd.DataFrame:
    # The copy joins columns of one type, which makes selecting rows faster.
    return pd.concat([table, pd.DataFrame(columns, index=table.index)], axis=1).copy()


def decision(table: pd.DataFrame, kind: str, option: int) -> dict[str, pd.Series]:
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
