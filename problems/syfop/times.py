"""The time stamps of a weather year."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from decomp import InputError
from decomp.tables import spelt

DEFAULT_NUM_TIME_STEPS = 8760


def stamps(start: Any, step_hours: float, steps: int | range) -> np.ndarray:
    numbers = np.arange(steps.start, steps.stop, steps.step) if isinstance(steps, range) else np.arange(steps)
    return np.datetime64(start, "s") + np.round(3600 * step_hours * numbers).astype("timedelta64[s]")


def stamps_of(series: Any) -> np.ndarray | None:
    """Those of a pandas or an xarray series, in UTC if they have a time zone."""
    index = (
        next(iter(series.indexes.values()), None)
        if hasattr(series, "indexes")
        else getattr(series, "index", None)
    )
    return _naive(index).to_numpy() if isinstance(index, pd.DatetimeIndex) else None


def coordinates(given: Any, frequency: str, steps: int, year: int) -> pd.Index:
    """From syfop's `time_coords`, or else from the three arguments that stand in for it."""
    try:
        if given is None:
            return pd.date_range(str(year), periods=steps, freq=frequency)
        return given if isinstance(given, pd.Index) else pd.Index(getattr(given, "values", given))
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            "The time coordinates cannot be read. Give time stamps as time_coords, or else a frequency "
            'such as "h", a number of steps and a year.'
        ) from None


def horizon(times: pd.Index, name: str) -> tuple[Any, float]:
    """The start, which is None for numbers, and the hours of a step."""
    dated = times.inferred_type in ("datetime64", "datetime", "date")
    if len(times) and (dated or times.inferred_type == "integer"):
        times = _naive(pd.DatetimeIndex(times)) if dated else times
        hours = np.diff(times) / (np.timedelta64(1, "h") if dated else 1)
        if not (hours != (hours[:1] if dated else 1)).any():
            return times[0].to_datetime64() if dated else None, float(hours[0]) if len(hours) else 1.0
    raise InputError(
        f"{name}: time_coords are not evenly spaced time stamps. Make them with pandas.date_range."
    )


def _naive(times: pd.DatetimeIndex) -> pd.DatetimeIndex:
    return times if times.tz is None else times.tz_convert(None)


@dataclass(frozen=True)
class StepNames(Sequence[str]):
    """They are spelt on demand, since a rank needs those of its own steps only."""

    start: np.datetime64
    step_hours: float
    steps: int

    def stamps(self) -> np.ndarray:
        return stamps(self.start, self.step_hours, self.steps)

    def __len__(self) -> int:
        return self.steps

    def __iter__(self) -> Iterator[str]:
        return iter(self[:])

    def __getitem__(self, step: Any) -> Any:
        chosen = range(self.steps)[step]
        if isinstance(chosen, range):
            return spelt(stamps(self.start, self.step_hours, chosen))
        return self[chosen : chosen + 1][0]
