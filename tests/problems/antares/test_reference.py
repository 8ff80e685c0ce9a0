"""The published answers of Antares Simulator and Antares-Xpansion.

`experiments/antares_agreement.py` solves the long studies too.
"""

import json

import numpy as np
import pytest
from pytest import approx

import decomp
from decomp.app.api import solve_plainly
from problems.antares.year import Hours

STUDIES = [
    *("xpansion-test-one-link-two-candidates", "link-profile-with-empty-week"),
    *("hurdles-cost-profile-value-over-one", "additionnal-constraints-binary"),
]
LONG_STUDIES = [
    "xpansion-test-03",
    "xpansion-test-01-hurdles-cost",
    "xpansion-test-01-weights",
    "different_NTCs",
]
SIMULATIONS = [
    *("007-fast-commitment", "008-accurate-commitment", "022-kirchhoff-loop", "035-offset-constraints"),
    *("047-reserve-weekly-storage", "064-cluster-constraints", "H700-19-reservoir", "H700-30-pumping"),
]
QUIET = {"tables": False}


def case(shared, group, name):
    folder = shared / "reference/antares"
    entry = json.loads((folder / "expected.json").read_text())[group][name]
    return folder / entry["folder"], entry["published"], entry["suggested_rtol"]


@pytest.mark.parametrize("name", STUDIES)
def test_expansion(shared, name):
    folder, published, tolerance = case(shared, "studies", name)
    result = decomp.solve(folder, decomp.Settings(gap=1e-7, output=QUIET))
    assert result.status == "optimal"
    assert result.objective == approx(published["overall_cost"], rel=tolerance["overall_cost_with_noise"])
    assert result.plan == approx(published["investments_mw"], rel=tolerance["investments_mw"], abs=1e-6)


@pytest.mark.parametrize("name", LONG_STUDIES)
def test_the_published_plan_has_the_published_cost(shared, name):
    folder, published, tolerance = case(shared, "studies", name)
    settings = decomp.Settings(gap=1e-9, output=QUIET)
    result = solve_plainly(decomp.load(folder), published["investments_mw"], settings)
    assert result.status == "optimal"
    assert result.objective == approx(
        published["overall_cost"], rel=tolerance["cost_at_published_plan_with_noise"]
    )


@pytest.mark.parametrize("name", SIMULATIONS)
def test_simulation(shared, name):
    folder, published, tolerance = case(shared, "simulations", name)
    model = {"drawn_series": "drawn"} if name[:3] in ("035", "047") else {}
    result = decomp.simulate(folder, None, decomp.Settings(model=model, output=QUIET))
    if "annual_system_cost_mean" in published:
        assert result.objective == approx(published["annual_system_cost_mean"], rel=tolerance)
        return
    first = np.mean([year["first_pass"] for year in result.summary["years"]])
    assert first == approx(published["objective_pass_1"]["mean"], rel=tolerance["pass_1_with_noise"])
    assert result.objective == approx(
        published["objective_pass_2"]["mean"], rel=tolerance["pass_2_with_noise"]
    )


@pytest.mark.parametrize("name", SIMULATIONS[3:6])
def test_the_thermal_generator_gives_the_drawn_series(shared, name):
    folder, _, _ = case(shared, "simulations", name)
    system = decomp.load(folder, {"stored_series": True}).system
    for cluster in system.clusters:
        if (file := folder / "drawn/thermal" / f"{cluster.name.replace('.', '/')}.txt").exists():
            for year, drawn in enumerate(np.loadtxt(file, ndmin=2).T):
                ours = Hours(system, year, 0, 365).availability(cluster)
                assert np.allclose(ours, drawn * (1 - cluster.spinning))
