"""The tables of a case, from a folder of CSV files."""

import re
from pathlib import Path
from typing import TYPE_CHECKING

from decomp.limits import ROWS, SCENARIOS
from decomp.tables import (
    Faults,
    Table,
    WideTable,
    bare_name,
    quote,
    read_sheet,
    read_table,
    read_wide_table,
    suggest,
    tables_in,
)
from problems.opentepes import schema
from problems.opentepes.folder import CaseFile, file_name, find_files
from problems.opentepes.layouts import Layout
from problems.opentepes.old_cells import translate_cells

if TYPE_CHECKING:
    from problems.opentepes.source import CaseTables

_KNOWN = {
    "Data": [*schema.TABLES, *schema.SERIES],
    "Dict": [*schema.DICTIONARIES, *schema.CASCADE_DICTIONARIES],
}


class CsvFiles:
    def __init__(self, folder: Path) -> None:
        self.case, self._files = find_files(folder)
        self._folder = folder
        self._paths: dict[tuple[str, str], Path] = {}
        self._layout = Layout()

    def name_of(self, kind: str, table: str) -> str:
        return file_name(kind, table, self.case)

    def choose(self, source: "CaseTables") -> dict[tuple[str, str], str]:
        """What messages call each table that is there, by kind and table."""
        self._paths = _choose_files(source, self._files)
        _name_other_files(source, self._folder, self._files, self._paths)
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
        # The label of the only row would mark an older layout.
        sheet = sheet.without_row_numbers() if name in ("Option", "Parameter") else sheet
        sheet = self._layout.headed(name, sheet, path)
        return read_table(sheet, faults, required=self._layout.required(name))

    def finish(self, source: "CaseTables") -> None:
        """Once all tables are open."""
        if self._layout.keys:
            self._layout.complete_keys(source)
            translate_cells(source, self._layout)


def _choose_files(source: "CaseTables", files: list[CaseFile]) -> dict[tuple[str, str], Path]:
    """The files to read, by kind and table. No other file may look as if it were meant to be read."""
    spellings = {(kind, name.casefold()): name for kind, names in _KNOWN.items() for name in names}
    unused = {name.casefold() for name in schema.UNUSED_TABLES}
    present = {file.table.casefold() for file in files if file.kind == "Data" and file.case == source.case}
    absent = [name for name in _KNOWN["Data"] if name.casefold() not in present]
    paths: dict[tuple[str, str], Path] = {}
    strays = []
    for file in sorted(files, key=lambda file: (file.case != source.case, not _is_csv(file.path))):
        name = spellings.get((file.kind, file.table.casefold()))
        message = None
        if name is None:
            if file.kind == "Data" and file.table.casefold() not in unused:
                # Beside the table that it resembles, it is a leftover and no misspelling.
                hint = suggest(file.table, _KNOWN["Data"])
                if file.case == source.case and hint and hint == suggest(file.table, absent):
                    message = f"{quote(file.table)} is not a known table.{hint} Rename the file or remove it."
                strays.append(file.path.name)
            elif file.kind == "Dict" and suggest(file.table, _KNOWN["Dict"], 0.85):
                strays.append(file.path.name)
        elif file.case != source.case:
            if (file.kind, name) not in paths:
                expected = file_name(file.kind, name, source.case)
                message = f"the file is named for another case. Rename it to {expected} or remove it."
            strays.append(file.path.name)
        elif paths.setdefault((file.kind, name), file.path) != file.path:
            if _is_csv(paths[file.kind, name]) and not _is_csv(file.path):
                strays.append(file.path.name)  # As in openTEPES, the CSV file counts.
            else:
                message = f"{paths[file.kind, name].name} is the same table. Remove one of the two."
        if message:
            source.faults.add(file.path.name, message)
    source.note("Files that are no table of this case were not read", strays)
    return paths


def _is_csv(path: Path) -> bool:
    return path.name.lower() == f"{bare_name(path.name)}.csv"


def _name_other_files(
    source: "CaseTables", folder: Path, files: list[CaseFile], read: dict[tuple[str, str], Path]
) -> None:
    """A workbook or a near name must not stand for a table that the case would otherwise lack."""

    def letters(name: str) -> str:
        return re.sub(r"[\W_]", "", bare_name(name))

    lacking: dict[str, str] = {}
    for kind, names in _KNOWN.items():
        for name in (name for name in names if (kind, name) not in read):
            starts = (f"oT{kind}", "oT", kind) if kind == "Data" else (f"oT{kind}", kind)
            spellings = (letters(start + name + end) for start in starts for end in ("", source.case))
            lacking |= dict.fromkeys(spellings, file_name(kind, name, source.case))
    named, others = {file.path for file in files}, []
    for path in tables_in(folder):
        if path in named or path.name.startswith(("oT_Result", "oT_Plot")):
            continue
        if meant := lacking.get(letters(path.name)):
            source.faults.add(
                path.name, f"would not be read. Save it as CSV, under the name {meant}, or remove it."
            )
        others.append(path.name)
    source.note("These files are not named as tables of openTEPES, and were not read", others)
