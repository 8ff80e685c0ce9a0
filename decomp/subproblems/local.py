"""One rank's subproblems. `SubproblemPool` calls these methods on every rank."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from decomp.base.errors import SolverError, Stopped
from decomp.base.status import Status, Termination
from decomp.base.timers import timers
from decomp.lp.arrays import Flags, Floats, Indices
from decomp.lp.highs import Basis, opened
from decomp.lp.program import Program, Recourse
from decomp.lp.scaling import is_badly_scaled
from decomp.subproblems import integer
from decomp.subproblems.block_results import BlockResults, block_results
from decomp.subproblems.cuts import Cut, Results, SubproblemResult
from decomp.subproblems.linking.fixing_rows import FixingRows, add_fixing_rows, linking_values, tight_values
from decomp.subproblems.solution import Names, Solution
from decomp.subproblems.stacked import is_tiny, stacks
from decomp.subproblems.subperiods import LocalSubperiods
from decomp.subproblems.subproblem import InducedConstraint, Subproblem
from decomp.subproblems.warm_starts import WarmStartPool

Solves = tuple[Results, Floats]
"""And the work that each took."""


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


@dataclass(frozen=True)
class MovedBlock:
    """What a block takes along to another rank, which compiles it again."""

    fixing_rows: FixingRows
    basis: Basis | None
    kept: tuple[Floats, Solution | None] | None
    shelved: tuple[Floats, Solution | None] | None
    prices: Floats | None


class LocalSubproblems:
    """Blocks are known by their index among those of all the ranks."""

    def __init__(
        self, own: LocalSubperiods, fixing_rows: dict[int, FixingRows], first_stage: Program
    ) -> None:
        """The first stage has the linking variables."""
        self._own, self._fixing_rows, self.first_stage = own, fixing_rows, first_stage
        self._rank, self._cache, self._slack_penalty = own.rank, own.cache, np.inf
        self._warm_starts = defaultdict[str, WarmStartPool](WarmStartPool)
        self.subperiods, self.deadline = own.subperiods, own.rank.deadline
        weights = sum(subperiod.block.weight for subperiod in self.subperiods)
        self._investment_costs = np.abs(first_stage.cost) / max(weights, 1.0)
        self.prices: dict[int, Floats] = {}
        """The duals of the whole horizon, where they are known."""
        self._plan = np.zeros(0)
        self._kept: dict[int, tuple[Floats, Solution | None]] = {}
        """The incumbent, and each block's operation under it."""
        self._shelved: dict[int, tuple[Floats, Solution | None]] = {}
        """The same for an earlier incumbent."""
        self._blocks: dict[int, Subproblem] = {}
        self._infos: dict[int, SubproblemInfo] = {}
        self._integers: dict[int, Flags] = {}
        """Of the blocks that have any."""
        self._add_all(list(fixing_rows))

    def infos(self, indices: Sequence[int]) -> list[SubproblemInfo]:
        return [self._infos[index] for index in indices]

    def set_slack_penalty(self, penalty: float) -> None:
        self._slack_penalty = penalty
        for index, old in self._blocks.items():
            self._blocks[index] = new = self._subproblem(index)
            new.start_like(old)
            old.evict_solver(keep_basis=False)
            old.evict_arrays()
            self._cache.replace(new)

    def without_slack(self, index: int) -> Recourse:
        block = self._blocks[index]
        at_hand = self._slack_penalty == np.inf and not block.is_evicted
        return block.recourse if at_hand else self._with_fixing_rows(index, np.inf)

    def adopt(self, plan: Floats, primals: Mapping[int, Floats]) -> None:
        """An operation from elsewhere, as if the plan had been evaluated."""
        self._plan = plan
        for index, primal in primals.items():
            self._blocks[index].solution = Solution(primal, None)

    def cut_of(self, index: int, dual: Floats) -> Cut:
        """From multipliers of all the rows. The blocks must have no slack."""
        cut = self._blocks[index].cut_of(dual)
        self._cache.tidy(index)
        return cut

    def linking_values(self, indices: Sequence[int]) -> list[tuple[Indices, Floats]]:
        return [
            linking_values(self._cache.original(index), self._fixing_rows[index], self._plan, solution.primal)
            if (solution := self._blocks[index].solution)
            else (np.zeros(0, np.intp), np.zeros(0))
            for index in indices
        ]

    def evaluate(self, indices: Sequence[int], plan: Floats, along_ray: bool = False) -> Solves:
        self._plan, results, work = plan, Results(), list[int]()
        stacked = self._solve_stacked(plan) if len(indices) == len(self._blocks) and not along_ray else {}
        for index in self._each_measured(indices, work):
            block, own = self._blocks[index], self._own.held[index]
            warm_starts = self._warm_starts[own.kind]
            if index in stacked:
                results[index] = stacked[index]
            else:
                if block.is_cold and self._rank.settings.benders.warm_start:
                    warm_starts.start(block, own.fingerprint)
                results[index] = self._solve(index, partial(block.evaluate, plan, along_ray=along_ray))
            warm_starts.learn(block, own.fingerprint)
        return results, np.array(work, float)

    def solve_within(
        self, indices: Sequence[int], plan: Floats, least: Floats, most: Floats
    ) -> list[Floats | None]:
        """A block's best values of its linking variables in these ranges, if it has any."""
        return [self._solve_within(index, plan, least, most) for index in self._own.each(indices)]

    def bound(self, indices: Sequence[int], plan: Floats) -> list[SubproblemResult]:
        each = self._own.each(indices)
        return [self._warm_starts[self._infos[n].kind].bound(self._blocks[n], plan) for n in each]

    def solve_mip(self, indices: Sequence[int], gap: float, wanted: integer.Wanted) -> Solves:
        """Solve the last plan again, with the blocks' integrality."""
        asked, results, work = (self.first_stage, self._plan, gap, wanted), Results(), list[int]()
        for index in self._each_measured(indices, work):
            results[index] = self._solve(index, partial(integer.solve_mip, self._blocks[index], *asked))
        return results, np.array(work, float)

    def lagrangian(self, indices: Sequence[int], gap: float) -> list[tuple[Cut, Floats] | None]:
        return [integer.lagrangian(self._blocks[n], self.first_stage, gap) for n in self._own.each(indices)]

    def store_incumbent(self, indices: Sequence[int]) -> list[Floats]:
        """Hold on to the last plan's operation for the result tables. Returns its integer values."""
        self._kept = {index: (self._plan, self._blocks[index].solution) for index in indices}
        values = dict.fromkeys(indices, np.zeros(0))
        for index, (_, kept) in self._kept.items():
            if kept and (flags := self._integers.get(index)) is not None:
                values[index] = np.round(kept.primal[: len(flags)][flags])
        return list(values.values())

    def recover_incumbent(self, integers: dict[int, Floats], plan: Floats) -> list[float]:
        """Find again the operation of a plan. Returns each block's weighted cost, or inf if it has none."""
        with self.deadline.unlimited():
            results, _ = self.evaluate(list(integers), plan)
            costs = {n: result.cost if result.linking_satisfied else np.inf for n, result in results.items()}
            for index in self._own.each([index for index in integers if index in self._integers]):
                block, values = self._blocks[index], integers[index]
                program = block.recourse.program
                fits = len(values) == program.integer.sum()
                block.solution = found = integer.with_integers(block, plan, values) if fits else None
                if found is None or found.is_unbounded:
                    costs[index] = np.inf if found is None else -np.inf
                else:
                    costs[index] = block.weight * (float(program.cost @ found.primal) + block.constant(plan))
        self.store_incumbent(list(integers))
        return list(costs.values())

    def shelve_incumbent(self) -> None:
        self._shelved = dict(self._kept)

    def unshelve_incumbent(self) -> None:
        self._kept = dict(self._shelved)

    def measures(self, indices: Sequence[int], name: str) -> list[Any]:
        found = []
        for index in indices:
            if (results := self._block_results(index, as_text=False, tabled=False)) is None:
                message = f"{self.subperiods[index].name} has no operation under a plan that had one."
                raise Stopped(Termination(Status.NUMERICAL_TROUBLE, message))
            found.append(results.measures[name])
        return found

    def has_operation(self) -> bool:
        return all(solution for _, solution in self._kept.values())

    def block_results(self, indices: Sequence[int], as_text: bool) -> list[BlockResults | None]:
        found = (self._block_results(index, as_text, self._rank.settings.output.tables) for index in indices)
        return [results and self._rank.spool.held(results) for results in found]

    def bases(self, indices: Sequence[int]) -> list[Basis | None]:
        return [opened(self._blocks[index].basis()) for index in indices]

    def start_from(self, bases: dict[int, Basis | None]) -> list[bool]:
        """Returns whether each basis fits its block."""
        return [self._start_from(index, basis) for index, basis in bases.items()]

    def give(self, indices: Sequence[int]) -> list[MovedBlock]:
        moved = []
        for index, basis in zip(indices, self.bases(indices), strict=True):
            kept, prices = self._kept.pop(index, None), self.prices.pop(index, None)
            shelved = self._shelved.pop(index, None)
            moved.append(MovedBlock(self._fixing_rows.pop(index), basis, kept, shelved, prices))
            self._warm_starts[self._infos.pop(index).kind].forget(self._blocks.pop(index))
            self._integers.pop(index, None)
            self._own.remove(index)
        if indices:
            self._stack()
        return moved

    def take(self, moved: dict[int, MovedBlock]) -> list[bool]:
        for index, own in moved.items():
            self._own.add(index)
            self._fixing_rows[index] = own.fixing_rows
            self._kept |= {} if own.kept is None else {index: own.kept}
            self._shelved |= {} if own.shelved is None else {index: own.shelved}
            self.prices |= {} if own.prices is None else {index: own.prices}
        if moved:
            self._add_all(list(moved))
        return self.start_from({index: own.basis for index, own in moved.items()})

    def _start_from(self, index: int, basis: Basis | None) -> bool:
        fits = basis is not None and self._blocks[index].start_from(basis)
        self._cache.tidy(index)
        return fits

    def _each_measured(self, indices: Sequence[int], work: list[int]) -> Iterator[int]:
        counts = timers().counts
        for index in self._own.each(indices):
            before = counts["work"]
            yield index
            work.append(counts["work"] - before)

    def _solve_within(self, index: int, plan: Floats, least: Floats, most: Floats) -> Floats | None:
        block, original, fixing = self._blocks[index], self._cache.original(index), self._fixing_rows[index]
        build = partial(add_fixing_rows, original, fixing.widened(plan, least, most), len(plan))
        first_step = self.subperiods[index].span.start
        free = Subproblem(index, build, block.weight, self.deadline, block.names, first_step)
        free.start_like(block)
        with suppress(SolverError):
            free.solve(plan)
        if (solution := free.solution) is not None:
            block.evict_solver(keep_basis=False)
            block.start_like(free)
        free.evict_solver(keep_basis=False)
        if solution is None:
            return None
        return np.clip(tight_values(original, fixing, plan, solution.primal), least, most)

    def _block_results(self, index: int, as_text: bool, tabled: bool) -> BlockResults | None:
        if index not in self._kept:
            return None
        block, (plan, solution) = self._blocks[index], self._kept[index]
        if solution is None:  # There was no room for it.
            with self.deadline.unlimited():
                block.evaluate(plan)
            solution = block.solution
        recourse, linking = self._cache.original(index), np.sort(self._fixing_rows[index].rows)
        self._cache.tidy(index)
        if solution is None:
            return None
        found = recourse, plan, solution, block.names, linking
        return block_results(self._rank.compiled, *found, tabled, as_text, self.prices.get(index))

    def _add_all(self, indices: Sequence[int]) -> None:
        with self.deadline.unlimited():
            for index in self._own.each(indices):
                self._add(index)
        self._cache.allocate(indices)
        self._stack()

    def _stack(self) -> None:
        tiny = [block for index, block in self._blocks.items() if self._infos[index].tiny]
        unlinked = len(self.first_stage.cost) == len(self._rank.compiled.first_stage.cost)
        warm = self._rank.settings.benders.warm_start
        self._stacks = [stacked for stacked in stacks(tiny) if stacked.is_even] if warm and unlinked else []
        timers().counts["blocks"] = len(self._blocks)

    def _add(self, index: int) -> None:
        block, compiled, stated = self._subproblem(index), self._rank.compiled, self.subperiods[index].block
        recourse, program = block.recourse, block.recourse.program
        if mixed := bool(program.integer.any()):
            self._integers[index] = program.integer[: len(recourse.columns)]
        costs = np.append(program.cost, compiled.first_stage.cost)
        self._blocks[index] = block
        self._infos[index] = SubproblemInfo(
            block.recourse_bound,
            mixed,
            "" if stated.structure is not None and compiled.problem.input_hash else recourse.digest(),
            self._own.held[index].kind,
            block.induced_constraints() if stated.steps == 1 else {},
            is_tiny(recourse),
            is_badly_scaled(costs, program.matrix, recourse.technology),
            len(recourse.rows),
        )
        self._cache.add(block, needs_solution=mixed or bool(len(self._fixing_rows[index].rows)))

    def _subproblem(self, index: int) -> Subproblem:
        subperiod = self.subperiods[index]
        names = Names(self._own.held[index].template, subperiod)
        build = partial(self._with_fixing_rows, index, self._slack_penalty)
        weight, start = subperiod.block.weight, subperiod.span.start
        return Subproblem(index, build, weight, self.deadline, names, start, self._investment_costs)

    def _with_fixing_rows(self, index: int, penalty: float) -> Recourse:
        recourse, rows = self._cache.original(index), self._fixing_rows[index]
        costs = self.first_stage.cost
        if len(costs) == len(recourse.plan_cost) and not len(rows.rows):
            return recourse
        return add_fixing_rows(recourse, rows, len(costs), penalty, np.abs(costs).max(initial=0.0) or 1.0)

    def _solve_stacked(self, plan: Floats) -> dict[int, SubproblemResult]:
        found: dict[int, SubproblemResult] = {}
        for stacked in self._stacks:
            self.deadline.check()
            with suppress(SolverError):  # The members' own solves will name the one at fault.
                found |= stacked.evaluate(plan)
        return found

    def _solve(self, index: int, solve: Callable[[], SubproblemResult]) -> SubproblemResult:
        try:
            result = solve()
        except SolverError as error:
            message = f"{self.subperiods[index].name}: {error}"
            raise Stopped(Termination(Status.NUMERICAL_TROUBLE, message)) from None
        if self._slack_penalty < np.inf and self._blocks[index].rests_on_huge_bound:
            return SubproblemResult(-np.inf)
        loose = self._slack_penalty == 0 and not self._fixing_rows[index].long_term.all()
        return replace(result, linking_satisfied=not (loose or self._blocks[index].uses_slack))
