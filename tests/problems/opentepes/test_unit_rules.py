"""Ramp reserves, activation energy, exclusive groups and stable times, worked out on paper."""

import pytest

from tests.problems.opentepes.paper import BARRED, CHEAP, DEAR, exactly, meur, plant


def test_a_ramp_reserve_takes_headroom(solve):
    """The dear unit can give 5 of the 20 MW."""
    units = {"cheap": CHEAP, "dear": DEAR | {"RampUp": 5}}
    solved = solve(units=units, demand={"A": [100]}, series={"RampReserveUp": {"Area1": 20}})
    assert solved.euros == exactly(85 * 10 + 15 * 50)
    assert solved.column("ramp_up_reserve", "cheap") == exactly([15])
    assert solved.column("ramp_reserve_prices", "up") == exactly([40])


def test_a_ramp_reserve_takes_footroom(solve):
    units = {"cheap": CHEAP | {"RampDown": 5}, "dear": DEAR}
    solved = solve(units=units, demand={"A": [100]}, series={"RampReserveDown": {"Area1": 10}}, hours=2)
    assert solved.euros == exactly(2 * (85 * 10 + 15 * 50))


@pytest.mark.parametrize(("energy", "activated"), [(4, 4), (50, 20), (None, 0)])
def test_activation_energy_takes_the_place_of_the_share(solve, energy, activated):
    solved = solve(
        units={"cheap": CHEAP | BARRED, "dear": DEAR},
        demand={"A": [100]},
        parameters={"UpReserveActivation": 0.5},
        series={"OperatingReserveUp": {"Area1": 20}, "OperatingReserveUpEnergy": {"Area1": energy}},
    )
    assert solved.euros == exactly(1000 + 40 * activated)
    assert "take the place of UpReserveActivation" in solved.notes


def grouped(cells, **changes):
    """Two units, of 10 and 20 EUR/MWh, of which each can run in one of two hours, and one of 50."""
    units = {"a": CHEAP | cells, "b": plant(100, 20) | cells, "dear": DEAR | {"MaximumPower": 200}}
    limits = {"VariableMaxGeneration": {"a": [100, 1e-6], "b": [1e-6, 100]}}
    options = {"IndBinGenOperat": 1}
    return {"units": units, "demand": {"A": [100, 100]}, "series": limits, "options": options, **changes}


MEMBER = {"MutuallyExclusive": "site", "BinaryCommitment": "Yes"}


def test_one_member_of_a_group_runs_at_a_time(solve):
    assert solve(**grouped(MEMBER)).euros == exactly(1000 + 2000)
    assert solve(**grouped(MEMBER, series={}, demand={"A": [200]})).euros == exactly(1000 + 5000)


@pytest.mark.parametrize("stages", [None, {"one": (1, 1), "two": (1, 1)}])
def test_one_candidate_of_a_group_runs_all_year(solve, stages):
    solved = solve(**grouped(MEMBER | {"FixedInvestmentCost": meur(1)}, stages=stages))
    assert solved.euros == exactly(1 + 1000 + 5000)


def test_each_scenario_chooses_its_own_candidate(solve):
    limits = {"VariableMaxGeneration": {"a": {"x": 100, "y": 1e-6}, "b": {"x": 1e-6, "y": 100}}}
    case = grouped(MEMBER | {"FixedInvestmentCost": meur(1)}, series=limits, scenarios={"x": 0.5, "y": 0.5})
    assert solve(**case, stages={"one": (1, 1), "two": (1, 1)}).euros == exactly(2 + 1000 + 2000)


def test_benders_holds_a_share_of_a_group_through_three_stages(solve):
    limits = {"VariableMaxGeneration": {"a": [100, 1e-6, 1e-6], "b": [1e-6, 100, 100]}}
    case = grouped(MEMBER | {"FixedInvestmentCost": meur(1)}, series=limits, options={}, demand={"A": 100})
    solved = solve(**case, stages=dict.fromkeys("xyz", (1, 1)), method="benders")
    assert solved.euros == exactly(1 + 5000 + 4000)


def test_units_with_no_group_do_not_exclude_one_another(solve):
    units = {"a": CHEAP, "b": plant(100, 20), "dear": DEAR | {"MutuallyExclusive": "alone"}}
    theirs = solve(units=units, demand={"A": [200]}, compat=True)
    assert theirs.euros == exactly(1000 + 5000)
    assert "exclude one another: a, b" in theirs.notes
    assert solve(units=units, demand={"A": [200]}).euros == exactly(1000 + 2000)


def test_a_group_does_not_free_another_unit_from_its_minimum(solve):
    units = {"cheap": CHEAP | {"MutuallyExclusive": 1}, "dear": DEAR}
    case = {"units": units, "demand": {"A": [100]}, "series": {"VariableMinGeneration": {"dear": 10}}}
    assert solve(**case, compat=True).euros == exactly(1000)
    assert solve(**case).euros == exactly(900 + 500)


@pytest.mark.parametrize("method", ["extensive", "benders"])
def test_a_unit_waits_after_ramping_down(solve, method):
    """It does best to stay near 50 MW for the dip, where a steady unit moves by 1 MW an hour."""
    units = {"cheap": CHEAP | {"StableTime": 1}, "dear": DEAR}
    case = {"units": units, "demand": {"A": [100, 100, 50, 100]}, "options": {"IndBinGenOperat": 1}}
    solved = solve(**case, method=method)
    assert solved.euros == exactly(301 * 10 + 49 * 50)


def test_a_candidate_holds_a_ramp_reserve_only_if_built(solve):
    units = {"cheap": CHEAP, "new": DEAR | {"FixedInvestmentCost": meur(1000)}}
    case = {"units": units, "demand": {"A": [100]}, "series": {"RampReserveUp": {"Area1": 30}}}
    assert solve(**case, compat=True).euros == exactly(1000)
    assert solve(**case).euros == exactly(1000 + 300)


def test_a_group_binds_heat_and_charge(solve):
    boiler = plant(0, 30, MaximumPowerHeat=30, MutuallyExclusive=1)
    pump = {"MaximumCharge": 10, "ProductionFunctionHeat": 0.5, "MutuallyExclusive": 1}
    case = {"units": {"cheap": CHEAP, "boiler": boiler, "pump": pump}, "demand": {"A": 0}}
    case |= {"series": {"DemandHeat": {"A": [50]}}, "parameters": {"HTNSCost": 200}}
    assert solve(**case, compat=True).euros == exactly(100.1 + 900)
    assert solve(**case).euros == exactly(900 + 20 * 200)
