import contextlib
import json

import pytest
from hypothesis import given, settings

import decomp
from tests.problems.mps.mangling import mangled, write

MASTER = "NAME\nROWS\n N cost\nCOLUMNS\n x cost 1\nBOUNDS\n UP BND x 2\nENDATA\n"
SUB = "NAME\nROWS\n N cost\n G need\nCOLUMNS\n y cost 3 need 1\n x need 1\nRHS\n RHS need {}\nENDATA\n"
# x = 2 costs 2, and leaves 3 to pay in a.mps and 15 in b.mps.
FILES = {
    "master.mps": MASTER,
    "a.mps": SUB.format(3),
    "b.mps": SUB.format(7),
    "structure.txt": "master x 0\na.mps x 1\nb.mps\tx\t1\n",
    "weights.txt": "a.mps 3\nb.mps 1\nWEIGHT_SUM 4\n",
}


def case(folder, files=None, **options):
    write(folder, FILES | {"options.json": json.dumps({"MASTER_NAME": "master", **options})} | (files or {}))
    return folder / "options.json"


def solve(path, **more):
    return decomp.solve(path, decomp.Settings(method="benders", gap=1e-9, **more))


@pytest.mark.parametrize(
    ("options", "cost"),
    [
        ({}, 20),
        ({"SLAVE_WEIGHT": "CONSTANT", "SLAVE_WEIGHT_VALUE": 3}, 8),
        ({"SLAVE_WEIGHT": "UNIFORM", "SLAVE_WEIGHT_VALUE": 3}, 11),
        ({"SLAVE_WEIGHT": "weights.txt"}, 8),
        ({"DO_OUTER_LOOP": False}, 20),
    ],
)
def test_weights(tmp_path, options, cost):
    result = solve(case(tmp_path, **options))
    assert (result.objective, result.plan) == (pytest.approx(cost), {"x": pytest.approx(2)})


@pytest.mark.parametrize(
    ("old", "new", "cost"),
    [
        ("x need 1", "x need 1 cost 0.5", 11.5),
        ("ENDATA", "BOUNDS\n UP BND x 1\nENDATA", 11),
        (" x need", " C0000001 need", 11),
        ("need 7", "need 7 cost -4", 15),
    ],
    ids=["cost is kept", "bound is dropped", "index decides", "constant is not weighted"],
)
def test_subproblem_is_read_as_the_tool_reads_it(tmp_path, old, new, cost):
    path = case(tmp_path, {"b.mps": FILES["b.mps"].replace(old, new)}, SLAVE_WEIGHT="UNIFORM")
    assert solve(path).objective == pytest.approx(cost)


def test_integers_of_a_subproblem_are_dropped_only_for_compatibility(tmp_path):
    files = {
        "master.mps": MASTER.replace("UP", "FX"),
        "b.mps": SUB.format(6.5).replace("ENDATA", "BOUNDS\n UI BND y 9\nENDATA"),
    }
    assert decomp.solve(case(tmp_path, files)).objective == pytest.approx(20)
    assert solve(case(tmp_path, files), model={"compat": True}).objective == pytest.approx(18.5)


def test_names_and_root_come_from_the_options(tmp_path):
    (tmp_path / "lp").mkdir()
    write(
        tmp_path / "lp", FILES | {"top.mps": MASTER, "links": FILES["structure.txt"].replace("master", "top")}
    )
    path = tmp_path / "run.json"
    path.write_text(json.dumps({"INPUTROOT": "lp", "MASTER_NAME": "top", "STRUCTURE_FILE": "links"}))
    assert solve(path).objective == pytest.approx(20)


def test_subproblem_is_read_only_when_asked_for(tmp_path):
    problem = decomp.load(case(tmp_path, {"b.mps": "broken"}))
    a, b = problem.blocks()
    problem.structure(a)
    with pytest.raises(decomp.InputError, match=r"b\.mps, line 1"):
        problem.structure(b)


def test_weights_that_are_no_probabilities_make_no_scenarios(tmp_path):
    assert solve(case(tmp_path)).scenario_costs == {}


def test_folder_with_two_options_files(tmp_path):
    case(tmp_path, {"other.json": '{"INPUTROOT": "."}', "out.json": "{}"})
    with pytest.raises(decomp.InputError, match=r"could be options\.json or other\.json\. "):
        decomp.load(tmp_path)


def test_notes(tmp_path):
    files = {"weights.txt": "a.mps 0\nb.mps 1\nWEIGHT_SUM 1", "master.mps": MASTER.replace("UP", "UI")}
    path = case(tmp_path, files, SLAVE_WEIGHT="weights.txt", GAP=1, COLOUR=1, MASTER_FORMULATION="relaxed")
    notes = " ".join(decomp.load(path).notes())
    assert all(words in notes for words in ("(GAP)", "(COLOUR)", "left out (a.mps)", "--relax"))


