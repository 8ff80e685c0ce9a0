"""The forms in which collections ship their problems, and files with several faults."""

import gzip
import json
import re
import textwrap

import pytest

import decomp
from problems.mps import packed
from tests.problems.mps.mangling import write
from tests.problems.mps.test_reader import FIXED, PLAIN
from tests.problems.smps.paper import CORE, DEMAND, EXPLICIT, TIME, case, either, files

# With demands of 3 and 7: 2 + 3 * (1 + 5) / 2 - 3.
OPTIMUM = 8
EXTENSIVE = CORE.replace(" Y ", " Y_1 ")


def optimum(path):
    return decomp.solve(path, decomp.Settings(method="extensive")).objective


def notes(path):
    return " ".join(decomp.load(path).notes())


def faults(path):
    """By line."""
    with pytest.raises(decomp.InputError) as caught:
        decomp.load(path)
    found = [re.search(r", line (\d+): (.*)", line) for line in str(caught.value).splitlines()]
    return {int(match[1]): match[2] for match in found}


def pack(*paths):
    for path in paths:
        path.with_name(f"{path.name}.gz").write_bytes(gzip.compress(path.read_bytes()))
        path.unlink()


def demands(*probabilities):
    return "INDEP DISCRETE\n" + "".join(f" RHS D {3 + n} T2 {p}\n" for n, p in enumerate(probabilities))


@pytest.mark.parametrize("name", ["rounded", "listing", "scenario_bound", "indented", "beside_extensive"])
def test_forms_of_public_files(shared, name):
    folder = shared / "reference/smps/found"
    expected = json.loads((folder / "expected.json").read_text())["cases"][name]
    assert optimum(folder / expected["path"]) == pytest.approx(expected["objective"], rel=1e-6)


@pytest.mark.parametrize(
    "listing", ["* three\np.cor\n\np.tim\np.sto", "p.sto\r\n.\\p.cor\r\n'p.tim'", "p.cor p.tim p.sto"]
)
def test_a_listing_chooses_among_the_files(tmp_path, listing):
    write(case(tmp_path), {"all.smps": listing, "other.sto": "?"})
    assert optimum(tmp_path / "all.smps") == optimum(tmp_path) == pytest.approx(OPTIMUM)
    assert "not read (other.sto)" in notes(tmp_path)


def test_a_listing_of_files_with_any_names(tmp_path):
    write(tmp_path, dict(zip(["a b", "c", "d"], files().values(), strict=True)) | {"p.smps": "a b\nc\nd"})
    assert optimum(tmp_path) == pytest.approx(OPTIMUM)


def test_a_faulty_listing(tmp_path):
    found = faults(write(case(tmp_path), {"p.smps": f"P.COR2\np.tim\n{'x' * 999}"}) / "p.smps")
    assert list(found) == [1, 3] and 'Did you mean "p.cor"' in found[1]
    with pytest.raises(decomp.InputError, match="does not list three files"):
        decomp.load(write(tmp_path, {"p.smps": CORE}) / "p.smps")


def test_a_bound_on_a_scenario_is_not_used(tmp_path):
    stoch = "SCENARIOS\n SC a ROOT 0.5 T2 99\n RHS D 3\n SC b ROOT 0.5 T2 -1e30\n RHS D 7"
    assert optimum(case(tmp_path, stoch)) == pytest.approx(OPTIMUM)
    assert "sixth field" in notes(tmp_path)
    assert "T3 is not a number" in faults(case(tmp_path, stoch.replace("99", "T3")))[3]


@pytest.mark.parametrize("margin", [" ", "\t", "    "])
@pytest.mark.parametrize("time", [TIME, EXPLICIT])
def test_indented_files(tmp_path, margin, time):
    write(tmp_path, {n: textwrap.indent(f"*remark\n{t}", margin) for n, t in files(time=time).items()})
    assert optimum(tmp_path) == pytest.approx(OPTIMUM)


def test_some_headers_indented(tmp_path):
    case(
        tmp_path,
        f" {DEMAND}",
        CORE.replace("ROWS", " OBJSENSE MIN\n ROWS"),
        TIME.replace("PERIODS", " PERIODS LP"),
    )
    assert optimum(tmp_path) == pytest.approx(OPTIMUM)


@pytest.mark.parametrize(
    "text",
    [
        textwrap.indent(FIXED, " "),
        FIXED.replace("1              my need   1", "1              my need   0.00000000001e11"),
        "\n".join(line.strip() for line in PLAIN.replace(" y ", " NAME ").splitlines()),
    ],
    ids=["indented fixed columns", "a number past the last column", "a column named as a section"],
)
def test_no_part_of_a_line_is_lost(tmp_path, text):
    assert optimum(write(tmp_path, {"p.mps": text}) / "p.mps") == pytest.approx(5)


