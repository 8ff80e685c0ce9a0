"""The tables of a case, from a folder of CSV files."""

from pathlib import Path
from typing import TYPE_CHECKING

from decomp.limits import ROWS, SCENARIOS
from decomp.tables import Faults, Table, WideTable, quote, read_sheet, read_table, read_wide_table, suggest
from problems.opentepes import schema
from problems.opentepes.folder import CaseFile, file_name, find_files
from problems.opentepes.layouts import Layout
from problems.opentepes.old_cells import translate_cells

if TYPE_CHECKING:
    from problems.opentepes.source import CaseTables


class CsvFiles:
    def __init__(self, folder: Path) -> None:
        self.case, self._files = find_files(folder)
        self._paths: dict[tuple[str, str], Path] = {}
        self._layout = Layout()

    def name_of(self, kind: str, table: str) -> str:
        return file_name(kind, table, self.case)

    def choose(self, source: "CaseTables") -> dict[tuple[str, str], str]:
        """What messages call each table that is there, by kind and table."""
        self._paths = _choose_files(source, self._files)
        if scenarios := self._paths.get(("Data", "Scenario")):
            self._layout.learn_order(scenarios)
        return {key: path.name for key, path in self._paths.items()}

    def series(self, name: str, faults: Faults, skip_blank: bool) -> WideTable | None:
        path, header_rows = self._paths["Data", name], schema.LINE_SERIES.get(name, 1)
        if (sheet := read_sheet(path, faults, known=schema.LEVEL_KEYS)) is None:
            return None
        sheet = self._layout.headed(name, sheet, path)
        return read_wide_table(
            sheet, schema.LEVEL_KEYS, faults, skip_blank=skip_blank, header_rows=header_rows
        )

    def table(self, kind: str, name: str, faults: Faults) -> Table | None:
        path = self._paths[kind, name]
        most_rows = SCENARIOS if name == "Scenario" else ROWS
        if kind == "Dict":
            by_position = schema.CASCADE_DICTIONARIES.get(name, ())
            columns = schema.DICTIONARIES.get(name, ())
            is_list = "To" not in name
            known = (name, "Generator" if name == "Generation" else name, "Name") if is_list else columns
            sheet = read_sheet(path, faults, known=known, most_rows=most_rows, one_column=is_list)
            return read_table(sheet, faults, required=columns, by_position=by_position) if sheet else None
        if (sheet := read_sheet(path, faults, known=schema.TABLES[name], most_rows=most_rows)) is None:
            return None
        sheet = self._layout.headed(name, sheet, path)
        return read_table(sheet, faults, required=self._layout.required(name))

    def finish(self, source: "CaseTables") -> None:
        """Once all tables are open."""
        if self._layout.keys:
            self._layout.complete_keys(source)
            translate_cells(source, self._layout)


def _choose_files(source: "CaseTables", files: list[CaseFile]) -> dict[tuple[str, str], Path]:
    """The files to read, by kind and table. No other file may look as if it were meant to be read."""
    known = {
        "Data": [*schema.TABLES, *schema.SERIES],
        "Dict": [*schema.DICTIONARIES, *schema.CASCADE_DICTIONARIES],
    }
    spellings = {(kind, name.casefold()): name for kind, names in known.items() for name in names}
    unused = {name.casefold() for name in schema.UNUSED_TABLES}
    present = {file.table.casefold() for file in files if file.kind == "Data" and file.case == source.case}
    absent = [name for name in known["Data"] if name.casefold() not in present]
    paths: dict[tuple[str, str], Path] = {}
    strays = []
    for file in sorted(files, key=lambda file: file.case != source.case):
        name = spellings.get((file.kind, file.table.casefold()))
        message = None
        if name is None:
            if file.kind == "Data" and file.table.casefold() not in unused:
                # Beside the table that it resembles, it is a leftover and no misspelling.
                hint = suggest(file.table, known["Data"])
                if file.case == source.case and hint and hint == suggest(file.table, absent):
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
