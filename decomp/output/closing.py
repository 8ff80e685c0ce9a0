"""The last lines of a run: the plan and what it costs."""

import pandas as pd

from decomp.output.journal import number
from decomp.result import Result

_LISTED = 40


def closing_lines(result: Result) -> list[str]:
    lines = ["", f"Status: {result.status}"]
    maximised = result.summary["sense"] == "maximise"
    bound = (
        f"upper bound {number(result.upper_bound)}"
        if maximised
        else f"lower bound {number(result.lower_bound)}"
    )
    if result.objective is not None:
        amount = f"{'Gain' if maximised else 'Cost'}: {number(result.objective)} {result.unit}".rstrip()
        lines.append(f"{amount} ({bound}, gap {number(result.gap, '.1e')})")
        noise = 1e-12 * sum(map(abs, result.costs.values()))
        lines += [f"  {part:<16}{cost:>16.6g}" for part, cost in result.costs.items() if abs(cost) > noise]
        lines += _plan(result)
    elif result.status.exit_code == 3 and result.method != "simulation":
        lines.append(f"No feasible plan was found ({bound}).")
    if result.ranges is not None:
        lines += _ranges(result.ranges)
    if result.out:
        lines.append(f"Results: {result.out}")
    return lines


def _ranges(table: pd.DataFrame) -> list[str]:
    text = table.to_string(index=False, float_format=lambda value: f"{value:.8g}")
    legend = "An end from `blocks` was checked against the subproblems. One from `cuts` may lie too far out."
    return ["Near-optimal ranges:", *(f"  {row}" for row in text.splitlines()), legend] if len(table) else []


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
