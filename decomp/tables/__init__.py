"""CSV tables as people save them, read with messages that name file, row, column and remedy."""

from decomp.tables.faults import Faults, first_few, quote, suggest
from decomp.tables.sheet import decode
from decomp.tables.table import NO, YES, Table, fold, read_table
from decomp.tables.wide import WideTable, read_wide_table

__all__ = [
    "NO",
    "YES",
    "Faults",
    "Table",
    "WideTable",
    "decode",
    "first_few",
    "fold",
    "quote",
    "read_table",
    "read_wide_table",
    "suggest",
]
