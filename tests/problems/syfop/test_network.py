"""Networks built in Python, against paper and against a linear program written out here."""

import numpy as np
import pint
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.optimize import linprog

import decomp
from problems.syfop import Network, Node, NodeFixInput, NodeFixOutput, NodeScalableInput, Storage, ureg

POWER = "electricity"


def solve(nodes, method="extensive", plan=None, **keys):
    network = Network(nodes, **{"steps": 4} | keys)
    chosen = decomp.Settings(
        method=method, gap=1e-9, splitting={"block_hours": 2 * keys.get("step_hours", 1)}
    )
    return decomp.solve(network, chosen) if plan is None else decomp.simulate(network, plan, chosen)


def wind_for_a_town(sink=True, storage=None, profile=(1, 0.5, 0.25, 1), demand="10 MW", **wind):
    source = NodeScalableInput("wind", profile, **{"costs": "2 EUR/kW"} | wind)
    grid = Node("grid", [source], POWER, 0, storage=storage)
    nodes = [source, grid, NodeFixOutput("town", [grid], POWER, demand)]
    return [*nodes, Node("curtailment", [grid], POWER, 0, size_commodity=POWER)] if sink else nodes


def test_the_calmest_hour_sets_the_size():
    result = solve(wind_for_a_town())
    assert (result.objective, result.plan) == (approx(80_000), approx({"size_wind": 40}))
    assert result.tables["flows"]["grid -> curtailment"].tolist() == approx([30, 10, 0, 30])


def test_existing_capacity_is_free_and_a_cap_binds():
    assert solve(wind_for_a_town(existing="15000 kW")).plan == approx({"size_wind": 25})
    store = Storage("100 EUR/kWh", 1, 0, 0)
    result = solve(wind_for_a_town(storage=store, existing="15 MW", max_size="20 MW"), "benders")
    assert result.plan == approx({"size_wind": 5, "size_storage_grid": 5})


def test_weather_years_share_the_sizes_and_weigh_the_fuel():
    wind = NodeScalableInput("wind", {2001: 1, 2002: 0}, "100 EUR/MW")
    gas = Node("gas", [], "gas", "1 EUR/MW", convert_factor=0.5, input_flow_costs="10 EUR/MWh")
    town = NodeFixOutput("town", [wind, gas], POWER, 10 * pint.UnitRegistry().MW)
    result = solve([town, gas, wind], units={"gas": "kW"}, weather_years={2001: 3, 2002: 1}, step_hours=2)
    assert result.objective == approx(1000 + 10 + 0.25 * 8 * 20 * 10)


def test_the_size_of_a_node_covers_its_charge():
    source = NodeFixInput("river", np.array([8, 0, 8, 0]) * ureg.MW)
    plant = Node("plant", [source], POWER, "1 EUR/MW", storage=Storage("0 EUR/MWh", 1, 0, 0))
    assert solve([source, plant, NodeFixOutput("town", [plant], POWER, "4 MW")]).objective == approx(8)


def test_proportions_and_by_products():
    power, carbon = (
        Node(name, [], name, 0, input_flow_costs=cost)
        for name, cost in ((POWER, "10 EUR/MWh"), ("co2", "1 EUR/t"))
    )
    plant = Node(
        "plant",
        [power, carbon],
        [POWER, "co2"],
        "7 EUR/(kg/h)",
        convert_factors={"methanol": ("co2", "500 kg/t"), "heat": (POWER, 0.5)},
        size_commodity="methanol",
        input_proportions={POWER: "3000 kW", "co2": "2 t/h"},
    )
    ends = [
        NodeFixOutput("ship", [plant], "methanol", "2 t/h"),
        Node("air", [plant], "heat", 0, size_commodity="heat"),
    ]
    result = solve([power, carbon, plant, *ends], units={"heat": "kW"})
    assert result.objective == approx(14_000 + 4 * (4 + 60))
    assert result.tables["flows"]["plant -> air"].tolist() == approx([3000] * 4)


@pytest.mark.parametrize("method", ["extensive", "benders"])
def test_a_surplus_is_named_with_its_node(method):
    result = solve(wind_for_a_town(sink=False), method)
    assert result.status == "infeasible"
    assert (
        '"grid" has a surplus of electricity with nowhere to go, first at 2020-01-01 00:00' in result.message
    )


def test_a_shortage_is_not_called_a_surplus():
    result = solve(wind_for_a_town(), plan={"size_wind": 20})
    assert result.status == "infeasible" and "flow_balance[grid" in result.message
    assert "surplus" not in result.message


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"costs": "2 EUR/t"}, 'node "wind": costs is in EUR/t. Give it a unit that converts to EUR/MW'),
        ({"costs": 2}, 'node "wind": costs has no unit'),
        ({"costs": "2 USD/MW"}, "is in USD/MW"),
        ({"costs": "2 EUR/MW**9**9**9"}, "is not a known unit"),
        ({"costs": "2,5 EUR/MW"}, "decimal point"),
        ({"demand": "3 t/h"}, 'node "town": output_flow is in t/h'),
        ({"profile": [1, 2, 1, 1]}, "is 2 at step 2"),
        ({"profile": [1, 1]}, "has 2 values"),
        ({"existing": "5 MW", "max_size": "4 MW"}, "max_size is too small"),
        ({"storage": Storage("1 EUR/MWh", 1, 2, 0)}, 'node "grid": the storage'),
    ],
)
def test_a_fault_names_the_node(keys, words):
    with pytest.raises(decomp.InputError) as caught:
        solve(wind_for_a_town(**keys))
    assert words in str(caught.value)


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.sampled_from(["extensive", "benders"]))
def test_random_weather_with_a_lossy_store(seed, method):
    random, steps = np.random.default_rng(seed), 6
    hours, speed, loss, charging = random.integers(1, 4), *random.uniform([0.1, 0, 0], [0.3, 0.1, 0.3])
    profile, demand = random.uniform(0, 1, steps), random.uniform(1, 9, steps)
    store = Storage("0.05 EUR/kWh", speed, loss, charging)
    nodes = wind_for_a_town(storage=store, profile=profile, demand=demand * ureg.MW)
    result = solve(nodes, method, steps=steps, step_hours=hours)

    eye, nil, one = np.eye(steps), np.zeros((steps, steps)), np.ones((steps, 1))
    limits = np.block(
        [
            [-profile[:, None], 0 * one, eye / hours, -eye / hours, nil],
            [0 * one, -speed * hours * one, eye, nil, nil],
            [0 * one, -speed * hours * one, nil, eye, nil],
            [0 * one, -one, nil, nil, eye],
        ]
    )
    levels = np.block(
        [0 * one, 0 * one, (charging - 1) * eye, eye, eye - (1 - loss) * np.roll(eye, 1, axis=0)]
    )
    cost = np.pad([2000, 50], (0, 3 * steps))
    assert result.objective == approx(
        linprog(cost, limits, np.pad(-demand, (0, 3 * steps)), levels, 0 * demand).fun
    )
