"""Two-stage stochastic programs in the SMPS format."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from decomp import Family, Problem
from problems.mps.files import is_smps
from problems.smps.example import write_example

__all__ = ["FAMILY"]


def _load(path: Path, options: Mapping[str, Any]) -> Problem:
    from problems.mps.settings import NoSettings
    from problems.smps.problem import read_smps

    NoSettings.parse(options, "model")
    return read_smps(path)


FAMILY = Family(
    name="smps",
    expects="an SMPS folder with .cor, .tim and .sto files, one of those files, or a .smps listing",
    recognises=is_smps,
    load=_load,
    examples={"smps": write_example},
    reads_once=True,
)
