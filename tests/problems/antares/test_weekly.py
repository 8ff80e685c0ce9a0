"""Areas, links, binding constraints and storage."""

import numpy as np
import pytest
from pytest import approx

from tests.problems.antares.paper import DAYTIME, HOUR, simulate, two_areas, week


def test_directional_capacities_and_hurdle_costs(tmp_path):
    study = two_areas(tmp_path)
    study.link("a", "b", 60, 5, [[2, 7, 0, 0, 0, 0]], hurdles_cost=True)
    result = simulate(study)
    assert result.objective == approx(168 * (60 * 12 + 40 * 50))
    assert result.tables["flows"]["a - b"].to_numpy() == approx(60)
    assert result.tables["prices"].iloc[0].tolist() == approx([1, 1, 10, 50])


@pytest.mark.parametrize(
    ("keys", "general", "flow"),
    [
        ({"transmission_capacities": "infinite"}, {}, 100),
        ({"transmission_capacities": "ignore"}, {}, 0),
        ({}, {"transmission_capacities": "null-for-physical-links"}, 0),
        ({"asset_type": "virt"}, {"transmission_capacities": "infinite-for-physical-links"}, 60),
    ],
)
def test_capacity_switches(tmp_path, keys, general, flow):
    study = two_areas(tmp_path, **general)
    study.link("a", "b", 60, **keys)
    assert simulate(study).objective == approx(168 * (flow * 10 + (100 - flow) * 50))


def test_the_loop_flow_pays_no_hurdle_and_counts_in_constraints(tmp_path):
    study = two_areas(tmp_path)
    study.link("a", "b", 90, 90, [[3, 3, 0, 25, 0, 0]], hurdles_cost=True, loop_flow=True)
    study.constraint("cap", "hourly", {"a%b": 2}, lt=140)
    assert simulate(study).objective == approx(168 * (70 * 10 + 45 * 3 + 30 * 50))


def test_unserved_and_spilled_energy(tmp_path):
    study = week(tmp_path)
    study.area("a", 100, wind=130 * DAYTIME, unserved=1000, spilled=4)
    study.cluster("a", "nuclear", 1, 20, 99, must_run=True)
    result = simulate(study)
    assert result.objective == approx(84 * (80 * 1000 + 50 * 4))
    expected = {"area": "a", "lole_hours": 84, "eue_mwh": 84 * 80, "lolp": 1, "spilled_mwh": 84 * 50}
    assert result.summary["adequacy"] == [approx(expected)]


def test_an_area_does_not_import_to_spill(tmp_path):
    study = week(tmp_path)
    study.area("a", wind=10, spilled=9)
    study.area("b")
    study.link("a", "b", 100)
    assert simulate(study).objective == approx(168 * 90)


@pytest.mark.parametrize(
    ("kind", "bound", "sent"), [("hourly", 30, 168 * 30), ("daily", 500, 3500), ("weekly", 500, 3500)]
)
def test_constraints_on_flows_and_outputs(tmp_path, kind, bound, sent):
    study = two_areas(tmp_path)
    study.link("a", "b", 100)
    study.constraint("cap", kind, {"a%b": 0.25, "a.cheap": 0.75}, lt=bound, gt=-np.inf)
    assert simulate(study).objective == approx(sent * 10 + (16800 - sent) * 50)


@pytest.mark.parametrize(("span", "hours"), [("week", [165]), ("day", [21])])
def test_offsets_wrap_round_what_is_optimised_together(tmp_path, span, hours):
    study = two_areas(tmp_path, simplex_range=span)
    study.link("a", "b", 100)
    study.constraint("late", "hourly", {"a%b": "1%-3"}, lt=np.where(HOUR == 0, 0, 100))
    flows = simulate(study).tables["flows"]["a - b"].to_numpy()
    assert np.flatnonzero(flows < 1).tolist() == hours


def stored(tmp_path, general=None, **keys):
    """Power costs 10 at night and 50 by day."""
    study = week(tmp_path, **general or {})
    study.area("a", 100 + 100 * DAYTIME)
    study.cluster("a", "base", 1, 150, 10)
    study.cluster("a", "peak", 1, 100, 50)
    study.storage("a", "battery", 40, 200, efficiency=0.8, **keys)
    return study, 84 * (100 * 10 + 150 * 10 + 50 * 50)


@pytest.mark.parametrize(
    ("general", "keys", "cycled"),
    [
        ({}, {"initialleveloptim": True}, 1400),
        ({}, {"initiallevel": 0.25}, 1350),
        ({"simplex_range": "day"}, {"initiallevel": 0.25}, 1050),
        ({}, {"enabled": False}, 0),
    ],
)
def test_short_term_storage(tmp_path, general, keys, cycled):
    study, without = stored(tmp_path, general, **keys)
    # A cycle that must end at 50 MWh moves 150 MWh, not 200.
    assert simulate(study).objective == approx(without - cycled * (50 - 10 / 0.8))


def test_additional_constraint_of_a_storage(tmp_path):
    study, without = stored(tmp_path, initialleveloptim=True)
    folder = "input/st-storage/constraints/a/battery"
    rule = {"variable": "withdrawal", "operator": "less", "hours": list(range(13, 25))}
    study.section(f"{folder}/additional-constraints.ini", "monday", rule)
    study.matrix(f"{folder}/rhs_monday.txt", 5)
    assert simulate(study).objective == approx(without - (1200 + 60) * 37.5)


def test_storage_costs_and_swings(tmp_path):
    study, without = stored(tmp_path, initialleveloptim=True, penalize_variation_withdrawal=True)
    study.matrix("input/st-storage/series/a/battery/cost-withdrawal.txt", 2)
    study.matrix("input/st-storage/series/a/battery/cost-variation-withdrawal.txt", 3)
    assert simulate(study).objective == approx(without - 1400 * 35.5 + 7 * 2 * 3 * 200 / 12)


def test_renewable_clusters_take_the_place_of_wind_and_solar(tmp_path):
    study = week(tmp_path, renewable_generation_modelling="clusters")
    study.area("a", 100, wind=1000, unserved=1)
    farm = {"unitcount": 3, "nominalcapacity": 50, "ts-interpretation": "production-factor"}
    study.section("input/renewables/clusters/a/list.ini", "Farm", farm)
    study.matrix("input/renewables/series/a/farm/series.txt", 0.2)
    assert simulate(study).objective == approx(168 * 70)


def test_adequacy_mode_runs_everything_and_holds_reserves_back(tmp_path):
    study = two_areas(tmp_path, mode="Adequacy")
    study.matrix("input/thermal/series/b/dear/series.txt", 0)
    study.matrix("input/reserves/a.txt", [[900, 30, 0, 0]])
    study.link("a", "b", 1000)
    assert simulate(study).objective == approx(168 * 30 * 3000)
