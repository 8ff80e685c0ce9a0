"""What is refused, and what gets a note."""

import re

import pytest
from pytest import approx

import decomp
from tests import commands
from tests.problems.pypsa.networks import folder, solve

UNKNOWN_LIMIT = {"global_constraints": "name,type,sense,constant\ncap,primary_enrgy,<=,5"}
PERIODS = {"snapshots": "period,timestep\n2030,0\n2040,0"}


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"loads": "name,bus\ntown,buss"}, ["loads.csv", 'Load "town"', 'bus "buss"', "Add that bus"]),
        ({"loads__p_set": "snapshot,town\n0,1"}, ["loads-p_set.csv", "2 snapshots", "one row a snapshot"]),
        (UNKNOWN_LIMIT, ['GlobalConstraint "cap"', '"primary_energy"?', "Give it a known type"]),
        (None, ["network.nc", "cut short", "export it again"]),
    ],
    ids=["unknown bus", "short series", "unknown constraint", "truncated file"],
)
def test_bad_input_ends_with_exit_code_2(tmp_path, tables, words):
    case = folder(tmp_path / "in", **tables or {})
    if tables is None:
        case = solve(case, out=tmp_path / "solved").out / "network.nc"
        case.write_bytes(case.read_bytes()[:5000])
    done = commands.invoke("solve", case, "--out", tmp_path / "out")
    assert done.returncode == 2 and [word for word in words if word not in done.stderr] == []


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"generators": "name,bus,p_nom\ngas,bus,-20"}, 'in: the p of Generator "gas" .* Correct its p_nom'),
        ({"generators__p_min_pu": "snapshot,gas\n0,0\n1,2"}, "at least 40 and at most 20 at snapshot 2"),
        ({"links": "name,bus0,bus1,delay\nship,bus,bus,-2"}, 'Link "ship" has a negative delay'),
        ({"loads__p_set": "snapshot,town\n0,1\n1,inf"}, 'Load "town" has a blank or infinite p_set'),
    ],
)
def test_a_bad_number_is_named(tmp_path, tables, words):
    with pytest.raises(decomp.InputError, match=words):
        decomp.check(folder(tmp_path / "in", **tables))


@pytest.mark.parametrize("value", [-1, 2.5, "secants"])
def test_a_bad_number_of_tangents(tmp_path, value):
    with pytest.raises(decomp.InputError, match="number of tangents from 0 to 100, or true"):
        decomp.load(folder(tmp_path), {"transmission_losses": value})


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        (UNKNOWN_LIMIT, "unknown type"),
        ({"global_constraints": "name,investment_period\ncap,2030"}, "period 2030"),
        ({"generators__p_nom": "snapshot,gas\n0,1\n1,1"}, "cannot vary in time"),
        ({"generators__p_max_pu": "snapshot,coal\n0,1\n1,1"}, 'unknown Generator "coal"'),
        ({"buses": "name,nom_max_coal\nbus,5"}, "names no carrier"),
    ],
)
def test_what_pypsa_skips_is_refused_unless_compat_is_set(tmp_path, tables, words):
    case = folder(tmp_path, **tables)
    with pytest.raises(decomp.InputError, match=f"{words}.*model.compat=true"):
        decomp.load(case)
    assert words in decomp.load(case, {"compat": True}).notes()[0]
    assert solve(case, {"compat": True}).objective == approx(100)


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"generators__p_set": "snapshot,oil\n0,0\n1,0"}, 'A p_set fixes .*Generator "oil"'),
        (
            PERIODS | {"network": "name,pypsa_version\nold,0.30.0", "stores": "name,bus\ntank,bus"},
            'Before PyPSA 1.0, .*Store "tank"',
        ),
        (
            {
                "buses": "name\nbus\nfar",
                "lines": "name,bus0,bus1,type,length,num_parallel\n"
                "old,bus,far,Al/St 240/40 4-bundle 380.0,10,0",
            },
            'An infinite reactance.*Line "old"',
        ),
        (PERIODS | {"carriers": "name,max_growth\ngas,1\noil,2"}, "its own max_growth"),
    ],
    ids=["p_set", "defaults", "reactance", "growth"],
)
def test_a_trap_gets_a_note(tmp_path, tables, words):
    (note,) = decomp.load(folder(tmp_path, **tables)).notes()
    assert re.search(words, note)


def test_a_plain_network_gets_none(tmp_path):
    assert decomp.load(folder(tmp_path)).notes() == []


def test_only_compat_counts_the_initial_level_of_a_store_that_is_not_built_yet(tmp_path):
    case = folder(
        tmp_path,
        **PERIODS,
        stores="name,bus,carrier,e_nom,e_initial,build_year\ntank,bus,gas,5,5,2040",
        global_constraints="name,type,carrier_attribute,investment_period,sense,constant\n"
        "cap,operational_limit,gas,2030,<=,10",
    )
    assert solve(case).objective == approx(50 + 25)
    assert solve(case, {"compat": True}).objective == approx(70 + 25)
