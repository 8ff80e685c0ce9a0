"""The tables of a case folder, opened but not yet interpreted."""

from collections.abc import Collection, Iterable
from pathlib import Path

from decomp.limits import ROWS, SCENARIOS
from decomp.tables import Sheet, Source, Table, WideTable, quote, read_table, read_wide_table, suggest
from problems.opentepes import schema
from problems.opentepes.features import features_of, unread_tables
from problems.opentepes.folder import CaseFile, file_name, find_files


class CaseTables(Source):
    """The tables that the folder has, by their openTEPES names."""

    def __init__(self, case: str) -> None:
        super().__init__()
        self.case, self.series = case, dict[str, WideTable]()
        self.tables, self.dictionaries = dict[str, Table](), dict[str, Table]()
        self.features = frozenset[str]()
        """The options of `schema.FEATURES` that are on. The tables of the others are not read."""
        self.compat = False
        """Read odd spellings as openTEPES does."""

    def table(self, name: str) -> Table:
        """An absent table has no rows."""
        absent = Sheet(file_name("Data", name, self.case), [], 1, b"", ",")
        return self.tables[name] if name in self.tables else Table(absent, [], {}, self.faults)

    def missing(self, kind: str, table: str, reason: str) -> None:
        self.faults.add(file_name(kind, table, self.case), f"the table is missing, and {reason}. Add it.")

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


def open_tables(folder: Path) -> CaseTables:
    """Open every table. Raises if one is missing or unreadable."""
    case, files = find_files(folder)
    source = CaseTables(case)
    faults = source.faults
    paths = _choose_files(source, files)
    for name in schema.REQUIRED_TABLES:
        if ("Data", name) not in paths:
            source.missing("Data", name, "every case needs it")
    sound = not faults
    deciding = [key for key in paths if key[0] == "Data" and key[1] in ("Option", "Parameter", "Generation")]
    for kind, name in deciding:
        sound &= _open(source, kind, name, paths[kind, name])
    source.features = features_of(source.tables, [name for kind, name in paths if kind == "Data"])
    unread = unread_tables(source.features)
    for option in dict.fromkeys(unread.values()):
        names = (
            path.name for (kind, name), path in paths.items() if kind == "Data" and unread.get(name) == option
        )
        source.note(f"With {option} = 0, these tables are not read", names)
    for (kind, name), path in paths.items():
        is_off = schema.CASCADES not in source.features and name in schema.CASCADE_DICTIONARIES
        if not ((kind, name) in deciding or is_off or name in unread):
            sound &= _open(source, kind, name, path)
    if "Demand" in source.series and not source.series["Demand"].keys:
        source.series["Demand"].keys.fault(None, None, "no row follows the header. Add one a load level.")
        sound = False
    # A bad cell in a series can wait for the faults of the other tables. A lost table or row would
    # cause false ones.
    if not sound:
        faults.raise_if_any()
    parts = [f"Data {name} {table.digest}" for name, table in source.tables.items()]
    parts += [f"Dict {name} {table.digest}" for name, table in source.dictionaries.items()]
    parts += [f"Data {name} {table.keys.digest}" for name, table in source.series.items() if table.keys]
    source.record("\n".join(sorted(parts)))
    return source


def _open(source: CaseTables, kind: str, name: str, path: Path) -> bool:
    """Returns whether all its rows were read."""
    faults, before = source.faults, len(source.faults)
    if name in schema.SERIES:
        # The demand's keys are the timeline of a case without durations.
        skip_blank, header_rows = name != "Demand", schema.LINE_SERIES.get(name, 1)
        series = read_wide_table(
            path, schema.LEVEL_KEYS, faults, skip_blank=skip_blank, header_rows=header_rows
        )
        if series is not None:
            source.series[name] = series
        return series is not None
    if kind == "Dict" and name in schema.CASCADE_DICTIONARIES:
        table = read_table(path, faults, by_position=schema.CASCADE_DICTIONARIES[name])
    else:
        columns = schema.TABLES[name] if kind == "Data" else schema.DICTIONARIES[name]
        table = read_table(
            path, faults, required=columns, most_rows=SCENARIOS if name == "Scenario" else ROWS
        )
    if table is not None:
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


def _choose_files(source: CaseTables, files: list[CaseFile]) -> dict[tuple[str, str], Path]:
    """The files to read, by kind and table. No other file may look as if it were meant to be read."""
    known = {
        "Data": [*schema.TABLES, *schema.SERIES],
        "Dict": [*schema.DICTIONARIES, *schema.CASCADE_DICTIONARIES],
    }
    spellings = {(kind, name.casefold()): name for kind, names in known.items() for name in names}
    unused = {name.casefold() for name in schema.UNUSED_TABLES}
    paths: dict[tuple[str, str], Path] = {}
    strays = []
    for file in sorted(files, key=lambda file: file.case != source.case):
        name = spellings.get((file.kind, file.table.casefold()))
        message = None
        if name is None:
            if file.kind == "Data" and file.table.casefold() not in unused:
                if file.case == source.case and (hint := suggest(file.table, known["Data"])):
                    message = f"{quote(file.table)} is not a known table.{hint} Rename the file or remove it."
                strays.append(file.path.name)
        elif file.case != source.case:
            if (file.kind, name) not in paths:
                expected = file_name(file.kind, name, source.case)
                message = f"the file is named for another case. Rename it to {expected} or remove it."
            strays.append(file.path.name)
        elif paths.setdefault((file.kind, name), file.path) != file.path:
            message = f"{paths[file.kind, name].name} is the same table. Remove one of the two."
        if message:
            source.faults.add(file.path.name, message)
    source.note("Files that are no table of this case were not read", strays)
    return paths
