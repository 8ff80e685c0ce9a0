"""The page of one run."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from decomp.algorithms.interface import counted
from decomp.app.output.stored import read_json, read_summary, table_files
from decomp.app.report import convergence
from decomp.app.report.network import network
from decomp.app.report.operation import charts
from decomp.app.report.page import Figure, Page, Section, Table, shown
from decomp.app.report.plots import COLOURS, GREY, axes, bar_axes, bars, label, line
from decomp.base.errors import InputError
from decomp.model import view
from decomp.tables.csv import from_csv

_BARS = 20
_TASKS = {
    "read": "reading",
    "compile": "compiling",
    "master": "master",
    "subproblems": "subproblems",
    "checkpoint": "checkpoints",
    "results": "results",
}


def run_page(folder: Path) -> Page:
    summary, shows = read_summary(folder, unfinished=True), read_json(folder / "view.json", view.VERSION)
    if "analysis" in summary:
        raise InputError(
            f"{folder} holds an analysis, which has no report. Its findings are in summary.json."
        )
    unit, history = summary["unit"], pd.read_csv(folder / "iterations.csv")
    word = "Gain" if summary["sense"] == "maximise" else "Cost"
    progress = [
        figure
        for along in (convergence.AXES if len(history) else ())
        for figure in (convergence.bounds(history, along, unit), convergence.gaps({"gap": history}, along))
    ]
    small = [name for name in summary["tables"] if isinstance(summary.get(name), list) and summary[name]]
    sections = [
        Section("Plan", [_plan(folder, summary), network(shows, summary["investments"]) if shows else None]),
        Section(word, [_parts(summary), _scenarios(folder, f"Operating {word.lower()} by scenario", unit)]),
        Section("Convergence", progress),
        Section(
            "Operation",
            [
                *(charts(folder, shows, table_files(summary)) if shows else ()),
                *(_small(n, summary[n]) for n in small),
            ],
        ),
        Section("Time", [_tasks(summary), _ranks(summary)]),
        Section("Provenance", [provenance(summary), _settings(summary)]),
    ]
    highlights = {
        f"{word} of the plan": f"{shown(summary['objective'], 7)} {unit}",
        **{
            key.replace("_", " ").capitalize(): f"{shown(summary[key], 7)} {unit}"
            for key in summary.get("totals", ())
        },
        "Proven gap": "none" if summary["gap"] is None else f"{100 * summary['gap']:.2g} %",
        "Status": summary["status"].replace("_", " "),
        "Wall time": f"{shown(summary['seconds']['total'], 3)} s",
    }
    warnings = ["No plan was found." * (summary["objective"] is None), summary["message"]]
    method = {"benders": f"Benders, {summary['iterations']} iterations", "extensive": "Extensive form"}
    subtitle = f"{method.get(summary['method'], 'Simulation')}, on {counted(summary['ranks'], 'rank')}"
    return Page(summary["case"], subtitle, highlights, sections, list(filter(None, warnings)))


def provenance(summary: Mapping[str, Any]) -> Table:
    facts = {"input hash": summary["input_hash"], "seed": summary.get("seed")} | summary.get("hardware", {})
    facts["versions"] = ", ".join(f"{name} {number}" for name, number in summary["versions"].items())
    rows = [(name.replace("_gib", " (GiB)"), str(value)) for name, value in facts.items()]
    return Table("Input and machine", (), rows)


def _settings(summary: Mapping[str, Any]) -> Table:
    rows = [
        (
            name,
            ", ".join(f"{k} = {v}" for k, v in value.items() if v not in (None, {}, []))
            if isinstance(value, dict)
            else str(value),
        )
        for name, value in summary["settings"].items()
        if value not in (None, {}) and name != "version"
    ]
    return Table("Settings", (), rows, "settings.toml holds them for --config.")


def _plan(folder: Path, summary: Mapping[str, Any]) -> Table | None:
    table = from_csv(folder / "investments.csv", ("name", "asset", "node", "unit"))
    built = table[table["value"].abs() > 1e-9].sort_values("cost", key=abs, ascending=False, kind="stable")
    if table.empty or summary["objective"] is None:
        return None
    built = built.drop(columns=["asset", "node"], errors="ignore").rename(
        columns={"cost": f"cost ({summary['unit']})".replace(" ()", "")}
    )
    header = [name.replace("_mw", " (MW)") for name in built.columns]
    return Table(f"Built: {len(built)} of {len(table)} candidates", header, built.to_numpy(object).tolist())


def _parts(summary: Mapping[str, Any]) -> Figure | None:
    parts = {name: cost for name, cost in summary["costs"].items() if cost}
    trace = bars("", [label(name.replace("_", " ")) for name in parts], list(parts.values()), COLOURS[0])
    return Figure("Parts of the objective", [trace], bar_axes(summary["unit"])) if parts else None


def _scenarios(folder: Path, title: str, unit: str) -> Figure | None:
    if not (folder / "scenarios.csv").exists():
        return None
    table = from_csv(folder / "scenarios.csv", ("scenario",))
    mean = f"The weighted mean is {shown(float(table['probability'] @ table['operation']))} {unit}".strip()
    if len(table) <= _BARS:
        names = [f"{label(name)} ({100 * share:.3g} %)" for name, share, _ in table.to_numpy()]
        return Figure(title, [bars("", names, table["operation"], COLOURS[0])], bar_axes(unit), f"{mean}.")
    table = table.sort_values("operation")
    trace = line("", 100 * table["probability"].cumsum(), table["operation"], 0)
    return Figure(
        title, [trace], axes("cumulative probability (%)", unit), f"{len(table)} scenarios. {mean}."
    )


def _small(name: str, rows: list[dict[str, Any]]) -> Table:
    header = [key.replace("_mwh", " (MWh)").replace("_", " ") for key in rows[0]]
    return Table(name.capitalize(), header, [list(row.values()) for row in rows], wide=len(header) > 5)


def _tasks(summary: Mapping[str, Any]) -> Figure:
    seconds = summary["seconds"]
    tasks = {name: seconds[task] for task, name in _TASKS.items() if seconds[task] > 0}
    rest = "solving" if summary["method"] == "extensive" else "other"
    tasks[rest] = max(seconds["total"] - sum(tasks.values()), 0)
    trace = bars("", list(tasks), list(tasks.values()), COLOURS[0])
    return Figure("Time by task", [trace], bar_axes("seconds on rank 0"))


def _ranks(summary: Mapping[str, Any]) -> Figure | None:
    if not summary["by_rank"]:  # The run had not ended.
        return None
    ranks = pd.DataFrame(summary["by_rank"])
    waiting = ranks.get("waiting_seconds", 0.0 * ranks["highs_seconds"])
    other = np.maximum(summary["seconds"]["total"] - ranks["highs_seconds"] - waiting, 0)
    names = [f"rank {number}" for number in ranks.index]
    parts = {
        "in HiGHS": (ranks["highs_seconds"], COLOURS[0]),
        "other work": (other, COLOURS[1]),
        "waiting": (waiting, GREY),
    }
    solves, memory = ranks["block_solves"].sum(), ranks["peak_memory_mb"].fillna(0).max()
    caption = f"At most {memory:.0f} MB a rank." * bool(memory) + f" {solves:,} block solves." * bool(solves)
    traces = [bars(name, names, *part) for name, part in parts.items()]
    return Figure("Time by rank", traces, bar_axes("seconds"), caption.strip())
