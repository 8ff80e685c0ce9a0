"""The starter case: an invented island of six nodes, in three weather years of four weeks each."""

from pathlib import Path

import numpy as np
import pandas as pd

NAME = "island"
PERIOD = 2035
HOURS = 168

# Probability, then demand, wind and river flow against a normal year.
SCENARIOS = {"normal": (0.5, 1.0, 1.0, 1.0), "windy": (0.25, 0.96, 1.2, 1.3), "calm": (0.25, 1.07, 0.75, 0.6)}
# Demand, wind, sun and river flow against the year's mean.
STAGES = {
    "winter": (1.15, 1.25, 0.55, 1.1),
    "spring": (0.95, 1.0, 1.1, 1.5),
    "summer": (0.92, 0.7, 1.35, 0.5),
    "autumn": (1.0, 1.05, 0.9, 0.9),
}
MEAN_DEMAND_MW = {"Capital": 620, "Harbour": 300, "Uplands": 70, "Plain": 160, "Cape": 50, "Lakes": 90}

_BUILT_WHOLE = {"FixedChargeRate": 0.08, "BinaryInvestment": "Yes"}
_GAS = {"Technology": "Gas", "FuelCost": 32, "OMVariableCost": 3, "Availability": 0.95}
_CCGT = _GAS | {"LinearTerm": 1.65, "ConstantTerm": 45, "CO2EmissionRate": 0.36, "StartUpCost": 0.02}
_OCGT = _GAS | {"LinearTerm": 2.7, "CO2EmissionRate": 0.55}
_COAL = {"Technology": "Coal", "FuelCost": 13, "LinearTerm": 2.5, "OMVariableCost": 5, "Availability": 0.9}
_WIND = {"Technology": "Wind", "OMVariableCost": 2, "Availability": 0.1}
_BATTERY = {"Technology": "Battery", "Efficiency": 0.88, "Availability": 0.8, "FixedChargeRate": 0.1}

UNITS = {
    "Coal": _COAL
    | {
        "Node": "Harbour",
        "MaximumPower": 450,
        "MinimumPower": 180,
        "CO2EmissionRate": 0.9,
        "StartUpCost": 0.06,
    },
    "CCGT": _CCGT | {"Node": "Capital", "MaximumPower": 420, "MinimumPower": 150},
    "OCGT": _OCGT | {"Node": "Plain", "MaximumPower": 300},
    "Wind": _WIND | {"Node": "Uplands", "MaximumPower": 250},
    "Hydro": {"Technology": "Hydro", "Node": "Lakes", "MaximumPower": 180, "Availability": 0.7}
    | {"MaximumStorage": 12, "InitialStorage": 6},
    "NewCCGT": _CCGT
    | _BUILT_WHOLE
    | {"Node": "Harbour", "MaximumPower": 400, "MinimumPower": 140, "FixedInvestmentCost": 380},
    "NewOCGT": _OCGT | _BUILT_WHOLE | {"Node": "Capital", "MaximumPower": 150, "FixedInvestmentCost": 85},
    "NewWindCape": _WIND | _BUILT_WHOLE | {"Node": "Cape", "MaximumPower": 600, "FixedInvestmentCost": 1150},
    "NewWindUplands": _WIND
    | _BUILT_WHOLE
    | {"Node": "Uplands", "MaximumPower": 400, "FixedInvestmentCost": 1500},
    "NewSolar": {
        "Technology": "Solar",
        "Node": "Plain",
        "MaximumPower": 1500,
        "FixedInvestmentCost": 1050,
        "FixedChargeRate": 0.08,
    },
    "NewBatteryPlain": _BATTERY
    | {
        "Node": "Plain",
        "MaximumPower": 300,
        "MaximumCharge": 300,
        "MaximumStorage": 1.2,
        "FixedInvestmentCost": 190,
    },
    "NewBatteryCape": _BATTERY
    | {
        "Node": "Cape",
        "MaximumPower": 150,
        "MaximumCharge": 150,
        "MaximumStorage": 0.3,
        "FixedInvestmentCost": 110,
    },
}

# From, to, circuit, type, reactance, capacity in MW, and the investment in MEUR.
LINES = [
    ("Capital", "Harbour", "1", "AC", 0.02, 500, None),
    ("Capital", "Plain", "1", "AC", 0.03, 350, None),
    ("Capital", "Lakes", "1", "AC", 0.05, 250, None),
    ("Harbour", "Plain", "1", "AC", 0.04, 300, None),
    ("Uplands", "Lakes", "1", "AC", 0.04, 250, None),
    ("Uplands", "Harbour", "1", "AC", 0.06, 200, None),
    ("Cape", "Uplands", "1", "AC", 0.07, 120, None),
    ("Capital", "Plain", "2", "AC", 0.03, 350, 40),
    ("Capital", "Lakes", "2", "AC", 0.05, 250, 70),
    ("Cape", "Uplands", "2", "AC", 0.05, 300, 90),
    ("Cape", "Capital", "1", "DC", 0.05, 450, 210),
]


