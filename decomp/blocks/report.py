"""A block's share of the results."""

from dataclasses import dataclass

import pandas as pd

from decomp.arrays import Floats
from decomp.blocks.subproblem import Solution
from decomp.compiler.compiled import Compiled, Piece
from decomp.operation import Operation
from decomp.output.csv import CsvText, to_csv
from decomp.program import Recourse


@dataclass(frozen=True)
class Report:
    costs: dict[str, float]
    """Weighted, by the parts that the structure names."""
    tables: dict[str, pd.DataFrame | CsvText]


def report(
    compiled: Compiled, piece: Piece, recourse: Recourse, plan: Floats, solution: Solution, as_text: bool
) -> Report:
    """Formatting is most of the work of writing a table, so each rank can do its own."""
    window = compiled.window(piece)
    operation = Operation(window, recourse, plan, solution.primal, solution.dual)
    if (parts := window.template.structure._cost_parts) is not None:
        costs = operation.values(parts.name).sum().to_dict()
    else:
        program = recourse.program
        own = slice(len(recourse.columns))
        costs = {
            "operation": program.cost[own] @ solution.primal[own] + program.offset + recourse.plan_cost @ plan
        }
    tables = compiled.problem.tables(piece.block, operation)
    return Report(
        {part: piece.block.weight * float(cost) for part, cost in costs.items()},
        {name: to_csv(table) if as_text else _with_keys(table) for name, table in tables.items()},
    )


def _with_keys(table: pd.DataFrame) -> pd.DataFrame:
    return table.reset_index(allow_duplicates=True) if all(table.index.names) else table
