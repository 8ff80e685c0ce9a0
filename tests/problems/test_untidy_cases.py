"""Faults that no single file shows: each takes the rest of its case, or its folder, to be seen."""

import csv
import io
import shutil

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import decomp
from decomp.tables import Faults, read_series, read_table, read_wide_table
from tests.problems import test_input_files as files
from tests.problems.darko import paper as darko_paper
from tests.problems.opentepes.cases import write_case
from tests.problems.opentepes.paper import plant
from tests.problems.pypsa import networks
from tests.problems.test_input_files import cells, change, solved, with_commas


def made(family, tmp_path):
    if family == "pypsa":
        generators = "name,bus,carrier,p_nom,marginal_cost\ngas,bus,gas,20.5,5.5"
        return networks.folder(tmp_path / "case", generators=generators)
    return files.made(family, tmp_path / "case", "Town")


def notes(case):
    return "\n".join(decomp.load(case).notes())


def refusal(case, **model):
    with pytest.raises(decomp.InputError) as caught:
        decomp.check(case, decomp.Settings(model=model))
    return str(caught.value)


@pytest.mark.parametrize("suffix", [".txt", ".TSV", ".csv.txt"])
def test_opentepes_reads_a_table_saved_as_text(tmp_path, suffix):
    cost = solved(case := made("opentepes", tmp_path)).objective
    for path in list(case.iterdir()):
        path.with_suffix(suffix).write_bytes(cells(list, "\t")(path.read_text()))
        path.unlink()
    assert solved(case).objective == approx(cost)


@pytest.mark.parametrize(
    ("family", "file"),
    [
        ("opentepes", "oT_Data_VariableMaxGeneration_tiny.xlsx"),
        ("opentepes", "oT Data VariableMaxGeneration tiny.csv"),
        ("pypsa", "lines.xlsx"),
        ("pypsa", "Storage_Units.txt"),
        ("antares", "input/reserves/town.csv"),
    ],
)
def test_a_table_that_would_not_be_read_is_refused(tmp_path, family, file):
    path = (case := made(family, tmp_path)) / file
    if family == "antares":
        path.with_suffix(".txt").unlink(missing_ok=True)
    path.parent.mkdir(exist_ok=True)
    path.write_text("name\n")
    assert path.name in refusal(case)


@pytest.mark.parametrize(
    ("family", "file"),
    [
        ("opentepes", "wind 2030.csv"),
        ("darko", "wind 2030.csv"),
        ("syfop", "wind 2030.xlsx"),
        ("pypsa", "wind 2030.xlsx"),
        ("antares", "input/load/series/load_town.csv"),
    ],
)
def test_a_file_that_looks_like_input_gets_a_note(tmp_path, family, file):
    case = made(family, tmp_path)
    (case / "README.txt").write_text("From the outlook.")
    (case / file).write_text("name\n")
    assert file in notes(case) and "README" not in notes(case)


@pytest.mark.parametrize(
    ("family", "file", "old"),
    [
        ("opentepes", "oT_Data_Network_tiny.csv", "40,5"),
        ("darko", "demand.csv", "100"),
        ("pypsa", "loads.csv", "10"),
    ],
)
def test_thousands_are_not_read_as_decimals_beside_decimal_commas(tmp_path, family, file, old):
    case = made(family, tmp_path)
    cost = solved(case).objective
    for path in case.glob("*.csv"):
        path.write_bytes(cells(with_commas, "\t")(path.read_text()))
    assert solved(case).objective == approx(cost)
    change(case / file, old, "5.000")
    assert all(words in refusal(case) for words in (file, '"5.000"', "decimal mark is the comma"))


def test_thousands_in_a_matrix_beside_decimal_commas(tmp_path):
    case = made("antares", tmp_path)
    for path in case.glob("input/**/*.txt"):
        path.write_text(path.read_text().replace(".", ","))
    (case / "input/wind/series/wind_town.txt").write_text("5.000\n" * 8760)
    assert "wind_town.txt: has points that may separate thousands" in refusal(case)


def test_a_point_is_decimal_where_the_other_tables_show_it(tmp_path):
    (tmp_path / "a.csv").write_text("name;size\nx;1.250\n")
    (tmp_path / "b.csv").write_text("name;size\nx;0.5\n")
    assert read_table(tmp_path / "a.csv", Faults()).numbers("size").tolist() == [1.25]


