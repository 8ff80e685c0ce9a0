import io

import pandas as pd
import pyomo.environ as pyo
import pytest

import decomp
from decomp import Settings
from problems.pyomo_model import PyomoModel, farmer
from tests import commands

methods = pytest.mark.parametrize("method", ["benders", "extensive"])


def shop(demand, sense=pyo.maximize):
    m = pyo.ConcreteModel()
    m.stock = pyo.Var(bounds=(0, 10), within=pyo.Integers)
    m.sold = pyo.Var(bounds=(0, demand))
    m.in_stock = pyo.Constraint(expr=m.sold <= m.stock)
    m.profit = pyo.Objective(expr=2.5 * m.sold - m.stock, sense=sense)
    return m, [m.stock]


@methods
def test_the_textbook_farmer(method):
    result = decomp.solve(PyomoModel(farmer.build, farmer.scenarios()), Settings(method=method, gap=1e-9))
    assert (result.objective, result.costs["investment"]) == pytest.approx((-108390, 108900))
    assert result.plan == pytest.approx({"acres[wheat]": 170, "acres[corn]": 80, "acres[beets]": 250})
    recourse = result.tables["recourse"].set_index(["scenario", "variable"]).value
    assert (recourse["bad", "bought[corn]"], recourse["good", "sold[wheat]"]) == pytest.approx((48, 310))
    assert not result.iterations.infeasible_blocks.any()  # The land limit reaches the master as a row.


@methods
def test_a_maximised_model_keeps_its_sign(method):
    result = decomp.solve(PyomoModel(shop, {2: 0.25, 4: 0.25, 6: 0.25, 8: 0.25}), Settings(method=method))
    assert (result.objective, result.lower_bound, result.upper_bound) == pytest.approx((5.25, 5.25, 5.25))
    assert result.costs == pytest.approx({"investment": -6, "operation": 11.25})
    assert result.scenario_costs == pytest.approx({"2": 5, "4": 10, "6": 15, "8": 15})
    assert (result.iterations.lower_bound <= 5.25 + 1e-9).all() and (
        result.iterations.upper_bound >= 5.25 - 1e-9
    ).all()


def test_the_users_models_are_not_altered():
    def shown(model):
        text = io.StringIO()
        model.pprint(text)
        return text.getvalue(), sorted(vars(model))

    built = {name: farmer.build(name) for name in farmer.scenarios()}
    before = [shown(model) for model, _ in built.values()]
    assert decomp.solve(PyomoModel(built.get, built.keys()), Settings(method="benders")).status == "optimal"
    assert [shown(model) for model, _ in built.values()] == before


@methods
def test_a_first_stage_constraint_of_one_scenario_binds_the_plan(method):
    def build(demand):
        m, first_stage = shop(demand)
        m.shelf = pyo.Constraint(expr=m.stock <= (3 if demand == 8 else 9))
        return m, first_stage

    assert decomp.solve(PyomoModel(build, [4, 6, 8]), Settings(method=method)).plan == {"stock": 3}


def test_the_file_runs_under_mpirun_with_its_settings_and_neighbours(tmp_path):
    folder = decomp.example("pyomo", tmp_path / "model")
    (folder / "mine.py").write_text(
        "from farmer import build, scenarios\n\nif __name__ == '__main__':\n    1 / 0\n"
    )
    arguments = [
        "solve",
        folder / "mine.py",
        "--set",
        "model.count=30",
        "--gap",
        1e-8,
        "--out",
        tmp_path / "out",
    ]
    assert commands.decomp(*arguments, ranks=2).returncode == 0
    whole = decomp.solve(PyomoModel(farmer.build, farmer.scenarios(30)), Settings(method="extensive"))
    summary = commands.summary(tmp_path / "out")
    assert (summary["objective"], summary["method"]) == (pytest.approx(whole.objective, rel=1e-7), "benders")
    assert sorted(path.name for path in folder.iterdir()) == ["farmer.py", "mine.py"]


