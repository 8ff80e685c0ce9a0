"""From the end of a method to a `Result` and the files that hold it."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import astuple, dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from decomp.benders.state import Iteration, State
from decomp.blocks.report import Report
from decomp.clock import Stopped
from decomp.compiler.compiled import Compiled, Piece
from decomp.errors import InputError
from decomp.output.folder import Folder, TableCollector
from decomp.output.provenance import hardware, versions
from decomp.output.stored import SUMMARY_VERSION
from decomp.problem import Problem
from decomp.result import Result
from decomp.scenarios import scenarios_of
from decomp.settings import Settings


@dataclass(frozen=True)
class Ending:
    """How a method ended, and what it found."""

    method: str
    verdict: Stopped
    state: State
    reports: Iterable[tuple[Piece, Report]] = ()
    has_risk: bool = False
    ranges: pd.DataFrame | None = None


@dataclass(frozen=True)
class Collected:
    costs: dict[str, float]
    """The total of each part of the operating cost."""
    block_costs: dict[str, float]
    tables: Mapping[str, pd.DataFrame]
    overview: Mapping[str, pd.DataFrame]


def collect(ending: Ending, problem: Problem, folder: Folder | None) -> Collected:
    totals: defaultdict[str, float] = defaultdict(float)
    by_block: defaultdict[str, float] = defaultdict(float)
    rows, measured = [], []
    with TableCollector(folder) as collector:
        for piece, report in ending.reports:
            for name, table in report.tables.items():
                collector.add(name, table)
            for part, cost in report.costs.items():
                totals[part] += cost
            block, total = piece.block, sum(report.costs.values())
            by_block[block.name] += total
            keys = {"block": piece.name, "period": block.period, "scenario": block.scenario}
            rows.append(keys | {"weight": block.weight} | report.costs | {"total": total})
            measured.append((block, report.measures))
        overview = problem.overview(measured) if measured and ending.state.incumbent else {}
        for name, small in overview.items():
            collector.add(name, small)
        if rows:
            collector.add("costs", pd.DataFrame(rows).fillna(0.0))
    return Collected(dict(totals), dict(by_block), collector.tables(), overview)


def build(
    ending: Ending,
    compiled: Compiled,
    settings: Settings,
    collected: Collected,
    seconds: dict[str, float],
    usage: list[dict[str, Any]],
    folder: Folder | None,
    path: Path | None,
) -> Result:
    state, problem, first = ending.state, compiled.problem, compiled.first_stage
    costs, tables = collected.costs, collected.tables
    best = None if state.bottomless else state.incumbent
    plan = compiled.named(best.plan) if best else {}
    sign = -1.0 if problem.maximise else 1.0
    objective = sign * best.cost + 0.0 if best else None
    if best:
        costs = {
            "investment": sign * float(first.cost @ best.plan[: len(first.cost)] + first.offset) + 0.0
        } | costs
        costs |= {"risk": sign * best.cost - sum(costs.values())} if ending.has_risk else {}
    # Within round-off the bound may pass the cost. Beyond that the status says so, and both are shown.
    crossed = ending.verdict.status == "numerical_trouble"
    bound = _known(sign * (state.lower_bound if crossed else min(state.lower_bound, state.upper_bound)) + 0.0)
    bound = None if ending.verdict.status in ("infeasible", "unbounded") else bound
    summary: dict[str, Any] = {
        "format_version": SUMMARY_VERSION,
        "case": problem.name,
        "status": ending.verdict.status.value,
        "message": ending.verdict.message,
        "objective": objective,
        "lower_bound": objective if problem.maximise else bound,
        "upper_bound": bound if problem.maximise else objective,
        "sense": "maximise" if problem.maximise else "minimise",
        "gap": _known(state.gap),
        "unit": problem.unit,
        "investments": plan,
        "costs": costs,
        **{name: _records(table) for name, table in collected.overview.items()},
        "method": ending.method,
        "iterations": len(state.history),
        "ranks": len(usage),
        "seconds": seconds,
        "by_rank": usage,
        "tables": [*tables, *([] if ending.ranges is None else ["ranges"])],
        "settings": settings.model_dump() | {"model": dict(problem.options())},
        "input": str(path.resolve()) if path else None,
        "input_hash": problem.input_hash,
        "seed": settings.sampling.seed,
        "simulated": compiled.plan is not None,
        "versions": versions(),
        "hardware": hardware(),
    }
    return Result(
        status=ending.verdict.status,
        **{
            key: summary[key]
            for key in (
                "message",
                "objective",
                "lower_bound",
                "upper_bound",
                "gap",
                "unit",
                "method",
                "costs",
            )
        },
        plan=plan,
        scenario_costs=_scenario_costs(compiled, collected.block_costs),
        investments=_investments(compiled, plan),
        iterations=history_table([record.in_sense(problem.maximise) for record in state.history]),
        ranges=ending.ranges,
        tables=tables,
        summary=summary,
        out=folder.path if folder else None,
    )


def _scenario_costs(compiled: Compiled, block_costs: dict[str, float]) -> dict[str, float]:
    try:
        scenarios = scenarios_of(compiled.blocks)
        costs = scenarios.costs(np.array([block_costs[block.name] for block in compiled.blocks]))
    except (InputError, KeyError):
        return {}
    return dict(zip(scenarios.names, costs.tolist(), strict=True))


def scenario_table(compiled: Compiled, costs: Mapping[str, float]) -> pd.DataFrame:
    probabilities = scenarios_of(compiled.blocks).probabilities
    return pd.DataFrame({"scenario": list(costs), "probability": probabilities, "operation": costs.values()})


def history_table(history: list[Iteration]) -> pd.DataFrame:
    return pd.DataFrame(map(astuple, history), columns=[field.name for field in fields(Iteration)])


def _investments(compiled: Compiled, plan: dict[str, float]) -> pd.DataFrame:
    costs = [
        compiled.first_stage.cost[compiled.investments[name]] * value / compiled.sizes[name] + 0.0
        for name, value in plan.items()
    ]
    table = pd.DataFrame({"name": pd.Series(list(plan), dtype=str), "value": plan.values(), "cost": costs})
    details = compiled.problem.candidates()
    return table if details is None else table.join(details, on="name")


def _records(table: pd.DataFrame) -> list[dict[str, Any]]:
    return [
        {key: _known(value) if isinstance(value, float) else value for key, value in row.items()}
        for row in table.to_dict("records")
    ]


def _known(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
