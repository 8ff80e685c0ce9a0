"""The continuous laws of an INDEP section, each with two parameters."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Law:
    parameters: str
    valid: Callable[[float, float], bool]
    mean: Callable[[float, float], float]
    quantile: Callable[[float, float, Any], Any]

    def __reduce__(self) -> tuple[Any, ...]:
        """Its functions cannot be pickled, so it goes by name."""
        return _named, (next(name for name, law in LAWS.items() if law is self),)


def _named(name: str) -> Law:
    return LAWS[name]


def _special() -> Any:
    from scipy import special

    return special


LAWS = {
    "UNIFORM": Law(
        "the lower end, then the upper end",
        lambda low, high: low <= high,
        lambda low, high: (low + high) / 2,
        lambda low, high, u: low + (high - low) * u,
    ),
    "NORMAL": Law(
        "the mean, then the variance",
        lambda mean, variance: variance >= 0,
        lambda mean, variance: mean,
        lambda mean, variance, u: mean + np.sqrt(variance) * _special().ndtri(u),
    ),
    "LOGNORM": Law(
        "the mean, then the variance, of the logarithm",
        lambda mean, variance: variance >= 0 and mean + variance / 2 < np.log(1e20),
        lambda mean, variance: np.exp(mean + variance / 2),
        lambda mean, variance, u: np.exp(mean + np.sqrt(variance) * _special().ndtri(u)),
    ),
    "GAMMA": Law(
        "the scale, then the shape",
        lambda scale, shape: scale > 0 and shape > 0,
        lambda scale, shape: scale * shape,
        lambda scale, shape, u: scale * _special().gammaincinv(shape, u),
    ),
    "BETA": Law(
        "the two shapes, on the interval from 0 to 1",
        lambda a, b: a > 0 and b > 0,
        lambda a, b: a / (a + b),
        lambda a, b, u: _special().betaincinv(a, b, u),
    ),
}
