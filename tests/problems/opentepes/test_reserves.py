"""Operating reserves: room, price, activation, ratios, and the energy behind a store's share."""

import pytest

from tests.problems.opentepes.paper import BARRED, CHEAP, DEAR, STORE, exactly

UP, DOWN = "OperatingReserveUp", "OperatingReserveDown"


@pytest.mark.parametrize(("activation", "output"), [(0, 80), (0.5, 90)])
def test_up_reserve_takes_headroom_and_its_activated_share_is_output(solve, activation, output):
    solved = solve(
        units={"cheap": CHEAP, "dear": DEAR | BARRED},
        demand={"A": [100]},
        series={UP: {"Area1": 20}},
        parameters={"UpReserveActivation": activation},
    )
    assert solved.column("dispatch", "cheap") == exactly([output])
    assert solved.column("up_reserve", "cheap") == exactly([20])


@pytest.mark.parametrize(("activation", "output"), [(0, 20), (0.5, 10)])
def test_down_reserve_needs_output_to_give_up(solve, activation, output):
    solved = solve(
        units={"cheap": CHEAP | BARRED, "dear": DEAR},
        demand={"A": [100]},
        series={DOWN: {"Area1": 20}},
        parameters={"DwReserveActivation": activation},
    )
    assert solved.column("dispatch", "dear") == exactly([output])
    assert solved.column("down_reserve", "dear") == exactly([20])


def test_reserve_is_paid_by_the_level_and_not_by_the_hour(solve):
    units = {"gas": CHEAP | {"OperReserveCost": 3}}
    solved = solve(units=units, demand={"A": [50]}, hours=2, series={UP: {"Area1": 20}})
    assert solved.euros == exactly(2 * 50 * 10 + 20 * 3)


def test_reserve_comes_from_its_own_area_and_not_from_renewables(solve):
    solved = solve(
        units={
            "gas": CHEAP | {"OperReserveCost": 3},
            "wind": {"MaximumPower": 100},
            "far": DEAR | {"Node": "B"},
        },
        demand={"A": [50], "B": 0},
        lines={("A", "B"): {"TTC": 100}},
        areas={"A": "East", "B": "West"},
        series={UP: {"East": 20}},
    )
    assert solved.euros == exactly(20 * 3)


@pytest.mark.parametrize("ratio", ["MinRatioDwUp", "MaxRatioDwUp"])
def test_a_ratio_ties_each_units_down_reserve_to_its_up_reserve(solve, ratio):
    # Giving u of the up reserve, the dear unit runs at u/2 to go down and at 20 - u to relieve the cheap one.
    series = {UP: {"Area1": 20}, DOWN: {"Area1": 10}}
    solved = solve(
        units={"cheap": CHEAP, "dear": DEAR}, demand={"A": [100]}, series=series, parameters={ratio: 0.5}
    )
    assert solved.euros == exactly(1000 + 40 * 20 / 3)


@pytest.mark.parametrize(("barred", "charge"), [("No|Yes", 0), ("Yes|No", 10)])
def test_a_store_gives_up_reserve_by_standing_by_or_by_charging(solve, barred, charge):
    store = STORE | {"InitialStorage": 0.5, "OperReserveCost": 2, "NoOperatingReserve": barred}
    solved = solve(
        units={"gas": CHEAP | BARRED, "store": store}, demand={"A": [50]}, series={UP: {"Area1": 10}}
    )
    assert solved.column("charge", "store") == exactly([charge])
    assert solved.column("up_reserve", "store") == exactly([10])


@pytest.mark.parametrize(("series", "barred", "given"), [(UP, "No|Yes", 6 * 0.8), (DOWN, "Yes|No", 4 / 0.8)])
def test_a_stores_reserve_needs_energy_or_room(solve, series, barred, given):
    # It holds 6 of 10 MWh and loses a fifth each way. Gas gives the rest at 5 EUR/MW.
    store = STORE | {"MaximumStorage": 0.01, "InitialStorage": 0.006, "Efficiency": 0.64}
    units = {"gas": CHEAP | {"OperReserveCost": 5}, "store": store | {"NoOperatingReserve": barred}}
    solved = solve(units=units, demand={"A": [50]}, series={series: {"Area1": 10}})
    assert solved.euros == exactly(500 + 5 * (10 - given))


def test_a_hydro_plants_charging_side_keeps_the_requirement_in_force(solve):
    units = {"hydro": CHEAP | {"ProductionFunctionHydro": 1, "NoOperatingReserve": "Yes|No"}}
    solved = solve(units=units, demand={"A": [50]}, series={UP: {"Area1": 10}}, compat=True)
    assert solved.result.status == "infeasible"
