"""What expansion and simulation share: a block for each window of each scenario."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from types import MappingProxyType
from typing import Any

import pandas as pd

from decomp import Block, Chart, FirstStage, Layer, Link, Problem, View
from problems.darko import equations
from problems.darko.equations.hour import Plan
from problems.darko.market import ORDERS, Line, Market, Scenario
from problems.darko.window import Window, cut_window
from problems.received import Received


class Windows(Problem):
    unit = "EUR"
    maximise = True
    added_options = MappingProxyType({"fill_leap_day": False})

    def __init__(self, market: Market, look_ahead: int) -> None:
        self.market, self.name, self.input_hash = market, market.name, market.digest
        self._look_ahead, hours = look_ahead, len(market.times)
        self._received = Received[str, Window]()
        self._places = {
            (f"{scenario.name}, " if len(market.scenarios) > 1 else "") + f"window {number}": (
                scenario,
                number,
                range(start, min(start + market.horizon, hours)),
            )
            for scenario in market.scenarios
            for number, start in enumerate(range(0, hours, market.horizon), 1)
        }

    def first_stage(self) -> FirstStage:
        return equations.first_stage(self.market)

    def blocks(self) -> Sequence[Block]:
        times = self.market.times + [f"{self.market.times[-1]} + {n + 1} h" for n in range(self._look_ahead)]
        return [
            Block(
                name=name,
                weight=scenario.probability,
                structure="hour",
                scenario=scenario.name,
                steps=len(kept) + self._look_ahead,
                step_names=times[kept.start : kept.stop + self._look_ahead],
                probability=scenario.probability,
                chain=scenario.name,
            )
            for name, (scenario, _, kept) in self._places.items()
        ]

    def block_input(self, block: Block) -> Window:
        scenario, _, kept = self.place(block)
        if scenario.values is None:
            return self._received[block.name]
        return cut_window(self.market, scenario.values, range(kept.start, kept.start + block.steps))

    def add_input(self, block: Block, data: Window) -> None:
        self._received[block.name] = data

    def place(self, block: Block) -> tuple[Scenario, int, range]:
        """Its scenario, its number from 1, and the hours that it keeps."""
        return self._places[block.name]

    def built(self, plan: Plan) -> list[float]:
        """The share of each unit that exists."""
        by = self.market.built_by
        return [plan[by[unit][0].name] / unit.capacity if unit in by else 1.0 for unit in self.market.units]

    def overview(self, measured: Sequence[tuple[Block, Mapping[str, Any]]]) -> Mapping[str, pd.DataFrame]:
        return {"windows": pd.DataFrame([measures for _, measures in measured])}

    def candidates(self) -> pd.DataFrame:
        rows = [
            (
                c.name,
                "line" if isinstance(c.assets[0], Line) else c.assets[0].order.lower(),
                c.assets[0].name,
                c.capacity,
            )
            for c in self.market.candidates
        ]
        return (
            pd.DataFrame(rows, columns=["name", "kind", "asset", "most_mw"])
            .astype({"name": str})
            .set_index("name")
        )

    def view(self) -> View:
        market = self.market
        names = {asset: [candidate.name for candidate in own] for asset, own in market.built_by.items()}
        bases = zip(market.lines, market.scenarios[0].line_bases, strict=True)
        volumes = [
            Layer("cleared_supply"),
            Layer("storage", "storage"),
            Layer("cleared_demand", "demand", -1.0),
        ]
        return View(
            nodes={
                z: [name for u in market.units if u.zone == z for name in names.get(u, ())]
                for z in market.zones
            },
            links=[Link(line.origin, line.end, names.get(line, ()), bool(base)) for line, base in bases],
            charts=[
                Chart("Prices", "EUR/MWh", "lines", [Layer("prices")]),
                Chart("Cleared volumes", "MW", "stack", volumes),
                Chart("Net positions", "MW", "lines", [Layer("net_positions")]),
                Chart("Storage levels", "MWh", "lines", [Layer("storage_levels")]),
                Chart("Price duration", "EUR/MWh", "duration", [Layer("prices")]),
            ],
        )

    def facts(self) -> Mapping[str, object]:
        market = self.market
        return {
            "family": "DARKO",
            "hours": f"{len(market.times)}, from {market.times[0]}",
            "windows": f"{market.horizon} h kept, and {market.look_ahead} h of look-ahead",
            "zones": len(market.zones),
            "lines": len(market.lines),
            "demands": len(market.demands),
            "units": ", ".join(f"{len(market.orders(kind))} {kind.lower()}" for kind in ORDERS),
        }

    def notes(self) -> Sequence[str]:
        return self.market.notes

    def options(self) -> Mapping[str, object]:
        return {
            key: str(value) if isinstance(value, datetime) else value for key, value in self.market.settings
        }
