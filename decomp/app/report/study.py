"""The page of a study."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from decomp.app.output import manifest
from decomp.app.output.stored import read_json, read_summary
from decomp.app.report import convergence
from decomp.app.report.page import Figure, Page, Section, Table, shown
from decomp.app.report.plots import COLOURS, GREY, axes, bar_axes, bars, label, line
from decomp.app.report.run import provenance

_CURVES = 20
_PANELS = 12
_COMPARED = {
    "status": "status",
    "objective": "objective",
    "gap": "gap",
    "iterations": "iterations",
    "block_solves": "block solves",
    "seconds": "seconds",
    "seconds.highs": "in HiGHS",
    "peak_memory_mb": "MB",
}


def study_page(folder: Path) -> Page:
    listed = read_json(folder / manifest.MANIFEST, manifest.VERSION)
    results, histories = manifest.gather(folder)
    results = results.reindex(columns=list(dict.fromkeys([*results, *_COMPARED])))
    for key in listed["varied"]:
        results[key] = results[key].map(lambda value: str(value) if isinstance(value, list | dict) else value)
    labels = "case", "variant", *listed["varied"], "seed", "ranks"
    keys = [key for key in labels if results[key].nunique(dropna=False) > 1]
    ended = results[results["seconds"].notna()]
    summaries = [read_summary(folder / run) for run in ended["folder"][:1]]
    machine = [Table("Machine of the first run", (), provenance(summary).rows[2:]) for summary in summaries]
    numeric = [k for k in keys if k in (*listed["varied"], "ranks") and results[k].dtype.kind in "if"]
    sections = [
        Section("Convergence", list(_curves(ended, histories, keys))),
        Section("Comparison", [_table(results, keys), *_times(ended, keys)]),
        Section("Scaling", [figure for key in numeric for figure in _scaling(ended, key, keys)]),
        Section("Provenance", machine),
    ]
    highlights = {
        "Runs": f"{len(ended)} of {len(results)}",
        "Proven optimal": str((results["status"] == "optimal").sum()),
        "Failed": str((results["status"] == "failed").sum()),
        "Wall time": f"{shown(float(ended['seconds'].sum()), 3)} s",
    }
    failed = results[results["status"] == "failed"][:5].to_dict("records")
    warnings = [f"Entry {row['index']} failed. {row['message']}" for row in failed]
    subtitle = "A study. results.csv and histories.csv hold its figures."
    return Page(listed["title"], subtitle, highlights, sections, warnings)


def _name(row: Any, keys: Sequence[str]) -> str:
    words = (
        str(row[k]) if k in ("case", "variant") else f"{k} {shown(row[k])}" for k in keys if pd.notna(row[k])
    )
    return ", ".join(words) or str(row["variant"])


def _by_case(ended: pd.DataFrame) -> list[tuple[str, list[dict[str, Any]]]]:
    return [(case, rows.to_dict("records")) for case, rows in ended.groupby("case", sort=False)][:_PANELS]


def _curves(ended: pd.DataFrame, histories: pd.DataFrame, keys: list[str]) -> Iterator[Figure | None]:
    by_entry, others = dict(list(histories.groupby("index"))), [key for key in keys if key != "case"]
    for case, rows in _by_case(ended):
        curves = {_name(row, others): by_entry[row["index"]] for row in rows if row["index"] in by_entry}
        title = case if len(curves) <= _CURVES else f"{case}, the first {_CURVES} runs"
        yield from (
            convergence.gaps(dict(list(curves.items())[:_CURVES]), along, title) for along in convergence.AXES
        )


def _table(results: pd.DataFrame, keys: list[str]) -> Table:
    digits = {"seconds": 2, "seconds.highs": 2, "peak_memory_mb": 0}
    table = results[["index", *keys, *_COMPARED]].round(digits)
    table["gap"] = [float(f"{gap:.1e}") for gap in table["gap"].astype(float)]
    return Table("All runs", ["", *keys, *_COMPARED.values()], table.to_numpy(object).tolist(), wide=True)


def _times(ended: pd.DataFrame, keys: list[str]) -> Iterator[Figure]:
    parts = {"subproblems": COLOURS[0], "master": COLOURS[1]}
    for case, rows in _by_case(ended):
        if 1 < len(rows) <= _CURVES:
            others, table = [key for key in keys if key != "case"], pd.DataFrame(rows)
            names = [label(f"{row['index']}: {_name(row, others)}") for row in rows]
            traces = [bars(part, names, table[f"seconds.{part}"], colour) for part, colour in parts.items()]
            rest = table["seconds"] - table[[f"seconds.{part}" for part in parts]].sum(axis=1)
            yield Figure(f"Time: {case}", [*traces, bars("the rest", names, rest, GREY)], bar_axes("seconds"))


def _scaling(ended: pd.DataFrame, key: str, keys: list[str]) -> Iterator[Figure]:
    others, ended = [other for other in keys if other not in (key, "seed")], ended[ended[key].notna()]
    if ended.empty:
        return
    names = [_name(row, others) for row in ended.to_dict("records")]
    columns = ["seconds", "peak_memory_mb", "objective"]
    groups = [
        (name, rows.groupby(key)[columns].mean().astype(float))
        for name, rows in ended.groupby(np.array(names), sort=False)
    ][:_CURVES]
    log = bool(ended[key].min() > 0 and ended[key].max() >= 4 * ended[key].min())
    caption = "Means over the seeds." if "seed" in keys else ""

    def figure(title: str, unit: str, curves: list[tuple[str, pd.Series]], log_y: bool = False) -> Figure:
        layout = axes(key, unit, log_x=log, log_y=log_y)
        layout["xaxis"] |= {"tickvals": sorted(set(ended[key].tolist())), "exponentformat": "none"}
        layout["yaxis"] |= (
            {"dtick": "D2", "exponentformat": "none", "tickformat": "~g"}
            if log_y
            else {"rangemode": "normal" if title == "Objective" else "tozero"}
        )
        traces = [line(name, own.index, own, n, 9) for n, (name, own) in enumerate(curves)]
        return Figure(f"{title} by {key}", traces, layout, caption)

    yield figure("Time", "seconds", [(name, own["seconds"]) for name, own in groups], log)
    if ended["peak_memory_mb"].notna().any():  # It is not measured on Windows.
        yield figure("Memory", "peak MB a rank", [(name, own["peak_memory_mb"]) for name, own in groups])
    if key == "ranks":
        ranks = pd.Series(*[np.unique(ended[key])] * 2)
        gains = [(name, own["seconds"].iloc[0] / own["seconds"]) for name, own in groups]
        yield figure("Speed-up", "speed-up", [*gains, ("ideal", ranks / ranks.iloc[0])])
    elif ended["unit"].nunique() == 1:
        yield figure("Objective", ended["unit"].iloc[0], [(name, own["objective"]) for name, own in groups])
