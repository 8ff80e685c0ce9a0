"""Markets of a day or two, small enough to work out on paper."""

import numpy as np
import pandas as pd

import decomp

EVENING = (np.arange(24) >= 12).astype(float)


def market(folder, units, days=1, look_ahead=0, extra="", **series):
    """The town in zone B wants 100 MW at up to 100. `series` are columns by file."""
    rows = [
        {"Unit": name, "Zone": "B", "Technology": "HOBO", "OrderType": "Simple"} | keys
        for name, keys in units.items()
    ]
    pd.DataFrame(rows).to_csv(folder / "supply.csv")
    (folder / "demand.csv").write_text("Unit,Zone,MaxDemand\ntown,B,100\n")
    series = {
        "demand_quantity": {"town": 1},
        "demand_price": {"town": 100},
        "simple_quantity": {"HOBO": 1},
        "block_quantity": {"HOBO": 1},
        "simple_price": {row["Unit"]: row.get("PriceBlockOrder", 0) for row in rows},
    } | series
    times = pd.date_range("2030-01-01", periods=24 * days, freq="h")
    for name, columns in series.items():
        table = pd.DataFrame({key: np.resize(values, len(times)) for key, values in columns.items()}, times)
        table.to_csv(folder / f"{name}.csv")
    files = "".join(f'{name} = "{name}.csv"\n' for name in series)
    (folder / "darko.toml").write_text(
        f'start = 2030-01-01\nstop = 2030-01-0{days}\nlook_ahead = {look_ahead}\nzones = ["A", "B"]\n'
        f'[files]\ndemand_players = "demand.csv"\nsupply_players = "supply.csv"\n{files}{extra}'
    )
    return folder


def simple(size, price, **keys):
    return {"PowerCapacity": size, "PriceBlockOrder": price} | keys


def block(size, price, least=1, **keys):
    return simple(size, price, OrderType="Block", AccaptanceBlockOrdersMin=least, **keys)


def store(power, energy, **keys):
    sizes = {"PowerCapacity": power, "StorageChargingCapacity": power, "StorageCapacity": energy}
    return (
        {"OrderType": "Storage", "Technology": "THMS", "Efficiency": 1, "StorageChargingEfficiency": 1}
        | sizes
        | keys
    )


def simulate(case, plan=None, **model):
    result = decomp.simulate(case, plan, decomp.Settings(model=model))
    assert result.status == "optimal", result.message
    return result
