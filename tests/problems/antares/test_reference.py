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
    # Its tolerance is for the very series of Antares, and ours round the other way in a few hours.
    model = {"drawn_series": "drawn"} if name.startswith("047") else {}
    result = decomp.simulate(folder, None, decomp.Settings(model=model, output=QUIET))
    if "annual_system_cost_mean" in published:
        cost = result.summary["annual_system_cost"]
        assert cost == approx(published["annual_system_cost_mean"], rel=tolerance)
        return
    first = np.mean([year["first_pass"] for year in result.summary["years"]])
    assert first == approx(published["objective_pass_1"]["mean"], rel=tolerance["pass_1_with_noise"])
    assert result.objective == approx(
        published["objective_pass_2"]["mean"], rel=tolerance["pass_2_with_noise"]
    )


@pytest.mark.parametrize("name", SIMULATIONS[3:6])
def test_the_thermal_generator_gives_the_drawn_series(shared, name):
    folder, _, _ = case(shared, "simulations", name)
    system = decomp.load(folder).system
    for cluster in system.clusters:
        if (file := folder / "drawn/thermal" / f"{cluster.name.replace('.', '/')}.txt").exists():
            for year, drawn in enumerate(np.loadtxt(file, ndmin=2).T):
                ours = Hours(system, year, 0, 365).availability(cluster)
                assert np.allclose(ours, drawn * (1 - cluster.spinning))


@pytest.mark.parametrize("name", SIMULATIONS[3:5])
def test_the_other_generators_give_the_drawn_series_to_a_rounding(shared, name):
    folder, _, _ = case(shared, "simulations", name)
    system, compared = decomp.load(folder).system, 0
    for area in system.areas:
        water = {"ror": area.hydro.run_of_river, "mod": area.hydro.inflow}
        for kind, series in ({"load": area.load, "wind": area.wind, "solar": area.solar} | water).items():
            if (file := folder / "drawn" / kind / f"{area.name}.txt").exists():
                drawn = np.loadtxt(file, ndmin=2).T
                ours = [Hours(system, year, 0, 365).column(series) for year in range(len(drawn))]
                assert np.abs(ours - drawn).max() <= 1
                compared += 1
    assert compared


FOUND = [
    *("must-run-in-constraint", "small-reservoir", "hard-bounds", "water-value-day", "overflow-default"),
    *("negative-inflow", "storage-spill", "derated-fuel-costs", "system-cost", "020-generators"),
]
REFUSED = {
    "profile-columns": r"pv\.txt.*a - v",
    "final-level-wrong-month": "final level.*first month",
    "final-level-out-of-reach": "final level of area.*inflows",
    "empty-stored-series": r"(?s)load_f\.txt: is empty.*mod\.txt: is empty",
}


@pytest.mark.parametrize("name", FOUND)
def test_a_found_study_gives_its_figure(shared, name):
    folder = shared / "reference/antares/found"
    entry = json.loads((folder / "expected.json").read_text())["studies"][name]
    result = decomp.simulate(folder / name, None, decomp.Settings(output=QUIET))
    assert result.summary[entry.get("figure", "objective")] == approx(entry["want"], rel=entry["rtol"])


@pytest.mark.parametrize("name", REFUSED)
def test_a_found_study_is_refused(shared, name):
    settings = decomp.Settings(model={"stored_series": name == "empty-stored-series"})
    with pytest.raises(decomp.InputError, match=REFUSED[name]):
        decomp.check(shared / "reference/antares/found" / name, settings)
