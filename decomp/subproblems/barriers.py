"""One rank's blocks in the interior-point start. `Barrier` calls these methods on every rank."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace

import numpy as np
from threadpoolctl import threadpool_limits

from decomp.base.errors import SolverError
from decomp.base.tolerances import STRICT
from decomp.base.tuning import BARRIER_STACK_LINKS, BARRIER_STACK_ROWS
from decomp.lp.arrays import Flags, Floats, Indices, sparse
from decomp.lp.barrier.iterate import Request, Step
from decomp.lp.barrier.ordering import Ordering
from decomp.lp.barrier.schur import BlockIterate
from decomp.lp.barrier.standard_form import StandardForm
from decomp.lp.program import Recourse, stack
from decomp.lp.residuals import Residuals
from decomp.subproblems.cuts import Cut, SubproblemResult
from decomp.subproblems.local import LocalSubproblems


@dataclass(frozen=True)
class Effort:
    """What an iteration would take on a rank."""

    work: float
    entries: float
    """Of the matrices, by which a simplex iteration's work goes."""
    memory_mb: float


@dataclass(frozen=True)
class CostColumns:
    """For a risk measure, the first stage has a column for each block's weighted cost, after its own."""

    unit: float
    width: int
    """Of the whole first stage."""

    def joined(self, recourse: Recourse, index: int, weight: float) -> Recourse:
        """With a last row that sets the block's column."""
        program, factor, count = recourse.program, weight / self.unit, len(recourse.plan_cost)
        plan_cost, side = (
            np.pad(recourse.plan_cost, (0, self.width - count)),
            np.full(1, -factor * program.offset),
        )
        row, technology = factor * plan_cost, recourse.technology.copy()
        row[count + index] = -1.0
        technology.resize(len(recourse.rows), self.width)
        return replace(
            recourse,
            program=program.with_rows(sparse.csr_array(factor * program.cost[None, :]), side, side),
            technology=sparse.vstack([technology, sparse.csr_array(row[None, :])], "csr"),
            plan_cost=plan_cost,
            rows=np.append(recourse.rows, 0),
        )


@dataclass(frozen=True)
class _Stack:
    """Small blocks go together, or their time would go to Python."""

    numbers: list[int]
    column_ends: Indices
    row_ends: Indices
    iterate: BlockIterate


def effort(local: LocalSubproblems) -> Effort:
    """Judged by the first block."""
    if not local.subperiods:
        return Effort(0.0, 0.0, 0.0)
    form, ordering = _prepared(local, [0], [recourse := local.without_slack(0)])
    count, size = len(local.subperiods), sum(recourse.program.matrix.shape)
    factor = (
        ordering.band_size * ordering.width + 25 * int(ordering.round_ends[-1]) + 2 * len(form.links) ** 2
    )
    numbers = factor + 17 * len(form.inequalities.side) + 12 * size
    entries = recourse.program.matrix.nnz + recourse.technology.nnz
    return Effort(count * ordering.work(len(form.links)), count * entries, count * 8 * numbers / 1e6)


def absolute_costs(local: LocalSubproblems) -> float:
    numbers = range(len(local.subperiods))
    return sum(
        local.identity(n)[1] * float(np.abs(local.without_slack(n).program.cost).sum()) for n in numbers
    )


def unwelcome(local: LocalSubproblems) -> Indices:
    """The first-stage columns of which more can cost something in a block, or tighten one of its rows."""
    found = [np.zeros(0, np.intp)]
    for recourse in map(local.without_slack, range(len(local.subperiods))):
        entries, program = recourse.technology.tocoo(), recourse.program
        stopped = np.where(entries.data > 0, program.row_upper[entries.row], program.row_lower[entries.row])
        found.append(np.union1d(entries.col[np.isfinite(stopped)], np.flatnonzero(recourse.plan_cost)))
    return np.unique(np.concatenate(found))


