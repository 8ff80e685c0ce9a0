"""A case in one DuckDB file reads like its CSV tables."""

import gzip
import json
import sqlite3
import sys
from contextlib import closing

import duckdb
import pandas as pd
import pytest

import decomp
from problems.opentepes import schema
from problems.opentepes.read import read_case
from tests.problems.opentepes.cases import case_tables, write_tables
from tests.problems.opentepes.test_layouts import CASE, GAS, assert_same

PLAIN = {
    "Data_Generation": "generation_config",
    "Data_Network": "network_config",
    "Data_NetworkHydrogen": "network_hydrogen_config",
    "Data_NetworkHeat": "network_heat_config",
    "Data_Reservoir": "reservoir_config",
    "Data_Period": "period_weight",
    "Data_Stage": "stage_weight",
    "Data_Scenario": "scenario_probability",
    "Data_Duration": "duration",
    "Data_ReserveMargin": "reserve_margin",
    "Data_ReserveMarginHeat": "reserve_margin_heat",
    "Data_RESEnergy": "res_energy",
    "Data_Emission": "emission",
    "Dict_Generation": "generator",
    "Dict_LoadLevel": "loadlevel",
    "Dict_NodeToZone": "node_to_zone",
    "Dict_ZoneToArea": "zone_to_area",
    "Dict_Reservoir": "reservoir",
    "Dict_ReservoirToHydro": "reservoir_to_hydro",
    "Dict_PumpedHydroToReservoir": "pumped_hydro_to_reservoir",
}
PAIRS = {"Data_Option": "option_flag", "Data_Parameter": "parameter"}
LINE = "InitialNode FinalNode Circuit"
SERIES = {
    "Data_Demand": ("demand", "Node"),
    "Data_DemandHydrogen": ("demand_hydrogen", "Node"),
    "Data_DemandHeat": ("demand_heat", "Node"),
    "Data_HydroInflows": ("hydro_inflows", "Reservoir"),
    "Data_VariableMaxGeneration": ("variable_max_generation", "Generator"),
    "Data_EnergyInflows": ("energy_inflows", "Generator"),
    "Data_OperatingReserveUpEnergy": ("operating_reserve_up_energy", "Area"),
    "Data_VariableTTCFrw": ("variable_ttc_frw", LINE),
    "Data_VariablePTDF": ("variable_ptdf", f"{LINE} Node"),
}


def write_database(path, tables, *statements):
    with duckdb.connect(path, config={"threads": 1}) as database:
        database.begin()
        database.execute("CREATE TABLE schema_metadata AS SELECT 'source_case' AS Key, 'tiny' AS Value")
        for name, (header, *rows) in tables.items():
            if name in PAIRS:
                table, frame = PAIRS[name], pd.DataFrame({"Name": header, "Value": map(str, rows[0])})
            elif name in SERIES:
                table, entity = SERIES[name][0], SERIES[name][1].split()
                heads, rows = [header, *rows[: len(entity) - 1]], rows[len(entity) - 1 :]
                long = [
                    [*row[:3], *(head[place] for head in heads), row[place]]
                    for place in range(3, len(header))
                    for row in rows
                ]
                frame = pd.DataFrame(long, columns=[*header[:3], *entity, "Amount"]).astype({"Amount": float})
            else:
                table, frame = PLAIN[name], pd.DataFrame(rows, columns=header)
            database.from_df(frame).create(table)
        database.commit()
        for statement in statements:
            database.execute(statement)
    return path


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    return write_database(tmp_path_factory.mktemp("plain") / "x.duckdb", case_tables(**CASE))


@pytest.fixture
def edited(plain, tmp_path):
    def edited(statement="SELECT 1", name="x.duckdb"):
        (path := tmp_path / name).write_bytes(plain.read_bytes())
        with duckdb.connect(path, config={"threads": 1}) as database:
            database.execute(statement)
        return path

    return edited


def refusal(path):
    with pytest.raises(decomp.InputError) as error:
        read_case(path)
    return str(error.value)


