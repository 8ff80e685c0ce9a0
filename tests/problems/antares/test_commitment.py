import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from problems.antares.heuristics.commitment import held_in_blocks
from tests.problems.antares.paper import HOUR, simulate, week


def spike(tmp_path, mode, **keys):
    """One hour needs 30 MW of a unit that costs 40 more than the base."""
    study = week(tmp_path, unit_commitment_mode=mode)
    study.area("a", np.where(HOUR == 50, 130, 100))
    study.cluster("a", "base", 1, 100, 10)
    study.cluster("a", "peak", 2, 100, 50, min_stable_power=60, **keys)
    return study, 168 * 1000 + 300


@pytest.mark.parametrize(("mode", "fixed"), [("fast", 0), ("accurate", 700 + 4 * 11), ("milp", 700 + 4 * 11)])
def test_a_unit_stays_up(tmp_path, mode, fixed):
    study, base = spike(tmp_path, mode, min_up_time=4, startup_cost=700, fixed_cost=11)
    result = simulate(study)
    assert result.objective == approx(base + 4 * 60 * 40 + fixed)
    assert (result.tables["generation"]["a.peak"] > 0).sum() == 4


def test_the_first_pass_of_accurate_is_the_relaxation(tmp_path):
    study, base = spike(tmp_path, "accurate", startup_cost=700)
    assert simulate(study).summary["years"][0]["first_pass"] == approx(base + 30 * 40 + 0.3 * 700)


def test_a_unit_stays_down(tmp_path):
    study = week(tmp_path, unit_commitment_mode="milp")
    study.area("a", np.where((HOUR == 50) | (HOUR == 51), 0, 100), spilled=1)
    study.cluster("a", "base", 1, 100, 10, min_stable_power=100, min_down_time=3)
    assert simulate(study).objective == approx(168 * 1000 + 200)


def test_a_failure_ends_the_time_up(tmp_path):
    study = week(tmp_path, unit_commitment_mode="milp")
    study.area("a", 100, unserved=20)
    study.cluster("a", "base", 1, 100, 10, 100.0 * (HOUR < 3), min_stable_power=50, min_up_time=24)
    assert simulate(study).objective == approx(3 * 1000 + 165 * 2000)


@pytest.mark.parametrize("mode", ["fast", "accurate", "milp"])
def test_the_reserve_commits_a_unit_but_is_not_served(tmp_path, mode):
    study = week(tmp_path, unit_commitment_mode=mode)
    study.area("a", 100)
    study.matrix("input/reserves/a.txt", [[0, 0, 0, 20]])
    study.cluster("a", "base", 1, 100, 10)
    study.cluster("a", "peak", 1, 100, 50, min_stable_power=15)
    result = simulate(study)
    assert result.summary["years"][0]["first_pass"] == approx(168 * (1000 + 20 * 50))
    assert result.objective == approx(168 * (85 * 10 + 15 * 50))


def test_spinning_bid_factor_and_minimum_output(tmp_path):
    study = week(tmp_path)
    study.area("a", 100)
    study.cluster("a", "base", 1, 100, 10, spinning=30)
    study.cluster("a", "peak", 1, 100, 50)
    assert simulate(study).objective == approx(168 * (700 + 30 * 50))
    study.matrix("input/thermal/prepro/a/peak/modulation.txt", [[9, 2, 1, 0.4]])
    assert simulate(study).objective == approx(168 * (600 + 40 * 100))


def test_costs_from_fuel_and_carbon(tmp_path):
    study = week(tmp_path)
    study.area("a", 10)
    study.cluster(
        "a", "gas", 1, 10, 1, costgeneration="useCostTimeseries", efficiency=50, co2=0.4, variableomcost=3
    )
    study.matrix("input/thermal/series/a/gas/fuelCost.txt", 10)
    study.matrix("input/thermal/series/a/gas/CO2Cost.txt", 100)
    assert simulate(study).objective == approx(1680 * (72 + 40 + 3))


@given(st.integers(0, 10**6), st.integers(1, 168))
def test_blocks_hold_their_peak_at_the_least_cost(seed, length):
    units = np.random.default_rng(seed).poisson(0.2, 168).astype(float)
    slack, totals = min(length, 168 - length), []
    for start in range(slack + 1):
        inner = units[start : 168 - slack + start]
        parts = [inner[first : first + length] for first in range(0, len(inner), length)]
        parts.append(np.append(units[:start], units[168 - slack + start :]))
        totals.append(sum(len(part) * part.max(initial=0) for part in parts))
    held = held_in_blocks(units, length)
    assert (held >= units).all() and held.sum() == min(totals)
