"""`export`: HiGHS reads the file with its own reader, and must find the optimum of the problem."""

import errno
import gzip
import re
import sys

import highspy
import numpy as np
import pyomo.core as pyo
import pytest
from pytest import approx
from scipy import sparse

import decomp
from decomp import InputError, Settings
from decomp.app.exporting import mps
from decomp.app.exporting.spelling import LONGEST
from decomp.lp.program import Program
from problems.pyomo_model import PyomoModel
from tests import commands
from tests.decomp.random_problems import RandomProblem

INF = np.inf
AWKWARD = [
    *(
        "a b",
        "a_b",
        "a\tb",
        "a\nb",
        "a_b~2",
        "*star",
        "$dollar",
        "'MARKER'",
        "MARKER",
        "RHS",
        "BOUND",
        "name",
    ),
    *("ENDATA", "OBJSENSE", "objective", "objective_constant", "1e5", "-", "Århus", "Arhus", "北京", "x@y"),
    *("long" * 100 + "a" + "long" * 100, "long" * 100 + "b" + "long" * 100),
]


@pytest.fixture
def file(tmp_path):
    return tmp_path / "form.mps"


def read(file):
    highs = highspy.Highs()
    for option, value in {"output_flag": False, "mip_rel_gap": 0.0, "threads": 1}.items():
        highs.setOptionValue(option, value)
    assert highs.readModel(str(file)) == highspy.HighsStatus.kOk
    return highs


def optimum(file, presolve="on"):
    highs = read(file)
    highs.setOptionValue("presolve", presolve)
    highs.run()
    status = highs.modelStatusToString(highs.getModelStatus()).lower()
    return highs.getObjectiveValue() if status == "optimal" else status


def solved(case, settings):
    return decomp.solve(case, settings.model_copy(update={"method": "extensive", "gap": 1e-9})).objective


def shop(demand):
    m = pyo.ConcreteModel()
    m.stock = pyo.Var(within=pyo.NonNegativeIntegers)
    m.sold = pyo.Var(bounds=(0, demand))
    m.in_stock = pyo.Constraint(expr=m.sold <= m.stock)
    m.profit = pyo.Objective(expr=2.5 * m.sold - m.stock + 7, sense=pyo.maximize)
    return m, [m.stock]


class Awkward(decomp.Problem):
    name, unit = "* a\nname", "€\nROWS"

    def first_stage(self):
        m = pyo.ConcreteModel()
        m.x = pyo.Var(range(len(AWKWARD)), bounds=(1, 2), within=pyo.Integers)
        m.objective = pyo.Constraint(expr=m.x[0] >= 2)
        m.RHS = pyo.Constraint(expr=m.x[1] >= 2)
        m.cost = pyo.Objective(expr=sum(m.x.values()) + 0.5)
        return decomp.FirstStage(m, dict(zip(AWKWARD, m.x.values(), strict=True)))

    def blocks(self):
        return [decomp.Block(name, structure="all", steps=2, step_names=["t 1", "t_1"]) for name in AWKWARD]

    def structure(self, block):
        s = decomp.Structure()
        s.model.y = y = pyo.Var(AWKWARD)
        for name in AWKWARD:
            s.require("need", name, y[name] >= s.investment(name))
        s.minimise(all=sum(y.values()))
        return s


def corners():
    """Every kind of bound, on a continuous and an integer column, and every kind of row."""
    bounds = [(0, INF), (0, 1), (-INF, INF), (-INF, -3), (-INF, 0), (-5, -2), (-5, INF), (2, INF), (0, 0)]
    bounds += [(-1e20, 1e30), (4, 4), (-9e19, 9e19)]
    rows = [(-INF, 0.1), (1 / 3, INF), (0, 0), (-2, -2), (1, 3), (-1e15, 0.125), (-3, -1), (-1e25, 7)]
    lower, upper = np.array(2 * bounds, float).T
    random = np.random.default_rng(0)
    matrix = random.normal(size=(len(rows), len(lower))) * (random.random((len(rows), len(lower))) < 0.5)
    cost = random.normal(size=len(lower))
    matrix[:, [0, -1]] = cost[[0, -1]] = 0
    integer = np.arange(len(lower)) >= len(bounds)
    return Program(cost, lower, upper, integer, sparse.csr_array(matrix), *np.array(rows, float).T)


def write(file, program):
    rows, columns = program.matrix.shape
    names = [f"x{n}" for n in range(columns)], [f"r{n}" for n in range(rows)]
    file.write_text("".join(mps.MpsFile("p", program, *names, maximise=False).text()))


@pytest.mark.parametrize("cvar", [None, (0.6, 0.7), (1.0, 0.5)])
@pytest.mark.parametrize(
    "kind", [{}, {"integer": True, "integer_operation": True}, {"steps": 6}, {"steps": 3, "unbounded": True}]
)
def test_the_optimum_is_the_referees(file, kind, cvar):
    settings = Settings(risk={"weight": cvar[0], "alpha": cvar[1]}) if cvar else Settings()
    for seed in range(10):
        problem = RandomProblem(seed, **kind)
        decomp.export(problem, file, settings)
        expected = problem.optimum(cvar)
        found = optimum(file, presolve="off")
        assert expected in found if isinstance(expected, str) else found == approx(expected, abs=1e-5), seed


