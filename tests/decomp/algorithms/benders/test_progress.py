"""A run moves on or ends by itself, keeps away from far bounds, and operates every scenario well."""

import numpy as np
import pyomo.core as pyo
import pytest

import decomp
from decomp import Settings
from decomp.methods import Methods
from problems.pyomo_model import PyomoModel
from tests.decomp.toys import Plain, must_serve, newsvendor

SAFETY_NET = 200
"""Iterations, so that a run that would never end fails its test."""
STABILISERS = ["auto", "level", "nearest", "box", "in_out", "none"]
methods = pytest.mark.parametrize("method", ["benders", "extensive"])


class Stubborn:
    def __init__(self, plan):
        self.plan, self.calls = plan, 0

    def next_plan(self, search):
        self.calls += 1
        return np.full_like(search.proposal, self.plan(self.calls))


@pytest.mark.parametrize(
    "plan",
    [lambda call: 0.0, lambda call: 9.0, lambda call: 9.0 + call % 2, lambda call: 9.0 + 1e-3 * call],
    ids=["at a bound", "inside", "alternating", "creeping away"],
)
@pytest.mark.parametrize(
    ("problem", "optimum"),
    [(Plain(newsvendor, [2, 4, 6, 8]), -5.25), (Plain(must_serve, [2, 6], price=3), 14.5)],
    ids=["always feasible", "with feasibility cuts"],
)
def test_a_stabiliser_that_gets_nowhere_gives_way(plan, problem, optimum):
    """The plants need a size of 3, which costs 9 + (2 + 9) / 2."""
    stabiliser = Stubborn(plan)
    settings = Settings(gap=1e-9, max_iterations=SAFETY_NET)
    result = decomp.solve(problem, settings, methods=Methods(stabiliser=stabiliser))
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum))
    assert stabiliser.calls


def whole_units(m, need):
    """What the investment leaves of the need is bought in whole units, at 2 each."""
    m.bought = pyo.Var(bounds=(0, 10), within=pyo.Integers)
    m.cover = pyo.Constraint(expr=m.bought + m.x >= need)
    m.cost = pyo.Objective(expr=2 * m.bought)


@pytest.mark.parametrize("stabilisation", STABILISERS)
def test_a_run_whose_bounds_cannot_meet_ends_by_itself(stabilisation):
    """At 1.5 a unit, x = 0.3 costs 0.45 + 1 + 2 and x = 1.3 costs 1.95 + 1, but x = 1.8 costs only 2.7.

    The convex hulls of the two scenarios' costs allow less than that, so no cut can prove it.
    """
    problem = Plain(whole_units, [1.3, 1.8], price=1.5, bounds=(0, 3))
    settings = Settings(method="benders", max_iterations=SAFETY_NET, benders={"stabilisation": stabilisation})
    result = decomp.solve(problem, settings)
    assert (result.status, result.summary["certificate"]["passed"]) == ("gap_remains", True)
    assert result.lower_bound < 2.7 <= result.objective + 1e-9
    assert "--method extensive" in result.message
    whole = decomp.solve(problem, Settings(method="extensive"))
    assert (whole.status, whole.objective) == ("optimal", pytest.approx(2.7))


def market(m, demand):
    """Short of the demand costs 3 a unit, and beyond it 1. With 2, 4, 6, 8 and a price of 0.5, x = 6.

    That costs 3 + (4 + 2 + 0 + 6) / 4 = 6. A trial plan costs at least half its size.
    """
    m.short = pyo.Var(within=pyo.NonNegativeReals)
    m.over = pyo.Var(within=pyo.NonNegativeReals)
    m.balance = pyo.Constraint(expr=m.x + m.short - m.over == demand)
    m.cost = pyo.Objective(expr=3 * m.short + m.over)


