"""The result tables: their units, and that they agree with each other and with the objective."""

import numpy as np
import pytest

from tests.problems.opentepes.paper import CHEAP, DEAR, STORE, exactly, meur, plant

# Two-hour levels, in weighted stages, scenarios and discounted periods: none of it may show in MW or EUR/MWh.
WEIGHTED = {
    "hours": 2,
    "stages": {"w1": (2, 3), "w2": (2, 7)},
    "scenarios": {"s1": 0.25, "s2": 0.75},
    "periods": {2030: 2, 2035: 5},
    "parameters": {"AnnualDiscountRate": 0.1, "CO2Cost": 4},
}
REPEATS = 4

methods = pytest.mark.parametrize("method", ["extensive", "benders"])


@methods
def test_tables_are_in_physical_units_whatever_the_weights(solve, method):
    # Wind, then coal at 10 + 2, fill the 60 MW line. Then B's own unit runs, and then load is shed.
    solved = solve(
        units={
            "wind": {"MaximumPower": 30, "Node": "A"},
            "coal": CHEAP | {"Node": "A", "CO2EmissionRate": 0.5},
            "dear": DEAR | {"Node": "B"},
        },
        demand={"B": [20, 50, 100, 170]},
        lines={("A", "B"): {"TTC": 60}},
        method=method,
        **WEIGHTED,
    )
    expected = {
        ("dispatch", "wind"): [20, 30, 30, 30],
        ("dispatch", "coal"): [0, 20, 30, 30],
        ("dispatch", "dear"): [0, 0, 40, 100],
        ("curtailment", "wind"): [10, 0, 0, 0],
        ("emissions", "coal"): [0, 20, 30, 30],
        ("flows", "A|B|ac1"): [20, 50, 60, 60],
        ("unserved", "B"): [0, 0, 0, 10],
        ("prices", "A"): [0, 12, 12, 12],
        ("prices", "B"): [0, 12, 50, 1000],
    }
    for column, values in expected.items():
        assert solved.column(*column) == exactly(REPEATS * values), column
    keys = solved.result.tables["prices"].iloc[:, :4]
    assert list(keys) == ["Period", "Scenario", "Stage", "LoadLevel"]
    assert list(keys.iloc[-1]) == [2035, "s2", "w2", "t0004"]


def test_only_what_is_built_can_be_curtailed(solve):
    wind = {"MaximumPower": 100, "FixedInvestmentCost": meur(1000)}
    solved = solve(units={"dear": DEAR, "wind": wind}, demand={"A": [40, 10]})
    assert solved.column("curtailment", "wind") == exactly([0, 30])


def test_an_asset_shows_zero_in_periods_without_it(solve):
    units = {"dear": DEAR, "new": CHEAP | {"InitialPeriod": 2035}}
    solved = solve(units=units, demand={"A": [40]}, periods={2030: 1, 2035: 1})
    assert solved.column("dispatch", "new") == exactly([0, 40])


def test_binary_commitment_has_prices_too(solve):
    units = {"coal": plant(100, 10, ConstantTerm=100, BinaryCommitment="Yes")}
    solved = solve(units=units, demand={"A": [40]}, options={"IndBinGenOperat": 1})
    assert solved.column("commitment", "coal") == exactly([1])
    assert solved.column("prices", "A") == exactly([10])


@methods
def test_energy_and_money_add_up(solve, method):
    demand = [30, 150, 60, 330]
    coal = plant(150, 10, Node="A", MinimumPower=60, ConstantTerm=5, StartUpCost=meur(90), CO2EmissionRate=1)
    solved = solve(
        units={
            "coal": coal,
            "dear": DEAR | {"OperReserveCost": 2, "FixedInvestmentCost": meur(500)},
            "store": STORE | {"Efficiency": 0.81, "InitialStorage": 0.1, "OperReserveCost": 1},
        },
        demand={"B": demand},
        lines={("A", "B"): {"TTC": 120, "LossFactor": 0.04}},
        options={"IndBinNetLosses": 1},
        series={"OperatingReserveUp": {"Area1": 5}},
        method=method,
        **WEIGHTED,
    )
    result = solved.result
    total = {name: table.iloc[:, 4:].sum(axis=1).to_numpy() for name, table in result.tables.items()}
    served = total["dispatch"] - total["charge"] - total["losses"] + total["unserved"]
    assert served == pytest.approx(REPEATS * demand, abs=1e-5)  # The tables are rounded to a watt.

    levels = total["storage_levels"].reshape(-1, 2)
    gained = 2e-3 * (0.9 * total["charge"] - np.array(solved.column("dispatch", "store")) / 0.9)
    assert np.diff(levels, prepend=0.1).ravel() == exactly(gained - total["spillage"])

    years = [sum(1.1**-year for year in span) for span in (range(2), range(5, 10))]
    weights = np.einsum("p,s,l->psl", years, [0.25, 0.75], [3, 3, 7, 7]).ravel()
    assert 1e6 * result.costs["emission"] == pytest.approx(4 * weights @ total["emissions"], rel=1e-7)
    assert 1e6 * result.costs["unserved"] == pytest.approx(1000 * 2 * weights @ total["unserved"], rel=1e-7)
    assert 1e6 * sum(result.costs.values()) == exactly(solved.euros)
