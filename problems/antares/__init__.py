"""Antares studies: simulation as by Antares Simulator, and expansion as by Antares-Xpansion."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from decomp import Family, Problem

__all__ = ["FAMILY"]


def _recognises(path: Path) -> bool:
    return path.name == "study.antares" or any(
        (path / mark).is_file() for mark in ("study.antares", "settings/generaldata.ini")
    )


def _load(path: Path, options: Mapping[str, Any]) -> Problem:
    from problems.antares.expansion import Expansion
    from problems.antares.files.read import read_study
    from problems.antares.settings import ModelSettings

    settings = ModelSettings.parse(options, "model")
    return Expansion(read_study(path if path.is_dir() else path.parent, settings), settings)


def _example(folder: Path) -> None:
    from problems.antares.example import write_example

    write_example(folder)


FAMILY = Family(
    name="antares",
    expects="an Antares study folder, with study.antares",
    recognises=_recognises,
    load=_load,
    examples={"antares": _example},
    reads_once=True,
)
