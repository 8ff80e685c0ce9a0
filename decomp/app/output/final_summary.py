"""The last lines of a run: the plan and what it costs."""

import math
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from decomp.app.output.result import Result
from decomp.app.output.run_log import number
from decomp.lp.infeasibility import listing
from decomp.model.problem import Total

_LISTED = 40
_DETAILS = 15
_WIDTH = 100


def final_summary(result: Result, totals: Sequence[Total] = (), has_criterion: bool = False) -> list[str]:
    maximised = result.summary["sense"] == "maximise"
    endless = math.inf if maximised else -math.inf
    unbounded = listing([name for name, cost in result.scenario_costs.items() if cost == endless])
    note = f"Note: Unbounded, with no say in the objective: {unbounded}. Any operation is shown."
    lines = [note] if unbounded else []
    lines += ["", f"Status: {result.status}", *certificate_lines(result.summary["certificate"])]
    side, value = ("upper", result.upper_bound) if maximised else ("lower", result.lower_bound)
    bound = f"{side} bound {number(value)}{' without the criterion' if 'bound_of' in result.summary else ''}"
    if result.objective is not None:
        amount = f"{'Gain' if maximised else 'Cost'}: {number(result.objective)} {result.unit}".rstrip()
        lines.append(f"{amount} ({bound}, gap {number(result.gap, '.1e')})")
        noise = 1e-12 * sum(map(abs, result.costs.values()))
        lines += [f"  {part:<16}{cost:>16.6g}" for part, cost in result.costs.items() if abs(cost) > noise]
        lines += [line for total in totals for line in _total(total, result.unit)]
        lines += _plan(result)
        lines += _criterion(result.summary) if has_criterion else []
    elif result.status.exit_code == 3 and result.method != "simulation":
        lines.append(f"No feasible plan was found ({bound}).")
    if result.ranges is not None:
        lines += _ranges(result.ranges)
    if result.out:
        lines.append(f"Results: {result.out}")
    return lines


def certificate_lines(certificate: Mapping[str, Any]) -> list[str]:
    if certificate["passed"] is None:
        return []
    line = f"Certificate: {'passed' if certificate['passed'] else 'failed'}"
    if ray := certificate.get("ray"):
        proof = "branching on" if ray["margin"] is None else "a ray through"
        return [f"{line}, by {proof} {ray['where']}" if certificate["passed"] else line]
    kinds = [
        kind for kind in ("rows", "linking_rows", "bounds", "integrality", "cost") if kind in certificate
    ]
    words = {"linking_rows": "linking rows", "cost": "objective"}
    found = [f"{words.get(kind, kind)} {number(certificate[kind]['violation'], '.1g')}" for kind in kinds]
    return [f"{line}. Largest violations: {', '.join(found)}" if found else line]


def _total(total: Total, unit: str) -> list[str]:
    lines = textwrap.wrap(total.meaning, _WIDTH)
    if total.details is not None:
        shown = total.details.head(_DETAILS).to_string(index=False, float_format=lambda value: f"{value:.6g}")
        more = len(total.details) - _DETAILS
        lines += [*shown.splitlines(), *([f"and {more} more"] if more > 0 else [])]
    label = total.key.replace("_", " ").capitalize()
    return [f"{label}: {number(total.value)} {unit}".rstrip(), *(f"  {line}" for line in lines)]


def _ranges(table: pd.DataFrame) -> list[str]:
    text = table.to_string(index=False, float_format=lambda value: f"{value:.8g}")
    legend = "An end from `blocks` was checked against the subproblems. One from `cuts` may lie too far out."
    return ["Near-optimal ranges:", *(f"  {row}" for row in text.splitlines()), legend] if len(table) else []


def _criterion(summary: Mapping[str, Any]) -> list[str]:
    if not (rows := summary.get("criterion")):
        return []
    table, steps = pd.DataFrame(rows), summary.get("bisection", ())
    verdict = "met" if table["met"].all() else "not met"
    verdict += f", after step {steps[-1]['step']} of the bisection" if steps else ""
    table["met"] = table["met"].map({True: "yes", False: "no"})
    text = table.to_string(index=False, float_format=lambda value: f"{value:.6g}")
    return [f"Criterion: {verdict}", *(f"  {row}" for row in text.splitlines())]


def _plan(result: Result) -> list[str]:
    table = result.investments
    chosen = table[table["value"] != 0]
    if table.empty:
        return []
    if chosen.empty:
        return [f"Plan: none of the {len(table)} candidates"]
    text = chosen.head(_LISTED).to_string(index=False, float_format=lambda value: f"{value:.6g}", na_rep="")
    lines = [f"Plan: {len(chosen)} of {len(table)} candidates", *(f"  {row}" for row in text.splitlines())]
    return lines + ([f"  and {len(chosen) - _LISTED} more"] if len(chosen) > _LISTED else [])
