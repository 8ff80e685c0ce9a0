"""Cases in the layouts of older releases read like their conversion to that of today."""

import json

import pandas as pd
import pytest

import decomp
from problems.opentepes.read import read_case
from tests.problems.opentepes.cases import case_tables, write_tables

GAS = {"MaximumPower": 100, "LinearTerm": 1, "FuelCost": 50}
STORE = {
    "MaximumPower": 5,
    "MaximumCharge": 5,
    "MaximumStorage": 1,
    "Efficiency": 0.9,
    "StorageType": "Daily",
}
CASE = {
    "units": {"gas": GAS, "ess": STORE},
    "demand": {"A": {(2030, "wet"): [1, 2, 3, 4], (2030, "dry"): [5, 6, 7, 8], 2040: 9}, "B": 1},
    "lines": {("A", "B"): {"TTC": 7, "LossFactor": 0.1}},
    "options": {"IndBinNetLosses": 1, "IndBinGenRamps": 1, "IndBinGenMinTime": 1},
    "periods": {2030: 1, 2040: 1},
    "scenarios": {"wet": 0.25, "dry": 0.75},
    "stages": {"a": (2, 3), "b": (2, 5)},
    "limits": {"ReserveMargin": 1.1},
}
KEYS = {
    "Period",
    "Scenario",
    "LoadLevel",
    "Area",
    "Generator",
    "InitialNode",
    "FinalNode",
    "Circuit",
    "Reservoir",
}


def of_4_17(tables):
    """Keys have no header, and Option and Parameter have a row label."""
    old = dict(tables)
    for name, (header, *rows) in tables.items():
        if name in ("Data_Option", "Data_Parameter"):
            old[name] = [["", *header], [f"{name[5:]}s", *rows[0]]]
        elif name.startswith("Data"):
            keys = {"Stage"} if name == "Data_Stage" else KEYS
            old[name] = [["" if column in keys else column for column in header], *rows]
    return old


def of_4_12(tables):
    """Duration and ReserveMargin have one key as well."""
    old = of_4_17(tables)
    levels = dict.fromkeys(tuple(row[2:]) for row in old["Data_Duration"][1:])
    old["Data_Duration"] = [["LoadLevel", "Duration", "Stage"], *map(list, levels)]
    old["Data_ReserveMargin"] = [row[1:] for row in old["Data_ReserveMargin"][:2]]
    return old


def of_4_3(tables):
    """The scenario comes first, a period is a name, and there are fewer options."""
    old = of_4_12(tables)
    del old["Data_Period"]
    old["Data_Scenario"] = [row[1:] for row in old["Data_Scenario"][:3]]
    header, *rows = old["Data_Demand"]
    old["Data_Demand"] = [header, *([scenario, f"y{period}", *rest] for period, scenario, *rest in rows)]
    old["Dict_Period"] = [["Period"], ["y2030"], ["y2040"]]
    old["Data_Option"] = [["", "IndNetLosses"], ["Options", 1]]
    return old


@pytest.fixture
def read(tmp_path_factory):
    def read(tables, compat=False, **dialect):
        return read_case(write_tables(tmp_path_factory.mktemp("case"), tables, **dialect), compat)

    return read


@pytest.fixture
def refusal(read):
    def refusal(tables):
        with pytest.raises(decomp.InputError) as error:
            read(tables)
        assert "\n" not in str(error.value)
        return str(error.value)

    return refusal


def tables_with(**changes):
    return case_tables(**CASE | changes)


def assert_same(case, other):
    for field in ("options", "parameters", "periods", "stages", "nodes", "groups", "cascade"):
        assert getattr(case, field) == getattr(other, field)
    for field in ("units", "lines", "limits", "reservoirs"):
        pd.testing.assert_frame_equal(getattr(case, field), getattr(other, field))
    for field in ("series", "pipes"):
        for name, frame in getattr(case, field).items():
            pd.testing.assert_frame_equal(frame, getattr(other, field)[name])


