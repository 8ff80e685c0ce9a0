"""What every family promises about its files: the forms it reads, the faults it names and its limits."""

import contextlib
import csv
import io
import re
import shutil
import sys
import unicodedata

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import decomp
from decomp import limits
from decomp.app.study.grid import read_study
from decomp.model.plan import read_plan
from decomp.tables import Faults, read_series, read_table, read_toml, read_wide_table, readings
from problems.antares.files.ini import parse_ini
from problems.antares.files.matrix import parse_matrix
from tests.commands import run
from tests.problems.antares import paper as antares_paper
from tests.problems.darko import paper as darko_paper
from tests.problems.mps.mangling import mangled, write
from tests.problems.opentepes.cases import write_case
from tests.problems.opentepes.paper import plant
from tests.problems.smps import paper as smps_paper


def opentepes(folder, name):
    units = {"far": plant(100, 10.5, Node="A", MustRun="No"), "near": plant(100, 50, Node=name)}
    lines = {("A", name): {"TTC": 40.5}}
    write_case(folder, units=units, demand={"A": [1, 2, 3], name: [60.5, 80, 70]}, lines=lines, hours=1)


def antares(folder, name):
    study = antares_paper.Draft(folder, {"simulation.end": 7, "author": name})
    name = name if name.isascii() else "b"
    study.area(name.lower(), [[100.5, 100.5]])
    study.cluster(name.lower(), "gas", 1, 200.5, 10.5, enabled=True)
    (folder / "input/areas/list.txt").write_text(name)


def darko(folder, name):
    darko_paper.market(folder, {name: darko_paper.simple(60.5, 10.5), "dear": darko_paper.simple(200, 50)})


def syfop(folder, name):
    (folder / "series.csv").write_text(
        "time,wind,town\n" + "".join(f"2030-01-13 0{h}:00,0.5,{h + 1.5}\n" for h in range(4))
    )
    (folder / "network.toml").write_text(
        f"""time = {{ start = 2030-01-13, steps = 4 }}
units = {{ power = "MW" }}
[[node]]
name = "{name}"
kind = "NodeScalableInput"
input_profile = {{ file = "series.csv", column = "wind" }}
costs = "2.5 EUR/MW"
storage = {{ costs = "1 EUR/MWh", max_charging_speed = 1, storage_loss = 0, charging_loss = 0 }}
[[node]]
name = "town"
kind = "NodeFixOutput"
inputs = ["{name}"]
input_commodities = "power"
output_flow = {{ file = "series.csv", column = "town", unit = "MW" }}
""",
        "utf-8",
    )


def smps(folder, name):
    name = name.replace(" ", "_")
    write(folder, {file: text.replace(" Y ", f" {name} ") for file, text in smps_paper.files().items()})


FAMILIES = {family.__name__: family for family in (opentepes, antares, darko, syfop, smps)}
NAME = "São Tomé"


def made(family, folder, name=NAME):
    folder.mkdir()
    FAMILIES[family](folder, name)
    return folder


def solved(folder):
    result = decomp.solve(folder, decomp.Settings(method="extensive"))
    assert result.status == "optimal", result.message
    return result


def change(path, old, new):
    text = path.read_text("utf-8")
    assert old in text
    path.write_text(text.replace(old, new, 1), "utf-8")


def cells(edit, delimiter=","):
    def resave(text):
        out = io.StringIO()
        csv.writer(out, delimiter=delimiter).writerows(edit(list(csv.reader(io.StringIO(text)))))
        return out.getvalue().encode()

    return resave


def replaced(pattern, new):
    return lambda text: re.sub(pattern, new, text).encode()


def with_commas(rows):
    return [[re.sub(r"^(\d+)\.(\d+)$", r"\1,\2", cell) for cell in row] for row in rows]


def saved_twice(rows):
    return [["", "Unnamed: 0", *rows[0]], *([n, n, *row] for n, row in enumerate(rows[1:]))]


