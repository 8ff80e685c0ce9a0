"""From a certified outcome to a `Result`, and the files that hold it."""

import json
from dataclasses import asdict, astuple, dataclass, fields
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
    compiled, settings, certificate = ranks.local.compiled, ranks.local.settings, found.certificate
    problem, first, history = compiled.problem, compiled.first_stage, found.outcome.history
    objective, plan, costs, sign = None, {}, dict[str, float](), -1.0 if problem.maximise else 1.0
    if certificate.cost is not None and (best := found.outcome.incumbent):
        objective, plan = sign * certificate.cost + 0.0, compiled.named(best.plan)
        building = float(first.cost @ best.plan[: len(first.cost)] + first.offset)
        costs = {"investment": sign * building + 0.0} | writer.costs
        costs |= {"risk": objective - sum(costs.values())} if found.has_risk else {}
    elif not found.outcome.incumbent:  # A simulation that was cut short has some.
        costs = dict(writer.costs)
    bound, usage = known(sign * certificate.lower_bound + 0.0), ranks.call_all(Rank.usage)
    tables = writer.tables()
    seconds = {"total": ranks.local.deadline.elapsed} | {task: timers().seconds[task] for task in _TIMED}
    seconds["highs"] = max(rank["highs_seconds"] or 0.0 for rank in usage)
    seconds["critical_path"] = ranks.communicator.clock.critical_path
    summary: dict[str, Any] = {
        "format_version": SUMMARY_VERSION,
        "case": problem.name,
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
        **problem.summary_entries(),
        **{name: _records(table) for name, table in writer.overview.items()},
        "method": found.method,
        "iterations": len(history),
        "ranks": len(usage),
        "seconds": seconds,
        "by_rank": usage,
        "tables": [*tables, *([] if found.ranges is None else ["ranges"])],
        "files": list(problem.result_files()) if out and objective is not None else [],
        "settings": settings.model_dump() | {"model": dict(problem.options())},
        "input": str(path.resolve()) if path else None,
        "input_hash": problem.input_hash,
        "seed": settings.sampling.seed,
        "simulated": compiled.plan is not None,
        "versions": versions(),
        "hardware": hardware(),
    }
    return Result(
        status=certificate.status,
        **{key: summary[key] for key in _OF_SUMMARY},
        plan=plan,
        scenario_costs=writer.scenario_costs,
        investments=_investments(compiled, plan),
        iterations=_history([record.in_sense(problem.maximise) for record in history]),
        ranges=found.ranges,
        tables=tables,
        summary=summary,
        out=out,
    )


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
    for name in result.summary["files"]:
        with replacing(folder.target(name)) as temporary:
            compiled.problem.result_files()[name](temporary, result.summary, result.tables)
    view = {"format_version": VIEW_VERSION} | asdict(compiled.problem.view())
    folder.write_text("view.json", json.dumps(view))
    folder.write_text("settings.toml", settings_file(result.summary["settings"], result.method))
    folder.set_stale_aside()
    result.summary["seconds"].update(total=rank.deadline.elapsed, critical_path=clock.critical_path)
    result.summary["by_rank"][0]["cpu_seconds"] = clock.cpu_seconds
    folder.write_summary(result.summary)


def _history(history: list[Iteration]) -> pd.DataFrame:
    return pd.DataFrame(map(astuple, history), columns=[field.name for field in fields(Iteration)])


def _investments(compiled: Compiled, plan: dict[str, float]) -> pd.DataFrame:
    prices, columns = compiled.first_stage.cost, compiled.investments
    costs = [prices[columns[name]] * value / compiled.sizes[name] + 0.0 for name, value in plan.items()]
    table = pd.DataFrame({"name": pd.Series(list(plan), dtype=str), "value": plan.values(), "cost": costs})
    details = compiled.problem.candidates()
    return table if details is None else table.join(details, on="name")


def _records(table: pd.DataFrame) -> list[dict[str, Any]]:
    return [
        {key: known(value) if isinstance(value, float) else value for key, value in row.items()}
        for row in table.to_dict("records")
    ]
