"""The choice of a method, on problems of each shape."""

import pyomo.core as pyo
import pytest

import decomp
from decomp.algorithms.auto import choose
from decomp.model.compiler.compiled import Compiled


class Sites(decomp.Problem):
    """In each step, each customer is served up to the size of one site."""

    def __init__(self, sites, customers, blocks, steps=1, plan=pyo.Reals, operation=pyo.Reals):
        self.sites, self.customers, self.count, self.steps = sites, customers, blocks, steps
        self.plan, self.operation = plan, operation

    def first_stage(self):
        m = pyo.ConcreteModel()
        m.size = pyo.Var(range(self.sites), bounds=(0, 1), within=self.plan)
        m.cost = pyo.Objective(expr=sum(m.size.values()))
        return decomp.FirstStage(m, {str(site): m.size[site] for site in m.size})

    def blocks(self):
        return [decomp.Block(str(number), structure="all", steps=self.steps) for number in range(self.count)]

    def structure(self, block):
        s = decomp.Structure()
        served = s.model.served = pyo.Var(range(self.customers), bounds=(0, 1), within=self.operation)
        for customer in served:
            s.require("size", customer, served[customer] <= s.investment(str(customer % self.sites)))
        s.minimise(income=-2 * sum(served.values()))
        return s


@pytest.mark.parametrize(
    ("problem", "ranks", "method"),
    [
        (Sites(300, 300, 10, steps=24), 1, "extensive"),
        (Sites(300, 300, 10, steps=24), 8, "extensive"),
        (Sites(300, 300, 4, plan=pyo.Binary, operation=pyo.Binary), 1, "extensive"),
        (Sites(300, 600, 10, steps=24), 1, "benders"),
        (Sites(300, 600, 10, steps=24, plan=pyo.Binary), 1, "extensive"),
        (Sites(300, 300, 52, steps=168), 1, "benders"),
        (Sites(60, 300, 10, steps=4), 1, "benders"),
        # As with many periods, each block sees only a few of the investments.
        (Sites(300, 60, 10, steps=24), 1, "benders"),
        (Sites(5, 30, 100, plan=pyo.Binary, operation=pyo.Binary), 1, "benders"),
        (Sites(5, 30, 10, plan=pyo.Binary, operation=pyo.Binary), 1, "extensive"),
        (Sites(5, 30, 100, operation=pyo.Binary), 1, "extensive"),
        (Sites(5, 30, 100, plan=pyo.Binary), 1, "extensive"),
    ],
)
def test_the_method_follows_the_structure(problem, ranks, method):
    assert choose(Compiled(problem), decomp.Settings(), ranks, resume=False).method == method


@pytest.mark.parametrize(("most_work", "method"), [(1e9, "benders"), (-1, "extensive")])
def test_many_investments_get_the_interior_point_start_or_else_the_extensive_form(
    monkeypatch, most_work, method
):
    monkeypatch.setattr("decomp.algorithms.auto.AUTO_START_FROM_ROWS", 0)
    monkeypatch.setattr("decomp.algorithms.benders.algorithm.BARRIER_WORK_IF_MANY", most_work)
    result = decomp.solve(Sites(260, 260, 2, steps=4))
    # Each site costs 1, and earns 2 in each of eight steps.
    assert (result.method, result.objective) == (method, pytest.approx(260 * -15, rel=1e-4))
    assert ("interior" in set(result.iterations.phase)) == (method == "benders")


def test_large_blocks_keep_the_operation_of_the_interior_point(monkeypatch):
    monkeypatch.setattr("decomp.algorithms.benders.loop.INTERIOR_POINT_FROM_ROWS", 0)
    result = decomp.solve(Sites(260, 260, 2, steps=4), decomp.Settings(method="benders"))
    assert (result.status, result.objective) == ("optimal", pytest.approx(260 * -15, rel=1e-4))
    assert result.summary["certificate"]["passed"]
    assert set(result.iterations.phase) == {"interior"}
