import contextlib
import subprocess
import sys

import pytest
from hypothesis import given, settings

import decomp
from problems import mps, smps
from tests.problems.mps.mangling import mangled, write
from tests.problems.smps.paper import CORE, DEMAND, EXPLICIT, TIME, case, either, files


def named(folder, *names):
    return write(folder, dict(zip(names, files().values(), strict=True)))


@pytest.mark.parametrize(
    "names", [("p.cor", "p.tim", "p.sto"), ("P.CORE", "p.Time", "p.STOCH"), ("a.mps", "b.tim", "c.sto")]
)
def test_the_folder_or_any_file_is_read_by_this_family_alone(tmp_path, names):
    for path in [named(tmp_path, *names), *tmp_path.iterdir()]:
        assert not mps.FAMILY.recognises(path)
        assert len(decomp.load(path).blocks()) == 2


def test_an_mps_file_beside_a_whole_triple_stands_alone(tmp_path):
    path = write(case(tmp_path), {"p.mps": CORE}) / "p.mps"
    assert mps.FAMILY.recognises(path) and not smps.FAMILY.recognises(path)
    assert len(decomp.load(tmp_path).blocks()) == 2


def test_several_problems_in_one_folder(tmp_path):
    named(case(tmp_path, ""), "q.cor", "q.tim", "q-2.sto")
    assert [len(decomp.load(tmp_path / name).blocks()) for name in ("p.cor", "q-2.sto")] == [1, 2]
    with pytest.raises(decomp.InputError, match=r"could be p\.sto or q-2\.sto"):
        decomp.load(tmp_path)


def test_missing_file(tmp_path):
    (case(tmp_path) / "p.tim").unlink()
    with pytest.raises(decomp.InputError, match="no time file"):
        decomp.load(tmp_path)


def test_column_with_the_name_of_a_set(tmp_path):
    with pytest.raises(decomp.InputError, match="line 3: Y is both a column and a set"):
        decomp.load(case(tmp_path, either("Y D", 3, 7), CORE.replace(" B ", " Y ")))


def test_unknown_setting(tmp_path):
    with pytest.raises(decomp.InputError, match=r"no setting model\.colour"):
        decomp.load(case(tmp_path), {"colour": 1})


def test_families_are_light():
    code = "import sys, problems.mps, problems.smps; sys.exit(bool({'pandas', 'pyomo'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.parametrize(
    ("stoch", "line", "words"),
    [
        (either("RHS CAP", 1, 3), 3, "right-hand side of CAP .* first stage is not supported"),
        (either("X COST", 2, 3), 3, "cost of X .* first stage"),
        (either("UP BND X", 2, 3), 3, "upper bound of X .* first stage"),
        ("INDEP NORMAL\n X CAP 1 1", 3, "coefficient of X in CAP .* first stage"),
        (DEMAND.replace("T2", "T1"), 3, "first stage"),
        (DEMAND.replace("T2", "T3"), 3, "no period T3"),
        (DEMAND.replace("0.5", "0.4999"), 3, "sum to 0.9998"),
        (DEMAND.replace("0.5", "-0.5"), 3, "not a probability"),
        (either("RHS E", 1, 2), 3, "no row E"),
        (either("Q D", 1, 2), 3, "no column or set Q"),
        (either("UP BND Q", 1, 2), 3, "no column Q"),
        (either("BND Z", 1, 2), 3, "UP, LO or FX"),
        (either("Y COST", 1, 1e30), 4, "cannot be infinite"),
        (either("UP BND Y", 1, 2, "ADD"), 3, "infinite in the core"),
        (DEMAND + "BLOCKS\n BL A T2 1\n RHS D 1", 7, "already random, from line 3"),
        (DEMAND + "INDEP NORMAL\n RHS D 1 1", 6, "already has a law"),
        ("INDEP NORMAL\n RHS D 1 -1", 3, "the mean, then the variance"),
        ("INDEP SUB", 2, "INDEP SUB is not supported"),
        ("BLOCKS LINTR", 2, "BLOCKS LINTR is not supported"),
        ("CHANCE", 2, "CHANCE is not supported"),
        ("BLOCKS\n RHS D 1", 3, "BL or SC"),
        ("BLOCKS\n BL A T2 1\n RHS D 1 D 2", 4, "second value"),
        ("SCENARIOS\n SC a b 1 T2", 3, "parent b"),
        ("SCENARIOS\n SC a ROOT .5 T2\n SC a ROOT .5 T2", 4, "already a scenario"),
        ("SCENARIOS\n SC a ROOT .5 T2\n RANGES R 1\n SC b ROOT .5 T2", 3, "range of R has no finite value"),
    ],
)
def test_stoch_refusals(tmp_path, stoch, line, words):
    with pytest.raises(decomp.InputError, match=rf"p\.sto, line {line}: .*{words}"):
        decomp.load(case(tmp_path, stoch))


@pytest.mark.parametrize(
    ("time", "words"),
    [
        (TIME.replace("ENDATA", " Z R T3\nENDATA"), "line 5: .*more than two stages"),
        (TIME.replace(" Y D T2\n", ""), "two periods are needed"),
        (TIME.replace("Y D", "Q D"), "line 4: .*no column Q"),
        (TIME.replace("Y D", "X D"), "line 4: T2 does not start after T1"),
        (TIME.replace("Y D", "Y R"), "first-stage row D holds the second-stage column Y"),
        (EXPLICIT.replace(" Z T2\n", ""), "no period is given for Z"),
        (EXPLICIT.replace("Z T2", "Z T9"), "line 13: there is no period T9"),
    ],
)
def test_time_refusals(tmp_path, time, words):
    with pytest.raises(decomp.InputError, match=rf"p\.tim.*{words}"):
        decomp.load(case(tmp_path, time=time))


RICH = (
    DEMAND
    + either("RANGES R", 1, 2)
    + "INDEP NORMAL ADD\n Y COST 0 T2 1\n"
    + "BLOCKS DISCRETE\n BL A T2 0.5\n UP BND Z 4\n BL A T2 0.5\n X D 2\n"
    + "SCENARIOS\n SC a ROOT 0.5 T2\n Y D 2\n SC b a 0.5 T2\n RHS COST 1 R 4"
)


@settings(max_examples=300)
@given(damaged=mangled(files(RICH)) | mangled(files(RICH, time=EXPLICIT)))
def test_mangled_files_give_a_problem_or_a_message(tmp_path, damaged):
    with contextlib.suppress(decomp.InputError):
        decomp.check(write(tmp_path, damaged), decomp.Settings(sampling={"scenarios": 2}))
        decomp.check(decomp.load(tmp_path).expected())
