"""Hydrogen, worked out on paper. Unserved hydrogen costs 10 EUR/kg, and an excess half of that."""

import pytest

from tests.problems.opentepes.paper import CHEAP, DEAR, exactly, meur

ELECTROLYSER = {"MaximumCharge": 100, "ProductionFunctionH2": 50}
SOURCE = {"MaximumProductionH2": 5, "ProductionCostH2": 0.003}
LINE = {("A", "B"): {"TTC": 1000}}


def hydrogen(units, wanted, **changes):
    """A tonne takes 50 MWh, so it costs 500 from the cheap unit, 3000 from a source and 10000 unserved."""
    contents = {"units": {"cheap": CHEAP, **units}, "demand": {"A": 0}, "lines": LINE}
    return contents | {"series": {"DemandHydrogen": wanted}, "parameters": {"HNSCost": 10}} | changes


def test_an_electrolyser_runs_before_a_source(solve):
    solved = solve(**hydrogen({"el": ELECTROLYSER, "smr": SOURCE}, {"A": [1, 3, 8]}))
    assert solved.euros == exactly(500 + (1000 + 3000) + (1000 + 15000 + 10000))
    assert solved.column("hydrogen_production", "el") == exactly([1, 2, 2])
    assert solved.column("hydrogen_production", "smr") == exactly([0, 1, 5])
    assert solved.column("hydrogen_unserved", "A") == exactly([0, 0, 1])
    assert solved.column("hydrogen_prices", "A") == exactly([0.5, 3, 10])
    assert 1e6 * solved.result.costs["hydrogen_sources"] == exactly(18000)


def test_a_candidate_electrolyser_is_built_to_the_demand(solve):
    candidate = ELECTROLYSER | {"FixedInvestmentCost": meur(1000)}
    solved = solve(**hydrogen({"el": candidate}, {"A": [1]}))
    assert (solved.euros, solved.result.plan) == (exactly(500 + 500), exactly({"2030|el": 0.5}))


def test_an_import_that_finds_no_use_is_an_excess(solve):
    solved = solve(**hydrogen({"smr": SOURCE}, {"A": [-2]}))
    assert (solved.euros, solved.column("hydrogen_excess", "A")) == (exactly(10000), exactly([2]))


def test_a_turbine_turns_the_sector_on_and_pays_for_its_hydrogen(solve):
    turbine = {"MaximumPower": 100, "ProductionFunctionH2ToPower": 10}  # 30 EUR/MWh from the source
    units = {"dear": DEAR, "turbine": turbine, "smr": SOURCE}
    solved = solve(units=units, demand={"A": [100]}, lines=LINE)
    assert (solved.euros, solved.column("hydrogen_use", "turbine")) == (exactly(3000), exactly([1]))
    free = solve(units=units, demand={"A": [100]}, options={"IndHydrogen": 0})
    assert free.euros == exactly(0)
    assert "burn their hydrogen for free: turbine" in free.notes


@pytest.mark.parametrize("method", ["extensive", "benders"])
def test_a_store_moves_hydrogen_and_ends_where_it_began(solve, method):
    store = {"MaximumStorageH2": 1.5, "MaximumChargeH2": 1, "InitialStorageH2": 1, "StorageTypeH2": "Hourly"}
    solved = solve(**hydrogen({"el": ELECTROLYSER, "tank": store}, {"A": [0, 3.5, 0]}), method=method)
    assert solved.euros == exactly(3 * 500 + 0.5 * 10000)
    assert solved.column("hydrogen_charge", "tank")[1] == exactly(-1)
    assert solved.column("hydrogen_levels", "tank")[2] == exactly(1)


def test_the_last_short_cycle_of_a_store_is_balanced(solve):
    store = {"MaximumStorageH2": 100, "MaximumChargeH2": 1, "StorageTypeH2": "Weekly"}
    case = hydrogen({"smr": SOURCE, "tank": store}, {"A": [0, 0, 1]}, hours=12)
    assert solve(**case, compat=True).euros == exactly(0)
    assert (solved := solve(**case)).euros == exactly(12 * 3000)
    assert "partial cycle of tank" in solved.notes


def test_a_pipe_carries_its_limit_each_hour(solve):
    case = hydrogen({"smr": SOURCE}, {"B": [2]}, pipes={"Hydrogen": {("A", "B"): {"TTC": 2}}}, hours=2)
    assert solve(**case, compat=True).euros == exactly(2 * 3000 + 2 * 10000)
    assert (solved := solve(**case)).euros == exactly(4 * 3000)
    assert solved.column("hydrogen_flows", "A|B|ac1") == exactly([2])
    assert "carry their TTC each hour" in solved.notes


@pytest.mark.parametrize(("option", "built"), [(0, 0.5), (1, 1)])
def test_a_candidate_pipe_carries_what_is_built(solve, option, built):
    pipe = {"TTC": 9, "TTCBck": 4, "FixedInvestmentCost": meur(1000), "BinaryInvestment": "Yes"}
    case = hydrogen({"smr": SOURCE}, {"B": [2]}, pipes={"Hydrogen": {("B", "A"): pipe}})
    case["options"] = {"IndBinNetH2Invest": option}
    assert solve(**case, compat=True).euros == exactly(6000)
    assert (solved := solve(**case)).euros == exactly(6000 + 1000 * built)
    assert solved.result.plan == exactly({"2030|B|A|ac1|hydrogen": built})
    assert "only if built" in solved.notes


def test_demand_at_a_node_with_nothing_attached_is_unserved(solve):
    case = hydrogen({"smr": SOURCE}, {"B": [2]})
    assert solve(**case, compat=True).euros == exactly(0)
    assert (solved := solve(**case)).euros == exactly(20000)
    assert "DemandHydrogen at B is unserved" in solved.notes


def test_a_node_with_no_electric_line_can_be_served(solve):
    case = hydrogen({"smr": SOURCE}, {"A": [2]}, lines={})
    assert solve(**case, compat=True).euros == exactly(20000)
    assert (solved := solve(**case)).euros == exactly(6000)
    assert "hydrogen demand at A can be served" in solved.notes


def test_without_the_sector_an_electrolyser_is_a_store_that_charges_for_free(solve):
    units = {"cheap": CHEAP, "el": ELECTROLYSER | {"OMVariableCost": 7}}
    assert solve(units=units, demand={"A": [0]}, series={"EnergyOutflows": {"el": 30}}).euros == exactly(300)


def test_a_retired_electrolyser_makes_nothing(solve):
    case = hydrogen({"el": ELECTROLYSER | {"FixedRetirementCost": meur(5), "RetirementLo": 1}}, {"A": [1]})
    assert solve(**case, compat=True).euros == exactly(5 + 500)
    assert solve(**case).euros == exactly(5 + 10000)
