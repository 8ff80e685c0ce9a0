"""What Antares reports for a year: OV. COST and the other figures of each area, and their sum."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from decomp import Block, Total
from problems.antares.heuristics.startups import between_weeks
from problems.antares.system import System

FIGURES = (
    *("proportional_cost", "non_proportional_cost", "water_cost", "marginal_price", "co2_t", "load_mwh"),
    *("thermal_mwh", "renewables_mwh", "hydro_mwh", "pumping_mwh", "storage_mwh", "balance_mwh"),
)
"""The rows of a week's measure `areas`."""
_ON_SCREEN = (
    "area",
    "overall_cost",
    "marginal_price",
    "balance_mwh",
    "unserved_mwh",
    "spilled_mwh",
    "lole_hours",
)


def overview(system: System, measured: Sequence[tuple[Block, Mapping[str, Any]]]) -> dict[str, pd.DataFrame]:
    years, firsts, of_week = np.unique(
        [m["year"] for _, m in measured], return_index=True, return_inverse=True
    )
    weights, names = np.array([measured[first][0].weight for first in firsts]), [a.name for a in system.areas]

    def yearly(name: str) -> np.ndarray:
        weekly = np.array([m[name] for _, m in measured], float)
        totals = np.zeros((len(years), *weekly.shape[1:]))
        np.add.at(totals, of_week, weekly)
        return totals

    def mean(values: np.ndarray) -> np.ndarray:
        return np.round(weights @ values, 6) + 0.0

    unserved, spilled, lost = yearly("unserved"), yearly("spilled"), yearly("lost_hours")
    figures = dict(zip(FIGURES, yearly("areas").transpose(1, 0, 2), strict=True))
    figures["marginal_price"] /= np.bincount(of_week)[:, None]
    figures["non_proportional_cost"] += _between_weeks(system, [m for _, m in measured], of_week)
    operating = figures.pop("proportional_cost") + figures["non_proportional_cost"]
    overall = operating + figures.pop("water_cost") + unserved * [area.unserved_cost for area in system.areas]
    overall += spilled * [area.spilled_cost for area in system.areas]
    figures = {"overall_cost": overall, "operating_cost": operating} | figures
    figures |= {"unserved_mwh": unserved, "spilled_mwh": spilled, "lole_hours": lost}

    adequacy = {"area": names, "lole_hours": weights @ lost, "eue_mwh": mean(unserved)}
    adequacy |= {"lolp": weights @ (lost > 0), "spilled_mwh": mean(spilled)}
    by_year = {"year": years, "weight": weights}
    by_year |= {name: yearly(name) for name in ("cost", "water", "first_pass") if name in measured[0][1]}
    by_year["unserved_mwh"] = np.round(unserved.sum(axis=1), 6) + 0.0
    by_year["system_cost"] = np.round(overall.sum(axis=1) + yearly("hurdles"), 6) + 0.0
    return {
        "areas": pd.DataFrame({"area": names} | {name: mean(values) for name, values in figures.items()}),
        "adequacy": pd.DataFrame(adequacy),
        "years": pd.DataFrame(by_year),
    }


def system_cost(tables: Mapping[str, pd.DataFrame]) -> Total:
    meaning = (
        "This is Antares's OV. COST plus hurdle costs: the marginal, start-up and fixed costs of all "
        "clusters, and unserved and spilled energy. The cost of the run is the solver's criterion, at bids, "
        "plus any investment."
    )
    value = float(tables["years"]["weight"] @ tables["years"]["system_cost"])
    return Total("annual_system_cost", value, meaning, tables["areas"][list(_ON_SCREEN)])


def _between_weeks(system: System, weeks: Sequence[Mapping[str, Any]], of_week: np.ndarray) -> np.ndarray:
    """By year and area."""
    costs = np.zeros((of_week.max() + 1, len(system.areas)))
    if system.costed:
        order = np.lexsort(([week["day"] for week in weeks], of_week))
        for year, own in enumerate(np.split(order, np.cumsum(np.bincount(of_week))[:-1])):
            costs[year] = system.by_area(
                system.costed, between_weeks(system.costed, [weeks[n]["ends"] for n in own])
            )
    return costs
