"""What a subperiod reports of the rows that may be linking constraints."""

from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass, field, replace

import numpy as np

from decomp.base.deadline import Deadline
from decomp.base.tolerances import INFINITE, ROW
from decomp.base.tuning import PROBED_TERMS, PROBING_WORK
from decomp.lp.arrays import Flags, Floats, Indices
from decomp.lp.highs import Outcome, Solver
from decomp.lp.program import Program, Recourse, activity_range
from decomp.lp.scaling import is_badly_scaled
from decomp.model.compiler.compiled import Subperiod
from decomp.model.compiler.template import Template


@dataclass(frozen=True)
class Contribution:
    """A subperiod's part of a row that may reach into other subperiods."""

    constraint: Hashable
    """The same for every subperiod of the row."""
    name: str
    row: int
    lower: float
    """What this subperiod adds to the row's bounds."""
    upper: float
    limit: float
    """What a budget adds to them, once."""
    least: float
    """The range of this subperiod's terms."""
    most: float
    start: float
    """Their value at the variables' initial values, or NaN."""
    empty: bool
    integer: bool
    long_term: bool


def limits(contributions: list[Contribution]) -> tuple[float, float]:
    """The bounds of the whole row, from all its contributions."""
    lower = contributions[0].limit + sum(term.lower for term in contributions)
    upper = contributions[0].limit + sum(term.upper for term in contributions)
    return lower if lower > -INFINITE else -np.inf, upper if upper < INFINITE else np.inf


@dataclass(frozen=True)
class LinkingRows:
    """The linking constraints as the model states them, without the master's variables."""

    names: list[str] = field(default_factory=list)
    lower: Floats = field(default_factory=lambda: np.zeros(0))
    upper: Floats = field(default_factory=lambda: np.zeros(0))
    of_subperiod: list[Indices] = field(default_factory=list)
    """The row that each of a subperiod's contributions belongs to."""

    @classmethod
    def of(cls, contributions: list[list[Contribution]]) -> "LinkingRows":
        by_row: defaultdict[Hashable, list[Contribution]] = defaultdict(list)
        for term in (term for own in contributions for term in own):
            by_row[term.constraint].append(term)
        numbers = {key: number for number, key in enumerate(by_row)}
        lower, upper = np.array([limits(parts) for parts in by_row.values()]).reshape(-1, 2).T
        of_subperiod = [
            np.array([numbers[term.constraint] for term in own], np.intp) for own in contributions
        ]
        return cls([parts[0].name for parts in by_row.values()], lower, upper, of_subperiod)


def find_contributions(
    subperiod: Subperiod, template: Template, recourse: Recourse, first_stage: Program, deadline: Deadline
) -> list[Contribution]:
    block, program = subperiod.block, recourse.program
    if len(subperiod.span) == block.steps and np.isnan(template.budget).all():
        return []
    constraints, steps = np.divmod(recourse.rows, block.steps)
    is_linking = ~np.isnan(template.budget[constraints])
    if not block.weight:  # It has no part in an expectation.
        is_linking &= ~template.expected[constraints]
    if len(subperiod.span) < block.steps:
        terms = template.bodies.operational
        back, ahead = np.zeros((2, len(template.constraints)), np.intp)
        np.minimum.at(back, terms.row, terms.shift)
        np.maximum.at(ahead, terms.row, terms.shift)
        last = np.minimum(steps + template.over[constraints], block.steps) - 1
        is_linking |= steps + back[constraints] < subperiod.span.start
        is_linking |= last + ahead[constraints] >= subperiod.span.stop
    if not is_linking.any():
        return []

    plan = np.arange(len(first_stage.cost))
    whole = recourse.with_plan(first_stage, plan, np.zeros(len(plan))).without_far_bounds()
    rows = np.flatnonzero(is_linking)
    matrix = whole.matrix[rows]
    least, most = _ranges(whole, is_linking, deadline)
    initial = template.initial[recourse.columns // len(subperiod.span)]
    start = matrix @ np.concatenate([initial, np.full(len(first_stage.cost), np.nan)])
    sizes = np.diff(matrix.indptr)
    fractional = ~whole.integer[matrix.indices] | (matrix.data != np.round(matrix.data))
    integer = np.bincount(np.repeat(np.arange(len(rows)), sizes), fractional, len(rows)) == 0
    contributions = []
    for number, row in enumerate(rows.tolist()):
        place, key = constraints[row], int(recourse.rows[row])
        name, limit = template.row_name(key, block), float(template.budget[place])
        budget = not np.isnan(limit)
        owner = () if template.expected[place] else (block.period, block.scenario)
        whose = (" ".join(owner).strip() or "all blocks") if budget else block.name
        contributions.append(
            Contribution(
                constraint=(*owner, name) if budget else (block.name, key),
                name=f"{name} of {whose}",
                row=row,
                lower=program.row_lower[row],
                upper=program.row_upper[row],
                limit=limit if budget else 0.0,
                least=least[number],
                most=most[number],
                start=start[number],
                empty=not sizes[number],
                integer=bool(integer[number]),
                long_term=bool(budget or template.long_term[place]),
            )
        )
    return contributions


def _ranges(whole: Program, is_linking: Flags, deadline: Deadline) -> tuple[Floats, Floats]:
    """The range of each. A short one, such as `on - started`, is probed against the rows beside it."""
    matrix = whole.matrix[is_linking]
    least, most = activity_range(matrix, whole.lower, whole.upper)
    sizes = np.diff(matrix.indptr)
    probed = np.flatnonzero((sizes > 1) & (sizes <= PROBED_TERMS))
    if not len(probed):
        return least, most
    touched = np.bincount(matrix[probed].indices, minlength=len(whole.cost))
    beside = ~is_linking & (abs(whole.matrix) @ touched > 0)
    if len(probed) * beside.sum() > PROBING_WORK:
        return least, most
    columns = np.union1d(whole.matrix[beside].indices, np.flatnonzero(touched))
    local = replace(whole.part(beside, columns), cost=np.zeros(len(columns)), offset=0.0)
    terms = matrix[probed][:, columns]
    if is_badly_scaled(terms.data, local.matrix, terms):  # These solves are too many to check.
        return least, most
    solver = Solver(local, deadline, presolve="off", simplex_strategy=4)
    for number, term in enumerate(probed):
        own = slice(*terms.indptr[number : number + 2])
        for sign, bound in ((1.0, least), (-1.0, most)):
            solver.set_costs(terms.indices[own], sign * terms.data[own])
            if solver.run() is Outcome.OPTIMAL and solver.objective > sign * bound[term] + ROW:
                bound[term] = sign * solver.objective
        solver.set_costs(terms.indices[own], 0.0 * terms.data[own])
    solver.close()
    return least, np.maximum(most, least)
