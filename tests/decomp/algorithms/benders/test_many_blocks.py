"""What Benders does only where blocks are many, made to apply to problems that a referee can solve."""

import tracemalloc
from types import SimpleNamespace

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import decomp
from decomp.algorithms.benders.aggregated_master import AggregatedMaster
from decomp.algorithms.benders.trial_points import TrialPointRule
from decomp.subproblems.local import LocalSubproblems
from decomp.subproblems.subproblem import Subproblem
from decomp.subproblems.warm_starts import WarmStartPool, series_fingerprint
from tests.decomp.algorithms.benders.test_methods import farm
from tests.decomp.algorithms.test_random_problems import agree, seeds
from tests.decomp.random_problems import RandomProblem
from tests.decomp.subproblems.test_subproblem import first_block
from tests.decomp.toys import Plain, must_serve

KINDS = [{}, {"integer": True}, {"unbounded": True}, {"integer": "binary", "integer_operation": True}]


@settings(max_examples=16)
@given(seeds, st.sampled_from(KINDS))
def test_a_start_from_a_sample_keeps_the_optimum(seed, warm_startsd):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("decomp.subproblems.stacked.TINY_SIZE", 0)
        agree(RandomProblem(seed, count=13, **warm_startsd))


@settings(max_examples=12)
@given(seeds, st.sampled_from(KINDS[:3]))
def test_an_aggregated_master_keeps_the_bounds_valid(seed, warm_startsd):
    problem = RandomProblem(seed, count=50, **warm_startsd)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("decomp.algorithms.benders.aggregated_master.AGGREGATE_FROM_GROUPS", 0)
        result = decomp.solve(problem, decomp.Settings(method="benders", gap=1e-5))
    whole = decomp.solve(problem, decomp.Settings(method="extensive", gap=1e-9))
    assert result.status == whole.status
    if whole.status == "optimal":
        assert result.lower_bound - 1e-6 <= whole.objective == approx(result.objective, rel=1e-5, abs=1e-6)


def test_both_apply_by_themselves(tmp_path, monkeypatch):
    solved, solve = [], AggregatedMaster.solve
    monkeypatch.setattr(AggregatedMaster, "solve", lambda *given: solved.append(solve(*given)) or solved[-1])
    monkeypatch.setattr("decomp.subproblems.stacked.TINY_SIZE", 0)
    result = decomp.solve(farm(200), decomp.Settings(method="benders", gap=1e-6), out=tmp_path)
    assert result.objective == approx(decomp.solve(farm(200)).objective, rel=1e-6)
    assert solved and all(solved) and "best plan for 25 of the blocks" in (tmp_path / "run.log").read_text()


@pytest.mark.parametrize("seed", [2, 5])
def test_a_run_that_began_with_a_sample_can_be_resumed_at_every_iteration(seed, tmp_path, monkeypatch):
    monkeypatch.setattr("decomp.subproblems.stacked.TINY_SIZE", 0)
    problem, hints = RandomProblem(seed, count=13, integer=True), []
    for limit in range(1, 200):
        chosen = decomp.Settings(method="benders", gap=1e-8, max_iterations=limit)
        result = decomp.solve(problem, chosen, out=tmp_path, resume=limit > 1)
        with h5py.File(tmp_path / "checkpoint.h5") as checkpoint:
            hints.append("hint" in checkpoint)
        if result.status != "iteration_limit":
            break
    assert hints[0]
    assert (result.status, result.objective) == ("optimal", approx(problem.optimum(), abs=1e-6))


@pytest.mark.parametrize("seed", [4, 12])
def test_idle_cuts_can_be_dropped_from_an_aggregated_master(seed):
    problem = RandomProblem(seed, count=200, unbounded=True)
    result = decomp.solve(problem, decomp.Settings(benders={"idle_limit": 1}))
    assert (result.status, result.objective) == ("optimal", approx(problem.optimum(), rel=1e-4))