def test_one_column_with_a_decimal_comma(tmp_path):
    (tmp_path / "t.csv").write_text("cost\n0,25\n12\n")
    assert read_table(tmp_path / "t.csv", Faults()).numbers("cost").tolist() == [0.25, 12]


def two_nodes(folder, end):
    lines = {("Hill", "Town"): {"TTC": 10}, ("Hill", end): {"TTC": 10}}
    return write_case(folder, units={"gas": plant(100, 10, Node="Hill")}, demand={"Town": [15]}, lines=lines)


def test_a_misspelt_end_of_a_line_gets_the_nearest_name(tmp_path):
    assert 'ends at "Twon", which has no demand, unit or other neighbour. Did you mean "Town"?' in notes(
        two_nodes(tmp_path / "a", "Twon")
    )
    assert '"TOWN" differs from "Town" only in letter case' in refusal(two_nodes(tmp_path / "b", "TOWN"))


@pytest.mark.parametrize("carrier", ["Gas", "gsa"])
def test_a_misspelt_carrier_gets_the_nearest_name(tmp_path, carrier):
    case = networks.folder(tmp_path, carriers="name,co2_emissions\ngas,0.2")
    assert "carrier" not in notes(case)
    change(case / "generators.csv", "bus,gas", f"bus,{carrier}")
    assert f'"{carrier}" is not in carriers, and has no emissions. Did you mean "gas"?' in notes(case)


def test_a_misspelt_zone_gets_the_nearest_name(tmp_path):
    units = {"a": darko_paper.simple(60, 10, Zone="Nroth"), "b": darko_paper.simple(200, 50)}
    change((case := darko_paper.market(tmp_path, units)) / "darko.toml", '"A"', '"North"')
    assert 'the zone "Nroth", which is not selected. Did you mean "North"?' in notes(case)


@pytest.mark.parametrize("technology", ["PHOT", "WTON", "WTOF", "HROR"])
def test_darko_clears_electric_renewables(tmp_path, technology):
    units = {"own": darko_paper.simple(100, 40, Technology=technology)}
    case = darko_paper.market(tmp_path, units, simple_quantity={technology: 1})
    assert darko_paper.simulate(case).objective == approx(24 * 100 * (100 - 40))


def test_an_unknown_technology_is_named_with_its_remedy(tmp_path):
    units = {"own": darko_paper.simple(100, 40, Technology="WAVE"), "b": darko_paper.simple(200, 50)}
    assert all(
        words in notes(darko_paper.market(tmp_path, units)) for words in ("WAVE", "technologies.renewable")
    )


def test_a_zone_without_its_prices_is_refused(tmp_path):
    case = made("darko", tmp_path)
    (case / "A").mkdir()
    shutil.move(case / "simple_price.csv", case / "A")
    change(case / "darko.toml", '"simple_price.csv"', '"##/simple_price.csv"')
    assert "B/simple_price.csv: is missing" in refusal(case)


def test_stamps_with_and_without_an_offset_do_not_meet(tmp_path):
    case = made("darko", tmp_path)
    times = pd.date_range("2029-12-31", periods=72, freq="h", tz="Etc/GMT-1")
    pd.DataFrame({"town": 1}, times).to_csv(case / "demand_quantity.csv")
    assert "demand_quantity.csv, row 2, column time" in refusal(case) and "offset" in refusal(case)


def test_a_syfop_series_keeps_to_one_clock(tmp_path):
    change((case := made("syfop", tmp_path)) / "series.csv", "03:00", "04:00+01:00")
    assert 'series.csv, row 5, column time: "2030-01-13 04:00+01:00" has an offset' in refusal(case)


def test_syfop_fills_a_leap_day_on_request(tmp_path):
    cost = solved(case := made("syfop", tmp_path)).objective
    change(case / "network.toml", "2030-01-13", "2028-02-29")
    (case / "series.csv").write_text((case / "series.csv").read_text().replace("2030-01-13", "2028-02-28"))
    assert decomp.solve(case, decomp.Settings(model={"fill_leap_day": True})).objective == approx(
        cost, rel=1e-4
    )


