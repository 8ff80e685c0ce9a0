"""DARKO markets: day-ahead clearing on a rolling horizon, and the expansion that gives the most welfare."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from decomp import Family, InputError, Problem

__all__ = ["FAMILY"]

FILE = "darko.toml"
_WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".ods")


def _configurations(path: Path) -> list[Path]:
    if not path.is_dir():
        from decomp.tables import top_keys

        stated = (
            path.suffix.lower() in _WORKBOOKS or path.name == FILE or top_keys(path) & {"workbook", "zones"}
        )
        return [path] if stated else []
    if (path / FILE).is_file():
        return [path / FILE]
    found = (*path.glob("[Cc]onfig*"), *path.glob("*/[Cc]onfig*"))
    return sorted(file for file in found if file.suffix.lower() in _WORKBOOKS)


def _load(path: Path, options: Mapping[str, Any]) -> Problem:
    from problems.darko.expansion import Expansion
    from problems.darko.read import read_market
    from problems.darko.settings import ModelSettings

    first, *others = _configurations(path)
    if others:
        raise InputError(f"{path} holds several workbooks, such as {first} and {others[0]}. Name one.")
    return Expansion(read_market(first, ModelSettings.parse(options, "model")))


def _example(folder: Path) -> None:
    from problems.darko.example import write_example

    write_example(folder)


FAMILY = Family(
    name="darko",
    expects=f"a DARKO workbook, or a folder with one or with {FILE}",
    recognises=lambda path: bool(_configurations(path)),
    load=_load,
    examples={"darko": _example},
    reads_once=True,
)
