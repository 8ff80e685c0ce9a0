"""The interior-point start, against referees that share no code with it."""

from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import decomp
from decomp.base.errors import Stopped
from decomp.base.status import Status, Termination
from decomp.methods import Methods
from problems.pyomo_model import PyomoModel
from problems.pypsa.files.netcdf import read_netcdf
from problems.pypsa.files.writer import write_netcdf
from tests import commands
from tests.decomp.algorithms.test_random_problems import agree
from tests.decomp.badly_scaled import FALSE, draw, judge
from tests.decomp.random_problems import RandomProblem

ON = {"interior_start": True}
seeds = st.integers(0, 10**6)


@settings(max_examples=14, phases=[Phase.generate])
@given(seeds, st.integers(1, 9), st.integers(1, 4), st.booleans(), st.booleans())
def test_its_bounds_hold_and_benders_ends_at_the_optimum(seed, steps, hours, integer, unbounded):
    problem = RandomProblem(seed, steps=steps, integer=integer, unbounded=unbounded)
    agree(problem, benders=ON, splitting={"block_hours": hours})


@settings(max_examples=12, phases=[Phase.generate])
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
    stop = Methods(callback=lambda record: bool(np.isfinite(record.gap)))
    chosen = decomp.Settings(method="benders", gap=1e-6)
    early = decomp.solve(year, chosen, methods=stop, out=tmp_path)
    assert (early.status, early.summary["certificate"]["passed"]) == ("interrupted", True)
    assert early.objective > whole.objective
    assert len(early.iterations) < len(split.iterations) / 2
    again = decomp.solve(year, decomp.Settings(method="benders", time_limit=1e-3), out=tmp_path, resume=True)
    assert whole.objective < again.objective <= early.objective
    assert again.lower_bound == early.lower_bound
    resumed = decomp.solve(year, chosen, out=tmp_path, resume=True)
    assert resumed.status == "optimal"
    assert resumed.objective == pytest.approx(whole.objective, rel=1e-6)


def test_ranks_share_its_work(year, whole, tmp_path):
    done = commands.decomp("solve", year, "--gap", "1e-7", "--out", tmp_path, ranks=3)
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


def plant(*, gain=0.0, fuel=1.0, integer=False):
    """One plant must serve a demand of 2.5 at a fuel cost. A second exports at a gain, and has no limit."""

    def build(scenario):
        m = pyo.ConcreteModel()
        m.built = pyo.Var(bounds=(0, 10), domain=pyo.Integers if integer else pyo.Reals)
        m.second, m.output, m.export = (pyo.Var(bounds=(0, None)) for _ in range(3))
        m.limit = pyo.Constraint(expr=m.output <= m.built)
        m.second_limit = pyo.Constraint(expr=m.export <= m.second)
        m.demand = pyo.Constraint(expr=m.output >= 2.5)
        m.cost = pyo.Objective(expr=fuel * (m.built + m.output) + m.second - (1 + gain) * m.export)
        return m, [m.built, m.second]

    return PyomoModel(build, ["dry", "wet"])


def test_a_small_gain_beside_large_costs_is_not_taken_for_round_off():
    result = decomp.solve(plant(gain=1e-3, fuel=1e9), decomp.Settings(benders=ON))
    assert result.status == "unbounded"


def test_a_near_limit_gets_the_interior_plan_rounded_up():
    result = decomp.solve(plant(gain=-0.5, integer=True), decomp.Settings(benders=ON, max_iterations=5))
    assert list(result.iterations["phase"]) == ["interior"] * 4 + ["relaxed"]
    assert result.plan["built"] in range(3, 11)


def test_an_unlikely_scenario_has_its_own_prices(tmp_path):
    case = decomp.example(
        "pypsa-grid", tmp_path / "years", {"nodes": 2, "years": 2, "weeks": 4, "step_hours": 12}
    )
    years = [
        replace(read_netcdf(case / f"year-{year}.nc")[0], scenario=str(year), probability=probability)
        for year, probability in ((1, 1 - 1e-4), (2, 1e-4))
    ]
    write_netcdf(years, tmp_path / "odd.nc")
    ours, theirs = (
        decomp.solve(tmp_path / "odd.nc", settings).tables["buses-marginal_price"]
        for settings in (decomp.Settings(benders=ON, gap=1e-6), decomp.Settings(method="extensive"))
    )
    means = [table.iloc[len(table) // 2 :].select_dtypes(float).mean().to_numpy() for table in (ours, theirs)]
    assert means[0] == pytest.approx(means[1], rel=0.02)


_FAILING = """
import os, sys, decomp
from decomp.base.errors import SolverError
from decomp.lp.barrier.cholesky import NormalEquations

def fail(*_):
    raise SolverError("No factor.")

if os.environ["PMI_RANK"] == "1":
    NormalEquations.factorise = fail
result = decomp.solve(sys.argv[1], decomp.Settings(benders={"interior_start": True}, gap=1e-2))
os.write(1, f"{result.status.value}\\n".encode())
"""


def test_benders_takes_over_where_one_rank_has_no_factor(tmp_path):
    case = decomp.example(
        "pypsa-grid", tmp_path / "year", {"nodes": 2, "years": 1, "weeks": 2, "step_hours": 24}
    )
    done = commands.run(*commands.mpirun(2), commands.python(), "-c", _FAILING, case)
    assert done.stdout.split() == ["optimal", "optimal"], done.stderr


def test_a_time_limit_in_the_last_simplex_pass_leaves_the_met_gap_optimal(year, whole, monkeypatch):
    def out_of_time(*_):
        raise Stopped(Termination(Status.TIME_LIMIT))

    monkeypatch.setattr("decomp.algorithms.benders.evaluation.Evaluator.evaluate", out_of_time)
    result = decomp.solve(year, decomp.Settings(method="benders", gap=1e-3))
    assert (result.status, set(result.iterations["phase"])) == ("optimal", {"interior"})
    assert result.objective == pytest.approx(whole.objective, rel=1e-3)
