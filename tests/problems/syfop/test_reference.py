"""syfop's own answers."""

import json

import pytest
from pytest import approx

import decomp

CASES = ["01_wind_solar", "02_battery_losses", "03_methanol", "04_multi_output", "05_fuel_costs_3h"]
RUNS = [(name, method) for name in CASES for method in ("extensive", "benders")]


# The extensive form of the whole year takes most of a minute, so experiments/ has it.
@pytest.mark.parametrize(("name", "method"), [*RUNS, ("06_year_seasonal", "benders")])
def test_objective_and_sizes(shared, name, method):
    expected = json.loads((shared / "reference/syfop/expected.json").read_text())["cases"][name]
    result = decomp.solve(shared / "reference/syfop/cases" / name, decomp.Settings(method=method, gap=1e-9))
    sizes = {f"size_{node}": size for node, size in expected["sizes"].items()}
    sizes |= {f"size_storage_{node}": size for node, size in expected["storage_sizes"].items()}
    spread = max(expected["cross_check"]["size_spread"] or 0, 1e-5)
    assert (result.status, result.objective) == ("optimal", approx(expected["objective"], rel=1e-6))
    assert result.plan == approx({key: size["value"] for key, size in sizes.items()}, rel=spread, abs=spread)
    assert dict(result.investments[["name", "unit"]].values) == {
        key: size["unit"] for key, size in sizes.items()
    }
