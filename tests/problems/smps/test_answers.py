import numpy as np
import pytest

import decomp
from tests.problems.smps.paper import CORE, DEMAND, EXPLICIT, TIME, case, either

BLOCK = "BLOCKS DISCRETE\n BL A T2 0.5\n  RHS D 3 R 1\n  Y COST 2\n BL A T2 0.5\n  RHS D 7\n"
TREE = """\
SCENARIOS
 SC one 'ROOT' 0.5 T1
  RHS D 6 CAP 2
 SC two one 0.25 T2
  Y COST 5
 SC three ROOT 0.25 T2
  UP BND Z 1
"""


def solve(folder, method="benders", **more):
    return decomp.solve(folder, decomp.Settings(method=method, gap=1e-9, **more))


ANSWERS = {
    "nothing random": ("", 5),
    "right-hand side": (DEMAND, 8),
    "the core's set, without a period": ("INDEP\n b D 3 0.5\n b D 7 0.5", 8),
    "cost": (either("Y COST", 2, 6), 7),
    "technology": (either("X D", 1, 1.5), 3.5),
    "recourse": (either("Y D", 1, 4), 2.75),
    "coefficient not in the core": (either("Z D", 0, 1), 2),
    "upper bound": (either("UP BND Z", 1, 1e30), 6),
    "lower bound": (either("LO Y", 0, 4), 8),
    "fixed": (either("FX BND Z", 1, 2), 6.5),
    "constant": (either("RHS COST", 2, 4), 2),
    "add": (either("RHS D", -1, 3, "ADD"), 8),
    "multiply": (either("Y COST", 1, 2, "MULTIPLY"), 8),
    "independent": (DEMAND + either("Y COST", 2, 6), 11),
    "probability zero": (DEMAND + " RHS D 1000 T2 0", 8),
    "a block inherits from its first outcome": (BLOCK, 2 + 2 * 3 - 1),
    "a scenario inherits from its parent": (TREE, 2 + 0.5 * 9 + 0.25 * 17 + 0.25 * 5),
    "scenarios add to the core": ("SCENARIOS ADD\n SC a ROOT .5 T2\n B D 2\n SC b a .5 T2\n B D 4", 14),
    "mixture": (BLOCK + either("Y D", 1, 2) + "SCENARIOS\n SC a ROOT 1 T2\n Z COST -2", 2 + 4.5 - 2),
}


@pytest.mark.parametrize("method", ["benders", "extensive"])
@pytest.mark.parametrize("name", ANSWERS)
def test_answer(tmp_path, name, method):
    stoch, cost = ANSWERS[name]
    assert solve(case(tmp_path, stoch), method).objective == pytest.approx(cost)


@pytest.mark.parametrize(
    ("kind", "price", "cost"), [("E", -1, 4.5), ("E", 1, 10), ("L", 1, 9.5), ("G", -1, 3.5)]
)
def test_random_range(tmp_path, kind, price, cost):
    core = CORE.replace(" L R", f" {kind} R").replace("COST -1", f"COST {price}")
    assert solve(case(tmp_path, either("RANGES R", 1, -2), core)).objective == pytest.approx(cost)


def test_range_follows_a_random_right_hand_side(tmp_path):
    core = CORE.replace("COST -1", "COST 1").replace("BOUNDS", "RANGES\n W R 1\nBOUNDS")
    assert solve(case(tmp_path, either("RHS R", 2, 5), core)).objective == pytest.approx(10.5)


def test_constant_counts_once(tmp_path):
    core = CORE.replace("B R 3", "B R 3 COST -10")
    assert solve(case(tmp_path, DEMAND, core)).objective == pytest.approx(18)
    assert solve(case(tmp_path, either("RHS COST", 2, 4, "ADD"), core)).objective == pytest.approx(12)


def test_random_bound_of_an_integer(tmp_path):
    folder = case(tmp_path, either("UP BND Z", 1.5, 2.5), CORE.replace("UP", "UI"))
    assert solve(folder, "auto").objective == pytest.approx(6.5)


@pytest.mark.parametrize("method", ["benders", "extensive"])
def test_maximised(tmp_path, method):
    core = CORE.replace("COST ", "COST -").replace("--", "").replace("ROWS", "OBJSENSE MAX\nROWS")
    assert solve(case(tmp_path, DEMAND, core), method).objective == pytest.approx(-8)


def test_time_layouts(tmp_path):
    shuffled = CORE.replace(" L CAP\n G D", " G D\n L CAP")
    assert solve(case(tmp_path, core=shuffled, time=EXPLICIT)).objective == pytest.approx(8)
    assert solve(case(tmp_path, time=TIME.replace("CAP", "COST"))).objective == pytest.approx(8)


def test_names_with_spaces(tmp_path):
    core = """\
NAME
ROWS
 N  COST
 G  MY NEED
COLUMNS
    X         COST      1              MY NEED   1
    MY Y      COST      3              MY NEED   1
ENDATA
"""
    time = "TIME\nPERIODS\n    X         COST      T1\n    MY Y      MY NEED   T2\nENDATA"
    stoch = "INDEP\n    RHS       MY NEED   7              T2        1"
    assert solve(case(tmp_path, stoch, core, time)).objective == pytest.approx(7)


def test_results_have_the_names_of_the_files(tmp_path):
    result = solve(case(tmp_path, TREE))
    assert result.plan == pytest.approx({"X": 2})
    table = result.tables["recourse"].set_index("scenario")
    assert (list(table.index), list(table.columns)) == (["one", "two", "three"], ["Y", "Z"])
    assert table.to_numpy() == pytest.approx(np.array([[4, 3], [4, 3], [2, 1]]))


def test_probabilities_near_one_are_rescaled_with_a_note(tmp_path):
    problem = decomp.load(case(tmp_path, DEMAND.replace("0.5", "0.49996")))
    assert [block.weight for block in problem.blocks()] == [0.5, 0.5]
    assert "rescaled" in problem.notes()[0]


def test_example(tmp_path):
    folder = decomp.example("smps", tmp_path / "town")
    assert decomp.check(folder).facts["scenarios"] == "6"
    assert solve(folder).objective == pytest.approx(solve(folder, "extensive").objective)
