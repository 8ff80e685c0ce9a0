"""The outer loop through its hook alone, with a family that knows nothing of Antares."""

import pyomo.environ as pyo
import pytest

import decomp
from decomp import Settings, Status


class Shop(decomp.Problem):
    """Stock costs 5 a unit and a lost sale 2, so only the criterion makes it hold any."""

    criterion = decomp.Criterion({"stockouts": 0.25}, "short", tolerance=0.01)

    def __init__(self, price=5, most=16, budget=None):
        self.price, self.most, self.budget = price, most, budget

    def first_stage(self):
        m = pyo.ConcreteModel()
        m.stock = pyo.Var(bounds=(0, self.most))
        m.cost = pyo.Objective(expr=self.price * m.stock)
        return decomp.FirstStage(m, {"stock": m.stock})

    def blocks(self):
        return [decomp.Block(str(demand), 0.25, structure="day") for demand in (2, 4, 6, 8)]

    def structure(self, block):
        s = decomp.Structure()
        s.model.lost = pyo.Var(bounds=(0, None))
        s.require("sales", 0, s.model.lost + s.investment("stock") >= s.series("demand"))
        if self.budget:
            s.budget("losses", 0, s.model.lost, "<=", self.budget, expected=True)
        s.minimise(lost=2 * s.model.lost)
        return s

    def series(self, block):
        return {"demand": float(block.name)}

    def measures(self, block, operation):
        return {"short": [operation.array("lost").item() > 1e-6]}


def test_the_criterion_is_met_under_cvar_too():
    # The worse half loses 8 and 6 with no stock, and 2 and 0 with six units.
    result = decomp.solve(Shop(), Settings(risk={"weight": 1, "alpha": 0.5}))
    assert (result.status, result.lower_bound) == (Status.GAP_REMAINS, pytest.approx(14))
    assert (result.plan["stock"], result.objective) == pytest.approx((6, 32), abs=0.01)
    assert result.summary["criterion"] == [{"name": "stockouts", "short": 0.25, "limit": 0.25, "met": True}]


def test_an_unbounded_first_step_proves_nothing():
    result = decomp.solve(Shop(price=-1, most=None))
    assert (result.status, result.objective, result.lower_bound) == (Status.GAP_REMAINS, None, None)
    assert "Without the criterion the cost is unbounded" in result.message


def test_linked_blocks_are_refused():
    with pytest.raises(decomp.InputError, match="links blocks"):
        decomp.solve(Shop(budget=3))