@pytest.mark.parametrize("name", ["antares", "darko", "opentepes", "pyomo", "smps", "syfop", "xpansion"])
def test_the_examples(tmp_path, file, island, name):
    case = island if name == "opentepes" else decomp.example(name, tmp_path / "case")
    case = case / "farmer.py" if name == "pyomo" else case
    # The larger ones are cut down, to be quick.
    large = name in ("antares", "darko", "opentepes", "syfop")
    settings = Settings(relax=True, sampling={"scenarios": 1}) if large else Settings()
    if name == "antares":
        general = case / "settings/generaldata.ini"
        general.write_text(general.read_text().replace("[general]", "[general]\nsimulation.end = 14"))
    exported, model = decomp.export(case, file, settings), read(file).getLp()
    assert (exported.columns, exported.nonzeros) == (model.num_col_, len(model.a_matrix_.value_))
    assert optimum(file) == approx(solved(case, settings), rel=1e-7)


@pytest.mark.parametrize("given", [{}, {"relax": True}, {"risk": {"weight": 0.5, "alpha": 0.6}}])
def test_a_gain_keeps_its_sense_and_its_constant(file, given):
    problem, settings = PyomoModel(shop, {2.5: 0.25, 4.5: 0.25, 6.5: 0.5}), Settings(**given)
    exported = decomp.export(problem, file, settings)
    assert read(file).getLp().sense_ == highspy.ObjSense.kMaximize and "OBJSENSE" in exported.notes[-1]
    assert exported.integers == (not settings.relax)
    assert optimum(file) == approx(solved(problem, settings))


def test_names_say_what_when_and_where(file):
    problem = RandomProblem(0, steps=2, count=3)
    problem.budget = 1.0
    decomp.export(problem, file, Settings(risk={"weight": 0.5}))
    model = read(file).getLp()
    columns = {"x0", "y[0]@step2@s1", "share_of_cap[0]@s2", "cvar_threshold", "cvar_excess@s0"}
    assert columns <= set(model.col_names_)
    assert {"limit", "row[0]@step1@s2", "cap[0]@s0", "cap[0]_of_all_blocks", "cvar_tail@s2"} <= set(
        model.row_names_
    )


def test_each_name_is_on_its_own_column(file):
    problem = RandomProblem(1, steps=3, count=2)
    decomp.export(problem, file)
    model = read(file).getLp()
    costs = dict(zip(model.col_names_, model.col_cost_, strict=True))
    for (block, step, variable), cost in np.ndenumerate(problem.costs):
        assert costs[f"y[{variable}]@step{step + 1}@s{block}"] == problem.weights[block] * cost


def test_awkward_names(file):
    exported, count = decomp.export(Awkward(), file), len(AWKWARD)
    model = read(file).getLp()
    assert (model.num_row_, model.num_col_) == (exported.rows, exported.columns)
    for names in (model.col_names_, model.row_names_):
        assert len(set(names)) == len(names) and max(map(len, names)) <= LONGEST <= 255
        assert all(re.fullmatch(r"[A-Za-z_][!-~]*", name) and not set(name) & set("*$'\"") for name in names)
    assert {"Arhus", "Arhus~2", "_RHS", "u5317u4EAC"} <= set(model.col_names_)
    assert file.read_bytes().isascii()
    assert optimum(file) == approx((count + 2) * (1 + 2 * count) + 0.5)


@pytest.mark.parametrize("lines", [1, 7, 50_000])
def test_every_number_comes_back_exactly(file, monkeypatch, lines):
    monkeypatch.setattr(mps, "_LINES", lines)
    write(file, program := corners())
    model = read(file).getLp()
    entries = model.a_matrix_.value_, model.a_matrix_.index_, model.a_matrix_.start_
    assert (sparse.csc_array(entries, program.matrix.shape) != program.matrix).nnz == 0
    assert [kind == highspy.HighsVarType.kInteger for kind in model.integrality_] == program.integer.tolist()
    for found, given in [
        (model.col_cost_, program.cost),
        (model.col_lower_, program.lower),
        (model.col_upper_, program.upper),
        (model.row_lower_, program.row_lower),
        (model.row_upper_, program.row_upper),
    ]:
        assert list(found) == np.where(abs(given) >= 1e20, np.copysign(INF, given), given).tolist()


def test_nothing_is_left_to_a_default_that_readers_disagree_on(file):
    write(file, corners().with_rows(sparse.csr_array(np.ones((1, 24))), np.array([-1e20]), np.array([INF])))
    text = " ".join(file.read_text().split())
    assert "N r8" in text and "RHS r8" not in text and "e+20" not in text and "inf" not in text
    assert "LO BOUND x12 0 PL BOUND x12" in text and "MI BOUND x3 UP BOUND x3 -3" in text
    assert text.count("'INTORG'") == text.count("'INTEND'") == 1 and "OBJSENSE" not in text
    file.unlink()
    decomp.export(PyomoModel(shop, [3]), file)
    text = " ".join(file.read_text().split())
    assert "objective_constant objective 7" in text and "RHS objective" not in text


