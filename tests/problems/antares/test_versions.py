"""Where the rules of Antares 9.3 differ from the older ones, on paper."""

import numpy as np
import pytest
from pytest import approx

import decomp
from problems.antares.draws.stream import Stream
from tests.problems.antares.paper import DAYTIME, simulate, two_areas, week
from tests.problems.antares.test_hydro import COMMON, MANAGED, valley

FREE = MANAGED | {"use water": True, "use heuristic": False}
BUILDER = "settings/scenariobuilder.dat"


def costs(study, **model):
    return [simulate(study, version=version, **model).objective for version in ("9.1", "9.3")]


def test_the_log_says_which_rules_hold(tmp_path):
    study = two_areas(tmp_path)
    assert "Antares 9.3;" in decomp.check(study.folder).notes[0]
    assert (
        "Antares 8.8;"
        in decomp.check(study.folder, decomp.Settings.load(None, ["model.version=8.8"])).notes[0]
    )
    with pytest.raises(decomp.InputError, match=r"8\.8.*9\.1.*9\.3"):
        decomp.load(study.folder, {"version": "9.2"})


def test_a_small_reservoir_turbines_its_inflow_and_its_size_holds_in_each_hour(tmp_path):
    """It holds 60 MWh, and gets 120 each night. Before, its week was cut to the 30 that it starts with."""
    study, without = valley(tmp_path, properties=MANAGED | {"reservoir capacity": 60})
    result = simulate(study)
    last = result.tables["reservoir_levels"]["a"].iloc[-1]
    assert result.tables["hydro"]["a"].sum() == approx(1680 + 30 - last)
    assert result.tables["hydro"]["a"][DAYTIME == 0].sum() == approx(7 * 60 + 30)
    assert simulate(study, version="9.1").objective == approx(without - 30 * 50)


def test_a_week_on_a_target_starts_from_the_level_of_the_allocation(tmp_path):
    """At half the power, a week keeps half of its 1680 MWh, which the next then lacks."""
    study, _ = valley(tmp_path, properties=MANAGED | {"power to level": True}, days=14)
    study.matrix(f"{COMMON}/creditmodulations_a.txt", [[0.5] * 101] * 2, 2)
    ends = [simulate(study, version=v).tables["reservoir_levels"]["a"].iloc[-1] for v in ("9.1", "9.3")]
    assert ends == approx([50_000 + 1680, 50_000 + 840])


@pytest.mark.parametrize(("stated", "premium"), [({}, 1), ({"overflow spilled cost difference": 3}, 3)])
def test_overflow_costs_more_than_spilling(tmp_path, stated, premium):
    """The full reservoir gets 70 MW, of which the turbines take 50."""
    study, _ = valley(tmp_path, 24 * 70, properties=MANAGED | stated, level=1)
    result = simulate(study)
    assert result.tables["hydro"]["a"].to_numpy() == approx(50)
    assert result.summary["years"][0]["water"] == approx(168 * (20 * premium - 1e-6 * 100_000))


def test_the_months_allocation_knows_what_the_turbines_can_give(tmp_path):
    """January wants more than its 1200 MWh a day. The others share what it cannot take."""
    study = week(tmp_path, **{"simulation.start": 36, "simulation.end": 42})
    study.area("a", np.where(np.arange(8760) < 31 * 24, 1000, 100), unserved=1)
    study.hydro("a", 600, 50, properties=MANAGED | {"follow load": True, "reservoir capacity": 1e6})
    study.matrix(f"{COMMON}/reservoir_a.txt", [[0.5, 0.5, 1]] + [[0, 0.5, 1]] * 364, 365)
    problem = decomp.load(study.folder)
    energy = problem.allocator.of(0)[0].energy
    assert (energy[:31].sum(), energy.sum()) == approx((31 * 1200, 365 * 600))


def test_water_values_are_those_of_the_last_day_and_of_the_layer_that_holds_the_level(tmp_path):
    study, without = valley(tmp_path, 0, properties=FREE, level=0.509)
    values = np.full((365, 101), 70)
    values[6, 50] = 30
    study.matrix(f"{COMMON}/waterValues_a.txt", values, 365)
    assert costs(study) == approx([without, without - 50 * 4200])


def test_layers_take_their_own_column(tmp_path):
    study, without = valley(tmp_path, 0, properties=FREE, hydro_pricing_mode="accurate")
    study.matrix(f"{COMMON}/waterValues_a.txt", [np.where(np.arange(101) < 48, 60, 30)], 365)
    assert costs(study) == approx([without - 50 * 3000, without - 50 * 2000])


