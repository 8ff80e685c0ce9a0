"""Sound cases: defaults, blanks, what is left out, and time."""

import subprocess
import sys
from math import inf

import pandas as pd
import pytest

from problems.opentepes import schema
from problems.opentepes.case import Options, Parameters
from problems.opentepes.folder import recognises
from problems.opentepes.read import read_case
from tests.problems.opentepes.cases import case_tables, write_case, write_tables

GAS = {"MaximumPower": 100, "LinearTerm": 1, "FuelCost": 50}
MINIMAL = {"units": {"gas": GAS}, "demand": {"A": [10, 20, 30, 40]}}


@pytest.fixture
def read(tmp_path):
    return lambda **contents: read_case(write_case(tmp_path, **MINIMAL | contents))


def noted(case, *words):
    return any(all(word in note for word in words) for note in case.notes)


def test_four_tables_make_a_case(read, tmp_path):
    case = read()
    assert len(list(tmp_path.iterdir())) == 4
    assert (case.name, case.options, case.notes) == ("tiny", Options(), ())
    assert case.parameters == Parameters(1000, 0, 0, 0, 0, 0, 0, 0, 1, 100, "A", 1, 2030, 0)
    assert (case.periods, case.nodes, case.level_hours) == ({2030: 1}, {"A": "Area1"}, 1)
    (stage,) = case.stages
    assert (stage.probability, stage.weight, stage.rows) == (1, 1, slice(0, 4))
    assert list(case.series) == list(schema.SERIES)
    assert all(frame.index.equals(pd.RangeIndex(4)) for frame in case.series.values())
    assert case.series["Demand"].to_dict("list") == {"A": [10, 20, 30, 40]}
    assert case.limits.loc[2030, "Area1"].to_dict() == {
        "ReserveMargin": 0,
        "CO2Emission": inf,
        "RESEnergy": 0,
        "ReserveMarginHeat": 0,
    }
    assert case.lines.empty
    assert (case.lines.Switching.dtype, case.lines.TTC.dtype) == (bool, float)


def test_blanks_of_units(read):
    units = {
        "a": GAS | {"Efficiency": 0, "NoOperatingReserve": "yes | No", "StorageType": "weekly"},
        "b": GAS | {"Efficiency": 0.8, "NoOperatingReserve": "Y", "InvestmentUp": 1e-6, "FinalPeriod": 2040},
    }
    expected = {
        "Efficiency": [1, 0.8],
        "FinalPeriod": [inf, 2040],
        "InvestmentUp": [1, 1e-6],
        "RetirementUp": [1, 1],
        "FixedChargeRate": [1, 1],
        "StorageType": ["Weekly", "Hourly"],
        "NoOperatingReserve": [True, True],
        "NoChargingReserve": [False, True],
        "MustRun": [False, False],
    }
    assert read(units=units).units[list(expected)].to_dict("list") == expected


def test_blanks_of_lines(read):
    lines = {
        ("A", "B"): {"TTC": 5},
        ("A", "B", "2"): {"TTCBck": 7, "LineType": "dc"},
        ("B", "C"): {"TTC": 1, "TTCBck": 2},
    }
    case = read(lines=lines)
    assert list(case.lines.index) == ["A|B|ac1", "A|B|2", "B|C|ac1"]
    expected = {
        "TTC": [5, 7, 1],
        "TTCBck": [5, 7, 2],
        "LineType": ["AC", "DC", "AC"],
        "SecurityFactor": [1] * 3,
    }
    assert case.lines[list(expected)].to_dict("list") == expected


def test_a_blank_factor_is_zero_with_a_note(read):
    case = read(
        units={"new": GAS | {"FixedInvestmentCost": 9, "FixedChargeRate": None}},
        lines={("A", "B"): {"TTC": 5, "SecurityFactor": None}},
    )
    assert case.units.FixedChargeRate["new"] == 0
    assert case.lines.empty
    assert noted(case, "FixedChargeRate", "new")
    assert noted(case, "SecurityFactor", "A|B|ac1")


