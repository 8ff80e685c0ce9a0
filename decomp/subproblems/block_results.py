"""A block's share of the results."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, TypeAlias

from decomp.base.timers import timing
from decomp.lp.arrays import Floats, Indices
from decomp.lp.program import Recourse
from decomp.model.compiler.compiled import Compiled
from decomp.model.operation import Operation
from decomp.model.problem import Block, Problem
from decomp.subproblems.checks import BlockCheck, check_block
from decomp.subproblems.solution import Names, Solution
from decomp.tables.csv import CsvText, Rows, to_csv


class SpooledText(NamedTuple):
    """Rows as CSV that are still on their rank."""

    header: str
    text_columns: tuple[str, ...]
    rank: int
    start: int
    size: int


class SpooledRows(NamedTuple):
    """Rows for Parquet that are still on their rank, as `Packed` has them."""

    header: str
    kinds: str
    rows: int
    rank: int
    start: int
    size: int


BlockRows: TypeAlias = Rows | CsvText | SpooledText | SpooledRows


@dataclass(frozen=True)
class BlockResults:
    costs: dict[str, float]
    """Weighted, by the parts that the structure names."""
    measures: Mapping[str, Any]
    tables: Mapping[str, BlockRows]
    check: BlockCheck


def block_results(
    compiled: Compiled,
    recourse: Recourse,
    plan: Floats,
    solution: Solution,
    names: Names,
    linking: Indices,
    tabled: bool,
    as_text: bool,
    prices: Floats | None = None,
) -> BlockResults:
    """Check the operation, and have the family make its tables. `prices` are the whole horizon's duals."""
    with timing("certificate"):
        check = check_block(recourse, plan, solution, names, linking)
    problem, costs, subperiod = compiled.problem, {"operation": check.cost}, names.subperiod
    assert subperiod
    data = partial(compiled.block_data, subperiod)
    operation = Operation(data, recourse, plan, solution.primal, solution.dual if prices is None else prices)
    operation.has_whole_duals = prices is not None or len(subperiod.span) == subperiod.block.steps
    tables: Mapping[str, Rows] = {}
    if tabled:
        tables, costs = problem.tables(subperiod.block, operation), operation.costs() or costs
    measures = problem.measures(subperiod.block, operation)
    return weighted_results(problem, subperiod.block, costs, measures, tables, check, as_text)


def weighted_results(
    problem: Problem,
    block: Block,
    costs: Mapping[str, float],
    measures: Mapping[str, Any],
    tables: Mapping[str, Rows],
    check: BlockCheck,
    as_text: bool,
) -> BlockResults:
    """Formatting is most of the work of writing a table, so each rank can do its own."""
    weight = -block.weight if problem.maximise else block.weight
    weighted = {part: weight * float(cost) for part, cost in costs.items()}
    shown = {name: to_csv(table) if as_text else table for name, table in tables.items()}
    return BlockResults(weighted, measures, shown, check)
