"""A result table as a folder of Parquet files, each of which holds some of its rows."""

import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from importlib import import_module
from itertools import count, groupby
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd

from decomp.base.errors import InputError
from decomp.tables.csv import Rows, columns_of

ROWS_KEY = "decomp.rows"
"""In a part's metadata: `[first, count]` for each run of its rows, by their numbers in the whole table."""
_GROUP_CELLS = 2**23
_INTEGER, _FLOAT, _TEXT = _KINDS = "ift"
"""Each can hold those before it."""
_INFERRED = {"integer", "floating", "mixed-integer-float", "empty"}


@dataclass(frozen=True)
class Packed:
    """A block's rows as bytes. Arrow's own arrays would cost more than the rows of a short, wide block."""

    header: str
    """The names of the columns, as JSON."""
    kinds: str
    """A letter a column."""
    count: int
    body: bytes


def require_pyarrow() -> None:
    try:
        import_module("pyarrow.parquet")
    except ImportError:
        raise InputError(
            'Parquet needs pyarrow. Install the extra "parquet" on every node, or use output.format=csv.'
        ) from None


def pack(table: Rows) -> Packed:
    names, given = columns_of(table)
    columns = [_numbers_if_all_are(column) if column.dtype.kind == "O" else column for column in given]
    kinds = "".join([{"f": _FLOAT, "i": _INTEGER, "u": _INTEGER}.get(c.dtype.kind, _TEXT) for c in columns])
    (rows,) = set(map(len, columns)) or {0}
    integers, floats, texts = ([c for c, k in zip(columns, kinds, strict=True) if k == own] for own in _KINDS)
    numbers = np.array(integers, np.int64).tobytes() + (np.array(floats, np.float64) + 0.0).tobytes()
    return Packed(
        _header(tuple(map(str, names))), kinds, rows, numbers + json.dumps([*map(_texts, texts)]).encode()
    )


def common_kinds(kinds: Iterable[str]) -> str:
    """Those that hold every block's values."""
    return "".join(max(own, key=_KINDS.index) for own in zip(*set(kinds), strict=True))


def write_part(file: IO[bytes], header: str, kinds: str, blocks: Iterable[tuple[int, Packed]]) -> None:
    """Each block comes with the number of its first row in the whole table."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    types = {_INTEGER: pa.int64(), _FLOAT: pa.float64(), _TEXT: pa.string()}
    schema = pa.schema(zip(_distinct(json.loads(header)), map(types.get, kinds), strict=True))
    runs: list[list[int]] = []
    with pq.ParquetWriter(file, schema, compression="zstd") as writer:
        for group in _groups(blocks):
            runs += [[first, block.count] for first, block in group]
            alike = groupby((block for _, block in group), lambda block: block.kinds)
            chunks = zip(*(_unpacked(list(own), kinds) for _, own in alike), strict=True)
            columns = [pa.chunked_array(own, field.type) for own, field in zip(chunks, schema, strict=True)]
            writer.write_table(pa.Table.from_arrays(columns, schema=schema))
        writer.add_key_value_metadata({ROWS_KEY: json.dumps(runs, separators=(",", ":"))})


def from_parquet(folder: Path, wanted: Callable[[np.ndarray], np.ndarray] | None = None) -> pd.DataFrame:
    """The rows in the order of the blocks. `wanted` picks some by their numbers, before they are read."""
    import pyarrow as pa

    tables, numbers = list[Any](), [np.zeros(0, np.int64)]
    for part in _parts(folder):
        runs = json.loads(part.metadata.metadata[ROWS_KEY.encode()])
        own = np.concatenate([numbers[0], *(np.arange(first, first + size) for first, size in runs)])
        if not tables:
            tables.append(part.schema_arrow.empty_table())
        for group in range(part.num_row_groups):
            here, own = np.split(own, [part.metadata.row_group(group).num_rows])
            if (picked := np.ones(len(here), bool) if wanted is None else wanted(here)).any():
                table = part.read_row_group(group, use_threads=False)
                tables.append(table if picked.all() else table.filter(picked))
                numbers.append(here[picked])
    whole, places = pa.concat_tables(tables), np.concatenate(numbers)
    if wanted is None and not np.array_equal(np.sort(places), np.arange(len(places))):
        raise InputError(f"{folder} lacks some of its parts. Run the case again.")
    if (np.diff(places) < 0).any():
        whole = whole.take(np.argsort(places))
    return whole.to_pandas(use_threads=False)


def cells_in(folder: Path) -> int:
    return sum(part.metadata.num_rows * part.metadata.num_columns for part in _parts(folder))


def _parts(folder: Path) -> Iterator[Any]:
    require_pyarrow()
    import pyarrow.parquet as pq

    if not (paths := sorted(folder.glob("part-*.parquet"))):
        raise FileNotFoundError(f"{folder} has no parts")
    for path in paths:
        with path.open("rb") as file:
            yield pq.ParquetFile(file)


@lru_cache(maxsize=256)
def _header(names: tuple[str, ...]) -> str:
    """One object for all the blocks, so that a message holds it once."""
    return json.dumps(names)


def _numbers_if_all_are(column: np.ndarray) -> np.ndarray:
    """Such as the values of variables, of which some are None."""
    if pd.api.types.infer_dtype(column, skipna=True) not in _INFERRED:
        return column
    numbers = pd.to_numeric(column)
    return numbers if len(numbers) else numbers.astype(float)


def _texts(column: np.ndarray) -> list[str | None]:
    return [
        None if blank else str(cell)
        for cell, blank in zip(column.tolist(), pd.isna(column).tolist(), strict=True)
    ]


def _distinct(names: Sequence[str]) -> list[str]:
    """An asset may have the name of a key. It is renamed as pandas renames it in a CSV file."""
    taken, found = set(names), dict[str, None]()
    for name in names:
        if name in found:
            taken.add(name := next(other for n in count(1) if (other := f"{name}.{n}") not in taken))
        found[name] = None
    return list(found)


def _groups(blocks: Iterable[tuple[int, Packed]]) -> Iterator[list[tuple[int, Packed]]]:
    group, cells = [], 0
    for first, block in (each for each in blocks if each[1].count):
        group.append((first, block))
        if (cells := cells + block.count * len(block.kinds)) >= _GROUP_CELLS:
            yield group
            group, cells = [], 0
    if group:
        yield group


def _unpacked(blocks: Sequence[Packed], wanted: str) -> list[Any]:
    """The joined columns of blocks that have the same kinds."""
    kinds, integers, floats = blocks[0].kinds, [], []
    whole, real = kinds.count(_INTEGER), kinds.count(_FLOAT)
    texts: list[list[str | None]] = [[] for _ in range(kinds.count(_TEXT))]
    for block in blocks:
        numbers = np.frombuffer(block.body, np.int64, (whole + real) * block.count).reshape(-1, block.count)
        integers.append(numbers[:whole])
        floats.append(numbers[whole:].view(np.float64))
        for column, cells in zip(texts, json.loads(block.body[numbers.nbytes :]), strict=True):
            column += cells
    each = {_INTEGER: iter(np.hstack(integers)), _FLOAT: iter(np.hstack(floats)), _TEXT: iter(texts)}
    widened: dict[str, Callable[[Any], Any]] = {_FLOAT: lambda column: column.astype(float), _TEXT: _texts}
    return [
        next(each[kind]) if kind == other else widened[other](next(each[kind]))
        for kind, other in zip(kinds, wanted, strict=True)
    ]
