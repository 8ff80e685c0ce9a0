"""Reading time and memory of each family, at a usual size and at ten times it.

    python experiments/reading.py [FAMILY ...]

It prints a Markdown table.
"""

import json
import shutil
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

import decomp
from measure import measure
from problems.antares.draft import Draft

# The starter case is read first, so that imports are not counted. Linux only: the peak that getrusage
# gives would include that of the parent, which wrote the case.
_READ = """
import json, pathlib, sys, time, decomp
decomp.load(sys.argv[1])
def megabytes(key):
    return int(pathlib.Path("/proc/self/status").read_text().split(key)[1].split()[0]) / 1024
before, start = megabytes("VmRSS:"), time.process_time()
decomp.load(sys.argv[2])
print(json.dumps([time.process_time() - start, megabytes("VmHWM:") - before, megabytes("VmHWM:")]))
"""
_HOURS = 8760


def opentepes(folder: Path, scenarios: int) -> None:
    decomp.example("grid", folder, {"scenarios": scenarios, "weeks": 52})


def antares(folder: Path, areas: int) -> None:
    study, random = Draft(folder, {"nbyears": 10}), np.random.default_rng(0)
    for name in (f"a{number}" for number in range(areas)):
        study.area(name, random.integers(1000, 2000, (_HOURS, 10)))
        study.cluster(name, "gas", 4, 500, 70)


def darko(folder: Path, units: int) -> None:
    folder.mkdir()
    names = [f"u{number}" for number in range(units)]
    rows = "".join(f"{name},A,HOBO,Simple,10\n" for name in names)
    (folder / "supply.csv").write_text(f"Unit,Zone,Technology,OrderType,PowerCapacity\n{rows}")
    (folder / "demand.csv").write_text("Unit,Zone,MaxDemand\ntown,A,100\n")
    _series(folder / "series.csv", ["town", *names], _HOURS)
    kinds = ("demand_quantity", "demand_price", "simple_quantity", "simple_price")
    (folder / "darko.toml").write_text(
        'start = 2030-01-01\nstop = 2030-12-31\nzones = ["A"]\n[files]\n'
        'demand_players = "demand.csv"\nsupply_players = "supply.csv"\n'
        + "".join(f'{kind} = "series.csv"\n' for kind in kinds)
    )


def syfop(folder: Path, years: int) -> None:
    """All weather years are in one table."""
    decomp.example("syfop", folder)
    times = _series(folder / "series.csv", ["wind", "solar", "town"], years * _HOURS)
    nodes = (folder / "network.toml").read_text().partition("[[node]]")
    (folder / "network.toml").write_text(
        f"time = {{ start = 2030-01-01, steps = {_HOURS} }}\n"
        'units = { electricity = "MW", gas = "MW", hydrogen = "t/h" }\n'
        + "".join(f'[[weather_year]]\nname = {n}\nstart = "{t}"\n' for n, t in enumerate(times[::_HOURS]))
        + "".join(nodes[1:])
    )


def smps(folder: Path, scenarios: int) -> None:
    decomp.example("smps", folder)
    lines = (
        f" SC s{n} ROOT {1 / scenarios} OPERATE\n RHS DEMAND {80 + n % 50}\n WIND WINDMAX -0.{1 + n % 9}\n"
        for n in range(scenarios)
    )
    (folder / "town.sto").write_text(f"STOCH town\nSCENARIOS DISCRETE\n{''.join(lines)}ENDATA\n")


def _series(path: Path, names: list[str], hours: int) -> pd.DatetimeIndex:
    times = pd.date_range("2030-01-01", periods=hours, freq="h", name="time")
    shares = np.random.default_rng(0).integers(0, 1000, (hours, len(names))) / 1000
    pd.DataFrame(shares, times, names).to_csv(path)
    return times


CASES: dict[str, tuple[Callable[[Path, int], None], int, str]] = {
    "opentepes": (opentepes, 4, "scenarios of a year"),
    "antares": (antares, 5, "areas of 10 series"),
    "darko": (darko, 50, "units for a year"),
    "syfop": (syfop, 5, "weather years"),
    "smps": (smps, 10_000, "scenarios"),
}


def main(families: list[str]) -> None:
    print("| family | size | files, MB | CPU, s | memory added, MB | peak, MB |\n|---|---|---|---|---|---|")
    for family in families or CASES:
        write, usual, unit = CASES[family]
        with tempfile.TemporaryDirectory() as scratch:
            starter, case = decomp.example(family, Path(scratch, "starter")), Path(scratch, "case")
            for size in (usual, 10 * usual):
                write(case, size)
                megabytes = sum(file.stat().st_size for file in case.rglob("*") if file.is_file()) / 1e6
                usage = measure(sys.executable, "-c", _READ, starter, case)
                seconds, added, peak = json.loads(usage.output)
                cells = f"{megabytes:.1f} | {seconds:.2f} | {added:.0f} | {peak:.0f}"
                print(f"| {family} | {size:,} {unit} | {cells} |", flush=True)
                shutil.rmtree(case)


if __name__ == "__main__":
    main(sys.argv[1:])
