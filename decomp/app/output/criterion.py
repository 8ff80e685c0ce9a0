"""The tables of a criterion: its figures under the plan written, and the steps that led there."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from decomp.algorithms.interface import FREE, NO_FLOOR, Step
from decomp.model.criterion import Criterion

_KINDS = {NO_FLOOR: "no floor", FREE: "free investments"}


def criterion_table(criterion: Criterion, figures: Sequence[float]) -> pd.DataFrame:
    over = criterion.exceeded(figures)
    return pd.DataFrame(
        {
            criterion.by: list(criterion.limits),
            criterion.measure: figures,
            "limit": list(criterion.limits.values()),
            "met": [name not in over for name in criterion.limits],
        }
    )


def bisection_table(criterion: Criterion, steps: Sequence[Step]) -> pd.DataFrame:
    """A step that was cut short has the number of the one that took it up again."""
    rows = [
        {
            "step": 1 + sum(earlier.ended for earlier in steps[:place]),
            "kind": _KINDS.get(step.floor, "floor") if step.ended else "cut short",
            "floor": step.floor,
            "investment": step.investment,
            "cost": step.cost,
            "bound_under_floor": step.bound,
            "iteration": step.iteration,
            "met": step.met,
            **{f"{criterion.measure} {n}": f for n, f in zip(criterion.limits, step.figures, strict=True)},
        }
        for place, step in enumerate(steps)
    ]
    return pd.DataFrame(rows).replace([-np.inf, np.inf], np.nan)
