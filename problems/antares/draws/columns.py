"""Which column of each series a Monte-Carlo year takes."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from decomp.tables import Faults
from problems.antares.draws.stream import Stream
from problems.antares.study import Area, Draw, General

_KINDS = {
    "load": "l",
    "hydro": "h",
    "wind": "w",
    "thermal": "t",
    "solar": "s",
    "renewables": "r",
    "ntc": "ntc",
}
"""In the order of the draws that are shared among areas."""
_SETTINGS = "settings/generaldata.ini"


def count_variants(
    general: General, areas: Sequence[Area], groups: Mapping[Draw, int], faults: Faults
) -> dict[Draw, int]:
    """How many columns each draw chooses from, in the order of the draws."""
    variants: dict[Draw, int] = {}
    for area in areas:
        hydro = area.hydro
        water = hydro.run_of_river, hydro.inflow, hydro.least_power, hydro.most_power, hydro.most_pumping
        if len(counts := {series.variants for series in water} - {1}) > 1:
            message = f"has series of {min(counts)} and of {max(counts)} columns. Give each one, or as many."
            faults.add(f"input/hydro/series/{area.name}", message)
        for cluster in area.clusters:
            if cluster.bid.variants not in (1, cluster.availability.variants):
                message = f"has costs of {cluster.bid.variants} columns. Give one, or as many as series.txt."
                faults.add(f"input/thermal/series/{cluster.name.replace('.', '/')}", message)
        own = [area.load, area.solar, area.wind, *water, *(cluster.availability for cluster in area.clusters)]
        own += [renewable.output for renewable in area.renewables]
        for series in (*own, *(way for link in area.links for way in (link.direct, link.indirect))):
            variants[series.draw] = max(variants.get(series.draw, 1), series.variants)
    variants |= groups
    listed = [storage for area in areas for storage in sorted(area.storages, key=lambda each: each.title)]
    for storages in ([s for s in listed if s.enabled], [s for s in listed if not s.enabled]):
        bounds = [rule.bound for s in storages for rule in sorted(s.rules, key=lambda rule: rule.row)]
        variants |= {series.draw: series.variants for series in (*(s.inflow for s in storages), *bounds)}

    live = _live(areas, variants)
    together = {
        f"intra-modal {kind}": [d for d in live if d[0] == _KINDS[kind]]
        for kind in sorted(general.intra_modal)
    }
    together |= {f"inter-modal in {area.name}": _inter_modal(general, area.name, live) for area in areas}
    for place, draws in together.items():
        if len(several := {variants[draw]: ",".join(draw) for draw in draws if variants[draw] > 1}) > 1:
            named = " and ".join(f"{count} ({name})" for count, name in list(several.items())[:2])
            faults.add(
                _SETTINGS, f"{place} joins series whose columns number {named}. Give each one, or as many."
            )
    return variants


def choose_columns(
    general: General,
    areas: Sequence[Area],
    variants: Mapping[Draw, int],
    choices: Mapping[Draw, Mapping[int, int]],
) -> dict[Draw, NDArray[np.intp]]:
    live = _live(areas, variants)
    shared = {
        letter: max((variants[draw] for draw in live if draw[0] == letter), default=1)
        for kind, letter in _KINDS.items()
        if kind in general.intra_modal
    }
    slots: dict[Draw, int] = {
        (letter,): count for letter, count in shared.items() if letter != "ntc" or count > 1
    }
    for draw, count in variants.items():
        always = draw[0] in ("l", "s", "w", "h", "t", "r")
        if draw not in live or (draw[0] not in shared and (always or count > 1)):
            slots[draw] = count
    stream, unknown = Stream(general.seeds["tsnumbers"]), _of_disabled_storages(areas)
    extra = sum(slot in unknown for slot in slots)
    chance = np.hstack([stream.take(general.years, len(slots) - extra), stream.take(general.years, extra)]).T
    drawn = {
        slot: np.minimum(numbers * count, count - 1).astype(np.intp)
        for (slot, count), numbers in zip(slots.items(), chance, strict=True)
    }
    first = np.zeros(general.years, np.intp)
    columns = {}
    for draw, count in variants.items():
        follows = count > 1 or draw[0] in ("t", "r")
        columns[draw] = (
            first if general.derated else drawn.get(draw, drawn.get(draw[:1], first) if follows else first)
        )
    for area in areas:
        joined = _inter_modal(general, area.name, live)
        columns |= dict.fromkeys(joined, columns[joined[0]]) if joined else {}
    for draw, by_year in choices.items():
        columns[draw] = columns[draw].copy()
        columns[draw][list(by_year)] = list(by_year.values())
    return columns


def _live(areas: Sequence[Area], variants: Mapping[Draw, int]) -> dict[Draw, None]:
    """All but the disabled clusters, each of which takes a draw of its own."""
    idle = {cluster.availability.draw for area in areas for cluster in area.clusters if not cluster.enabled}
    return dict.fromkeys(draw for draw in variants if draw not in idle)


def _of_disabled_storages(areas: Sequence[Area]) -> set[Draw]:
    """These come last, and are drawn after all years, so that they move no other draw."""
    storages = (storage for area in areas for storage in area.storages if not storage.enabled)
    return {series.draw for s in storages for series in (s.inflow, *(rule.bound for rule in s.rules))}


def _inter_modal(general: General, area: str, live: Mapping[Draw, None]) -> list[Draw]:
    """The draws of an area that all copy the first."""
    letters = {_KINDS[kind] for kind in general.inter_modal}
    return [draw for draw in live if draw[0] in letters and draw[1] == area] if letters else []
