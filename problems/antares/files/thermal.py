"""Thermal and renewable clusters."""

import numpy as np

from problems.antares.files.ini import Part
from problems.antares.files.source import StudyTree
from problems.antares.files.weather import Weather
from problems.antares.study import DAYS, HOURS, WEEK, Cluster, Draw, General, Outages, Renewable, Series

_POLLUTANTS = "co2 nh3 so2 nox pm2_5 pm5 pm10 nmvoc op1 op2 op3 op4 op5"
_COMMON = ("name", "group", "enabled", "unitcount", "nominalcapacity")
_KEYS = (
    *_COMMON,
    *("must-run", "gen-ts", "spinning", "min-stable-power", "min-up-time", "min-down-time"),
    *("marginal-cost", "market-bid-cost", "spread-cost", "fixed-cost", "startup-cost"),
    *("costgeneration", "efficiency", "variableomcost", "annuityinvestment", "flexibility"),
    *("law.forced", "law.planned", "volatility.forced", "volatility.planned"),
    *_POLLUTANTS.split(),
)
_GENERATION = {
    "use global": None,
    "use global parameter": None,
    "force generation": True,
    "force no generation": False,
}
_LAWS = {"uniform": "uniform", "geometric": "geometric"}


def read_clusters(source: StudyTree, general: General, weather: Weather, area: str) -> list[Cluster]:
    parts = source.by_id(f"input/thermal/clusters/{area}/list.ini")
    return [_cluster(source, general, weather, area, name, part) for name, part in parts]


def _cluster(
    source: StudyTree, general: General, weather: Weather, area: str, name: str, part: Part
) -> Cluster:
    part.allow_only(_KEYS)
    draw, prepro = ("t", area, name), f"input/thermal/prepro/{area}/{name}"
    units, generates = part.whole("unitcount", most=1_000_000), part.choice("gen-ts", _GENERATION, None)
    availability = outages = None
    if "thermal" in general.generated if generates is None else generates:
        availability = weather.drawn(f"thermal/{area}/{name}", "thermal", draw)
        outages = None if availability else _outages(source, f"{prepro}/data.txt", part, units)
        availability = availability or Series(np.zeros((HOURS, 0)), draw, general.variants["thermal"])
    file = f"input/thermal/series/{area}/{name}/series.txt"
    if availability is None:
        availability = weather.stored(file, draw, absent=None, least=0)
        if units and part.number("nominalcapacity", least=0) and part.flag("enabled", True):
            weather.note_if_empty(file)
    spinning = part.number("spinning", 0, 0, 100) if "spinningreserve" in general.includes else 0.0
    bid, marginal_cost = _costs(source, weather, part, draw)
    return Cluster(
        name=f"{area}.{name}",
        area=area,
        enabled=part.flag("enabled", True),
        must_run=part.flag("must-run"),
        units=units,
        size=part.number("nominalcapacity", least=0),
        spinning=spinning / 100,
        least_power=part.number("min-stable-power", least=0),
        up_time=min(max(part.whole("min-up-time", 1), 1), WEEK),
        down_time=min(max(part.whole("min-down-time", 1), 1), WEEK),
        bid=bid,
        marginal_cost=marginal_cost,
        emission_rate=part.number("co2"),
        spread=part.number("spread-cost", least=0),
        startup_cost=part.number("startup-cost"),
        fixed_cost=part.number("fixed-cost"),
        modulation=source.matrix(f"{prepro}/modulation.txt", HOURS, 4, absent=(1, 1, 1, 0), least=0),
        availability=availability,
        outages=outages,
    )


def _costs(source: StudyTree, weather: Weather, part: Part, draw: Draw) -> tuple[Series, Series]:
    """The bid and the marginal cost."""
    if not part.choice("costgeneration", {"setmanually": False, "usecosttimeseries": True}, False):
        bid, marginal = (
            Series(np.broadcast_to(part.number(f"{key}-cost"), (HOURS, 1)), draw, 1)
            for key in ("market-bid", "marginal")
        )
        return bid, marginal
    folder = f"input/thermal/series/{draw[1]}/{draw[2]}"
    fuel, carbon = (weather.costs(f"{folder}/{name}Cost.txt") for name in ("fuel", "CO2"))
    if len({1, fuel.shape[1], carbon.shape[1]}) > 2:
        source.faults.add(
            f"{folder}/fuelCost.txt", "and CO2Cost.txt differ in columns. Give one, or as many."
        )
        carbon = carbon[:, :1]
    # Fuel is priced by the GJ, of which a MWh has 3.6, and the efficiency is a percentage.
    cost = fuel * 360 / part.number("efficiency", 100, 1e-6, 100) + carbon * part.number("co2", least=0)
    both = Series(cost + part.number("variableomcost", least=0), draw, cost.shape[1])
    return both, both


def _outages(source: StudyTree, file: str, part: Part, units: int) -> Outages:
    data = source.matrix(file, DAYS, 6, absent=(1, 1, 0, 0, 0, 0), least=0)
    durations, rates, maintenance = np.floor(data[:, :2]), data[:, 2:4], data[:, 4:].copy()
    maintenance[:, 1] = np.minimum(maintenance[:, 1], units)
    wrong = {
        "has a rate above 1. Keep columns 3 and 4 from 0 to 1.": (rates > 1).any(axis=1),
        "has an outage that lasts no day, or more than a year. Keep columns 1 and 2 from 1 to 365.": (
            ((durations < 1) & (rates > 0)) | (durations > DAYS)
        ).any(axis=1),
        f"puts more units in maintenance than column 6, or the cluster's {units}, allow. Lower column 5.": (
            maintenance[:, 0] > maintenance[:, 1]
        ),
    }
    source.refuse_rows(file, wrong)
    return Outages(
        np.maximum(durations, 1),
        rates,
        maintenance,
        tuple(part.choice(f"law.{kind}", _LAWS, "uniform") for kind in ("forced", "planned")),
        tuple(part.number(f"volatility.{kind}", 0, 0, 1) for kind in ("forced", "planned")),
    )


def read_renewables(source: StudyTree, weather: Weather, area: str) -> list[Renewable]:
    found = []
    for name, part in source.by_id(f"input/renewables/clusters/{area}/list.ini"):
        part.allow_only((*_COMMON, "ts-interpretation"))
        if part.flag("enabled", True):
            shares = part.choice(
                "ts-interpretation", {"power-generation": False, "production-factor": True}, False
            )
            capacity = part.whole("unitcount") * part.number("nominalcapacity", least=0)
            file = f"input/renewables/series/{area}/{name}/series.txt"
            found.append(
                Renewable(weather.stored(file, ("r", area, name), absent=None), capacity if shares else 1)
            )
            if capacity or not shares:
                weather.note_if_empty(file)
    return found
