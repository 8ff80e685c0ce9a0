"""What `check` expects a run of Benders to need: memory a rank, and ranks."""

import math
from dataclasses import dataclass

import numpy as np

from decomp.base.tuning import (
    INTEGER_WORK,
    LIBRARIES_MB,
    MASTER_ALONE_FROM,
    MEMORY_FOR_SOLVERS,
    ROWS_A_RANK,
    SPLIT_WORK,
)
from decomp.lp.program import Program, Recourse
from decomp.subproblems.dealing import working_ranks
from decomp.subproblems.subproblem import solver_bytes


@dataclass
class Resources:
    """Sums over the subproblems, in bytes."""

    budget: float
    count: int = 0
    work: float = 0.0
    """In rows of a linear program."""
    arrays: float = 0.0
    solvers: float = 0.0
    largest: float = 0.0
    _last: Program | None = None

    def add(self, recourse: Recourse, is_split: bool) -> None:
        program, last = recourse.program, self._last
        is_shared = last is not None and np.array_equal(last.matrix.data, program.matrix.data)
        # Its sides, bounds, basis and two solutions, and a matrix with its folded copy.
        self.arrays += 28 * sum(program.matrix.shape) + 24 * program.matrix.nnz * (not is_shared)
        self.solvers += solver_bytes(program)
        self.largest = max(self.largest, solver_bytes(program))
        self.work += len(recourse.rows) * (
            INTEGER_WORK if program.integer.any() else SPLIT_WORK if is_split else 1
        )
        self.count, self._last = self.count + 1, program

    @property
    def useful_ranks(self) -> int:
        """With more, the start-up and the master take most of the time."""
        workers = min(self.count, int(self.work // ROWS_A_RANK))
        return max(workers + (workers + 1 >= MASTER_ALONE_FROM), 1)

    def memory_mb(self, ranks: int) -> float:
        count = max(self.count, 1)
        share = math.ceil(count / len(working_ranks(ranks, count))) / count
        held = share * self.arrays + min(share * self.solvers, MEMORY_FOR_SOLVERS * self.budget)
        return float(round(LIBRARIES_MB + (min(held, self.budget) + 2 * self.largest) / 1e6, -1))
