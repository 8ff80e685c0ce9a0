import numpy as np
import pytest
from pytest import approx

import decomp
from tests.commands import decomp as command
from tests.commands import summary
from tests.problems.antares.paper import DAYTIME, settings, simulate, solve, two_areas, week

SETTINGS = "user/expansion/settings.ini"
BOTH = pytest.mark.parametrize("method", ["benders", "extensive"])


def corridor(tmp_path, **general):
    """Each MW of the link saves 40 an hour, up to 100 MW."""
    study = two_areas(tmp_path, **general)
    study.link("a", "b", 9999)
    return study


@BOTH
def test_candidates_on_one_link_with_installed_capacity_and_profiles(tmp_path, method):
    study = corridor(tmp_path)
    installed = {"link": "a - b", "already_installed_capacity": 20}
    study.candidate("whole", annual_cost_per_mw=1000, unit_size=30, max_units=5, **installed)
    study.candidate("half", annual_cost_per_mw=600, max_investment=30, link_profile="half.txt", **installed)
    study.matrix("user/expansion/capa/half.txt", [[0.5, 0]])
    result = solve(study, method)
    assert result.plan == approx({"whole": 90, "half": 0}, abs=1e-5)
    assert result.objective == approx(90_000 + 168_000)
    assert solve(study, method, master="relaxed").plan == approx({"whole": 80, "half": 0}, abs=1e-5)
    assert simulate(study, {"whole": 10, "half": 30}).objective == approx(28_000 + 168 * (450 + 55 * 50))
    assert simulate(study, candidates=False).objective == approx(168_000)


@BOTH
def test_additional_constraints_with_binaries(tmp_path, method):
    study = corridor(tmp_path)
    study.candidate("One", link="A - B", annual_cost_per_mw=1000, max_investment=60)
    study.candidate("two", link="a - b", annual_cost_per_mw=2000, max_investment=90)
    study.section(SETTINGS, "", {"additional-constraints": "either.txt"})
    file = "user/expansion/constraints/either.txt"
    study.section(file, "variables", {"one": "x", "two": "y"})
    study.section(file, "1", {"name": "either", "x": 1, "y": 1, "sign": "less_or_equal", "rhs": 1})
    assert solve(study, method).plan == approx({"One": 0, "two": 90}, abs=1e-5)


@pytest.mark.parametrize(("uc_type", "extra"), [("expansion_fast", 0), ("expansion_accurate", 168 * 70)])
def test_the_mode_decides_whether_units_are_counted(tmp_path, uc_type, extra):
    study = corridor(tmp_path)
    study.section("input/thermal/clusters/a/list.ini", "cheap", {"fixed-cost": 700})
    study.candidate("line", link="a - b", annual_cost_per_mw=1, max_investment=200)
    study.section(SETTINGS, "", {"uc_type": uc_type})
    assert solve(study).objective == approx(168_100 + extra)


@BOTH
@pytest.mark.parametrize(("enabled", "built"), [(False, 125), (True, 75)])
def test_a_cluster_as_candidate(tmp_path, method, enabled, built):
    study = week(tmp_path)
    study.area("a", 100)
    study.cluster("a", "gas", 2, 25, 60, 40, enabled=enabled, min_stable_power=5, fixed_cost=50)
    study.candidate("gas", cluster="a.gas", annual_cost_per_mw=1000, max_investment=500)
    result = solve(study, method)
    assert result.plan["gas"] == approx(built)
    assert result.objective == approx(1000 * built + 168 * 6000)
    assert solve(study, method, commitment="accurate").objective == approx(result.objective + 168 * 4 * 50)
    assert simulate(study, result.plan).objective == approx(result.objective)


@BOTH
def test_a_storage_as_candidate(tmp_path, method):
    study = week(tmp_path)
    study.area("a", 100 + 100 * DAYTIME)
    study.cluster("a", "base", 1, 150, 10)
    study.cluster("a", "peak", 1, 100, 50)
    study.storage("a", "pattern", 10, 60, enabled=False, initialleveloptim=True)
    study.candidate("battery", storage="a.pattern", annual_cost_per_mw=1000, max_investment=500)
    result = solve(study, method)
    assert result.plan["battery"] == approx(100)
    assert result.objective == approx(100_000 + 168 * 1500)
    assert simulate(study, result.plan).objective == approx(result.objective)


def uncertain(tmp_path, weights="3\n1\n"):
    """The load is 100 or 200 MW for two weeks, and a MW costs more than it saves in the high year alone."""
    study = week(tmp_path, nbyears=2, custom_scenario=True, **{"simulation.end": 14})
    study.area("a", [[100, 200]], unserved=110)
    study.section("settings/scenariobuilder.dat", "Default Ruleset", {"l,a,0": 1, "l,a,1": 2})
    study.cluster("a", "gas", 1, 1, 10, enabled=False)
    study.candidate("gas", cluster="a.gas", annual_cost_per_mw=10_000, max_investment=500)
    study.section(SETTINGS, "", {"yearly-weights": "weights.txt"})
    study.append("user/expansion/weights/weights.txt", weights)
    return study


@pytest.mark.parametrize(("weights", "built"), [("3\n1\n", 100), ("1\n1\n", 200), ("1\n0\n", 100)])
def test_year_weights(tmp_path, weights, built):
    assert solve(uncertain(tmp_path, weights)).plan["gas"] == approx(built)


@BOTH
@pytest.mark.parametrize("limit", [840, {"A": 840}])
def test_the_adequacy_target_binds_the_mean(tmp_path, method, limit):
    result = solve(uncertain(tmp_path), method, eue_limit=limit)
    assert result.plan["gas"] == approx(200 - 840 / 0.25 / 336)
    assert result.summary["adequacy"][0]["eue_mwh"] == approx(840)


