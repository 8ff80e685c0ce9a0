"""Faulty and unsupported cases: each gives an InputError that says where and why."""

import contextlib
import copy
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from decomp import InputError
from problems.opentepes import schema
from problems.opentepes.read import read_case
from tests.problems.opentepes.cases import case_tables, write_case, write_tables

GAS = {"MaximumPower": 100, "LinearTerm": 1, "FuelCost": 50}
BASE: dict[str, Any] = {
    "units": {"gas": GAS},
    "demand": {"North": [10, 20]},
    "lines": {("North", "South"): {"TTC": 5}},
}
NODES = {"Dict_Node": [["Node"], ["North"], ["South"]]}
KEYS = ["Period", "Scenario", "LoadLevel"]
TWO_STAGES = {"a": (1, 1), "b": (1, 1)}
SWITCHED = {("North", "South"): {"TTC": 5, "Switching": "Yes"}}
FACTORS = {"VariablePTDF": {("North", "South", "ac1", "North"): 1}}
HEATED = {"options": {"IndHeat": 1}}
LAKE = {"reservoirs": {"lake": {"MaximumStorage": 1}}}


def gas(**cells):
    return {"units": {"gas": GAS | cells}}


def refusal(folder):
    with pytest.raises(InputError) as error:
        read_case(folder)
    return str(error.value)