class LocalBarriers:
    def __init__(
        self, local: LocalSubproblems, _: None, ample: Flags, costs: CostColumns | None, mean_chance: float
    ) -> None:
        """The rows of `ample` investments are left out, since those can be as large as need be."""
        self._local, self._ample, self._stacks = local, ample, list[_Stack]()
        self._costs, self._primals = costs, dict[int, Floats]()
        self._settings = ExitStack()
        for numbers, recourses in _grouped(local, ample, costs):
            rows, columns = np.cumsum([own.program.matrix.shape for own in recourses], axis=0).T
            with _as_solver_error(), np.errstate(all="ignore"):
                iterate = BlockIterate(
                    *_prepared(local, numbers, recourses), _chance(local, numbers[0]) / mean_chance
                )
            self._stacks.append(_Stack(numbers, columns, rows, iterate))

    def links(self) -> list[Indices]:
        return [own.form.links for own in self._each()]

    def sizes(self) -> list[Floats]:
        return [own.sizes() for own in self._each()]

    def start(self, amount: float, price: float, plan: Floats) -> None:
        # The matrices are too small for threads, which would only take the other ranks' cores.
        self._settings.enter_context(threadpool_limits(1))
        self._settings.enter_context(np.errstate(all="ignore"))
        for own in self._each():
            own.start(amount, price, plan[own.form.links])

    def advance(self, step: Step | None) -> list[Floats]:
        """Take a step, if there is one, and measure where it leads."""
        if step:
            for own in self._each():
                own.step(step)
        return [own.measure() for own in self._each()]

    def factorise(self, mean_product: float) -> list[Floats]:
        with _as_solver_error():
            return [own.factorise(mean_product) for own in self._each()]

    def reduce(self, request: Request) -> list[tuple[Floats, float]]:
        return [own.reduce(request) for own in self._each()]

    def expand(self, plan: Floats) -> list[Floats]:
        return [own.expand(plan[own.form.links]) for own in self._each()]

    def accept(self, share: float) -> None:
        for own in self._each():
            own.accept(share)

    def operate(self, plan: Floats) -> Floats:
        """Take the operation after a full step. Returns how much more it needs of each ample investment."""
        needs = np.zeros(len(plan))
        for own in self._stacks:
            parts = np.split(own.iterate.primal(1.0), own.column_ends[:-1])
            for number, part in zip(own.numbers, parts, strict=True):
                recourse = self._local.without_slack(number)
                program, technology = recourse.program, recourse.technology
                self._primals[number] = primal = np.clip(part, program.lower, program.upper)
                if self._ample.any():
                    entries, activity = technology.tocoo(), program.matrix @ primal + technology @ plan
                    missing = np.clip(activity, program.row_lower, program.row_upper) - activity
                    np.maximum.at(needs, entries.col, missing[entries.row] / entries.data)
        return needs * self._ample

    def costs(self, plan: Floats) -> dict[int, SubproblemResult] | None:
        """Of that operation, by index, if all its rows hold under the plan."""
        results = {}
        for number, primal in self._primals.items():
            recourse, (index, weight) = self._local.without_slack(number), self._local.identity(number)
            rows, program = Residuals.under_plan(recourse, plan, primal), recourse.program
            if not rows.within(STRICT):
                return None
            cost = program.cost @ primal + program.offset + recourse.plan_cost @ plan
            results[index] = SubproblemResult(weight * float(cost))
        self._local.adopt(plan, self._primals)
        return results

    def cuts(self, length: float) -> dict[int, tuple[Cut, float]] | None:
        """From the duals after such a step, by index and with their factors, if each block's give a bound."""
        cuts = {}
        for number, dual, factor in self._duals(length):
            if not (factor > 0 and np.isfinite((cut := self._local.cut_of(number, dual)).constant)):
                return None
            cuts[cut.block] = cut, factor
        return cuts

    def keep_prices(self) -> None:
        self._local.prices = {number: dual for number, dual, _ in self._duals(0.0)}

    def close(self) -> None:
        self._stacks, self._primals = [], {}
        self._settings.close()

    def _duals(self, length: float) -> Iterator[tuple[int, Floats, float]]:
        """Of each block's unweighted cost, and the factor that the risk measure gives that cost."""
        for own in self._stacks:
            with _as_solver_error():
                duals = np.split(own.iterate.dual(length), own.row_ends[:-1])
            for number, dual in zip(own.numbers, duals, strict=True):
                dual, factor = (dual[:-1], 1 - dual[-1] / self._costs.unit) if self._costs else (dual, 1.0)
                yield number, dual / (factor * self._local.identity(number)[1]), factor

    def _each(self) -> Iterator[BlockIterate]:
        for own in self._stacks:
            self._local.deadline.check()
            yield own.iterate