def test_a_hot_start_carries_the_level_into_the_next_year_under_8_8(tmp_path):
    """The water is too dear to use, so 364 days add 3640 MWh."""
    study, _ = valley(
        tmp_path, 10, properties=FREE, days=365, nbyears=2, initial_reservoir_levels="hot start"
    )
    study.matrix(f"{COMMON}/waterValues_a.txt", [[70] * 101], 365)
    levels = simulate(study, version="8.8").tables["reservoir_levels"]["a"]
    assert levels.iloc[[8735, -1]].tolist() == approx([53_640, 57_280])
    assert any("removed the hot start" in note for note in decomp.load(study.folder).simulation({}).notes())


def test_an_inflow_may_be_negative(tmp_path):
    study, without = valley(tmp_path, [-24] + [0] * 6 + [24] * 7, properties=FREE)
    study.matrix(f"{COMMON}/waterValues_a.txt", [[70] * 101], 365)
    result = simulate(study)
    assert (result.objective, result.tables["reservoir_levels"]["a"].iloc[-1]) == approx((without, 49_976))


@pytest.mark.parametrize(("kind", "bound"), [("hourly", 70), ("daily", 24 * 70), ("weekly", 24 * 70)])
def test_must_run_output_counts_in_a_binding_constraint(tmp_path, kind, bound):
    study = two_areas(tmp_path)
    study.link("a", "b", 100)
    study.cluster("a", "forced", 1, 20, 0, must_run=True)
    study.cluster("a", "off", 1, 500, 0, must_run=True, enabled=False)
    study.constraint("cap", kind, {"a.cheap": 1, "a.forced": 2, "a.off": 1}, lt=bound)
    assert costs(study) == approx([168 * (70 * 10 + 10 * 50), 168 * (30 * 10 + 50 * 50)])


def test_the_offset_of_a_must_run_cluster_counts_though_antares_drops_it(tmp_path):
    study = two_areas(tmp_path)
    study.link("a", "b", 100)
    study.cluster("b", "forced", 1, 60, 0, 60 * DAYTIME, must_run=True)
    study.constraint("cap", "hourly", {"a%b": 1, "b.forced": "1%12"}, lt=100)
    assert simulate(study).objective == approx(84 * (40 * 10 + 60 * 50 + 40 * 10))
    assert simulate(study, compat=True).objective == approx(84 * (100 * 10 + 40 * 10))


def test_what_a_storage_withdraws_may_be_spilled_where_hydro_may(tmp_path):
    study = week(tmp_path)
    study.area("a", spilled=2)
    study.storage("a", "pond", 50, 100)
    study.matrix("input/st-storage/series/a/pond/inflows.txt", 20)
    assert simulate(study).objective == approx(168 * 20 * 2)
    assert (
        decomp.simulate(study.folder, None, decomp.Settings(model={"version": "9.1"})).status == "infeasible"
    )
    study.section("input/areas/a/optimization.ini", "nodal optimization", {"non-dispatchable-power": True})
    assert decomp.simulate(study.folder).status == "infeasible"


def test_storages_draw_their_inflows_by_name_and_then_their_constraints(tmp_path):
    study = week(tmp_path, nbyears=3)
    study.area("a")
    for name, enabled in (("b", True), ("off", False), ("Z", True)):
        study.storage("a", name, 50, 100, enabled=enabled)
        study.matrix(f"input/st-storage/series/a/{name.lower()}/inflows.txt", [np.arange(10)])
    rule = {"variable": "injection", "operator": "less", "hours": "[1]"}
    for name in ("second", "first"):
        study.section("input/st-storage/constraints/a/z/additional-constraints.ini", name, rule)
        study.matrix(f"input/st-storage/constraints/a/z/rhs_{name}.txt", [np.arange(10)])
    columns = decomp.load(study.folder).system.study.columns
    order = [("sts", "a", "z"), ("sts", "a", "b"), ("sta", "a", "z", "second"), ("sta", "a", "z", "first")]
    drawn = (10 * Stream(5005489).take(3, 8)[:, 4:]).astype(int)
    assert np.array_equal(np.column_stack([columns[draw] for draw in order]), drawn)


