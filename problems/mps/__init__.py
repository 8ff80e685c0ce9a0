"""Antares-Xpansion's Benders folders and single MPS files, with the MPS reader that SMPS shares."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from decomp import Family, Problem
from problems.smps.files import is_core

__all__ = ["FAMILY"]

# A search, not a parse, so that an options file with a syntax error still gets its own message.
_OPTION = re.compile(rb'"(MASTER_NAME|STRUCTURE_FILE|INPUTROOT|SLAVE_WEIGHT(_VALUE)?)"')


def _recognises(path: Path) -> bool:
    try:
        if not path.is_file():
            return False
        if path.suffix.lower() == ".json":
            with path.open("rb") as file:
                return _OPTION.search(file.read(1 << 16)) is not None
        return path.suffix.lower() == ".mps" and not is_core(path)
    except OSError:
        return False


def _load(path: Path, options: Mapping[str, Any]) -> Problem:
    from problems.mps.folder import read_folder
    from problems.mps.settings import FolderSettings, NoSettings
    from problems.mps.single import SingleFile
    from problems.mps.xpansion import BendersFolder

    if path.suffix.lower() == ".json":
        settings = FolderSettings.parse(options, "model")
        return BendersFolder(read_folder(path), settings)
    NoSettings.parse(options, "model")
    return SingleFile(path)


def _example(folder: Path) -> None:
    from problems.mps.example import write_example

    write_example(folder)


FAMILY = Family(
    name="mps",
    expects="the JSON options file of an Antares-Xpansion Benders folder, or an .mps file",
    recognises=_recognises,
    load=_load,
    examples={"xpansion": _example},
)
