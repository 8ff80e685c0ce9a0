"""No false answer on badly scaled models. `experiments/random_models.py --show` repeats a run in full."""

from functools import cache
from math import inf
from types import SimpleNamespace

import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import decomp
from tests.decomp import badly_scaled, exact
from tests.decomp.badly_scaled import (
    DOCUMENTED_GAP,
    FALSE,
    KINDS,
    METHODS,
    RIGHT,
    ROUND_OFF,
    faults,
    judge,
)

# A draw includes its exact solution, and several tests use the same seeds.
draw = cache(badly_scaled.draw)


@pytest.mark.parametrize("kind", KINDS)
# A smaller seed is no simpler a model, so nothing is gained by shrinking.
@settings(max_examples=5, phases=[Phase.generate])
@given(seed=st.integers(40, 10**6))
def test_no_answer_is_false(kind, seed):
    """`test_nearly_every_model_is_answered` judges the first seeds."""
    for method in METHODS:
        judgement = judge(draw(kind, seed), method)
        assert judgement.verdict != FALSE, f"{kind} {seed} {method}: {judgement}"


@pytest.mark.parametrize(
    ("kind", "seed"),
    [
        ("far_bounds+split", 292),
        ("far_bounds+split", 8017),
        ("mixed", 1015),
        ("mixed", 1175),
        ("indicator+penalty", 39),
        ("odd_coefficients", 5069),
    ],
    ids=[
        "a slope beside 1e13",
        "a slope that looks like round-off",
        "a slight slope",
        "no probability, on the edge",
        "a near miss beside a big-M",
        "a feasibility cut whose terms cancel",
    ],
)
def test_draws_that_are_hard_on_the_master(kind, seed):
    assert judge(draw(kind, seed), "benders").verdict == RIGHT


def test_a_slack_of_round_off_is_no_cost_of_a_scenario_outside_the_tail():
    assert judge(draw("mixed", 2244), "extensive").verdict == RIGHT


def test_nearly_every_model_is_answered():
    cases = [draw(kind, seed) for kind in KINDS for seed in range(40 if kind == "mixed" else 5)]
    runs = {(case.kind, case.seed, method): judge(case, method) for case in cases for method in METHODS}
    missed = {run: found for run, found in runs.items() if found.verdict not in (RIGHT, DOCUMENTED_GAP)}
    assert len(missed) <= 0.01 * len(runs), missed
    assert not [run for run, found in missed.items() if found.verdict == FALSE]
    assert sum(found.verdict == DOCUMENTED_GAP for found in runs.values()) <= 0.05 * len(runs)


def test_some_models_have_no_optimum():
    answers = [draw("mixed", seed).optimum for seed in range(100)]
    assert 2 <= answers.count("infeasible") <= 20
    assert 2 <= answers.count("unbounded") <= 20


def flawless(case):
    """What a perfect engine would report: the exact solution, rounded to floats."""
    model, values, costs = case.model, dict(case.solution), {}
    for scenario, probability in enumerate(model.probabilities):
        keys = model.keys(scenario)
        if not (model.expected_budget and probability):
            found = exact.solve(model.recourse(scenario, case.solution, 0, 0))
            if isinstance(found, str):
                costs[f"s{scenario}"] = inf if found == "infeasible" else -inf
                continue
            values |= dict(zip(keys, found.point, strict=False))
        costs[f"s{scenario}"] = float(sum(y.cost[s, step] * values[y, s, step] for y, s, step in keys))
    rows = [(key[0].name, f"s{key[1]}", key[2], float(value)) for key, value in values.items() if key[1:]]
    return SimpleNamespace(
        status=decomp.Status.OPTIMAL,
        message="",
        method="extensive",
        objective=float(case.optimum),
        lower_bound=float(case.optimum),
        plan={x.name: float(values[x,]) for x in model.plan},
        scenario_costs=costs,
        tables={"recourse": pd.DataFrame(rows, columns=["variable", "scenario", "step", "value"])},
    )


def first_fault(case, result):
    return next(faults(case, result, decomp.Settings()), "")


@pytest.mark.parametrize("kind", KINDS)
def test_the_judge_accepts_the_exact_solution(kind):
    for case in (draw(kind, seed) for seed in range(8)):
        if case.solution:
            assert first_fault(case, flawless(case)) == "", repr(case)


def test_the_judge_refuses_what_is_untrue():
    case = next(case for seed in range(20) if (case := draw("big_m_across+penalty", seed)).solution)

    def fault(**changes):
        return first_fault(case, SimpleNamespace(**vars(flawless(case)) | changes))

    good = flawless(case)
    table = good.tables["recourse"]
    opened = {name: 1e-8 for name, value in good.plan.items() if name.startswith("open") and value}
    assert opened
    # The penalty makes a cost of what would otherwise be round-off.
    leaking = table.assign(
        value=table["value"] - 100 * float(ROUND_OFF) * table["variable"].str.match("slack")
    )
    assert fault(status=decomp.Status.INFEASIBLE).startswith("status")
    assert fault(status=decomp.Status.NUMERICAL_TROUBLE).startswith("message")
    assert fault(lower_bound=good.objective + 1).startswith("lower bound")
    assert fault(lower_bound=good.objective - 1).startswith("gap")
    assert fault(objective=good.objective - 1).startswith("objective")
    assert fault(objective=good.objective * (1 + 5e-5)).startswith("cost")
    assert fault(plan=good.plan | opened).startswith(("row", "plan"))
    assert fault(plan=good.plan | dict.fromkeys(opened, 0.9)).startswith("integrality")
    assert fault(tables={"recourse": leaking}).startswith("bound")
    assert fault(tables={}).startswith("tables")
    assert fault(scenario_costs={}).startswith("scenario cost")
