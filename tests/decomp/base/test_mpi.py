"""Real ranks under a real mpirun."""

import pandas as pd
import pytest

from tests.commands import decomp, mpirun, python, run, summary
from tests.decomp.random_problems import RandomProblem
from tests.problems.opentepes.cases import write_case

TOY = """
import sys, time, decomp
from mpi4py import MPI
from tests.decomp.toys import Plain, newsvendor
rank = MPI.COMM_WORLD.rank
"""


def script(ranks, code):
    return run(*mpirun(ranks), python(), "-c", TOY + code)


@pytest.mark.any_mpi
def test_two_ranks_share_the_blocks_and_write_the_tables_in_order(island, island_optimum, tmp_path):
    done = decomp("solve", island, "--gap", 1e-8, "--out", tmp_path, ranks=2, fresh=True)
    result = summary(tmp_path)
    assert (done.returncode, done.stdout.count("Status: optimal"), result["ranks"]) == (0, 1, 2)
    assert result["objective"] == pytest.approx(island_optimum, rel=1e-7)
    assert [rank["blocks"] for rank in result["by_rank"]] == [6, 6]
    assert all(rank["block_solves"] >= 6 for rank in result["by_rank"])
    used = [rank["cpu_seconds"] for rank in result["by_rank"]]
    assert 0 < result["seconds"]["critical_path"] < sum(used)
    prices = pd.read_csv(tmp_path / "prices.csv")
    assert list(prices.Stage[::14]) == ["winter", "spring", "summer", "autumn"] * 3
    assert pd.read_csv(tmp_path / "costs.csv").total.sum() + result["costs"]["investment"] == pytest.approx(
        island_optimum
    )


def test_resume_on_other_numbers_of_ranks(island, island_optimum, tmp_path):
    common = ["solve", island, "--gap", 1e-8, "--out", tmp_path]
    assert decomp(*common, "--max-iterations", 3, ranks=2).returncode == 3
    assert decomp(*common, "--max-iterations", 6, "--resume").returncode == 3
    assert decomp(*common, "--resume", ranks=3).returncode == 0
    assert summary(tmp_path)["objective"] == pytest.approx(island_optimum, rel=1e-7)
    assert list(pd.read_csv(tmp_path / "iterations.csv").iteration[:7]) == [1, 2, 3, 4, 5, 6, 7]


def test_more_ranks_than_blocks_and_each_builds_only_its_own():
    done = script(
        4,
        """
built = []
def fill(m, demand):
    built.append(demand)
    newsvendor(m, demand)
result = decomp.solve(Plain(fill, [2, 6]), decomp.Settings(method="benders", gap=0))
seen = MPI.COMM_WORLD.gather((built, round(result.objective, 9)))
if rank == 0:
    print(seen)
""",
    )
    assert done.stdout == "[([], -4.0), ([2], -4.0), ([6], -4.0), ([], -4.0)]\n"


def test_split_and_integer_problems_agree_with_the_referee_by_both_methods():
    kinds = [{"steps": 7, "integer": True}, {"integer": "binary", "integer_operation": True}]
    done = script(
        3,
        f"""
from tests.decomp.random_problems import RandomProblem
problems = [RandomProblem(seed, **kind) for seed in (5, 11) for kind in {kinds}]
for method in ("benders", "extensive"):
    for problem in problems:
        settings = decomp.Settings(method=method, gap=1e-8, splitting={{"block_hours": 2}})
        result = decomp.solve(problem, settings)
        if rank == 0:
            assert problem.audit(result)[0] <= 1e-6
            print(result.objective)
""",
    )
    optima = [RandomProblem(seed, **kind).optimum() for seed in (5, 11) for kind in kinds]
    assert list(map(float, done.stdout.split())) == pytest.approx(2 * optima, abs=1e-6)


def test_every_method_and_cvar_and_ranges_work_on_two_ranks():
    done = script(
        2,
        """
from tests.decomp.algorithms.benders.test_methods import VARIANTS
from tests.decomp.random_problems import RandomProblem
problem = RandomProblem(3, integer=True, count=5)
found = [decomp.solve(problem, decomp.Settings(gap=1e-8, benders=variant)).objective for variant in VARIANTS]
averse = decomp.Settings(gap=1e-8, risk={"weight": 0.5, "alpha": 0.6})
shop = Plain(newsvendor, [2, 4, 6, 8])
ranges = decomp.near_optimal_ranges(shop, 0.3, decomp.Settings(gap=1e-9), absolute=True)
found += [decomp.solve(problem, averse).objective, ranges.ranges.least[1], ranges.ranges.most[1]]
if rank == 1:
    print(*found)
""",
    )
    problem = RandomProblem(3, integer=True, count=5)
    expected = [*[problem.optimum()] * 11, problem.optimum((0.5, 0.6)), 4.8, 6.8]
    assert list(map(float, done.stdout.split())) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("failing", [0, pytest.param(1, marks=pytest.mark.any_mpi)])
@pytest.mark.parametrize("others", ["pass", "time.sleep(150)"], ids=["others idle", "others busy"])
def test_an_error_on_any_rank_ends_the_job_with_that_error(failing, others):
    done = script(
        3,
        f"""
from decomp.base import failures
if {others != "pass"}:  # They never answer, so a longer wait shows nothing more.
    failures.RANK_GRACE_SECONDS = 1
def fill(m, demand):
    if rank == {failing}:
        raise RuntimeError("the fuse blew")
    {others}
    newsvendor(m, demand)
decomp.solve(Plain(fill, [2, 4, 6]), decomp.Settings(method="benders"))
print("went on")
""",
    )
    assert done.returncode == 1 if others == "pass" else done.returncode != 0
    assert "RuntimeError: the fuse blew" in done.stderr
    assert "went on" not in done.stdout
    # The launcher may end the job before an abort's own message is out.
    assert others != "pass" or "MPI_Abort" not in done.stderr


def test_bad_input_is_reported_once(tmp_path):
    case = write_case(tmp_path / "case", units={"gas": {"MaximumPower": "lots"}}, demand={"A": [1]})
    done = decomp("solve", case, "--out", tmp_path / "out", ranks=3)
    assert (done.returncode, done.stderr.count("column MaximumPower")) == (2, 1)


def test_a_launcher_of_another_mpi_is_explained(island, tmp_path):
    done = decomp("solve", island, "--out", tmp_path / "out", env={"OMPI_COMM_WORLD_SIZE": "4"})
    assert done.returncode == 2
    assert "started 4 processes" in done.stderr
