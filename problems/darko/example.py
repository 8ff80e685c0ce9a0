"""The starter case: the heat market of three districts, over a mild and a cold winter week."""

from pathlib import Path

import numpy as np
import pandas as pd

from problems.weather import weather

_CONFIGURATION = """\
start = 2030-02-04
stop = 2030-02-10
horizon = 1
look_ahead = 1
zones = ["Centre", "Harbour", "Hill"]

[files]
demand_players = "demand.csv"
supply_players = "supply.csv"
demand_quantity = "mild.csv"
demand_price = "prices.csv"
simple_quantity = "offers.csv"
simple_price = "prices.csv"
block_quantity = "offers.csv"
storage_profiles = "profiles.csv"
ntc = "ntc.csv"

[ramps]
line_hourly_up = 0.5
line_hourly_down = 0.5

[[scenario]]
name = "mild"
weight = 2

[[scenario]]
name = "cold"
files = { demand_quantity = "cold.csv" }

[[candidate]]
name = "harbour main"
line = "Harbour -> Centre"
capacity = 25
annual_cost = 1_500_000

[[candidate]]
name = "hill main"
line = "Harbour -> Hill"
capacity = 15
annual_cost = 4_000_000

[[candidate]]
unit = "heat pump"
annual_cost = 2_000_000

[[candidate]]
unit = "new tank"
annual_cost = 150_000

[[candidate]]
unit = "straw boiler"
annual_cost = 5_000_000
"""
_DEMAND = """\
Unit,Zone,MaxDemand
homes,Centre,130
docks,Harbour,30
villas,Hill,40
"""
_SUPPLY = """\
Unit,Zone,Technology,OrderType,PowerCapacity,RampUp,RampDown,PriceBlockOrder,AccaptanceBlockOrdersMin,\
PriceFlexibleOrder,AvailabilityFactorFlexibleOrder,Efficiency,StorageCapacity,StorageChargingCapacity,\
StorageChargingEfficiency,StorageSelfDischarge
gas boiler,Centre,HOBO,Simple,80,0.5,0.5,,,,,,,,,
waste heat,Harbour,WSHE,Simple,55,,,,,,,,,,,
incinerator,Harbour,STUR,Block,25,,,22,0.6,,,,,,,
oil boiler,Hill,HOBO,Simple,30,,,,,,,,,,,
hospital engine,Centre,ICEN,Flexible,8,,,,,45,1,,,,,
tank,Centre,THMS,Storage,10,,,,,,,0.98,40,10,0.98,0.02
heat pump,Hill,HEPU,Simple,20,,,,,,,,,,,
new tank,Hill,THMS,Storage,10,,,,,,,0.98,80,10,0.98,0.02
straw boiler,Centre,HOBO,Block,30,,,38,0.5,,,,,,,
"""


def write_example(folder: Path) -> None:
    for name, text in (("darko.toml", _CONFIGURATION), ("demand.csv", _DEMAND), ("supply.csv", _SUPPLY)):
        (folder / name).write_text(text, "utf-8")
    random, times = np.random.default_rng(2), pd.date_range("2030-02-04", periods=168, freq="h", name="time")
    mild, cold = (weather(random, 35 * 24 + np.arange(168)) for _ in range(2))
    heat = {"mild": 0.6 * mild.heat / mild.heat.mean(), "cold": 0.98 * cold.heat / cold.heat.max()}
    tables = {name: dict.fromkeys(("homes", "docks", "villas"), share) for name, share in heat.items()}
    tables |= {
        "prices": {
            "homes": 140,
            "docks": 90,
            "villas": 140,
            "gas boiler": 62,
            "waste heat": 8,
            "oil boiler": 85,
        }
        | {"heat pump": 90 * mild.power - 25 * mild.wind - 25},
        "offers": {"HOBO": 1, "HEPU": 1, "STUR": 1, "waste heat": 1.5 - mild.power.clip(0.5, 1)},
        "profiles": {"THMS": 0.5},
        "ntc": {"Harbour -> Centre": 25, "Centre -> Hill": 12, "Hill -> Centre": 12},
    }
    for name, columns in tables.items():
        pd.DataFrame(columns, times).round(3).to_csv(folder / f"{name}.csv", date_format="%Y-%m-%d %H:%M")
