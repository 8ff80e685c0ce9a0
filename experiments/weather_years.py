"""Benders against the extensive form, on a syfop network of one hourly year with more weather years added.

The network's profiles must be the columns `wind` and `solar_pv`. The further years are drawn from a seed.
"""

import argparse
import shutil
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from measure import measure_decomp
from problems.weather import weather


def with_weather_years(network: Path, folder: Path, years: int) -> Path:
    shutil.copytree(network, folder, copy_function=shutil.copyfile)
    folder.chmod(0o755)
    own, random = pd.read_csv(folder / "series.csv", index_col=0), np.random.default_rng(0)
    entries = ['\n[[weather_year]]\nname = "1"\n']
    for year in range(2, years + 1):
        drawn = weather(random, np.arange(len(own)))
        table = pd.DataFrame({"wind": drawn.wind, "solar_pv": drawn.solar}, own.index)
        table.round(4).to_csv(folder / f"{year}.csv")
        entries.append(f'[[weather_year]]\nname = "{year}"\nfile = "{year}.csv"\n')
    with (folder / "network.toml").open("a") as stream:
        stream.write("\n".join(entries))
    return folder


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("network", type=Path)
    parser.add_argument("--years", type=int, default=10)
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        case = with_weather_years(given.network, Path(scratch, "case"), given.years)
        benders, whole = (
            measure_decomp(case, "--gap", 1e-3, "--method", m)[0] for m in ("benders", "extensive")
        )
    print(f"Benders is {whole.cpu_seconds / benders.cpu_seconds:.1f} times faster.")


if __name__ == "__main__":
    main()
