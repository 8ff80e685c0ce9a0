"""What the tables of units, lines, pipes and reservoirs share: their blanks, and which rows count."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from decomp.tables import Table, quote
from problems.opentepes import schema
from problems.opentepes.source import CaseTables

_TOOL_YES = ("Yes", "YES", "yes", "Y", "y", "1", "1.0", "True", "TRUE", "true")


def numbers(table: Table, ranges: Mapping[str, tuple[float, float]]) -> dict[str, np.ndarray]:
    columns = {}
    for column, (low, high) in ranges.items():
        # Whoever leaves a factor's column out means no factor. A blank cell is 0, as in openTEPES.
        absent_factor = column in ("SecurityFactor", "FixedChargeRate") and column not in table
        values = table.numbers(column, blank=float(absent_factor), low=low, high=high)
        columns[column] = np.where(values == 0, schema.ZERO_MEANS.get(column, 0.0), values)
    return columns


def choices(source: CaseTables, table: Table, column: str, allowed: Sequence[str], blank: str) -> list[str]:
    """openTEPES takes any other spelling than its own for the first of `allowed`."""
    meant, cells = table.choices(column, allowed, blank=blank), table.text(column)
    odd = [
        cell not in ("", choice) and choice != allowed[0] for cell, choice in zip(cells, meant, strict=True)
    ]
    _note_spellings(source, table, column, odd, allowed[0])
    return [allowed[0] if misread and source.compat else own for own, misread in zip(meant, odd, strict=True)]


def flags(source: CaseTables, table: Table, column: str) -> NDArray[np.bool_]:
    meant = table.flags(column)
    odd = meant & ~np.isin(table.text(column), _TOOL_YES)
    _note_spellings(source, table, column, odd.tolist(), "No")
    return meant & ~(odd & source.compat)


def _note_spellings(source: CaseTables, table: Table, column: str, odd: list[bool], reading: str) -> None:
    cells = (quote(cell) for cell, misread in zip(table.text(column), odd, strict=True) if misread)
    if source.compat:
        source.record(column * any(odd))  # See `System.input_hash`.
        source.note(f"As in openTEPES, {column} of {table.name} is {reading} where it is spelt", cells)
    else:
        source.note(f"openTEPES would read {reading} where {column} of {table.name} is spelt", cells)


def check_order(table: Table, assets: pd.DataFrame, lower: str, upper: str) -> None:
    for index in np.flatnonzero(assets[lower] > assets[upper]).tolist():
        table.fault(
            index, lower, f"{quote(table.text(lower)[index])} is above {upper}. Lower it or raise {upper}."
        )


def select(
    source: CaseTables,
    kind: str,
    assets: pd.DataFrame,
    periods: Collection[int],
    reasons: Mapping[str, pd.Series],
) -> np.ndarray:
    """The rows that exist in an active period and that none of the `reasons` rules out."""
    exists = np.zeros(len(assets), dtype=bool)
    for period in periods:
        exists |= (assets.InitialPeriod.to_numpy() <= period) & (period <= assets.FinalPeriod.to_numpy())
    used = np.ones(len(assets), dtype=bool)
    for reason, rows in {**reasons, "outside all active periods": ~exists}.items():
        dropped = used & np.asarray(rows)
        source.note(f"{kind} {reason} are left out", assets.index[dropped])
        used &= ~dropped
    return used


def note_free_assets(source: CaseTables, kind: str, assets: pd.DataFrame, costs: list[str]) -> None:
    free = np.any([assets[cost].to_numpy() > 0 for cost in costs], axis=0) & (
        assets.FixedChargeRate.to_numpy() == 0
    )
    text = f"With FixedChargeRate blank or 0, these {kind} exist at no cost and are no candidates"
    source.note(text, assets.index[free])
