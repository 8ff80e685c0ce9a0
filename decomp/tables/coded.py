"""A column of text that holds each distinct cell once, so that a long one costs no Python step a row."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Coded:
    labels: list[str]
    """The distinct cells, in the order of their first rows."""
    codes: NDArray[np.intp]
    """For each row, the place of its cell in `labels`."""

    @classmethod
    def of(cls, cells: Iterable[str]) -> "Coded":
        places: dict[str, int] = {}
        codes = np.array([places.setdefault(cell, len(places)) for cell in cells], np.intp)
        return cls(list(places), codes)

    @classmethod
    def repeated(cls, cell: str, count: int) -> "Coded":
        return cls([cell] if count else [], np.zeros(count, np.intp))

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, row: int) -> str:
        return self.labels[self.codes[row]]

    def tolist(self) -> list[str]:
        return list(map(self.labels.__getitem__, self.codes.tolist()))

    def take(self, rows: NDArray[np.intp]) -> "Coded":
        used, first, codes = np.unique(self.codes[rows], return_index=True, return_inverse=True)
        order = np.argsort(first)
        return Coded([self.labels[code] for code in used[order].tolist()], np.argsort(order)[codes])

    def blank(self) -> NDArray[np.bool_]:
        return self.codes == (self.labels.index("") if "" in self.labels else -1)

    def places_in(self, names: Sequence[str], absent: int = -1) -> NDArray[np.intp]:
        """For each row, where its cell stands among some distinct names."""
        if names == self.labels:
            return self.codes
        places = {name: place for place, name in enumerate(names)}
        return np.array([places.get(label, absent) for label in self.labels], np.intp)[self.codes]
