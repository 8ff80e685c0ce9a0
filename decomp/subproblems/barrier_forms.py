"""One rank's blocks in the form that the interior-point start takes, and what that would cost."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from decomp.base.tuning import BARRIER_STACK_LINKS, BARRIER_STACK_ROWS
from decomp.lp.arrays import Flags, Indices, sparse
from decomp.lp.barrier.ordering import Ordering
from decomp.lp.barrier.standard_form import StandardForm
from decomp.lp.program import Recourse, stack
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


def effort(local: LocalSubproblems, indices: list[int]) -> Effort:
    """Judged by the first block."""
    if not indices:
        return Effort(0.0, 0.0, 0.0)
    form, ordering = prepared(local, indices[:1], [recourse := local.without_slack(indices[0])])
    count, size = len(indices), sum(recourse.program.matrix.shape)
    factor = (
        ordering.band_size * ordering.width + 25 * int(ordering.round_ends[-1]) + 2 * len(form.links) ** 2
    )
    numbers = factor + 17 * len(form.inequalities.side) + 12 * size
    entries = recourse.program.matrix.nnz + recourse.technology.nnz
    return Effort(count * ordering.work(len(form.links)), count * entries, count * 8 * numbers / 1e6)


def absolute_costs(local: LocalSubproblems, indices: list[int]) -> list[float]:
    return [float(np.abs(local.without_slack(index).program.cost).sum()) for index in indices]


def unwelcome(local: LocalSubproblems, indices: list[int]) -> Indices:
    """The first-stage columns of which more can cost something in a block, or tighten one of its rows."""
    found = [np.zeros(0, np.intp)]
    for recourse in map(local.without_slack, indices):
        entries, program = recourse.technology.tocoo(), recourse.program
        stopped = np.where(entries.data > 0, program.row_upper[entries.row], program.row_lower[entries.row])
        found.append(np.union1d(entries.col[np.isfinite(stopped)], np.flatnonzero(recourse.plan_cost)))
    return np.unique(np.concatenate(found))


def grouped(
    local: LocalSubproblems, chances: dict[int, float], ample: Flags, costs: CostColumns | None
) -> Iterator[tuple[list[int], list[Recourse]]]:
    indices, recourses, links = list[int](), list[Recourse](), set[int]()
    for index in chances:
        local.deadline.check()
        recourse = _without_rows_of(ample, local.without_slack(index))
        recourse = costs.joined(recourse, index, local.subperiods[index].block.weight) if costs else recourse
        own = set(recourse.technology.indices.tolist())
        rows = sum(len(each.rows) for each in (*recourses, recourse))
        is_full = rows > BARRIER_STACK_ROWS or len(links | own) > BARRIER_STACK_LINKS
        if indices and (is_full or chances[index] != chances[indices[0]]):
            yield indices, recourses
            indices, recourses, links = [], [], set()
        indices, recourses, links = [*indices, index], [*recourses, recourse], links | own
    if indices:
        yield indices, recourses


def _without_rows_of(columns: Flags, recourse: Recourse) -> Recourse:
    if not columns.any():
        return recourse
    program, kept = recourse.program, abs(recourse.technology) @ columns == 0
    program = program.with_sides(
        np.where(kept, program.row_lower, -np.inf), np.where(kept, program.row_upper, np.inf)
    )
    return replace(recourse, program=program, technology=sparse.diags_array(1.0 * kept) @ recourse.technology)


def prepared(
    local: LocalSubproblems, indices: Sequence[int], recourses: Sequence[Recourse]
) -> tuple[StandardForm, Ordering]:
    weighted, row_steps, column_steps, before = [], [], [], 0
    for index, own in zip(indices, recourses, strict=True):
        subperiod, program = local.subperiods[index], own.program.without_far_bounds()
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
