"""One rank's subproblems. `SubproblemPool` calls these methods on every rank."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from decomp.base.errors import SolverError, Stopped
from decomp.base.status import Status, Termination
from decomp.base.timers import count
from decomp.lp.arrays import Flags, Floats, Indices
from decomp.lp.program import Program, Recourse
from decomp.lp.scaling import is_badly_scaled
from decomp.subproblems import integer
from decomp.subproblems.block_results import BlockResults, block_results
from decomp.subproblems.cuts import Cut, SubproblemResult
from decomp.subproblems.linking.fixing_rows import FixingRows, add_fixing_rows, linking_values, tight_values
from decomp.subproblems.solution import Names, Solution
from decomp.subproblems.stacked import is_tiny, stacks
from decomp.subproblems.subperiods import LocalSubperiods
from decomp.subproblems.subproblem import InducedConstraint, Subproblem
from decomp.subproblems.warm_starts import WarmStartPool


@dataclass(frozen=True)
class SubproblemInfo:
    """What rank 0 needs to know of a block that it does not hold."""

    recourse_bound: float
    integer: bool
    digest: str
    kind: str
    """The same for blocks with the same constraints."""
    induced_constraints: dict[InducedConstraint, str]
    tiny: bool
    badly_scaled: bool
    rows: int


class LocalSubproblems:
    def __init__(self, own: LocalSubperiods, fixing_rows: list[FixingRows], first_stage: Program) -> None:
        """The first stage has the linking variables."""
        self._own, self._fixing_rows, self.first_stage = own, fixing_rows, first_stage
        self._rank, self._cache, self._slack_penalty = own.rank, own.cache, np.inf
        self._warm_starts = defaultdict[str, WarmStartPool](WarmStartPool)
        self.subperiods, self.deadline = own.subperiods, own.rank.deadline
        self.prices: dict[int, Floats] = {}
        """The duals of the whole horizon, where they are known."""
        self._plan = self._kept_plan = np.zeros(0)
        self._kept: list[Solution | None] = []
        self._blocks: list[Subproblem] = []
        self._infos: list[SubproblemInfo] = []
        self._integers: dict[int, Flags] = {}
        """Of the blocks that have any."""
        with self._rank.deadline.unlimited():
            for number in own.each():
                self._add(number)
        self._cache.allocate()
        tiny = [block for block, info in zip(self._blocks, self._infos, strict=True) if info.tiny]
        unlinked = len(first_stage.cost) == len(self._rank.compiled.first_stage.cost)
        warm = self._rank.settings.benders.warm_start
        self._stacks = [stacked for stacked in stacks(tiny) if stacked.is_even] if warm and unlinked else []
        count("blocks", len(self._blocks))

    def infos(self) -> list[SubproblemInfo]:
        return self._infos

    def set_slack_penalty(self, penalty: float) -> None:
        self._slack_penalty = penalty
        for number, old in enumerate(self._blocks):
            self._blocks[number] = new = self._subproblem(number)
            new.start_like(old)
            old.evict_solver(keep_basis=False)
            old.evict_arrays()
            self._cache.replace(number, new)

    def identity(self, number: int) -> tuple[int, float]:
        """A block's index and weight."""
        return self._blocks[number].index, self._blocks[number].weight

    def without_slack(self, number: int) -> Recourse:
        block = self._blocks[number]
        at_hand = self._slack_penalty == np.inf and not block.is_evicted
        return block.recourse if at_hand else self._with_fixing_rows(number, np.inf)

    def adopt(self, plan: Floats, primals: Mapping[int, Floats]) -> None:
        """An operation from elsewhere, as if the plan had been evaluated."""
        self._plan = plan
        for number, primal in primals.items():
            self._blocks[number].solution = Solution(primal, None)

    def cut_of(self, number: int, dual: Floats) -> Cut:
        """From multipliers of all the rows. The blocks must have no slack."""
        cut = self._blocks[number].cut_of(dual)
        self._cache.tidy(number)
        return cut

    def linking_values(self) -> list[tuple[Indices, Floats]]:
        return [
            linking_values(self._cache.original(number), fixing_rows, self._plan, block.solution.primal)
            for number, (fixing_rows, block) in enumerate(zip(self._fixing_rows, self._blocks, strict=True))
            if block.solution is not None
        ]

    def evaluate(
        self, numbers: Sequence[int], plan: Floats, along_ray: bool = False
    ) -> list[SubproblemResult]:
        self._plan, results = plan, []
        stacked = self._solve_stacked(plan) if len(numbers) == len(self._blocks) and not along_ray else {}
        for number in self._own.each(numbers):
            block, fingerprint = self._blocks[number], self._own.fingerprints[number]
            warm_starts = self._warm_starts[self._infos[number].kind]
            if block.index in stacked:
                results.append(stacked[block.index])
            else:
                if block.is_cold and self._rank.settings.benders.warm_start:
                    warm_starts.start(block, fingerprint)
                results.append(self._solve(number, partial(block.evaluate, plan, along_ray=along_ray)))
            warm_starts.learn(block, fingerprint)
        return results

    def solve_within(self, asked: tuple[int, Floats, Floats, Floats] | None) -> Floats | None:
        """One block's best values of its linking variables in these ranges, if it has any."""
        if asked is None:
            return None
        self.deadline.check()
        number, plan, least, most = asked
        block, original, fixing = (
            self._blocks[number],
            self._cache.original(number),
            self._fixing_rows[number],
        )
        build = partial(add_fixing_rows, original, fixing.widened(plan, least, most), len(plan))
        free = Subproblem(
            block.index, build, block.weight, self.deadline, block.names, self.subperiods[number].span.start
        )
        free.start_like(block)
        with suppress(SolverError):
            free.solve(plan)
        if (solution := free.solution) is not None:
            block.evict_solver(keep_basis=False)
            block.start_like(free)
        free.evict_solver(keep_basis=False)
        self._cache.tidy(number)
        if solution is None:
            return None
        return np.clip(tight_values(original, fixing, plan, solution.primal), least, most)

    def bound(self, numbers: Sequence[int], plan: Floats) -> list[SubproblemResult]:
        each = self._own.each(numbers)
        return [self._warm_starts[self._infos[n].kind].bound(self._blocks[n], plan) for n in each]

    def solve_mip(self, gap: float, wanted: integer.Wanted) -> list[SubproblemResult]:
        """Solve the last plan again, with the blocks' integrality."""
        asked = self.first_stage, self._plan, gap, wanted
        return [self._solve(n, partial(integer.solve_mip, self._blocks[n], *asked)) for n in self._own.each()]

    def store_incumbent(self) -> list[Floats]:
        """Hold on to the last plan's operation for the result tables. Returns its integer values."""
        self._kept_plan, self._kept = self._plan, [block.solution for block in self._blocks]
        values = [np.zeros(0)] * len(self._blocks)
        for number, flags in self._integers.items():
            if kept := self._kept[number]:
                values[number] = np.round(kept.primal[: len(flags)][flags])
        return values

    def recover_incumbent(self, integers: list[Floats], plan: Floats) -> list[float]:
        """Find again the operation of a plan. Returns each block's weighted cost, or inf if it has none."""
        with self._rank.deadline.unlimited():
            results = self.evaluate(range(len(self._blocks)), plan)
            costs = [result.cost if result.linking_satisfied else np.inf for result in results]
            for number in self._own.each(list(self._integers)):
                block, values = self._blocks[number], integers[number]
                program = block.recourse.program
                fits = len(values) == program.integer.sum()
                block.solution = found = integer.with_integers(block, plan, values) if fits else None
                if found is None or found.is_unbounded:
                    costs[number] = np.inf if found is None else -np.inf
                else:
                    costs[number] = block.weight * (float(program.cost @ found.primal) + block.constant(plan))
        self.store_incumbent()
        return costs

    def evicts_solution(self) -> bool:
        return any(map(self._cache.evicts_solution, range(len(self._blocks))))

    def block_results(self, number: int, as_text: bool) -> BlockResults | None:
        if number >= len(self._kept):
            return None
        block, solution = self._blocks[number], self._kept[number]
        is_adopted = solution is not None and solution.dual is None
        if self._cache.evicts_solution(number) and not is_adopted:
            with self._rank.deadline.unlimited():
                block.evaluate(self._kept_plan)
            solution = block.solution
        recourse, linking = self._cache.original(number), self._own.linking_rows(number)
        self._cache.tidy(number)
        if solution is None:
            return None
        found = (recourse, self._kept_plan, solution, block.names, linking)
        tabled = self._rank.settings.output.tables
        return block_results(self._rank.compiled, *found, tabled, as_text, self.prices.get(number))

    def _add(self, number: int) -> None:
        block, compiled = self._subproblem(number), self._rank.compiled
        stated = self._own.subperiods[number].block
        recourse, program = block.recourse, block.recourse.program
        if mixed := bool(program.integer.any()):
            self._integers[number] = program.integer[: len(recourse.columns)]
        costs = np.append(program.cost, compiled.first_stage.cost)
        info = SubproblemInfo(
            block.recourse_bound,
            mixed,
            "" if stated.structure is not None and compiled.problem.input_hash else recourse.digest(),
            self._own.kind(number),
            block.induced_constraints() if stated.steps == 1 else {},
            is_tiny(recourse),
            is_badly_scaled(costs, program.matrix, recourse.technology),
            len(recourse.rows),
        )
        self._blocks.append(block)
        self._infos.append(info)
        self._cache.add(block, needs_solution=mixed or bool(len(self._fixing_rows[number].rows)))

    def _subproblem(self, number: int) -> Subproblem:
        index, subperiod = self._own.indices[number], self._own.subperiods[number]
        names = Names(self._own.templates[number], subperiod)
        build = partial(self._with_fixing_rows, number, self._slack_penalty)
        weight, first_step = subperiod.block.weight, subperiod.span.start
        return Subproblem(index, build, weight, self._rank.deadline, names, first_step)

    def _with_fixing_rows(self, number: int, penalty: float) -> Recourse:
        recourse, rows = self._cache.original(number), self._fixing_rows[number]
        costs = self.first_stage.cost
        if len(costs) == len(recourse.plan_cost) and not len(rows.rows):
            return recourse
        return add_fixing_rows(recourse, rows, len(costs), penalty, np.abs(costs).max(initial=0.0) or 1.0)

    def _solve_stacked(self, plan: Floats) -> dict[int, SubproblemResult]:
        found: dict[int, SubproblemResult] = {}
        for stacked in self._stacks:
            self._rank.deadline.check()
            with suppress(SolverError):  # The members' own solves will name the one at fault.
                found |= stacked.evaluate(plan)
        return found

    def _solve(self, number: int, solve: Callable[[], SubproblemResult]) -> SubproblemResult:
        try:
            result = solve()
        except SolverError as error:
            message = f"{self._own.subperiods[number].name}: {error}"
            raise Stopped(Termination(Status.NUMERICAL_TROUBLE, message)) from None
        if self._slack_penalty < np.inf and self._blocks[number].rests_on_huge_bound:
            return SubproblemResult(-np.inf)
        loose = self._slack_penalty == 0 and not self._fixing_rows[number].long_term.all()
        return replace(result, linking_satisfied=not (loose or self._blocks[number].uses_slack))
