"""What a rank keeps of each block between solves, within its memory budget.

Arrays come first, since they take longest to make again. Then come solutions, and last live solver objects.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from decomp.base.tuning import MEMORY_FOR_SOLVERS, OVERHEAD_BYTES
from decomp.lp.program import Recourse
from decomp.model.settings import BendersSettings
from decomp.subproblems.array_pool import ArrayPool
from decomp.subproblems.stacked import is_tiny
from decomp.subproblems.subproblem import Subproblem, solver_bytes


@dataclass
class _Held:
    block: Subproblem
    solution_bytes: int
    solver_bytes: int
    arrays: bool = True
    solution: bool = True
    solver: bool = False


class SubproblemCache:
    def __init__(
        self, settings: BendersSettings, compile_subperiod: Callable[[int], Recourse], count: int
    ) -> None:
        self._settings, self._compile, self._count = settings, compile_subperiod, count
        self._arrays = ArrayPool(settings.memory_mb * 1e6)
        self._originals: dict[int, Recourse | None] = {}
        self._held: dict[int, _Held] = {}
        self._latest: int | None = None
        self._for_solvers: float | None = None

    def add_original(self, index: int, recourse: Recourse) -> None:
        # Every block keeps its basis and the names of its parts, so these come first.
        self._arrays.room -= self._count * (sum(recourse.program.matrix.shape) + OVERHEAD_BYTES)
        self._count = 0
        self._originals[index] = recourse if is_tiny(recourse) or self._arrays.admits(recourse) else None

    def original(self, index: int) -> Recourse:
        return self._originals[index] or self._compile(index)

    def add(self, block: Subproblem, needs_solution: bool) -> None:
        """`needs_solution` says that solving again would not bring it back, or not in time."""
        program = block.recourse.program
        # The latest solution and the incumbent's, each with a primal and a dual part.
        size = 0 if needs_solution or is_tiny(block.recourse) else 16 * sum(program.matrix.shape)
        self._held[block.index] = _Held(block, size, solver_bytes(program))
        self.replace(block)

    def replace(self, block: Subproblem) -> None:
        held = self._held[block.index]
        held.block = block
        held.arrays = self._originals[block.index] is not None and (
            is_tiny(block.recourse) or self._arrays.admits(block.recourse, block.singletons)
        )
        if not held.arrays:
            block.evict_arrays()

    def allocate(self, indices: Sequence[int]) -> None:
        """The room that the arrays have left, to blocks that have just been added."""
        added = [self._held[index] for index in indices]
        for held in added:
            held.solution = self._arrays.reserve(held.solution_bytes)
        if self._for_solvers is None:
            self._for_solvers = min(self._arrays.room, MEMORY_FOR_SOLVERS * self._settings.memory_mb * 1e6)
        for held in added:
            held.solver = self._settings.warm_start and self._for_solvers > held.solver_bytes
            self._for_solvers -= held.solver * held.solver_bytes

    def remove(self, index: int) -> None:
        held = self._held.pop(index)
        held.block.evict_arrays()
        del self._originals[index]
        self._arrays.room += held.solution * held.solution_bytes
        self._for_solvers = (self._for_solvers or 0.0) + held.solver * held.solver_bytes
        self._latest = None if self._latest == index else self._latest

    def done_with(self, index: int) -> None:
        """A block keeps its arrays for one more turn, since the next may start from its basis."""
        if index in self._held:
            self._let_go(self._held[index])
            if self._latest is not None and self._latest != index:
                self.tidy(self._latest)
            self._latest = index

    def tidy(self, index: int) -> None:
        self._let_go(held := self._held[index])
        if not held.arrays:
            held.block.evict_arrays()

    def _let_go(self, held: _Held) -> None:
        if not held.solver:
            held.block.evict_solver(keep_basis=self._settings.warm_start)
        if not held.solution:
            held.block.evict_solution()