def test_a_limit_beyond_infinity_is_refused(file):
    program = corners()
    program.lower[0] = 1e21
    with pytest.raises(InputError, match="x0 must lie from 1e"):
        write(file, program)


def test_a_plan_is_held_as_simulate_holds_it(tmp_path, file):
    case, plan = decomp.example("smps", tmp_path / "case"), tmp_path / "plan.csv"
    plan.write_text("name,value\nWIND,250\nGAS,100\n")
    done = commands.invoke("export", case, file, "--plan", plan, "--set", "sampling.scenarios=4")
    assert done.returncode == 0 and "The plan breaks row[SITES]" in done.stdout
    assert optimum(file) == approx(decomp.simulate(case, plan, Settings(sampling={"scenarios": 4})).objective)
    with pytest.raises(InputError, match="Did you mean GAS"):
        decomp.export(case, file, plan={"GASS": 1})


def test_a_tools_own_simulation_is_no_program(tmp_path, file):
    case, settings = decomp.example("darko", tmp_path / "case"), Settings(relax=True, gap=1e-9)
    best = decomp.solve(case, settings)
    assert any("`simulate` follows" in n for n in decomp.export(case, file, settings, plan=best.plan).notes)
    assert optimum(file) == approx(best.objective, rel=1e-7)


def test_what_solve_refuses_is_refused(file):
    problem = RandomProblem(0)
    problem.refusal = lambda: "Not this one."
    with pytest.raises(InputError, match="Not this one"):
        decomp.export(problem, file)
    with pytest.raises(InputError, match="does not exist"):
        decomp.export(file.parent / "absent", file)
    assert not list(file.parent.iterdir())


def test_a_compressed_file_holds_the_same_and_replaces_an_earlier_one(tmp_path, file):
    zipped = tmp_path / "form.mps.gz"
    for seed in (0, 1):
        for path in (file, zipped):
            decomp.export(RandomProblem(seed), path)
        assert gzip.decompress(zipped.read_bytes()) == file.read_bytes()


def test_the_input_is_never_touched(tmp_path, file):
    case = decomp.example("smps", tmp_path / "case")
    (tmp_path / "link").symlink_to(case)
    (tmp_path / "folder.mps").mkdir()
    for name in ("other.mps", "other.mps.gz"):
        (tmp_path / name).write_text("NAME mine\n")
    decomp.export(case, file)
    before = {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}
    for source, path, message in [
        (case, "case/town.mps", "inside the case"),
        (case / "town.sto", "case/town.mps", "inside the case"),
        (case, "link/town.mps", "inside the case"),
        (file, file.name, "the input itself"),
        (case, "other.mps", "not an earlier export"),
        (case, "other.mps.gz", "not an earlier export"),
        (case, "folder.mps", "not an earlier export"),
        (case, "form.lp", "End it in .mps"),
        (case, "absent/form.mps", "no folder"),
    ]:
        with pytest.raises(InputError, match=message):
            decomp.export(source, tmp_path / path)
    assert before == {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}


def test_a_model_in_one_file_may_be_exported_beside_it(tmp_path):
    folder = decomp.example("pyomo", tmp_path / "case")
    decomp.export(folder / "farmer.py", folder / "farmer.mps")
    assert decomp.solve(folder / "farmer.mps").objective == approx(-108390)


def test_a_full_disk_leaves_the_earlier_file(file, monkeypatch):
    def full(self):
        yield "NAME half\n"
        raise OSError(errno.ENOSPC, "No space left on device")

    decomp.export(RandomProblem(0), file)
    before = file.read_bytes()
    monkeypatch.setattr(mps.MpsFile, "text", full)
    with pytest.raises(InputError, match=r"No space left on device\. Free some space, or name another file"):
        decomp.export(RandomProblem(1), file)
    assert list(file.parent.iterdir()) == [file] and file.read_bytes() == before


def test_one_rank_writes_and_every_rank_hears(tmp_path, file):
    case = decomp.example("smps", tmp_path / "case")
    done = commands.decomp("export", case, file, ranks=2)
    assert (done.returncode, done.stdout.count("Wrote")) == (0, 1)
    assert optimum(file) == approx(solved(case, Settings()))
    done = commands.decomp("export", case, case / "form.mps", ranks=2)
    assert (done.returncode, done.stderr.count("inside the case")) == (2, 1)


def test_the_function_is_loaded_late_and_no_module_hides_it():
    code = (
        "import sys, decomp; assert 'pyomo' not in sys.modules; decomp.export; print(decomp.export.__name__)"
    )
    assert commands.run(sys.executable, "-c", code).stdout == "export\n"
