"""Antares-Xpansion's Benders folders and single MPS files, with the MPS reader that SMPS shares."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from decomp import Family, Problem
from problems.mps.example import write_example
from problems.mps.files import find_options, is_single, recognises

__all__ = ["FAMILY"]


def _load(path: Path, options: Mapping[str, Any]) -> Problem:
    from problems.mps.folder import read_folder
    from problems.mps.settings import FolderSettings, NoSettings
    from problems.mps.single import SingleFile
    from problems.mps.xpansion import BendersFolder

    if is_single(path):
        NoSettings.parse(options, "model")
        return SingleFile(path)
    settings = FolderSettings.parse(options, "model")
    return BendersFolder(read_folder(find_options(path)), settings)


FAMILY = Family(
    name="mps",
    expects="the JSON options file of an Antares-Xpansion Benders folder, or an .mps or .mps.gz file",
    recognises=recognises,
    load=_load,
    examples={"xpansion": write_example},
    reads_once=True,
)
