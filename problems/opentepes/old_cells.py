"""Columns that had another name in openTEPES 4.3 to 4.17, and cells that had another meaning.

With `compat`, a blank or absent cell means what it does today, as it would after a conversion by hand.
"""

from collections.abc import Collection
from typing import TYPE_CHECKING

from decomp.tables import Table, fold
from problems.opentepes.layouts import Layout

if TYPE_CHECKING:
    from problems.opentepes.source import CaseTables

_RENAMED = {
    "Option": {"IndNetLosses": "IndBinNetLosses"},
    "Generation": {"ProductionFunction": "ProductionFunctionHydro"},
}
# The series that each cycle column governs.
_CYCLES = {
    ("Generation", "OutflowsType"): ("EnergyOutflows",),
    ("Generation", "EnergyType"): ("VariableMinEnergy", "VariableMaxEnergy"),
    ("Reservoir", "OutflowsType"): ("HydroOutflows",),
}
_NAMES = {"Generation": "Generator", "Reservoir": "Reservoir"}


def translate_cells(source: "CaseTables", layout: Layout) -> None:
    tables = source.tables
    if "Option" in layout.keys and "IndNetLosses" in tables["Option"]:
        _turn_on_ramps(source)
    for name in (name for name in _RENAMED if name in layout.keys):
        for old, new in _RENAMED[name].items():
            if old in tables[name] and new not in tables[name]:
                tables[name] = tables[name].renamed(old, new)
                source.notes.append(f"{old} of {tables[name].name} is read as {new}.")
    if "Parameter" in layout.keys:
        _parameters(source)
    if "Generation" in layout.keys:
        _pair_exclusive_units(source)
        _note_stores(source)
    for (name, column), series in _CYCLES.items():
        if name in layout.keys:
            _fill_cycles(source, name, column, series)
    for name in (name for name in layout.keys if name in tables and "FinalPeriod" in tables[name]):
        _final_periods(source, name, is_certain=layout.keys.get("Duration") == ("LoadLevel",))
    if layout.keys.get("Scenario") == ("Scenario",) and len(tables["Scenario"].coded("Period").labels) > 1:
        source.notes.append(
            "openTEPES 4.4 and older decided an investment once for all periods, and charged it once. "
            "Here each period decides and pays."
        )


def _turn_on_ramps(source: "CaseTables") -> None:
    """4.3 had no options for ramps and minimum times, and always applied both."""
    tables = source.tables
    absent = [
        option
        for option in ("IndBinGenRamps", "IndBinGenMinTime")
        if option not in tables["Option"] and option not in tables["Parameter"]
    ]
    if source.compat:
        source.note("openTEPES 4.3 took these absent options for 1, but with compat they are 0", absent)
    else:
        tables["Option"] = tables["Option"].changed({option: ["1"] for option in absent})
        source.note("As in openTEPES 4.3, these absent options are 1", absent)


def _parameters(source: "CaseTables") -> None:
    table = source.tables["Parameter"]
    if "StageDuration" in table:
        source.tables["Parameter"] = table.changed({"StageDuration": None})
        source.notes.append(f"As in openTEPES 4.3, StageDuration of {table.name} has no effect.")
    if "EconomicBaseYear" not in table and not _is_zero(table.text("AnnualDiscountRate")[0]):
        source.notes.append(
            "With no EconomicBaseYear, openTEPES 4.5 to 4.7 discounted to the year in which they were run. "
            "Here costs are discounted to the first period."
        )


def _pair_exclusive_units(source: "CaseTables") -> None:
    """The cell named the one unit that its own excludes. Today it names groups."""
    table = source.tables["Generation"]
    names, cells = table.text("Generator"), table.text("MutuallyExclusive")
    place = {name: index for index, name in enumerate(names) if name}
    pairs = dict.fromkeys(
        (min(index, place[cell]), max(index, place[cell]))
        for index, cell in enumerate(cells)
        if place.get(cell, index) != index
    )
    if not pairs:
        return
    groups = [[] if cell in place else [cell] for cell in cells]
    labels = [f"{names[first]} or {names[second]}".replace("|", "/") for first, second in pairs]
    for pair, label in zip(pairs, labels, strict=True):
        for index in pair:
            groups[index].append(label)
    source.tables["Generation"] = table.changed({"MutuallyExclusive": ["|".join(own) for own in groups]})
    source.note("In the old layout MutuallyExclusive names a unit, so each of these pairs is a group", labels)


def _note_stores(source: "CaseTables") -> None:
    """Today's tables cannot say what these blanks meant."""
    table = source.tables["Generation"]
    names = table.text("Generator")

    def lacking(column: str, size: str) -> list[str]:
        rows = zip(names, table.text(column), table.text(size), strict=True)
        return [name for name, cell, own in rows if _is_zero(cell) and not _is_zero(own)]

    if "EnergyType" in table:
        source.note(
            "A blank StorageType is Hourly, where openTEPES 4.10 to 4.17 checked the store once a stage, for",
            lacking("StorageType", "MaximumStorage"),
        )
    if "Efficiency" in table:
        source.note(
            "A blank Efficiency is 1, where openTEPES 4.17 and older stored nothing of the charge, for",
            lacking("Efficiency", "MaximumCharge"),
        )


def _fill_cycles(source: "CaseTables", name: str, column: str, series: Collection[str]) -> None:
    """A blank or 0 was a year, and is now an hour."""
    table = source.tables[name]
    governed = {
        fold(header) for own in series if own in source.series for header in source.series[own].values
    }
    assets, cells = table.text(_NAMES[name]), table.text(column)
    blank = [asset for asset, cell in zip(assets, cells, strict=True) if _is_zero(cell)]
    yearly = dict.fromkeys(asset for asset in blank if fold(asset) in governed)
    if source.compat:
        source.note(
            f"A blank {column} was Yearly in the old layout, but with compat it is Hourly for", yearly
        )
        yearly = {}
    source.note(f"As in the old layout, a blank {column} is Yearly for", yearly)
    cells = ["Yearly" if asset in yearly else cell for asset, cell in zip(assets, cells, strict=True)]
    table = table.changed({column: cells})
    source.tables[name] = _without_zeros(_without_zeros(table, column), "StorageType")


def _without_zeros(table: Table, column: str) -> Table:
    """The old readers could not tell 0 from a blank."""
    return table.changed({column: ["" if _is_zero(cell) else cell for cell in table.text(column)]})


def _final_periods(source: "CaseTables", name: str, is_certain: bool) -> None:
    """A blank was the year 0 until a late 4.17, and is now no end."""
    table = source.tables[name]
    cells = table.text("FinalPeriod")
    rows = [row for row, cell in zip(table.rows, cells, strict=True) if _is_zero(cell)]
    if is_certain and not source.compat:
        source.tables[name] = table.changed({"FinalPeriod": ["1" if _is_zero(c) else c for c in cells]})
        source.note(
            f"As in openTEPES up to 4.16, a blank FinalPeriod leaves out these rows of {table.name}", rows
        )
    else:
        source.note(
            f"openTEPES up to 4.17.3 left out these rows of {table.name}, whose FinalPeriod is blank", rows
        )


def _is_zero(cell: str) -> bool:
    return not cell.strip("0.,")