def test_the_samples_time_is_no_part_of_the_first_iteration(monkeypatch):
    now, evaluate = [0.0], LocalSubproblems.evaluate

    def a_second_each(worker, numbers, *given):
        found = evaluate(worker, numbers, *given)
        now[0] += len(numbers)
        return found

    monkeypatch.setattr("decomp.subproblems.stacked.TINY_SIZE", 0)
    for module in ("deadline", "timers"):
        monkeypatch.setattr(f"decomp.base.{module}.time", SimpleNamespace(monotonic=lambda: now[0]))
    monkeypatch.setattr(LocalSubproblems, "evaluate", a_second_each)
    result = decomp.solve(RandomProblem(2, count=16, integer=True), decomp.Settings(method="benders"))
    first = result.iterations.iloc[0]
    assert first.subproblem_seconds == 16 < first.seconds


def test_a_sample_whose_plan_is_infeasible_gives_no_second_trial(monkeypatch):
    allowed, choose = [], TrialPointRule.choose

    def watched(trials, proposal):
        trial = choose(trials, proposal)
        if trials._state.upper.stability_centre is None and trials._state.trials.warm_start_plan is not None:
            allowed.append(trial.plan is not trials._state.trials.warm_start_plan)
        return trial

    monkeypatch.setattr("decomp.subproblems.stacked.TINY_SIZE", 0)
    monkeypatch.setattr(TrialPointRule, "choose", watched)
    for seed in range(12):
        agree(RandomProblem(seed, count=13, integer=True))
    assert allowed and all(allowed)


def test_a_long_series_is_fingerprinted_in_little_memory():
    series = np.ones((200, 8736))
    tracemalloc.start()
    series_fingerprint(series)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < series.nbytes / 2


def test_an_evicted_donor_stays_evicted():
    (_, donor), (_, block) = (first_block(Plain(must_serve, [2.0])) for _ in range(2))
    donor.evaluate(np.array([10.0]))
    warm_starts = WarmStartPool()
    warm_starts.learn(donor, series_fingerprint(np.zeros(1)))
    donor.evict_arrays()
    warm_starts.start(block, series_fingerprint(np.zeros(1)))
    assert donor.is_evicted and not block.is_cold


@given(seeds)
def test_fingerprints_tell_a_near_series_from_a_far_one(seed):
    random = np.random.default_rng(seed)
    series, noise, other = random.normal(size=(3, 20, 168))
    series[0, 0] = np.inf
    own, near, far = (series_fingerprint(values) for values in (series, series + noise / 5, other))
    assert np.linalg.norm(own - near) < np.linalg.norm(own - far) / 2


def test_a_new_block_starts_from_the_one_most_like_it(monkeypatch):
    donors, warm_starts = [], WarmStartPool()
    monkeypatch.setattr(Subproblem, "start_like", lambda _, other: donors.append(other.index))
    for index, demand in enumerate([2.0, 6.0, 12.0]):
        _, block = first_block(Plain(must_serve, [demand]))
        block.index = index
        block.evaluate(np.array([10.0]))
        warm_starts.learn(block, series_fingerprint(np.array([demand])))
    for demand in (7.0, 1.0, 11.0):
        warm_starts.start(block, series_fingerprint(np.array([demand])))
    assert donors == [1, 0, 2]


@pytest.mark.parametrize("relax", [False, True])
def test_a_tighter_big_m_changes_no_answer(tmp_path, monkeypatch, relax):
    options = {"nodes": 5, "lines": 7, "scenarios": 1, "weeks": 1, "step_hours": 24}
    case, chosen = decomp.example("grid", tmp_path, options), decomp.Settings(gap=1e-9, relax=relax)
    tight = decomp.solve(case, chosen)
    monkeypatch.setattr("problems.opentepes.equations.network._least_big_m", lambda *_: {})
    assert tight.objective == approx(decomp.solve(case, chosen).objective, rel=1e-8)
