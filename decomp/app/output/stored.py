"""Reading back the JSON files of an output folder."""

import json
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from decomp.base.errors import InputError

SUMMARY_VERSION = 1


def read_json(path: Path, version: int | None) -> dict[str, Any]:
    """Empty if the file is missing or damaged. A format newer than `version` is refused; None takes any."""
    found: dict[str, Any] = {}
    with suppress(OSError, ValueError, TypeError):
        found = dict(json.loads(path.read_text("utf-8")))
    if version is not None and isinstance(stated := found.get("format_version"), int) and stated > version:
        raise InputError(
            f"{path} has format version {stated}, and this release reads up to {version}. Upgrade Decomp."
        )
    return found


def read_summary(folder: Path, *, unfinished: bool = False) -> dict[str, Any]:
    """That of a run that has ended, or with `unfinished` also the one that a run keeps as it goes."""
    summary = read_json(folder / "summary.json", SUMMARY_VERSION)
    return summary if unfinished or has_ended(summary) else {}


def table_files(summary: Mapping[str, Any]) -> dict[str, str]:
    """The file or folder of each table that a summary lists."""
    folders = summary.get("parquet_tables", ())
    names = {name: f"{name}.{'parquet' if name in folders else 'csv'}" for name in summary.get("tables", ())}
    return {name: Path(file).name for name, file in names.items()}


def has_ended(summary: Mapping[str, Any]) -> bool:
    """The first release wrote a summary only at the end, and did not say so."""
    return summary.get("ended") is not False
