"""The period, scenario and load level of each row of a table, as arrays."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from decomp.tables import Coded, Table

Ints = NDArray[np.intp]
Key = tuple[int, str, str]


@dataclass(frozen=True, eq=False)
class Keys:
    periods: Ints
    scenarios: Coded
    levels: Coded

    def __len__(self) -> int:
        return len(self.periods)

    def __getitem__(self, row: int) -> Key:
        return int(self.periods[row]), self.scenarios[row], self.levels[row]

    @cached_property
    def years(self) -> Ints:
        """A number for each row, which is the same in those of one period and scenario."""
        return self.periods * len(self.scenarios.labels) + self.scenarios.codes

    @cached_property
    def numbers(self) -> Ints:
        """One for each distinct key."""
        return self.years * len(self.levels.labels) + self.levels.codes

    def places_in(self, other: "Keys") -> Ints:
        """For each row, the last one of `other` with its key, or -1."""
        wanted, present = self._numbers(other), other.numbers
        if np.array_equal(wanted, present):
            return np.arange(len(self))
        rows = first_rows(present, np.arange(len(other))[::-1])
        return np.append(rows, -1)[pd.Index(present[rows]).get_indexer(wanted)]

    def _numbers(self, like: "Keys") -> Ints:
        """Those that `like` would give these keys, or -1 if it lacks a name."""
        scenarios = self.scenarios.places_in(like.scenarios.labels)
        levels = self.levels.places_in(like.levels.labels)
        numbers = (self.periods * len(like.scenarios.labels) + scenarios) * len(like.levels.labels) + levels
        return np.where((scenarios < 0) | (levels < 0), -1, numbers)


def read_keys(table: Table) -> Keys:
    """A key that is repeated is a fault."""
    periods = np.array(table.whole_numbers("Period", blank=None, low=0, high=9999), np.intp)
    keys = Keys(periods, table.coded("Scenario", required=True), table.coded("LoadLevel", required=True))
    if not pd.Index(keys.numbers).is_unique:
        table.unique([keys[row] for row in range(len(keys))], "LoadLevel")
    return keys


def first_rows(codes: Ints, rows: Ints | None = None) -> Ints:
    """The first row with each code, in order. Only `rows` count, if they are given."""
    rows = np.arange(len(codes)) if rows is None else rows
    return rows[~pd.Index(codes[rows]).duplicated()]
