"""Charging, the inventory, inflows and outflows. `valley_and_peak` costs 4000 EUR without its store."""

from math import nan

import pytest

from tests.problems.opentepes.paper import STORE, exactly, meur, valley_and_peak

CONSUMER = {"MaximumPower": 0, "MaximumCharge": 50}


def test_the_loss_is_split_between_charging_and_discharging(solve):
    solved = solve(**valley_and_peak(STORE | {"Efficiency": 0.64}))
    assert solved.column("storage_levels", "store") == exactly([0.04, 0])
    assert solved.euros == exactly(4000 + 50 * 10.01 - 32 * 50)


@pytest.mark.parametrize(
    ("cells", "changes", "moved"),
    [
        ({}, {}, 50),
        ({"MaximumStorage": 0.02}, {}, 20),
        ({"MaximumStorage": 0.03, "MinimumStorage": 0.01}, {}, 20),
        ({}, {"series": {"VariableMaxStorage": {"store": [0.02, 0]}}}, 20),
        ({}, {"series": {"VariableMaxConsumption": {"store": [20, 0]}}}, 20),
        ({"RampDown": 20}, {"options": {"IndBinGenRamps": 1}}, 20),
        ({"EnergyNeutrality": 1}, {}, 0),
        ({}, {"demand": {"A": [150, 50]}}, 0),
        ({"InitialStorage": 0.02}, {"demand": {"A": [150, 50]}}, 20),
        ({"InitialStorage": 0.02}, {"stages": {"w1": (1, 1), "w2": (1, 1)}}, 0),
    ],
)
def test_what_limits_the_energy_moved(solve, cells, changes, moved):
    assert solve(**valley_and_peak(STORE | cells, **changes)).euros == exactly(4000 - 39.99 * moved)


def test_a_candidate_chooses_its_initial_level(solve):
    case = valley_and_peak(STORE | {"FixedInvestmentCost": meur(100)}, demand={"A": [150, 50]})
    assert solve(**case).euros == exactly(4000 - 39.99 * 50 + 100)


@pytest.mark.parametrize(("scales", "built"), [("No", 20 / 50), ("Yes", 1)])
def test_storage_scales_with_the_investment_only_on_request(solve, scales, built):
    store = STORE | {"MaximumStorage": 0.02, "FixedInvestmentCost": meur(400), "StorageInvestment": scales}
    assert solve(**valley_and_peak(store)).euros == exactly(4000 - 39.99 * 20 + 400 * built)


def test_inflows_wait_for_the_peak_and_the_rest_is_spilled(solve):
    dam = {"MaximumPower": 50, "MaximumStorage": 0.03}
    solved = solve(**valley_and_peak(dam, series={"EnergyInflows": {"store": [90, 0]}}))
    assert solved.column("dispatch", "store") == exactly([50, 30])
    assert solved.column("spillage", "store") == exactly([0.01, 0])


@pytest.mark.parametrize(("cycle", "charge"), [("Hourly", [0, 20]), ("Daily", [20, 0])])
def test_an_outflow_may_move_within_its_cycle(solve, cycle, charge):
    series = {"EnergyOutflows": {"store": [0, 20]}}
    solved = solve(**valley_and_peak(CONSUMER | {"OutflowsType": cycle}, hours=12, series=series))
    assert solved.column("charge", "store") == exactly(charge)


@pytest.mark.parametrize(("incompatible", "charge"), [("No", [40, 0]), ("Yes", [10, 30])])
def test_an_outflow_may_take_the_place_of_charging(solve, incompatible, charge):
    fleet = CONSUMER | {"MaximumStorage": 1, "InitialStorage": 0.5, "OutflowsIncompatibility": incompatible}
    solved = solve(**valley_and_peak(fleet, series={"EnergyOutflows": {"store": [40, 0]}}))
    assert solved.column("charge", "store") == exactly(charge)


def test_a_minimum_charge_holds_at_the_peak_too(solve):
    solved = solve(**valley_and_peak(STORE | {"MinimumCharge": 10}))
    assert solved.column("charge", "store") == exactly([40, 10])


@pytest.mark.parametrize(("hours", "moved"), [(1, 25), (2, 50)])
def test_a_shift_time_limits_how_long_energy_waits(solve, hours, moved):
    # To wait longer it must go out and in again in the second hour, which halves the power for each.
    solved = solve(**valley_and_peak(STORE | {"ShiftTime": hours}, demand={"A": [50, 100, 150]}))
    assert solved.euros == exactly(5000 - 40 * moved + 0.01 * 50)


@pytest.mark.parametrize("compat", [False, True])
def test_a_charge_with_no_range_does_not_count_in_the_next_ramp(solve, compat):
    series = {"VariableMinConsumption": {"store": [50, 0]}, "EnergyOutflows": {"store": [0, 50]}}
    store = CONSUMER | {"MaximumStorage": 1, "RampUp": 10}
    solved = solve(**valley_and_peak(store, series=series, options={"IndBinGenRamps": 1}), compat=compat)
    assert solved.column("charge", "store") == exactly([50, 0])


def test_a_stage_of_one_cycle_ends_at_its_clipped_initial_level(solve):
    # Outflows and energy limits together make the inventory follow its cycle, here a day.
    store = STORE | {"StorageType": "Weekly", "OutflowsType": "Daily", "EnergyType": "Daily"}
    series = {"EnergyOutflows": 10, "VariableMaxEnergy": 50, "VariableMinStorage": [0, 0.6]}
    solved = solve(**valley_and_peak(store, hours=12, series={k: {"store": v} for k, v in series.items()}))
    assert solved.column("storage_levels", "store") == exactly([nan, 0.6])


def test_a_store_with_no_charge_and_no_inflow_keeps_its_level(solve):
    dam = {"MaximumPower": 50, "MaximumStorage": 1, "InitialStorage": 0.5}
    solved = solve(**valley_and_peak(dam, series={"VariableMaxStorage": {"store": [0.2, 0]}}))
    assert solved.column("storage_levels", "store") == exactly([0.5, 0.5])
    assert solved.euros == exactly(4000)


def test_a_scaling_candidate_with_no_charge_and_no_inflow_stays_full_and_so_is_built(solve):
    dam = {"MaximumPower": 50, "MaximumStorage": 1, "FixedInvestmentCost": meur(100), "StorageInvestment": 1}
    assert solve(**valley_and_peak(dam)).euros == exactly(4000 + 100)