# fmt: off
FAULTS: list[tuple[dict[str, Any], str]] = [
    (gas(MaximumPower="abc"), 'Generation_tiny.csv, row 2, column MaximumPower: "abc" is not a number'),
    (gas(MaximumPower=-1), 'Generation_tiny.csv, row 2, column MaximumPower: "-1" is too small'),
    (gas(Efficiency=90), 'row 2, column Efficiency: "90" is too large'),
    (gas(MustRun="always"), 'row 2, column MustRun: "always" is not yes or no'),
    (gas(NoOperatingReserve="a|b"), 'row 2, column NoOperatingReserve: "a|b" is not yes or no'),
    (gas(InvestmentLo=0.6, InvestmentUp=0.5), 'row 2, column InvestmentLo: "0.6" is above InvestmentUp'),
    (gas(RampUpp=1), 'row 1, column RampUpp: this is not a known column. Did you mean "RampUp"?'),
    (gas(Node="Norht"), 'Generation_tiny.csv, row 2, column Node: "Norht" is not in'),
    (gas(EnergyType="Daily", EnergyNeutrality=1), "row 2, column EnergyType: a Daily cycle lasts 24 h"),
    (gas(EnergyType="Daily") | {"series": {"VariableMaxEnergy": {"gas": 1}}}, "row 2, column EnergyType"),
    (gas(OutflowsType="Weekly") | {"series": {"EnergyOutflows": {"gas": 1}}}, "row 2, column OutflowsType"),
    ({"tables": {"Dict_Generation": [["Generator"], ["coal"]]}}, 'row 2, column Generator: "gas" is not in'),
    ({"lines": {("North", "West"): {"TTC": 1}}, "tables": NODES}, 'row 2, column FinalNode: "West" is not'),
    ({"lines": {("North", "North"): {"TTC": 1}}}, "row 2, column FinalNode: the line starts and ends"),
    ({"lines": {("North", "South"): {"TTC": -1}}}, 'Network_tiny.csv, row 2, column TTC: "-1" is too small'),
    ({"lines": {("North", "S"): {}, ("North", "S", "ac1"): {}}}, '"North|S|ac1" is already in row 2'),
    ({"demand": {"North": 1, "Souht": 1}, "tables": NODES}, 'Demand_tiny.csv, row 1, column Souht: "Souht"'),
    ({"demand": {"North": [1, "x"]}}, 'Demand_tiny.csv, row 3, column North: "x" is not a number'),
    ({"series": {"EnergyInflows": {"gass": 1}}}, 'Did you mean "gas"?'),
    ({"series": {"OperatingReserveUp": {"Area1": [1, -1]}}}, 'row 3, column Area1: "-1" is negative'),
    ({"parameters": {"ReferenceNode": "West"}}, 'row 2, column ReferenceNode: "West" is not in'),
    ({"parameters": {"ENSCost": None, "CO2Cost": 1}}, "row 2, column ENSCost: the cell is blank"),
    ({"parameters": {"UpReserveActivation": 25}}, 'row 2, column UpReserveActivation: "25" is too large'),
    ({"parameters": {"TimeStep": 1.5}}, 'row 2, column TimeStep: "1.5" is not a whole number'),
    ({"parameters": {"TimeStep": 3}}, "row 2, column TimeStep: no run of that many rows"),
    ({"options": {"IndBinGenInvest": 3}}, 'Option_tiny.csv, row 2, column IndBinGenInvest: "3" is too large'),
    ({"scenarios": {"a": 0.5, "b": 0.4}}, "row 2, column Probability: the probabilities of period 2030 sum"),
    ({"scenarios": {"a": 0}}, "Scenario_tiny.csv, row 2, column Probability"),
    ({"scenarios": {"a": 0.5, "b": 0.5}, "hours": {"a": 1}}, 'row 3, column Probability: 2030, "b" has a'),
    ({"periods": {2030: 0}}, "Period_tiny.csv, row 2, column Weight"),
    ({"stages": {"a": (2, 0)}}, "Stage_tiny.csv, row 2, column Weight"),
    ({"hours": 0}, "Duration_tiny.csv, row 2, column Duration: every duration is 0"),
    ({"hours": [1, 2]}, "Duration_tiny.csv, row 3, column Duration: this level lasts 2 h and others 1 h"),
    ({"tables": {"Data_Period": [["Period", "Weight"], [2040, 1]]}}, 'row 2, column Period: "2030" is not'),
    ({"tables": {"Dict_Scenario": [["Scenario"], ["sc01"], ["sc02"]]}}, "Scenario_tiny.csv: the table is"),
    ({"stages": TWO_STAGES, "tables": {"Data_Stage": None}}, "Data_Stage_tiny.csv: the table is missing"),
    ({"stages": TWO_STAGES, "tables": {"Data_Duration": None}}, "Duration_tiny.csv: the table is missing"),
    ({"series": {"Inertia": {"a": 1, "b": 1}}}, "oT_Dict_NodeToZone_tiny.csv: the table is missing"),
    ({"tables": {"Data_Demand": [[*KEYS, "North"]]}}, "Demand_tiny.csv, row 1: no row follows the header"),
    ({"tables": {"Data_Parameter": [["ENSCost"]]}}, "Parameter_tiny.csv, row 1: the table needs exactly one"),
    ({"tables": {"Data_Generation": []}}, "Generation_tiny.csv: is empty"),
    ({"tables": {"Data_EnergyInflow": [KEYS]}}, 'not a known table. Did you mean "EnergyInflows"?'),
    (
        {"tables": {"Data_Demand": [[*KEYS, "North"], [2030, "a", "t", 1], [2030.0, "a", "t", 2]]}},
        'Demand_tiny.csv, row 3, column LoadLevel: "2030, a, t" is already in row 2',
    ),
    (
        {"tables": {"Data_Demand": [[*KEYS, "North"], [2030, "a", "t", 1], [2030, "b", "u", 2]]}},
        'Demand_tiny.csv, row 2, column LoadLevel: 2030, "a" has no row for "u"',
    ),
    (
        {"tables": {"Data_EnergyInflows": [[*KEYS, "gas"], [2030, "sc01", "t0001", 1]]}},
        'EnergyInflows_tiny.csv, row 2, column LoadLevel: no row follows for 2030, "sc01", "t0002"',
    ),
    ({"options": {"IndACPowerFlow": 1}}, "row 2, column IndACPowerFlow: Decomp does not model AC power flow"),
    ({"options": {"IndPTDF": 1}}, "row 2, column IndPTDF: 1 reads the factors, but no VariablePTDF"),
    ({"options": {"IndPTDF": 2}, "series": FACTORS}, "column IndPTDF: 2 computes the factors"),
    (LAKE | {"cascade": {"ReservoirToReservoir": [("lake", "lake")]}}, "row 2: the spills run in a loop"),
    ({"options": {"IndPTDF": 2}, "lines": SWITCHED}, "row 2, column Circuit: IndPTDF = 2 needs AC lines"),
    ({"series": {"VariableTTCFrw": {"North": 1}}}, "TTCFrw_tiny.csv, row 2: the header needs 3 rows"),
    ({"series": {"VariableTTCFrw": {("South", "North", "ac1"): 1}}}, "has this line the other way round"),
    ({"series": {"VariablePTDF": {("North", "South", "ac1", "West"): 1}}}, '"West" is not in'),
    ({"series": {"DemandHydrogen": {"North": 1}}}, "row 2, column HNSCost: the cell is blank"),
    ({"series": {"DemandHeat": {"North": 1}}}, "row 2, column HTNSCost: the cell is blank"),
    ({"series": {"DemandHeat": {"West": 1}}}, 'DemandHeat_tiny.csv, row 1, column West: "West" is not in'),
    (gas(MaximumPowerHeat=9, MinimumPower=100) | HEATED, "column MinimumPower: a CHP's ratio of power"),
    (gas(MaximumPowerHeat=9, MinimumPowerHeat=10) | HEATED, "column MinimumPowerHeat: it is above"),
    (gas(MaximumStorageH2=1, InitialStorageH2=2) | {"options": {"IndHydrogen": 1}}, "InitialStorageH2: it"),
    (gas(ProductionFunctionHydro=1, FuelCost=0) | LAKE, '"gas" draws from no reservoir'),
    (LAKE | {"cascade": {"ReservoirToHydro": [("pond", "gas")]}}, 'row 2, column Reservoir: "pond" is not'),
    ({"reservoirs": {"lake": {"MinimumStorage": 2}}}, 'column MinimumStorage: "2" is above MaximumStorage'),
    (
        {"reservoirs": {"lake": {"OutflowsType": "Daily"}}, "series": {"HydroOutflows": {"lake": 1}}},
        "Reservoir_tiny.csv, row 2, column OutflowsType: a Daily cycle lasts 24 h",
    ),
]
# fmt: on


