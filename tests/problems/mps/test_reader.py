from math import inf

import pytest

import decomp
from problems.mps.reader import read_mps

# Minimise x + 2 y with x + y >= 4 and x <= 3: x = 3 and y = 1 cost 5.
PLAIN = """\
NAME plain
ROWS
 N cost
 G need
COLUMNS
    x cost 1 need 1
    y cost 2 need 1
RHS
    RHS need 4
BOUNDS
 UP BND x 3
ENDATA
"""

FIXED = """\
NAME          with spaces
ROWS
 N  the cost
 G  my need
COLUMNS
    x one     the cost  1              my need   1
    y one     the cost  2              my need   1
RHS
              my need   4
BOUNDS
 UP           x one     3
ENDATA
"""


@pytest.fixture
def file(tmp_path):
    def write(text):
        path = tmp_path / "plain.mps"
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return path

    return write


def optimum(path):
    return decomp.solve(path, decomp.Settings(gap=1e-9)).objective


@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        FIXED,
        PLAIN.replace(" ", "\t"),
        PLAIN.replace("\n", "\r\n"),
        "\ufeff" + PLAIN.rstrip(),
        b"* \x93quoted\x94 \x85 more\n" + PLAIN.replace("y", "\xe9").encode("latin-1"),
        "\n".join(line.strip() for line in PLAIN.splitlines()),
        PLAIN.replace("RHS\n", "*   y need 9\n\nRHS RHS\n").replace("need 4", "need 4 $ a remark"),
        PLAIN.replace("need 4", "need .4D+01").replace("x 3", "x 3."),
        PLAIN.replace("RHS need", "need").replace("BND ", ""),
        PLAIN.replace("RHS need 4", "RHS need 4 need 4"),
        PLAIN.replace(" G need", " G need\n N spare").replace("RHS\n", "    y spare -50\nRHS\n"),
        PLAIN.replace("ROWS\n", "OBJNAME\n cost\nROWS\n N spare\n"),
        PLAIN.replace(" G need", " G need\n L empty\n L loose").replace("need 4", "need 4 loose 1e30"),
    ],
)
def test_layouts_say_the_same(file, text):
    assert optimum(file(text)) == pytest.approx(5)


def test_objective_constant_is_the_negative_of_its_right_hand_side(file):
    assert optimum(file(PLAIN.replace("need 4", "need 4 cost -10"))) == pytest.approx(15)


@pytest.mark.parametrize("sense", ["OBJSENSE\n    MAX", "OBJSENSE\nMAX", "OBJSENSE MAXIMIZE"])
def test_maximised(file, sense):
    text = PLAIN.replace("ROWS", f"{sense}\nROWS").replace(" G ", " L ").replace("need 4", "need 4 cost -1")
    assert optimum(file(text)) == pytest.approx(9)


@pytest.mark.parametrize(
    ("kind", "span", "limits"),
    [("E", 2, (4, 6)), ("E", -2, (2, 4)), ("L", 2, (2, 4)), ("L", -2, (2, 4)), ("G", -2, (4, 6))],
)
def test_ranges(file, kind, span, limits):
    text = PLAIN.replace(" G ", f" {kind} ").replace("BOUNDS", f"RANGES\n    RNG need {span}\nBOUNDS")
    row = decomp.load(file(text)).first_stage().model.row["need"]
    assert (row.lb, row.ub, row.name) == (*limits, "row[need]")


@pytest.mark.parametrize(
    ("bounds", "expected"),
    [
        ("LO BND x -2", (-2, inf, False)),
        ("FX BND x 2", (2, 2, False)),
        ("FR BND x", (-inf, inf, False)),
        ("FR x", (-inf, inf, False)),
        ("UP BND x 3\n MI BND x", (-inf, 3, False)),
        ("UP BND x 3\n PL BND x", (0, inf, False)),
        ("BV BND x", (0, 1, True)),
        ("BV BND x 1", (0, 1, True)),
        ("BV x 1", (0, 1, True)),
        ("LI BND x 2", (2, inf, True)),
        ("UI BND x 1e+30", (0, inf, True)),
        ("LO BND x -1e30", (-inf, inf, False)),
        ("UP BND x -3", (-inf, -3, False)),
        ("UP BND x -3\n LO BND x -5", (-5, -3, False)),
    ],
)
def test_bounds(file, bounds, expected):
    x = read_mps(file(PLAIN.replace("UP BND x 3", bounds))).columns["x"]
    assert (x.lower, x.upper, x.integer) == expected


