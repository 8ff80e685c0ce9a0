"""The columns of the hourly tables. Every rank needs the same, so they come from the first subproblem."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from decomp import InputError
from problems.mps.names import Meaning, meaning, year_and_week
from problems.mps.records import text_of

TERMS = {
    "balance": ("prices", 1.0),
    "flow": ("flows", 1.0),
    "output": ("generation", 1.0),
    "running": ("commitment", 1.0),
    "unserved": ("unserved", 1.0),
    "spilled": ("spilled", 1.0),
    "hydro": ("hydro", 1.0),
    "pumping": ("hydro", -1.0),
    "level": ("reservoir_levels", 1.0),
    "withdrawal": ("storage", 1.0),
    "injection": ("storage", -1.0),
    "stock": ("storage_levels", 1.0),
}
"""The table of each quantity, and its sign there."""


@dataclass(frozen=True)
class Layout:
    assets: dict[str, list[str]]
    """By table. There are none unless the names are those of Antares."""
    by_year: bool
    """Every file is named after its year and week."""


def layout_of(files: Sequence[Path]) -> Layout:
    found: dict[str, dict[str, None]] = {table: {} for table, _ in TERMS.values()}
    with suppress(InputError):  # The rank that parses the file reports it.
        for quantity, asset, hour in _meanings(files[0]) if files else ():
            if hour is not None:
                found[TERMS[quantity][0]][asset] = None
    assets = {table: list(own) for table, own in found.items() if own}
    return Layout(assets, all(year_and_week(file.name) for file in files))


def areas_of(file: Path) -> Iterator[str]:
    """Those with unserved energy."""
    return (found.asset for found in _meanings(file) if found.quantity == "unserved")


def _meanings(file: Path) -> Iterator[Meaning]:
    """Only the rank that holds a subproblem parses it. A look at its words is much quicker."""
    words = dict.fromkeys(text_of(file).split())
    return filter(None, (meaning(word.decode()) for word in words if b"::" in word))
