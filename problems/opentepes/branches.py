"""The three Network tables: lines, hydrogen pipes and heat pipes."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd

from decomp.tables import Table, quote
from problems.opentepes import schema
from problems.opentepes.assets import check_order, choices, flags, note_free_assets, numbers, select
from problems.opentepes.geography import Geography
from problems.opentepes.source import CaseTables, check_known


def read_lines(source: CaseTables, geography: Geography, periods: Collection[int]) -> pd.DataFrame:
    table = source.tables["Network"]
    columns = {
        "LineType": pd.array(choices(source, table, "LineType", ("AC", "DC"), "AC"), dtype=str),
        "Switching": flags(source, table, "Switching"),
        **numbers(table, schema.LINE_NUMBERS),
    }
    lines = _branches(source, table, geography, columns)
    reasons = _without_capacity(lines) | {
        "whose Reactance is blank or 0, DC lines too,": lines.Reactance == 0
    }
    lines = lines[select(source, "Lines", lines, periods, reasons)]
    note_free_assets(source, "lines", lines, ["FixedInvestmentCost"])
    return lines


def read_pipes(
    source: CaseTables, carrier: str, geography: Geography, periods: Collection[int]
) -> pd.DataFrame:
    table = source.table(f"Network{carrier.title()}")
    pipes = _branches(source, table, geography, numbers(table, schema.PIPE_NUMBERS))
    pipes = pipes[select(source, f"{carrier.title()} pipes", pipes, periods, _without_capacity(pipes))]
    note_free_assets(source, f"{carrier} pipes", pipes, ["FixedInvestmentCost"])
    return pipes


def branch_keys(table: Table, required: bool = False) -> list[tuple[str, str, str]]:
    ends = (table.text(column, required=required) for column in ("InitialNode", "FinalNode"))
    return list(zip(*ends, (circuit or "1" for circuit in table.text("Circuit")), strict=True))


def _branches(source: CaseTables, table: Table, geography: Geography, own: Mapping[str, Any]) -> pd.DataFrame:
    keys = branch_keys(table, required=True)
    names = ["|".join(key) for key in keys]
    table.unique(names, "Circuit")
    columns = {
        **{c: pd.array([key[place] for key in keys], dtype=str) for place, c in enumerate(schema.LINE_KEYS)},
        "BinaryInvestment": flags(source, table, "BinaryInvestment"),
        **own,
    }
    forward, backward = columns["TTC"], columns["TTCBck"]
    columns["TTC"] = np.where(forward == 0, backward, forward)
    columns["TTCBck"] = np.where(backward == 0, forward, backward)
    branches = pd.DataFrame(columns, index=pd.Index(names, name="Line", dtype=str))
    table.allow_only([*columns, *schema.UNUSED_LINE_COLUMNS])
    for column in ("InitialNode", "FinalNode"):
        check_known(table, column, enumerate(table.text(column)), geography.nodes, geography.node_home)
    for index, (start, end, _) in enumerate(keys):
        if start and start == end:
            table.fault(index, "FinalNode", f"the line starts and ends at {quote(end)}. Correct one end.")
    check_order(table, branches, "InvestmentLo", "InvestmentUp")
    return branches


def _without_capacity(branches: pd.DataFrame) -> dict[str, pd.Series]:
    return {
        "with no TTC": branches.TTC == 0,
        "whose SecurityFactor is blank or 0": branches.SecurityFactor == 0,
    }