def test_ignored_rows_are_dropped_with_their_series(read):
    units = {
        "gas": GAS,
        "pump": {"MaximumCharge": 5},
        "nowhere": GAS | {"Node": None},
        "nothing": {},
        "broken": GAS | {"EFOR": 1},
        "late": GAS | {"InitialPeriod": 2031},
    }
    lines = {
        ("A", "B"): {"TTC": 1, "Reactance": 0},
        ("A", "C"): {},
        ("A", "D"): {"TTC": 1, "FinalPeriod": 2029},
    }
    case = read(units=units, lines=lines, series={"VariableMaxGeneration": {"late": 5, "gas": 0}})
    assert list(case.units.index) == ["gas", "pump"]
    assert case.lines.empty
    assert case.series["VariableMaxGeneration"].columns.empty
    assert all(noted(case, name) for name in ("nowhere", "nothing", "broken", "late", "A|B", "A|C", "A|D"))


def test_dictionaries_give_the_order_of_units_and_levels(read):
    tables = {
        "Dict_Generation": [["Generator"], ["b"], ["spare"], ["a"]],
        "Dict_LoadLevel": [["LoadLevel"], ["t0002"], ["t0001"]],
    }
    case = read(units={"a": GAS, "b": GAS}, demand={"A": [1, 2]}, tables=tables)
    assert list(case.units.index) == ["b", "a"]
    assert case.series["Demand"].A.tolist() == [2, 1]


def test_a_level_is_the_mean_of_its_rows_and_has_the_last_label(read):
    case = read(
        demand={"A": [10, -20, 30, 40]},
        series={"EnergyInflows": {"gas": [-4, 4, None, 2]}},
        parameters={"TimeStep": 2},
        hours=3,
    )
    assert (case.level_hours, case.stages[0].levels) == (6, ("t0002", "t0004"))
    assert case.series["Demand"].A.tolist() == [-5, 35]
    assert case.series["EnergyInflows"].gas.tolist() == [2, 1]


def test_runs_are_counted_down_the_whole_table(read):
    case = read(demand={"A": [10, 20, 30, 40, 50]}, hours=[0, 1, 1, 1, 1], parameters={"TimeStep": 2})
    assert case.series["Demand"].A.tolist() == [15, 35]
    assert noted(case, "TimeStep")


def test_stages_come_by_period_scenario_and_stage_without_the_idle_ones(read):
    case = read(
        demand={"A": {"dry": [1, 2, 3, 4, 5], "wet": [6, 7, 8, 9, 10], (2040, "wet"): 11}},
        periods={2040: 5, 2030: 10, 2050: 0},
        scenarios={"wet": 0.25, "never": 0, "dry": 0.75},
        stages={"winter": (3, 30), "idle": (1, 0), "summer": (1, 22)},
        hours=[1, 0, 1, 1, 1],
    )
    assert list(case.periods.items()) == [(2030, 10), (2040, 5)]
    assert [(s.period, s.scenario, s.name, s.probability, s.weight) for s in case.stages] == [
        (period, scenario, stage, probability, weight)
        for period in (2030, 2040)
        for scenario, probability in (("wet", 0.25), ("dry", 0.75))
        for stage, weight in (("winter", 30), ("summer", 22))
    ]
    demand = [case.series["Demand"].A.iloc[stage.rows].tolist() for stage in case.stages]
    assert demand == [[6, 8], [10], [1, 3], [5], [11, 11], [11], [1, 3], [5]]
    assert all(noted(case, name) for name in ("2050", "never", "idle", "no duration"))


def test_series_rows_are_matched_by_key(tmp_path):
    tables = case_tables(**MINIMAL, series={"VariableMaxGeneration": {"gas": [1, 2, 3, 4]}})
    header, *rows = tables["Data_VariableMaxGeneration"]
    tables["Data_VariableMaxGeneration"] = [
        row[::-1] for row in [header, *rows[::-1], [2030.0, "sc01", "x", 9]]
    ]
    case = read_case(write_tables(tmp_path, tables))
    assert case.series["VariableMaxGeneration"].gas.tolist() == [1, 2, 3, 4]
    assert noted(case, "does not list", "VariableMaxGeneration")


def test_scenarios_without_a_table_are_equally_likely(read):
    case = read(scenarios={"a": 0.9, "b": 0.1}, tables={"Data_Scenario": None})
    assert [stage.probability for stage in case.stages] == [0.5, 0.5]
    assert noted(case, "equally likely")


def test_rounded_thirds_sum_to_one(read):
    assert len(read(scenarios=dict.fromkeys("abc", 0.333333)).stages) == 3


