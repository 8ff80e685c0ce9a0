"""The rolling horizon: each window starts where the kept hours of the one before ended."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np

from decomp import Block, Operated, Operation, Structure
from problems.darko.clearing import Clearing
from problems.darko.equations import build_hour
from problems.darko.equations.hour import Hour, Plan
from problems.darko.market import Market, Values
from problems.darko.problem import Windows
from problems.darko.window import Before, at_rest, opening, window_values


class Simulation(Windows):
    def __init__(self, market: Market) -> None:
        super().__init__(market, market.look_ahead)
        self.procedure = self._operate
        self._plan: Plan = {}

    def structure(self, block: Block) -> Structure:
        return self._hour

    def defaults(self) -> Mapping[str, Any]:
        """Prices depend on which orders are accepted, so near the optimum is not good enough."""
        return {"gap": 0.0}

    @cached_property
    def _hour(self) -> Hour:
        return build_hour(self.market, self._plan)

    def _operate(
        self, chain: Sequence[Block], plan: Plan, solve: Callable[[Block, Values], Operation]
    ) -> Iterator[Operated]:
        market, self._plan = self.market, plan
        before = opening(market, self.block_input(chain[0]))
        for block in chain:
            scenario, number, kept = self.place(block)
            window, withdrawn = self.block_input(block), list[str]()
            while True:
                values = window_values(market, scenario, window, before, withdrawn)
                operation = solve(block, self._hour.select(values))
                clearing = Clearing(market, block, values, operation, self.built(plan), withdrawn)
                if not market.settings.minimum_income or (short := clearing.furthest_short()) is None:
                    break
                withdrawn.append(short.name)
            before, costs = self._after(operation, len(kept) - 1), operation.values("cost")[: len(kept)].sum()
            yield Operated(
                costs.to_dict(),
                clearing.measures(number, len(kept)),
                partial(clearing.tables, number, len(kept)),
            )

    def _after(self, operation: Operation, hour: int) -> Before:
        market = self.market
        built = [
            share
            for unit, share in zip(market.units, self.built(self._plan), strict=True)
            if unit.order == "Storage"
        ]
        levels = np.maximum(operation.array("level")[hour], 0.0) / [share or 1.0 for share in built]
        if market.settings.compat:
            return at_rest(market, levels)
        outputs, flows, positions = (
            operation.array(name)[hour] for name in ("simple", "flow", "net_position")
        )
        return Before(levels, outputs, flows, positions)