def test_analyses_use_the_expansion_model_and_refuse_the_target(tmp_path):
    study = uncertain(tmp_path)
    value = decomp.value_of_information(study.folder, settings())
    assert value.stochastic_plan["gas"] == approx(100) and value.mean_value_plan["gas"] == approx(125)
    with pytest.raises(decomp.InputError, match="eue_limit"):
        decomp.value_of_information(study.folder, settings({"eue_limit": 1}))


@BOTH
def test_cvar_is_over_whole_years(tmp_path, method):
    risk = {"weight": 1, "alpha": 0.75}
    result = decomp.solve(uncertain(tmp_path).folder, settings(method=method, risk=risk))
    assert result.objective == approx(200 * (10_000 + 3360))


def test_the_limits_of_the_study_give_way_to_the_users(tmp_path):
    study = uncertain(tmp_path)
    study.section(SETTINGS, "", {"optimality_gap": 1e9, "max_iteration": 50, "timelimit": 900})
    loose = decomp.solve(study.folder)
    assert (loose.status, len(loose.iterations)) == ("optimal", 1) and loose.gap > 0.1
    assert [loose.summary["settings"][key] for key in ("gap", "max_iterations", "time_limit")] == [
        1e-6,
        50,
        900,
    ]
    assert decomp.solve(study.folder, decomp.Settings(gap=1e-8)).gap <= 1e-8
    assert decomp.solve(study.folder, decomp.Settings(gap=0, max_iterations=1)).status == "iteration_limit"


def test_ranges_are_in_megawatts(tmp_path):
    study = corridor(tmp_path)
    study.candidate("line", link="a - b", annual_cost_per_mw=1000, unit_size=25, max_units=9)
    ranges = decomp.near_optimal_ranges(study.folder, 60_000, settings(), absolute=True).ranges
    assert ranges.set_index("name").loc["line", ["least", "best", "most"]].tolist() == approx([100, 100, 150])


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    """Cut to four weeks, with investment costs to match."""
    folder = decomp.example("antares", tmp_path_factory.mktemp("antares") / "study")
    for file, old, new in (
        ("settings/generaldata.ini", "nbyears", "simulation.end = 28\nnbyears"),
        ("user/expansion/candidates.ini", "000\nunit", "00\nunit"),
        ("user/expansion/candidates.ini", "60000", "6000"),
    ):
        (folder / file).write_text((folder / file).read_text().replace(old, new))
    return folder, decomp.solve(folder, decomp.Settings(method="extensive", gap=1e-8))


@pytest.mark.parametrize(
    "benders",
    [{}, {"memory_mb": 0}, {"memory_mb": 0.8}, {"selection": "oracle", "memory_mb": 0}, {"cuts": "single"}],
)
def test_benders_agrees_with_the_extensive_form_in_any_memory(example, benders):
    folder, whole = example
    result = decomp.solve(folder, decomp.Settings(method="benders", gap=1e-7, benders=benders))
    assert result.objective == approx(whole.objective, rel=2e-7)
    assert sum(result.costs.values()) == approx(result.objective, rel=1e-8)
    assert len(result.tables["prices"]) == 8 * 168


def test_ranks_share_a_solve_and_a_simulation(example, tmp_path):
    folder, whole = example
    assert command("solve", folder, "--gap", 1e-7, "--out", tmp_path / "plan", ranks=2).returncode == 0
    assert summary(tmp_path / "plan")["objective"] == approx(whole.objective, rel=2e-7)
    assert (
        command(
            "simulate", folder, "--plan", tmp_path / "plan", "--out", tmp_path / "run", ranks=3
        ).returncode
        == 0
    )
    alone, shared = decomp.simulate(folder, tmp_path / "plan"), summary(tmp_path / "run")
    assert shared["objective"] == approx(alone.objective, rel=1e-6)
    assert [rank["blocks"] for rank in shared["by_rank"]] == [4, 4, 0]
    hours = np.loadtxt(tmp_path / "run/flows.csv", delimiter=",", skiprows=1)[:, 1]
    assert hours.tolist() == 2 * list(range(1, 673))


def test_a_simulation_that_cannot_go_on_names_the_week(tmp_path):
    study = corridor(tmp_path)
    study.constraint("too much", "daily", {"a%b": 1}, gt=[0, 0, 5000, 0, 0, 0, 0])
    result = decomp.simulate(study.folder)
    assert (result.status, result.objective) == ("infeasible", None)
    assert "year 1, week 1" in result.message and "too much" in result.message


def test_the_adequacy_criterion_builds_what_the_unserved_cost_alone_would_not(tmp_path):
    """The load is 100 MW, and 101 to 110 in ten hours. Three may go short by over 1 MW, so 106 MW will do."""
    study = week(tmp_path)
    study.area("a", [*range(101, 111), *[100] * 158], unserved=10)
    study.cluster("a", "new", 1, 100, 0, enabled=False)
    study.candidate("new", cluster="a.new", annual_cost_per_mw=500, max_investment=200)
    study.append(
        "user/expansion/adequacy_criterion/adequacy_criterion.yml", "patterns: [{area: a, criterion: 3}]"
    )
    assert solve(study).plan == approx({"new": 100})
    assert any("only with model.adequacy_criterion" in note for note in decomp.load(study.folder).notes())
    result = decomp.solve(study.folder, settings({"adequacy_criterion": True}))
    assert (result.status, result.plan["new"]) == ("gap_remains", approx(106, abs=1e-3))
    assert result.summary["criterion"][0]["lole_hours"] == 3
