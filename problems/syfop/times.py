"""The time stamps of a weather year."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from decomp.tables import spelt


def stamps(start: Any, step_hours: float, steps: int | range) -> np.ndarray:
    numbers = np.arange(steps.start, steps.stop, steps.step) if isinstance(steps, range) else np.arange(steps)
    return np.datetime64(start, "s") + np.round(3600 * step_hours * numbers).astype("timedelta64[s]")


@dataclass(frozen=True)
class StepNames(Sequence[str]):
    """They are spelt on demand, since a rank needs those of its own steps only."""

    start: np.datetime64
    step_hours: float
    steps: int

    def __len__(self) -> int:
        return self.steps

    def __iter__(self) -> Iterator[str]:
        return iter(self[:])

    def __getitem__(self, step: Any) -> Any:
        chosen = range(self.steps)[step]
        if isinstance(chosen, range):
            return spelt(stamps(self.start, self.step_hours, chosen))
        return self[chosen : chosen + 1][0]
