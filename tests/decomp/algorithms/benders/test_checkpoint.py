import shutil

import h5py
import pandas as pd
import pyomo.core as pyo
import pytest

import decomp
from decomp import Settings
from tests.commands import ROOT, summary
from tests.decomp.random_problems import RandomProblem
from tests.decomp.toys import Plain, must_serve, newsvendor

SLOW = {"method": "benders", "gap": 1e-8}


def versioned_problem():
    """The problem behind the stored checkpoints."""
    problem = Plain(must_serve, [4, 15], price=3)
    problem.input_hash = "must-serve"
    return problem


def test_resume_continues_with_cuts_incumbent_and_history(island, island_optimum, tmp_path):
    first = decomp.solve(island, Settings(max_iterations=4, **SLOW), out=tmp_path)
    second = decomp.solve(island, Settings(**SLOW), out=tmp_path, resume=True)
    assert second.objective == pytest.approx(island_optimum, rel=1e-7)
    pd.testing.assert_frame_equal(second.iterations[:4], first.iterations)
    fifth = second.iterations.iloc[4]
    assert fifth.cuts > first.iterations.cuts.iloc[-1]
    assert first.lower_bound <= fifth.lower_bound and fifth.upper_bound <= first.objective * (1 + 1e-12)
    assert (tmp_path / "run.log").read_text().count("Status:") == 2

    again = decomp.solve(island, Settings(**SLOW), out=tmp_path, resume=True)
    assert (again.status, len(again.iterations)) == ("optimal", len(second.iterations))
    assert len(again.tables["dispatch"]) == 3 * 4 * 14


@pytest.mark.parametrize("seed", [3, 5, 11, 14])
def test_a_split_integer_problem_can_be_resumed_at_every_iteration(seed, tmp_path):
    problem = RandomProblem(seed, steps=6, integer=True)
    for limit in range(1, 200):
        settings = Settings(max_iterations=limit, splitting={"block_hours": 2}, **SLOW)
        result = decomp.solve(problem, settings, out=tmp_path, resume=limit > 1)
        if result.status != "iteration_limit":
            break
    assert (result.status, result.objective) == ("optimal", pytest.approx(problem.optimum(), abs=1e-6))
    assert problem.audit(result)[0] <= 1e-6


@pytest.mark.parametrize(
    ("problem", "options", "words"),
    [
        (Plain(newsvendor, [2, 4, 6, 9]), {}, "input"),
        (Plain(newsvendor, [2, 4, 6, 8], price=2), {}, "input"),
        (Plain(newsvendor, [2, 4, 6, 8]), {"relax": True}, "relax setting"),
    ],
)
def test_a_checkpoint_of_another_model_is_refused_and_kept(tmp_path, problem, options, words):
    decomp.solve(Plain(newsvendor, [2, 4, 6, 8]), Settings(max_iterations=2), out=tmp_path)
    before = {name: (tmp_path / name).read_bytes() for name in ("checkpoint.h5", "summary.json")}
    with pytest.raises(decomp.InputError, match=f"another model.*{words}"):
        decomp.solve(problem, Settings(**options), out=tmp_path, resume=True)
    assert before == {name: (tmp_path / name).read_bytes() for name in before}


def test_other_model_settings_make_another_model(island, tmp_path):
    decomp.solve(island, Settings(max_iterations=1), out=tmp_path)
    with pytest.raises(decomp.InputError, match="model settings"):
        decomp.solve(island, Settings(model={"compat": True}), out=tmp_path, resume=True)


def test_a_damaged_or_newer_checkpoint_is_explained(tmp_path):
    problem, path = versioned_problem(), tmp_path / "checkpoint.h5"
    decomp.solve(problem, Settings(max_iterations=1), out=tmp_path)
    with h5py.File(path, "r+") as file:
        file.attrs["version"] = 99
    with pytest.raises(decomp.InputError, match="version 99"):
        decomp.solve(problem, out=tmp_path, resume=True)
    path.write_bytes(path.read_bytes()[:900])
    with pytest.raises(decomp.InputError, match="damaged"):
        decomp.solve(problem, out=tmp_path, resume=True)


def test_a_failed_write_leaves_the_last_checkpoint_whole(tmp_path, monkeypatch):
    problem = versioned_problem()
    decomp.solve(problem, Settings(max_iterations=1), out=tmp_path)
    before = (tmp_path / "checkpoint.h5").read_bytes()

    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    with monkeypatch.context() as patch, pytest.raises(decomp.InputError, match="No space left"):
        patch.setattr("os.fsync", full_disk)
        decomp.solve(problem, out=tmp_path, resume=True)
    assert (tmp_path / "checkpoint.h5").read_bytes() == before
    assert not list(tmp_path.glob(".*"))


def test_a_version_1_checkpoint_resumes(tmp_path):
    shutil.copy(ROOT / "tests/fixtures/checkpoint-v1.h5", tmp_path / "checkpoint.h5")
    result = decomp.solve(versioned_problem(), Settings(**SLOW), out=tmp_path, resume=True)
    assert result.objective == pytest.approx(22.5 + (4 + 22.5) / 2)
    assert "Resuming after iteration 2" in (tmp_path / "run.log").read_text()
    assert result.iterations.infeasible_blocks[0] == 1


def whole_sales(m, demand):
    """A knapsack, which a wide gap leaves poorly packed."""
    sizes = [3 + (7 * item) % 11 for item in range(25)]
    m.take = pyo.Var(range(25), within=pyo.Binary)
    m.room = pyo.Constraint(expr=sum(size * m.take[i] for i, size in enumerate(sizes)) <= demand + 9.5 * m.x)
    m.income = pyo.Objective(expr=-sum((size + 0.1 * i) * m.take[i] for i, size in enumerate(sizes)))


@pytest.mark.parametrize("options", [{"time_limit": 1e-9}, {"gap": 0.9}], ids=["no time", "wider gap"])
def test_the_incumbent_and_its_operation_survive_any_resume(tmp_path, options):
    problem = Plain(whole_sales, [20, 41], bounds=(0, 1), domain=pyo.Integers)
    first = decomp.solve(problem, Settings(**SLOW), out=tmp_path)
    costs = first.tables["costs"]
    second = decomp.solve(problem, Settings(**options), out=tmp_path, resume=True)
    assert (second.plan, second.objective) == (first.plan, first.objective)
    pd.testing.assert_frame_equal(second.tables["costs"], costs)


def test_a_resumed_split_run_keeps_the_start_that_its_pieces_chose(island, tmp_path):
    problem, options = island, {"splitting": {"block_hours": 84}}
    straight = decomp.solve(problem, Settings(max_iterations=2, **options))
    decomp.solve(problem, Settings(max_iterations=1, **options), out=tmp_path)
    with h5py.File(tmp_path / "checkpoint.h5") as file:
        assert "mended" in file
    resumed = decomp.solve(problem, Settings(max_iterations=2, **options), out=tmp_path, resume=True)
    assert resumed.iterations.trial_cost[1] == pytest.approx(straight.iterations.trial_cost[1])


def test_resume_spares_the_results_of_another_case_that_has_no_checkpoint(island, tmp_path):
    decomp.solve(versioned_problem(), Settings(method="extensive"), out=tmp_path)
    assert decomp.solve(island, Settings(gap=0.5), out=tmp_path, resume=True).status == "optimal"
    assert "has no checkpoint" in (tmp_path / "run.log").read_text()
    assert summary(tmp_path / "earlier/1")["case"] == "toy"
