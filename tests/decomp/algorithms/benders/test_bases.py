import shutil
from pathlib import Path

import pytest
from pytest import approx

import decomp
from decomp.base import timers
from decomp.lp.highs import Solver
from decomp.methods import Methods
from tests.decomp.toys import Plain, must_serve

BASES = "checkpoint.bases.h5"
FIXTURE = Path(__file__).parents[3] / "fixtures" / "bases-v1"


def settings(**given):
    return decomp.Settings(**{"gap": 1e-8, "method": "benders", "relax": True} | given)


@pytest.fixture(scope="module")
def weeks(tmp_path_factory):
    size = {"scenarios": 1, "weeks": 12, "step_hours": 6, "nodes": 4, "lines": 2}
    return decomp.load(decomp.example("grid", tmp_path_factory.mktemp("weeks"), size))


@pytest.fixture(scope="module")
def stopped(weeks, tmp_path_factory):
    out = tmp_path_factory.mktemp("stopped")
    decomp.solve(weeks, settings(max_iterations=2), out=out)
    return out


def resumed(weeks, stopped, out, change=lambda path: None, **given):
    change(shutil.copytree(stopped, out) / BASES)
    result = decomp.solve(weeks, settings(**given), out=out, resume=True)
    return result, "stored bases of 12 blocks" in (out / "run.log").read_text()


def test_a_resumed_run_makes_fewer_pivots_from_its_bases(weeks, stopped, tmp_path, monkeypatch):
    work, run = [], Solver.run

    def measured(solver):
        outcome = run(solver)
        work[-1] = timers.timers().counts["work"]
        return outcome

    monkeypatch.setattr(Solver, "run", measured)
    for name, change in (("warm", Path.touch), ("cold", Path.unlink)):
        work.append(0)
        assert resumed(weeks, stopped, tmp_path / name, change, max_iterations=3)[1] == (name == "warm")
    assert work[0] < 0.8 * work[1]


def test_damaged_bases_are_passed_over(weeks, stopped, tmp_path):
    def damage(path):
        path.write_bytes(path.read_bytes()[:-9] + b"\1" * 9)

    result, used = resumed(weeks, stopped, tmp_path / "out", damage, max_iterations=3)
    assert (len(result.iterations), used) == (3, False)


def test_those_of_another_model_are_passed_over(weeks, stopped, tmp_path):
    decomp.solve(weeks, settings(max_iterations=1, relax=False), out=tmp_path / "other")
    swap = lambda path: shutil.copy(tmp_path / "other" / BASES, path)  # noqa: E731
    assert not resumed(weeks, stopped, tmp_path / "out", swap, max_iterations=3)[1]


def test_they_are_kept_only_if_wanted(weeks, tmp_path):
    decomp.solve(weeks, settings(max_iterations=1, output={"bases": False}), out=tmp_path)
    assert not (tmp_path / BASES).exists()


def test_a_long_run_stores_them_before_it_is_killed(weeks, tmp_path, monkeypatch):
    monkeypatch.setattr("decomp.algorithms.benders.bases.BASES_EVERY_SECONDS", 0)
    seen = []
    watch = Methods(callback=lambda record: seen.append((tmp_path / BASES).exists()) or True)
    decomp.solve(weeks, settings(), methods=watch, out=tmp_path)
    assert seen == [True]


def test_format_1_opens(tmp_path, monkeypatch):
    monkeypatch.setattr("decomp.subproblems.stacked.TINY_SIZE", 0)
    shutil.copytree(FIXTURE, tmp_path, dirs_exist_ok=True)
    result = decomp.solve(Plain(must_serve, [2, 6]), settings(relax=False), out=tmp_path, resume=True)
    assert "stored bases of 2 blocks" in (tmp_path / "run.log").read_text()
    assert result.objective == approx(3 + (2 + 9) / 2)
