"""An answer that is spoilt after the solve is refused, whichever way it was found."""

import itertools
import json

import pyomo.core as pyo
import pytest

import decomp
from decomp import Settings
from tests import commands
from tests.decomp.algorithms.certificate.corruption import Corruption, Plant, Quota, Rota, Store
from tests.decomp.toys import Plain, must_serve

METHODS = ["benders", "extensive"]
KINDS = ["rows", "bounds", "integrality", "linking_rows", "priced", "cost", "gap"]
BROKEN_ROW = {"output of s1": 5.5}
methods = pytest.mark.parametrize("method", METHODS)


@pytest.fixture
def corrupt(monkeypatch):
    return Corruption(monkeypatch.setattr)


@pytest.fixture(params=itertools.product(["solve", "simulate"], METHODS), ids="-".join)
def run(request, tmp_path):
    """Simulations get the best plan, so they have the same answer."""
    command, method = request.param

    def run(problem, best=6, progress=False, **settings):
        plan = [{"x": best}] if command == "simulate" else []
        settings = Settings(method=method, **settings)
        return getattr(decomp, command)(problem, *plan, settings, out=tmp_path, progress=progress)

    run.method = method
    return run


def failed(summary):
    """The kinds of violation that are above their tolerance."""
    found = {kind: summary["certificate"][kind] for kind in KINDS if kind in summary["certificate"]}
    return {kind for kind, own in found.items() if own["violation"] > own["tolerance"]}


def assert_nothing_is_written(folder):
    summary = commands.summary(folder)
    assert (summary["status"], summary["certificate"]["passed"]) == ("numerical_trouble", False)
    assert (summary["objective"], summary["gap"], summary["investments"]) == (None, None, {})
    assert (summary["tables"], summary["costs"]) == ([], {})
    assert {path.name for path in folder.rglob("*.csv")} <= {"investments.csv", "iterations.csv"}
    assert len((folder / "investments.csv").read_text().splitlines()) == 1


def assert_refused(result, kind, where, amount):
    assert (result.status, result.objective, result.plan) == ("numerical_trouble", None, {})
    assert (dict(result.tables), result.scenario_costs) == ({}, {})
    found = result.summary["certificate"][kind]
    assert kind in failed(result.summary)
    assert (found["where"], found["violation"]) == (where, pytest.approx(amount))
    assert where in result.message
    assert_nothing_is_written(result.out)


@pytest.mark.parametrize("crews", [pyo.Reals, pyo.Integers], ids=["linear", "integer"])
def test_an_honest_run_passes_and_says_so_in_one_line(run, crews, capsys):
    result = run(Plant(crews), progress=True)
    assert (result.status, result.objective) == ("optimal", pytest.approx(10, rel=1e-4))
    summary = commands.summary(result.out)
    assert summary["certificate"]["passed"] is True
    assert set(summary["certificate"]) == {"passed", *KINDS}
    assert not failed(summary)
    assert {"outputs.csv", "costs.csv", "scenarios.csv"} <= {path.name for path in result.out.iterdir()}
    (line,) = [line for line in capsys.readouterr().out.splitlines() if "certificate" in line.lower()]
    assert line.startswith("Certificate: passed")


def test_a_row(run, corrupt, capsys):
    corrupt.values(BROKEN_ROW)
    assert_refused(run(Plant(), progress=True), "rows", "demand_met of s1", 0.5)
    assert "Certificate: failed" in capsys.readouterr().out


def test_a_row_when_no_tables_are_asked_for(run, corrupt):
    corrupt.values(BROKEN_ROW)
    assert_refused(run(Plant(), output={"tables": False}), "rows", "demand_met of s1", 0.5)


def test_a_value_that_is_not_a_number(run, corrupt):
    corrupt.values({"stock of s1": float("nan")})
    result = run(Plant())
    assert "of s1" in result.message
    assert_nothing_is_written(result.out)


