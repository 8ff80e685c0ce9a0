"""All the blocks, as rank 0 sees them. Plans and cuts cross MPI, models never do."""

import hashlib
import json
from collections.abc import Iterator
from typing import Any

import numpy as np

from decomp.arrays import Floats
from decomp.blocks.report import Report
from decomp.clock import Clock
from decomp.compiler.compiled import Compiled, Piece
from decomp.cuts import Answer
from decomp.mpi import Team


class Pool:
    def __init__(self, team: Team, compiled: Compiled, clock: Clock) -> None:
        self._team = team
        self._clock = clock
        self._compiled = compiled
        self.pieces = [Piece(block, range(block.steps)) for block in compiled.blocks]
        self.names = [piece.name for piece in self.pieces]
        self.first_stage = compiled.first_stage
        self.first_stage_rows = compiled.first_stage_rows
        with clock.timing("compile"):
            self._outlines = self._in_order("compile")
        self.floors = np.array([outline.floor for outline in self._outlines])
        self.integer_operation = any(outline.integer for outline in self._outlines)

    def identity(self) -> dict[str, str]:
        """What must be the same for cuts to carry over from one run to another."""
        compiled = self._compiled
        problem = compiled.problem
        digests = [compiled.first_stage.digest(), *(outline.digest for outline in self._outlines)]
        layout = [list(compiled.investments), [(p.name, f"{p.block.weight:.12g}") for p in self.pieces]]
        return {
            "input": problem.input_hash or hashlib.sha256("".join(digests).encode()).hexdigest(),
            "model settings": json.dumps(dict(problem.options()), sort_keys=True),
            "relax setting": json.dumps(compiled.relax),
            "given plan": json.dumps(None if compiled.plan is None else sorted(compiled.plan.items())),
            "blocks and investments": hashlib.sha256(json.dumps(layout).encode()).hexdigest(),
        }

    def evaluate(self, plan: Floats, *, along_ray: bool = False) -> list[Answer]:
        """Solve every block without its integrality."""
        with self._clock.timing("subproblems"):
            return self._in_order("evaluate", plan, along_ray)

    def operate(self, gap: float) -> list[Answer]:
        """Solve every block again under the last plan, with its integrality."""
        with self._clock.timing("subproblems"):
            return self._in_order("operate", gap)

    def keep(self) -> None:
        self._team.ask("keep")

    def reports(self, as_text: bool) -> Iterator[tuple[Piece, Report]]:
        """The operation under the plan last kept. A message holds one block."""
        for number, first in enumerate(range(0, len(self.pieces), self._team.size)):
            replies = self._team.ask("report", number, as_text)
            for piece, report in zip(self.pieces[first:], replies, strict=False):
                if report is not None:
                    yield piece, report

    def _in_order(self, method: str, *arguments: object) -> list[Any]:
        replies, size = self._team.ask(method, *arguments), self._team.size
        return [replies[index % size][index // size] for index in range(len(self.pieces))]
