"""The adequacy criterion, against plans worked out on paper or by trying them all."""

import contextlib
import itertools
import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings

import decomp
from decomp import Settings, Status
from decomp.methods import Methods
from tests import commands
from tests.problems.mps.mangling import mangled, write
from tests.problems.mps.weeks import islands, mps

# Each MW costs more than it saves, so without the criterion nothing is built, for 235. One expected hour is
# two of these eight, so the third highest load may lack 0.5 MW: 7.5 MW, for 750 + 5 * (2.5 + 1.5 + 0.5).
LOADS = [{"no": [10, 8, 6, 4]}, {"no": [9, 5, 3, 2]}]


def town(path, hours=1, price=100, bound="UP BND no 16", tolerance=10):
    master = mps({}, {"no": {"cost": price}}, [bound])
    return islands(path / "town", LOADS, {"no": hours}, master, tolerance)


def lost_hours(loads, area, built):
    return np.mean([sum(load - built > 0.5 for load in year[area]) for year in loads])


def assert_is_the_towns_best(result):
    assert (result.status, result.lower_bound) == (Status.GAP_REMAINS, pytest.approx(235))
    assert 7.5 <= result.plan["no"] <= 7.6
    assert result.objective == pytest.approx(772.5 + 85 * (result.plan["no"] - 7.5))
    assert result.summary["criterion"] == [{"area": "no", "lole_hours": 1, "limit": 1, "met": True}]


@pytest.mark.parametrize(
    "more",
    [
        {},
        {"benders": {"cuts": "single", "stabilisation": "in_out"}},
        {"benders": {"selection": "asynchronous"}},
        {"output": {"tables": False}},
        {"sampling": {"scenarios": 2}},
    ],
)
def test_the_least_plan_that_meets_the_criterion(tmp_path, more):
    result = decomp.solve(town(tmp_path), Settings(**more))
    assert_is_the_towns_best(result)
    assert result.gap == pytest.approx(1 - 235 / result.objective)
    assert "heuristic" in result.message and "without" in result.summary["bound_of"]
    # No iteration shows a step's own bounds as those of the problem.
    assert result.iterations["lower_bound"].max() <= 235 + 1e-6
    assert result.iterations["upper_bound"].min() >= 772.5


def test_cuts_carry_over_so_that_a_step_takes_one_iteration(tmp_path):
    steps = decomp.solve(town(tmp_path)).tables["bisection"]
    assert steps["floor"].tolist()[2:6] == [800, 400, 600, 700]
    assert set(steps["iteration"].diff()[2:]) == {1}


def test_a_candidate_with_no_limit(tmp_path):
    assert_is_the_towns_best(decomp.solve(town(tmp_path, bound="PL BND no")))


def test_an_optimum_that_meets_the_criterion_is_optimal(tmp_path):
    # At 12 a MW, building pays while three hours are short: 8 MW, for 96 + 5 * 3.
    result = decomp.solve(town(tmp_path, price=12), Settings(gap=1e-9))
    assert (result.status, result.message, result.objective) == (Status.OPTIMAL, "", pytest.approx(111))
    assert len(result.summary["bisection"]) == 1


def test_a_plan_within_the_gap_of_the_bound_ends_the_bisection(tmp_path):
    # At 31 a MW, 4 MW are best, for 124 + 5 * 18.
    result = decomp.solve(town(tmp_path, price=31), Settings(gap=0.3))
    assert result.status is Status.OPTIMAL and 0.1 < result.gap <= 0.3 and result.lower_bound <= 214 + 1e-6
    assert result.summary["criterion"][0]["met"] and len(result.summary["bisection"]) < 8


def test_a_criterion_that_no_plan_meets(tmp_path):
    done = commands.invoke("solve", town(tmp_path, bound="UP BND no 7"), "--out", tmp_path / "out")
    summary = commands.summary(tmp_path / "out")
    assert (done.returncode, summary["status"], summary["objective"]) == (3, "gap_remains", None)
    assert "No plan was found that meets" in done.stderr and "no (1.5 against 1)" in done.stderr
    assert [step["lole_hours no"] for step in summary["bisection"]] == [4, 1.5]
    assert not (tmp_path / "out/unserved.csv").exists()
    decomp.write_report(tmp_path / "out")


def test_an_infeasible_master_is_infeasible(tmp_path):
    master = mps({"least": ("G", 20)}, {"no": {"cost": 1, "least": 1}}, ["UP BND no 16"])
    assert decomp.solve(islands(tmp_path, LOADS, {"no": 1}, master)).status is Status.INFEASIBLE


