"""Monte-Carlo years: their columns, weights and generated series."""

import numpy as np
import pytest
from pytest import approx

import decomp
from problems.antares.draws.stream import Stream
from problems.antares.year import Hours
from tests.problems.antares.paper import simulate, week

GENERAL = "settings/generaldata.ini"


def loads(tmp_path, **general):
    """A year costs 168 times its column of load, counted from 1."""
    study = week(tmp_path, **{"nbyears": 4} | general)
    study.area("a", [np.arange(1, 11)], unserved=1)
    return study


def columns(result):
    return {year["year"]: round(year["cost"] / 168) for year in result.summary["years"]}


def test_the_stream_is_that_of_antares():
    assert Stream(5005489).take(3) == approx([0.85186083, 0.33422390, 0.24117190], abs=1e-8)


def test_each_year_draws_load_solar_wind_and_hydro_even_if_it_is_not_played(tmp_path):
    drawn = (10 * Stream(5005489).take(4, 4)[:, 0]).astype(int) + 1
    study = loads(tmp_path, user_playlist=True)
    playlist = {"playlist_reset": False, "playlist_year +": 1, "playlist_year_weight": "3,3.0"}
    study.section(GENERAL, "playlist", playlist)
    study.append(GENERAL, "playlist_year + = 3\n")
    result = simulate(study)
    assert columns(result) == {2: drawn[1], 4: drawn[3]}
    assert result.objective == approx(168 * (drawn[1] + 3 * drawn[3]) / 4)


def test_a_year_of_weight_zero_is_left_out_with_a_note(tmp_path):
    study = loads(tmp_path, user_playlist=True)
    study.section(GENERAL, "playlist", {"playlist_year_weight": "1,0"})
    result = simulate(study)
    assert 2 not in columns(result)
    assert "Years of weight 0 are left out: 2." in decomp.check(study.folder).notes


@pytest.mark.parametrize("on", [False, True])
def test_the_scenario_builder_counts_only_when_it_is_on(tmp_path, on):
    study = loads(tmp_path, nbyears=1, custom_scenario=on, active_rules_scenario="mine")
    study.section("settings/scenariobuilder.dat", "Other", {"l,a,0": 4})
    study.section("settings/scenariobuilder.dat", "Mine", {"l,a,0": 2})
    assert columns(simulate(study)) == {1: 2 if on else 9}


def test_correlated_series_share_their_column(tmp_path):
    study = week(tmp_path, nbyears=5, intra_modal="load", inter_modal="load, wind")
    study.area("a", [np.arange(10)], wind=[np.arange(10)], unserved=1, spilled=1)
    study.area("b", [np.arange(10)], unserved=1)
    tables = simulate(study).tables
    assert tables["load"]["a"].tolist() == tables["load"]["b"].tolist() == tables["renewables"]["a"].tolist()
    assert tables["load"]["a"].nunique() > 1


def test_derated_takes_the_rounded_mean(tmp_path):
    assert columns(simulate(loads(tmp_path, derated=True))) == {1: 6}


def availability(tmp_path, data, units=20, **keys):
    study = week(tmp_path, nbyears=40, generate="thermal", nbtimeseriesthermal=40)
    study.area("a")
    study.cluster("a", "fleet", units, 10, 1, **keys)
    study.matrix("input/thermal/prepro/a/fleet/data.txt", data, 365)
    system = decomp.load(study.folder).system
    return np.array([Hours(system, year, 0, 365).availability(system.clusters[0]) for year in range(40)])


@pytest.mark.parametrize("law", ["uniform", "geometric"])
def test_generated_outages_have_the_stated_rates(tmp_path, law):
    keys = {"law.forced": law, "volatility.forced": 0.8}
    power = availability(tmp_path, [[6, 10, 0.1, 0, 0, 0]], **keys)
    assert power.mean() == approx(180, rel=0.01) and (power % 10 == 0).all()


def test_maintenance_stays_within_its_limits(tmp_path):
    power = availability(tmp_path, [[1, 9, 0, 0.3, 2, 5]] * 200 + [[1, 9, 0, 0.3, 0, 0]] * 165)
    assert power[:, : 200 * 24].min() == 150 and power[:, : 200 * 24].max() <= 180
    assert (power[:, 200 * 24 :] == 200).all()