def notes_with(case, text):
    return [note for note in case.notes if text in note]


@pytest.mark.parametrize("delimiter", ",;")
@pytest.mark.parametrize("layout", [of_4_17, of_4_12, of_4_3])
def test_an_old_layout_reads_like_that_of_today(read, layout, delimiter):
    case, today = read(layout(tables_with()), delimiter=delimiter), read(tables_with())
    assert_same(case, today)
    assert len(notes_with(case, "by position")) == 1
    assert not today.notes


@pytest.mark.parametrize("name", ["layout-2022", "layout-2024", "layout-2025", "semicolon-in-name"])
def test_found_folders_give_their_totals(shared, name):
    found = shared / "reference/opentepes/found"
    expected = json.loads((found / "expected.json").read_text())["cases"][name]["total_cost_meur"]
    result = decomp.solve(
        decomp.load(found / name, {"compat": True}), decomp.Settings(method="extensive", gap=1e-9)
    )
    assert result.objective == pytest.approx(expected, rel=1e-6)


def test_sectors_and_cascades(read):
    pipe = [["InitialNode", "FinalNode", "Circuit", "TTC"], ["A", "B", "p1", 3]]
    tables = tables_with(
        units={"gas": GAS, "dam": {"MaximumPower": 9, "ProductionFunctionHydro": 2}},
        series={"DemandHydrogen": {"A": 1}, "DemandHeat": {"B": 2}, "HydroInflows": {"lake": 3}},
        parameters={"HNSCost": 1, "HTNSCost": 1},
        tables={
            "Data_NetworkHydrogen": pipe,
            "Data_NetworkHeat": pipe,
            "Data_Reservoir": [["Reservoir", "MaximumStorage"], ["lake", 4]],
            "Dict_ReservoirToHydro": [["Reservoir", "Hydro"], ["lake", "dam"]],
        },
    )
    old = of_4_12(tables)
    old["Data_Generation"][0] = [c.removesuffix("Hydro") for c in old["Data_Generation"][0]]
    assert_same(read(old), read(tables))


@pytest.mark.parametrize("names_below", [False, True])
def test_line_series_with_no_header_over_their_keys(read, names_below):
    tables = tables_with(series={"VariableTTCFrw": {"A": [1, 2, 3, 4]}})
    tables["Data_VariableTTCFrw"][1:1] = [["", "", "", "B"], ["", "", "", "ac1"]]
    old = of_4_17(tables)
    if names_below:
        old["Data_VariableTTCFrw"].insert(3, ["Period", "Scenario", "LoadLevel", ""])
    assert_same(read(old), read(tables))
    assert list(read(old).series["VariableTTCFrw"]) == ["A|B|ac1"]


@pytest.mark.parametrize(
    ("table", "header"),
    [
        ("Data_ReserveMargin", ["Period", "Scenario"]),
        ("Data_Scenario", ["Period", "Area"]),
        ("Data_Demand", ["Unnamed: 0", "Unnamed: 1", "Unnamed: 2"]),
        ("Data_Demand", ["", "", "LoadLevel"]),
    ],
)
def test_headers_that_no_release_looked_at(read, table, header):
    tables = tables_with()
    tables[table][0][: len(header)] = header
    assert_same(read(tables), read(tables_with()))


def test_empty_columns_are_no_keys(read):
    def padded(tables):
        return {name: [["", *row, ""] for row in rows] for name, rows in tables.items()}

    assert not read(padded(tables_with())).notes
    assert_same(read(padded(of_4_12(tables_with()))), read(tables_with()))


def test_side_calculations_and_leftover_files_are_noted(read):
    old = of_4_17(tables_with(series={"OperatingReserveUp": {"Area1": 1}}))
    old["Data_OperatingReserve"] = [["", "", "", "Up"]]
    for name in ("Data_ReserveMargin", "Data_Demand"):
        old[name] = [[*row, 7 if place else ""] for place, row in enumerate(old[name])]
    case = read(old)
    assert len(notes_with(case, "under no header")) == 2
    assert notes_with(case, "oT_Data_OperatingReserve_tiny.csv")


