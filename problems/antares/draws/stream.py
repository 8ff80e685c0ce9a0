"""Seeded streams of numbers, the same as Antares draws."""

from collections.abc import Iterator
from itertools import chain, repeat

import numpy as np

from problems.antares.study import Array

_SCALE = 1 / (2**32 - 1)
_TRIES = 1 << 15


class Stream:
    """Of numbers from 0 to 1."""

    def __init__(self, seed: int) -> None:
        self._twister = np.random.RandomState(seed)

    def take(self, *shape: int) -> Array:
        return np.multiply(self._twister.randint(0, 2**32, shape, np.uint32), _SCALE)

    def __iter__(self) -> Iterator[float]:
        return chain.from_iterable(self.take(4096).tolist() for _ in repeat(None))


class NormalPairs:
    """Marsaglia's polar method. A pair is a complex number: a point of the unit disc, until `normal`."""

    def __init__(self, seed: int) -> None:
        self._stream, self._ahead = Stream(seed), np.zeros(0, complex)

    def take(self, count: int) -> np.ndarray:
        parts = []
        while count > len(self._ahead):
            parts.append(self._ahead)
            count -= len(self._ahead)
            points, inside = self._try()
            self._ahead = points[inside]
        parts.append(self._ahead[:count])
        self._ahead = self._ahead[count:]
        return np.concatenate(parts)

    def skip(self, count: int) -> None:
        """Rejections decide how far the stream moves, so there is no jump."""
        if count > len(self._ahead):
            count -= len(self._ahead)
            points, inside = self._try()
            while count > (found := int(np.count_nonzero(inside))):
                count -= found
                points, inside = self._try()
            self._ahead = points[inside]
        self._ahead = self._ahead[count:]

    def _try(self) -> tuple[np.ndarray, np.ndarray]:
        square = self._stream.take(2 * _TRIES)
        square *= 2
        square -= 1
        squares = square * square
        return square.view(complex), squares[::2] + squares[1::2] <= 1


def normal(points: np.ndarray) -> np.ndarray:
    """Two independent standard normal numbers for each point: its real and its imaginary part."""
    squares = points.real**2 + points.imag**2
    return points * np.sqrt(-2 * np.log(squares) / squares)