@pytest.mark.parametrize("stock", [-0.25, 5.25])
def test_a_bound(run, corrupt, stock):
    corrupt.values({"stock of s0": stock})
    result = run(Plant())
    assert_refused(result, "bounds", "stock of s0", 0.25)
    assert failed(result.summary) == {"bounds"}


@pytest.mark.parametrize("fraction", [0.5, 1e-7])
def test_integrality(run, corrupt, fraction):
    corrupt.values({"crews of s1": 1 + fraction})
    result = run(Plant(pyo.Integers))
    assert_refused(result, "integrality", "crews of s1", fraction)
    assert failed(result.summary) == {"integrality"}


@methods
@pytest.mark.parametrize(("plan", "kind"), [(10.5, "bounds"), (6.5, "integrality")])
def test_the_plan_itself(corrupt, method, plan, kind, tmp_path):
    corrupt.claim(plan=plan)
    result = decomp.solve(Plant(domain=pyo.Integers), Settings(method=method), out=tmp_path)
    assert_refused(result, kind, "x", 0.5)


def test_a_row_that_links_two_pieces_of_a_block(run, corrupt):
    """The third hour's purchase is in no row but a linking row, of which the extensive form has none."""
    options = {"best": 3, "gap": 1e-9, "splitting": {"block_hours": 2}}
    corrupt.values({"bought at step 3": 0.5})
    result = run(Store(), **options)
    kind, other = ("linking_rows", "rows") if run.method == "benders" else ("rows", "linking_rows")
    assert_refused(result, kind, "balance[0] at step 3 of day", 0.5)
    assert other not in failed(result.summary)


def test_a_budget_that_links_two_blocks(run, corrupt):
    corrupt.values({"sold of summer": 3})
    result = run(Quota(), best=0, gap=1e-9)
    assert_refused(result, "linking_rows", "quota[0] of year", 1)
    assert "rows" not in failed(result.summary)


@pytest.mark.parametrize(("problem", "best", "optimum"), [(Store, 3, 5.5), (Quota, 0, -16)])
def test_honest_linking_rows_pass(run, problem, best, optimum):
    result = run(problem(), best, gap=1e-9, splitting={"block_hours": 2})
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum))
    assert not failed(result.summary)


def test_a_tiny_negative_slack_at_a_huge_price(run, corrupt):
    """It is within the tolerance of bounds and saves 0.5 * 1e9 * 1e-8, which the method has believed."""
    corrupt.values({"shed of s0": -1e-8, "output of s0": 2 + 1e-8})
    corrupt.claim(cost=5, bound=5)
    result = run(Plant(), gap=1e-9)
    assert_refused(result, "priced", "shed of s0", 5)
    assert failed(result.summary) == {"priced"}


def test_the_same_slip_at_no_price_passes(run, corrupt):
    corrupt.values({"stock of s0": -1e-8})
    result = run(Plant())
    assert (result.status, result.summary["certificate"]["passed"]) == ("optimal", True)
    assert result.summary["certificate"]["bounds"]["violation"] == pytest.approx(1e-8)


@pytest.mark.parametrize("claimed", [9, 11])
def test_a_cost_that_is_not_that_of_the_values(run, corrupt, claimed):
    """The values are feasible, so they are kept, at their true cost and with no bound."""
    corrupt.claim(cost=claimed, bound=min(claimed, 10))
    result = run(Plant(), gap=1e-9)
    certificate = result.summary["certificate"]
    assert (result.status, certificate["passed"]) == ("numerical_trouble", False)
    assert (certificate["cost"]["where"], certificate["cost"]["violation"]) == (
        "the objective",
        pytest.approx(1),
    )
    assert (result.objective, result.lower_bound, result.gap) == (pytest.approx(10), None, None)
    assert "The values written cost 10" in result.message


def test_an_optimum_with_too_low_a_bound_leaves_a_gap(run, corrupt):
    corrupt.claim(status="optimal", bound=8)
    result = run(Plant(), gap=1e-9)
    assert (result.status, result.status.exit_code) == ("gap_remains", 3)
    assert (result.objective, result.lower_bound, result.gap) == pytest.approx((10, 8, 0.2))
    assert (result.summary["certificate"]["passed"], failed(result.summary)) == (True, {"gap"})
    assert "outputs" in result.tables
    advised = float(result.message.split("--gap ")[1].split("`")[0])
    assert run(Plant(), gap=advised).status == "optimal"


