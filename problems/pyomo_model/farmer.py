"""The farmer's problem of Birge and Louveaux: plant before the yields are known, then buy and sell.

decomp solve farmer.py
decomp solve farmer.py --set model.count=1000
"""

import random
from typing import Any

import pyomo.environ as pyo

CROPS = ["wheat", "corn", "beets"]
PLANTING_COST = {"wheat": 150, "corn": 230, "beets": 260}
MEAN_YIELD = {"wheat": 2.5, "corn": 3.0, "beets": 20.0}
NEEDED = {"wheat": 200, "corn": 240, "beets": 0}
BUYING_PRICE = {"wheat": 238, "corn": 210, "beets": 1e5}
SELLING_PRICE = {"wheat": 170, "corn": 150, "beets": 36}
WEATHER = {"bad": 0.8, "fair": 1.0, "good": 1.2}


def scenarios(count: int = 3) -> list[str]:
    """Equally likely names. A dict would give each its probability."""
    return list(WEATHER) if count == 3 else [f"year{number}" for number in range(count)]


def build(scenario: str) -> tuple[Any, list[Any]]:
    """The whole model of one scenario, and its first-stage variables."""
    weather = random.Random(scenario)
    yields = {
        crop: mean * WEATHER.get(scenario, weather.uniform(0.8, 1.2)) for crop, mean in MEAN_YIELD.items()
    }

    m = pyo.ConcreteModel()
    m.acres = pyo.Var(CROPS, within=pyo.NonNegativeReals)
    m.bought = pyo.Var(CROPS, within=pyo.NonNegativeReals)
    m.sold = pyo.Var(CROPS, within=pyo.NonNegativeReals)
    m.sold["beets"].setub(6000)
    m.sold_over_quota = pyo.Var(within=pyo.NonNegativeReals)

    m.land = pyo.Constraint(expr=sum(m.acres[crop] for crop in CROPS) <= 500)
    m.harvest = pyo.Constraint(CROPS)
    for crop in CROPS:
        leaving = m.sold[crop] + (m.sold_over_quota if crop == "beets" else 0)
        m.harvest[crop] = yields[crop] * m.acres[crop] + m.bought[crop] - leaving >= NEEDED[crop]

    planting = sum(PLANTING_COST[crop] * m.acres[crop] for crop in CROPS)
    trade = sum(BUYING_PRICE[crop] * m.bought[crop] - SELLING_PRICE[crop] * m.sold[crop] for crop in CROPS)
    m.cost = pyo.Objective(expr=planting + trade - 10 * m.sold_over_quota)
    return m, [m.acres]