@pytest.mark.parametrize(("change", "expected"), FAULTS, ids=[expected for _, expected in FAULTS])
def test_a_fault_is_placed_and_explained(tmp_path, change, expected):
    assert expected in refusal(write_case(tmp_path, **BASE | change))


@pytest.mark.parametrize("table", schema.REQUIRED_TABLES)
def test_a_missing_table_is_named(tmp_path, table):
    message = refusal(write_case(tmp_path, **BASE, tables={f"Data_{table}": None}))
    assert message == f"oT_Data_{table}_tiny.csv: the table is missing, and every case needs it. Add it."


def test_the_faults_of_all_tables_come_in_one_message(tmp_path):
    change = gas(Node="West", FuelCost="x") | {"demand": {"North": [1, "y"]}, "scenarios": {"a": 0.5}}
    assert len(refusal(write_case(tmp_path, **BASE | change)).splitlines()) == 4


def test_several_cases_in_one_folder(tmp_path):
    write_case(tmp_path, name="other", **BASE)
    assert "several cases" in refusal(write_case(tmp_path, **BASE))


def test_a_table_named_for_another_case_is_not_passed_over(tmp_path):
    write_tables(tmp_path, {"Data_Option": [["IndBinGenRamps"], [1]]}, name="old")
    assert "Rename it to oT_Data_Option_tiny.csv" in refusal(write_case(tmp_path, **BASE))
    assert (
        "oT_Data_Option_old.csv" in read_case(write_case(tmp_path, **BASE, options={"IndPTDF": 0})).notes[0]
    )


