"""A DuckDB file, opened so that reading it changes nothing and reaches nothing else."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from decomp import InputError

_CONFIG: dict[str, Any] = {
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
    # It would spill into a folder beside the case.
    "max_temp_directory_size": "0KB",
    # Other ranks share the machine, and one thread keeps the stored order of the rows.
    "threads": 1,
    "enable_external_access": False,
}


def quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


class Connection:
    """Whatever fails in DuckDB is an InputError."""

    def __init__(self, path: Path) -> None:
        try:
            import duckdb
        except ImportError:
            raise InputError(
                f"{path}: a DuckDB file needs the duckdb package. Run `pip install 'decomp[duckdb]'`."
            ) from None
        self._path, self._errors = path, (duckdb.Error, UnicodeError)
        try:
            # A relative name such as `md:x.duckdb` would be taken for the address of a service.
            self._connection = duckdb.connect(str(path.absolute()), read_only=True, config=_CONFIG)
        except self._errors as error:
            raise InputError(
                f"{path}: cannot be opened as a DuckDB file ({_reason(error)}). Close any program that is "
                "writing to it, or export the case again."
            ) from None
        self._types: dict[tuple[str, str], str] = {}

    def close(self) -> None:
        self._connection.close()

    def arrays(self, table: str, query: str) -> list[Any]:
        """The columns of a query's result. A failure is blamed on `table`."""
        try:
            return list(self._connection.execute(query).fetchnumpy().values())
        except self._errors as error:
            raise InputError(
                f"{self._path}: table {table} cannot be read ({_reason(error)}). Export the case again."
            ) from None

    def columns(self) -> dict[str, list[str]]:
        """Of each table, by its name in lower case."""
        query = (
            "SELECT lower(table_name), column_name, data_type FROM duckdb_columns() WHERE NOT internal "
            "AND database_name = current_database() AND schema_name = 'main' ORDER BY 1, column_index"
        )
        tables: dict[str, list[str]] = {}
        for table, column, kind in zip(*self.arrays("of contents", query), strict=True):
            tables.setdefault(table, []).append(column)
            self._types[table, column] = kind
        return tables

    def count(self, table: str, condition: str = "true") -> int:
        return int(self.arrays(table, f"SELECT count(*) FROM {quoted(table)} WHERE {condition}")[0][0])

    def text(self, table: str, columns: Sequence[str]) -> list[list[str]]:
        cells = ", ".join(
            f"{self.as_text(table, column)} AS c{place}" for place, column in enumerate(columns)
        )
        found = self.arrays(table, f"SELECT {cells} FROM {quoted(table)}")
        return [[cell.strip() for cell in np.asarray(column).tolist()] for column in found]

    def as_text(self, table: str, column: str) -> str:
        """The expression of a cell as a CSV file would hold it."""
        text = f"coalesce(CAST({quoted(column)} AS VARCHAR), '')"
        # pandas stores whole numbers as floats once their column has a blank, and may keep that as NaN.
        return rf"regexp_replace({text}, '\.0$|^-?nan$', '')" if self.is_float(table, column) else text

    def is_float(self, table: str, column: str) -> bool:
        return self._types.get((table, column)) in ("DOUBLE", "FLOAT")


def _reason(error: Exception) -> str:
    return str(error).partition("\n")[0][:300].rstrip(".!")
