"""The series that scripts for syfop make with its helpers."""

from importlib import import_module
from typing import Any

import numpy as np

from decomp import InputError
from problems.syfop.times import DEFAULT_NUM_TIME_STEPS, coordinates

__all__ = ["DEFAULT_NUM_TIME_STEPS", "const_time_series", "random_time_series", "xarray"]


def xarray() -> Any:
    """Only scripts for syfop need it."""
    try:
        return import_module("xarray")
    except ImportError:
        raise InputError("syfop's series and solution need xarray. Run `pip install xarray`.") from None


def const_time_series(
    value: Any,
    time_coords: Any = None,
    time_coords_freq: str = "h",
    time_coords_num: int = DEFAULT_NUM_TIME_STEPS,
    time_coords_year: int = 2020,
) -> Any:
    """An xarray.DataArray of one value, which may have a unit, or of an array's values."""
    times = coordinates(time_coords, time_coords_freq, time_coords_num, time_coords_year)
    return xarray().DataArray(np.ones(len(times)) * value, [("time", times)])


def random_time_series(
    time_coords_freq: str = "h", time_coords_num: int = DEFAULT_NUM_TIME_STEPS, time_coords_year: int = 2020
) -> Any:
    """Uniform from 0 to 1. Every call gives the same values, which are syfop's."""
    values = np.random.RandomState(42).random_sample(time_coords_num)
    return const_time_series(values, None, time_coords_freq, time_coords_num, time_coords_year)
