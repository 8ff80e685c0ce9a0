"""The interior-point start, against referees that share no code with it."""

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import decomp
from decomp.methods import Methods
from tests import commands
from tests.decomp.algorithms.test_random_problems import agree
from tests.decomp.badly_scaled import FALSE, draw, judge
from tests.decomp.random_problems import RandomProblem

ON = {"interior_start": True}
seeds = st.integers(0, 10**6)


@settings(max_examples=40, phases=[Phase.generate])
@given(seeds, st.integers(1, 9), st.integers(1, 4), st.booleans(), st.booleans())
def test_its_bounds_hold_and_benders_ends_at_the_optimum(seed, steps, hours, integer, unbounded):
    problem = RandomProblem(seed, steps=steps, integer=integer, unbounded=unbounded)
    agree(problem, benders=ON, splitting={"block_hours": hours})


@settings(max_examples=25, phases=[Phase.generate])
@given(seeds, st.sampled_from(["split", "free+split", "penalty+split", "far_bounds+split", "scaled+split"]))
def test_no_answer_is_false_on_badly_scaled_models(seed, kind):
    judgement = judge(draw(kind, seed), "benders", benders=ON)
    assert judgement.verdict != FALSE, f"{kind} {seed}: {judgement}"


@pytest.fixture(scope="module")
def year(tmp_path_factory):
    """Seasonal storage and a CO2 cap over twelve weeks."""
    options = {"nodes": 3, "years": 1, "weeks": 12, "step_hours": 12}
    return decomp.example("pypsa-grid", tmp_path_factory.mktemp("cases") / "year", options)


@pytest.fixture(scope="module")
def whole(year):
    return decomp.solve(year, decomp.Settings(method="extensive", gap=1e-9))


@pytest.fixture(scope="module")
def split(year):
    return decomp.solve(year, decomp.Settings(method="benders", gap=1e-7))


def test_it_is_the_default_for_coupled_time_and_leaves_one_iteration_to_benders(split, whole):
    assert split.status == "optimal"
    assert split.objective == pytest.approx(whole.objective, rel=1e-7)
    assert list(split.iterations["phase"].drop_duplicates()) == ["interior", "relaxed"]
    assert (split.iterations["phase"] == "relaxed").sum() == 1


def test_prices_are_those_of_the_whole_horizon(split, whole):
    ours, theirs = (each.tables["buses-marginal_price"].iloc[:, 2:].mean() for each in (split, whole))
    assert ours.to_numpy() == pytest.approx(theirs.to_numpy(), rel=1e-2)
    (ours,), (theirs,) = split.summary["limits"], whole.summary["limits"]
    assert theirs["mu"] < 0
    assert ours["mu"] == pytest.approx(theirs["mu"], rel=1e-2)


def test_a_run_that_is_stopped_early_has_a_checked_plan_and_resumes(year, whole, split, tmp_path):
    stop = Methods(callback=lambda record: bool(np.isfinite(record.upper_bound)))
    chosen = decomp.Settings(method="benders", gap=1e-6)
    early = decomp.solve(year, chosen, methods=stop, out=tmp_path)
    assert (early.status, early.summary["certificate"]["passed"]) == ("interrupted", True)
    assert early.objective > whole.objective
    assert len(early.iterations) < len(split.iterations) / 2
    resumed = decomp.solve(year, chosen, out=tmp_path, resume=True)
    assert resumed.status == "optimal"
    assert resumed.objective == pytest.approx(whole.objective, rel=1e-6)


@pytest.mark.parametrize("ranks", [2, 3])
def test_ranks_share_its_work(year, whole, ranks, tmp_path):
    done = commands.decomp("solve", year, "--gap", "1e-7", "--out", tmp_path, ranks=ranks)
    assert " interior " in done.stdout
    summary = commands.summary(tmp_path)
    assert summary["status"] == "optimal"
    assert summary["objective"] == pytest.approx(whole.objective, rel=1e-7)


def test_a_given_plan_is_operated(year, whole):
    plan = {name: 1.1 * size for name, size in whole.plan.items() if size}
    ours, theirs = (
        decomp.simulate(year, plan, decomp.Settings(method=method, gap=1e-7))
        for method in ("benders", "extensive")
    )
    assert ours.iterations["phase"].iloc[0] == "interior"
    assert ours.objective == pytest.approx(theirs.objective, rel=1e-7)


@pytest.mark.parametrize("benders", [{"interior_start": False}, {"stabilisation": "box"}, {"memory_mb": 0}])
def test_it_gives_way_to_what_is_asked_for(year, benders):
    first = Methods(callback=lambda record: True)
    result = decomp.solve(year, decomp.Settings(benders=benders), methods=first)
    assert list(result.iterations["phase"]) == ["relaxed"]


@pytest.mark.parametrize("weight", [0.5, 1.0])
def test_it_meets_the_gap_under_a_risk_measure(weight, tmp_path):
    case = decomp.example(
        "pypsa-grid", tmp_path / "years", {"nodes": 2, "years": 3, "weeks": 4, "step_hours": 12}
    )
    risk = {"weight": weight, "alpha": 0.6}
    ours = decomp.solve(case, decomp.Settings(benders=ON, risk=risk, gap=1e-6))
    theirs = decomp.solve(case, decomp.Settings(method="extensive", risk=risk, gap=1e-9))
    assert ours.status == "optimal"
    assert ours.objective == pytest.approx(theirs.objective, rel=1e-6)
    assert (ours.iterations["phase"] == "relaxed").sum() == 1
