"""What a script written for syfop uses, against paper."""

import pickle

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import decomp
from problems.syfop import (
    Network,
    Node,
    NodeFixInput,
    NodeFixOutput,
    NodeScalableInput,
    SolverError,
    Storage,
    const_time_series,
    random_time_series,
    ureg,
)
from tests.problems.syfop.cases import short_example

pytest.importorskip("xarray")

POWER = "electricity"
TIMES = pd.date_range("2031-05-01", periods=4, freq="2h")
BREEZE = np.array([1, 0.5, 0.25, 0])


def town(times=TIMES, profile=None, **keys):
    """A MW of wind costs 100, and a MW of gas for a step 20. So no wind is built: 4 * 10 * 20 = 800."""
    profile = const_time_series(BREEZE, times) if profile is None else profile
    wind = NodeScalableInput("wind", profile, 100 * ureg.EUR / ureg.MW)
    gas = Node("gas", [], POWER, 0, input_flow_costs=10 * ureg.EUR / ureg.MWh)
    demand = NodeFixOutput("town", [wind, gas], POWER, const_time_series(10, times) * ureg.MW)
    spill = Node("spill", [wind], POWER, 0, size_commodity=POWER)
    return Network([wind, gas, demand, spill], times, **keys), wind, gas.output_flows["town"]


def test_the_solution_by_name():
    river = NodeFixInput("river", const_time_series(np.array([8, 0, 8, 0]) * ureg.MW, TIMES))
    store = Storage(3 * ureg.EUR / ureg.MWh, 1, 0, 0)
    dam = Node("dam", [river], POWER, 0, storage=store)
    nodes = [river, dam, NodeFixOutput("town", [dam], POWER, "4 MW")]
    network = Network(nodes, time_coords=TIMES)
    network.add_constraints(store.level >= 1)
    network.optimize()
    solution = network.model.solution
    assert (network.model.objective.value, solution.size_storage_dam) == (approx(27), approx(9))
    assert solution.storage_level_dam.sel(time=TIMES[1:]).values == approx([1, 9, 1])
    assert (solution.storage_charge_dam - solution.storage_discharge_dam).values == approx([8, -8, 8, -8])
    assert solution.input_flow_river.values == approx([8, 0, 8, 0])
    assert solution["flow_dam_town"].values == approx([4] * 4)
    assert solution.output_flow_town.values == approx([4] * 4)


@pytest.mark.parametrize("method", ["extensive", "benders"])
@pytest.mark.parametrize(
    ("constraint", "size"),
    [
        (lambda wind, gas: 2 * wind.size - 1 >= 7, 4),
        (lambda wind, gas: gas <= const_time_series(np.array([10, 10, 8, 10]), TIMES), 8),
        (lambda wind, gas: np.array([1, 2, 1, 1]) * gas <= 14, 6),
        (lambda wind, gas: gas <= wind.size / 2, 20),
        (lambda wind, gas: gas.sum() <= 33, 4),
        (lambda wind, gas: (gas * BREEZE).sum() + 5 == 17.5 + wind.size * (1 - 1.3125), 5),
        (lambda wind, gas: (gas - wind.size).sum() <= 17, 4),
    ],
)
def test_a_constraint_forces_wind_in(constraint, size, method):
    network, wind, gas = town()
    network.add_constraints(constraint(wind, gas))
    network.optimize(settings=decomp.Settings(method=method, gap=1e-9, splitting={"block_hours": 4}))
    assert network.model.solution.size_wind == approx(size)
    assert network.model.objective.value == approx(100 * size + 20 * np.maximum(10 - size * BREEZE, 0).sum())


def test_variables_of_a_script():
    network, _, gas = town()
    turbines = network.add_variables(lower=0, name="turbines", integer=True)
    burnt, spare = network.add_variables(name="burnt"), network.add_variables(0, coords=[TIMES], name="spare")
    network.add_constraints(network.model.variables["size_wind"], "=", 3 * turbines)
    network.add_constraints(burnt == gas.sum())
    network.add_constraints(burnt <= 33)
    network.model.add_constraints(spare == 10 - gas, name="rest")
    network.optimize()
    solution = network.model.solution
    assert [solution.turbines, solution.burnt] == [approx(2), approx(40 - 6 * 1.75)]
    assert solution.spare.values == approx(6 * BREEZE)
    assert decomp.solve(pickle.loads(pickle.dumps(network))).plan["size_wind"] == approx(6)


def test_a_sum_holds_in_each_weather_year():
    network, _, gas = town(profile={"fair": BREEZE, "calm": BREEZE / 2}, weather_years=["fair", "calm"])
    network.add_constraints(gas.sum() <= 33)
    network.optimize()
    burnt = network.model.solution.flow_gas_town.sum("time")
    assert burnt.sel(weather_year=["calm", "fair"]).values == approx([33, 26])


def test_a_size_includes_what_exists_and_a_constraint_changes_the_input(tmp_path):
    network = decomp.load(short_example(tmp_path / "case", days=1))
    assert network.input_hash
    network.add_constraints(network.nodes_dict["wind"].size == 50)
    assert network.input_hash is None
    assert network.optimize().plan["size_wind"] == approx(30)
    assert network.model.solution.size_wind == approx(50)


@pytest.mark.parametrize(
    ("constraint", "words"),
    [
        (lambda wind, gas: wind.size >= 15 * ureg.MW, "takes no units"),
        (lambda wind, gas: wind.size * gas <= 1, "not linear"),
        (lambda wind, gas: 1 <= gas <= 2, "two constraints"),
        (lambda wind, gas: gas <= gas.sum(), "sum over time"),
        (lambda wind, gas: gas <= [1, 2], "another length"),
        (lambda wind, gas: gas <= const_time_series(1, time_coords_num=4), "other time stamps"),
        (lambda wind, gas: gas <= np.nan, "finite number"),
        (lambda wind, gas: True, "compares no variable"),
        (lambda wind, gas: town()[0].add_variables(name="x") >= 0, "another network"),
    ],
)
def test_a_faulty_constraint(constraint, words):
    network, wind, gas = town()
    with pytest.raises(decomp.InputError, match=words):
        network.add_constraints(constraint(wind, gas))


def test_no_optimum_is_an_error_and_leaves_no_old_solution():
    network, _, gas = town()
    with pytest.warns(UserWarning, match="in place of gurobi"):
        network.optimize("gurobi")
    network.add_constraints(gas <= 9)
    with pytest.raises(SolverError, match="infeasible"):
        network.optimize()
    assert not hasattr(network.model, "solution")


def test_time_coordinates():
    assert town(TIMES.tz_localize("Europe/Vienna"))[0].blocks()[0].step_names[0] == "2031-04-30 22:00"
    assert "taken as hours" in town(np.arange(4))[0].notes()[0]
    nodes = town()[0].nodes
    for keys, words in [
        ({"time_coords": TIMES[[0, 1, 3]]}, "not evenly spaced"),
        ({"time_coords": TIMES, "steps": 4}, "not both"),
        ({"time_coords_freq": "often"}, "cannot be read"),
        ({"time_coords_num": 4, "time_coords_freq": "2h", "time_coords_year": 2031}, "other time stamps"),
    ]:
        with pytest.raises(decomp.InputError, match=words):
            Network(nodes, **keys)


def test_the_random_series_is_that_of_numpy_with_seed_42():
    series = random_time_series("D", 2, 2019)
    assert series.values == approx([0.3745401188, 0.9507143064])
    assert series.indexes["time"].tolist() == [pd.Timestamp("2019-01-01"), pd.Timestamp("2019-01-02")]