def test_a_bound_above_the_cost(run, corrupt):
    corrupt.claim(bound=11)
    result = run(Plant(), gap=1e-9)
    assert (result.status, result.lower_bound, result.gap) == ("numerical_trouble", None, None)
    assert (result.summary["certificate"]["passed"], failed(result.summary)) == (False, {"gap"})
    assert "The lower bound 11 is above" in result.message


@pytest.mark.parametrize("status", ["infeasible", "unbounded"])
@pytest.mark.parametrize("margin", [None, 1e-14, -0.5], ids=["no ray", "round-off", "wrong way"])
def test_a_verdict_without_a_valid_ray(run, corrupt, status, margin):
    corrupt.claim(status=status, margin=margin)
    result = run(Plant())
    assert f"seems {status}, but no ray proves it" in result.message
    assert ("demand_met" in result.message) == (margin is not None)
    assert_nothing_is_written(result.out)


@pytest.mark.parametrize("status", ["infeasible", "unbounded"])
def test_the_solvers_word_is_not_enough(run, corrupt, status):
    corrupt.solver(status)
    result = run(Plant())
    assert (result.status, result.objective, dict(result.tables)) == ("numerical_trouble", None, {})


@methods
def test_nor_is_it_for_an_integer_program(corrupt, method):
    corrupt.solver("infeasible")
    assert decomp.solve(Plant(pyo.Integers), Settings(method=method)).status == "numerical_trouble"


@methods
def test_a_search_of_our_own_finds_what_the_solvers_missed(corrupt, method):
    corrupt.solver("infeasible", only_mixed=True)
    result = decomp.solve(Plant(pyo.Integers), Settings(method=method))
    assert (result.status, result.objective) == ("optimal", pytest.approx(10))


@methods
def test_no_ranges_round_a_refused_solution(corrupt, method, tmp_path):
    corrupt.values(BROKEN_ROW)
    result = decomp.near_optimal_ranges(Plant(), 0.1, Settings(method=method), out=tmp_path)
    assert result.ranges is None
    assert_refused(result, "rows", "demand_met of s1", 0.5)


def earning(m, price):
    m.sold = pyo.Var(within=pyo.NonNegativeReals)
    m.least = pyo.Constraint(expr=m.sold >= m.x)
    m.income = pyo.Objective(expr=-price * m.sold)


@pytest.mark.parametrize(
    ("problem", "status", "where"),
    [(Plain(must_serve, [2, 30]), "infeasible", "s1"), (Plain(earning, [0, 1]), "unbounded", "sold")],
    ids=["infeasible", "unbounded"],
)
def test_a_true_verdict_carries_its_ray(run, problem, status, where, capsys):
    result = run(problem, progress=True)
    certificate = commands.summary(result.out)["certificate"]
    assert (result.status, result.objective, certificate["passed"]) == (status, None, True)
    assert certificate["ray"]["margin"] > certificate["ray"]["tolerance"]
    assert where in certificate["ray"]["where"]
    assert f"Certificate: passed, by a ray through {certificate['ray']['where']}" in capsys.readouterr().out


def test_a_simulation_by_the_problems_own_procedure(corrupt, tmp_path):
    honest = decomp.simulate(Rota(), {"x": 0})
    assert (honest.method, honest.status, honest.objective) == ("simulation", "optimal", pytest.approx(4))
    assert honest.summary["certificate"]["passed"] is True
    corrupt.values(BROKEN_ROW)
    assert_refused(decomp.simulate(Rota(), {"x": 0}, out=tmp_path), "rows", "demand_met of s1", 0.5)