def write_example(folder: Path) -> None:
    for table, rows in _tables().items():
        rows.to_csv(folder / f"oT_Data_{table}_{NAME}.csv", index=False, float_format="%.6g")


def _tables() -> dict[str, pd.DataFrame]:
    random = np.random.default_rng(2035)
    weeks = [_week(scenario, stage, random) for scenario in SCENARIOS for stage in STAGES]
    ends = ["InitialNode", "FinalNode", "Circuit", "LineType", "Reactance", "TTC", "FixedInvestmentCost"]
    lines = pd.DataFrame(LINES, columns=ends).assign(SecurityFactor=1)
    lines = lines.join(pd.DataFrame(_BUILT_WHOLE, index=lines.index[lines.FixedInvestmentCost > 0]))
    parameters = {"ENSCost": 5000, "CO2Cost": 70, "SBase": 100, "ReferenceNode": "Capital", "TimeStep": 3}
    return {
        "Option": pd.DataFrame([{"IndBinGenInvest": 1, "IndBinNetInvest": 1}]),
        "Parameter": pd.DataFrame([parameters | {"EconomicBaseYear": PERIOD, "AnnualDiscountRate": 0}]),
        "Scenario": pd.DataFrame(
            [(PERIOD, name, weather[0]) for name, weather in SCENARIOS.items()],
            columns=["Period", "Scenario", "Probability"],
        ),
        "Stage": pd.DataFrame({"Stage": list(STAGES), "Weight": 52 / len(STAGES)}),
        "Generation": pd.DataFrame.from_dict(UNITS, orient="index").rename_axis("Generator").reset_index(),
        "Network": lines,
        **{table: pd.concat([week[table] for week in weeks]) for table in weeks[0]},
    }


def _week(scenario: str, stage: str, random: np.random.Generator) -> dict[str, pd.DataFrame]:
    _, year_demand, year_wind, year_river = SCENARIOS[scenario]
    demand, wind, sun, river = STAGES[stage]
    hour = np.arange(HOURS)
    clock = hour % 24
    daily = 0.8 + 0.22 * np.exp(-(((clock - 11) / 4) ** 2)) + 0.42 * np.exp(-(((clock - 19) / 3) ** 2))
    load = year_demand * demand * daily * np.where(hour >= 120, 0.9, 1.0) * (1 + 0.02 * _drift(random, 12))
    front = _drift(random, 30)

    def wind_output(mean: float) -> np.ndarray:
        return np.clip(
            year_wind * wind * mean * np.exp(0.7 * front + 0.25 * _drift(random, 8) - 0.25), 0, 0.95
        )

    daylight = np.clip(np.cos((clock - 12.5) / 13 * np.pi), 0, None)
    solar = np.clip(0.62 * sun * daylight * (1 + 0.2 * _drift(random, 20)), 0, 0.9)
    upland = wind_output(0.3)
    shares = {"Wind": upland, "NewWindCape": wind_output(0.44), "NewWindUplands": upland, "NewSolar": solar}
    # A zero in this table would mean the unit's full power.
    available = {
        unit: np.maximum(np.round(UNITS[unit]["MaximumPower"] * share, 1), 1e-4)
        for unit, share in shares.items()
    }

    keys = {"Period": PERIOD, "Scenario": scenario, "LoadLevel": [f"{stage} {h + 1:03d}" for h in hour]}
    return {
        "Duration": pd.DataFrame(keys | {"Duration": 1, "Stage": stage}),
        "Demand": pd.DataFrame(
            keys | {node: np.round(mean * load, 1) for node, mean in MEAN_DEMAND_MW.items()}
        ),
        "VariableMaxGeneration": pd.DataFrame(keys | available),
        "EnergyInflows": pd.DataFrame(keys | {"Hydro": round(60 * year_river * river, 1)}),
    }


def _drift(random: np.random.Generator, hours: int) -> np.ndarray:
    """Standard normal noise that changes over about so many hours."""
    window = np.hanning(2 * hours + 1)
    return np.convolve(random.standard_normal(HOURS + 2 * hours), window / np.linalg.norm(window), "valid")
