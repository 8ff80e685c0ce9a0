"""Links between areas."""

from collections.abc import Collection

import numpy as np

from decomp.tables import suggest
from problems.antares.files.ini import Part
from problems.antares.files.source import StudyTree
from problems.antares.study import HOURS, General, Link, Series

_KEYS = (
    *(
        "hurdles-cost",
        "loop-flow",
        "use-phase-shifter",
        "transmission-capacities",
        "asset-type",
        "copper-plate",
    ),
    *("link-style", "link-width", "colorr", "colorg", "colorb", "display-comments", "comments"),
    *("filter-synthesis", "filter-year-by-year", "unitcount", "nominalcapacity", "force-no-generation"),
    *("law.planned", "law.forced", "volatility.planned", "volatility.forced"),
)
_CAPACITIES = {"enabled": "local", "infinite": "infinite", "ignore": "null"}
_TYPES = {name: name for name in ("ac", "dc", "gaz", "virt", "other")}


def read_links(
    source: StudyTree, general: General, version: tuple[int, int], origin: str, areas: Collection[str]
) -> list[Link]:
    links = []
    for end, part in source.by_id(f"input/links/{origin}/properties.ini"):
        if end in areas and end != origin:
            links.append(_link(source, general, version, origin, end, part))
        else:
            part.fault(None, f"is not another area.{suggest(end, areas)} Correct it or remove the link.")
    return links


def _link(
    source: StudyTree, general: General, version: tuple[int, int], origin: str, end: str, part: Part
) -> Link:
    part.allow_only(_KEYS)
    folder, draw = f"input/links/{origin}", ("ntc", origin, end)
    if version < (8, 2):
        data = source.matrix(file := f"{folder}/{end}.txt", HOURS, 8, absent=None)
        direct, indirect, data = Series(data[:, :1], draw, 1), Series(data[:, 1:2], draw, 1), data[:, 2:]
    else:
        data = source.matrix(file := f"{folder}/{end}_parameters.txt", HOURS, 6, absent=None)
        direct, indirect = (
            source.series(f"{folder}/capacities/{end}_{way}.txt", draw, absent=None, least=0)
            for way in ("direct", "indirect")
        )
        if len({1, direct.variants, indirect.variants}) > 2:
            message = f"has {direct.variants} columns, the indirect file {indirect.variants}. Give as many."
            source.faults.add(f"{folder}/capacities/{end}_direct.txt", message)

    kind, rule = part.choice("asset-type", _TYPES, "ac"), general.capacities
    capacity = (
        "infinite"
        if part.flag("copper-plate")
        else part.choice("transmission-capacities", _CAPACITIES, "local")
    )
    if rule.endswith("all-links") or (rule.endswith("physical-links") and kind != "virt"):
        capacity = rule.partition("-")[0]
    priced = part.flag("hurdles-cost") and "hurdlecosts" in general.includes and data[:, :2].any()
    looped = part.flag("loop-flow") and data[:, 3].any() and capacity != "null"
    wrong = {
        "has a capacity below zero. Write 0 or more.": np.minimum(direct.values[:, 0], indirect.values[:, 0])
        < 0,
        "has hurdle costs that pay for a round trip. Make their sum 0 or more.": data[:, 0] + data[:, 1] < 0,
        "has a least phase shift above the greatest. Swap them.": data[:, 4] > data[:, 5],
    }
    if looped and capacity == "local":
        room = -indirect.values.min(axis=1), direct.values.min(axis=1)
        wrong["has a loop flow above the link's capacity. Lower it."] = (data[:, 3] < room[0]) | (
            data[:, 3] > room[1]
        )
    source.refuse_rows(file, wrong)
    if capacity == "null":
        direct, indirect = (Series(np.zeros((HOURS, 1)), draw, way.variants) for way in (direct, indirect))
    return Link(
        name=f"{origin} - {end}",
        origin=origin,
        end=end,
        direct=direct,
        indirect=indirect,
        unlimited=capacity == "infinite",
        hurdles=data[:, :2] if priced else None,
        impedance=data[:, 2] if kind == "ac" and capacity != "null" else None,
        loop_flow=data[:, 3] if looped else None,
        shifter=data[:, 4:] if part.flag("use-phase-shifter") and data[:, 4:].any() else None,
    )
