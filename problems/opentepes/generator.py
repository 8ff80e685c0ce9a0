"""A seeded case of any size: towns and windy country on a meshed grid, under drawn weather."""

from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator
from scipy.sparse.csgraph import minimum_spanning_tree

from decomp import Section
from problems.weather import weather

_PERIOD = 2035
_CELLS = 200_000_000
_GAS = {"Technology": "Gas", "FuelCost": 32, "OMVariableCost": 3}
_RATE = {"FixedChargeRate": 0.08}


class Options(Section):
    nodes: int = Field(default=6, ge=3, le=1000)
    scenarios: int = Field(default=4, ge=1)
    weeks: int = Field(default=4, ge=1, le=52)
    """Spread over the year, and weighted up to it."""
    step_hours: int = Field(default=1, ge=1, le=24)
    lines: int = Field(default=4, ge=0, le=10_000)
    """Binary AC candidates."""
    seed: int = Field(default=0, ge=0)

    @model_validator(mode="after")
    def _fits(self) -> Self:
        if 168 % self.step_hours or 168 * self.nodes * self.scenarios * self.weeks > _CELLS:
            raise ValueError(f"step_hours must divide a week, and nodes times hours be at most {_CELLS:,}")
        return self


def write_grid(folder: Path, options: Options) -> None:
    """More scenarios leave the system and the first scenarios as they are."""
    random = np.random.default_rng([options.seed, options.nodes])
    nodes = [f"N{number + 1}" for number in range(options.nodes)]
    is_town = np.arange(options.nodes) % 2 == 0
    peaks = np.round(np.where(is_town, 500, 90) * random.uniform(0.6, 1.4, options.nodes))
    units, stages = _units(random, nodes, is_town, peaks), [f"week {n + 1}" for n in range(options.weeks)]
    scenarios = [f"S{number + 1}" for number in range(options.scenarios)]
    parameters = {
        "ENSCost": 5000,
        "CO2Cost": 90,
        "SBase": 100,
        "ReferenceNode": nodes[0],
        "TimeStep": options.step_hours,
    }
    tables = {
        "Option": pd.DataFrame([{"IndBinGenInvest": 0, "IndBinNetInvest": 1}]),
        "Parameter": pd.DataFrame([parameters | {"EconomicBaseYear": _PERIOD, "AnnualDiscountRate": 0}]),
        "Scenario": pd.DataFrame(
            {"Period": _PERIOD, "Scenario": scenarios, "Probability": 1 / len(scenarios)}
        ),
        "Stage": pd.DataFrame({"Stage": stages, "Weight": 52 / len(stages)}),
        "Generation": units.rename_axis("Generator").reset_index(),
        "Network": _lines(random, nodes, options.lines),
    }
    for name, table in tables.items():
        table.to_csv(folder / f"oT_Data_{name}_grid.csv", index=False, float_format="%.12g")
    for number, scenario in enumerate(scenarios):
        year = _year(
            np.random.default_rng([options.seed, options.nodes, number + 1]),
            stages,
            dict(zip(nodes, peaks, strict=True)),
            units,
        )
        for name, table in year.items():
            table.insert(0, "Scenario", scenario)
            table.insert(0, "Period", _PERIOD)
            table.to_csv(folder / f"oT_Data_{name}_grid.csv", index=False, mode="a", header=not number)


