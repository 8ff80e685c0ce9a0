"""The small seeded changes to costs by which Antares picks among equally good dispatches."""

from copy import deepcopy
from functools import lru_cache

import numpy as np

from problems.antares.draws.stream import Stream
from problems.antares.files.general import DEFAULT_SEEDS
from problems.antares.study import Array, Study

_LEAST = 5e-4
_HYDRO_HOURS = 8784


class Noise:
    """`thermal`, `unserved` and `spilled` have a row a year, and a column a cluster or an area."""

    def __init__(self, study: Study, wanted: bool) -> None:
        general, areas = study.general, study.areas
        seeds, self._wanted, self._areas = general.seeds, wanted, len(areas)
        spreads = np.array([cluster.spread for area in areas for cluster in area.clusters])
        self.thermal = wanted * _spread(
            Stream(seeds["thermal-costs"]).take(general.years, len(spreads)), spreads, True
        )
        unserved = spilled = Stream(seeds["unsupplied-energy-costs"]).take(general.years, len(areas))
        if seeds["spilled-energy-costs"] != DEFAULT_SEEDS["spilled-energy-costs"]:
            spilled = Stream(seeds["spilled-energy-costs"]).take(general.years, len(areas))
        self.unserved = wanted * _spread(unserved, np.array([area.unserved_spread for area in areas]), False)
        self.spilled = wanted * _spread(spilled, np.array([area.spilled_spread for area in areas]), False)
        chance = wanted * Stream(seeds["hydro-costs"]).take(general.years, len(areas))
        self.smoothing = (
            0.01 * (1 + chance / 10) if general.fluctuations == "ramping" else 0.1 * (1 + chance / 100)
        )
        """The price of changes in hydro output, where these are to be kept small."""
        self._hydro_streams = [Stream(seeds["hydro-costs"])]
        self.hydro = lru_cache(1)(self._hydro)

    def _hydro(self, year: int, areas: tuple[int, ...]) -> Array:
        """A row an hour and a column for each of some areas. Their sizes are all different."""
        if not (self._wanted and areas):
            return np.zeros((_HYDRO_HOURS, len(areas)))
        while len(self._hydro_streams) <= year:
            self._hydro_streams.append(deepcopy(self._hydro_streams[-1]))
            self._hydro_streams[-1].take(self._areas, _HYDRO_HOURS)
        chance = deepcopy(self._hydro_streams[year]).take(self._areas, _HYDRO_HOURS)[list(areas)] - 0.5
        ranks = np.empty(chance.shape)
        np.put_along_axis(ranks, np.abs(chance).argsort(axis=1), np.arange(_HYDRO_HOURS), axis=1)
        return (np.where(chance < 0, -_LEAST, _LEAST) * (1 + ranks / _HYDRO_HOURS)).T


def _spread(chance: Array, spreads: Array, upwards: bool) -> Array:
    """A change that is too small to matter is made larger: away from zero, or always upwards."""
    plain = np.where(chance < 0.5, 1e-4 * (5 + 2 * chance), -1e-4 * (4 + 2 * chance))
    stated = (chance - 0.5) * spreads
    push = np.where(upwards | (stated >= 0), _LEAST, -_LEAST)
    return np.where(spreads == 0, plain, np.where(np.abs(stated) < _LEAST, stated + push, stated))
