"""Studies of one week, small enough to work out on paper."""

import numpy as np

import decomp
from problems.antares.draft import Draft

HOUR = np.arange(168)
DAYTIME = (HOUR % 24 >= 12).astype(float)
"""One in the second half of each day."""


def week(folder, **general):
    keys = {key.replace("_", "-") if "playlist_" not in key else key: value for key, value in general.items()}
    return Draft(folder / "study", {"simulation.end": 7} | keys)


def settings(model=None, **others):
    return decomp.Settings(model={"noise": False} | (model or {}), **{"gap": 1e-9} | others)


def simulate(study, plan=None, **model):
    result = decomp.simulate(study.folder, plan, settings(model))
    assert result.status == "optimal", result.message
    return result


def solve(study, method="benders", **model):
    result = decomp.solve(study.folder, settings(model, method=method))
    assert result.status == "optimal", result.message
    return result


def two_areas(folder, **general):
    """Power costs 10 in a, and 50 in b, which has the load."""
    study = week(folder, **general)
    study.area("a")
    study.area("b", 100)
    study.cluster("a", "cheap", 1, 1000, 10)
    study.cluster("b", "dear", 1, 1000, 50)
    return study
