"""A month's diffusion processes: dX = theta (mean - X) dt + sigma(X) dW, with a given stationary law.

X counts from the law's lower end. Antares works in single precision, and so does this: a rounding decides
into how many steps an hour is cut, and with that every later draw.
"""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from problems.antares.study import Process

Single = NDArray[np.float32]

_TAIL = np.log(1e4)
"""Weibull and gamma laws are cut off where about a ten-thousandth is left."""
_MARGIN = np.float32(1) - np.float32(1e-4)
_SMALL = np.float32(1e-2)
_MOST_STEPS = 100


@dataclass(frozen=True)
class Laws:
    """Each array has a row a month and a column a process."""

    theta: Single
    mean: Single
    deviation: Single
    origin: Single
    top: Single
    least: Single
    most: Single
    """Of the values with their daily shape. Infinite unless the law has two ends."""
    constant: Single
    linear: Single
    square: Single
    """The variance of a move is constant + X (linear - square X), unless the law is Weibull's."""
    weibull: Single
    scale: Single
    """Its shape, or 0 for any other law, and its scale."""

    def __getitem__(self, rows: Any) -> "Laws":
        return Laws(*(getattr(self, field.name)[rows] for field in fields(self)))

    def ends(self) -> tuple[Single, Single]:
        """Where a process is put that has left its range."""
        return self.mean - _MARGIN * self.mean, self.mean + _MARGIN * (self.top - self.mean)

    def sigma(self, position: Single) -> Single:
        variance = self.constant + position * (self.linear - self.square * position)
        if (own := self.weibull > 0).any():
            variance[own] = _weibull(
                *(each[own] for each in (self.weibull, self.scale, self.theta, position))
            )
        return np.sqrt(np.maximum(variance, 0))

    def steps(self) -> NDArray[np.intp]:
        """Into how many an hour is cut, so that neither drift nor chance moves any process far in one."""
        peak = np.where(self.square > 0, self.top / 2, self.top)
        widest = self.sigma(peak)
        if (own := self.weibull > 0).any():
            shape = np.where(own, self.weibull, 1)
            mode = np.where(shape > 1, self.scale * ((shape - 1) / shape) ** (1 / shape), peak)
            widest = np.maximum.reduce(
                [widest, *(self.sigma(np.where(own, x, peak)) for x in (self.mean, mode))]
            )
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            by_chance = np.where(widest > 0, np.square(self.deviation / widest) * (4 * _SMALL), 1)
            step = np.minimum(_SMALL / np.maximum(self.theta, _SMALL), by_chance).min(axis=1)
            return np.where(step < _SMALL, _MOST_STEPS, 1 / step).astype(np.intp)


def laws_of(processes: list[Process]) -> Laws:
    """With a row for each month from January."""
    each = [_law(process) for process in processes]
    return Laws(
        *(
            np.column_stack([np.broadcast_to(law.get(field.name, 0), 12) for law in each]).astype(np.float32)
            for field in fields(Laws)
        )
    )


def _law(process: Process) -> dict[str, Any]:
    alpha, beta, gamma, delta, theta, _ = process.monthly.astype(np.float32).T
    law: dict[str, Any] = {"theta": theta, "origin": gamma, "least": -np.inf, "most": np.inf}
    rate, width = 2 * theta.astype(float), delta - gamma
    if process.law in ("uniform", "beta"):
        alpha, beta = (alpha, beta) if process.law == "beta" else np.ones((2, 12), np.float32)
        both = alpha + beta
        deviation = width * np.sqrt(alpha * beta / (both * both * (both + 1)))
        law |= {"least": gamma, "most": delta, "linear": rate * width / both, "square": rate / both}
        return law | {"mean": alpha * width / both, "deviation": deviation, "top": width}
    if process.law == "normal":
        law |= {"origin": alpha - 6 * beta, "top": (alpha + 6 * beta) - (alpha - 6 * beta)}
        return law | {"mean": 6 * beta, "deviation": beta, "constant": rate * beta * beta}
    if process.law == "gamma":
        law |= {"top": _TAIL * alpha * beta - gamma, "linear": rate * beta}
        return law | {"mean": alpha * beta, "deviation": np.sqrt(alpha) * beta}
    first, second = (special.gamma(1 + order / alpha.astype(float)) for order in (1, 2))
    law |= {"weibull": alpha, "scale": beta, "top": beta * _TAIL ** (1 / alpha.astype(float)) - gamma}
    return law | {"mean": beta * first, "deviation": beta * np.sqrt(second - first**2)}


def _weibull(shape: Single, scale: Single, theta: Single, position: Single) -> NDArray[np.float64]:
    """The variance of a move that leaves the law stationary."""
    order, power = 1 + 1 / shape.astype(float), np.maximum((position / scale).astype(float) ** shape, 1e-300)
    held = special.gamma(order) * (np.expm1(power) - np.exp(power) * special.gammainc(order, power))
    return 2 * theta * position * scale / shape * held / power
