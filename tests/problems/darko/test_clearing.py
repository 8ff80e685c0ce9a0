import numpy as np
import pytest
from pytest import approx

from tests.problems.darko.paper import EVENING, block, market, simple, simulate, store

IMPORTS = {"far": simple(200, 10, Zone="A"), "near": simple(200, 50)}
LINE = {"A -> B": 30}


@pytest.mark.parametrize(("compat", "traded"), [(False, 30), (True, 60)])
def test_a_full_line_splits_the_prices(tmp_path, compat, traded):
    result = simulate(market(tmp_path, IMPORTS, ntc=LINE), compat=compat)
    assert result.objective == approx(24 * (100 * 50 + traded * 40))
    assert result.tables["prices"][["A", "B"]].drop_duplicates().values.tolist() == [[10, 50]]
    assert set(result.tables["net_positions"]["A"]) == {traded}


def test_only_the_kept_hours_count(tmp_path):
    result = simulate(market(tmp_path, {"gas": simple(200, 50)}, days=3, look_ahead=1), horizon=2)
    assert [(w["hours"], w["welfare"]) for w in result.summary["windows"]] == [(72, 360_000), (48, 240_000)]
    assert (result.objective, len(result.tables["prices"])) == (approx(360_000), 72)


def test_an_accepted_block_may_lose_money(tmp_path):
    result = simulate(market(tmp_path, {"cheap": simple(80, 10), "big": block(60, 30)}))
    assert result.objective == approx(24 * (10_000 - 400 - 1800))
    assert result.tables["orders"][["surplus", "loses_money"]].values.tolist() == [[-24 * 60 * 20, True]]
    assert result.summary["windows"][0]["loss_making_blocks"] == 1


def test_a_block_has_one_ratio_for_the_window(tmp_path):
    case = market(tmp_path, {"big": block(100, 30, 0.2)}, demand_quantity={"town": 0.4 + 0.6 * EVENING})
    assert set(simulate(case).tables["supply_acceptance"]["big"]) == {0.4}


@pytest.mark.parametrize(
    ("compat", "cost"), [(False, 40 * 10 + 40 * 60 + 20 * 50), (True, 40 * 10 + 60 * 50)]
)
def test_a_child_needs_its_parent(tmp_path, compat, cost):
    units = {
        "gas": simple(100, 50),
        "parent": block(40, 60),
        "child": block(40, 10, LinkedBlockOrder="parent"),
    }
    assert simulate(market(tmp_path, units), compat=compat).objective == approx(24 * (10_000 - cost))


def test_a_flexible_order_takes_the_best_hour(tmp_path):
    flexible = {
        "OrderType": "Flexible",
        "PowerCapacity": 40,
        "PriceFlexibleOrder": 20,
        "AvailabilityFactorFlexibleOrder": 0.5,
    }
    result = simulate(
        market(tmp_path, {"once": flexible}, demand_price={"town": 100 - abs(np.arange(24) - 7)})
    )
    assert (result.objective, result.tables["cleared_supply"]["once"][7]) == (approx(20 * 80), 20)


@pytest.mark.parametrize(("fixed", "withdrawn"), [(24 * 60 * 30, False), (24 * 60 * 30 + 1, True)])
def test_an_order_short_of_its_minimum_income_is_withdrawn(tmp_path, fixed, withdrawn):
    units = {
        "gas": simple(200, 50),
        "coal": simple(60, 10, MinimumIncomeFixed=fixed, MinimumIncomeVariable=20),
    }
    result = simulate(market(tmp_path, units))
    assert result.tables["orders"]["withdrawn"].tolist() == [withdrawn]
    assert result.objective == approx(24 * (5000 + (not withdrawn) * 60 * 40))


@pytest.mark.parametrize(("compat", "second_day"), [(False, 100), (True, 25)])
def test_a_unit_ramps_from_the_window_before(tmp_path, compat, second_day):
    result = simulate(market(tmp_path, {"slow": simple(100, 10, RampUp=0.25)}, days=2), compat=compat)
    assert result.tables["cleared_supply"]["slow"][[0, 1, 24]].tolist() == [25, 50, second_day]


def test_lines_and_zones_ramp_from_their_initial_values(tmp_path):
    case = market(
        tmp_path, IMPORTS, ntc=LINE, extra="[ramps]\nline_hourly_up = 0.1\nnode_hourly_down = 0.02\n"
    )
    flows = simulate(case, initial_flows={"A -> B": 20}, initial_positions={"B": -26}).tables["flows"]
    assert flows["A -> B"][:4].tolist() == approx([23, 25, 27, 29])


@pytest.mark.parametrize(
    ("ramp", "energy"), [("line_daily_up", 0.1 * 30 * 24), ("node_daily_down", 0.1 * 100 * 24)]
)
def test_a_daily_ramp_limits_the_sum(tmp_path, ramp, energy):
    result = simulate(market(tmp_path, IMPORTS, ntc=LINE, extra=f"[ramps]\n{ramp} = 0.1\n"))
    assert result.tables["flows"]["A -> B"].sum() == approx(energy)


def test_a_store_moves_energy_and_meets_its_target(tmp_path):
    units = {"gas": simple(200, 0), "tank": store(50, 200, Efficiency=0.8, StorageChargingEfficiency=0.5)}
    case = market(tmp_path, units, simple_price={"gas": 10 + 40 * EVENING}, storage_profiles={"B": 0.25})
    assert simulate(case).objective == approx(24 * 7000 - 300 * 10 + 150 * 0.8 * 50)


@pytest.mark.parametrize(("compat", "left"), [(False, 100 * 0.99**24), (True, 100)])
def test_self_discharge_and_the_cost_of_a_missed_target(tmp_path, compat, left):
    case = market(tmp_path, {"tank": store(10, 100, StorageSelfDischarge=0.24)}, storage_profiles={"tank": 1})
    assert simulate(case, compat=compat).objective == approx(-1000 * (100 - left))


def test_inflows_outflows_and_the_minimum(tmp_path):
    flows = {"storage_inflows": {"tank": 0.5}, "storage_outflows": {"tank": 0.2}}
    case = market(tmp_path, {"tank": store(10, 100, StorageMinimum=30)}, **flows)
    assert simulate(case, initial_storage={"tank": 50}).objective == approx(100 * (24 * 3 + 20))
