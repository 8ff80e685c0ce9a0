"""openTEPES cases: generation, storage and transmission expansion."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from decomp import Family, Problem
from problems.opentepes.folder import recognises

__all__ = ["FAMILY"]


def _load(folder: Path, options: Mapping[str, Any]) -> Problem:
    from problems.opentepes.problem import Expansion
    from problems.opentepes.read import read_case
    from problems.opentepes.settings import ModelSettings
    from problems.opentepes.system import System

    settings = ModelSettings.parse(options, "model")
    return Expansion(System(read_case(folder, settings.compat), settings))


def _example(folder: Path) -> None:
    from problems.opentepes.example import write_example

    write_example(folder)


def _generate(folder: Path, options: Mapping[str, Any]) -> None:
    from problems.opentepes.generator import Options, write_grid

    write_grid(folder, Options.parse(options))


FAMILY = Family(
    name="opentepes",
    expects="an openTEPES folder of oT_Data_*.csv tables, or its .duckdb file",
    recognises=recognises,
    load=_load,
    examples={"opentepes": _example},
    generators={"grid": _generate},
    reads_once=True,
)
