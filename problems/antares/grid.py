"""The AC grid behind the links: its cycles, and where flows go when links trip."""

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import combinations

import numpy as np

from decomp import InputError
from decomp.tables import first_few, quote, suggest
from problems.antares.settings import ModelSettings
from problems.antares.study import Array, Link

_MOST_LIMITS = 50_000
_NEGLIGIBLE = 1e-9

Cycle = dict[Link, int]
"""Its links, each with 1 or -1 for the way it points."""


class Grid:
    def __init__(self, links: Sequence[Link], settings: ModelSettings) -> None:
        self.notes: list[str] = []
        wanted = settings.grid == "kirchhoff" or settings.outages or settings.contingencies
        self.links = [link for link in links if wanted and _conducts(link)]
        if wanted and not self.links:
            raise InputError(
                "The grid model needs AC links with an impedance. Give them one, or leave it off."
            )
        if free := [
            link.name for link in links if wanted and link.impedance is not None and link not in self.links
        ]:
            self.notes.append(
                f"These AC links have no impedance, so their flows are free: {first_few(free, 5)}."
            )
        self.cycles = _cycle_basis(self.links)
        self.outages: list[tuple[Link, ...]] = []
        self.factors: dict[tuple[int, Link], dict[Link, Array]] = {}
        """For an outage and a link that remains: its share of each tripped link's flow, by state."""
        self.states = np.zeros(0, np.intp)
        """Which set of impedances each hour has."""
        if asked := self._contingencies(settings):
            self._distribute(asked)

    def _contingencies(self, settings: ModelSettings) -> list[tuple[Link, ...]]:
        by_name, count = {link.name: link for link in self.links}, len(self.links)
        sizes = range(1, min(settings.outages, count) + 1)
        if (total := sum(math.comb(count, size) for size in sizes)) * count > _MOST_LIMITS:
            raise InputError(
                f"model.outages={settings.outages} makes {total:,} outages of {count} links, too many to "
                "hold in one problem. Lower it, and list those that matter in model.contingencies."
            )
        asked = [outage for size in sizes for outage in combinations(self.links, size)]
        for names in settings.contingencies:
            for name in (name for name in names if name.lower() not in by_name):
                raise InputError(
                    f"model.contingencies names {quote(name)}, which is no AC link with an impedance."
                    f"{suggest(name, by_name)} Correct it or remove it."
                )
            asked.append(tuple(link for link in self.links if link.name in map(str.lower, names)))
        return [outage for outage in dict.fromkeys(asked) if outage]

    def _distribute(self, asked: list[tuple[Link, ...]]) -> None:
        hourly = np.column_stack([link.impedance for link in self.links if link.impedance is not None])
        impedances, states = np.unique(hourly, axis=0, return_inverse=True)
        self.states, places = states.ravel(), {link: place for place, link in enumerate(self.links)}
        loops = np.array([[cycle.get(link, 0) for cycle in self.cycles] for link in self.links], float)
        # How much more each link carries when a link is made to carry one MW less, by a voltage in series.
        circulation = np.stack([loops @ np.linalg.solve(loops.T * z @ loops, loops.T) for z in impedances])
        splitting = []
        for outage in asked:
            out = [places[link] for link in outage]
            if np.linalg.matrix_rank(loops[out]) < len(out) if self.cycles else True:
                splitting.append(" and ".join(link.name for link in outage))
                continue
            shares = -circulation[:, :, out] @ np.linalg.inv(circulation[:, out][:, :, out])
            for link in (link for link in self.links if link not in outage):
                self.factors[len(self.outages), link] = {
                    tripped: share
                    for tripped, share in zip(outage, shares[:, places[link]].T, strict=True)
                    if np.abs(share).max() > _NEGLIGIBLE
                }
            self.outages.append(outage)
        if splitting:
            self.notes.append(
                f"These outages would split the grid, and are left out: {first_few(splitting, 5)}."
            )


def _conducts(link: Link) -> bool:
    if link.impedance is None or not link.impedance.any():
        return False
    if (link.impedance <= 0).any():
        raise InputError(
            f"input/links/{link.origin}: the impedance of {link.name} is not above zero in row "
            f"{(link.impedance <= 0).argmax() + 1}. Give it one in every hour, or in none."
        )
    return True


def _cycle_basis(links: Sequence[Link]) -> list[Cycle]:
    """A breadth-first tree keeps the cycles short. Each link outside it closes one."""
    neighbours: defaultdict[str, list[tuple[Link, str, int]]] = defaultdict(list)
    for link in links:
        neighbours[link.origin].append((link, link.end, 1))
        neighbours[link.end].append((link, link.origin, -1))
    paths: dict[str, Cycle] = {}
    """From the root of its tree to each area."""
    for root in sorted(neighbours, key=lambda area: -len(neighbours[area])):
        queue = [] if root in paths else [root]
        paths.setdefault(root, {})
        for area in queue:
            for link, other, way in neighbours[area]:
                if other not in paths:
                    paths[other] = paths[area] | {link: way}
                    queue.append(other)
    cycles = []
    for link in links:
        out, back = paths[link.origin], paths[link.end]
        if link not in out and link not in back:
            there = {step: way for step, way in out.items() if step not in back}
            cycles.append({link: 1} | there | {step: -way for step, way in back.items() if step not in out})
    return cycles