def _units(
    random: np.random.Generator, nodes: list[str], is_town: np.ndarray, peaks: np.ndarray
) -> pd.DataFrame:
    units: dict[str, dict[str, Any]] = {}
    for node, town, peak in zip(nodes, is_town, peaks, strict=True):
        dear = random.uniform(0.85, 1.15, 3)
        if town:
            battery = {"MaximumCharge": 300, "MaximumStorage": 1.2, "Efficiency": 0.88}
            own = {
                "CCGT": _GAS
                | {
                    "MaximumPower": round(0.7 * peak * dear[0]),
                    "LinearTerm": 1.7 * dear[1],
                    "CO2EmissionRate": 0.36,
                },
                "NewOCGT": _GAS
                | {
                    "MaximumPower": 600,
                    "LinearTerm": 2.7,
                    "CO2EmissionRate": 0.55,
                    "FixedInvestmentCost": 360 * dear[2],
                },
                "NewSolar": {
                    "Technology": "Solar",
                    "MaximumPower": 1500,
                    "FixedInvestmentCost": 900 * dear[0],
                },
                "NewBattery": {
                    "Technology": "Battery",
                    "MaximumPower": 300,
                    "FixedInvestmentCost": 230 * dear[1],
                }
                | battery,
            }
        else:
            own = {
                "NewWind": {"Technology": "Wind", "MaximumPower": 2000, "FixedInvestmentCost": 3300 * dear[0]}
            }
        units |= {f"{name}_{node}": keys | {"Node": node} | _RATE for name, keys in own.items()}
    return pd.DataFrame.from_dict(units, orient="index").round(3)


def _lines(random: np.random.Generator, nodes: list[str], candidates: int) -> pd.DataFrame:
    """The shortest corridors exist, with a few rings. The candidates double them and add further ones."""
    places = random.uniform(0, 100 * np.sqrt(len(nodes)), (len(nodes), 2))
    km = 30 + np.linalg.norm(places[:, None] - places, axis=2)
    tree = [(min(pair), max(pair)) for pair in zip(*minimum_spanning_tree(km).nonzero(), strict=True)]
    others = sorted(
        set(zip(*np.triu_indices(len(nodes), 1), strict=True)) - set(tree), key=lambda pair: km[pair]
    )
    existing = tree + others[: len(nodes) // 3]
    corridors = tree + others[: len(nodes)]
    rows = [(pair, 1, 200, None) for pair in existing]
    rows += [
        (pair, 2 + n // len(corridors), 400, round(0.9 * km[pair], 1))
        for n in range(candidates)
        for pair in [corridors[n % len(corridors)]]
    ]
    return pd.DataFrame(
        {
            "InitialNode": nodes[a],
            "FinalNode": nodes[b],
            "Circuit": circuit,
            "LineType": "AC",
            "TTC": capacity,
        }
        | {"Reactance": round(0.08 * km[a, b] / capacity, 4), "SecurityFactor": 1}
        | ({"FixedInvestmentCost": cost, "BinaryInvestment": "Yes"} | _RATE if cost else {})
        for (a, b), circuit, capacity, cost in rows
    )


def _year(
    random: np.random.Generator, stages: list[str], peaks: dict[str, float], units: pd.DataFrame
) -> dict[str, pd.DataFrame]:
    weeks = np.arange(len(stages)) * 52 // len(stages)
    hours = (168 * weeks[:, None] + np.arange(168)).ravel()
    common, growth = weather(random, hours), random.normal(1, 0.04)
    local = {node: weather(random, hours) for node in peaks}

    def blend(node: str, kind: str) -> np.ndarray:
        return 0.6 * getattr(common, kind) + 0.4 * getattr(local[node], kind)

    # A zero in that table would mean the unit's full power.
    available = {
        name: np.maximum(np.round(unit.MaximumPower * blend(unit.Node, unit.Technology.lower()), 1), 1e-4)
        for name, unit in units[units.Technology.isin(["Wind", "Solar"])].iterrows()
    }
    levels = {"LoadLevel": [f"hour {hour + 1}" for hour in hours]}
    return {
        "Duration": pd.DataFrame(levels | {"Duration": 1, "Stage": np.repeat(stages, 168)}),
        "Demand": pd.DataFrame(
            levels | {n: np.round(growth * peak * blend(n, "power"), 1) for n, peak in peaks.items()}
        ),
        "VariableMaxGeneration": pd.DataFrame(levels | available),
    }
