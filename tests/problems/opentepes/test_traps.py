"""Inputs that openTEPES takes in another way than they look."""

import pytest

from decomp import InputError, load
from tests.problems.opentepes.cases import write_case
from tests.problems.opentepes.paper import CHEAP, DEAR, exactly, meur, plant, triangle

FIRM = {"Availability": 1}


@pytest.mark.parametrize("method", ["extensive", "benders"])
def test_an_unbuilt_candidate_does_not_count_for_the_margin(solve, method):
    new = DEAR | FIRM | {"FixedInvestmentCost": meur(1000), "FixedRetirementCost": meur(1)}
    case = {
        "units": {"cheap": CHEAP | FIRM, "new": new},
        "demand": {"A": [100]},
        "limits": {"ReserveMargin": 1.5},
    }
    assert solve(**case, compat=True).euros == exactly(1000)
    assert (solved := solve(**case, method=method)).euros == exactly(1000 + 500)
    assert "new count for the margin only if built" in solved.notes


@pytest.mark.parametrize(
    ("cells", "series"),
    [({"LinearTerm": 2}, "VariableFuelCost"), ({"CO2EmissionRate": 2}, "VariableEmissionCost")],
)
def test_a_price_that_is_only_in_a_series_is_paid(solve, cells, series):
    case = {
        "units": {"gas": {"MaximumPower": 100, **cells}},
        "demand": {"A": 10},
        "series": {series: {"gas": [5, 7]}},
    }
    assert solve(**case, compat=True).euros == exactly(0)
    assert (solved := solve(**case)).euros == exactly(240)
    assert "gas pay the prices of their series" in solved.notes


@pytest.mark.parametrize("compat", [False, True])
def test_a_stage_of_no_weight_sets_the_peak(solve, compat):
    units = {"cheap": CHEAP | FIRM, "new": DEAR | FIRM | {"FixedInvestmentCost": meur(1000)}}
    stages = {"week": (2, 1), "peak": (2, 0)}
    case = {"units": units, "demand": {"A": [50, 50, 100, 200]}, "limits": {"ReserveMargin": 1}}
    assert solve(**case, stages=stages, parameters={"TimeStep": 2}, compat=compat).euros == exactly(
        1000 + 500
    )


def test_a_line_type_in_lower_case(solve):
    theirs, meant = (solve(**triangle("B", LineType="dc"), compat=compat) for compat in (True, False))
    assert (theirs.euros, meant.euros) == (exactly(2600), exactly(1000))
    assert 'is AC where it is spelt: "dc"' in theirs.notes
    assert "openTEPES would read AC" in meant.notes


def test_a_cycle_in_lower_case(solve):
    case = {"units": {"cheap": CHEAP | {"EnergyType": "daily"}, "dear": DEAR}, "demand": {"A": [0, 100]}}
    case |= {"series": {"VariableMaxEnergy": {"cheap": 50}}, "hours": 12}
    theirs, meant = (solve(**case, compat=compat) for compat in (True, False))
    assert (theirs.euros, meant.euros) == (exactly(12 * 3000), exactly(12 * 1000))
    assert all('"daily"' in solved.notes for solved in (theirs, meant))


def test_a_negative_fuel_price_lowers_the_running_cost(solve):
    solved = solve(units={"waste": plant(100, -5, OMVariableCost=8)}, demand={"A": [10]})
    assert (solved.euros, solved.notes) == (exactly(30), "")
    assert "counts as 0: waste" in solve(units={"waste": plant(100, -5)}, demand={"A": [10]}).notes


def test_a_stale_column_is_left_out_with_a_note(solve):
    solved = solve(units={"gas 1": CHEAP}, demand={"A": [10]}, series={"VariableMaxGeneration": {"gas 2": 1}})
    assert solved.euros == exactly(100)
    assert "are left out: gas 2" in solved.notes


@pytest.mark.parametrize(
    "table", ["RampReserveUp", "DemandHydrogen", "DemandHeat", "HydroInflows", "VariableTTCFrw"]
)
def test_a_blank_table_changes_nothing(solve, table):
    assert solve(units={"gas": CHEAP}, demand={"A": [10]}, series={table: {}}).euros == exactly(100)


def test_two_candidates_cannot_share_a_name(solve):
    cost = {"FixedInvestmentCost": 1}
    with pytest.raises(InputError, match=r"A generator and a line would both be called 2030\|A\|B\|ac1"):
        solve(units={"A|B|ac1": CHEAP | cost}, demand={"A": [1]}, lines={("A", "B"): {"TTC": 1} | cost})


def test_a_corrected_reading_changes_the_input_hash(tmp_path):
    """Otherwise a run would resume from the cuts of the model that was wrong."""
    series = {"VariableFuelCost": {"gas": 5}}
    priced = write_case(tmp_path / "a", units={"gas": plant(9, 0)}, demand={"A": 1}, series=series)
    spelt = write_case(tmp_path / "b", **triangle("B", LineType="dc"))
    sound = write_case(tmp_path / "c", **triangle("B", LineType="DC"))
    hashes = [
        {load(case, {"compat": c}).input_hash for c in (False, True)} for case in (priced, spelt, sound)
    ]
    assert list(map(len, hashes)) == [2, 2, 1]


def test_a_negative_price_in_the_series_is_valid(solve):
    case = {"units": {"waste": plant(100, 50, OMVariableCost=8)}, "demand": {"A": 10}}
    case["series"] = {"VariableFuelCost": {"waste": [-5]}}
    assert solve(**case, compat=True).euros == exactly(580)
    assert solve(**case).euros == exactly(30)
