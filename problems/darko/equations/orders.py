"""Demand, simple, block and flexible orders."""

from typing import Any

from problems.darko.equations.hour import Hour


def add(hour: Hour) -> None:
    demands = hour.market.demands
    share, price = (hour.series(f"demand_{kind}", [d.name for d in demands]) for kind in ("share", "price"))
    cleared = hour.limited("demand", {d.name: d.capacity * share[d.name] for d in demands})
    for demand in demands:
        hour.supply[demand.zone].append(-cleared[demand.name])
        hour.costs["demand"].append(-price[demand.name] * cleared[demand.name])
    sold = _simple(hour) | _blocks(hour) | _flexible(hour)
    units = [unit for unit in hour.market.units if unit.name in sold]
    hour.expression("sold", {unit.name: sold[unit.name] for unit in units})
    for unit in units:
        asked = hour.model.simple_price[unit.name] if unit.order == "Simple" else unit.price
        hour.supply[unit.zone].append(sold[unit.name])
        hour.costs[f"{unit.order.lower()}_orders"].append(asked * sold[unit.name])


def _simple(hour: Hour) -> dict[str, Any]:
    units = hour.market.orders("Simple")
    share, _, before = (
        hour.series(f"simple_{kind}", [u.name for u in units]) for kind in ("share", "price", "before")
    )
    output = hour.limited("simple", {u.name: u.capacity * share[u.name] * hour.built(u) for u in units})
    ramped = hour.series("ramped")
    for unit in units:
        shares = dict(zip(("up", "down"), unit.ramps or (), strict=False))
        limits = {way: (part * unit.capacity * hour.built(unit), ramped) for way, part in shares.items()}
        hour.ramp("unit_ramp", unit.name, output[unit.name], before[unit.name], limits)
    return dict(output.items())


def _blocks(hour: Hour) -> dict[str, Any]:
    """One ratio holds for the whole window, so the status exists at its first hour only."""
    units = hour.market.orders("Block")
    names = [unit.name for unit in units]
    share, offered = hour.series("block_share", names), hour.series("block_offered", names)
    ratio = hour.variable("block_ratio", names, 0, 1)
    status = hour.variable("block_status", names, 0, offered, dict.fromkeys(names, True))
    for unit in units:
        u = unit.name
        hour.require("block_constant", u, ratio[u] == hour.shifted(ratio[u], -1), when=hour.later)
        hour.require("block_minimum", u, ratio[u] >= unit.least_ratio * status[u], when=hour.first)
        hour.require("block_maximum", u, ratio[u] <= status[u], when=hour.first)
        if unit in hour.market.built_by:
            hour.require("block_built", u, status[u] <= hour.built(unit), when=hour.first)
        if unit.parent:
            hour.require("linked_block", u, ratio[u] <= ratio[unit.parent], when=hour.first)
    return {unit.name: unit.capacity * share[unit.name] * ratio[unit.name] for unit in units}


def _flexible(hour: Hour) -> dict[str, Any]:
    units = hour.market.orders("Flexible")
    names = [unit.name for unit in units]
    offered = hour.series("flexible_offered", names)
    status = hour.variable("flexible_status", names, 0, offered, dict.fromkeys(names, True))
    for unit in units:
        once = status[unit.name] - hour.first * hour.built(unit)
        hour.require("flexible_once", unit.name, (None, once, 0.0), over=hour.window)
    return {unit.name: unit.capacity * unit.flexible_share * status[unit.name] for unit in units}
