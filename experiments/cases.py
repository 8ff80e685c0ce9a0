"""The benchmark's cases, and how long each other contender gets on them."""

import shutil
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

import decomp
from problems.weather import weather

FARMER = Path(__file__).resolve().parents[1] / "problems" / "pyomo_model" / "farmer.py"

Maker = Callable[[Sequence[Path], Path], Path | None]
"""From the folders to search and a new one to write into, the case's path. None if it is not there."""


@dataclass(frozen=True)
class Case:
    make: Maker
    limits: dict[str, float]
    """Seconds, by contender."""
    gap: float = 1e-4
    settings: dict[str, object] = field(default_factory=dict)


def found(name: str) -> Maker:
    return lambda folders, _: next(
        (path for top in folders for path in sorted(top.rglob(name)) if path.is_dir()), None
    )


def generated(**options: int) -> Maker:
    return lambda _, folder: decomp.example("grid", folder, options)


def ten_weather_years(folders: Sequence[Path], folder: Path) -> Path | None:
    """The seasonal syfop network, with nine more years of wind and sun drawn from a seed."""
    if (network := found("06_year_seasonal")(folders, folder)) is None:
        return None
    shutil.copytree(network, folder, copy_function=shutil.copyfile)
    folder.chmod(0o755)
    own, random = pd.read_csv(folder / "series.csv", index_col=0), np.random.default_rng(0)
    entries = ['\n[[weather_year]]\nname = "1"\n']
    for year in range(2, 11):
        drawn = weather(random, np.arange(len(own)))
        table = pd.DataFrame({"wind": drawn.wind, "solar_pv": drawn.solar}, own.index)
        table.round(4).to_csv(folder / f"{year}.csv")
        entries.append(f'[[weather_year]]\nname = "{year}"\nfile = "{year}.csv"\n')
    with (folder / "network.toml").open("a") as stream:
        stream.write("\n".join(entries))
    return folder


_COMPAT: dict[str, object] = {"model.compat": "true"}
_SMALL = dict.fromkeys(("benders", "simplex", "interior point", "textbook"), 30.0)

CASES = {
    "rts24-stoch": Case(
        found("rts24-stoch"),
        {"openTEPES": 600, "LP relaxation": 200, "interior point": 30, "textbook": 60},
        settings=_COMPAT,
    ),
    "9n7y": Case(found("9n7y"), {"openTEPES": 420, "interior point": 40, "textbook": 40}, settings=_COMPAT),
    "9n": Case(found("9n"), {"openTEPES": 1800, "interior point": 120, "textbook": 120}, 1e-3, _COMPAT),
    "RTS-GMLC_6y": Case(found("RTS-GMLC_6y"), {"openTEPES": 1200, "interior point": 600}, 1e-3, _COMPAT),
    "xpansion-test-03": Case(found("xpansion-test-03"), {"interior point": 60, "textbook": 60}, 1e-6),
    "different_NTCs": Case(found("different_NTCs"), {"interior point": 60, "textbook": 60}, 1e-6),
    "syfop-10-years": Case(ten_weather_years, {"interior point": 120, "textbook": 120}, 1e-3),
    "farmer-1000": Case(lambda *_: FARMER, _SMALL | {"mpi-sppy": 200}, 1e-6, {"model.count": 1000}),
    "stormG2_27": Case(found("stormG2_27"), _SMALL),
    "20term-200": Case(found("20term"), _SMALL, settings={"sampling.scenarios": 200}),
    "ssn-100": Case(found("ssn"), _SMALL, settings={"sampling.scenarios": 100}),
    "52-weeks": Case(generated(scenarios=1, weeks=52), {"interior point": 40, "textbook": 120}),
    "520-weeks": Case(
        generated(scenarios=10, weeks=52), {"textbook": 1200, "2 ranks": 600, "interior point": 120}
    ),
    "40-lines": Case(
        generated(nodes=16, lines=40, scenarios=2, weeks=2, step_hours=3),
        {"interior point": 100, "textbook": 100},
        5e-3,
    ),
}
