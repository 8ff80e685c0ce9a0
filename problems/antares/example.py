"""A starter study: a windy coast, a city and a valley with a reservoir, over two Monte-Carlo years."""

from pathlib import Path

import numpy as np

from problems.antares.draft import Draft
from problems.antares.study import DAYS, HOURS, Array

_VARIANTS = 4


def write_example(folder: Path) -> None:
    random, hour = np.random.default_rng(5), np.arange(HOURS)[:, None]
    winter, daylight = np.cos(2 * np.pi * hour / HOURS), np.maximum(np.sin(2 * np.pi * (hour - 6) / 24), 0)
    weather = _fronts(random)
    demand = 1 + 0.18 * winter + 0.2 * np.sin(np.pi * ((hour - 5) % 24) / 24) ** 2 - 0.04 * weather
    wind = 1 / (1 + np.exp(0.7 - 0.5 * winter - 1.4 * weather))
    sun = daylight * (0.6 - 0.25 * winter) / (1 + np.exp(-1.5 - _fronts(random)))

    general = {"nbyears": 2, "generate": "thermal", "nbtimeseriesthermal": _VARIANTS}
    study = Draft(folder, general | {"intra-modal": "load, wind, solar", "inter-modal": "load, wind, solar"})
    study.area("city", np.round(2200 * demand), solar=np.round(1500 * sun), unserved=10_000)
    study.area("coast", np.round(600 * demand), wind=np.round(3200 * wind), unserved=10_000)
    study.area("valley", np.round(300 * demand), unserved=10_000)

    slow = {"min_stable_power": 120, "min_up_time": 6, "min_down_time": 6, "startup_cost": 20_000}
    study.cluster("city", "ccgt", 4, 400, 70, **slow)
    study.cluster("city", "new turbine", 10, 100, 130, enabled=False)
    study.cluster("coast", "oil", 3, 100, 220)
    for cluster in ("city/ccgt", "city/new turbine", "coast/oil"):
        study.matrix(f"input/thermal/prepro/{cluster}/data.txt", [[4, 1, 0.05, 0, 0, 0]], DAYS)
    study.storage("city", "new battery", 100, 400, efficiency=0.88, initialleveloptim=True, enabled=False)

    melt = 4000 + 14_000 * np.exp(-(((np.arange(DAYS)[:, None] - 150) / 40) ** 2))
    reservoir = {"reservoir": True, "reservoir capacity": 1_800_000, "inter-monthly-breakdown": 2}
    study.hydro("valley", np.round(melt * random.uniform(0.8, 1.2, _VARIANTS)), 700, properties=reservoir)
    study.matrix("input/hydro/common/capacity/reservoir_valley.txt", [[0.1, 0.5, 0.9]], DAYS)

    study.link("city", "coast", 600, parameters=[[0.5, 0.5, 12, 0, 0, 0]], hurdles_cost=True)
    study.link("city", "valley", 500, parameters=[[0, 0, 8, 0, 0, 0]])
    study.link("coast", "valley", 300, parameters=[[0, 0, 20, 0, 0, 0]])

    line = {"unit_size": 400, "max_units": 5, "already_installed_capacity": 600}
    study.candidate("coast_line", link="city - coast", annual_cost_per_mw=30_000, **line)
    study.candidate(
        "turbines", cluster="city.new turbine", annual_cost_per_mw=55_000, unit_size=100, max_units=20
    )
    study.candidate("battery", storage="city.new battery", annual_cost_per_mw=60_000, max_investment=1000)
    study.section("user/expansion/settings.ini", "", {"uc_type": "expansion_fast", "relative_gap": 1e-4})


def _fronts(random: np.random.Generator) -> Array:
    """Standard normal weather that changes over about a day and a half."""
    knots = random.standard_normal((_VARIANTS, HOURS // 36 + 2))
    return np.column_stack([np.interp(np.arange(HOURS) / 36, np.arange(len(row)), row) for row in knots])
