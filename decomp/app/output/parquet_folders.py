"""Tables as folders of Parquet files. Rank 0 settles columns and order, and each rank writes its own file."""

import os
import uuid
from collections import defaultdict
from contextlib import ExitStack
from itertools import chain
from pathlib import Path
from shutil import rmtree

from decomp.app.output.folder import Folder
from decomp.base.atomic import move, writing
from decomp.base.mpi import Remote
from decomp.subproblems.block_results import SpooledRows
from decomp.subproblems.rank import Rank
from decomp.subproblems.spool import Part
from decomp.tables.parquet import common_kinds


class ParquetFolders:
    def __init__(self, ranks: Remote[Rank], folder: Folder, stack: ExitStack) -> None:
        """When `stack` closes, it removes the folders that are not complete."""
        self._ranks, self._folder, self._stack = ranks, folder, stack
        self._blocks = defaultdict[str, list[SpooledRows]](list)

    def add(self, name: str, rows: SpooledRows) -> None:
        self._blocks[name].append(rows)

    def complete(self) -> None:
        for left in self._folder.path.glob(".*.parquet.*.partial"):  # Of a run that was killed.
            rmtree(left, ignore_errors=True)
        if not self._blocks:
            return
        temporaries = {name: self._temporary(name) for name in self._blocks}
        parts: list[list[Part]] = [[] for _ in range(self._ranks.communicator.size)]
        for name, blocks in self._blocks.items():
            for rank, part in _parts(temporaries[name], blocks).items():
                parts[rank].append(part)
        returned = self._ranks.call_each(Rank.write_parts, parts)
        for part, content in zip(chain(*parts), chain(*returned), strict=True):
            if content is not None:
                with writing(part.path), part.path.open("wb") as file:
                    file.write(content)
                    file.flush()
                    os.fsync(file.fileno())
        for name, temporary in temporaries.items():
            with writing(target := self._folder.vacated(f"{name}.parquet")):
                move(temporary, target)

    def _temporary(self, name: str) -> Path:
        """Of a new name, so that a rank on a disk that is not shared finds no older one."""
        path = self._folder.path.resolve() / f".{name}.parquet.{uuid.uuid4().hex}.partial"
        with writing(self._folder.path / f"{name}.parquet"):
            path.mkdir()
        self._stack.callback(rmtree, path, ignore_errors=True)
        return path


def _parts(folder: Path, blocks: list[SpooledRows]) -> dict[int, Part]:
    """By rank."""
    kinds = common_kinds(block.kinds for block in blocks if block.rows) or blocks[0].kinds
    parts, first = dict[int, Part](), 0
    for block in blocks:
        if block.rank not in parts:
            parts[block.rank] = Part(folder / f"part-{block.rank:05}.parquet", block.header, kinds, [])
        parts[block.rank].blocks.append((first, block))
        first += block.rows
    return parts
