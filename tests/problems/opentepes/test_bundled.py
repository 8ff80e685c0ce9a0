"""Every case that openTEPES ships passes `decomp check`, but for those of the AC power flow."""

import os
from importlib import metadata
from pathlib import Path

import pytest

import decomp

RELEASE = "4.18.19"
READ = (
    *("9n", "9n7y", "9nH2", "9nH2x", "9n_ELZ", "9n_PTDF", "9n_duckdb", "9n_heat"),
    *("NG2030", "RTS-GMLC", "RTS-GMLC_6y", "RTS-GMLC_Oper", "RTS24", "sSEP"),
)
REFUSED = ("9n_AC", "RTS-GMLC_AC", "RTS-GMLC_AC_Oper")


@pytest.fixture(scope="module")
def cases():
    """The package is there without its dependencies, so it cannot be imported. CI always has it."""
    package = next(metadata.distributions(name="opentepes"), None)
    if package is None or package.version != RELEASE:
        reason = f"its cases are not here: pip install --no-deps opentepes=={RELEASE}"
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
    return Path(package.locate_file("openTEPES/cases"))


def test_no_case_is_left_out(cases):
    assert {folder.name for folder in cases.iterdir() if folder.is_dir()} == {*READ, *REFUSED}


@pytest.mark.parametrize("name", READ)
def test_a_bundled_case_passes(cases, name):
    assert "openTEPES" in str(decomp.check(cases / name))


@pytest.mark.parametrize("name", REFUSED)
def test_ac_power_flow_is_refused_by_name(cases, name):
    with pytest.raises(decomp.InputError, match="does not model AC power flow"):
        decomp.check(cases / name)