def test_derated_mode_averages_and_rounds_the_costs(tmp_path):
    study = week(tmp_path, derated=True)
    study.area("a", 100)
    study.cluster(
        "a", "gas", 1, 100, 0, [[100, 100]], costgeneration="useCostTimeseries", efficiency=36, co2=1
    )
    study.matrix("input/thermal/series/a/gas/fuelCost.txt", [[2, 4]])
    study.matrix("input/thermal/series/a/gas/CO2Cost.txt", [[5, 6.4]])
    assert simulate(study).objective == approx(168 * 100 * (30 + 6))
    assert any(
        note.endswith("whole numbers: input/thermal/series/a/gas/CO2Cost.txt.")
        for note in decomp.load(study.folder).notes()
    )


@pytest.mark.parametrize(
    ("changes", "level", "message"),
    [
        ({"days": 364}, 0.5, "hfl,a,0 gives a a final level, which needs the whole year"),
        ({"properties": MANAGED | {"initialize reservoir date": 6}}, 0.5, "to start in the first month"),
        ({"inflow": 100}, 0.9, "final level of a in year 1 takes 40000 MWh more.* inflows are only 36500"),
        ({}, 0.95, r"at 0.95 is outside the last day's rule curves in .*reservoir_a.txt"),
    ],
)
def test_a_final_level_that_cannot_hold_is_refused(tmp_path, changes, level, message):
    study, _ = valley(tmp_path, **{"properties": MANAGED, "days": 365} | changes)
    study.matrix(f"{COMMON}/reservoir_a.txt", [[0, 0.5, 0.9]], 365)
    study.section(BUILDER, "Default Ruleset", {"hfl,a,0": level})
    with pytest.raises(decomp.InputError, match=f"{BUILDER}: .*{message}"):
        decomp.check(study.folder)


def test_compat_skips_a_final_level_that_has_no_first_level(tmp_path):
    study, _ = valley(tmp_path, properties=MANAGED, days=365)
    (study.folder / BUILDER).write_text("[Default Ruleset]\nhfl,a,0 = 0.6\n")
    for compat, words in ((False, "is honoured"), (True, "plays no part")):
        problem = decomp.load(study.folder, {"compat": compat})
        assert f"(hl) {words}" in str(problem.notes()) and bool(problem.system.study.levels) != compat


def test_a_final_level_beside_water_values_has_a_note(tmp_path):
    study, _ = valley(tmp_path, properties=FREE)
    study.matrix(f"{COMMON}/waterValues_a.txt", [[70] * 101], 365)
    study.section(BUILDER, "Default Ruleset", {"hfl,a,0": 0.9})
    assert any("A final level plays no part" in note for note in decomp.load(study.folder).notes())


@pytest.mark.parametrize("key", ["direct_link_profile", "already_installed_indirect_link_profile"])
@pytest.mark.parametrize(
    ("link", "profile", "holds"), [(1, 2, False), (3, 2, False), (3, 1, True), (3, 3, True)]
)
def test_a_profile_has_one_column_or_those_of_its_link(tmp_path, key, link, profile, holds):
    study = two_areas(tmp_path)
    study.link("a", "b", [[0] * link])
    study.matrix("user/expansion/capa/pv.txt", [[1] * profile])
    study.candidate("pv", link="a - b", annual_cost_per_mw=1, max_investment=10, **{key: "pv.txt"})
    if holds:
        assert decomp.check(study.folder).investments == 1
        return
    with pytest.raises(decomp.InputError, match=f"pv.txt, which has 2 columns.* link a - b have {link}"):
        decomp.check(study.folder)


def test_a_resumed_run_keeps_the_rules_of_its_checkpoint(tmp_path):
    study, _ = valley(tmp_path, properties=MANAGED)
    study.cluster("a", "new", 1, 100, 20, enabled=False)
    study.candidate("new", cluster="a.new", annual_cost_per_mw=100, max_investment=100)
    first = decomp.Settings(model={"version": "8.8"}, max_iterations=1)
    assert decomp.solve(study.folder, first, out=tmp_path / "out").status == "iteration_limit"
    with pytest.raises(decomp.InputError, match="checkpoint of another model"):
        decomp.solve(
            study.folder, decomp.Settings(model={"version": "9.3"}), out=tmp_path / "out", resume=True
        )
    for source in (decomp.load(study.folder), study.folder):
        result = decomp.solve(source, out=tmp_path / "out", resume=True)
        assert (result.status, result.summary["settings"]["model"]["version"]) == ("optimal", "8.8")
