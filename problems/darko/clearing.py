"""A cleared window: its prices, what each order got, and its rows of the result tables."""

from collections.abc import Collection, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from decomp import Block, Operation
from problems.darko.market import Array, Market, Unit, Values

_CENT = 0.01


class Clearing:
    def __init__(
        self,
        market: Market,
        block: Block,
        values: Values,
        operation: Operation,
        built: Sequence[float],
        withdrawn: Collection[str] = (),
    ) -> None:
        """`built` is the share of each unit that exists."""
        self._market, self._block, self._values, self._operation = market, block, values, operation
        self._withdrawn, self._built = withdrawn, dict(zip(market.units, built, strict=True))
        self.sellers = [unit for unit in market.units if unit.order != "Storage"]
        self.sold, self.prices = operation.array("sold"), operation.duals("order_balance").to_numpy()

    @cached_property
    def income(self) -> Array:
        """Of each seller over the whole window, which is what its acceptance covers."""
        return (
            self.sold * self.prices[:, [self._market.zones.index(unit.zone) for unit in self.sellers]]
        ).sum(axis=0)

    def furthest_short(self) -> Unit | None:
        """The accepted order that misses its minimum income by most, for each MWh."""
        volumes = self.sold.sum(axis=0)
        needed = np.array(
            [u.income[0] + u.income[1] * volume for u, volume in zip(self.sellers, volumes, strict=True)]
        )
        short = (volumes > 1e-6) & (needed > 0) & (needed - self.income > _CENT)
        return (
            self.sellers[int(np.where(short, (needed - self.income) / np.maximum(volumes, 1e-6), 0).argmax())]
            if short.any()
            else None
        )

    def measures(self, number: int, kept: int) -> dict[str, Any]:
        read, orders = self._operation.array, self._orders()
        return {
            "scenario": self._block.scenario,
            "window": number,
            "start": self._block.step_names[0],
            "hours": self._block.steps,
            "welfare": -sum(self._operation.costs().values()),
            "kept_welfare": float(read("welfare")[:kept].sum()),
            "storage_shortfall_mwh": float(np.round(read("shortfall").sum(), 9)) + 0.0,
            "loss_making_blocks": int((orders["loses_money"] & (orders["type"] == "Block")).sum()),
            "withdrawn_orders": len(self._withdrawn),
        }

    def tables(self, number: int, kept: int) -> dict[str, pd.DataFrame]:
        market, read = self._market, self._operation.array
        demands, sellers, stores = (
            _names(own) for own in (market.demands, self.sellers, market.orders("Storage"))
        )
        wanted = self._values["demand_share"] * [demand.capacity for demand in market.demands]
        cells = {
            "prices": (market.zones, self.prices),
            "net_positions": (market.zones, read("net_position")),
            "flows": (_names(market.lines), read("flow")),
            "cleared_demand": (demands, read("demand")),
            "cleared_supply": (sellers, self.sold),
            "demand_acceptance": (demands, _ratio(read("demand"), wanted)),
            "supply_acceptance": (sellers, _ratio(self.sold, self._offered)),
            "storage": (stores, read("discharge") - read("charge")),
            "storage_levels": (stores, read("level")),
            "spillage": (stores, read("spillage")),
            "welfare": (["welfare"], read("welfare")),
        }
        index = pd.MultiIndex.from_product(
            [[self._block.scenario], self._block.step_names[:kept]], names=["Scenario", "Time"]
        )
        tables = {
            name: pd.DataFrame(np.round(v[:kept], 9) + 0.0, index, heads)
            for name, (heads, v) in cells.items()
            if heads
        }
        orders = pd.DataFrame({"scenario": self._block.scenario, "window": number} | self._orders())
        return tables | ({"orders": orders} if len(orders) else {})

    @cached_property
    def _offered(self) -> Array:
        shares: dict[Unit, Any] = {unit: unit.flexible_share for unit in self.sellers}
        for kind in ("Simple", "Block"):
            shares |= dict(
                zip(self._market.orders(kind), self._values[f"{kind.lower()}_share"].T, strict=True)
            )
        offered = np.zeros(self.sold.shape)
        for place, unit in enumerate(self.sellers):
            offered[:, place] = shares[unit] * unit.capacity * self._built[unit]
        return offered

    def _orders(self) -> dict[str, Any]:
        """Those that are accepted or rejected for the window as a whole."""
        places = [n for n, unit in enumerate(self.sellers) if unit.order != "Simple" or any(unit.income)]
        units, sold = [self.sellers[n] for n in places], self.sold[:, places]
        simple = dict(zip(self._market.orders("Simple"), self._values["simple_price"].T, strict=True))
        asked = np.array([(simple.get(unit, unit.price) * sold[:, n]).sum() for n, unit in enumerate(units)])
        once = np.array([unit.order == "Flexible" for unit in units], bool)
        offered = np.where(once, self._offered[0, places], self._offered[:, places].sum(axis=0))
        surplus = self.income[places] - asked
        return {
            "unit": _names(units),
            "type": np.array([unit.order for unit in units], str),
            "acceptance": np.round(_ratio(sold.sum(axis=0), offered), 9),
            "volume_mwh": np.round(sold.sum(axis=0), 9),
            "surplus": np.round(surplus, 6) + 0.0,
            "loses_money": surplus < -_CENT,
            "withdrawn": np.array([unit.name in self._withdrawn for unit in units], bool),
        }


def _names(assets: Sequence[Any]) -> list[str]:
    return [asset.name for asset in assets]


def _ratio(cleared: Array, offered: Array) -> Array:
    return np.divide(cleared, offered, out=np.zeros(cleared.shape), where=offered > 0)
