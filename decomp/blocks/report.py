"""A block's share of the results."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from decomp.arrays import Floats
from decomp.blocks.subproblem import Solution
from decomp.compiler.compiled import Compiled, Piece
from decomp.operation import Operation
from decomp.output.csv import CsvText, Rows, to_csv
from decomp.problem import Block, Problem
from decomp.program import Recourse


@dataclass(frozen=True)
class Report:
    costs: dict[str, float]
    """Weighted, by the parts that the structure names."""
    measures: Mapping[str, Any]
    tables: dict[str, Rows | CsvText]


def report(
    compiled: Compiled,
    piece: Piece,
    recourse: Recourse,
    plan: Floats,
    solution: Solution,
    tabled: bool,
    as_text: bool,
) -> Report:
    program, own, problem = recourse.program, slice(len(recourse.columns)), compiled.problem
    whole = program.cost[own] @ solution.primal[own] + program.offset + recourse.plan_cost @ plan
    costs = {"operation": float(whole)}
    operation = Operation(partial(compiled.window, piece), recourse, plan, solution.primal, solution.dual)
    tables: Mapping[str, Rows] = {}
    if tabled:
        tables, costs = problem.tables(piece.block, operation), operation.costs() or costs
    measures = problem.measures(piece.block, operation)
    return weighted_report(problem, piece.block, costs, measures, tables, as_text)


def weighted_report(
    problem: Problem,
    block: Block,
    costs: Mapping[str, float],
    measures: Mapping[str, Any],
    tables: Mapping[str, Rows],
    as_text: bool,
) -> Report:
    """Formatting is most of the work of writing a table, so each rank can do its own."""
    weight = -block.weight if problem.maximise else block.weight
    return Report(
        {part: weight * float(cost) for part, cost in costs.items()},
        measures,
        {name: to_csv(table) if as_text else table for name, table in tables.items()},
    )
