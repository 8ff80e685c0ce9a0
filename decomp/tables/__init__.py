"""Tables and other text files as people save them. Messages name file, row, column and remedy."""

from decomp.tables.coded import Coded
from decomp.tables.faults import Faults, first_few, quote, suggest
from decomp.tables.folder import bare_name, is_there, saved_as, tables_in, unused_tables
from decomp.tables.marks import may_be_thousands, shows_decimal
from decomp.tables.series import SeriesTable, check_times, read_series
from decomp.tables.sheet import Sheet, fold, read_sheet
from decomp.tables.source import Source
from decomp.tables.stamps import readings, spelt
from decomp.tables.table import NO, YES, Table, read_table
from decomp.tables.text import as_seen, decode, read_bytes, read_text
from decomp.tables.toml import merged, read_toml, top_keys
from decomp.tables.wide import WideTable, parse_wide, read_wide_table

__all__ = [
    "NO",
    "YES",
    "Coded",
    "Faults",
    "SeriesTable",
    "Sheet",
    "Source",
    "Table",
    "WideTable",
    "as_seen",
    "bare_name",
    "check_times",
    "decode",
    "first_few",
    "fold",
    "is_there",
    "may_be_thousands",
    "merged",
    "parse_wide",
    "quote",
    "read_bytes",
    "read_series",
    "read_sheet",
    "read_table",
    "read_text",
    "read_toml",
    "read_wide_table",
    "readings",
    "saved_as",
    "shows_decimal",
    "spelt",
    "suggest",
    "tables_in",
    "top_keys",
    "unused_tables",
]
