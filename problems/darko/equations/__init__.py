"""The market's equations. The engine minimises, so the objective is the negative of welfare."""

import pyomo.core as pyo

from decomp import FirstStage
from problems.darko.equations import network, orders, storage
from problems.darko.equations.hour import Hour, Plan
from problems.darko.market import Market


def build_hour(market: Market, plan: Plan | None) -> Hour:
    hour = Hour(market, plan)
    for topic in (orders, storage, network):
        topic.add(hour)
    parts = {name: sum(terms) for name, terms in hour.costs.items()}
    welfare = -sum(cost for name, cost in parts.items() if name != "storage_shortfall")
    hour.expression("welfare", {"hour": welfare})
    if not market.settings.loss_making_hours:
        hour.require("no_loss_making_hour", "market", (0.0, welfare, None))
    hour.minimise(**parts)
    return hour


def first_stage(market: Market) -> FirstStage:
    """A divisible candidate's variable is in MW, and any other's says whether it is built."""
    candidates, model = {c.name: c for c in market.candidates}, pyo.ConcreteModel()
    most = {c.name: c.capacity if c.divisible else 1.0 for c in market.candidates}
    model.built = pyo.Var(
        list(candidates),
        bounds=lambda _, name: (0, most[name]),
        within=lambda _, name: pyo.Reals if candidates[name].divisible else pyo.Integers,
    )
    model.cost = pyo.Objective(
        expr=sum(c.cost / most[name] * model.built[name] for name, c in candidates.items())
    )
    sizes = {c.name: c.capacity for c in market.candidates if not c.divisible}
    return FirstStage(model, {name: model.built[name] for name in candidates}, sizes)