TEXT, CSV, DATED = "*.*", "*.csv", ("darko", "syfop")
TABLES = ("opentepes", *DATED)
FORMS = {
    "bom and crlf": (FAMILIES, TEXT, lambda text: text.replace("\n", "\r\n").encode("utf-8-sig")),
    "utf-16": (FAMILIES, TEXT, lambda text: text.encode("utf-16")),
    "cp1252": (FAMILIES, TEXT, lambda text: text.encode("cp1252")),
    "empty rows": (FAMILIES, TEXT, lambda text: f"\n{text}\n\n".encode()),
    "semicolons": (TABLES, CSV, cells(with_commas, ";")),
    "tabs": (TABLES, CSV, cells(list, "\t")),
    "headers": (TABLES, CSV, cells(lambda rows: [[f" {c.upper()} " for c in rows[0]], *rows[1:]])),
    "empty columns": (TABLES, CSV, cells(lambda rows: [["", *row, ""] for row in rows])),
    "row numbers": (
        TABLES,
        CSV,
        cells(lambda rows: [[n - 1 if n else "", *row] for n, row in enumerate(rows)]),
    ),
    "saved twice": (TABLES, CSV, cells(saved_twice)),
    "remarks": (
        TABLES,
        CSV,
        cells(lambda rows: [[*rows[0], "Comment"], *([*r, "see 2.1"] for r in rows[1:])]),
    ),
    "title": (TABLES, CSV, cells(lambda rows: [["Winter outlook"], [], *rows])),
    "reordered": (TABLES, CSV, cells(lambda rows: [[row[0], *row[:0:-1]] for row in rows])),
    "lookalikes": (
        ("opentepes", "darko"),
        "*[Ddl][ey]*.csv",
        lambda text: unicodedata.normalize("NFD", text).replace(" ", "\xa0").encode(),
    ),
    "yes and no": (("opentepes", "antares"), TEXT, replaced(r"\b(No|true)\b", lambda m: f" {m[0].upper()} ")),
    "dates": (DATED, CSV, replaced(r"(\d{4})-(\d\d)-(\d\d)", r"\3.\2.\1")),
    "matrix with semicolons": (("antares",), "load_*", lambda t: t.translate({9: ";", 46: ","}).encode()),
}


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    folders = {family: made(family, tmp_path_factory.mktemp("clean") / family) for family in FAMILIES}
    return {family: (folder, solved(folder).objective) for family, folder in folders.items()}


@pytest.mark.parametrize(("family", "form"), [(f, form) for form in FORMS for f in FORMS[form][0]])
def test_a_form_gives_the_result_of_the_clean_file(clean, tmp_path, family, form):
    (folder, objective), (_, pattern, resave) = clean[family], FORMS[form]
    case = shutil.copytree(folder, tmp_path / "mon étude")
    paths = list(case.rglob(pattern))
    for path in paths:
        path.write_bytes(resave(path.read_text("utf-8")))
    assert paths and solved(case).objective == approx(objective)


@pytest.mark.parametrize("name", ["NA", "001"])
@pytest.mark.parametrize("family", FAMILIES)
def test_a_name_reaches_the_result_tables(tmp_path, family, name):
    case = made(family, tmp_path / "case", name)
    decomp.solve(case, decomp.Settings(method="extensive"), out=tmp_path / "out")
    text = "".join(path.read_text("utf-8") for path in (tmp_path / "out").rglob("*.csv"))
    # Antares names an area by its id, which is in lower case.
    assert (name.lower() if family == "antares" else name) in re.split(r"[,\n]", text)
    assert "nan" not in re.split(r"[,\n]", text)