@contextmanager
def _as_solver_error() -> Iterator[None]:
    """NumPy and SuperLU have errors of their own for a singular matrix."""
    try:
        yield
    except (np.linalg.LinAlgError, RuntimeError) as error:
        raise SolverError(f"A block's Newton equations have no solution: {error}") from None


def _chance(local: LocalSubproblems, number: int) -> float:
    block = local.subperiods[number].block
    return block.probability or block.weight


def _grouped(
    local: LocalSubproblems, ample: Flags, costs: CostColumns | None
) -> Iterator[tuple[list[int], list[Recourse]]]:
    numbers, recourses, links = list[int](), list[Recourse](), set[int]()
    for number in range(len(local.subperiods)):
        local.deadline.check()
        recourse = _without_rows_of(ample, local.without_slack(number))
        recourse = costs.joined(recourse, *local.identity(number)) if costs else recourse
        own = set(recourse.technology.indices.tolist())
        rows = sum(len(each.rows) for each in (*recourses, recourse))
        is_full = rows > BARRIER_STACK_ROWS or len(links | own) > BARRIER_STACK_LINKS
        if numbers and (is_full or _chance(local, number) != _chance(local, numbers[0])):
            yield numbers, recourses
            numbers, recourses, links = [], [], set()
        numbers, recourses, links = [*numbers, number], [*recourses, recourse], links | own
    if numbers:
        yield numbers, recourses


def _without_rows_of(columns: Flags, recourse: Recourse) -> Recourse:
    if not columns.any():
        return recourse
    program, kept = recourse.program, abs(recourse.technology) @ columns == 0
    program = program.with_sides(
        np.where(kept, program.row_lower, -np.inf), np.where(kept, program.row_upper, np.inf)
    )
    return replace(recourse, program=program, technology=sparse.diags_array(1.0 * kept) @ recourse.technology)


def _prepared(
    local: LocalSubproblems, numbers: Sequence[int], recourses: Sequence[Recourse]
) -> tuple[StandardForm, Ordering]:
    weighted, row_steps, column_steps, before = [], [], [], 0
    for number, own in zip(numbers, recourses, strict=True):
        subperiod, program = local.subperiods[number], own.program.without_far_bounds()
        weight, start, length = subperiod.block.weight, subperiod.span.start, len(subperiod.span)
        program = replace(program, cost=weight * program.cost, offset=weight * program.offset)
        weighted.append(replace(own, program=program, plan_cost=weight * own.plan_cost))
        # A row of a later subperiod, or of one round the end of a cycle, goes last.
        row_steps.append(before + np.minimum((own.rows - start) % subperiod.block.steps, length))
        column_steps.append(before + own.columns % length)
        before += length + 1
    whole, first_stage = stack(weighted), local.first_stage
    known = np.where(first_stage.lower == first_stage.upper, first_stage.lower, np.nan)
    known = np.pad(known, (0, len(whole.plan_cost) - len(known)), constant_values=np.nan)
    form = StandardForm(whole.program, whole.technology, whole.plan_cost, known)
    entries = form.matrix[:, : len(form.columns)].tocoo()
    steps = np.concatenate(column_steps)[form.columns[entries.col]]
    first, last = np.full(len(form.rows), before), np.zeros(len(form.rows), np.intp)
    np.minimum.at(first, entries.row, steps)
    np.maximum.at(last, entries.row, steps)
    return form, Ordering(form.matrix, np.concatenate(row_steps)[form.rows], last - first)
