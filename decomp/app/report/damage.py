"""Whether a report has failed through the files that it reads, and not through a fault of ours."""

import json
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import TypeAdapter, ValidationError

from decomp.app.output.manifest import MANIFEST, RECORD
from decomp.app.output.stored import read_json, table_files
from decomp.model.view import View
from decomp.tables.csv import ONLY_BLANKS
from decomp.tables.parquet import from_parquet

_NUMBER = float | None
_SUMMARY = {
    **dict.fromkeys(("case", "status", "message", "method", "sense", "unit"), str),
    **dict.fromkeys(("objective", "lower_bound", "upper_bound", "gap"), _NUMBER),
    **dict.fromkeys(("iterations", "ranks"), int),
    **dict.fromkeys(("investments", "costs", "seconds"), dict[str, _NUMBER]),
    **dict.fromkeys(("settings", "versions"), dict),
    "input_hash": str | None,
    "tables": list[str],
    "by_rank": list[dict[str, _NUMBER]],
}
_STUDY = {"title": str, "varied": list[str], "entries": list[dict]}
_ENTRY = dict.fromkeys(("index", "case", "variant", "seed", "ranks", "folder", "asked"), object)
_HISTORY = ("iteration", "lower_bound", "upper_bound", "gap", "seconds")


class _Damage(Exception):
    pass


def damage_in(folder: Path) -> str | None:
    """The first file that is not as it was written, and how. None if all are sound."""
    try:
        (_check_study if (folder / MANIFEST).is_file() else _check_run)(folder)
    except _Damage as damage:
        return str(damage)
    return None


def _check_study(folder: Path) -> None:
    for entry in _json(folder / MANIFEST, _STUDY)["entries"]:
        _check_keys(folder / MANIFEST, entry, _ENTRY)
        run = folder / str(entry["folder"])
        ended = read_json(run / RECORD, None).get("state") == "ended"
        if ended and read_json(run / "summary.json", None):
            _json(run / RECORD, {"resumed": bool})
            if _summary(run)["iterations"] and (run / "iterations.csv").exists():
                _check_table(run / "iterations.csv", _HISTORY)


def _check_run(folder: Path) -> None:
    summary = _summary(folder)
    _check_table(folder / "iterations.csv", _HISTORY)
    _check_table(folder / "investments.csv", ("value", "cost"))
    if (folder / "scenarios.csv").exists():
        _check_table(folder / "scenarios.csv", ("probability", "operation"))
    if stored := read_json(folder / "view.json", None):
        _check_keys(folder / "view.json", stored, dict.fromkeys(vars(View()), object))
        view = _parsed(folder / "view.json", "its content", stored, View)
        for file in _charted(view, table_files(summary)):
            _check_table(folder / file, keys=view.keys)


def _charted(view: View, files: Mapping[str, str]) -> Iterator[str]:
    named = {layer.table for chart in view.charts for layer in chart.layers}
    return (file for name, file in files.items() if name in named)


def _summary(folder: Path) -> dict[str, Any]:
    summary = _json(path := folder / "summary.json", _SUMMARY)
    _check_keys(path, summary["seconds"], dict.fromkeys(("total", "read", "master", "subproblems"), float))
    for rank in summary["by_rank"]:
        _check_keys(path, rank, dict.fromkeys(("block_solves", "highs_seconds", "peak_memory_mb"), _NUMBER))
    return summary


def _json(path: Path, kinds: Mapping[str, Any]) -> dict[str, Any]:
    try:
        content = dict(json.loads(path.read_text("utf-8")))
    except (OSError, ValueError, TypeError) as error:
        raise _unreadable(path, error) from None
    _check_keys(path, content, kinds)
    return content


def _check_keys(path: Path, content: Mapping[str, Any], kinds: Mapping[str, Any]) -> None:
    for key, kind in kinds.items():
        if key not in content:
            raise _Damage(f"{path} lacks `{key}`")
        _parsed(path, f"`{key}`", content[key], kind)


def _parsed(path: Path, part: str, value: Any, kind: Any) -> Any:
    try:
        return TypeAdapter(kind).validate_json(json.dumps(value), strict=True)
    except ValidationError:
        raise _Damage(f"in {path}, {part} has another form") from None


def _check_table(path: Path, numbers: Sequence[str] = (), keys: int | None = None) -> None:
    """With `keys`, all the columns after so many hold numbers."""
    try:
        table = from_parquet(path) if path.is_dir() else pd.read_csv(path, **ONLY_BLANKS)
    except (OSError, ValueError) as error:
        raise _unreadable(path, error) from None
    if keys is not None and len(table.columns) < keys:
        raise _Damage(f"{path} has too few columns")
    for column in numbers if keys is None else table.columns[keys:]:
        if column not in table:
            raise _Damage(f"{path} lacks the column {column}")
        if len(table) and table[column].dtype.kind not in "iufb":
            raise _Damage(f"{path} has text in the column {column}")


def _unreadable(path: Path, error: Exception) -> _Damage:
    return _Damage(f"{path} cannot be read: {getattr(error, 'strerror', None) or str(error).strip()}")
