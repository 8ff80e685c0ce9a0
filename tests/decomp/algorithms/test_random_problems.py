"""Both methods against a referee that shares no code with the engine."""

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import decomp
from tests.decomp.random_problems import RandomProblem

seeds = st.integers(0, 10**6)


def agree(problem, method="benders", *, may_leave_gap=False, **options):
    optimum = problem.optimum()
    result = decomp.solve(problem, decomp.Settings(method=method, gap=1e-8, **options))
    if isinstance(optimum, str):
        assert result.status == optimum or (may_leave_gap and result.status == "gap_remains")
        assert result.objective is None
        return
    tolerance = 1e-6 * max(problem.scale, abs(optimum))
    assert (result.iterations["lower_bound"] <= optimum + tolerance).all()
    assert (result.iterations["upper_bound"] >= optimum - tolerance).all()
    assert result.lower_bound <= optimum + tolerance
    if not (may_leave_gap and result.status == "gap_remains"):
        assert result.status == "optimal"
        assert result.objective == pytest.approx(optimum, abs=tolerance)
    if result.objective is not None:
        violation, cost = problem.audit(result)
        assert violation <= 1e-6
        assert result.objective == pytest.approx(cost, abs=tolerance)
        assert sum(result.costs.values()) == pytest.approx(cost, abs=tolerance)


@settings(max_examples=60)
@given(seeds, st.booleans(), st.booleans(), st.sampled_from(["level", "none"]))
def test_benders_finds_the_optimum(seed, integer, unbounded, stabilisation):
    agree(RandomProblem(seed, integer=integer, unbounded=unbounded), benders={"stabilisation": stabilisation})


@settings(max_examples=40)
@given(seeds, st.booleans(), st.booleans(), st.sampled_from([1, 6]))
def test_the_extensive_form_finds_the_optimum(seed, integer, unbounded, steps):
    agree(RandomProblem(seed, integer=integer, unbounded=unbounded, steps=steps), "extensive")


@settings(max_examples=20)
@given(seeds, st.sampled_from([1e-6, 1e6, 1e9]))
def test_the_currency_does_not_matter(seed, scale):
    agree(RandomProblem(seed, integer=True, scale=scale))


@settings(max_examples=15)
@given(seeds, st.sampled_from([{"memory_mb": 0}, {"warm_start": False}]))
def test_solver_objects_can_be_given_up(seed, benders):
    agree(RandomProblem(seed, steps=3), benders=benders)


@settings(max_examples=35)
@given(seeds, st.integers(2, 9), st.integers(1, 6), st.booleans(), st.booleans())
def test_splitting_keeps_the_optimum_and_every_seam(seed, steps, hours, integer, unbounded):
    problem = RandomProblem(seed, steps=steps, integer=integer, unbounded=unbounded)
    agree(problem, splitting={"block_hours": hours})


@settings(max_examples=40)
@given(seeds)
def test_integer_operation_closes_the_gap_under_binary_investments(seed):
    agree(RandomProblem(seed, integer="binary", integer_operation=True))


@settings(max_examples=20)
@example(45804, False)  # The relaxation's cuts are as high at the best plan.
@given(seeds, st.booleans())
def test_integer_operation_in_one_block_closes_the_gap_under_any_investments(seed, integer):
    problem = RandomProblem(seed, integer=integer, integer_operation=True, count=1)
    agree(problem, may_leave_gap=problem.optimum() == "infeasible")


@settings(max_examples=17)
@given(seeds, st.sampled_from([1, 4]))
def test_integer_operation_always_has_valid_bounds(seed, steps):
    problem = RandomProblem(seed, integer=True, integer_operation=True, steps=steps)
    agree(problem, may_leave_gap=True, splitting={"block_hours": 2})


def test_the_random_problems_have_infeasible_blocks_and_negative_costs():
    results = [decomp.solve(RandomProblem(seed), decomp.Settings(method="benders")) for seed in range(20)]
    solved = [result for result in results if result.status == "optimal"]
    assert sum(result.iterations["infeasible_blocks"].any() for result in solved) >= 5
    assert sum(np.sign(result.costs["running"]) < 0 for result in solved) >= 5
