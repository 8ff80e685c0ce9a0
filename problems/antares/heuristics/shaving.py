"""Peak shaving: where load goes unserved anyway, hydro moves so that the load that is served is level."""

import numpy as np
from numpy.typing import NDArray

from problems.antares.heuristics.filling import fill
from problems.antares.study import Array

_NOTHING = 1e-6


def shave(
    hydro: Array,
    unserved: Array,
    load: Array,
    tight: NDArray[np.bool_],
    limits: tuple[Array, Array],
    span: int,
) -> Array:
    """The new hydro output. `tight` marks the hours with no thermal margin and no spill. No cost changes."""
    shaved, both = hydro.copy(), hydro + unserved
    for start in range(0, len(hydro), span):
        hours = start + np.flatnonzero((tight & (both > 0))[start : start + span])
        if unserved[hours].sum() > _NOTHING and hydro[hours].sum() > _NOTHING:
            lower = np.minimum(limits[0], hydro)[hours]
            upper = np.maximum(np.minimum(limits[1], both), hydro)[hours]
            shaved[hours] = fill((both - load)[hours], lower, upper, hydro[hours].sum())
    return shaved
