"""The tables of a case, opened but not yet interpreted."""

from collections.abc import Callable, Collection, Iterable
from contextlib import closing
from pathlib import Path

from decomp.tables import Sheet, Source, Table, WideTable, quote, suggest
from problems.opentepes import schema
from problems.opentepes.csv_files import CsvFiles
from problems.opentepes.database import Database
from problems.opentepes.features import features_of, unread_tables
from problems.opentepes.folder import find_database


class CaseTables(Source):
    """The tables that the case has, by their openTEPES names and in today's layout."""

    def __init__(self, case: str, name_of: Callable[[str, str], str], compat: bool = False) -> None:
        super().__init__()
        self.case, self.series = case, dict[str, WideTable]()
        self.tables, self.dictionaries = dict[str, Table](), dict[str, Table]()
        self.features = frozenset[str]()
        """The options of `schema.FEATURES` that are on. The tables of the others are not read."""
        self.compat = compat
        """Read odd spellings and old cells as openTEPES does today."""
        self._name_of = name_of

    def table(self, name: str) -> Table:
        """An absent table has no rows."""
        absent = Sheet(self._name_of("Data", name), [], 1, b"", ",")
        return self.tables[name] if name in self.tables else Table(absent, [], {}, self.faults)

    def missing(self, kind: str, table: str, reason: str) -> None:
        self.faults.add(self._name_of(kind, table), f"the table is missing, and {reason}. Add it.")

    def listed(self, dictionary: str) -> list[str] | None:
        """The names in a dictionary, if the case has it."""
        table = self.dictionaries.get(dictionary)
        return None if table is None else [name for name in table.text(table.columns[0]) if name]


def check_known(
    table: Table, column: str, names: Iterable[tuple[int, str]], known: Collection[str], home: str
) -> None:
    """Each of `names`, given with its row index, must be `known` from the file `home`."""
    messages: dict[str, str] = {}
    for index, name in names:
        if name and name not in known:
            if name not in messages:
                # Finding the nearest name is slow, and only the first faults are shown.
                hint = suggest(name, known) if len(messages) < 5 else ""
                messages[name] = f"{quote(name)} is not in {home}.{hint} Correct the name or add it there."
            table.fault(index, column, messages[name])


def open_tables(path: Path, compat: bool = False) -> CaseTables:
    """Open every table of a folder or a database. Raises if one is missing or unreadable."""
    if (file := find_database(path)) is None:
        return _open_all(CsvFiles(path), compat)
    with closing(Database(file)) as database:
        return _open_all(database, compat)


def _open_all(store: CsvFiles | Database, compat: bool) -> CaseTables:
    source = CaseTables(store.case, store.name_of, compat)
    faults = source.faults
    present = store.choose(source)
    for name in schema.REQUIRED_TABLES:
        if ("Data", name) not in present:
            source.missing("Data", name, "every case needs it")
    sound = not faults
    deciding = [
        key for key in present if key[0] == "Data" and key[1] in ("Option", "Parameter", "Generation")
    ]
    for kind, name in deciding:
        sound &= _open(source, store, kind, name)
    source.features = features_of(source.tables, [name for kind, name in present if kind == "Data"])
    unread = unread_tables(source.features)
    for option in dict.fromkeys(unread.values()):
        names = (
            own for (kind, name), own in present.items() if kind == "Data" and unread.get(name) == option
        )
        source.note(f"With {option} = 0, these tables are not read", names)
    for kind, name in present:
        is_off = schema.CASCADES not in source.features and name in schema.CASCADE_DICTIONARIES
        if not ((kind, name) in deciding or is_off or name in unread):
            sound &= _open(source, store, kind, name)
    if "Demand" in source.series and not source.series["Demand"].keys:
        source.series["Demand"].keys.fault(None, None, "no row follows the header. Add one a load level.")
        sound = False
    # A bad cell in a series can wait for the faults of the other tables. A lost table or row would
    # cause false ones.
    if not sound:
        faults.raise_if_any()
    store.finish(source)
    parts = [f"Data {name} {table.digest}" for name, table in source.tables.items()]
    parts += [f"Dict {name} {table.digest}" for name, table in source.dictionaries.items()]
    parts += [f"Data {name} {table.keys.digest}" for name, table in source.series.items() if table.keys]
    source.record("\n".join(sorted(parts)))
    return source


def _open(source: CaseTables, store: CsvFiles | Database, kind: str, name: str) -> bool:
    """Returns whether all its rows were read."""
    faults, before = source.faults, len(source.faults)
    if name in schema.SERIES:
        # The demand's keys are the timeline of a case without durations.
        if (series := store.series(name, faults, skip_blank=name != "Demand")) is not None:
            source.series[name] = series
        return series is not None
    if (table := store.table(kind, name, faults)) is not None:
        (source.tables if kind == "Data" else source.dictionaries)[name] = table
        _check_shape(table, kind, name)
    return len(faults) == before


def _check_shape(table: Table, kind: str, name: str) -> None:
    if kind == "Dict":
        if not schema.DICTIONARIES.get(name) and "To" not in name:
            table.unique(table.text(table.columns[0], required=True), table.columns[0])
    elif name in ("Option", "Parameter") and len(table) != 1:
        table.fault(1 if table else None, None, "the table needs exactly one row of values under its header.")
    elif name in ("Period", "Scenario", "Stage", "Duration") and not table:
        table.fault(None, None, "no row follows the header. Fill the table in or remove the file.")
    elif name == "Network" and table:
        table.require("Reactance", "TTC")
    elif name.startswith("Network") and table:
        table.require("TTC")
