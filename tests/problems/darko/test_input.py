from datetime import date

import openpyxl
import pytest
from pytest import approx

import decomp
from tests.problems.darko.paper import market, simple, simulate

CELLS = {
    **{"A31": "Start date", "A62": "Availability - Demand Order", "A74": "Node - Hourly Ramp Up"},
    **{
        "A87": "Zones to consider",
        "B87": "A",
        "C87": True,
        "B88": "C",
        "C88": False,
        "E87": "B",
        "F87": "Yes",
    },
    **{"C31": date(2030, 1, 1), "C32": "2030-01-01", "C33": 1, "C34": 0, "F78": 0.5},
    **{"C62": "demand_quantity.csv", "C63": "simple_quantity.csv", "C66": "demand_price.csv"},
    **{"C67": "simple_price.csv", "C70": "demand.csv", "C71": "##\\supply.csv", "C73": "ntc.csv"},
}


@pytest.fixture
def case(tmp_path):
    return market(tmp_path, {"far": simple(200, 10, Zone="A"), "near": simple(200, 50)}, ntc={"A -> B": 30})


def workbook(case, **changes):
    (case / "A").mkdir()
    (case / "A/supply.csv").write_text((case / "supply.csv").read_text())
    book = openpyxl.Workbook()
    book.active.title = "main"
    for cell, value in (CELLS | changes).items():
        book.active[cell] = value
    book.save(case / "A/Config.xlsx")
    return case / "A/Config.xlsx"


def test_a_workbook_and_a_toml_file_on_top_of_it(case):
    assert simulate(workbook(case)).objective == approx(24 * 6200 - 15 * 40)
    (case / "more.toml").write_text('workbook = "A/Config.xlsx"\nramps.line_hourly_up = 1')
    assert simulate(case / "more.toml").objective == approx(24 * 6200)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"C31": "01/02/2030"}, "sheet main: C31 .* two meanings"),
        ({"C33": 1.5}, "C33 is 1.5"),
        ({"F87": "maybe"}, "F87"),
        ({"A74": None}, "A74 should say"),
        ({"C71": "##/none.csv"}, "A/none.csv: cannot be read"),
    ],
)
def test_a_fault_names_the_cell(case, changes, words):
    with pytest.raises(decomp.InputError, match=words):
        decomp.check(workbook(case, **changes))


def test_rows_are_found_by_their_stamps(case):
    rows = [f"{'01/01/2030' if hour % 2 else '2030-01-01'} {hour}:00,{60 + hour}\n" for hour in range(24)]
    (case / "demand_price.csv").write_text(",town\n13/01/2030 00:00,0\n" + "".join(reversed(rows)))
    assert simulate(case).tables["welfare"]["welfare"].tolist() == approx(
        [2200 + 100 * hour for hour in range(24)]
    )


@pytest.mark.parametrize(
    ("file", "old", "new", "words"),
    [
        ("supply.csv", "PriceBlockOrder", "PriceBlokOrder", 'Did you mean "PriceBlockOrder"'),
        ("supply.csv", "near", "far", "supply.csv, row 3, column Unit"),
        ("supply.csv", "200", "-200", "row 2, column PowerCapacity"),
        ("supply.csv", "Simple", "Simpel", "is not a choice"),
        ("simple_price.csv", "near", "nears", 'column nears: no player has this name. Did you mean "near"'),
        ("ntc.csv", "A -> B", "A to B", "this is not a line"),
        ("ntc.csv", "03:00:00,30", "03:00:00,", "ntc.csv, row 5, column A -> B: the cell is blank"),
        ("ntc.csv", "03:00:00", "02:00:00", "is already in row 4"),
        ("darko.toml", "look_ahead", "lookahead", "Did you mean look_ahead"),
        ("darko.toml", "stop = 2030-01-01", "stop = 2030-01-02", "has no row for 2030-01-02 00:00"),
        (
            "darko.toml",
            "[files]",
            'candidate = [{unit = "neer", annual_cost = 1}]\n[files]',
            'Did you mean "near"',
        ),
    ],
)
def test_a_fault_names_its_place(case, file, old, new, words):
    text = (case / file).read_text()
    assert old in text
    (case / file).write_text(text.replace(old, new, 1))
    with pytest.raises(decomp.InputError, match=words):
        decomp.check(case)
