"""Heat, worked out on paper. Unserved heat costs 200 EUR/MWh."""

import pytest

from tests.problems.opentepes.paper import CHEAP, DEAR, exactly, meur, plant

BOILER = plant(0, 30, MaximumPowerHeat=40)
CHP = plant(100, 20, MaximumPowerHeat=50)
HEAT_PUMP = {"MaximumCharge": 10, "ProductionFunctionHeat": 0.25}


def heat(units, wanted, electricity=0, **changes):
    contents = {"units": units, "demand": {"A": electricity}, "lines": {("A", "B"): {"TTC": 1000}}}
    return (
        contents
        | {"series": {"DemandHeat": wanted}, "parameters": {"HTNSCost": 200, "CO2Cost": 10}}
        | changes
    )


def test_a_heat_pump_runs_before_a_boiler(solve):
    solved = solve(**heat({"cheap": CHEAP, "pump": HEAT_PUMP, "boiler": BOILER}, {"A": [20, 60, 90]}))
    assert solved.euros == exactly(25 * 10.01 + 60 * 30 + 10 * 200)
    assert solved.column("heat_dispatch", "pump") == exactly([20, 40, 40])
    assert solved.column("heat_unserved", "A") == exactly([0, 0, 10])
    assert solved.column("heat_prices", "A") == exactly([10.01 / 4, 30, 200])


def test_the_heat_demand_caps_a_chp_unit(solve):
    solved = solve(**heat({"chp": CHP, "dear": DEAR}, {"A": [20]}, electricity=100))
    assert (solved.euros, solved.column("dispatch", "chp")) == (exactly(40 * 20 + 60 * 50), exactly([40]))


def test_a_chp_unit_with_a_minimum_load_need_not_be_built(solve):
    chp = CHP | {"MinimumPower": 20, "MinimumPowerHeat": 10, "FixedInvestmentCost": meur(1e5)}
    chp |= {"BinaryInvestment": "Yes"}
    case = heat(
        {"chp": chp, "cheap": CHEAP, "boiler": BOILER}, {"A": [10]}, 20, options={"IndBinGenInvest": 1}
    )
    assert solve(**case, compat=True).euros == exactly(1e5 + 20 * 20)
    assert (solved := solve(**case)).euros == exactly(20 * 10 + 10 * 30)
    assert "chp may stop" in solved.notes


def test_the_minimum_of_a_candidate_boiler_scales(solve):
    dear = plant(0, 90, MaximumPowerHeat=40, MinimumPowerHeat=10, FixedInvestmentCost=meur(400))
    case = heat({"boiler": BOILER, "new": dear}, {"A": [10]})
    assert solve(**case, compat=True).euros == exactly(100 + 900)
    assert solve(**case).euros == exactly(300)


def test_a_retired_boiler_gives_no_heat(solve):
    case = heat({"boiler": BOILER | {"FixedRetirementCost": meur(5), "RetirementLo": 1}}, {"A": [10]})
    assert solve(**case, compat=True).euros == exactly(5 + 300)
    assert solve(**case).euros == exactly(5 + 2000)


def test_a_boiler_pays_for_its_emissions_and_counts_for_the_cap(solve):
    case = heat({"boiler": BOILER | {"CO2EmissionRate": 0.5}}, {"A": [30]}, limits={"CO2Emission": 10e-6})
    assert (solved := solve(**case)).euros == exactly(20 * 35 + 10 * 200)
    assert solved.column("emissions", "boiler") == exactly([10])


def test_a_hydrogen_boiler_burns_hydrogen(solve):
    units = {
        "boiler": {"MaximumPowerHeat": 40, "ProductionFunctionH2ToHeat": 30000},
        "smr": {"MaximumProductionH2": 5, "ProductionCostH2": 0.003},
    }
    assert solve(**heat(units, {"A": [10]})).euros == exactly(0.3 * 3000)


@pytest.mark.parametrize("method", ["extensive", "benders"])
def test_a_candidate_heat_pipe_carries_what_is_built(solve, method):
    pipes = {"Heat": {("A", "B"): {"TTC": 40, "FixedInvestmentCost": meur(1000)}}}
    case = heat({"boiler": BOILER}, {"B": [10]}, pipes=pipes, method=method)
    assert solve(**case, compat=True).euros == exactly(300)
    assert (solved := solve(**case)).euros == exactly(300 + 250)
    assert solved.result.investments[["name", "kind"]].values.tolist() == [["2030|A|B|ac1|heat", "heat pipe"]]


def test_heat_demand_at_a_node_with_nothing_attached_is_unserved(solve):
    case = heat({"boiler": BOILER}, {"B": [10]})
    assert solve(**case, compat=True).euros == exactly(0)
    assert solve(**case).euros == exactly(2000)


def test_the_heat_margin_builds_a_boiler(solve):
    new = plant(0, 90, MaximumPowerHeat=100, Availability=0.5, FixedInvestmentCost=meur(1000))
    units = {"boiler": BOILER | {"Availability": 1}, "new": new}
    solved = solve(**heat(units, {"A": [10, 30]}, limits={"ReserveMarginHeat": 2}))
    assert (solved.euros, solved.result.plan) == (exactly(1200 + 400), exactly({"2030|new": 0.4}))


def test_with_the_sector_off_a_boiler_is_left_out(solve):
    solved = solve(**heat({"boiler": BOILER, "chp": CHP}, {"A": [10]}, 100, options={"IndHeat": 0}))
    assert solved.euros == exactly(2000)
    assert "With IndHeat = 0, these tables are not read" in solved.notes
    assert "with the heat sector off, are left out: boiler" in solved.notes


def test_a_note_says_where_full_load_is_not_the_maximum_heat(solve):
    units = {"cheap": CHEAP, "pump": HEAT_PUMP | {"MaximumPowerHeat": 30}, "chp": CHP}
    assert "is not the MaximumPowerHeat of: pump." in solve(**heat(units, {"A": [1]})).notes