FAULTS = {
    "opentepes": [
        ("oT_Data_Generation_tiny.csv", "near,", "far,", "row 3, column Generator"),
        ("oT_Data_Generation_tiny.csv", "10.5", "NaN", "row 2, column FuelCost"),
        ("oT_Data_Generation_tiny.csv", "MustRun", "MustRn", "row 1, column MustRn"),
        ("oT_Data_Network_tiny.csv", "40.5", "-40.5", "row 2, column TTC"),
        ("oT_Data_Demand_tiny.csv", "80", "NaN", f"row 3, column {NAME}"),
        ("oT_Data_Demand_tiny.csv", re.compile(r".*,70(\.0)?\n"), "", "row "),
    ],
    "antares": [
        ("input/thermal/clusters/b/list.ini", "= 200.5", "= -200.5", "row 5: [gas] nominalcapacity"),
        ("input/thermal/clusters/b/list.ini", "marginal-cost", "marginal-cots", "row 6"),
        ("input/thermal/clusters/b/list.ini", re.compile(r"\Z"), "[GAS]\n", "row 9"),
        ("input/load/series/load_b.txt", "100.5", "NaN", "row 1, column 1"),
        ("input/wind/series/wind_b.txt", "0\n", "", "8759 rows"),
    ],
    "darko": [
        ("supply.csv", "dear", NAME, "row 3, column Unit"),
        ("supply.csv", "60.5", "-60.5", "row 2, column PowerCapacity"),
        ("supply.csv", "PriceBlockOrder", "PriceBlokOrder", "row 1, column PriceBlokOrder"),
        ("demand_price.csv", ",100", ",NaN", "row 2, column town"),
        ("demand_quantity.csv", "2030-01-01 03:00:00,1\n", "", "no row for 2030-01-01 03:00"),
    ],
    "syfop": [
        ("series.csv", "0.5", "NaN", "row 2, column wind"),
        ("series.csv", "town", "tonw", "row 1, column town"),
        ("series.csv", "02:00", "01:00", "row 4, column time"),
        ("series.csv", "", "", "no row for 2030-01-13 02:00"),
        ("network.toml", '"2.5 EUR', '"-2.5 EUR', "costs"),
    ],
}


@pytest.mark.parametrize("family", FAULTS)
def test_faults_are_reported_in_one_pass(tmp_path, family):
    case = made(family, tmp_path / "case")
    for file, old, new, _ in FAULTS[family]:
        pattern = re.compile(re.escape(old)) if isinstance(old, str) else old
        text, count = pattern.subn(new, (case / file).read_text("utf-8"), count=1)
        assert count
        (case / file).write_text(text, "utf-8")
    with pytest.raises(decomp.InputError) as caught:
        decomp.load(case)
    lines = str(caught.value).splitlines()
    for file, *_, place in FAULTS[family]:
        assert any(line.startswith(file) and place in line for line in lines), "\n".join(lines)


def test_a_misspelt_node_does_not_become_an_island(tmp_path):
    case = made("opentepes", tmp_path / "case", "Harbour")
    change(case / "oT_Data_Demand_tiny.csv", "Harbour", "Harbuor")
    with pytest.raises(decomp.InputError, match=r'row 1, column Harbuor: .* Did you mean "Harbour"'):
        decomp.load(case)


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("1\xa0200,5\t2\u202f000\n", [[1200.5, 2000]]),
        ("1 200.5\t2 000\n", None),
        ("1 200\n950\n", None),
        ("1 200\n1 300\n", None),
        ("1 200\n1 30\n", [[1, 200], [1, 30]]),
        ('sep=;\n# MW\n"1";"2"\n', [[1, 2]]),
        ("1200,\n1300,\n", [[1200], [1300]]),
    ],
)
def test_a_matrix_from_a_spreadsheet(text, values):
    found = parse_matrix("m.txt", text.encode(), faults := Faults())
    assert (None if found is None else found.tolist(), bool(faults)) == (values, values is None)


