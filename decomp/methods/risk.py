"""How the scenarios' costs add up to one number."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from decomp.arrays import Floats
from decomp.errors import InputError


@dataclass(frozen=True)
class Risk:
    """A mix of CVaRs, each given as `(weight, alpha)`. The weight that is left goes to the expectation.

    CVaR is the mean of the worst scenarios that together have the probability `1 - alpha`. Every spectral
    risk measure is such a mix.
    """

    tails: Sequence[tuple[float, float]] = ()

    def __post_init__(self) -> None:
        if self.mean_weight < -1e-12 or not all(
            weight >= 0 and 0 <= alpha < 1 for weight, alpha in self.tails
        ):
            raise InputError("Give the tails of a Risk weights that sum to at most 1, and alphas in [0, 1).")

    @property
    def mean_weight(self) -> float:
        return 1 - sum(weight for weight, _ in self.tails)

    def value(self, costs: Floats, probabilities: Floats) -> float:
        worst_first = np.argsort(-costs)
        costs, probabilities = costs[worst_first], probabilities[worst_first]
        weights = self.mean_weight * probabilities
        for weight, alpha in self.tails:
            in_tail = np.diff(np.minimum(np.cumsum(probabilities), 1 - alpha), prepend=0.0)
            weights = weights + weight * in_tail / (1 - alpha)
        return float(weights[weights > 0] @ costs[weights > 0])