def test_runs_of_rows_start_anew_in_each_scenario(read):
    old = of_4_12(tables_with(stages={"a": (4, 1)}, parameters={"TimeStep": 3}))
    assert read(old).series["Demand"]["A"].tolist() == [2, 6, 9, 9]


def test_4_3_always_had_ramps_and_minimum_times(read):
    old = of_4_3(tables_with(parameters={"StageDuration": 8736}))
    case, compat = read(old), read(old, compat=True)
    assert case.options.ramps and case.options.minimum_times and not compat.options.ramps
    assert notes_with(case, "IndBinGenRamps") and notes_with(compat, "IndBinGenRamps")
    assert notes_with(case, "StageDuration") and notes_with(case, "once for all periods")


def test_a_unit_names_the_one_that_it_excludes(read):
    cells = {"a": "b", "b": "a", "c": "a", "d": "d"}
    case = read(
        of_4_17(tables_with(units={u: GAS | {"MutuallyExclusive": cell} for u, cell in cells.items()}))
    )
    assert sorted(case.groups.values()) == [["a", "b"], ["a", "c"]]


@pytest.mark.parametrize("blank", ["", 0])
def test_a_blank_cycle_was_a_year(read, blank):
    units = {"gas": GAS | {"EnergyType": blank, "StorageType": blank}}
    old = of_4_17(tables_with(units=units, series={"VariableMaxEnergy": {"gas": 5}}, hours=4368))
    case, compat = read(old), read(old, compat=True)
    assert (case.units.EnergyType["gas"], compat.units.EnergyType["gas"]) == ("Yearly", "Hourly")
    assert notes_with(case, "EnergyType") and notes_with(compat, "EnergyType")


def test_a_blank_final_period_left_the_unit_out(read):
    tables = tables_with(units={"gas": GAS | {"FinalPeriod": 2050}, "spare": GAS})
    for layout, units in ((of_4_12, ["gas"]), (of_4_17, ["gas", "spare"])):
        case = read(layout(tables))
        assert list(case.units.index) == units
        assert notes_with(case, "FinalPeriod")


def test_blanks_that_cannot_be_translated_are_noted(read):
    store = STORE | {"StorageType": "", "Efficiency": "", "EnergyType": ""}
    case = read(of_4_17(tables_with(units={"ess": store}, parameters={"AnnualDiscountRate": 0.04})))
    assert all(notes_with(case, column) for column in ("StorageType", "Efficiency", "EconomicBaseYear"))


@pytest.mark.parametrize(
    ("table", "row", "place", "where"),
    [
        ("Duration", 2, 1, "row 3, column Duration"),
        ("ReserveMargin", 1, 1, "row 2, column ReserveMargin"),
        ("Scenario", 2, 1, "row 3, column Probability"),
        ("Option", 1, 1, "row 2, column IndNetLosses"),
        ("Demand", 5, 4, "row 6, column B"),
    ],
)
def test_a_fault_names_the_cell_of_the_file_once(refusal, table, row, place, where):
    old = of_4_3(tables_with())
    old[f"Data_{table}"][row][place] = "x"
    assert refusal(old).startswith(f"oT_Data_{table}_tiny.csv, {where}: ")


def test_a_layout_that_cannot_be_read_gets_one_message(refusal):
    assert "4.1 or older" in refusal(of_4_3(tables_with(units={"gas": GAS | {"FixedCost": 1}})))
    old = of_4_3(tables_with())
    assert "Period, Scenario, LoadLevel" in refusal(
        old | {"Data_Demand": [r[1:] for r in old["Data_Demand"]]}
    )
    for period in ("first", "late 2030"):
        assert "as in y2030" in refusal(old | {"Dict_Period": [["Period"], [period]]})
