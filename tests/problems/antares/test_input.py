import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import decomp
from decomp.tables import Faults
from problems.antares.files.ini import parse_ini
from problems.antares.files.matrix import parse_matrix
from tests.commands import invoke
from tests.problems.antares.paper import simulate, solve, two_areas

CANDIDATES, SETTINGS = "user/expansion/candidates.ini", "user/expansion/settings.ini"
GENERAL, CLUSTERS = "settings/generaldata.ini", "input/thermal/clusters/a/list.ini"
COST = 100 * 168 * 10 + 200 * 1000


@pytest.fixture
def study(tmp_path):
    study = two_areas(tmp_path, nbyears=3)
    study.link("a", "b", 1)
    study.constraint("cap", "hourly", {"a%b": 1}, lt=500.5)
    study.candidate(
        "line", link="a - b", annual_cost_per_mw=1000, max_investment=300, direct_link_profile="half.txt"
    )
    study.matrix("user/expansion/capa/half.txt", 0.5)
    study.section(SETTINGS, "", {"yearly-weights": "weights.txt"})
    study.append("user/expansion/weights/weights.txt", "1\n2.5\n3\n")
    return study


def change(study, file, old, new):
    path = study.folder / file
    assert old is None or old in path.read_text()
    path.unlink() if old is None else path.write_text(path.read_text().replace(old, new, 1))


@pytest.mark.parametrize(
    ("file", "old", "new", "words"),
    [
        ("user/expansion/capa/half.txt", "0.5\n", "", [CANDIDATES, '"line"', "half.txt", "8759 rows"]),
        (CANDIDATES, "a - b", "a - c", [f"{CANDIDATES}, row 3", '"line"', '"a - c"', "no link"]),
        (CANDIDATES, "a - b", "b - a", ['Did you mean "a - b"']),
        (
            GENERAL,
            "nbyears = 3",
            "nbyears = 3\nuser-playlist = true\nplaylist_year - = 1",
            ["weights.txt", "3 weights", "playlist", "2 years (1, 3)"],
        ),
        ("user/expansion/weights/weights.txt", "2.5", "-1", ["weights.txt, row 2"]),
        (CANDIDATES, "max-investment", "max-investmnt", ['Did you mean "max-investment"']),
        (CANDIDATES, "max-investment = 300", "unit-size = 10", ["has no size"]),
        (CANDIDATES, "half.txt", "none.txt", ["capa/none.txt, which is missing"]),
        (SETTINGS, "yearly", "uc_type = quick\nyearly", [f"{SETTINGS}, row 1", "expansion_fast"]),
        ("study.antares", "880", "700", ["study.antares", "8.0 to 9.x"]),
        (GENERAL, "nbyears", "nbyear", ['Did you mean "nbyears"']),
        (GENERAL, "end = 7", "end = 6", ["no whole week"]),
        (CLUSTERS, "unitcount = 1", "unitcount = one", [f"{CLUSTERS}, row 3", "[cheap] unitcount"]),
        (CLUSTERS, "unitcount", "ramp-up = 3\nunitcount", ["ramp-up is not a supported key"]),
        ("input/load/series/load_b.txt", "100\n100", "100\nlots", ["load_b.txt, row 2, column 1", '"lots"']),
        ("input/load/series/load_b.txt", "100\n100", "100\nnan", ["load_b.txt, row 2, column 1"]),
        ("input/load/series/load_b.txt", "100\n100", "100\n100\t3", ["load_b.txt, row 2", "2 numbers"]),
        ("input/load/series/load_b.txt", None, None, ["load_b.txt: is missing"]),
        (
            "input/links/a/capacities/b_direct.txt",
            "1\n",
            "-1\n",
            ["b_direct.txt, row 1, column 1", "0 or more"],
        ),
        ("input/links/a/properties.ini", "[b]", "[bb]", ["[bb] is not another area"]),
        ("input/bindingconstraints/bindingconstraints.ini", "a%b", "a%z", ["[cap] a%z is no link"]),
        ("input/thermal/areas.ini", "b = 3000", "c = 3000", ["areas.ini", "c is not an area"]),
        ("input/thermal/areas.ini", None, None, ["areas.ini: is missing"]),
        (CLUSTERS, None, None, [f"{CLUSTERS}: is missing"]),
        ("input/links/a/properties.ini", None, None, ["properties.ini: is missing"]),
        ("input/bindingconstraints/cap_lt.txt", "500.5", "-inf", ["[cap]", "row 1 of its series"]),
        (GENERAL, "nbyears", "shedding-polcy = shave peaks\nnbyears", ['Did you mean "shedding-policy"']),
    ],
)
def test_a_fault_names_the_file_and_the_entry(study, file, old, new, words):
    change(study, file, old, new)
    with pytest.raises(decomp.InputError) as caught:
        decomp.check(study.folder)
    assert [word for word in words if word not in str(caught.value)] == []


def percent_storage(study):
    study.storage("b", "battery", 10, 40, efficiency=88)


