"""Many tiny blocks solved as one program. Each still gives its own cut, but they share the overhead."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from decomp.base.timers import count
from decomp.base.tuning import STACK_SIZE, TINY_SIZE
from decomp.lp.arrays import Floats, sparse
from decomp.lp.program import Recourse, stack
from decomp.lp.scaling import is_badly_scaled
from decomp.subproblems.cuts import Cut, SubproblemResult
from decomp.subproblems.solution import Names, Solution
from decomp.subproblems.subproblem import Subproblem


class StackedSubproblems:
    def __init__(self, members: Sequence[Subproblem]) -> None:
        self.members = members
        recourses = [member.recourse for member in members]
        self._whole = Subproblem(-1, partial(stack, recourses), 1.0, members[0].deadline, Names())
        self._links = self._whole.singletons.links
        self._technology = self._whole.recourse.technology[:, self._links]
        self._direct = np.array([recourse.plan_cost[self._links] for recourse in recourses])
        self._offsets = np.array([recourse.program.offset for recourse in recourses])
        self._weights = np.array([member.weight for member in members], float)
        self._columns = np.cumsum([0, *(len(recourse.columns) for recourse in recourses)])
        self._rows = np.cumsum([0, *(len(recourse.rows) for recourse in recourses)])

    @property
    def is_even(self) -> bool:
        """Otherwise the check of the whole would say too little of its smaller members."""
        whole = self._whole.recourse
        program = whole.program
        return not is_badly_scaled(program.cost, program.matrix, whole.technology) and (
            program.without_far_bounds() is program
        )

    def evaluate(self, plan: Floats) -> dict[int, SubproblemResult]:
        """By block. Empty if some member has no optimum: only its own solve can say which, and why."""
        whole, links = self._whole, self._links
        whole.evaluate(plan)
        if whole.solution is None or whole.solution.dual is None:
            return {}
        primal, dual = whole.solution.primal, whole.solution.dual
        direct = self._direct @ plan[links]
        costs = _by_member(whole.recourse.program.cost, self._columns) @ primal + self._offsets + direct
        slopes = self._direct - (_by_member(dual, self._rows) @ self._technology).toarray()
        costs, slopes = self._weights * costs, self._weights[:, None] * slopes
        # The members' duality gaps add up to the whole's, which has been checked.
        constants = (costs - slopes @ plan[links]).tolist()
        results = {}
        for number, (member, cost) in enumerate(zip(self.members, costs.tolist(), strict=True)):
            columns, rows = (slice(ends[number], ends[number + 1]) for ends in (self._columns, self._rows))
            member.solution = Solution(primal[columns], dual[rows], cost / member.weight)
            used = slopes[number] != 0
            cut = Cut(member.index, constants[number], links[used], slopes[number, used])
            results[member.index] = SubproblemResult(cost, [cut])
        count("block solves", len(results) - 1)
        return results


def is_tiny(recourse: Recourse) -> bool:
    return sum(recourse.program.matrix.shape) <= TINY_SIZE


def stacks(blocks: Sequence[Subproblem]) -> Iterator[StackedSubproblems]:
    """Of tiny blocks."""
    members: list[Subproblem] = []
    total = 0
    for block in blocks:
        members.append(block)
        total += sum(block.recourse.program.matrix.shape)
        if total >= STACK_SIZE:
            yield StackedSubproblems(members)
            members, total = [], 0
    if len(members) >= 8:
        yield StackedSubproblems(members)


def _by_member(values: Floats, ends: np.ndarray) -> sparse.csr_array:
    return sparse.csr_array((values, np.arange(len(values)), ends), shape=(len(ends) - 1, len(values)))