def test_every_shape_of_table(tmp_path):
    pipe = [["InitialNode", "FinalNode", "Circuit", "TTC"], ["A", "B", 1, 3], ["B", "A", None, 2]]
    changes = {
        "units": {"gas; 1": GAS, "dam": {"MaximumPower": 9, "ProductionFunctionHydro": 2, "MustRun": True}},
        "series": {
            "DemandHydrogen": {"A": 1},
            "DemandHeat": {"B": [2, None, 0.1, 3]},
            "HydroInflows": {"lake": 3},
            "VariableMaxGeneration": {"gas; 1": [1, 2, 3, 4], "dam": None},
            "EnergyInflows": {"dam": None},
            "OperatingReserveUpEnergy": {"north": 1},
            "VariableTTCFrw": {"A": [4, 3, 2, 1]},
            "VariablePTDF": {"A": -0.5},
        },
        "parameters": {"HNSCost": 1, "HTNSCost": 1, "TimeStep": 2, "ReferenceNode": "B"},
        "areas": {"A": "north", "B": "south"},
        "limits": {"ReserveMargin": 1.1, "CO2Emission": {"north": 3}, "RESEnergy": 1},
        "tables": {
            "Data_NetworkHydrogen": pipe,
            "Data_NetworkHeat": pipe,
            "Data_ReserveMarginHeat": [["Period", "Area", "ReserveMargin"], [2030, "north", 1.2]],
            "Data_Reservoir": [["Reservoir", "MaximumStorage"], ["lake", 4]],
            "Dict_Generation": [["Generator"], ["dam"], ["gas; 1"]],
            "Dict_Reservoir": [["Reservoir"], ["lake"]],
            "Dict_ReservoirToHydro": [["Reservoir", "Hydro"], ["lake", "dam"]],
            "Dict_PumpedHydroToReservoir": [["PumpedHydro", "Reservoir"]],
        },
    }
    tables = case_tables(**CASE | changes)
    for name, below in (("VariableTTCFrw", ["B", "ac1"]), ("VariablePTDF", ["B", "ac1", "B"])):
        tables[f"Data_{name}"][1:1] = [["", "", "", cell] for cell in below]
    case, twin = (
        read_case(write_database(tmp_path / "x.duckdb", tables)),
        read_case(write_tables(tmp_path, tables)),
    )
    assert_same(case, twin)
    assert (case.name, case.notes, case.features) == (twin.name, twin.notes, twin.features)
    assert {schema.HYDROGEN, schema.HEAT, schema.CASCADES, schema.PTDF} <= case.features


def test_the_reference_file_gives_its_cost(shared, tmp_path):
    sectors = shared / "reference/opentepes/sectors"
    (path := tmp_path / "s16.duckdb").write_bytes(
        gzip.decompress((sectors / "s16-duckdb.duckdb.gz").read_bytes())
    )
    expected = json.loads((sectors / "expected.json").read_text())["cases"]["s16-duckdb"]["total_cost_meur"]
    result = decomp.solve(decomp.load(path, {"compat": True}), decomp.Settings(method="extensive", gap=1e-9))
    assert result.objective == pytest.approx(expected, rel=1e-6)


def test_a_folder_stands_for_its_only_database_unless_it_has_csv_tables(edited, tmp_path):
    path = edited()
    content = path.read_bytes()
    (tmp_path / "oT_Results_tiny.duckdb").touch()
    assert read_case(tmp_path).digest == read_case(path).digest
    assert path.read_bytes() == content and len(list(tmp_path.iterdir())) == 2
    edited(name="y.duckdb")
    assert "x.duckdb, y.duckdb" in refusal(tmp_path)
    assert read_case(write_tables(tmp_path, case_tables(**CASE), name="csv")).name == "csv"


def test_the_digest_follows_the_content(plain, edited):
    renamed = read_case(edited("DROP TABLE schema_metadata", "other.duckdb"))
    assert (renamed.name, renamed.digest) == ("other", read_case(plain).digest)
    for change in ("demand SET Amount = 2 WHERE Node = 'B'", "network_config SET TTC = 8"):
        assert read_case(edited(f"UPDATE {change}")).digest != renamed.digest