def test_a_leap_day_is_filled_on_request(tmp_path):
    case = darko_paper.market(tmp_path, {"gas": darko_paper.simple(200, 40)}, days=3)
    for path in case.iterdir():
        text = path.read_text()
        for old, new in (("01", "02-28"), ("02", "02-29"), ("03", "03-01")):
            text = text.replace(f"2030-01-{old}", f"2028-{new}")
        path.write_text(text)
    times = pd.date_range("2028-02-28", periods=72, freq="h")
    prices = pd.DataFrame({"gas": np.where(times.month == 2, 40, 90)}, times)
    prices[times.day != 29].to_csv(case / "simple_price.csv")
    assert "--set model.fill_leap_day=true" in refusal(case)
    assert darko_paper.simulate(case, fill_leap_day=True).objective == approx(2400 * (60 + 60 + 10))


def test_a_share_of_a_candidate_is_also_given_in_mw(tmp_path):
    units = {"new": plant(300, 10, FixedInvestmentCost=1e-3, FixedChargeRate=0.1)}
    (row,) = solved(write_case(tmp_path, units=units, demand={"A": [30]})).investments.itertuples()
    assert (row.value, row.capacity_mw, row.amount_mw) == approx((0.1, 300, 30))


WIND, LOAD = "input/wind/series/wind_town.txt", "input/load/series/load_town.txt"
SNAPSHOTS = {"snapshots.csv": "snapshot\n2030-01-01 00:00\n2030-01-01 01:00\n"}
NETWORK = "InitialNode;FinalNode;Circuit;Reactance;TTC;Source\nA;Town;ac1;1;1.000;2.1\n"
DEMAND = "Period;Scenario;LoadLevel;Town\n" + "".join(f"2030;sc01;t000{n};60,5\n" for n in (1, 2, 3))
QUANTITY = ",HOBO,Twon\n" + "".join(f"2030-01-01 {hour:02}:00,1,0.1\n" for hour in range(24))
SLIPS = {
    "matrix header": ("antares", {LOAD: "0\n" + "100\n" * 8760}, "header that pandas writes"),
    "matrix index": ("antares", {WIND: "".join(f"{n}\t50\n" for n in range(8760))}, "numbers of the rows"),
    "matrix marks": (
        "antares",
        {WIND: "0,5\n0\n" * 4380, LOAD: "1.000\n" * 8760},
        f"decimal mark in: {LOAD}",
    ),
    "long name": ("antares", {"input/areas/list.txt": "x" * 5000}, "input/"),
    "matrix name": ("antares", {WIND: None, WIND.replace("town", "twon"): "1"}, 'mean "wind_town.txt"'),
    "swapped rows": (
        "pypsa",
        SNAPSHOTS | {"loads-p_set.csv": ",town\n2030-01-01 01:00,1\n2030-01-01 00:00,2\n"},
        "not the snapshots in: loads-p_set.csv",
    ),
    "unused series": ("pypsa", {"loads-demand.csv": ",town\n0,1\n1,2\n"}, '"demand" of loads is not used'),
    "misspelt column": ("pypsa", {"loads.csv": "name,bus,p_ste\ntown,bus,10\n"}, 'Did you mean "p_set"'),
    "remark as evidence": (
        "opentepes",
        {"oT_Data_Network_tiny.csv": NETWORK, "oT_Data_Demand_tiny.csv": DEMAND},
        "column TTC: its points may separate thousands",
    ),
    "packed": ("opentepes", {"oT_Data_Inertia_tiny.csv.gz": ""}, "oT_Data_Inertia_tiny.csv.gz"),
    "dictionary": ("opentepes", {"oT_Dict_Generaton_tiny.csv": "a\n"}, "oT_Dict_Generaton_tiny.csv"),
    "misspelt unit": ("darko", {"simple_quantity.csv": QUANTITY}, 'is no player\'s. Did you mean "Town"'),
}


@pytest.mark.parametrize("slip", SLIPS)
def test_a_slip_gets_a_note_or_a_refusal(tmp_path, slip):
    family, texts, words = SLIPS[slip]
    case = made(family, tmp_path)
    for file, text in texts.items():
        (case / file).unlink() if text is None else (case / file).write_text(text)
    try:
        said = notes(case)
    except decomp.InputError as error:
        said = str(error)
    assert words in said


