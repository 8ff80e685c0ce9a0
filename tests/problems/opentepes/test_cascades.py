"""Cascades, worked out on paper. At 1 kWh/m3, 1 m3/s gives 3.6 MW, and 0.001 hm3 gives 1 MWh."""

import pytest

from tests.problems.opentepes.paper import BARRED, CHEAP, DEAR, exactly, meur

TURBINE = {"MaximumPower": 100, "ProductionFunctionHydro": 1}
PUMPED = TURBINE | {"MaximumCharge": 50, "Efficiency": 0.8}
LAKE = {"MaximumStorage": 1, "InitialStorage": 0.5}
ONE = {"ReservoirToHydro": [("upper", "hydro")]}
TWO = {"ReservoirToHydro": [("lower", "hydro")], "ReservoirToReservoir": [("upper", "lower")]}
LOOP = ONE | {
    "HydroToReservoir": [("hydro", "lower")],
    "ReservoirToPumpedHydro": [("lower", "hydro")],
    "PumpedHydroToReservoir": [("hydro", "upper")],
}


def river(demand, inflows, hydro=TURBINE, upper=LAKE, cascade=ONE, **changes):
    return {
        "units": {"cheap": CHEAP | BARRED, "dear": DEAR | BARRED, "hydro": hydro},
        "demand": {"A": demand},
        "reservoirs": {"upper": upper} | ({"lower": LAKE} if cascade is not ONE else {}),
        "cascade": cascade,
        **changes,
        "series": {"HydroInflows": {"upper": inflows}, **changes.get("series", {})},
    }


@pytest.mark.parametrize("method", ["extensive", "benders"])
def test_water_is_kept_for_the_peak(solve, method):
    solved = solve(**river([50, 150], [10, 0]), method=method)
    assert solved.euros == exactly(500 + 1000 + 14 * 50)
    assert solved.column("reservoir_volumes", "upper") == exactly([0.536, 0.5])
    assert solved.column("water_values", "upper") == pytest.approx([0.05, 0.05], rel=1e-6)


def test_the_same_water_drives_each_plant_below(solve):
    cascade = {
        "ReservoirToHydro": [("upper", "hydro"), ("lower", "next")],
        "HydroToReservoir": [("hydro", "lower")],
    }
    case = river([100], [10], cascade=cascade)
    case["units"]["next"] = TURBINE | {"ProductionFunctionHydro": 0.5}
    assert solve(**case).euros == exactly((100 - 36 - 18) * 10)


def test_a_pump_lifts_water_at_its_efficiency(solve):
    solved = solve(**river([50, 150], 0, PUMPED, cascade=LOOP))
    assert solved.euros == exactly(1000 + 50 * 0.01 + 1000 + 10 * 50)
    assert solved.column("charge", "hydro") == exactly([50, 0])


def test_a_candidate_pumps_only_what_is_built(solve):
    """The 40 MW of output need 0.4 of the plant, and the 50 MW of pumping all of it."""
    case = river([50, 150], 0, PUMPED | {"FixedInvestmentCost": meur(100)}, cascade=LOOP)
    assert solve(**case, compat=True).euros == exactly(2500.5 + 40)
    assert (solved := solve(**case)).euros == exactly(2500.5 + 100)
    assert "can pump only if built" in solved.notes


def test_a_pump_of_fixed_speed_takes_all_or_nothing(solve):
    """With 30 MW of cheap power to spare, 20 more cost 50 each, and the 40 MWh still save 50 each."""
    fixed = PUMPED | {"MinimumCharge": 50, "BinaryCommitment": "Yes"}
    case = river([70, 150], 0, fixed, cascade=LOOP, options={"IndBinGenOperat": 1})
    assert solve(**case, compat=True).euros == exactly(1000.3 + 1000 + 26 * 50)
    assert solve(**case).euros == exactly(2000.5 + 1000 + 10 * 50)


def test_a_candidate_reservoir_holds_only_what_is_built(solve):
    case = river([50, 150], [10, 0], upper={"MaximumStorage": 0.1, "FixedInvestmentCost": meur(1000)})
    assert solve(**case, compat=True).euros == exactly(2200)
    assert (solved := solve(**case)).euros == exactly(2200 + 360)
    assert solved.result.plan == exactly({"2030|upper|reservoir": 0.36})


def test_an_unbuilt_reservoir_lets_the_river_pass(solve):
    case = river([50, 150], [10, 0], upper={"MaximumStorage": 0.1, "FixedInvestmentCost": 1})
    assert solve(**case).euros == exactly(140 + 3500)


def test_spills_make_no_water(solve):
    """The upper reservoir is balanced once in two levels, and the lower one at each."""
    upper = LAKE | {"StorageType": "Weekly", "OutflowsType": "Daily"}
    cascade = TWO | {"ReservoirToHydro": [("lower", "hydro"), ("upper", "small")]}
    case = river([50, 50], 5, upper=upper, cascade=cascade, hours=12)
    case["units"]["small"] = {"MaximumPower": 1, "ProductionFunctionHydro": 1e-3}
    case["reservoirs"]["lower"] = {"MaximumStorage": 10}
    assert solve(**case, compat=True).euros == exactly(0)
    assert (solved := solve(**case)).euros == exactly(24 * (50 - 18) * 10)
    assert "spills of upper all arrive" in solved.notes


def test_a_reservoir_with_no_plant_spills_only_its_inflow(solve):
    case = river([50], [5], cascade=TWO)
    assert solve(**case, compat=True).euros == exactly(0)
    assert (solved := solve(**case)).euros == exactly((50 - 18) * 10)
    assert solved.column("reservoir_spillage", "upper") == exactly([5])


def test_an_outflow_may_be_as_large_as_the_turbines_flow(solve):
    case = river([50], [10], series={"HydroOutflows": {"upper": 5}})
    assert solve(**case, compat=True).result.status == "infeasible"
    assert (solved := solve(**case)).euros == exactly((50 - 18) * 10)
    assert solved.column("reservoir_outflows", "upper") == exactly([5])


def test_a_volume_series_limits_what_is_kept(solve):
    case = river([50, 150], [10, 0], series={"VariableMaxVolume": {"upper": [0.51, 0]}})
    assert solve(**case).euros == exactly(240 + 1000 + 40 * 50)


def test_a_reserve_needs_water_behind_it(solve):
    """Output and reserve together may not exceed the 30 MWh that are left."""
    lake = {"MaximumStorage": 1, "InitialStorage": 0.03}
    case = river([50], [10], upper=lake, series={"OperatingReserveUp": {"Area1": 20}})
    assert solve(**case).euros == exactly(40 * 10)


def test_a_plant_stands_still_before_its_reservoir_exists(solve):
    case = river([50], [10], upper=LAKE | {"InitialPeriod": 2035}, periods={2030: 1, 2035: 1})
    assert solve(**case).euros == exactly(500 + 140)
