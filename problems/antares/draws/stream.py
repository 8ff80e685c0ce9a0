"""A seeded stream of numbers from 0 to 1, the same as Antares draws."""

from collections.abc import Iterator

import numpy as np

from problems.antares.study import Array


class Stream:
    def __init__(self, seed: int) -> None:
        self._twister = np.random.RandomState(seed)

    def take(self, *shape: int) -> Array:
        return self._twister.randint(0, 2**32, shape, np.uint32).astype(float) * (1 / (2**32 - 1))

    def __iter__(self) -> Iterator[float]:
        while True:
            yield from self.take(4096).tolist()
