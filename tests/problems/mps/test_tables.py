"""The operation of a Benders folder, against a dispatch on paper."""

import pytest

import decomp
from tests.problems.mps.test_folder import case
from tests.problems.mps.weeks import folder, mps

OLD = "PositiveUnsuppliedEnergy", "NegativeUnsuppliedEnergy", "NTCDirect"
NEW = "UnsuppliedEnergy", "Spillage", "DirectFlow"


def week(first_hour, peak, names=OLD, cluster="Gas*Turbine"):
    """Two hours. The bay has 12 MW to spare in the first, and a line of 10 MW to the city.

    The city needs 5 MW and then the peak. It has 20 MW of gas at 30, 2 MW of hydro in the second hour, and a
    battery of 3 MW. So it first imports 8 MW, of which it stores 3, and the bay spills 4 at a cost of 1.
    """
    unserved, spilled, flow = names
    rows, columns, bounds = {}, {"line": {}}, []
    for step, (load, spare) in enumerate([(5, 12), (peak, 0)]):
        hour, later = (f"hour<{first_hour + own}>" for own in (step, 1 - step))
        city, bay = (f"AreaBalance::area<{area}>::{hour}" for area in ("city", "the*bay"))
        battery = f"area<city>::ShortTermStorage<Battery>::{hour}"
        level, limit = f"Level::{battery}", f"limit{step}"
        rows |= {city: ("E", -load), bay: ("E", spare), level: ("E", 0), limit: ("L", 0)}
        columns["line"][limit] = -1
        carried = {} if step else {level.replace(hour, later): -1}
        for name, terms, most in [
            (f"{flow}::link<the*bay$$city>::{hour}", {bay: 1, city: -1, limit: 1}, 99),
            (
                f"DispatchableProduction::area<city>::ThermalCluster<{cluster}>::{hour}",
                {"cost": 30, city: -1},
                20,
            ),
            (f"HydProd::area<city>::{hour}", {city: -1}, 2 * step),
            (f"Injection::{battery}", {city: 1, level: -1}, 3 * (1 - step)),
            (f"Withdrawal::{battery}", {city: -1, level: 1}, 3 * step),
            (level, {level: 1, **carried}, 9),
            (f"{unserved}::area<city>::{hour}", {"cost": 1000, city: -1}, 99),
            (f"{spilled}::area<the*bay>::{hour}", {"cost": 1, bay: 1}, 99),
        ]:
            columns[name] = terms
            bounds.append(f"UP BND {name} {most}")
    return mps(rows, columns, bounds)


def solve(path, weeks, out=None, **settings):
    master = mps({}, {"line": {"cost": 1}}, ["FX BND line 10"])
    return decomp.solve(folder(path, master, ["line"], weeks, 2), decomp.Settings(**settings), out=out)


def two_years(names=OLD):
    peaks = {(1, 1): 15, (1, 2): 29, (2, 1): 26, (2, 2): 25.25}
    return {f"problem-{y}-{w}--optim-nb-1.mps": week(168 * (w - 1), p, names) for (y, w), p in peaks.items()}


@pytest.mark.parametrize(("names", "method"), [(OLD, "benders"), (NEW, "extensive")])
def test_tables_are_those_of_a_study(tmp_path, names, method):
    result = solve(tmp_path / "case", two_years(names), tmp_path / "out", method=method)
    expected = {
        "prices": {"city": [-1, 30, -1, 1000]},
        "flows": {"the bay - city": [8, 0, 8, 0]},
        "generation": {"city.gas turbine": [0, 10, 0, 20]},
        "unserved": {"city": [0, 0, 0, 4]},
        "spilled": {"the bay": [4, 0, 4, 0]},
        "hydro": {"city": [0, 2, 0, 2]},
        "storage": {"city.battery": [-3, 3, -3, 3]},
        "storage_levels": {"city.battery": [3, 0, 3, 0]},
    }
    assert set(result.tables) == {*expected, "adequacy", "costs"}
    for name, columns in expected.items():
        table = result.tables[name]
        assert table.iloc[:, :2].to_dict("list") == {"Year": [1] * 4 + [2] * 4, "Hour": [1, 2, 169, 170] * 2}
        assert table[list(columns)][:4].to_dict("list") == columns
    # Both years lack power, but a quarter of a MW is no loss of load.
    assert result.summary["adequacy"] == [
        {"area": "city", "lole_hours": 1, "eue_mwh": 2.625, "lolp": 1, "spilled_mwh": 0},
        {"area": "the bay", "lole_hours": 0, "eue_mwh": 0, "lolp": 0, "spilled_mwh": 8},
    ]
    assert "Price duration" in decomp.write_report(tmp_path / "out").read_text("utf-8")


def test_without_tables_there_is_still_the_adequacy(tmp_path):
    assert set(solve(tmp_path, two_years(), output={"tables": False}).tables) == {"adequacy", "costs"}


def test_hours_that_restart_each_week_count_through_the_year(tmp_path):
    result = solve(tmp_path, {"problem-1-3-a.mps": week(0, 15)})
    assert result.tables["flows"]["Hour"].tolist() == [337, 338]


def test_subproblems_with_other_assets_and_file_names(tmp_path):
    weeks = {"wet.mps": week(0, 15), "dry.mps": week(0, 15, cluster="coal")}
    result = solve(tmp_path / "case", weeks, tmp_path / "out")
    table = result.tables["generation"]
    assert table["Subproblem"].tolist() == ["wet.mps"] * 2 + ["dry.mps"] * 2
    assert table["city.gas turbine"].isna().tolist() == [False, False, True, True]
    assert "lack city.coal" in result.summary["warnings"][0]


@pytest.mark.parametrize("form", ["csv", "parquet"])
def test_other_names_give_the_columns_that_are_not_zero(tmp_path, form):
    columns = {"y": {"cost": 1, "need": 1}, "x": {"need": 1}} | {f"z{n}": {"cost": n} for n in range(1, 1004)}
    files = {
        "a.mps": mps({"need": ("G", 0)}, {"y": {"cost": 1, "need": 1}, "x": {"need": 1}}),
        "b.mps": mps({"need": ("G", 0)}, columns, [f"LO BND z{n} 2" for n in range(1, 1004)]),
    }
    result = decomp.solve(
        case(tmp_path, files), decomp.Settings(output={"format": form}), out=tmp_path / "out"
    )
    table = result.tables["variables"]
    assert table.iloc[0].tolist() == ["b.mps", "z4", 2, 8]
    assert table.iloc[-1][["Variable", "cost"]].tolist() == ["(3 more)", 12]
    assert (len(table), table["cost"].sum()) == (1001, pytest.approx(result.objective))


def test_a_subproblem_with_no_columns_of_its_own(tmp_path):
    files = {"a.mps": mps({"need": ("G", 1)}, {"x": {"need": 1}}), "structure.txt": "master x 0\na.mps x 0\n"}
    assert decomp.solve(case(tmp_path, files), out=tmp_path / "out").tables["variables"].empty