def test_what_is_no_csv_case(tmp_path):
    assert "no oT_Data_*.csv" in refusal(tmp_path)
    assert "no oT_Data_*.csv" in refusal(tmp_path / "absent")
    (tmp_path / "x.duckdb").touch()
    assert "DuckDB" in refusal(tmp_path)
    assert "DuckDB" in refusal(tmp_path / "x.duckdb")


FULL = case_tables(
    units={"gas": GAS, "ess": {"MaximumCharge": 5, "MaximumStorage": 1, "OutflowsType": "Hourly"}},
    demand={"North": [10, 20, 30, 40]},
    lines=BASE["lines"],
    series={"EnergyOutflows": {"ess": 1}, "OperatingReserveUp": {"n": 2}, "VariableFuelCost": {"gas": None}},
    options={"IndBinGenInvest": 1},
    parameters={"TimeStep": 2, "ReferenceNode": "South"},
    periods={2030: 5},
    scenarios={"a": 0.5, "b": 0.5},
    stages={"winter": (2, 1), "summer": (2, 3)},
    areas={"North": "n", "South": "s"},
    limits={"CO2Emission": 4},
    tables=NODES
    | {
        "Dict_Period": [["Period"], [2030]],
        "Dict_Scenario": [["Scenario"], ["a"], ["b"]],
        "Dict_Stage": [["Stage"], ["winter"], ["summer"]],
        "Dict_Area": [["Area"], ["n"], ["s"]],
        "Dict_Generation": [["Generator"], ["gas"], ["ess"]],
    },
)
PLACE = st.integers(0, 8)
CELL = st.sampled_from(
    ["", "0", "-1", "2", "0.5", "1e300", "nan", "a", "North", "gas", "Period", "2040", "é;\n"]
)
EDIT = st.tuples(
    st.sampled_from(["cell", "cell", "cell", "row", "repeat", "column", "cut", "table"]),
    st.sampled_from(sorted(FULL)),
    PLACE,
    PLACE,
    CELL,
)


def mangle(tables, kind, name, row, column, cell):
    rows = tables.get(name)
    if not rows or not rows[0]:
        return
    row, column = row % len(rows), column % len(rows[0])
    if kind == "cell":
        rows[row][column] = cell
    elif kind == "row":
        del rows[row]
    elif kind == "repeat":
        rows.append(list(rows[row]))
    elif kind == "column":
        for cells in rows:
            del cells[column]
    elif kind == "cut":
        del rows[row:]
    else:
        del tables[name]


@settings(derandomize=True, database=None, deadline=None, max_examples=150)
@given(
    edits=st.lists(EDIT, min_size=1, max_size=3),
    minimal=st.booleans(),
    noise=st.none() | st.tuples(PLACE, st.integers(0, 80), st.binary(min_size=1, max_size=3)),
)
def test_mangled_tables_give_a_case_or_an_input_error(edits, minimal, noise):
    tables = case_tables(**BASE) if minimal else copy.deepcopy(FULL)
    names = sorted(tables)
    for kind, name, *rest in edits:
        mangle(tables, kind, names[sorted(FULL).index(name) % len(names)], *rest)
    with tempfile.TemporaryDirectory() as directory, contextlib.suppress(InputError):
        files = sorted(write_tables(Path(directory), tables).iterdir())
        if noise:
            file, place, junk = files[noise[0] % len(files)], noise[1], noise[2]
            file.write_bytes(file.read_bytes()[:place] + junk + file.read_bytes()[place:])
        case = read_case(Path(directory))
        assert case.parameters.reference_node in case.nodes
        assert set(case.units.Node) <= set(case.nodes)
        assert not case.units.isna().any(axis=None)
        for frame in case.series.values():
            assert len(frame) == case.stages[-1].rows.stop
            assert np.isfinite(frame.to_numpy()).all()


def test_the_case_that_is_mangled_is_sound(tmp_path):
    assert len(read_case(write_tables(tmp_path, FULL)).stages) == 4