@pytest.mark.parametrize(
    ("files", "options", "words"),
    [
        ({}, {"DO_OUTER_LOOP": True}, r"adequacy_criterion\.yml: .* cannot be read .* set DO_OUTER_LOOP"),
        ({}, {"DO_OUTER_LOOP": "false"}, 'DO_OUTER_LOOP cannot be "false"'),
        ({}, {"DO_OUTER_LOOP": True, "OUTER_LOOP_OPTION_FILE": 1}, "OUTER_LOOP_OPTION_FILE cannot be 1"),
        ({}, {"MICRO_ITERATIONS": True}, "MICRO_ITERATIONS .* not supported"),
        ({}, {"PROBLEMS_FORMAT": "SAVED"}, "PROBLEMS_FORMAT cannot be"),
        ({}, {"MASTER_FORMULATION": "both"}, "MASTER_FORMULATION cannot be"),
        ({}, {"SLAVE_WEIGHT_VALUE": 0}, "SLAVE_WEIGHT_VALUE cannot be 0"),
        ({}, {"INPUTROOT": 3}, "INPUTROOT cannot be 3"),
        ({}, {"MASTER_NAME": "top"}, "no line is for top"),
        ({}, {"SLAVE_WEIGHT": "none.txt"}, "none.txt: cannot be read"),
        ({"options.json": '{\n"INPUTROOT": ".",,}'}, {}, "line 2: not valid JSON"),
        ({"weights.txt": "a.mps 1"}, {"SLAVE_WEIGHT": "weights.txt"}, "no line for WEIGHT_SUM, b.mps"),
        ({"weights.txt": "a.mps -1"}, {"SLAVE_WEIGHT": "weights.txt"}, "line 1: a.mps cannot be -1"),
        ({"master.mps": MASTER.replace("ROWS", "OBJSENSE MAX\nROWS")}, {}, "OBJSENSE MAX"),
        ({"structure.txt": "master x 0\na.mps x"}, {}, "line 2: .* does not fit"),
        ({"structure.txt": "master x -1"}, {}, "line 1: -1 is not a column index"),
        ({"structure.txt": "master x 0\nc.mps x 1"}, {}, "line 2: there is no file"),
        ({"structure.txt": "master x 0\na.mps z 1"}, {}, "line 2: master has no candidate z"),
        ({"structure.txt": "master x 0\na.mps x 2"}, {}, "line 2: a.mps has no column 2"),
        ({"structure.txt": "master x 0\na.mps x 0"}, {}, "line 2: column 0 of a.mps is y"),
        ({"structure.txt": "master x 0\nmaster z 0"}, {}, "line 2: .* is already x"),
        ({"structure.txt": "master x 0\nmaster x 1"}, {}, "line 2: x already has another column"),
    ],
)
def test_refusals(tmp_path, files, options, words):
    with pytest.raises(decomp.InputError, match=words):
        decomp.check(case(tmp_path, files, **options))


def test_example_adds_weeks_up_to_years(tmp_path):
    result = solve(decomp.example("xpansion", tmp_path / "town"))
    # Wind saves 6720 * 1.7 a MW up to 133 MW, and 6720 * 1.1 beyond. The calm week then needs 4 gas units.
    wind = 80 / 0.6
    cost = 9000 * wind + 5000 * 80 + 6720 * (360 - 1.7 * wind)
    assert (result.objective, result.plan) == (pytest.approx(cost), pytest.approx({"wind": wind, "gas": 80}))
    assert list(result.scenario_costs) == ["year 1", "year 2"]


OPTIONS = json.dumps({"INPUTROOT": ".", "SLAVE_WEIGHT": "weights.txt", "MASTER_NAME": "master"}, indent=1)


@settings(max_examples=200)
@given(files=mangled(FILES | {"options.json": OPTIONS}))
def test_mangled_files_give_a_problem_or_a_message(tmp_path, files):
    with contextlib.suppress(decomp.InputError):
        decomp.check(write(tmp_path, files) / "options.json")


def input_hash(folder, files=None, **options):
    folder.mkdir()
    return decomp.load(case(folder, files, **options)).input_hash


@pytest.mark.parametrize(
    "files",
    [
        {"a.mps": SUB.format(4)},
        {"b.mps": SUB.format(8)},
        {"a.mps": FILES["b.mps"], "b.mps": FILES["a.mps"]},
        {"master.mps": MASTER.replace("x 2", "x 3")},
        {"structure.txt": FILES["structure.txt"].replace("x\t1", "x\t0")},
        {"weights.txt": "a.mps 1\nb.mps 3\nWEIGHT_SUM 4\n"},
    ],
)
def test_the_hash_follows_every_file(tmp_path, files):
    weighted = {"SLAVE_WEIGHT": "weights.txt"}
    assert input_hash(tmp_path / "old", **weighted) != input_hash(tmp_path / "new", files, **weighted)


def test_the_hash_ignores_the_folder_line_ends_and_options_with_no_effect(tmp_path):
    windows = {"a.mps": FILES["a.mps"].replace("\n", "\r\n")}
    assert input_hash(tmp_path / "old") == input_hash(tmp_path / "new", windows, LOG_LEVEL=2)


def test_hashing_leaves_a_bad_subproblem_to_its_reader(tmp_path):
    assert input_hash(tmp_path / "case", {"a.mps": "\0\1", "b.mps": "no MPS"})
    with pytest.raises(decomp.InputError, match=r"a\.mps: is not a text file"):
        solve(tmp_path / "case")
