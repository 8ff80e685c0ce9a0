"""Parts of cases that are small enough to work out on paper. Unserved energy costs 1000 EUR/MWh."""

from dataclasses import dataclass
from typing import Any

import pytest

from decomp import Result


def plant(megawatts: float, euros_a_megawatt_hour: float, **cells: Any) -> dict[str, Any]:
    return {"MaximumPower": megawatts, "LinearTerm": 1, "FuelCost": euros_a_megawatt_hour, **cells}


def meur(euros: float) -> float:
    return 1e-6 * euros


def exactly(expected: Any) -> Any:
    return pytest.approx(expected, rel=1e-8, abs=1e-6, nan_ok=True)


CHEAP = plant(100, 10)
DEAR = plant(100, 50)
BARRED = {"NoOperatingReserve": "Yes"}
STORE = {"MaximumPower": 50, "MaximumCharge": 50, "MaximumStorage": 1}
BINARY = {"IndBinGenOperat": 1, "IndBinGenMinTime": 1}


def valley_and_peak(store: dict[str, Any], **changes: Any) -> dict[str, Any]:
    """Without the store it costs 500 + 3500. A MWh moved to the peak saves 40, less 0.01 for charging."""
    units = {"cheap": CHEAP | BARRED, "dear": DEAR | BARRED, "store": store}
    return {"units": units, "demand": {"A": [50, 150]}, **changes}


def short_run(**cells: Any) -> dict[str, Any]:
    """Coal, from 40 to 100 MW, starts for 500 EUR and stops for 200, around three hours of 80 MW."""
    coal = plant(100, 10, MinimumPower=40, StartUpCost=meur(500), ShutDownCost=meur(200), BinaryCommitment=1)
    return {
        "units": {"coal": coal | cells, "dear": DEAR},
        "demand": {"A": [0, 80, 80, 80, 0]},
        "options": BINARY,
    }


def triangle(loads: str, **weak_line: Any) -> dict[str, Any]:
    """Power costs 10 at A and 50 elsewhere. Each letter is an hour in which only that node has a load.

    With the weak line A-B closed, 100 MW at B cost 2600, since two thirds take that line, and 120 MW at C
    cost 1200. With it open they cost 1000 and 2000.
    """
    return {
        "units": {"a": plant(200, 10, Node="A"), "b": DEAR | {"Node": "B"}, "c": DEAR | {"Node": "C"}},
        "demand": {node: [load * (at == node) for at in loads] for node, load in (("B", 100), ("C", 120))},
        "lines": {("A", "B"): {"TTC": 40, **weak_line}, ("A", "C"): {"TTC": 100}, ("C", "B"): {"TTC": 100}},
        "options": {"IndBinLineCommit": 1},
    }


@dataclass(frozen=True)
class Solved:
    result: Result
    notes: str

    @property
    def euros(self) -> float:
        assert self.result.status == "optimal", self.result.message
        assert self.result.objective is not None
        return 1e6 * self.result.objective

    def column(self, table: str, name: str) -> list[float]:
        return list(self.result.tables[table][name])