@pytest.mark.parametrize("seed", range(2))
def test_whole_units_against_all_plans(tmp_path, seed):
    random = np.random.default_rng(seed)
    loads = [{area: random.integers(0, 6, 4).tolist() for area in "ab"} for _ in range(3)]
    prices, limits = {"a": 31, "b": 47}, {"a": 1, "b": 2}
    columns = {area: {"cost": price, "room": 1} for area, price in prices.items()}
    master = mps({"room": ("L", 9)}, columns, ["UI BND a 5", "UI BND b 5"])
    plans = []
    for built in (dict(zip("ab", own, strict=True)) for own in itertools.product(range(6), repeat=2)):
        investment = sum(prices[area] * built[area] for area in "ab")
        short = sum(max(load - built[area], 0) for year in loads for area in "ab" for load in year[area])
        met = all(lost_hours(loads, area, built[area]) <= limits[area] for area in "ab")
        plans += [(investment, investment + 10 * short / 3, met)] * (sum(built.values()) <= 9)
    plans = pd.DataFrame(plans, columns=["investment", "cost", "met"])

    result = decomp.solve(islands(tmp_path, loads, limits, master), Settings(gap=1e-9))
    steps = result.tables["bisection"]
    for step in steps[steps["kind"] == "floor"].itertuples():
        assert step.cost == pytest.approx(plans["cost"][plans["investment"] >= step.floor].min())
        assert step.met == plans["met"][plans["investment"] == round(step.investment)].item()
    assert result.lower_bound == pytest.approx(plans["cost"].min())
    assert result.objective == pytest.approx(steps["cost"][steps["met"]].min())
    assert result.objective >= plans["cost"][plans["met"]].min() - 1e-6
    hours = [lost_hours(loads, area, result.plan[area]) for area in "ab"]
    assert result.tables["criterion"]["lole_hours"].tolist() == pytest.approx(hours)
    assert len(steps) <= 12


def test_a_run_in_pieces_ends_as_a_whole_one(tmp_path):
    case, out, costs = town(tmp_path), tmp_path / "out", []
    for most in (1, 4, 7):
        result = decomp.solve(case, Settings(max_iterations=most), out=out, resume=most > 1)
        assert (result.status, len(result.iterations)) == (Status.ITERATION_LIMIT, most)
        assert result.lower_bound <= 235 + 1e-6 and "bisection has not ended" in result.message
        assert lost_hours(LOADS, "no", result.plan["no"]) <= 1 and result.summary["certificate"]["passed"]
        costs.append(result.objective)
    assert costs == sorted(costs, reverse=True)
    assert_is_the_towns_best(whole := decomp.solve(case, out=out, resume=True))
    assert decomp.solve(case, out=out, resume=True).plan == whole.plan


def test_a_signal_leaves_the_best_plan_that_meets_the_criterion(tmp_path):
    def stop(record):
        return record.upper_bound < 900

    case, out = town(tmp_path), tmp_path / "out"
    result = decomp.solve(case, methods=Methods(callback=stop), out=out)
    assert (result.status, result.plan) == (Status.INTERRUPTED, {"no": pytest.approx(8)})
    assert result.tables["unserved"]["no"].tolist() == pytest.approx([2, 0, 0, 0, 1, 0, 0, 0])
    assert_is_the_towns_best(decomp.solve(case, out=out, resume=True))


def test_no_time_is_no_plan(tmp_path):
    result = decomp.solve(town(tmp_path), Settings(time_limit=1e-9))
    assert (result.status, result.objective) == (Status.TIME_LIMIT, None)


@pytest.mark.parametrize(
    ("file", "old", "new"),
    [("adequacy_criterion.yml", "5e-1", "0.6"), ("options.json", "true", "false")],
)
def test_another_criterion_cannot_resume(tmp_path, file, old, new):
    case = town(tmp_path)
    decomp.solve(case, Settings(max_iterations=1), out=tmp_path / "out")
    (case / file).write_text((case / file).read_text().replace(old, new))
    with pytest.raises(decomp.InputError, match="checkpoint of another model"):
        decomp.solve(case, out=tmp_path / "out", resume=True)


def test_a_plan_whose_operation_turns_out_to_miss_is_given_up(tmp_path):
    """As if the operation at 7.5 MW were not unique, and a second solve found a worse one."""
    problem, seen = decomp.load(town(tmp_path)), []
    measures = problem.measures

    def fickle(block, operation):
        own = measures(block, operation)
        seen.append(own["unserved"]["no"] == pytest.approx(4.5 - 1.5))
        return own | ({"lole_hours": [4]} if seen[-1] and sum(seen) > 1 else {})

    problem.measures = fickle
    result = decomp.solve(problem)
    assert 7.5 < result.plan["no"] <= 7.6 and result.summary["criterion"][0]["met"]


