import json

import numpy as np
import pandas as pd
import pyomo.core as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import LinearConstraint, milp

import decomp
from decomp import Settings
from tests import commands
from tests.decomp.random_problems import RandomProblem
from tests.decomp.toys import Plain, newsvendor


def true_range(problem, direction, level):
    cost, constant, rows, bounds, integer = problem.arrays()
    within = [rows, LinearConstraint(cost, -np.inf, level - constant)]
    direction = np.pad(direction, (0, len(cost) - len(direction)))
    options = {"mip_rel_gap": 0, "presolve": False}
    return [
        sign
        * milp(sign * direction, constraints=within, bounds=bounds, integrality=integer, options=options).fun
        for sign in (1, -1)
    ]


@settings(max_examples=10)
@given(
    st.integers(0, 10**6),
    st.sampled_from([{}, {"integer": True}, {"steps": 4}, {"integer": "binary", "integer_operation": True}]),
)
def test_checked_ranges_are_true_and_those_from_cuts_enclose_them(seed, kind):
    problem = RandomProblem(seed, **kind)
    if isinstance(optimum := problem.optimum(), str):
        assert decomp.near_optimal_ranges(problem, 0.1).ranges is None
        return
    directions = [problem.plan_cost, *np.eye(len(problem.plan_cost))]
    least, most = np.array([true_range(problem, direction, optimum + 2.37) for direction in directions]).T
    for method, checked in (("extensive", True), ("benders", True), ("benders", False)):
        options = Settings(method=method, gap=1e-9, splitting={"block_hours": 2})
        found = decomp.near_optimal_ranges(problem, 2.37, options, absolute=True, checked=checked).ranges
        assert {*found.least_from, *found.most_from} == {"blocks" if checked else "cuts"}
        assert (found.least <= least + 1e-5).all() and (found.most >= most - 1e-5).all()
        if checked:
            assert np.r_[found.least, found.most] == pytest.approx(np.r_[least, most], abs=1e-5)


def test_a_free_investment_has_no_end():
    problem = Plain(newsvendor, [2, 4], price=0, bounds=(0, None))
    for method in ("benders", "extensive"):
        found = decomp.near_optimal_ranges(problem, 0.1, Settings(method=method, gap=1e-9)).ranges
        # Earning 90 % of 7.5 takes 3.4.
        assert (found.least[1], found.most[1]) == (pytest.approx(3.4), np.inf)
        assert found.most_from[1] == "blocks"


@pytest.mark.parametrize("method", ["benders", "extensive"])
def test_an_end_is_found_where_the_solve_never_went(method):
    def dear_beyond_100(m, demand):
        m.short, m.over = pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, None))
        m.serve = pyo.Constraint(expr=m.short >= demand - m.x)
        m.room = pyo.Constraint(expr=m.over >= m.x - 100)
        m.penalty = pyo.Objective(expr=5 + 3 * m.short + m.over)

    problem = Plain(dear_beyond_100, [10, 20], price=0, bounds=(0, None))
    found = decomp.near_optimal_ranges(problem, 1, Settings(method=method, gap=1e-9), absolute=True).ranges
    assert (found.least[1], found.most[1]) == pytest.approx((20 - 1 / 1.5, 101))


def test_the_command_writes_the_ranges_and_where_they_come_from(island, tmp_path):
    done = commands.invoke("analyse", "ranges", island, "--margin", 0.01, "--cuts-only", "--out", tmp_path)
    table = pd.read_csv(tmp_path / "ranges.csv")
    assert (done.returncode, len(table), set(table.most_from)) == (0, 12, {"cuts"})
    assert table.best[0] == pytest.approx(commands.summary(tmp_path)["costs"]["investment"])
    assert table.least[0] < table.best[0] < table.most[0]
    assert "Near-optimal ranges" in done.stdout
    assert commands.invoke("analyse", "ranges", island, "--margin", 0, "--out", tmp_path).returncode == 2


@pytest.mark.parametrize("name", ["sensitivity_toy", "sensitivity_real"])
def test_the_ranges_of_antares_xpansion(shared, name):
    root = shared / "reference" / "antares"
    case = json.loads((root / "expected.json").read_text())["mps"][name]
    published = case["published"]
    result = decomp.near_optimal_ranges(
        root / case["file"], published["epsilon"], Settings(gap=1e-10), absolute=True
    )
    assert result.objective == pytest.approx(published["best_overall_cost"], rel=1e-10)
    found = result.ranges.set_index("name")[["least", "most"]]
    for row, ends in {"investment cost": published["capex_range"], **published["ranges_mw"]}.items():
        assert list(found.loc[row]) == pytest.approx(ends, rel=case["suggested_rtol"], abs=1e-6)