def percent_pumps(study):
    study.hydro("b", 0, 50, 50, {"reservoir": True, "reservoir capacity": 1e4, "pumping efficiency": 75})


def dry_minimum(study):
    study.hydro("b", 0, 50)
    study.matrix("input/hydro/series/b/mingen.txt", 10)


def crossed_week(study):
    study.constraint("week", "weekly", {"a%b": 1}, lt=5, gt=10)


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (percent_storage, "efficiency would make energy"),
        (percent_pumps, "b would make energy"),
        (dry_minimum, "days 1 to 31 bring 0 MWh, but mingen.txt asks for 7440"),
        (crossed_week, r"binding_constraint\[week\].* nothing can meet"),
    ],
)
def test_data_that_cannot_be_true_is_refused(study, spoil, words):
    spoil(study)
    with pytest.raises(decomp.InputError, match=words):
        solve(study)


def test_the_command_writes_nothing_for_bad_input(study, tmp_path):
    change(study, CANDIDATES, "a - b", "a - c")
    done = invoke("solve", study.folder, "--out", tmp_path / "out")
    assert done.returncode == 2 and CANDIDATES in done.stderr and not (tmp_path / "out").exists()


def test_a_stale_expansion_folder_stops_only_what_needs_it(study):
    change(study, CANDIDATES, "a - b", "a - c")
    assert simulate(study).objective == approx(168 * (10 + 99 * 50))
    with pytest.raises(decomp.InputError, match="no link"):
        simulate(study, {"line": 1})


def test_what_is_not_supported_is_refused_by_name(study):
    study.section(GENERAL, "adequacy patch", {"include-adq-patch": True})
    with pytest.raises(decomp.InputError, match="include-adq-patch"):
        simulate(study)
    study.append("input/system.yml", "system:\n")
    with pytest.raises(decomp.InputError, match="modeler"):
        solve(study)


@pytest.mark.parametrize(
    "resave",
    [
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.replace("\t", ";").rstrip().encode(),
    ],
)
def test_files_as_other_programs_save_them(study, resave):
    for path in filter(lambda path: path.is_file(), study.folder.rglob("*")):
        path.write_bytes(resave(path.read_text()))
    assert solve(study).objective == approx(COST)


def test_the_layouts_of_8_0_and_9_1(study):
    change(study, "study.antares", "880", "800")
    study.matrix("input/links/a/b.txt", [[1, 1, 3, 0, 0, 0, 0, 0]])
    study.section("input/links/a/properties.ini", "b", {"hurdles-cost": True})
    study.matrix("input/bindingconstraints/cap.txt", [[80, 0, 0]], 8784)
    assert solve(study).objective == approx(160_000 + 168 * (80 * 13 + 20 * 50))

    change(study, "study.antares", "800", "9.1")
    for area in "ab":
        study.matrix(f"input/hydro/series/{area}/maxHourlyGenPower.txt", 4)
        study.matrix(f"input/hydro/series/{area}/maxHourlyPumpPower.txt", 0)
    study.matrix("input/hydro/series/b/mod.txt", 1000, 365)
    assert solve(study).objective == approx(192_000 + 168 * 960)


def test_older_keys(study):
    change(
        study, CANDIDATES, "direct-link-profile", "candidate-type = investment\nunit-size = NA\nlink-profile"
    )
    change(study, SETTINGS, "yearly-weights", "optimality_gap = -Inf\nmax_iteration = +Inf\nyearly_weights")
    (study.folder / "user/expansion/weights/weights.txt").rename(study.folder / "user/expansion/weights.txt")
    assert solve(study).objective == approx(COST)


@pytest.mark.parametrize(
    ("text", "width", "values"),
    [
        (b"1,5\t2\n3\t0,25\n", None, [[1.5, 2], [3, 0.25]]),
        (b"1,5\n2\n", None, [[1.5], [2]]),
        (b"0,5\n0,5\n", 1, [[0.5], [0.5]]),
        (b"1.5,2\n3,4\n", None, [[1.5, 2], [3, 4]]),
        (b"size:2x1\n1 2\n", None, [[1, 2]]),
        (b"1,5\n2,5\n", None, None),
        (b"1,500\t2\n3\t4,250\n", None, None),
    ],
)
def test_commas_are_read_only_where_they_are_clear(text, width, values):
    faults = Faults()
    found = parse_matrix("m.txt", text, faults, width)
    assert (None if found is None else found.tolist(), len(faults)) == (values, int(values is None))


@given(st.text('01.,;-e\t\n xé#_"\xa0', max_size=40))
def test_any_text_is_a_matrix_or_a_fault(text):
    faults = Faults()
    found = parse_matrix("m.txt", f"{text}\n".encode(), faults)
    assert bool(faults) if found is None else (found.ndim == 2 and not faults)


@given(st.text("[]=;#a1., \n\t%é", max_size=40))
def test_any_text_is_an_ini_file_or_has_faults(text):
    faults = Faults()
    for part in parse_ini("f.ini", text, faults):
        assert all(np.isfinite(part.number(entry.key)) and entry.key for entry in part.entries)
