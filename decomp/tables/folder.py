"""The files that lie beside a case's tables, and look as if they were meant to be read."""

import os
from collections.abc import Iterable
from pathlib import Path

from decomp.tables.faults import quote

TEXT_TABLES = (".csv", ".tsv", ".txt")
_TABLES = (*TEXT_TABLES, ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".parquet", ".cvs", ".gz")
_NO_INPUT = (".", "~$", "readme", "licen", "copying", "notes", "requirements", "changelog")
"""How hidden files, a spreadsheet's locks and a folder's own texts begin."""


def is_there(path: Path) -> bool:
    """False too for a name that no file can have, at which `Path.exists` may raise."""
    return os.path.exists(path)  # noqa: PTH110


def tables_in(folder: Path) -> list[Path]:
    try:
        paths = sorted(folder.iterdir())
    except (OSError, ValueError):
        return []
    return [p for p in paths if p.suffix.lower() in _TABLES and not p.name.lower().startswith(_NO_INPUT)]


def unused_tables(used: Iterable[Path]) -> list[Path]:
    """In the folders of those that were read."""
    read = dict.fromkeys(used)
    known = {path.resolve() for path in read if is_there(path)}
    folders = dict.fromkeys(path.parent for path in read)
    return [path for folder in folders for path in tables_in(folder) if path.resolve() not in known]


def bare_name(name: str) -> str:
    """Without its letter case, and without the suffixes of a table, of which Windows may have hidden one."""
    name = name.lower()
    while name.endswith(_TABLES):
        name = name.rpartition(".")[0]
    return name


def saved_as(path: Path) -> str:
    """For a file that is missing, a sentence led by a space about one that differs only in case or suffix."""
    alike = (other.name for other in tables_in(path.parent) if bare_name(other.name) == bare_name(path.name))
    return next((f" Did you mean {quote(name)}?" for name in alike if name != path.name), "")