def test_spaces_between_thousands(tmp_path):
    (tmp_path / "t.csv").write_text("a;b\n1\xa0200,5;12 00\n", "utf-8")
    table = read_table(tmp_path / "t.csv", Faults())
    assert table.numbers("a")[0] == 1200.5 and np.isnan(table.numbers("b")[0])


def test_a_fault_of_the_whole_file_is_not_blamed_on_its_layout(tmp_path):
    smps_paper.case(
        tmp_path, "SCENARIOS\n SC first ROOT 0.5 T2\n C1 R 2", smps_paper.CORE.replace(" Z ", " C1 ")
    )
    with pytest.raises(decomp.InputError, match=r"sum to 0\.5"):
        decomp.load(tmp_path)


def test_ini_values_with_quotes_and_remarks():
    (part,) = parse_ini("f.ini", 'a = "2"\nb = 3  # checked\nc = unit #2\n', Faults())
    assert (part.number("a"), part.number("b"), part.text("c")) == (2, 3, "unit #2")


def test_comments_may_be_in_any_code_page(tmp_path):
    (tmp_path / "s.toml").write_bytes("# Сценарий\n".encode("cp1251") + b"a =\xa01\n")
    assert read_toml(tmp_path / "s.toml") == {"a": 1}
    core = smps_paper.case(tmp_path) / "p.cor"
    core.write_bytes("* Сценарий\n".encode("cp1251") + core.read_bytes())
    decomp.load(tmp_path)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_plan_and_a_study_in_any_encoding(tmp_path, encoding):
    (tmp_path / "plan.json").write_text(f'{{"{NAME}": 2}}', encoding)
    (tmp_path / "study.toml").write_text(f'title = "{NAME}"\r\n[[case]]\r\nexample = "smps"', encoding)
    assert read_plan(tmp_path / "plan.json") == {NAME: 2}
    assert read_study(tmp_path / "study.toml").title == NAME


_CAPPED = """
import resource, sys, time, decomp
from problems.syfop import Network
resource.setrlimit(resource.RLIMIT_AS, (1_500_000_000,) * 2)
for case in sys.argv[1:]:
    start = time.process_time()
    try:
        decomp.check(case)
    except decomp.InputError as error:
        print(time.process_time() - start, *str(error).split())
"""


@pytest.mark.skipif(sys.platform != "linux", reason="needs a cap on memory")
def test_input_past_the_limits_is_refused_quickly_in_little_memory(tmp_path):
    cases = {}

    def case(family, words):
        cases[folder := made(family, tmp_path / str(len(cases)), "b")] = words
        return folder

    def append(path, text):
        path.write_text(path.read_text() + text)

    files = ["oT_Data_Demand_tiny.csv", "input/load/series/load_b.txt", "supply.csv", "series.csv", "p.sto"]
    for family, file in zip(FAMILIES, files, strict=True):
        with (case(family, "limit of 2 GB") / file).open("ab") as stream:
            stream.truncate(limits.FILE_BYTES + 1)
    rows = "Period,Scenario,Probability\n" + "2030,s,0\n" * (limits.SCENARIOS + 1)
    (case("opentepes", "limit of 1,000,000") / "oT_Data_Scenario_tiny.csv").write_text(rows)
    append(case("opentepes", "limit of 20,000,000") / files[0], "1\n" * limits.ROWS)
    general = "settings/generaldata.ini"
    change(case("antares", "1,000,000 weeks") / general, "simulation.end = 7", "nbyears = 100000")
    change(case("antares", "to 100000") / general, "simulation.end = 7", "nbyears = 1e9")
    change(case("darko", "1 to 41,666") / "darko.toml", "stop = 2030", "stop = 9030")
    change(path := case("darko", "hours in all") / "darko.toml", "stop = 2030", "stop = 2130")
    append(path, "".join(f'[[scenario]]\nname = "{n}"\n' for n in range(1000)))
    change(case("syfop", "time.steps") / "network.toml", "steps = 4", "steps = 1_000_000_000")
    change(path := case("syfop", "steps in all") / "network.toml", "steps = 4", "steps = 1_000_000")
    append(path, "".join(f"[[weather_year]]\nname = {n}\n" for n in range(1000)))
    entries = ("RHS D", "RHS R", "Y COST", "Z COST")
    laws = "".join(f" {entry} {n} T2 0.001\n" for entry in entries for n in range(1000))
    smps_paper.case(case("smps", "at most 100,000"), f"INDEP DISCRETE\n{laws}")
    count = int(limits.CELLS**0.5) + 1
    core = smps_paper.CORE.replace("RHS\n", "".join(f" C{n} R 1\n" for n in range(count)) + "RHS\n")
    listed = "".join(f" SC s{n} ROOT {1 / count} T2\n C{n} R 2\n" for n in range(count))
    smps_paper.case(case("smps", "500,000,000 values"), f"SCENARIOS\n{listed}", core)

    done = run(sys.executable, "-c", _CAPPED, *cases, env={"OPENBLAS_NUM_THREADS": "1"})
    assert done.returncode == 0, done.stderr
    for line, words in zip(done.stdout.splitlines(), cases.values(), strict=True):
        assert words in line and float(line.split()[0]) < 5


