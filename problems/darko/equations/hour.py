"""The model of one hour, which the engine repeats over a window."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

from decomp import Structure
from problems.darko.market import Line, Market, Unit, Values

Plan = Mapping[str, float]


class Hour(Structure):
    def __init__(self, market: Market, plan: Plan | None) -> None:
        """Without a plan, the candidates are variables."""
        super().__init__()
        self.market, self._plan = market, plan
        self.window = market.horizon + market.look_ahead
        self.supply: defaultdict[str, list[Any]] = defaultdict(list)
        """The terms of each zone's net position."""
        self.costs: defaultdict[str, list[Any]] = defaultdict(list)
        self._names: list[str] = []
        self.first, self.later, self.last = (self.series(name) for name in ("first", "later", "last"))

    def series(self, name: str, index: Iterable[Hashable] | None = None) -> Any:
        param = super().series(name, index)
        self._names += [name] if len(param) else []
        return param

    def select(self, values: Values) -> Values:
        return {name: values[name] for name in self._names}

    def added(self, asset: Unit | Line) -> Any:
        """The MW that the candidates add."""
        candidates = self.market.built_by.get(asset, ())
        if self._plan is not None:
            return sum(self._plan[c.name] for c in candidates)
        return sum((1.0 if c.divisible else c.capacity) * self.investment(c.name) for c in candidates)

    def built(self, unit: Unit) -> Any:
        """The share of it that exists."""
        return self.added(unit) / unit.capacity if unit in self.market.built_by else 1.0

    def limited(self, name: str, limits: Mapping[str, Any], lower: Any = 0) -> Any:
        """A variable whose upper limits may depend on the candidates."""
        moving = {key for key, limit in limits.items() if getattr(limit, "is_potentially_variable", bool)()}
        upper = {key: None if key in moving else limit for key, limit in limits.items()}
        variable = self.variable(name, limits, lower, upper)
        for key in (key for key in limits if key in moving):
            self.require(f"{name}_limit", key, variable[key] <= limits[key])
        return variable

    def ramp(
        self, name: str, key: str, variable: Any, before: Any, limits: Mapping[str, tuple[Any, Any]]
    ) -> None:
        """`limits` are those up and down, each with the series that says when it holds."""
        change = variable - self.shifted(variable, -1) - before
        for way, (limit, when) in limits.items():
            self.require(
                f"{name}_{way}", key, (None, (change if way == "up" else -change) - limit, 0.0), when=when
            )
