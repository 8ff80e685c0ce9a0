"""The joint law of the random entries: a product of independent factors, never listed unless asked."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from problems.smps.entries import Entry
from problems.smps.laws import Law

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Discrete:
    """An INDEP element, a block or a set of scenarios."""

    entries: Sequence[Entry]
    values: Floats
    """A row an outcome and a column an entry."""
    probabilities: Floats
    names: Sequence[str] = ()
    weightless: Sequence[tuple[str, Floats]] = ()
    """The name and values of each outcome of probability 0. They are kept apart from draws and means."""

    @property
    def listed(self) -> int:
        return len(self.probabilities) + len(self.weightless)

    def outcomes(self, uniforms: Floats) -> NDArray[np.intp]:
        ends = np.cumsum(self.probabilities)
        return np.minimum(np.searchsorted(ends, uniforms, side="right"), len(ends) - 1)

    def draw(self, uniforms: Floats) -> Floats:
        return self.values[self.outcomes(uniforms)]

    def mean(self) -> Floats:
        # Rounding must not move an entry that is the same in every outcome.
        return np.clip(self.probabilities @ self.values, self.values.min(axis=0), self.values.max(axis=0))


@dataclass(frozen=True)
class Continuous:
    """Each entry is `offset + scale * X`, for one X that follows the law."""

    entries: Sequence[Entry]
    law: Law
    parameters: tuple[float, float]
    offset: Floats
    scale: Floats

    def draw(self, uniforms: Floats) -> Floats:
        # The quantiles at 0 and 1 may be infinite.
        drawn = self.law.quantile(*self.parameters, np.clip(uniforms, 1e-16, 1 - 1e-16))
        return self.offset + self.scale * drawn[:, None]

    def mean(self) -> Floats:
        return self.offset + self.scale * self.law.mean(*self.parameters)


class Distribution:
    def __init__(self, factors: Sequence[Discrete | Continuous]) -> None:
        self.factors = list(factors) or [Discrete([], np.zeros((1, 0)), np.ones(1))]
        self.entries = [entry for factor in self.factors for entry in factor.entries]
        self._discrete = [factor for factor in self.factors if isinstance(factor, Discrete)]
        self.count: int | None = None
        """How many scenarios have a probability. None if a law is continuous."""
        self.weightless = 0
        """How many more have an outcome of probability 0. They are numbered after the others."""
        if len(self._discrete) == len(self.factors):
            self.count = math.prod(len(factor.probabilities) for factor in self._discrete)
            self.weightless = math.prod(factor.listed for factor in self._discrete) - self.count
        self.is_listed = self.count is not None and len(self.factors) == 1 and bool(self._discrete[0].names)
        """The scenarios are written out one by one, so their values grow with their number."""

    def names(self) -> Sequence[str]:
        return self._discrete[0].names if self.is_listed else _numbered("scenario", self.count or 0)

    def weightless_names(self) -> Sequence[str]:
        if self.is_listed:
            return [name for name, _ in self._discrete[0].weightless]
        return _numbered("scenario", self.weightless, after=self.count or 0)

    def probabilities(self) -> Floats:
        product = np.ones(1)
        for factor in self._discrete:
            product = np.outer(product, factor.probabilities).ravel()
        return product

    def values(self, scenario: int) -> Floats:
        """The entries in one scenario. The last factor changes fastest."""
        if self.count is not None and scenario >= self.count:
            return self._weightless_values(int(self._weightless_places[scenario - self.count]))
        parts = []
        for factor in reversed(self._discrete):
            scenario, outcome = divmod(scenario, len(factor.probabilities))
            parts.append(factor.values[outcome])
        return np.concatenate(parts[::-1])

    def sample(self, uniforms: Floats) -> "Distribution":
        """A scenario for each distinct draw. `uniforms` has a row a draw and a column a factor."""
        if self.is_listed:
            factor = self._discrete[0]
            outcomes, counts = np.unique(factor.outcomes(uniforms[:, 0]), return_counts=True)
            values, names = factor.values[outcomes], [factor.names[outcome] for outcome in outcomes]
        else:
            drawn = np.hstack([factor.draw(u) for factor, u in zip(self.factors, uniforms.T, strict=True)])
            values, counts = np.unique(drawn, axis=0, return_counts=True)
            names = _numbered("sample", len(counts))
        return Distribution([Discrete(self.entries, values, counts / len(uniforms), names)])

    def without_values(self) -> "Distribution":
        """Of listed scenarios. It has their names and probabilities, and draws the same samples."""
        factor = self._discrete[0]
        weightless = [(name, np.zeros(0)) for name, _ in factor.weightless]
        return Distribution(
            [replace(factor, values=np.zeros((len(factor.values), 0)), weightless=weightless)]
        )

    def mean(self) -> "Distribution":
        values = np.concatenate([factor.mean() for factor in self.factors])
        return Distribution([Discrete(self.entries, values[None], np.ones(1), ["mean"])])

    @cached_property
    def _weightless_places(self) -> NDArray[np.intp]:
        """Among all combinations of the listed outcomes, those with one of probability 0."""
        possible = np.ones(1, bool)
        for factor in self._discrete:
            possible = np.outer(possible, np.arange(factor.listed) < len(factor.probabilities)).ravel()
        return np.flatnonzero(~possible)

    def _weightless_values(self, place: int) -> Floats:
        parts = []
        for factor in reversed(self._discrete):
            place, outcome = divmod(place, factor.listed)
            beyond = outcome - len(factor.probabilities)
            parts.append(factor.values[outcome] if beyond < 0 else factor.weightless[beyond][1])
        return np.concatenate(parts[::-1])


def _numbered(word: str, count: int, after: int = 0) -> list[str]:
    return [f"{word} {after + number}" for number in range(1, count + 1)]