def test_a_given_plan_is_only_measured(tmp_path):
    result = decomp.simulate(town(tmp_path), {"no": 5})
    assert (result.status, result.objective) == (Status.OPTIMAL, pytest.approx(565))
    assert result.summary["criterion"] == [{"area": "no", "lole_hours": 2, "limit": 1, "met": False}]


@pytest.mark.any_mpi
def test_on_two_ranks(tmp_path):
    done = commands.decomp("solve", town(tmp_path), "--out", tmp_path / "out", ranks=2)
    summary = commands.summary(tmp_path / "out")
    assert (done.returncode, summary["status"], summary["ranks"]) == (3, "gap_remains", 2)
    assert summary["objective"] == pytest.approx(772.5, abs=8.5)
    assert "lower bound 235 without the criterion" in done.stdout and "Criterion: met" in done.stdout
    unserved, built = pd.read_csv(tmp_path / "out/unserved.csv"), summary["investments"]["no"]
    assert unserved["Year"].tolist() == [1] * 4 + [2] * 4
    assert unserved["no"].tolist() == pytest.approx(
        [max(load - built, 0) for year in LOADS for load in year["no"]], abs=1e-6
    )


@pytest.mark.parametrize(
    ("run", "words"),
    [
        (lambda case: decomp.solve(case, Settings(method="extensive")), "extensive form .* --method benders"),
        (lambda case: decomp.solve(case, Settings(benders={"interior_start": True})), "interior_start"),
        (lambda case: decomp.near_optimal_ranges(case, 0.1), "ranges .* Set DO_OUTER_LOOP to false"),
        (decomp.value_of_information, "value of information cannot go"),
        (
            lambda case: decomp.confidence_interval(case, Settings(sampling={"scenarios": 2})),
            "interval cannot",
        ),
        (lambda case: decomp.export(case, case.parent / "whole.mps"), "export cannot go"),
    ],
)
def test_what_cannot_go_with_it(tmp_path, run, words):
    with pytest.raises(decomp.InputError, match=words):
        run(town(tmp_path))


def test_integer_operation_must_be_relaxed(tmp_path):
    week = (case := town(tmp_path)) / "problem-2-1--optim-nb-1.mps"
    week.write_text(
        week.read_text().replace("ENDATA", " UI B PositiveUnsuppliedEnergy::area<no>::hour<3> 9\nENDATA")
    )
    with pytest.raises(decomp.InputError, match=r"Integer operation .* Relax"):
        decomp.solve(case)
    assert_is_the_towns_best(decomp.solve(case, Settings(model={"compat": True})))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "yml: there are no keys"),
        ("patterns: [", r"line \d: not valid YAML"),
        ("stopping_threshold: 1", "no list of patterns"),
        ("patterns: []", "line 1: there is no list of patterns"),
        ("patterns:\n- no", "line 2: there are no keys"),
        ("patterns:\n- area: no", "line 2: a pattern needs an area and a criterion"),
        ("patterns:\n- {area: no, criterion: -1}", 'line 2: criterion cannot be "-1"'),
        ("patterns:\n- {area: no, criterion: [1]}", "criterion cannot be a sequence"),
        ("patterns:\n- {area: nor, criterion: 1}", 'line 2: no area "nor" .* Did you mean "no"'),
        ("patterns:\n- {area: no, criterion: 1}\n- {area: NO, criterion: 2}", "line 3: .* already has"),
        ("stoping_threshold: 1", 'line 1: .* Did you mean "stopping_threshold"'),
        ("stopping_threshold: nan", 'stopping_threshold cannot be "nan"'),
        ("patterns: []\npatterns: []", "line 2: patterns is given twice"),
    ],
)
def test_faults_of_the_file(tmp_path, text, words):
    ((case := town(tmp_path)) / "adequacy_criterion.yml").write_text(text)
    with pytest.raises(decomp.InputError, match=words):
        decomp.load(case)


def test_the_file_has_the_name_in_the_options_and_the_defaults_of_the_tool(tmp_path):
    case = town(tmp_path)
    (case / "limits.yml").write_text('patterns:\n  - area: "NO"\n    criterion: 3\n')
    (case / "options.json").write_text(
        json.dumps({"INPUTROOT": ".", "DO_OUTER_LOOP": True, "OUTER_LOOP_OPTION_FILE": "limits.yml"})
    )
    assert decomp.load(case).criterion.tolerance == 1e-4
    assert "over 1 MWh unserved for at most 3 h in NO" in str(decomp.check(case))


@settings(max_examples=30)
@given(
    files=mangled(
        {"adequacy_criterion.yml": "stopping_threshold: 1\npatterns:\n- area: no\n  criterion: 1\n"}
    )
)
def test_a_mangled_file_gives_a_problem_or_a_message(tmp_path, files):
    with contextlib.suppress(decomp.InputError):
        decomp.load(write(town(tmp_path), files))
