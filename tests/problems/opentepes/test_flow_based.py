"""Varying line limits, PTDF and the bound on angles, worked out on paper. See `paper.triangle`."""

import pytest

from tests.problems.opentepes.paper import CHEAP, DEAR, exactly, meur, triangle

AB = ("A", "B", "ac1")


def pair(line, forward, backward=0, **changes):
    """100 MW at B cost 50 each, or 10 from A."""
    series = {"VariableTTCFrw": {AB: forward}, "VariableTTCBck": {AB: backward}}
    units = {"cheap": CHEAP | {"Node": "A"}, "dear": DEAR}
    return {"units": units, "demand": {"B": 100}, "lines": {("A", "B"): line}, "series": series, **changes}


def test_a_limit_series_takes_the_place_of_the_static_one(solve):
    solved = solve(**pair({"TTC": 40, "SecurityFactor": 0.5}, [0, 160, 1e-6]))
    assert solved.column("flows", "A|B|ac1") == exactly([20, 80, 0])


def test_a_negative_limit_forces_a_flow(solve):
    case = pair({"TTC": 100}, [100], [-60])
    case["units"]["cheap"]["FuelCost"] = 90
    assert solve(**case).euros == exactly(60 * 90 + 40 * 50)


def test_a_candidate_scales_with_the_limit_of_the_level(solve):
    solved = solve(**pair({"TTC": 10, "LineType": "DC", "FixedInvestmentCost": meur(100)}, [200]))
    assert solved.euros == exactly(1000 + 50)


def test_an_outage_drops_the_voltage_law(solve):
    series = {"VariableTTCFrw": {AB: [0, 1e-6]}, "VariableTTCBck": {AB: [0, 1e-6]}}
    assert solve(**triangle("BB"), series=series).euros == exactly(2600 + 1000)


@pytest.mark.parametrize("method", ["extensive", "benders"])
def test_given_factors_limit_a_line_as_the_voltage_law_does(solve, method):
    factors = {(*AB, "A"): 1 / 3, (*AB, "B"): -1 / 3}
    case = triangle("B")
    case["units"]["c"]["MaximumPower"] = 1e-9
    solved = solve(**case, series={"VariablePTDF": factors}, method=method)
    assert solved.euros == exactly(2600)
    assert [solved.column("prices", node)[0] for node in "AB"] == pytest.approx([10, 50], rel=1e-5)


def test_a_line_with_blank_factors_carries_nothing(solve):
    solved = solve(**triangle("B"), series={"VariablePTDF": {(*AB, "A"): [None]}})
    assert (solved.euros, solved.column("flows", "A|B|ac1")) == (exactly(1000), exactly([0]))


@pytest.mark.parametrize("option", [{"IndPTDF": 2}, {"IndCycleFlow": 1}])
@pytest.mark.parametrize("compat", [False, True])
def test_other_forms_of_the_voltage_law_give_its_answer(solve, option, compat):
    assert solve(**triangle("BC") | {"options": option}, compat=compat).euros == exactly(2600 + 1200)


def test_computed_factors_leave_room_for_a_dc_line(solve):
    case = triangle("B") | {"options": {"IndPTDF": 2}}
    case["lines"]["A", "B", "dc"] = {"TTC": 40, "LineType": "DC"}
    assert solve(**case, compat=True).euros == exactly(2600)
    assert (solved := solve(**case)).euros == exactly(1000)
    assert "DC lines shift the net positions" in solved.notes


@pytest.mark.parametrize("method", ["extensive", "benders"])
def test_an_angle_at_its_bound_gets_a_warning(solve, method):
    """At a reactance of 2, 90 degrees carry 25 pi MW."""
    solved = solve(**pair({"TTC": 100, "Reactance": 2}, [0]), method=method)
    assert solved.column("flows", "A|B|ac1") == exactly([78.539816])
    (warning,) = solved.result.summary["warnings"]
    assert "voltage angle at B is held" in warning


def test_an_angle_that_rests_on_its_bound_for_free_gets_none(solve):
    solved = solve(**pair({"TTC": 100, "Reactance": 2, "FixedInvestmentCost": 1}, [0]))
    assert (solved.euros, solved.result.summary.get("warnings")) == (exactly(5000), None)


def test_unserved_energy_can_be_forbidden(solve):
    case = {"units": {"dear": DEAR}, "demand": {"A": [100]}, "parameters": {"ENSCost": 20}}
    assert solve(**case).euros == exactly(2000)
    assert solve(**case, options={"IndHardZeroENS": 1}).euros == exactly(5000)
    assert (
        solve(**case | {"demand": {"A": [101]}}, options={"IndHardZeroENS": 1}).result.status == "infeasible"
    )


def test_a_fixed_flow_keeps_the_voltage_law(solve):
    """The 20 MW on the weak line are two thirds of what A sends to B, less a third of what C sends."""
    case = triangle("B") | {"series": {"VariableTTCFrw": {AB: 20}, "VariableTTCBck": {AB: -20}}}
    assert solve(**case, compat=True).euros == exactly(1000)
    assert solve(**case).euros == exactly(30 * 10 + 70 * 50)


def test_computed_factors_follow_an_outage(solve):
    series = {"VariableTTCFrw": {AB: 1e-6}, "VariableTTCBck": {AB: 1e-6}}
    case = triangle("B") | {"series": series, "options": {"IndPTDF": 2}}
    assert solve(**case, compat=True).euros == exactly(5000)
    assert solve(**case).euros == exactly(1000)


def test_a_ptdf_table_with_no_column_leaves_the_voltage_law(solve):
    assert solve(**triangle("B"), series={"VariablePTDF": {}}).euros == exactly(2600)
