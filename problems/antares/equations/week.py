"""The model of one hour, which the engine repeats over a week."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np

from decomp import Structure
from problems.antares.files.candidates import rated_power
from problems.antares.study import WEEK, Array, Candidate, Cluster, Storage

Values = dict[str, Array]
"""A week's series by name, with a row an hour."""

_SAME_DAY = (np.arange(WEEK)[:, None] % 24 + np.arange(24) < 24).astype(float)


class Week(Structure):
    def __init__(self, span: int, candidates: Mapping[Any, list[Candidate]]) -> None:
        """`candidates` are those that are variables, by asset."""
        super().__init__()
        self.span, self.candidates = span, candidates
        self.supply: defaultdict[str, list[Any]] = defaultdict(list)
        """The terms of each area's balance."""
        self.spillable: defaultdict[str, list[Any]] = defaultdict(list)
        self.costs: defaultdict[str, list[Any]] = defaultdict(list)
        self._names: list[str] = []
        self._same_day = self.series("same_day", range(24)) if span < WEEK else None

    def series(self, name: str, index: Iterable[Hashable] | None = None) -> Any:
        param = super().series(name, index)
        self._names += [name] if len(param) else []
        return param

    def select(self, values: Values) -> Values:
        """Those of the series that the model has."""
        return {name: _SAME_DAY if name == "same_day" else values[name] for name in self._names}

    def around(self, variable: Any, hours: int) -> Any:
        """The variable so many hours later. Time wraps round the hours that are optimised together."""
        hours %= self.span
        if self._same_day is None or not hours:
            return self.shifted(variable, hours if 2 * hours <= WEEK else hours - WEEK, cyclic=True)
        inside = self._same_day[hours]
        return inside * self.shifted(variable, hours) + (1 - inside) * self.shifted(variable, hours - 24)

    def built(self, candidate: Candidate) -> Any:
        """In MW."""
        return (candidate.unit_size or 1.0) * self.investment(candidate.name)

    def growth(self, asset: Cluster | Storage) -> Any:
        """The size of an asset, as a multiple of its series."""
        if asset not in self.candidates:
            return 1.0
        return float(asset.enabled) + sum(map(self.built, self.candidates[asset])) / rated_power(asset)

    def sized(self, name: str, assets: Iterable[Any], floored: bool = True, integer: bool = False) -> Any:
        """A variable between the series `least_NAME` and `most_NAME`, which grow with the asset."""
        by_name = {asset.name: asset for asset in assets}
        least = self.series(f"least_{name}", by_name) if floored else dict.fromkeys(by_name, 0.0)
        most = self.series(f"most_{name}", by_name)
        growing = {key: self.growth(asset) for key, asset in by_name.items() if asset in self.candidates}
        lower = {key: 0.0 if key in growing else least[key] for key in by_name}
        upper = {key: None if key in growing else most[key] for key in by_name}
        variable = self.variable(name, by_name, lower, upper, dict.fromkeys(by_name, integer))
        for key, growth in growing.items():
            self.require(f"{name}_limit", key, variable[key] <= most[key] * growth)
            if floored:
                self.require(f"{name}_floor", key, variable[key] >= least[key] * growth, when=least[key])
        return variable


def relation(body: Any, operator: str, bound: Any) -> Any:
    return {"less": (None, body, bound), "greater": (bound, body, None), "equal": (body, bound)}[operator]