def test_a_start_with_an_offset_does_not_meet_stamps_without(tmp_path):
    change((case := made("syfop", tmp_path)) / "network.toml", "2030-01-13", "2030-01-13T01:00:00+01:00")
    assert "has an offset from UTC" in refusal(case)


def test_filtered_row_numbers_and_a_bad_cell_under_the_header_of_a_remark(tmp_path):
    (path := tmp_path / "t.csv").write_text(
        ",time,source\n3,2030-01-01,1\n7,2030-01-02,n/a\n9,2030-01-03,2\n"
    )
    read_series(path, faults := Faults())
    (line,) = faults.lines()
    assert "row 3, column source" in line


@pytest.mark.parametrize("name", ["x" * 5000, "a\\u0000"])
def test_a_name_that_no_file_can_have(tmp_path, name):
    change((case := made("darko", tmp_path)) / "darko.toml", "simple_price.csv", name)
    assert "cannot be read" in refusal(case)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        *((f"opentepes-{name}", 0.055) for name in ("table-as-txt", "row-numbers", "one-column")),
        ("opentepes-thousands-with-tabs", '"5.000" is not a number'),
        ("darko-offset", "has an offset from UTC"),
        ("darko-zone-file-missing", "B/ask.csv: is missing"),
        ("darko-no-leap-day", "model.fill_leap_day=true"),
        ("darko-no-leap-day", 86400),
        ("darko-solar", 15000),
    ],
)
def test_reference_inputs(shared, name, expected):
    case = shared / "reference/found" / name
    if isinstance(expected, str):
        assert expected in refusal(case)
    else:
        model = {"fill_leap_day": True} if "leap" in name else {}
        assert decomp.solve(case, decomp.Settings(model=model)).objective == approx(expected)


LETTERS = st.text("abcXYZéüß019_-.,;|' ", max_size=6)
NAMES = st.builds(lambda first, rest: f"{first}{rest}".strip(), st.sampled_from("Nzé"), LETTERS)
NUMBERS = st.integers(-(10**9), 10**9).map(lambda n: n / 100)


@settings(max_examples=150)
@given(
    names=st.lists(NAMES, min_size=1, max_size=3, unique_by=lambda name: "".join(name.split()).casefold()),
    numbers=st.lists(NUMBERS, min_size=9, max_size=9),
    delimiter=st.sampled_from(",;\t|"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    layout=st.sampled_from(["{:.2f}", "{!r}", "{:.10e}", "{:+.4f}", "{:_.2f}"]),
    extras=st.sets(st.sampled_from(["comma", "numbers", "remarks", "quotes", "crlf"])),
)
def test_a_table_saved_in_any_way_gives_back_its_numbers(
    tmp_path, names, numbers, delimiter, encoding, layout, extras
):
    values = np.reshape(numbers, (3, 3))[:, : len(names)]
    stamps = np.datetime64("2030-01-13T00:00:00") + np.arange(3) * np.timedelta64(1, "h")
    mark = "," if "comma" in extras and delimiter != "," else "."
    rows = [["time", *names]]
    for stamp, own in zip(stamps, values.tolist(), strict=True):
        rows.append([stamp, *(layout.format(n).replace("_", "\xa0").replace(".", mark) for n in own)])
    if "remarks" in extras:
        rows = [[*row, "as of 1.2., checked" if n else "Remarks"] for n, row in enumerate(rows)]
    if "numbers" in extras:
        rows = [[n - 1 if n else "", *row] for n, row in enumerate(rows)]
    quoting = csv.QUOTE_ALL if "quotes" in extras else csv.QUOTE_MINIMAL
    ending, text = "\r\n" if "crlf" in extras else "\n", io.StringIO()
    csv.writer(text, delimiter=delimiter, quoting=quoting, lineterminator=ending).writerows(rows)
    (path := tmp_path / "t.csv").write_bytes(text.getvalue().encode(encoding))
    faults = Faults()
    series, wide = read_series(path, faults), read_wide_table(path, ["time"], faults)
    table = read_table(path, faults, required=["time"])
    faults.raise_if_any()
    assert list(series.values) == list(wide.names) == names
    for name, column in zip(names, values.T, strict=True):
        for found in (series.at(name, stamps), wide.values.get(name, np.zeros(3)), table.numbers(name)):
            assert found == approx(column, rel=1e-10)