@methods
def test_no_interval_from_refused_solutions(corrupt, method):
    corrupt.values({"stock": 6})
    settings = Settings(method=method, sampling={"scenarios": 2})
    found = decomp.confidence_interval(Plant(), settings, replications=2, batches=2)
    assert (found.status, found.plan) == ("numerical_trouble", {})
    assert (found.optimistic, found.out_of_sample, found.optimum, found.gap) == (None,) * 4
    assert "stock" in found.message


@methods
def test_no_value_of_information_from_refused_solutions(corrupt, method):
    corrupt.values(BROKEN_ROW)
    found = decomp.value_of_information(Plant(), Settings(method=method))
    assert (found.status, found.stochastic_plan) == ("numerical_trouble", {})
    assert (found.stochastic, found.wait_and_see, found.vss, found.evpi) == (None,) * 4
    assert "demand_met of s1" in found.message


@methods
def test_an_analysis_takes_no_figure_from_a_plan_with_a_false_bound(corrupt, method):
    corrupt.claim(bound=11)
    found = decomp.value_of_information(Plant(), Settings(method=method))
    assert (found.status, found.stochastic, found.vss, found.evpi) == ("numerical_trouble", None, None, None)


MODEL = """
from tests.decomp.algorithms.certificate.corruption import Plant
import pyomo.core as pyo

scenarios = {"s0": 0.5, "s1": 0.5}

def build(name):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 10))
    Plant().fill(m, {"s0": 2, "s1": 6}[name])
    m.cost.expr += m.x
    return m, [m.x]
"""
COMMAND = """
from decomp.app.cli import main
from decomp.base.launcher import launcher_rank
from tests.decomp.algorithms.certificate.corruption import Corruption

if launcher_rank() == {rank}:
    Corruption().values({values})
main()
"""


@pytest.mark.parametrize("ranks", [1, 2])
def test_the_command_exits_with_1_when_the_last_rank_has_a_broken_row(ranks, tmp_path):
    model, out = tmp_path / "plant.py", tmp_path / "out"
    model.write_text(MODEL)
    launcher = commands.mpirun(ranks) if ranks > 1 else []
    code = COMMAND.format(rank=ranks - 1, values=BROKEN_ROW)
    done = commands.run(
        *launcher, commands.python(), "-c", code, "solve", model, "--method", "benders", "--out", out
    )
    assert done.returncode == 1
    assert "Traceback" not in done.stdout + done.stderr
    assert done.stdout.count("Certificate: failed") == 1
    assert "violates demand_met of s1 by 0.5" in done.stdout + done.stderr
    summary = commands.summary(out)
    assert (summary["ranks"], summary["certificate"]["rows"]["where"]) == (ranks, "demand_met of s1")
    assert_nothing_is_written(out)


@methods
def test_a_big_m_hides_no_violation(method):
    def fill(m, _):
        m.on, m.use = pyo.Var(within=pyo.Binary), pyo.Var(bounds=(0, 5))
        m.need = pyo.Constraint(expr=m.use >= 5.01 - 1e9 * (1 - m.on))
        m.cost = pyo.Objective(expr=-100 * m.on)

    result = decomp.solve(Plain(fill, [0, 1]), Settings(method=method))
    assert result.objective == 0


def test_unbounded_integers_with_no_solution_end_the_search():
    def fill(m, _):
        m.one, m.other = pyo.Var(within=pyo.Integers), pyo.Var(within=pyo.Integers)
        m.odd = pyo.Constraint(expr=2 * m.one + 2 * m.other == 7)
        m.cost = pyo.Objective(expr=m.one + m.other)

    assert decomp.solve(Plain(fill, [0]), Settings(method="extensive", time_limit=60)).status == "infeasible"


def test_an_analysis_has_the_worst_of_its_certificates(tmp_path, capsys):
    decomp.value_of_information(Plant(), out=tmp_path, progress=True)
    certificate = json.loads((tmp_path / "summary.json").read_text())["certificate"]
    assert certificate["passed"] and certificate["rows"]["violation"] == 0
    assert capsys.readouterr().out.count("Certificate: passed") == 1
