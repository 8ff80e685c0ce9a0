"""The starter case: a town's power and a factory's hydrogen from wind, sun and gas."""

from pathlib import Path

import numpy as np
import pandas as pd

from problems.weather import weather

_STEPS = 4 * 168
_NETWORK = f"""\
description = "Four weeks of spring in three weather years. The costs of sizes are those of four weeks."
total_cost_unit = "EUR"

[time]
start = "2030-04-01T00:00"
step_hours = 1
steps = {_STEPS}

[units]
electricity = "MW"
gas = "MW"
hydrogen = "t/h"

[[weather_year]]
name = "first"
weight = 2

[[weather_year]]
name = "second"
file = "second.csv"

[[weather_year]]
name = "third"
file = "third.csv"

[[node]]
name = "wind"
kind = "NodeScalableInput"
input_profile = {{ file = "series.csv", column = "wind" }}
costs = "9 EUR/kW"
existing = "20 MW"

[[node]]
name = "solar"
kind = "NodeScalableInput"
input_profile = {{ file = "series.csv", column = "solar" }}
costs = "3 EUR/kW"
max_size = "250 MW"

[[node]]
name = "gas_turbine"
kind = "Node"
inputs = []
input_commodities = "gas"
convert_factor = 0.4
input_flow_costs = "70 EUR/MWh"
costs = "4.5 EUR/kW"

[[node]]
name = "grid"
kind = "Node"
inputs = ["wind", "solar", "gas_turbine"]
input_commodities = "electricity"
costs = 0
[node.storage]
costs = "1.4 EUR/kWh"
max_charging_speed = 0.25
storage_loss = 0.0001
charging_loss = 0.1

[[node]]
name = "curtailment"
kind = "Node"
inputs = ["grid"]
input_commodities = "electricity"
size_commodity = "electricity"
costs = 0

[[node]]
name = "town"
kind = "NodeFixOutput"
inputs = ["grid"]
input_commodities = "electricity"
output_flow = {{ file = "series.csv", column = "town", unit = "MW" }}

[[node]]
name = "electrolyser"
kind = "Node"
inputs = ["grid"]
input_commodities = "electricity"
convert_factor = "20 kg/MWh"
costs = "300 EUR/(kg/h)"

[[node]]
name = "tank"
kind = "Node"
inputs = ["electrolyser"]
input_commodities = "hydrogen"
costs = 0
[node.storage]
costs = "2.5 EUR/kg"
max_charging_speed = 0.05
storage_loss = 0
charging_loss = 0.02

[[node]]
name = "factory"
kind = "NodeFixOutput"
inputs = ["tank"]
input_commodities = "hydrogen"
output_flow = "600 kg/h"
"""


def write_example(folder: Path) -> None:
    (folder / "network.toml").write_text(_NETWORK, "utf-8")
    random, times = (
        np.random.default_rng(1),
        pd.date_range("2030-04-01", periods=_STEPS, freq="h", name="time"),
    )
    for name in ("series", "second", "third"):
        drawn = weather(random, 91 * 24 + np.arange(_STEPS))
        table = pd.DataFrame({"wind": drawn.wind, "solar": drawn.solar, "town": 60 * drawn.power}, times)
        table.round(4).to_csv(folder / f"{name}.csv", date_format="%Y-%m-%d %H:%M")