@pytest.mark.parametrize("core", ["p.cor", "p.mps"])
def test_an_extensive_form_named_after_the_stoch_file(tmp_path, core):
    write(tmp_path, {core: CORE, "p.tim": TIME, "p-2.sto": files()["p.sto"], "p-2.mps": EXTENSIVE})
    assert optimum(tmp_path) == optimum(tmp_path / "p-2.sto") == pytest.approx(OPTIMUM)
    assert "not read (p-2.mps)" in notes(tmp_path)
    assert "solved on its own" in notes(tmp_path / "p-2.mps")
    write(tmp_path, {"p-2.mps": CORE.replace("Z COST -1", "Z COST -2")})
    assert optimum(tmp_path) == pytest.approx(OPTIMUM - 3), "a core of its own is still one"


def test_packed_files_are_the_same_input(tmp_path):
    plain = decomp.load(write(case(tmp_path), {"p.smps": "p.cor\np.tim\np.sto"}))
    pack(*tmp_path.glob("p.???"))
    for path in [tmp_path, *tmp_path.iterdir()]:
        problem = decomp.load(path)
        assert (problem.name, problem.input_hash, problem.notes()) == ("p", plain.input_hash, [])
    assert "not read (p.sto.gz)" in notes(write(tmp_path, {"p.sto": files()["p.sto"]}))


def test_packed_mps_files(tmp_path):
    folder = decomp.example("xpansion", tmp_path / "folder")
    plain = decomp.load(folder).input_hash
    pack(*folder.glob("*.mps"), write(tmp_path, {"p.mps": PLAIN}) / "p.mps")
    assert optimum(tmp_path / "p.mps.gz") == pytest.approx(5)
    assert decomp.load(folder).input_hash == plain and "not read" not in notes(folder)
    assert "not read (week-9.mps)" in notes(write(folder, {"week-9.mps": PLAIN}))


def test_the_limit_holds_for_the_unpacked_size(tmp_path, monkeypatch):
    monkeypatch.setattr(packed, "FILE_BYTES", 10_000)
    pack(case(tmp_path, DEMAND + "*" * 10_000) / "p.sto")
    with pytest.raises(decomp.InputError, match=r"p\.sto\.gz: once unpacked, it is larger than the limit"):
        decomp.load(tmp_path)


def test_what_is_not_read_is_named(tmp_path):
    write(case(tmp_path, core=CORE + "QUADOBJ\n"), {"new.sto.txt": "", "readme.txt": ""})
    assert "not read (new.sto.txt)" in notes(tmp_path) and "follows ENDATA" in notes(tmp_path)
    (tmp_path / "p.sto").unlink()
    with pytest.raises(decomp.InputError, match=r"no stoch file .* rename new\.sto\.txt"):
        decomp.load(tmp_path)


@pytest.mark.parametrize(
    "written",
    [
        ["0.333"] * 3,
        ["0.1667"] * 6,
        ["0.33"] * 3,
        ["3.33D-01"] * 3,
        ["0.5", *["0.167"] * 3],
        [".917", ".0833"],
    ],
)
def test_rounded_probabilities_are_rescaled(tmp_path, written):
    problem = decomp.load(case(tmp_path, demands(*written)))
    assert sum(block.weight for block in problem.blocks()) == pytest.approx(1, abs=1e-12)
    assert "rescaled" in problem.notes()[0]


@pytest.mark.parametrize(
    "written", [["0.3"] * 3, ["0.332"] * 3, ["0.3330"] * 3, ["0.5", "0.49"], ["0.01"] * 98, ["0", "0"]]
)
def test_other_sums_are_refused(tmp_path, written):
    assert "Make them sum to 1" in faults(case(tmp_path, demands(*written)))[3]


def test_all_faults_of_a_core_and_no_false_ones(tmp_path):
    core = CORE.replace(" G D", " Q D").replace("Z COST -1 R 1", "Z COST -1 R").replace("CAP 2", "CAP 2,5")
    core = core.replace(
        "ENDATA", " UP BND W 1\n LO BND W 0\n LO BND X 2\n UP BND X 1\nQUADOBJ\n X X 1\nENDATA"
    )
    found = faults(case(tmp_path, core=core))
    assert list(found) == [5, 11, 13, 17, 20, 21]
    assert found[17].endswith("The same goes for line 18.")


def test_all_faults_of_a_time_file(tmp_path):
    assert list(faults(case(tmp_path, time=EXPLICIT.replace("D T2", "E T2").replace("Z T2", "Z T3")))) == [
        8,
        13,
    ]


def test_all_faults_of_a_stoch_file_and_no_false_ones(tmp_path):
    scenarios = "SCENARIOS\n SC a ROOT half T2\n RHS D 1\n RHS E 1\n SC b a 0.5 T2\n RHS D 2\nCHANCE\n G D 1"
    assert list(faults(case(tmp_path, scenarios))) == [3, 5, 8]
    sums = demands(0.5, 0.4) + either("Y COST", 1, 2).replace("0.5", "0.6") + "BLOCKS\n BL A T2 1\n Q R 1"
    assert list(faults(case(tmp_path, sums))) == [3, 6, 10]


def test_a_long_list_of_faults_is_cut(tmp_path):
    case(tmp_path, "INDEP\n" + "".join(f" RHS E{n} 1 T2 1\n" for n in range(5000)))
    with pytest.raises(decomp.InputError) as caught:
        decomp.load(tmp_path)
    assert len(str(caught.value).splitlines()) == 21