def test_the_only_area_takes_the_name_that_the_tables_use(read):
    case = read(series={"OperatingReserveUp": {"Iberia": 5}})
    assert case.nodes == {"A": "Iberia"}
    assert list(case.series["OperatingReserveUp"]) == ["Iberia"]


def test_areas_and_their_limits(read):
    case = read(
        lines={("A", "B"): {"TTC": 1}, ("B", "C"): {"TTC": 1}},
        areas={"A": "north", "B": "south"},
        limits={"CO2Emission": {"north": 0}, "RESEnergy": 3},
    )
    assert case.nodes == {"A": "north", "B": "south", "C": None}
    assert case.limits.to_dict("list") == {
        "ReserveMargin": [0, 0],
        "CO2Emission": [0, inf],
        "RESEnergy": [3, 3],
        "ReserveMarginHeat": [0, 0],
    }


def test_options_may_stand_in_either_table(read):
    case = read(options={"IndBinNetInvest": 2, "IndBinGenRamps": 1}, parameters={"IndBinNetLosses": 1})
    assert case.options == Options(line_investment=2, ramps=True, losses=True)


def test_cells_that_an_absent_option_turns_off_are_noted(read):
    units = {"gas": GAS | {"RampUp": 5}}
    assert noted(read(units=units), "RampUp", "IndBinGenRamps")
    assert not read(units=units, options={"IndBinGenRamps": 0}).notes


def test_a_single_node_needs_no_true_reference_node(read):
    case = read(options={"IndBinSingleNode": 1}, parameters={"ReferenceNode": "elsewhere"})
    assert case.parameters.reference_node == "A"


@pytest.mark.parametrize(
    "cells",
    [
        {"ProductionFunctionHydro": 1, "ProductionFunctionH2": 1, "ProductionFunctionHeat": 1},
        {"ProductionFunctionHydro": 1},
        {"MaximumPowerHeat": 50},
    ],
)
def test_stray_sector_cells_of_a_thermal_unit_are_noted(read, cells):
    assert noted(read(units={"gas": GAS | cells}), "gas")


def test_harmless_columns_and_files_pass_silently(read, tmp_path):
    (tmp_path / "oT_Result_Cost_tiny.csv").write_bytes(b"\0")
    (tmp_path / "results.duckdb").touch()
    case = read(
        units={"gas": GAS | {"Node": "B"}},
        lines={("A", "B"): {"TTC": 1, "Voltage": 400, "Length": 9, "Remark": None}},
        series={"EnergyInflows": {"demolished": None}},
        tables={"Data_NodeLocation": [["Node", "Latitude"], ["A", 1]]},
    )
    assert not case.notes


def test_a_spreadsheet_export_reads_like_the_clean_case(tmp_path):
    tables = case_tables(
        units={"Saône": GAS | {"Node": "001", "EFOR": 0.05}},
        demand={"NA": [1.5, 2.25]},
        lines={("NA", "001"): {"TTC": 7.5}},
    )
    clean = read_case(write_tables(tmp_path / "clean", tables))
    exported = {
        name: [[c.upper() for c in header], *([str(c).replace(".", ",") for c in row] for row in rows), []]
        for name, (header, *rows) in tables.items()
    }
    case = read_case(write_tables(tmp_path / "mon cas é", exported, encoding="cp1252", delimiter=";"))
    assert list(case.nodes) == ["NA", "001"]
    pd.testing.assert_frame_equal(case.units, clean.units)
    pd.testing.assert_frame_equal(case.lines, clean.lines)
    pd.testing.assert_frame_equal(case.series["Demand"], clean.series["Demand"])


def test_the_digest_follows_the_tables_and_not_the_names(tmp_path):
    def digest(name, **contents):
        return read_case(write_case(tmp_path / name, name=name, **MINIMAL | contents)).digest

    assert digest("a") == digest("b_2") != digest("c", demand={"A": [10, 20, 30, 41]})


def test_recognises(tmp_path):
    assert not recognises(tmp_path)
    assert not recognises(tmp_path / "absent")
    (tmp_path / "oT_Data_Demand_x.csv").touch()
    (tmp_path / "db").mkdir()
    (tmp_path / "db" / "x.duckdb").touch()
    assert all(map(recognises, [tmp_path, tmp_path / "db", tmp_path / "db" / "x.duckdb"]))


def test_recognising_does_not_import_pandas():
    code = "import sys, problems.opentepes.folder; sys.exit('pandas' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
