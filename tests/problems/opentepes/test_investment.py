"""Candidates, periods, scenarios, stages, the adequacy margin and retirements."""

import pytest

from tests.problems.opentepes.paper import CHEAP, DEAR, exactly, meur

NEW = CHEAP | {"FixedInvestmentCost": meur(10_000), "FixedChargeRate": 0.1}
"""1000 EUR a year, for 100 MW that each save 40 EUR/MWh."""


@pytest.mark.parametrize(
    ("cells", "option", "built"),
    [
        ({}, 1, 0.6),
        ({"MinimumPower": 20}, 0, 0.6),
        ({"BinaryInvestment": "Yes"}, 0, 0.6),
        ({"BinaryInvestment": "Yes"}, 1, 1),
        ({"InvestmentLo": 0.8}, 0, 0.8),
        ({"InvestmentLo": 0.8}, 2, 0),
        ({"InvestmentUp": 0.3}, 0, 0.3),
        ({"InvestmentUp": 1e-6}, 0, 0),
    ],
)
def test_how_much_is_built(solve, cells, option, built):
    solved = solve(
        units={"old": DEAR, "new": NEW | cells}, demand={"A": [60]}, options={"IndBinGenInvest": option}
    )
    assert solved.result.plan == exactly({"2030|new": built})
    assert solved.euros == exactly(3000 - 40 * min(60, 100 * built) + 1000 * built)


def test_a_renewable_candidate_scales_its_series(solve):
    # Half of it covers the first hour. More would save only 10 MW x 50 EUR for each 1000 EUR.
    units = {"old": DEAR, "wind": {"MaximumPower": 100, "FixedInvestmentCost": meur(1000)}}
    solved = solve(units=units, demand={"A": 40}, series={"VariableMaxGeneration": {"wind": [80, 10]}})
    assert solved.euros == exactly(500 + 35 * 50)


@pytest.mark.parametrize("method", ["extensive", "benders"])
def test_what_is_built_stays_and_is_paid_in_every_discounted_year(solve, method):
    solved = solve(
        units={"old": DEAR, "new": NEW},
        demand={"A": {2030: [60], 2031: [20]}},
        periods={2030: 1, 2031: 2},
        parameters={"AnnualDiscountRate": 0.1, "EconomicBaseYear": 2029},
        method=method,
    )
    assert solved.euros == exactly((600 + 600) / 1.1 + (600 + 200) * (1.1**-2 + 1.1**-3))


def test_assets_exist_only_between_their_periods(solve):
    units = {"old": DEAR | {"FinalPeriod": 2030}, "new": NEW | {"InitialPeriod": 2031}}
    solved = solve(units=units, demand={"A": [110]}, periods={2030: 1, 2031: 1})
    assert solved.result.plan == exactly({"2031|new": 1})
    assert solved.euros == exactly((5000 + 10_000) + (1000 + 1000 + 10_000))


def test_one_plan_serves_all_scenarios(solve):
    # Beyond 20 MW the candidate saves 0.2 x 4000 EUR, less than its 1000.
    demand = {"A": {"low": [20], "high": [100]}}
    solved = solve(units={"old": DEAR, "new": NEW}, demand=demand, scenarios={"low": 0.8, "high": 0.2})
    assert solved.euros == exactly(200 + 200 + 0.2 * 80 * 50)


def test_a_stage_counts_as_often_as_its_weight(solve):
    solved = solve(units={"old": DEAR}, demand={"A": [10, 30]}, stages={"w1": (1, 3), "w2": (1, 0.5)})
    assert solved.euros == exactly(50 * (3 * 10 + 0.5 * 30))


def test_the_margin_counts_available_capacity_against_the_highest_peak(solve):
    # 1.5 x 60 MW are needed and 50 stand, so half of the candidate's 80 are built. EFOR plays no part.
    units = {
        "old": DEAR | {"Availability": 0.5, "EFOR": 0.1},
        "new": NEW | {"FuelCost": 60, "Availability": 0.8},
    }
    demand = {"A": {"low": [20], "high": [60]}}
    solved = solve(
        units=units, demand=demand, scenarios={"low": 0.5, "high": 0.5}, limits={"ReserveMargin": 1.5}
    )
    assert solved.result.plan == exactly({"2030|new": 0.5})


@pytest.mark.parametrize(
    ("cells", "option", "retired"),
    [({}, 0, 0.7), ({"MinimumPower": 20}, 0, 0.7), ({"BinaryRetirement": "Yes"}, 1, 1), ({}, 2, 0)],
)
def test_a_retirement_costs_money_and_capacity(solve, cells, option, retired):
    units = {"dear": DEAR, "old": CHEAP | {"FixedRetirementCost": meur(100), "RetirementLo": 0.7} | cells}
    solved = solve(units=units, demand={"A": [100]}, options={"IndBinGenRetirement": option})
    assert solved.euros == exactly(1000 + (100 + 4000) * retired)


def test_retired_capacity_leaves_the_margin(solve):
    old = CHEAP | {"FixedRetirementCost": meur(100), "RetirementLo": 0.7, "Availability": 1}
    units = {"old": old, "new": NEW | {"Availability": 1}}
    solved = solve(units=units, demand={"A": [20]}, limits={"ReserveMargin": 4})
    assert solved.result.plan == exactly({"2030|new": 0.5, "2030|old|retirement": 0.7})
