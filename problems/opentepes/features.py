"""The optional features of a case: any table of one turns it on, unless its option says otherwise."""

from collections.abc import Collection, Mapping

from decomp.tables import NO, Table, fold
from problems.opentepes import schema


def features_of(tables: Mapping[str, Table], present: Collection[str]) -> frozenset[str]:
    """`tables` has Option, Parameter and Generation, and `present` names all data tables of the case."""
    features = {option for option, own in schema.FEATURES.items() if any(name in present for name in own)}
    if (generation := tables.get("Generation")) and any(
        _is_set(generation, column) for column in schema.BURNS_HYDROGEN
    ):
        features.add(schema.HYDROGEN)
    for table in filter(None, map(tables.get, ("Option", "Parameter"))):
        for option in (option for option in schema.FEATURES if option in table):
            (features.add if _is_set(table, option) else features.discard)(option)
    return frozenset(features)


def unread_tables(features: Collection[str]) -> dict[str, str]:
    """The data tables of the features that are off, each with its option."""
    return {name: option for option, own in schema.FEATURES.items() if option not in features for name in own}


def _is_set(table: Table, column: str) -> bool:
    """A bad cell is left to the reader of its table."""
    return any(cell.strip("0.,") and fold(cell) not in NO for cell in table.text(column))
