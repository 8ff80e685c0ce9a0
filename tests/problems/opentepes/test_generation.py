"""Output, running costs, commitment, ramps, energy limits and inertia."""

import pytest

from tests.problems.opentepes.paper import BINARY, CHEAP, DEAR, exactly, meur, plant, short_run

RAMPS = {"IndBinGenRamps": 1}
HYDRO = {"ProductionFunctionHydro": 1}


def test_units_run_in_merit_order_and_the_rest_is_unserved(solve):
    solved = solve(units={"cheap": plant(50, 10), "dear": DEAR}, demand={"A": [30, 80, 200]})
    assert solved.euros == exactly(130 * 10 + 130 * 50 + 50 * 1000)


def test_fuel_and_emission_prices_follow_their_series_where_given(solve):
    solved = solve(
        units={"gas": plant(100, 10, LinearTerm=2, OMVariableCost=3, CO2EmissionRate=0.5)},
        demand={"A": 10},
        parameters={"CO2Cost": 20},
        series={"VariableFuelCost": {"gas": [0, 30, 0]}, "VariableEmissionCost": {"gas": [0, 0, 80]}},
    )
    assert solved.euros == exactly(10 * ((20 + 3 + 10) + (60 + 3 + 10) + (20 + 3 + 40)))


def test_outages_lower_the_static_maximum_but_not_its_series(solve):
    series = {"VariableMaxGeneration": {"gas": [0, 90, 1e-6]}}
    solved = solve(units={"gas": CHEAP | {"EFOR": 0.2}}, demand={"A": 100}, series=series)
    assert solved.column("dispatch", "gas") == exactly([80, 90, 0])


def test_a_time_step_averages_the_demand(solve):
    # Two hours at a mean of 100 MW need nothing from the dear unit.
    solved = solve(units={"cheap": CHEAP, "dear": DEAR}, demand={"A": [50, 150]}, parameters={"TimeStep": 2})
    assert solved.euros == exactly(2 * 100 * 10)


@pytest.mark.parametrize("cells", [{}, HYDRO])
def test_a_must_run_unit_keeps_its_minimum(solve, cells):
    units = {"cheap": CHEAP, "dear": DEAR | {"MinimumPower": 40, "MustRun": "Yes"} | cells}
    assert solve(units=units, demand={"A": [60]}).euros == exactly(40 * 50 + 20 * 10)


def test_a_minimum_in_a_series_turns_the_unit_on(solve):
    series = {"VariableMinGeneration": {"dear": [0, 40]}}
    solved = solve(units={"cheap": CHEAP, "dear": DEAR}, demand={"A": 60}, series=series)
    assert solved.column("dispatch", "dear") == exactly([0, 40])


@pytest.mark.parametrize(("option", "cell", "on"), [(0, "Yes", 0.4), (1, "No", 0.4), (1, "Yes", 1)])
def test_commitment_is_binary_only_if_option_and_row_say_so(solve, option, cell, on):
    units = {"coal": plant(100, 10, ConstantTerm=100, BinaryCommitment=cell)}  # 1000 EUR/h when on
    solved = solve(units=units, demand={"A": [40]}, options={"IndBinGenOperat": option})
    assert solved.euros == exactly(400 + 1000 * on)


def test_a_unit_starts_and_stops_at_its_minimum(solve):
    solved = solve(**short_run())
    assert solved.column("dispatch", "coal") == exactly([0, 40, 80, 40, 0])
    assert solved.euros == exactly(160 * 10 + 80 * 50 + 500 + 200)


def test_a_unit_that_the_first_demand_needs_is_already_on(solve):
    assert solve(**short_run() | {"demand": {"A": [80]}}).euros == exactly(800)


@pytest.mark.parametrize(
    ("cells", "hours", "options", "demand", "output"),
    [
        ({"RampUp": 20}, 1, RAMPS, [50, 50, 50], [20, 40, 50]),
        ({"RampUp": 20}, 2, RAMPS, [50, 50, 50], [40, 50, 50]),
        ({"RampUp": 20}, 1, {}, [50, 50, 50], [50, 50, 50]),
        ({"RampDown": 20}, 1, RAMPS, [100, 10], [30, 10]),
    ],
)
def test_ramps(solve, cells, hours, options, demand, output):
    units = {"coal": CHEAP | cells, "dear": DEAR}
    solved = solve(units=units, demand={"A": demand}, hours=hours, options=options)
    assert solved.column("dispatch", "coal") == exactly(output)


@pytest.mark.parametrize(("hours", "euros"), [(2, 80 * 10), (3, 80 * 50)])
def test_a_unit_does_not_start_for_less_than_its_up_time(solve, hours, euros):
    units = {"coal": plant(40, 10, MinimumPower=40, UpTime=hours, BinaryCommitment=1), "dear": DEAR}
    assert solve(units=units, demand={"A": [0, 40, 40, 0]}, options=BINARY).euros == exactly(euros)


@pytest.mark.parametrize(
    ("series", "unit", "euros"),
    [("VariableMaxEnergy", "cheap", 40 * 10 + 10 * 50), ("VariableMinEnergy", "dear", 40 * 50 + 10 * 10)],
)
def test_an_energy_limit_adds_up_over_its_cycle(solve, series, unit, euros):
    units = {"cheap": CHEAP | {"EnergyType": "Daily"}, "dear": DEAR | {"EnergyType": "Daily"}}
    solved = solve(units=units, demand={"A": [50, 0]}, hours=12, series={series: {unit: [10, 30]}})
    assert solved.euros == exactly(12 * euros)


def test_inertia_keeps_a_unit_spinning(solve):
    # A quarter of the unit gives 1 s, at a quarter of its 1000 EUR/h.
    units = {"cheap": CHEAP, "dear": DEAR | {"ConstantTerm": 20, "Inertia": 4}}
    assert solve(units=units, demand={"A": [50]}, series={"Inertia": {"Area1": 1}}).euros == exactly(750)


@pytest.mark.parametrize("compat", [False, True])
def test_a_hydro_plant_has_no_start_up_logic_and_no_minimum_times(solve, compat):
    solved = solve(**short_run(UpTime=4, **HYDRO), compat=compat)
    assert solved.euros == exactly(240 * 10)
    assert "hydro plants with no reservoir" in solved.notes


def test_a_minimum_in_a_series_does_not_turn_a_hydro_plant_on(solve):
    series = {"VariableMinGeneration": {"dear": [40]}}
    assert solve(
        units={"cheap": CHEAP, "dear": DEAR | HYDRO}, demand={"A": 60}, series=series
    ).euros == exactly(600)


def test_an_inflexible_must_run_hydro_plant_pays_no_no_load_cost(solve):
    units = {"hydro": plant(50, 10, MinimumPower=50, ConstantTerm=100, MustRun="Yes", **HYDRO)}
    assert solve(units=units, demand={"A": [50]}).euros == exactly(500)


@pytest.mark.parametrize(("reactive", "shut_down"), [(0, 300), (10, 0)])
def test_hydro_plants_join_the_initial_merit_order_if_a_unit_has_reactive_power(solve, reactive, shut_down):
    # Without the hydro plant's 50 MW, the first demand finds coal on.
    units = {
        "hydro": plant(50, 10, MinimumPower=50, **HYDRO),
        "coal": plant(100, 20, MinimumPower=40, ShutDownCost=meur(300), MaximumReactivePower=reactive),
    }
    assert solve(units=units, demand={"A": [50]}).euros == exactly(500 + shut_down)
