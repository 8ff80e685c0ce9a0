"""DARKO's configuration workbook, whose sheet `main` has each setting in a fixed cell."""

import io
import os
import zipfile
from datetime import date
from pathlib import Path
from typing import Any

from decomp import InputError
from decomp.tables import NO, YES, Faults, fold, quote, read_bytes, readings

_FILES = {
    62: "demand_quantity",
    63: "simple_quantity",
    64: "block_quantity",
    66: "demand_price",
    67: "simple_price",
    70: "demand_players",
    71: "supply_players",
    72: "historical_flows",
    73: "ntc",
    82: "storage_inflows",
    83: "storage_profiles",
}
_RAMPS = dict(
    enumerate(
        (
            f"{of}_{span}_{way}"
            for of in ("node", "line")
            for span in ("hourly", "daily")
            for way in ("up", "down")
        ),
        74,
    )
)
_IDLE_FILES = (65, 68, 69)
_LABELS = {
    31: "Start date",
    62: "Availability - Demand Order",
    74: "Node - Hourly Ramp Up",
    87: "Zones to consider",
}
_UNPACKED_BYTES = 200_000_000


def read_workbook(folder: Path, name: str) -> tuple[dict[str, Any], list[str]]:
    """The keys of a `Configuration` with paths from that folder, and notes."""
    sheet = _Main(folder / name)
    base = os.path.relpath((folder / name).resolve().parent.parent, folder.resolve())
    files = {key: sheet.text("C", row).replace("\\", "/") for row, key in (_FILES | _RAMPS).items()}
    for row in (row for row in (70, 71) if not files[_FILES[row]]):
        sheet.fault("C", row, "is blank. Give the path of the players' table.")
    values = {
        "start": sheet.day("C", 31),
        "stop": sheet.day("C", 32),
        "horizon": sheet.days("C", 33, 1),
        "look_ahead": sheet.days("C", 34, 0),
        "zones": [
            sheet.text(code, row)
            for code, on in ("BC", "EF")
            for row in range(87, 112)
            if sheet.flag(code, on, row)
        ],
        "files": {key: (Path(base) / file).as_posix() for key, file in files.items() if file},
        "ramps": {key: sheet.number("F", row) for row, key in _RAMPS.items() if sheet.text("F", row)},
    }
    if not values["zones"]:
        sheet.fault("C", 87, "and the cells below it select no zone. Set one to TRUE.")
    idle = [f"C{row + sheet.shift}" for row in _IDLE_FILES if sheet.text("C", row)]
    idle += [f"C{row + sheet.shift}" for row in range(113, 117) if sheet.text("C", row) not in ("", "1")]
    sheet.faults.raise_if_any()
    return values, [f"As in DARKO, {', '.join(idle)} of {sheet.name} have no effect."] if idle else []


class _Main:
    """Rows and columns are those of the original. All may have moved together, as under a title."""

    def __init__(self, path: Path) -> None:
        self.name, self.faults, self._cells = path.name, Faults(), _cells(path)
        first = (
            (row - 31, column)
            for row, cells in enumerate(self._cells, 1)
            for column, cell in enumerate(cells)
            if isinstance(cell, str) and fold(cell) == fold(_LABELS[31])
        )
        self.shift, self._indent = next(first, (0, 0))
        for row, label in _LABELS.items():
            if fold(self.text("A", row)) != fold(label):
                self.fault(
                    "A", row, f"should say {quote(label)}. Use DARKO's layout, with no row added or removed."
                )
                self.faults.raise_if_any()

    def fault(self, column: str, row: int, message: str) -> None:
        self.faults.add(
            f"{self.name}, sheet main", f"{chr(ord(column) + self._indent)}{row + self.shift} {message}"
        )

    def text(self, column: str, row: int) -> str:
        rows = self._cells[row + self.shift - 1 : row + self.shift]
        cell = next(iter(rows[0][ord(column) - ord("A") + self._indent :] if rows else ()), "")
        return (
            cell.isoformat()
            if isinstance(cell, date)
            else f"{cell:.15g}"
            if type(cell) is float
            else str(cell).strip()
        )

    def number(self, column: str, row: int) -> float:
        text = self.text(column, row)
        try:
            value = float(text.removesuffix("%").replace(",", ".")) / (100 if text.endswith("%") else 1)
        except ValueError:
            value = -1.0
        if not 0 <= value < 1e12:
            self.fault(column, row, f"is {quote(text)}. Write a number of 0 or more.")
            return 1.0
        return value

    def days(self, column: str, row: int, least: int) -> int:
        if (value := self.number(column, row)) != int(value) or not least <= value <= 366:
            self.fault(column, row, f"is {value:g}. Write a whole number of days, from {least} to 366.")
        return int(value)

    def day(self, column: str, row: int) -> Any:
        found = readings([text := self.text(column, row)])
        if len(found) > 1 or found[0][0].item() is None:
            self.fault(
                column,
                row,
                f"is {quote(text)}, which is no date or has two meanings. Write it as 2024-12-31.",
            )
        return found[0][0].item()

    def flag(self, code: str, column: str, row: int) -> bool:
        text = self.text(column, row) if self.text(code, row) else ""
        if fold(text) not in YES | NO:
            self.fault(column, row, f"is {quote(text)}. Write TRUE or FALSE.")
        return fold(text) in YES


def _cells(path: Path) -> list[list[Any]]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        data = io.BytesIO(read_bytes(path))
        if (
            zipfile.is_zipfile(data)
            and sum(p.file_size for p in zipfile.ZipFile(data).infolist()) > _UNPACKED_BYTES
        ):
            raise InputError(f"{path.name} unpacks to more than 200 MB. Keep only the configuration in it.")
        book = CalamineWorkbook.from_filelike(io.BytesIO(data.getvalue()))
        for name in (name for name in book.sheet_names if fold(name) == "main"):
            return book.get_sheet_by_name(name).to_python(skip_empty_area=False, nrows=300)
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}). Check the path.") from None
    except (CalamineError, zipfile.BadZipFile):
        raise InputError(f"{path.name} cannot be opened as a workbook. Save it again as .xlsx.") from None
    raise InputError(f"{path.name} has no sheet called main. Give DARKO's configuration workbook.")
