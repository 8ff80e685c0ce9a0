"""Which files make up an openTEPES case. Every command imports this, so it must stay light."""

import re
from dataclasses import dataclass
from pathlib import Path

from decomp import InputError

_FILE = re.compile(r"oT_(Data|Dict)_([^_]+?)(?:_(.*?))?(?:\.(?:csv|tsv|txt))+", re.IGNORECASE)


@dataclass(frozen=True)
class CaseFile:
    path: Path
    kind: str
    """Data or Dict."""
    table: str
    case: str


def recognises(path: Path) -> bool:
    """Whether `path` is meant as an openTEPES case, complete or not."""
    try:
        return bool(_databases(path)) or any(file.kind == "Data" for file in _case_files(path))
    except OSError:
        return False


def find_database(path: Path) -> Path | None:
    """The DuckDB file that `path` stands for. As in openTEPES, CSV tables in a folder come first."""
    try:
        files = [] if any(file.kind == "Data" for file in _case_files(path)) else _databases(path)
    except OSError as error:
        raise _unreadable(path, error) from None
    if len(files) > 1:
        names = ", ".join(file.name for file in files[:5])
        raise InputError(f"{path}: several DuckDB files share the folder ({names}). Give the path of one.")
    return files[0] if files else None


def find_files(folder: Path) -> tuple[str, list[CaseFile]]:
    """The case's name, and every file in the folder that is named like a table of any case."""
    try:
        files = _case_files(folder)
        if not any(file.kind == "Data" for file in files):
            raise InputError(f"{folder}: no oT_Data_*.csv table is there. Give the folder of a case.")
    except OSError as error:
        raise _unreadable(folder, error) from None
    parameters = (file for file in files if file.kind == "Data" and file.table.casefold() == "parameter")
    names = list(dict.fromkeys(file.case for file in parameters))
    if len(names) > 1:
        tables = ", ".join(file_name("Data", "Parameter", name) for name in names)
        raise InputError(f"{folder}: several cases share the folder ({tables}). Keep one case a folder.")
    # Without a Parameter table the commonest name serves to say which file is missing.
    names = names or [file.case for file in files]
    return max(names, key=names.count), files


def file_name(kind: str, table: str, case: str) -> str:
    return f"oT_{kind}_{table}_{case}.csv" if case else f"oT_{kind}_{table}.csv"


def _case_files(folder: Path) -> list[CaseFile]:
    paths = sorted(folder.iterdir()) if folder.is_dir() else []
    matches = [(path, _FILE.fullmatch(path.name)) for path in paths]
    return [CaseFile(path, match[1].title(), match[2], match[3] or "") for path, match in matches if match]


def _databases(path: Path) -> list[Path]:
    paths = [path]
    if path.is_dir():  # openTEPES writes its results beside the case.
        paths = [file for file in sorted(path.iterdir()) if not file.name.startswith(("oT_Result", "."))]
    return [file for file in paths if file.suffix.lower() == ".duckdb" and file.is_file()]


def _unreadable(path: Path, error: OSError) -> InputError:
    return InputError(f"{path}: cannot be read ({error.strerror}). Check its permissions.")
