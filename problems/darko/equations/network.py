"""Flows and net positions, with their hourly ramps and their limits over the window."""

from typing import Any

from problems.darko.equations.hour import Hour

_WAYS = {"up": 1.0, "down": -1.0}


def add(hour: Hour) -> None:
    market, names = hour.market, [line.name for line in hour.market.lines]
    least, most, base = (hour.series(name, names) for name in ("least_flow", "most_flow", "line_base"))
    flow = hour.limited(
        "flow", {line.name: most[line.name] + hour.added(line) for line in market.lines}, least
    )
    _ramps(hour, "line", flow, {line.name: base[line.name] + hour.added(line) for line in market.lines})

    position = hour.variable("net_position", market.zones, None, None)
    peaks = {zone: sum(d.capacity for d in market.demands if d.zone == zone) for zone in market.zones}
    _ramps(hour, "node", position, peaks)
    counted = 2.0 if market.settings.compat else 1.0
    for zone in market.zones:
        exports = sum(((line.origin == zone) - (line.end == zone)) * flow[line.name] for line in market.lines)
        hour.require("order_balance", zone, (sum(hour.supply[zone]) - position[zone], 0.0))
        hour.require("flow_balance", zone, (position[zone] - counted * exports, 0.0))


def _ramps(hour: Hour, kind: str, variable: Any, bases: dict[str, Any]) -> None:
    """A daily ramp limits the sum over the window. Its share is zero after the first hour."""
    before = hour.series(f"{kind}_before", bases)
    hourly, daily = (
        {way: [hour.series(f"{kind}_{span}_{way}{end}", bases) for end in ("", "_holds")] for way in _WAYS}
        for span in ("hourly", "daily")
    )
    for key, base in bases.items():
        limits = {way: (share[key] * base, holds[key]) for way, (share, holds) in hourly.items()}
        hour.ramp(f"{kind}_hourly_ramp", key, variable[key], before[key], limits)
        for way, (share, holds) in daily.items():
            excess = _WAYS[way] * variable[key] - hour.market.horizon * share[key] * base
            hour.require(
                f"{kind}_daily_ramp_{way}", key, (None, excess, 0.0), when=holds[key], over=hour.window
            )
