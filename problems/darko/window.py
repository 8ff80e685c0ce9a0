"""The series of one window."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from problems.darko.market import Array, Market, Scenario, Values


class Window(NamedTuple):
    """What a block needs of its scenario's series."""

    values: Values
    profile: Array
    """That of the stores in the hour before it, or in the first hour of all."""


def cut_window(market: Market, values: Values, hours: range) -> Window:
    """Past the last day, its final hour repeats."""
    rows = np.minimum(hours, len(market.times) - 1)
    return Window(
        {name: series[rows] for name, series in values.items()}, values["profile"][max(hours.start - 1, 0)]
    )


@dataclass(frozen=True)
class Before:
    """The hour before a window. A candidate's level is that of the whole candidate."""

    levels: Array
    outputs: Array
    flows: Array
    positions: Array
    ramped: bool = True
    """The first hour's ramps hold."""


def at_rest(market: Market, levels: Array, ramped: bool = True) -> Before:
    sizes = len(market.orders("Simple")), len(market.lines), len(market.zones)
    return Before(levels, np.zeros(sizes[0]), np.zeros(sizes[1]), np.zeros(sizes[2]), ramped)


def opening(market: Market, first: Window) -> Before:
    stated, profile = market.initial, first.profile
    stores = zip(market.orders("Storage"), profile, strict=True)
    flows = np.array([stated["flows"].get(line.name, 0.0) for line in market.lines])
    exports = {
        z: flows @ [(line.origin == z) - (line.end == z) for line in market.lines] for z in market.zones
    }
    return Before(
        np.array(
            [stated["storage"].get(s.name, max(share * s.energy, s.least_energy)) for s, share in stores]
        ),
        np.zeros(len(market.orders("Simple"))),
        flows,
        np.array([stated["positions"].get(zone, exports[zone]) for zone in market.zones]),
    )


def window_values(
    market: Market, scenario: Scenario, window: Window, before: Before, withdrawn: Collection[str] = ()
) -> Values:
    values = dict(window.values)
    first = (np.arange(len(values["profile"])) == 0).astype(float)[:, None]
    ramped = np.maximum(1 - first, before.ramped)
    simple, blocks, flexible = (
        np.array([unit.name not in withdrawn for unit in market.orders(kind)], float)
        for kind in ("Simple", "Block", "Flexible")
    )
    for name in [name for name in values if name.startswith(("node_", "line_"))]:
        daily = "daily" in name
        holds = np.isfinite(values[name][:1] if daily else values[name])
        values[name] = (
            np.where(holds, values[name], 0.0)
            if not daily
            else first * np.where(holds, values[name][:1], 0.0)
        )
        values[f"{name}_holds"] = holds * (1.0 if daily else ramped)
    return values | {
        "first": first,
        "later": 1 - first,
        "last": first[::-1],
        "ramped": ramped,
        "simple_share": values["simple_share"] * simple,
        "block_offered": first * blocks * values["block_share"].any(axis=0),
        "flexible_offered": flexible[None, :],
        "line_base": scenario.line_bases[None, :],
        "level_before": first * before.levels,
        "simple_before": first * before.outputs * simple,
        "line_before": first * before.flows,
        "node_before": first * before.positions,
    }
