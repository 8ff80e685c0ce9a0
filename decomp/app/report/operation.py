"""The charts that a family asks for, drawn from its result tables."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from decomp.app.report.page import Figure
from decomp.app.report.plots import COLOURS, axes, line
from decomp.tables.csv import ONLY_BLANKS, unguard
from decomp.tables.parquet import cells_in, from_parquet

_CELLS = 4_000_000
_SHOWN = len(COLOURS)


def charts(folder: Path, view: Mapping[str, Any], written: Mapping[str, str]) -> list[Figure | None]:
    """`written` has the file of each table."""
    return [_chart(folder, view, chart, written) for chart in view["charts"]]


def _chart(
    folder: Path, view: Mapping[str, Any], chart: Mapping[str, Any], written: Mapping[str, str]
) -> Figure | None:
    series: dict[str, np.ndarray] = {}
    keys, caption, duration = view["keys"], "", chart["kind"] == "duration"
    for layer in (layer for layer in chart["layers"] if layer["table"] in written):
        path = folder / written[layer["table"]]
        table, caption = _sample(path, keys) if duration else _first_week(path, keys, view["step_hours"])
        for column, values in table.items():
            labels = layer["labels"]
            name = labels.get(column) if isinstance(labels, dict) else labels or column
            if name is not None:
                series[name] = series.get(name, 0.0) + layer["factor"] * values.to_numpy(float)
    series = {name: values for name, values in series.items() if np.nan_to_num(values).any()}
    if not series:
        return None
    stack = chart["kind"] == "stack"
    largest = sorted(series, key=lambda name: -np.nansum(np.abs(series[name])))
    if len(series) > _SHOWN:
        rest = [series.pop(name) for name in largest[_SHOWN - stack :]]
        caption += "" if stack else f" The {_SHOWN} largest of {len(largest)} series."
        series |= {f"{len(rest)} others": np.sum(rest, axis=0)} if stack else {}
    if duration:
        frame = axes("share of steps (%)", chart["unit"]) | {"showlegend": True}
        return Figure(chart["title"], _durations(series), frame, caption)
    hours = view["step_hours"] * np.arange(len(next(iter(series.values()))))
    if stack:
        traces = _stacked(hours, series)
    else:
        traces = [
            line(name, hours, v, n) | {"connectgaps": True} for n, (name, v) in enumerate(series.items())
        ]
    layout: dict[str, Any] = axes("hour", chart["unit"]) | {"hovermode": "x unified", "showlegend": True}
    layout["xaxis"] |= {"dtick": 24} if hours[-1] >= 48 else {}
    return Figure(chart["title"], traces, layout, caption, wide=stack)


def _stacked(hours: np.ndarray, series: Mapping[str, np.ndarray]) -> list[dict[str, Any]]:
    """What is drawn from the system goes below the axis."""
    traces = []
    for number, (name, values) in enumerate(series.items()):
        sides = {"in": np.maximum(values, 0), "out": np.minimum(values, 0)}
        for count, side in enumerate(side for side in sides if sides[side].any()):
            trace = line(name, hours, sides[side], number, width=0)
            colour = trace["line"]["color"]
            style = {"mode": "lines", "stackgroup": side, "fillcolor": colour, "legendgroup": str(number)}
            traces.append(trace | style | {"showlegend": not count})
    return traces


def _durations(series: Mapping[str, np.ndarray]) -> list[dict[str, Any]]:
    shares = np.linspace(0, 1, 201)
    return [
        line(name, 100 * shares, np.nanquantile(v, 1 - shares), n)
        for n, (name, v) in enumerate(series.items())
    ]


def _first_week(path: Path, keys: int, step_hours: float) -> tuple[pd.DataFrame, str]:
    steps = max(round(168 / step_hours), 2)
    table = from_parquet(path, lambda rows: rows < steps) if path.is_dir() else _read(path, keys, nrows=steps)
    table = table[(table.iloc[:, : keys - 1] == table.iloc[:1, : keys - 1].to_numpy()).all(axis=1)]
    named = [f"{key} {table.iloc[0, place]}" for place, key in enumerate(table.columns[:keys]) if len(table)]
    return table.iloc[:, keys:], f"From {', '.join(named)}."


def _sample(path: Path, keys: int) -> tuple[pd.DataFrame, str]:
    """A large table is sampled at random, since a fixed stride could keep to one hour of the day."""
    cells = cells_in(path) if path.is_dir() else path.stat().st_size / 8
    share, random = _CELLS / max(cells, _CELLS), np.random.default_rng(0)
    if path.is_dir():
        table = from_parquet(path, lambda rows: random.random(len(rows)) < share)
    else:
        table = _read(
            path, keys, skiprows=None if share == 1 else lambda row: row > 0 and random.random() > share
        )
    sampled = "" if share == 1 else f" A sample of {share:.1%}."
    caption = f"Each step of each scenario counts the same.{sampled}"
    return table.iloc[:, keys:], caption


def _read(path: Path, keys: int, **options: Any) -> pd.DataFrame:
    converters = dict.fromkeys(range(keys), unguard)
    return pd.read_csv(path, converters=converters, **ONLY_BLANKS, **options).rename(columns=unguard)
