"""The extensive form when it stops at the gap, and its settings."""

import logging
from dataclasses import replace

import pytest

import decomp
from decomp import InputError, Settings
from decomp.algorithms import extensive
from decomp.base.errors import Stopped
from decomp.base.status import Status, Termination
from decomp.lp.highs import has_hipo
from tests.decomp.toys import Plain, must_serve, newsvendor

NEWSVENDOR, OPTIMUM = Plain(newsvendor, [2, 4, 6, 8]), -5.25
INTERIOR = ["extensive.algorithm=interior_point", "extensive.options.presolve=off"]


@pytest.fixture
def large(monkeypatch):
    monkeypatch.setattr(extensive, "INTERIOR_POINT_FROM_ROWS", 0)


@pytest.fixture
def log(caplog):
    caplog.set_level(logging.INFO, logger="decomp")
    return caplog


def solve(problem=NEWSVENDOR, *assignments, gap=1e-2):
    return decomp.solve(problem, Settings.load(None, [*INTERIOR, *assignments], method="extensive", gap=gap))


def spoil(monkeypatch, change):
    own = extensive.near_optimum
    monkeypatch.setattr(extensive, "near_optimum", lambda *args, **options: change(own(*args, **options)))


def test_a_large_program_stops_at_the_gap(large, log):
    result = solve()
    assert result.status == "optimal" and 0 < result.gap <= 1e-2
    assert result.lower_bound <= OPTIMUM <= result.objective
    assert f"by {'HiPO' if has_hipo() else 'IPX'}" in log.text


def test_a_small_one_stays_exact():
    assert solve().objective == pytest.approx(OPTIMUM, rel=1e-12)


@pytest.mark.parametrize(("assignments", "gap"), [([], 0), (["extensive.options.run_crossover=on"], 1e-2)])
def test_a_large_one_is_exact_if_asked(large, assignments, gap):
    assert solve(NEWSVENDOR, *assignments, gap=gap).objective == pytest.approx(OPTIMUM, rel=1e-12)


@pytest.mark.parametrize(
    "change",
    [
        lambda found: None,
        lambda found: replace(found, gap=1.0),
        lambda found: replace(found, primal=found.primal + 0.1),
    ],
)
def test_an_answer_that_fails_the_certificate_gives_way_to_the_exact_one(large, monkeypatch, log, change):
    spoil(monkeypatch, change)
    result = solve()
    assert (result.status, result.objective) == ("optimal", pytest.approx(OPTIMUM, rel=1e-12))
    assert "the exact optimum is sought" in log.text


def test_a_plan_with_too_wide_a_gap_outlasts_the_time_limit(large, monkeypatch):
    def too_late(*_):
        raise Stopped(Termination(Status.TIME_LIMIT))

    spoil(monkeypatch, lambda found: replace(found, gap=1.0))
    monkeypatch.setattr(extensive.LinearSolver, "solve", too_late)
    result = solve()
    assert result.status == "time_limit" and OPTIMUM - 1.1 < result.lower_bound < OPTIMUM <= result.objective


def test_infeasibility_still_gets_its_ray(large):
    assert solve(Plain(must_serve, [4, 30])).status == "infeasible"


def test_an_unlikely_scenario_is_operated_at_its_least_cost(large):
    class Unlikely(Plain):
        def blocks(self):
            return [decomp.Block("s0", 1 - 1e-9), decomp.Block("s1", 1e-9)]

    assert solve(Unlikely(newsvendor, [4, 2])).scenario_costs["s1"] == pytest.approx(-2.5 * 2)


def test_pure_cvar_stops_at_the_gap_too(large):
    """The worst scenario sells 2."""
    result = solve(NEWSVENDOR, "risk.weight=1", "risk.alpha=0.75")
    assert result.status == "optimal" and result.lower_bound <= 2 - 2.5 * 2 <= result.objective + 1e-9


def test_threads_and_options_reach_highs_and_its_log_the_run(log, capfd):
    options = ["solver=simplex", "parallel=on", "simplex_strategy=3"]
    asked = ["extensive.threads=2", "extensive.log=true", *(f"extensive.options.{own}" for own in options)]
    assert solve(NEWSVENDOR, *asked).objective == pytest.approx(OPTIMUM)
    assert "threads available = 2" in log.text and capfd.readouterr().out == ""
    assert decomp.solve(NEWSVENDOR, Settings(method="benders")).status == "optimal"


@pytest.mark.parametrize(
    ("assignment", "words"),
    [
        ("presolv=off", "no setting extensive.options.presolv.*Did you mean presolve"),
        ("presolve=never", "extensive.options.presolve cannot be 'never'.*\"off\""),
        ("random_seed=1.5", "Give a whole number"),
        ("random_seed=[1]", "Give one number"),
        ("time_limit=5", "Use --time-limit"),
        ("objective_bound=0", "lower bound wrong"),
        ("mip_feasibility_tolerance=0.1", "at most 1e-06"),
        *([] if has_hipo() else [("solver=hipo", 'extra "hipo"')]),
    ],
)
def test_a_bad_option_is_explained(assignment, words):
    with pytest.raises(InputError, match=words):
        Settings.load(None, [f"extensive.options.{assignment}"])


def test_the_options_are_stored_for_a_repeat(tmp_path):
    decomp.solve(NEWSVENDOR, Settings.load(None, INTERIOR), out=tmp_path)
    assert Settings.load(tmp_path / "settings.toml").extensive.options == {"presolve": "off"}
