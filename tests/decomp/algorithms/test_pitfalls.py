"""Faults that users of other decomposition codes have met.

Missing and stale rays, wrong slopes and wrong warm optima are in `test_subproblem.py`, and a rank that
raises is in `test_mpi.py`. No method solves a quadratic program, so none can cycle in one.
"""

import fcntl
import sys
from dataclasses import replace

import numpy as np
import pytest

import decomp
from decomp import Settings
from decomp.algorithms.benders.master import Master
from decomp.lp.highs import Outcome, Solver
from decomp.subproblems.pool import SubproblemPool
from tests.commands import run
from tests.decomp.random_problems import RandomProblem
from tests.decomp.toys import Plain, must_serve, newsvendor
from tests.problems.opentepes.cases import write_case
from tests.problems.opentepes.paper import plant

BENDERS = Settings(method="benders", gap=1e-9)


def test_a_master_point_just_outside_its_bounds_is_clipped(monkeypatch):
    plan = Master.plan_of
    monkeypatch.setattr(Master, "plan_of", lambda self, primal: plan(self, primal) - 5e-7)
    result = decomp.solve(Plain(newsvendor, [2, 4], price=9), BENDERS)
    assert (result.status, result.plan) == ("optimal", {"x": 0})
    assert not result.iterations.infeasible_blocks.any()


def test_false_infeasibility_from_an_old_basis_is_solved_again(monkeypatch):
    finish, lies = Solver.finish, []

    def wrong_at_first(solver):
        if len(solver._program.cost) == 2 and solver._program.row_lower.tolist() in ([4], [8]):
            lies.append(solver)
            return Outcome.INFEASIBLE
        return finish(solver)

    monkeypatch.setattr(Solver, "finish", wrong_at_first)
    result = decomp.solve(Plain(must_serve, [4, 8], bounds=(4, 10), price=0.25), BENDERS)
    assert (result.status, result.objective) == ("optimal", pytest.approx(0.25 * 8 + (4 + 8) / 2))
    assert lies
    assert not result.iterations.infeasible_blocks.any()


@pytest.mark.parametrize("method", ["benders", "extensive"])
def test_a_loosely_solved_mip_gives_its_proven_bound_not_its_objective(method):
    for seed in range(25):
        problem = RandomProblem(seed, integer=True, integer_operation=method == "extensive")
        if not isinstance(optimum := problem.optimum(), str):
            result = decomp.solve(problem, Settings(method=method, gap=0.9))
            assert result.lower_bound <= optimum + 1e-7 <= result.objective + 2e-7


def test_crossed_bounds_are_never_optimal(monkeypatch):
    evaluate = SubproblemPool.evaluate

    def too_high(pool, *arguments, **options):
        answers = evaluate(pool, *arguments, **options)
        return [
            replace(a, cuts=[replace(cut, constant=cut.constant + 50) for cut in a.cuts]) for a in answers
        ]

    monkeypatch.setattr(SubproblemPool, "evaluate", too_high)
    result = decomp.solve(Plain(newsvendor, [2, 4]), BENDERS)
    assert result.status == "numerical_trouble"
    assert result.lower_bound is None and "is above a plan's cost" in result.message


def test_highs_may_already_have_its_threads():
    code = """
import highspy, decomp
from tests.decomp.toys import Plain, must_serve
earlier = highspy.Highs()
earlier.silent()
earlier.setOptionValue("threads", 2)
earlier.minimize(earlier.addVariable())
print(decomp.solve(Plain(must_serve, [4, 8]), decomp.Settings(method="benders")).status)
"""
    assert run(sys.executable, "-c", code).stdout.splitlines()[-1] == "optimal"


def test_memory_does_not_grow_with_the_number_of_solves():
    code = """
import decomp
from tests.decomp.random_problems import RandomProblem
problem = RandomProblem(3, integer="binary", integer_operation=True, count=6)
peaks = [decomp.solve(problem, decomp.Settings(method="benders")).summary["by_rank"][0] for _ in range(60)]
print(peaks[9]["peak_memory_mb"], peaks[-1]["peak_memory_mb"], peaks[-1]["block_solves"])
"""
    early, late, solves = map(float, run(sys.executable, "-c", code).stdout.split())
    assert solves >= 12
    assert late - early < 20


def test_checkpoints_need_no_file_locks(tmp_path):
    problem = Plain(must_serve, [4, 15], price=3)
    decomp.solve(problem, Settings(max_iterations=1), out=tmp_path)
    with (tmp_path / "checkpoint.h5").open("rb") as held:
        fcntl.flock(held, fcntl.LOCK_EX)
        assert decomp.solve(problem, out=tmp_path, resume=True).status == "optimal"


def test_the_shares_of_a_budget_are_bounded(tmp_path, monkeypatch):
    units = {"coal": plant(100, 10, CO2EmissionRate=1), "clean": plant(100, 50)}
    stages = dict.fromkeys(("a", "b", "c"), (2, 1))
    case = write_case(tmp_path, units=units, demand={"A": 80}, stages=stages, limits={"CO2Emission": 2e-4})
    evaluate, plans = SubproblemPool.evaluate, []
    monkeypatch.setattr(
        SubproblemPool, "evaluate", lambda pool, plan, **k: plans.append(plan) or evaluate(pool, plan, **k)
    )
    result = decomp.solve(case, Settings(gap=1e-9, benders={"stabilisation": "none"}))
    assert 1e6 * result.objective == pytest.approx(200 * 10 + 280 * 50)
    assert np.shape(plans)[1] == 3 and np.min(plans) >= 0 and np.max(plans) <= 2e-4
    assert not result.iterations.infeasible_blocks.any()
