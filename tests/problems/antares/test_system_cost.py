"""Antares's OV. COST and the other annual figures, on paper."""

import itertools
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import decomp
from problems.antares.heuristics.startups import between_weeks, within_week
from tests.problems.antares.paper import DAYTIME, simulate, solve, week
from tests.problems.antares.test_hydro import COMMON, MANAGED, valley


def town(folder):
    """a exports 30 MW. b has 10 MW that must run, and lacks 5 by day."""
    study = week(folder, nbyears=2)
    study.area("a", 0, wind=10)
    study.area("b", 40 + 5 * DAYTIME, unserved=1000)
    study.cluster("a", "gas", 2, 15, 0, fixed_cost=7, co2=0.5)
    listed = study.folder / "input/thermal/clusters/a/list.ini"
    listed.write_text(
        listed.read_text()
        .replace("marginal-cost = 0", "marginal-cost = 20")
        .replace("bid-cost = 0", "bid-cost = 35")
    )
    study.matrix("input/thermal/prepro/a/gas/modulation.txt", [[2, 1, 1, 0]])
    study.cluster("b", "waste", 1, 10, 3, must_run=True)
    study.link("a", "b", 30, parameters=[[1, 0, 0, 0, 0, 0]], hurdles_cost=True)
    return study


@pytest.mark.parametrize("run", [simulate, solve])
def test_output_is_priced_at_its_marginal_cost_with_fixed_costs_and_must_run_clusters(tmp_path, run):
    result = run(town(tmp_path))
    a, b = result.summary["areas"]
    assert result.objective == approx(168 * (20 * 35 + 30) + 84 * 5 * 1000)
    assert a == approx(
        {
            "area": "a",
            "overall_cost": 168 * 814,
            "operating_cost": 168 * 814,
            "non_proportional_cost": 168 * 14,
        }
        | {"marginal_price": 35, "co2_t": 1680, "load_mwh": 0, "thermal_mwh": 3360, "renewables_mwh": 1680}
        | {"hydro_mwh": 0, "pumping_mwh": 0, "storage_mwh": 0, "balance_mwh": 5040}
        | {"unserved_mwh": 0, "spilled_mwh": 0, "lole_hours": 0}
    )
    assert (b["overall_cost"], b["balance_mwh"], b["lole_hours"]) == approx((168 * 30 + 420_000, -5040, 84))
    assert result.summary["annual_system_cost"] == approx(168 * (814 + 30 + 30) + 420_000)
    assert [year["system_cost"] for year in result.summary["years"]] == approx([566_832] * 2)


def test_the_log_and_the_report_give_both_costs(tmp_path):
    out = tmp_path / "out"
    decomp.simulate(town(tmp_path).folder, out=out)
    log = " ".join((out / "run.log").read_text().split())
    assert (
        "Annual system cost: 566832 EUR This is Antares's OV. COST" in log and "the solver's criterion" in log
    )
    assert "Annual system cost" in decomp.write_report(out).read_text("utf-8")


@pytest.mark.parametrize(("startup", "nights"), [(1300, 12 * 100), (1100, 1100)])
def test_a_unit_runs_through_a_pause_that_costs_less_than_a_start_even_between_weeks(
    tmp_path, startup, nights
):
    study = week(tmp_path, **{"simulation.end": 14})
    study.area("a", 50 + 100 * DAYTIME)
    study.cluster("a", "gas", 2, 100, 0, startup_cost=startup, fixed_cost=100)
    # The first unit runs from the first hour. The second starts at noon, and then has 13 nights.
    assert simulate(study).summary["annual_system_cost"] == approx((336 + 168) * 100 + startup + 13 * nights)


def test_a_candidate_cluster_has_the_units_that_are_built(tmp_path):
    study = week(tmp_path)
    study.area("a", 250)
    study.cluster("a", "new", 1, 100, 10, enabled=False, fixed_cost=5)
    study.candidate("new", cluster="a.new", annual_cost_per_mw=1, unit_size=100, max_units=9)
    solved = solve(study)
    for result in (solved, simulate(study, solved.plan)):
        assert result.summary["annual_system_cost"] == approx(168 * (2500 + 3 * 5))


def test_water_is_part_of_the_cost_before_9_3(tmp_path):
    study, without = valley(tmp_path, properties=MANAGED | {"use water": True})
    study.matrix(f"{COMMON}/waterValues_a.txt", [[30] * 101], 365)
    found = [simulate(study, version=version).summary["annual_system_cost"] for version in ("8.8", "9.3")]
    assert found == approx([without - 1680 * 20, without - 1680 * 50])


@given(st.integers(0, 10**6))
def test_the_units_are_the_cheapest_that_the_output_allows(seed):
    random = np.random.default_rng(seed)
    clusters = [SimpleNamespace(startup_cost=random.integers(9), fixed_cost=random.integers(4)) for _ in "ab"]
    fewest = random.integers(0, 4, (12, 2)) * (random.random((12, 2)) < 0.5)
    most = fewest + random.integers(0, 4, (12, 2))
    weeks = [
        within_week(clusters, np.array([9, 9]), *own)
        for own in zip(np.split(fewest, 4), np.split(most, 4), strict=True)
    ]
    found = sum(cost for cost, _ in weeks) + between_weeks(clusters, [ends for _, ends in weeks])
    for place, cluster in enumerate(clusters):
        best = {fewest[0, place]: cluster.fixed_cost * fewest[0, place]}
        for low, high in itertools.islice(zip(fewest[:, place], most[:, place], strict=True), 1, None):
            best = {
                count: cluster.fixed_cost * count
                + min(cost + cluster.startup_cost * max(count - before, 0) for before, cost in best.items())
                for count in range(low, high + 1)
            }
        assert found[place] == min(best.values())
