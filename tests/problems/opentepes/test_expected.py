import pytest

import decomp
from tests.problems.opentepes.cases import write_case
from tests.problems.opentepes.paper import CHEAP, DEAR, exactly, meur, plant

ODDS = {"low": 0.75, "high": 0.25}
EXACT = decomp.Settings(gap=1e-9)


def mean_euros(folder, **contents):
    problem = decomp.load(write_case(folder, **{"scenarios": ODDS} | contents))
    return 1e6 * decomp.solve(problem.expected(), EXACT).objective


def test_each_period_and_stage_is_averaged_by_its_own_probabilities(tmp_path):
    odds = [[2030, "low", 0.75], [2030, "high", 0.25], [2031, "low", 0.5], [2031, "high", 0.5]]
    euros = mean_euros(
        tmp_path,
        units={"cheap": CHEAP},
        demand={"A": {"low": [20, 0], "high": [60, 80]}},
        periods={2030: 1, 2031: 1},
        stages={"first": (1, 1), "second": (1, 3)},
        tables={"Data_Scenario": [["Period", "Scenario", "Probability"], *odds]},
    )
    assert euros == exactly(10 * (30 + 3 * 20 + 40 + 3 * 40))


@pytest.mark.parametrize(
    ("series", "high", "cells", "euros"),
    [
        ("VariableMaxGeneration", [40, 0], {"EFOR": 0.2}, 70 * 10 + 30 * 50 + 80 * 10 + 20 * 50),
        ("VariableFuelCost", [30, 0], {}, 100 * 15 + 100 * 10),
        ("VariableEmissionCost", [28, 0], {"CO2EmissionRate": 1}, 100 * (10 + 13) + 100 * (10 + 8)),
        # The blank scenario may make 200 MWh, the other 40.
        ("VariableMaxEnergy", [40, 0], {}, 160 * 10 + 40 * 50),
    ],
)
def test_a_zero_counts_as_what_it_stands_for(tmp_path, series, high, cells, euros):
    assert exactly(euros) == mean_euros(
        tmp_path,
        units={"cheap": CHEAP | cells, "dear": DEAR},
        demand={"A": [100, 100]},
        series={series: {"cheap": {"low": 0, "high": high}}},
        parameters={"CO2Cost": 8},
    )


def peaker_case(folder, **changes):
    """A MW costs 100 to build and 10 to run, and saves 1000 where it is needed."""
    units = {"peaker": plant(100, 10, FixedInvestmentCost=meur(10_000), Availability=1)}
    return write_case(
        folder, units=units, demand={"A": {"low": [40], "high": [80]}}, scenarios=ODDS, **changes
    )


def test_the_values_of_a_peaker(tmp_path):
    value = decomp.value_of_information(peaker_case(tmp_path), EXACT)
    assert value.mean_value_plan == exactly({"2030|peaker": 0.5})
    assert 1e6 * value.stochastic.value == exactly(8000 + 500)
    assert 1e6 * value.mean_value_outcome.value == exactly(5000 + 425 + 7500)
    assert 1e6 * value.evpi.value == exactly(3000)


def test_the_mean_plan_meets_the_margin_on_the_peak_of_all_scenarios(tmp_path):
    value = decomp.value_of_information(peaker_case(tmp_path, limits={"ReserveMargin": 1.1}), EXACT)
    assert value.mean_value_plan == exactly({"2030|peaker": 0.88})


def test_a_sample_is_averaged_by_its_own_probabilities(tmp_path):
    """Two draws of a Latin hypercube are low and low, or low and high. Neither has the mean 50."""
    case, plans = peaker_case(tmp_path), set()
    for seed in (1, 2):
        value = decomp.value_of_information(case, decomp.Settings(sampling={"scenarios": 2, "seed": seed}))
        plans.add(round(value.mean_value_plan["2030|peaker"], 6))
    assert plans == {0.4, 0.6}


def test_scenarios_of_different_lengths_have_no_mean(tmp_path):
    with pytest.raises(decomp.InputError, match="in 2030, low and high differ"):
        mean_euros(
            tmp_path, units={"cheap": CHEAP}, demand={"A": [1, 1]}, hours={"low": [1, 0], "high": [1, 1]}
        )
