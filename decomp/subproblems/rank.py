"""What each rank has of a run: the case, as it has read it or had it from rank 0."""

import sys
from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

from decomp.base.deadline import Deadline
from decomp.base.mpi import Communicator, Remote
from decomp.base.timers import timers, timing
from decomp.base.tuning import BROADCAST_FROM
from decomp.model.compiler.compiled import Compiled
from decomp.model.problem import Block, Problem
from decomp.model.settings import Settings
from decomp.subproblems.spool import Part, Piece, TableSpool
from decomp.tables.parquet import require_pyarrow

Progress = Callable[[int, int], None]
"""Is told how many of how many blocks are done."""


class Rank:
    def __init__(
        self,
        read: Callable[[Problem | None], tuple[Problem, Settings]],
        plan: Mapping[str, float] | None,
        communicator: Communicator,
        deadline: Deadline,
        progress: Progress,
        out: Path | None = None,
        sent: Problem | None = None,
    ) -> None:
        """`sent` is the case as rank 0 has read it, if the others need not."""
        self.communicator, self.deadline, self.progress = communicator, deadline, progress
        self.inputs_sent = None if sent is None else defaultdict[str, set[int]](set)
        """On rank 0 of a case that is read once: which ranks have each block's input."""
        with timing("read"):  # The input may state settings of its own.
            problem, self.settings = read(sent)
        if is_parquet := out is not None and self.settings.output.format == "parquet":
            require_pyarrow()
        # One rank alone writes CSV as it comes. Parquet needs the types of all the blocks first.
        self.spool = TableSpool(
            out if is_parquet or communicator.size > 1 else None, communicator.rank, is_parquet
        )
        deadline.set_limit(self.settings.time_limit)
        with timing("compile"):
            self.compiled = Compiled(problem, self.settings.relax, plan)

    def add_inputs(self, inputs: Mapping[str, Any], ranks: Collection[int] | None = None) -> None:
        """By block name, for this rank unless it is not among `ranks`."""
        for name, data in inputs.items() if ranks is None or self.communicator.rank in ranks else ():
            self.compiled.problem.add_input(self._blocks[name], data)

    @cached_property
    def _blocks(self) -> dict[str, Block]:
        return {block.name: block for block in self.compiled.blocks}

    def write_tables(self, pieces: Sequence[Piece]) -> list[bytes | None]:
        return self.spool.write(pieces)

    def write_parts(self, parts: Sequence[Part]) -> list[bytes | None]:
        return self.spool.write_parts(parts)

    def layout(self) -> str:
        return self.compiled.layout()

    def notes(self) -> list[str]:
        return list(self.compiled.block_notes)

    def usage(self) -> dict[str, float | None]:
        return {
            "blocks": timers().counts["blocks"],
            "block_solves": timers().counts["block solves"],
            "highs_seconds": timers().seconds["highs"],
            "cpu_seconds": self.communicator.clock.cpu_seconds,
            "waiting_seconds": self.communicator.clock.waited,
            "peak_memory_mb": _peak_memory_mb(),
        }


@timing("read")
def send_inputs(ranks: Remote[Rank], blocks: Sequence[Sequence[Block]]) -> None:
    """What the other ranks lack of the case to work on these blocks, which are listed by rank."""
    if (sent := ranks.local.inputs_sent) is None:
        return
    wanted = defaultdict[Block, set[int]](set)
    for rank, block in ((rank, block) for rank, own in enumerate(blocks) if rank for block in own):
        if rank not in sent[block.name]:
            wanted[block].add(rank)
    each: list[dict[str, Any]] = [{} for _ in blocks]
    for block, takers in wanted.items():
        sent[block.name] |= takers
        if (data := ranks.local.compiled.problem.block_input(block)) is None:
            continue
        if len(takers) >= BROADCAST_FROM:  # Such as a year that is split in time.
            ranks.call_all(Rank.add_inputs, {block.name: data}, takers)
        else:
            for rank in takers:
                each[rank][block.name] = data
    if any(each):
        ranks.call_each(Rank.add_inputs, each)


def _peak_memory_mb() -> float | None:
    try:
        import resource
    except ImportError:  # On Windows.
        return None
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
