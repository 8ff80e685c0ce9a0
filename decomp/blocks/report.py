"""A block's share of the results."""

from collections.abc import Mapping
from dataclasses import dataclass

from decomp.arrays import Floats
from decomp.blocks.subproblem import Solution
from decomp.compiler.compiled import Compiled, Piece
from decomp.operation import Operation
from decomp.output.csv import CsvText, Rows, to_csv
from decomp.program import Recourse


@dataclass(frozen=True)
class Report:
    costs: dict[str, float]
    """Weighted, by the parts that the structure names."""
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
    """Formatting is most of the work of writing a table, so each rank can do its own."""
    program, own = recourse.program, slice(len(recourse.columns))
    costs = {
        "operation": program.cost[own] @ solution.primal[own] + program.offset + recourse.plan_cost @ plan
    }
    tables: Mapping[str, Rows] = {}
    if tabled:
        window = compiled.window(piece)
        operation = Operation(window, recourse, plan, solution.primal, solution.dual)
        tables = compiled.problem.tables(piece.block, operation)
        if (parts := window.template.structure._cost_parts) is not None:
            costs = operation.values(parts.name).sum().to_dict()
    weight = -piece.block.weight if compiled.problem.maximise else piece.block.weight
    return Report(
        {part: weight * float(cost) for part, cost in costs.items()},
        {name: to_csv(table) if as_text else table for name, table in tables.items()},
    )
