"""Expansion: windows without look-ahead, each from one point of the storage profiles to the next."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from decomp import Block, Operation, Problem, Structure
from problems.darko.clearing import Clearing
from problems.darko.equations import build_hour
from problems.darko.equations.hour import Hour
from problems.darko.market import Market, Values
from problems.darko.problem import Windows
from problems.darko.simulation import Simulation
from problems.darko.window import at_rest, opening, window_values


class Expansion(Windows):
    def __init__(self, market: Market) -> None:
        super().__init__(market, look_ahead=0)

    def structure(self, block: Block) -> Structure:
        return self._hour

    def series(self, block: Block) -> Values:
        return self._hour.select(self._values(block))

    def without_inputs(self) -> Problem:
        scenarios = [replace(scenario, values=None) for scenario in self.market.scenarios]
        return Expansion(replace(self.market, scenarios=scenarios))

    def tables(self, block: Block, operation: Operation) -> Mapping[str, Any]:
        return self._clearing(block, operation).tables(self.place(block)[1], block.steps)

    def measures(self, block: Block, operation: Operation) -> Mapping[str, Any]:
        return self._clearing(block, operation).measures(self.place(block)[1], block.steps)

    def simulation(self, plan: Mapping[str, float]) -> Problem:
        return Simulation(self.market)

    def refusal(self) -> str:
        market = self.market
        for unit in (unit for unit in market.units if any(unit.income) and market.settings.minimum_income):
            return (
                f"{unit.name} has a minimum income, which depends on prices, and an expansion has none. "
                "Solve with model.minimum_income=false, and then simulate the plan."
            )
        return ""

    @cached_property
    def _hour(self) -> Hour:
        hour = build_hour(self.market, None)
        hour.expression("built_share", {unit.name: hour.built(unit) for unit in self.market.units})
        return hour

    def _values(self, block: Block) -> Values:
        market, (scenario, _, hours) = self.market, self.place(block)
        window = self.block_input(block)
        before, stores = opening(market, window), market.orders("Storage")
        if hours.start:
            levels = window.profile * [store.energy for store in stores]
            before = at_rest(
                market, np.maximum(levels, [s.least_energy for s in stores]), market.settings.compat
            )
        values = window_values(market, scenario, window, before)
        # A daily ramp has to last through the look-ahead too, so the kept hours get their part of it.
        part = len(hours) / (len(hours) + market.look_ahead)
        return values | {name: part * values[name] for name in window.values if "daily" in name}

    def _clearing(self, block: Block, operation: Operation) -> Clearing:
        return Clearing(
            self.market, block, self._values(block), operation, operation.array("built_share")[0].tolist()
        )