def test_what_the_tool_would_read_otherwise_is_noted(edited):
    rename = "SET LoadLevel = 'z' WHERE LoadLevel = 't0001'"
    statements = (
        f"UPDATE demand {rename}; UPDATE duration {rename}; INSERT INTO parameter VALUES ('TimeStep', '2')"
    )
    case = read_case(edited(f"{statements}; CREATE TABLE remarks (text VARCHAR)"))
    assert case.series["Demand"]["A"].tolist()[:2] == [1.5, 3.5]
    assert "remarks" in case.notes[0] and "stored order" in case.notes[1]


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        ("DROP TABLE network_config", "table network_config of x.duckdb: the table is missing"),
        ("ALTER TABLE stage_weight RENAME TO stage_weights", 'Did you mean "stage_weight"'),
        (
            "ALTER TABLE generation_config DROP Node",
            "generation_config of x.duckdb: the column Node is missing",
        ),
        ("ALTER TABLE demand DROP Node", "demand of x.duckdb: the column Node is missing"),
        ("ALTER TABLE demand ADD Remark VARCHAR", 'has "Amount", "Remark"'),
        ("INSERT INTO demand FROM demand LIMIT 1", '"2030", "wet", "t0001", "A" has several rows'),
        (
            "UPDATE demand SET Node = NULL WHERE rowid = 2",
            "demand of x.duckdb, row 3, column Node: the key is NULL",
        ),
        ("UPDATE demand SET Period = NULL WHERE rowid = 0", "row 1, column Period: the key is NULL"),
        ("UPDATE demand SET Amount = 'inf' WHERE rowid = 1", 'row 2, column Amount: "inf" is not a number'),
        ("ALTER TABLE demand ALTER Amount TYPE VARCHAR USING 'x'", '"x" is not a number'),
        ("DELETE FROM demand", "demand of x.duckdb: no row"),
        ("DELETE FROM demand WHERE LoadLevel = 't0002'", 'no row follows for 2030, "wet", "t0002"'),
        (
            "UPDATE generation_config SET Generator = NULL WHERE rowid = 1",
            "row 2, column Generator: the cell is",
        ),
        ("INSERT INTO generation_config FROM generation_config", '"gas" is already in row 1'),
        ("INSERT INTO parameter FROM parameter", "parameter of x.duckdb, row 2, column Name"),
        ("DELETE FROM parameter", "the row ENSCost is missing"),
        ("UPDATE parameter SET Value = 'x'", 'parameter of x.duckdb, column ENSCost: "x" is not a number'),
    ],
)
def test_faults_name_their_table(edited, statement, message):
    assert message in refusal(edited(statement))


def test_a_view_cannot_read_other_files(edited, tmp_path):
    (other := tmp_path / "weights.txt").write_text("Stage,Weight\na,1\nb,1\n")
    path = edited(f"DROP TABLE stage_weight; CREATE VIEW stage_weight AS FROM read_csv('{other}')")
    assert "table stage_weight cannot be read" in refusal(path)


def test_damaged_and_foreign_files(plain, tmp_path):
    whole = plain.read_bytes()
    for content in (b"", b"Period,Weight\n", whole[: len(whole) // 2], whole[:20_000] + bytes(len(whole))):
        (path := tmp_path / "bad.duckdb").write_bytes(content)
        assert "bad.duckdb" in refusal(path) and "the case again" in refusal(path)
    with closing(sqlite3.connect(tmp_path / "lite.duckdb")) as other:
        other.execute("CREATE TABLE demand (x)")
    assert "cannot be opened as a DuckDB file" in refusal(tmp_path / "lite.duckdb")
    assert "no openTEPES case" in refusal(write_database(tmp_path / "foreign.duckdb", {}))


def test_without_the_package(plain, monkeypatch):
    monkeypatch.setitem(sys.modules, "duckdb", None)
    assert "pip install 'decomp[duckdb]'" in refusal(plain)
