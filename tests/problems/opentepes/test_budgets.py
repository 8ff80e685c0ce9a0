"""The emission cap and the renewable floor."""

import pytest

from tests.problems.opentepes.paper import CHEAP, DEAR, exactly, plant

COAL = CHEAP | {"CO2EmissionRate": 1}
STAGES = {"w1": (1, 2), "w2": (1, 1)}
TONNE = 1e-6

methods = pytest.mark.parametrize("method", ["extensive", "benders"])


@methods
def test_the_cap_adds_up_weighted_stages_in_each_scenario(solve, method):
    # Of 150 MWh coal gives 100. Of 30 it gives all, and what is left over helps no other scenario.
    solved = solve(
        units={"coal": COAL, "dear": DEAR},
        demand={"A": {"high": 50, "low": 10}},
        stages=STAGES,
        scenarios={"high": 0.5, "low": 0.5},
        limits={"CO2Emission": 100 * TONNE},
        method=method,
    )
    assert solved.euros == exactly(0.5 * (100 * 10 + 50 * 50) + 0.5 * 30 * 10)


def test_a_cap_binds_only_its_own_area_and_period(solve):
    solved = solve(
        units={"east": COAL, "west": COAL | {"Node": "B", "FuelCost": 20}},
        demand={"A": [50], "B": 0},
        lines={("A", "B"): {"TTC": 100}},
        areas={"A": "East", "B": "West"},
        periods={2030: 1, 2031: 1},
        limits={"CO2Emission": {(2031, "East"): 20 * TONNE}},
    )
    assert solved.column("dispatch", "east") == exactly([50, 20])


def test_under_a_cap_no_level_has_negative_emissions(solve):
    units = {"coal": COAL, "capture": plant(100, 5, CO2EmissionRate=-1)}
    solved = solve(units=units, demand={"A": [50]}, limits={"CO2Emission": 1})
    assert solved.euros == exactly(25 * 10 + 25 * 5)


@methods
def test_the_floor_brings_in_a_dearer_renewable(solve, method):
    units = {"coal": COAL, "wind": {"MaximumPower": 100, "OMVariableCost": 30}}
    solved = solve(
        units=units, demand={"A": 50}, hours=2, stages=STAGES, limits={"RESEnergy": 0.04}, method=method
    )
    assert solved.euros == exactly(40 * 30 + 260 * 10)


def test_a_floor_with_no_renewable_is_infeasible(solve):
    result = solve(units={"coal": COAL}, demand={"A": [50]}, limits={"RESEnergy": 0.04}).result
    assert result.status == "infeasible"
    assert "renewable_floor" in result.message