PIECES = [
    *',;\t\n\r" .-:/e#\0\xa0é',
    "time",
    "a",
    "1",
    "0,5",
    "1e999",
    "nan",
    "2030-01-01",
    "01/02/30",
    "sep=;",
]
TEXTS = st.lists(st.sampled_from(PIECES), max_size=25).map("".join)
STAMPS = [*"-/.: TZ+,", "0", "01", "12", "31", "24", "99", "2030", "9999", "0001", "45000", "feb", "pm", "\n"]


@pytest.fixture(scope="module")
def scratch(tmp_path_factory):
    return tmp_path_factory.mktemp("scratch")


@settings(max_examples=120)
@given(
    head=st.sampled_from([b"", b"time,a\n", b"time;a\n2030-01-01;", b"\xff\xfe"]),
    body=TEXTS.map(str.encode) | st.binary(max_size=30),
)
def test_any_file_is_a_table_or_has_faults(scratch, head, body):
    (path := scratch / "t.csv").write_bytes(head + body)
    if (table := read_table(path, faults := Faults())) is not None:
        assert np.isfinite(table.numbers("a")).all() or faults
    assert table is not None or faults
    wide = read_wide_table(path, ["time"], faults := Faults())
    assert wide or faults
    series = read_series(path, faults := Faults())
    assert series or faults
    for name in series.values if series else ():
        assert np.isfinite(series.at(name, np.array(["2030-01-01"], "datetime64[s]"))).all()
    with contextlib.suppress(decomp.InputError):
        read_toml(path)


@given(st.lists(st.lists(st.sampled_from(STAMPS), max_size=12).map("".join), max_size=3))
def test_any_cells_have_one_or_two_readings(cells):
    assert [len(stamps) for stamps in readings(cells)] in ([len(cells)], [len(cells)] * 2)


@given(
    st.datetimes().filter(lambda time: time.year >= 1000),
    st.sampled_from(["%Y-%m-%dT%H:%M", "%d.%m.%Y %H:%M", "%d/%m/%Y %H:%M", "%m/%d/%Y %I:%M %p"]),
)
def test_the_true_time_is_among_the_readings(time, layout):
    assert np.datetime64(time, "m") in [stamps[0] for stamps in readings([time.strftime(layout)])]


@pytest.mark.parametrize("family", DATED)
@settings(max_examples=40)
@given(data=st.data())
def test_mangled_files_give_a_problem_or_a_message(clean, tmp_path, family, data):
    files = {
        path.name: path.read_text("utf-8").replace(",", " , ") for path in sorted(clean[family][0].iterdir())
    }
    with contextlib.suppress(decomp.InputError):
        decomp.load(write(tmp_path, data.draw(mangled(files))))