def test_marked_columns_are_binary_unless_they_have_a_bound(file):
    text = PLAIN.replace("COLUMNS", "COLUMNS\n M 'MARKER' 'INTORG'")
    program = read_mps(file(text.replace("RHS\n", " M 'MARKER' 'INTEND'\n z cost 1\nRHS\n")))
    assert [(c.upper, c.integer) for c in program.columns.values()] == [(3, True), (1, True), (inf, False)]
    assert "binary (y)" in program.notes[0]


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        *(
            ("ENDATA", f"{section}\n x x 1\nENDATA", 12, f"{section.split()[0]} .* not supported")
            for section in ("QUADOBJ", "QMATRIX", "QCMATRIX need", "SOS", "INDICATORS")
        ),
        ("UP BND", "SC BND", 11, "semicontinuous"),
        ("COLUMNS", "COLUMNS\n S 'MARKER' 'SOSORG'", 6, "SOSORG is not supported"),
        ("BOUNDS", "LIMITS", 10, "LIMITS is not an MPS section"),
        ("ROWS\n", "", 2, "outside a section"),
        ("ROWS", "OBJSENSE UP\nROWS", 2, "MIN or MAX"),
        (" G need", " Q need", 4, "not a row type"),
        (" G need", " G cost", 4, "already a row"),
        ("2 need 1", "2 nede 1", 7, "no row nede"),
        ("2 need 1", "2 cost 1", 7, "second coefficient"),
        ("2 need 1", "2 need", 7, "does not fit"),
        ("cost 2", "cost 2,5", 7, "not a number"),
        ("cost 2", "cost nan", 7, "not a number"),
        ("cost 2", "cost 1e30", 7, "infinite"),
        ("need 4", "need 1e30", 9, "infinite"),
        ("need 4", "need 4 need 5", 9, "another value"),
        ("need 4", "need 4\n OTHER need 5", 10, "second RHS set"),
        ("UP BND", "XX BND", 11, "not a bound type"),
        ("BND x", "BND z", 11, "no column z"),
        ("x 3", "x 3\n LO BND x 4", 12, "between 4 and 3"),
        ("ENDATA", "", 11, "without ENDATA"),
    ],
)
def test_refusals_name_the_line(file, old, new, line, words):
    with pytest.raises(decomp.InputError, match=rf"plain\.mps, line {line}: .*{words}"):
        read_mps(file(PLAIN.replace(old, new)))


def test_error_in_a_fixed_file_is_not_blamed_on_its_spaces(file):
    with pytest.raises(decomp.InputError, match="line 11: there is no column z one"):
        read_mps(file(FIXED.replace("x one     3", "z one     3")))


def test_packed_file(file):
    with pytest.raises(decomp.InputError, match="gzip cannot unpack it"):
        read_mps(file(b"\x1f\x8b\x08\0\0"))


def test_single_file_has_no_blocks_and_no_cost_columns_among_its_investments(file):
    more = "".join(f" {name} cost 1\n" for name in ("alpha", "alpha_12", "overall_cost", "alpha_wind"))
    problem = decomp.load(file(PLAIN.replace("RHS\n", more + "RHS\n")))
    assert problem.blocks() == []
    assert list(problem.first_stage().investments) == ["x", "y", "alpha_wind"]
    with pytest.raises(decomp.InputError, match=r"no setting model\.compat"):
        decomp.load(file(PLAIN), {"compat": True})