def test_a_checkpoint_notices_data_that_the_file_reads(tmp_path):
    (tmp_path / "demand.txt").write_text("4")
    path = tmp_path / "model.py"
    path.write_text(
        "from pathlib import Path\nfrom tests.problems.pyomo_model.test_pyomo_model import shop\n"
        "scenarios = [0, 1]\n"
        "def build(s):\n    return shop(s + int(Path(__file__).with_name('demand.txt').read_text()))\n"
    )
    decomp.solve(path, Settings(max_iterations=1), out=tmp_path / "out")
    (tmp_path / "demand.txt").write_text("5")
    with pytest.raises(decomp.InputError, match="another model"):
        decomp.solve(path, out=tmp_path / "out", resume=True)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("<= 500", "* m.acres['corn'] <= 500", "land is not linear"),
        ("- 10 * m.sold_over_quota", "- m.sold_over_quota**2", "objective is not linear"),
        (
            "NEEDED[crop]",
            "NEEDED[crop + 's']",
            r"farmer.py, line \d+: KeyError while building the scenario bad",
        ),
        ("import random", "import random(", r"farmer.py, line \d+: SyntaxError"),
        ("def build", "def make", "must define `scenarios` and a function `build"),
        ("return m, [m.acres]", "return m", "must return two things"),
        ("return m, [m.acres]", "return m, [m.land]", "names land as first stage"),
        ("list(WEATHER)", "WEATHER", "sum to 3"),
        ("list(WEATHER)", "(1 / 0 for _ in WEATHER)", r"line \d+: ZeroDivisionError while listing"),
        ("mean * WEATHER", "random.random() * WEATHER", "another model each time"),
        ("- 10 * m.sold_over", "+ float('inf') * m.sold_over", "infinite coefficient"),
        (
            "CROPS, within=pyo.NonNegativeReals)\n    m.b",
            "CROPS, within=pyo.RangeSet(0, 700, 7))\n    m.b",
            "gaps",
        ),
        ("    m.land =", "    m.sold_over_quota.fix()\n    m.land =", "cost cannot be read"),
        (
            "    m.land =",
            "    m.p = pyo.Param(mutable=True)\n    m.sold['corn'].setub(m.p)\n    m.land =",
            r"sold\[corn\] cannot be read",
        ),
        (
            "    m.land =",
            "    m.acres['corn'].setub(len(scenario))\n    m.land =",
            r"acres\[corn\] differs between",
        ),
    ],
)
def test_faults_in_the_file_are_named(tmp_path, old, new, words):
    path = decomp.example("pyomo", tmp_path) / "farmer.py"
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(decomp.InputError, match=words):
        decomp.check(path)


def test_a_setting_that_the_file_does_not_take_is_refused(tmp_path):
    with pytest.raises(decomp.InputError, match=r"no setting model\.cuont.*count"):
        decomp.check(decomp.example("pyomo", tmp_path) / "farmer.py", Settings(model={"cuont": 5}))


def test_an_extreme_tail_is_the_worst_scenario():
    problem = PyomoModel(farmer.build, farmer.scenarios())
    result = decomp.solve(problem, Settings(method="extensive", risk={"weight": 1, "alpha": 1 - 1e-12}))
    assert result.objective == pytest.approx(-59950)


@pytest.mark.parametrize("name", [lambda x: x.values(), lambda x: {"x": x}, lambda x: x[:], lambda x: [[x]]])
def test_scenarios_and_variables_come_in_any_container(name):
    def build(scenario):
        m, _ = farmer.build(scenario)
        return m, name(m.acres)

    result = decomp.solve(PyomoModel(build, pd.Series(1 / 3, index=farmer.scenarios())))
    assert result.objective == pytest.approx(-108390)


def test_each_file_imports_its_own_neighbours(tmp_path):
    for demand in (4, 6):
        (folder := tmp_path / str(demand)).mkdir()
        (folder / "demands.py").write_text(f"DEMAND = {demand}\n")
        (folder / "model.py").write_text(
            "from tests.problems.pyomo_model.test_pyomo_model import shop\nscenarios = [0, 1]\n"
            "def build(s, **more):\n    import demands\n    return shop(demands.DEMAND + more['extra'])\n"
        )
        assert decomp.solve(folder / "model.py", Settings(model={"extra": 1})).plan == {"stock": demand + 1}


@pytest.mark.parametrize(
    ("turned", "code"), [("CROPS = CROPS[::-1]", 0), ("WEATHER = dict(reversed(WEATHER.items()))", 2)]
)
def test_ranks_that_order_things_differently_give_no_wrong_answer(tmp_path, turned, code):
    path = decomp.example("pyomo", tmp_path / "model") / "farmer.py"
    path.write_text(f"{path.read_text()}\nfrom mpi4py import MPI\nif MPI.COMM_WORLD.rank:\n    {turned}\n")
    done = commands.decomp("solve", path, "--gap", 1e-8, "--out", tmp_path / "out", ranks=2)
    assert done.returncode == code
    if code:
        assert "ranks read different scenarios" in done.stderr
    else:
        assert commands.summary(tmp_path / "out")["objective"] == pytest.approx(-108390)
