"""What Benders does only where blocks are many, made to apply to problems that a referee can solve."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import decomp
from decomp.benders.condensed import Condensed
from tests.decomp.random_problems import RandomProblem
from tests.decomp.test_methods import farm
from tests.decomp.test_random_problems import agree, seeds

KINDS = [{}, {"integer": True}, {"unbounded": True}, {"integer": "binary", "integer_operation": True}]


@settings(max_examples=25)
@given(seeds, st.sampled_from(KINDS))
def test_a_start_from_a_sample_keeps_the_optimum(seed, kind):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("decomp.blocks.bundle._TINY", 0)
        agree(RandomProblem(seed, count=13, **kind))


@settings(max_examples=25)
@given(seeds, st.sampled_from(KINDS[:3]))
def test_a_condensed_master_keeps_the_bounds_valid(seed, kind):
    problem = RandomProblem(seed, count=50, **kind)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("decomp.benders.condensed._FROM_GROUPS", 0)
        result = decomp.solve(problem, decomp.Settings(method="benders", gap=1e-5))
    whole = decomp.solve(problem, decomp.Settings(method="extensive", gap=1e-9))
    assert result.status == whole.status
    if whole.status == "optimal":
        assert result.lower_bound - 1e-6 <= whole.objective == approx(result.objective, rel=1e-5, abs=1e-6)


def test_both_apply_by_themselves(tmp_path, monkeypatch):
    solved, solve = [], Condensed.solve
    monkeypatch.setattr(Condensed, "solve", lambda *given: solved.append(solve(*given)) or solved[-1])
    monkeypatch.setattr("decomp.blocks.bundle._TINY", 0)
    result = decomp.solve(farm(200), decomp.Settings(method="benders", gap=1e-6), out=tmp_path)
    assert result.objective == approx(decomp.solve(farm(200)).objective, rel=1e-6)
    assert solved and all(solved) and "best plan for 25 of the blocks" in (tmp_path / "run.log").read_text()


@pytest.mark.parametrize("relax", [False, True])
def test_a_tighter_big_m_changes_no_answer(tmp_path, monkeypatch, relax):
    options = {"nodes": 5, "lines": 7, "scenarios": 1, "weeks": 1, "step_hours": 24}
    case, chosen = decomp.example("grid", tmp_path, options), decomp.Settings(gap=1e-9, relax=relax)
    tight = decomp.solve(case, chosen)
    monkeypatch.setattr("problems.opentepes.equations.network._least_big_m", lambda *_: {})
    assert tight.objective == approx(decomp.solve(case, chosen).objective, rel=1e-8)
