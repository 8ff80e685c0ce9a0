"""From a certified outcome to a `Result`, and the files that hold it."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, fields
from operator import attrgetter
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from decomp.algorithms.certificate.verdict import Certificate, known
from decomp.algorithms.interface import Iteration, SolveOutcome
from decomp.app.output.folder import Folder
from decomp.app.output.provenance import hardware, settings_file, versions
from decomp.app.output.result import Result
from decomp.app.output.stored import SUMMARY_VERSION
from decomp.app.output.writer import ResultWriter
from decomp.base.atomic import replacing
from decomp.base.mpi import Remote
from decomp.base.timers import timers
from decomp.model.compiler.compiled import Compiled
from decomp.model.scenarios import scenarios_of
from decomp.model.view import VERSION as VIEW_VERSION
from decomp.subproblems.rank import Rank

_TIMED = ("read", "compile", "master", "subproblems", "checkpoint", "results", "certificate")
_OF_SUMMARY = ("message", "objective", "lower_bound", "upper_bound", "gap", "unit", "method", "costs")
_BEFORE_FILES: dict[str, Any] = {
    "ended": False,
    "status": "interrupted",
    "message": "The run was still writing its results when this was written. `--resume` goes on.",
    "files": [],
}


@dataclass(frozen=True)
class Certified:
    method: str
    outcome: SolveOutcome
    certificate: Certificate
    ranges: pd.DataFrame | None
    has_risk: bool


def result_of(
    found: Certified, ranks: Remote[Rank], writer: ResultWriter, out: Path | None, path: Path | None
) -> Result:
    compiled, usage, tables = ranks.local.compiled, ranks.call_all(Rank.usage), writer.tables()
    problem, summary = compiled.problem, summary_of(found, ranks.local, path, writer.costs)
    summary["seconds"]["highs"] = max(rank["highs_seconds"] or 0.0 for rank in usage)
    overview: dict[str, Any] = {name: _records(table) for name, table in writer.overview.items()}
    if writer.totals:
        overview |= {total.key: known(total.value) for total in writer.totals}
        overview["totals"] = {total.key: total.meaning for total in writer.totals}
    summary = _with(summary, overview | ({"warnings": writer.warnings} if writer.warnings else {})) | {
        "by_rank": usage,
        "tables": [*tables, *([] if found.ranges is None else ["ranges"])],
        "parquet_tables": writer.in_parquet,
        "files": list(problem.result_files()) if out and summary["objective"] is not None else [],
    }
    return Result(
        status=found.certificate.status,
        **{key: summary[key] for key in _OF_SUMMARY},
        plan=summary["investments"],
        scenario_costs=writer.scenario_costs,
        investments=investments_of(compiled, summary["investments"], problem.candidates()),
        iterations=history_of(found.outcome.history, problem.maximise),
        ranges=found.ranges,
        tables=tables,
        summary=summary,
        out=out,
    )


def summary_of(
    found: Certified, rank: Rank, path: Path | None, operation: Mapping[str, float] | None = None
) -> dict[str, Any]:
    """All that rank 0 knows without the other ranks and the tables."""
    problem, settings = rank.compiled.problem, rank.settings
    summary = {
        "format_version": SUMMARY_VERSION,
        "case": problem.name,
        "ended": True,
        **answer(found, rank, operation or {}),
        "method": found.method,
        "ranks": rank.communicator.size,
        "by_rank": [],
        "tables": [],
        "parquet_tables": [],
        "files": [],
        "settings": settings.model_dump() | {"model": dict(problem.options())},
        "input": str(path.resolve()) if path else None,
        "input_hash": problem.input_hash,
        "seed": settings.sampling.seed,
        "simulated": rank.compiled.plan is not None,
        "versions": versions(),
        "hardware": hardware(),
    }
    if rank.compiled.criterion:
        summary["bound_of"] = "the problem without its criterion"
    return _with(summary, problem.summary_entries())


def answer(found: Certified, rank: Rank, operation: Mapping[str, float]) -> dict[str, Any]:
    """The entries of the summary that change as a run goes. `operation` has the parts of that cost."""
    compiled, certificate = rank.compiled, found.certificate
    problem, first = compiled.problem, compiled.first_stage
    objective, plan, costs, sign = None, {}, dict[str, float](), -1.0 if problem.maximise else 1.0
    if certificate.cost is not None and (best := found.outcome.incumbent):
        objective, plan = sign * certificate.cost + 0.0, compiled.named(best.plan)
        building = float(first.cost @ best.plan[: len(first.cost)] + first.offset)
        costs = {"investment": sign * building + 0.0, **operation}
        costs |= {"risk": objective - sum(costs.values())} if found.has_risk else {}
    elif not found.outcome.incumbent:  # A simulation that was cut short has some.
        costs = dict(operation)
    bound = known(sign * certificate.lower_bound + 0.0)
    return {
        "status": certificate.status.value,
        "message": certificate.message,
        "objective": objective,
        "lower_bound": objective if problem.maximise else bound,
        "upper_bound": bound if problem.maximise else objective,
        "sense": "maximise" if problem.maximise else "minimise",
        "gap": known(certificate.gap),
        "certificate": certificate.summary(),
        "unit": problem.unit,
        "investments": plan,
        "costs": costs,
        "iterations": len(found.outcome.history),
        "seconds": {
            "total": rank.deadline.elapsed,
            **{task: timers().seconds[task] for task in _TIMED},
            "highs": None,
            "critical_path": rank.communicator.clock.critical_path,
        },
    }


def write_files(folder: Folder, result: Result, rank: Rank) -> None:
    """The summary goes last, since it says that the run has ended."""
    compiled, clock = rank.compiled, rank.communicator.clock
    folder.write_table("investments", result.investments)
    folder.write_table("iterations", result.iterations)
    if result.ranges is not None:
        folder.write_table("ranges", result.ranges)
    if costs := result.scenario_costs:
        chances = scenarios_of(compiled.blocks).probabilities
        columns = {"scenario": list(costs), "probability": np.pad(chances, (0, len(costs) - len(chances)))}
        folder.write_table("scenarios", pd.DataFrame(columns | {"operation": costs.values()}))
    write_setup(folder, compiled, result.summary)
    files = {name: folder.target(name) for name in result.summary["files"]}
    folder.set_stale_aside()
    if files and folder.is_unfinished():  # They can take long, and no table may lie there unlisted.
        folder.write_summary({**result.summary, **_BEFORE_FILES})
    for name, path in files.items():
        with replacing(path) as temporary:
            compiled.problem.result_files()[name](temporary, result.summary, result.tables)
    result.summary["seconds"].update(total=rank.deadline.elapsed, critical_path=clock.critical_path)
    result.summary["by_rank"][0]["cpu_seconds"] = clock.cpu_seconds
    folder.write_summary(result.summary)


def write_setup(folder: Folder, compiled: Compiled, summary: Mapping[str, Any]) -> None:
    """The files that are the same for every plan, once in a run."""
    if not folder.has_written("settings.toml"):
        view = {"format_version": VIEW_VERSION} | asdict(compiled.problem.view())
        folder.write_text("view.json", json.dumps(view))
        folder.write_text("settings.toml", settings_file(summary["settings"], summary["method"]))


def history_of(history: Sequence[Iteration], maximise: bool) -> pd.DataFrame:
    names = [field.name for field in fields(Iteration)]
    return pd.DataFrame(map(attrgetter(*names), (each.in_sense(maximise) for each in history)), columns=names)


def investments_of(compiled: Compiled, plan: dict[str, float], details: pd.DataFrame | None) -> pd.DataFrame:
    """`details` are the family's columns."""
    prices, columns = compiled.first_stage.cost, compiled.investments
    costs = [prices[columns[name]] * value / compiled.sizes[name] + 0.0 for name, value in plan.items()]
    table = pd.DataFrame({"name": pd.Series(list(plan), dtype=str), "value": plan.values(), "cost": costs})
    if details is None:
        return table
    table = table.join(details, on="name")
    return table.assign(
        **{name: table["value"] * table[size] for name, size in compiled.problem.investment_amounts.items()}
    )


def _with(summary: dict[str, Any], entries: Mapping[str, Any]) -> dict[str, Any]:
    """A family's entries do not replace the engine's."""
    return summary | {key: value for key, value in entries.items() if key not in summary}


def _records(table: pd.DataFrame) -> list[dict[str, Any]]:
    return [
        {key: known(value) if isinstance(value, float) else value for key, value in row.items()}
        for row in table.to_dict("records")
    ]