@pytest.mark.parametrize("stabilisation", STABILISERS)
@pytest.mark.parametrize("far", [1e11, 1e12, 1e20, 1e30])
@pytest.mark.parametrize("sides", [1, 2])
def test_a_far_bound_is_never_tried(far, sides, stabilisation):
    problem = Plain(market, [2, 4, 6, 8], price=0.5, bounds=(-far if sides == 2 else 0, far))
    settings = Settings(gap=1e-9, max_iterations=SAFETY_NET, benders={"stabilisation": stabilisation})
    result = decomp.solve(problem, settings)
    assert (result.status, result.method, result.objective) == ("optimal", "benders", pytest.approx(6))
    assert result.plan == pytest.approx({"x": 6})
    assert result.iterations.trial_cost.between(5.999, 1e7).all()


@methods
@pytest.mark.parametrize("far", [1e11, 1e12])
def test_a_far_bound_that_binds_is_reached(method, far):
    problem = Plain(newsvendor, [2], price=-1, bounds=(0, far))
    result = decomp.solve(problem, Settings(method=method, max_iterations=SAFETY_NET))
    assert (result.status, result.objective) == ("optimal", pytest.approx(-far, rel=1e-4))


def cover(m, price):
    m.bought = pyo.Var(within=pyo.NonNegativeReals)
    m.cover = pyo.Constraint(expr=m.x + m.bought >= 4)
    m.cost = pyo.Objective(expr=price * m.bought)


@methods
def test_pure_cvar_ignores_an_unbounded_scenario_outside_the_tail(method):
    """The worse half pays 2 or 4 a unit, so all 3 are built and one is bought."""
    problem = Plain(cover, [-1, 1, 2, 4], bounds=(0, 3))
    result = decomp.solve(problem, Settings(method=method, gap=1e-9, risk={"weight": 1, "alpha": 0.5}))
    assert (result.status, result.objective) == ("optimal", pytest.approx(6))
    assert result.scenario_costs == pytest.approx({"s0": -np.inf, "s1": 1, "s2": 2, "s3": 4})


@methods
@pytest.mark.parametrize("risk", [{"weight": 0.99, "alpha": 0.5}, {"weight": 1, "alpha": 0.1}])
def test_an_unbounded_scenario_that_counts_at_all_makes_the_whole_unbounded(method, risk):
    result = decomp.solve(Plain(cover, [-1, 1, 2, 4], bounds=(0, 3)), Settings(method=method, risk=risk))
    assert (result.status, result.summary["certificate"]["passed"]) == ("unbounded", True)


@methods
@pytest.mark.parametrize("probability", [1e-12, 0.0])
@pytest.mark.parametrize("domain", [pyo.Reals, pyo.Integers], ids=["linear", "integer"])
def test_an_unlikely_scenario_gets_its_own_least_cost(method, probability, domain):
    """The plant is built for a demand of 2. A demand of 9 takes its 2, then 3 at 5 each and 4 at 7 each."""

    def build(demand):
        m = pyo.ConcreteModel()
        m.size = pyo.Var(bounds=(0, 10))
        prices, limits = {"dear": 50, "far": 7, "near": 5, "own": 1}, {"near": 3}
        m.supply = pyo.Var(list(prices), within=domain, bounds=lambda m, name: (0, limits.get(name, 20)))
        m.limit = pyo.Constraint(expr=m.supply["own"] <= m.size)
        m.demand_met = pyo.Constraint(expr=sum(m.supply.values()) >= demand)
        m.cost = pyo.Objective(expr=m.size + sum(price * m.supply[name] for name, price in prices.items()))
        return m, [m.size]

    problem = PyomoModel(build, {2: 1 - probability, 9: probability})
    result = decomp.solve(problem, Settings(method=method, gap=1e-7))
    assert (result.status, result.objective) == ("optimal", pytest.approx(4))
    assert result.scenario_costs == pytest.approx({"2": 2, "9": 45}, rel=1e-5)


@pytest.mark.parametrize(("need", "cost"), [(1.3, 1.95), (1.8, 2.7)])
def test_the_lagrangian_cut_closes_the_gap_of_one_block(need, cost):
    result = decomp.solve(Plain(whole_units, [need], price=1.5, bounds=(0, 3)), Settings(method="benders"))
    assert (result.status, result.objective) == ("optimal", pytest.approx(cost))
