import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from problems.antares.heuristics.filling import fill
from tests.problems.antares.paper import DAYTIME, simulate, solve, week

MANAGED = {"reservoir": True, "reservoir capacity": 100_000, "follow load": False}
COMMON = "input/hydro/common/capacity"


def valley(tmp_path, inflow=240, pumps=0, properties=None, level=0.5, days=7, **general):
    """Power costs 10 at night and 50 by day, for the first 50 MW of hydro."""
    study = week(tmp_path, **{"simulation.end": days}, **general)
    study.area("a", 100 + 100 * DAYTIME)
    study.cluster("a", "base", 1, 150, 10)
    study.cluster("a", "peak", 1, 100, 50)
    study.hydro("a", inflow, 50, pumps, properties)
    study.matrix(f"{COMMON}/reservoir_a.txt", [[0, level, 1]], 365)
    study.section("settings/generaldata.ini", "general", {"custom-scenario": True})
    study.section("settings/scenariobuilder.dat", "Default Ruleset", {"hl,a,0": level})
    return study, days * 12 * 5000


def reward(result):
    """What the stored water earns."""
    return 1e-6 * result.tables["reservoir_levels"]["a"].sum()


@pytest.mark.parametrize(("modulation", "worth"), [(24, 50), (1, 30), (1.5, 40)])
def test_daily_modulation(tmp_path, modulation, worth):
    study, without = valley(tmp_path, properties={"intra-daily-modulation": modulation})
    assert simulate(study).objective == approx(without - 1680 * worth)


def test_a_month_follows_the_net_load(tmp_path):
    study = week(tmp_path)
    study.area("a", np.where(np.arange(8760) < 168, 200, 100), unserved=1)
    study.hydro("a", 310, 1000, properties={"inter-daily-breakdown": 2})
    assert simulate(study).tables["hydro"]["a"].sum() == approx(31 * 310 * 7 * 4 / (7 * 4 + 24))


def test_a_reservoir_carries_water_to_the_months_of_most_load(tmp_path):
    study = week(tmp_path, **{"simulation.end": 28})
    study.area("a", np.where(np.arange(8760) < 31 * 24, 300, 100), unserved=1)
    study.hydro("a", 100, 1000, properties=MANAGED | {"follow load": True})
    study.matrix(f"{COMMON}/reservoir_a.txt", [[0.5, 0.5, 1]] + [[0, 0.5, 1]] * 364, 365)
    assert simulate(study).tables["hydro"]["a"].sum() == approx(36500 * 28 * 3 / (31 * 3 + 334))
    # The lower rule curve now allows only 1000 MWh more than January's inflows.
    study.matrix(f"{COMMON}/reservoir_a.txt", [[0.5, 0.5, 1]] + [[0.49, 0.5, 1]] * 364, 365)
    assert simulate(study).tables["hydro"]["a"].sum() == approx((3100 + 1000) * 28 / 31)


def test_pumping(tmp_path):
    study, without = valley(tmp_path, 0, 20, MANAGED | {"pumping efficiency": 0.75})
    result = simulate(study)
    assert result.objective == approx(without - 1680 * (0.75 * 50 - 10))
    assert result.tables["reservoir_levels"]["a"].iloc[-1] == approx(50_000)


@pytest.mark.parametrize(("value", "turbined"), [(30, 2 * 1680), (70, 840)])
def test_water_values_choose_within_the_leeway(tmp_path, value, turbined):
    leeway = {"use water": True, "use leeway": True, "leeway low": 0.5, "leeway up": 2}
    study, without = valley(tmp_path, properties=MANAGED | leeway)
    study.matrix(f"{COMMON}/waterValues_a.txt", [[value] * 101], 365)
    result = simulate(study)
    assert result.objective == approx(without - 50 * turbined)
    assert result.summary["years"][0]["water"] == approx(value * turbined - reward(result))


@pytest.mark.parametrize(("pricing", "turbined"), [("fast", 4200), ("accurate", 2000)])
def test_layered_water_values_see_the_final_level(tmp_path, pricing, turbined):
    free = {"use water": True, "use heuristic": False}
    study, without = valley(tmp_path, 0, properties=MANAGED | free, hydro_pricing_mode=pricing)
    study.matrix(f"{COMMON}/waterValues_a.txt", [np.where(np.arange(101) < 48, 200, 30)], 365)
    assert simulate(study).objective == approx(without - 50 * turbined)


def test_hard_bounds_and_the_level_carried_across_weeks(tmp_path):
    free = {"use water": True, "use heuristic": False, "hard bounds": True}
    study, without = valley(tmp_path, 0, properties=MANAGED | free, days=21)
    study.matrix(f"{COMMON}/waterValues_a.txt", [[30] * 101], 365)
    study.matrix(f"{COMMON}/reservoir_a.txt", [[0.44, 0.5, 1]], 365)
    result = simulate(study)
    assert result.objective == approx(without - 50 * 6000)
    assert result.tables["reservoir_levels"]["a"].iloc[[167, 335, 503]].tolist() == approx(
        [45800, 44000, 44000]
    )
    # An expansion takes its levels from such a run, and counts the water.
    solved = solve(study)
    assert solved.objective == approx(without - 20 * 6000 - reward(solved))


def test_power_follows_the_level(tmp_path):
    study, without = valley(tmp_path, properties=MANAGED | {"power to level": True})
    study.matrix(f"{COMMON}/creditmodulations_a.txt", [np.linspace(0, 1, 101)] * 2, 2)
    assert simulate(study).objective == approx(without - 840 * 50)


def test_minimum_generation(tmp_path):
    study, without = valley(tmp_path, properties=MANAGED)
    study.matrix("input/hydro/series/a/mingen.txt", 5)
    assert simulate(study).objective == approx(without - 420 * 10 - 1260 * 50)


def test_a_lower_final_level_frees_water_in_the_first_month(tmp_path):
    study, _ = valley(tmp_path, properties=MANAGED, days=365)
    study.section("settings/scenariobuilder.dat", "Default Ruleset", {"hfl,a,0": 0.469})
    assert simulate(study).tables["reservoir_levels"]["a"].iloc[35 * 24 - 1] == approx(46_900)


@pytest.mark.parametrize("fluctuations", ["minimize ramping", "minimize excursions"])
def test_smoothing_levels_the_output_where_prices_are_flat(tmp_path, fluctuations):
    study, _ = valley(tmp_path, power_fluctuations=fluctuations)
    study.matrix("input/load/series/load_a.txt", 100)
    assert simulate(study).tables["hydro"]["a"].to_numpy() == approx(10)


def test_peak_shaving_levels_the_load_that_is_served(tmp_path):
    study = week(tmp_path)
    study.area("a", 100 + 100 * DAYTIME)
    study.hydro("a", 24 * 60, 500, properties={"follow load": False})
    result = simulate(study)
    assert result.tables["unserved"]["a"].to_numpy() == approx(40 + 100 * DAYTIME)
    assert result.summary["adequacy"][0]["lole_hours"] == 168


@given(st.integers(0, 10**6))
def test_filling_meets_the_total_at_one_level(seed):
    random = np.random.default_rng(seed)
    base, lower, room = random.integers(0, 5, (3, 6)).astype(float)
    total = random.uniform(lower.sum(), (lower + room).sum())
    filled = fill(base, lower, lower + room, total)
    assert filled.sum() == approx(total)
    can_rise, can_fall = filled < lower + room - 1e-9, filled > lower + 1e-9
    assert (filled - base)[can_rise].min(initial=99) >= (filled - base)[can_fall].max(initial=-99) - 1e-9
