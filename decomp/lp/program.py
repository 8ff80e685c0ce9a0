"""Linear programs as arrays: what the compiler makes and the solver takes."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from decomp.base.tolerances import FAR, INFINITE
from decomp.lp.arrays import Flags, Floats, Indices, sparse


@dataclass(frozen=True)
class Program:
    """Minimise `cost @ x + offset` with `row_lower <= matrix @ x <= row_upper` and `lower <= x <= upper`."""

    cost: Floats
    lower: Floats
    upper: Floats
    integer: Flags
    matrix: sparse.csr_array
    row_lower: Floats
    row_upper: Floats
    offset: float = 0.0
    other_costs: float = 0.0
    """Of a part of a larger problem, its share of that problem's absolute costs. Checks count them too."""

    def relaxed(self) -> Program:
        return replace(self, integer=np.zeros_like(self.integer))

    def fixed(self, columns: Flags | Indices, values: Floats) -> Program:
        """The program with these columns held at their entries of `values`."""
        lower, upper, integer = self.lower.copy(), self.upper.copy(), self.integer.copy()
        lower[columns] = upper[columns] = values[columns]
        integer[columns] = False
        return replace(self, lower=lower, upper=upper, integer=integer)

    def part(self, rows: Flags | Indices, columns: Flags | Indices | slice) -> Program:
        """The relaxation of these rows and columns alone."""
        own = self.cost[columns], self.lower[columns], self.upper[columns], self.relaxed().integer[columns]
        sides = self.row_lower[rows], self.row_upper[rows]
        return Program(*own, self.matrix[rows][:, columns], *sides, self.offset)

    def with_sides(self, lower: Floats, upper: Floats) -> Program:
        return replace(self, row_lower=lower, row_upper=upper)

    def level_set(self, level: float) -> Program:
        """With no objective, and a row that keeps what was the cost at most at the level."""
        free, top = replace(self, cost=np.zeros_like(self.cost), offset=0.0), np.array([level - self.offset])
        return (
            free
            if level == np.inf
            else free.with_rows(sparse.csr_array(self.cost[None, :]), top - np.inf, top)
        )

    def with_rows(self, matrix: sparse.csr_array, lower: Floats, upper: Floats) -> Program:
        sides = np.concatenate([self.row_lower, lower]), np.concatenate([self.row_upper, upper])
        return replace(self.with_sides(*sides), matrix=sparse.vstack([self.matrix, matrix], format="csr"))

    def with_columns(
        self,
        cost: Floats,
        lower: Floats,
        upper: Floats,
        matrix: sparse.csr_array | None = None,
        integer: Flags | None = None,
    ) -> Program:
        if matrix is None:
            matrix = sparse.csr_array((len(self.row_lower), len(cost)))
        return replace(
            self,
            cost=np.concatenate([self.cost, cost]),
            lower=np.concatenate([self.lower, lower]),
            upper=np.concatenate([self.upper, upper]),
            integer=np.concatenate([self.integer, np.zeros(len(cost), bool) if integer is None else integer]),
            matrix=sparse.hstack([self.matrix, matrix], format="csr"),
        )

    def elastic(self) -> Program:
        """Minimise the rows' total violation instead of the cost. The slacks are the last columns."""
        count = len(self.row_lower)
        identity = sparse.eye_array(count, format="csr")
        free = replace(self.relaxed(), cost=np.zeros_like(self.cost), offset=0.0)
        slacks, zeros = sparse.hstack([identity, -identity], format="csr"), np.zeros(2 * count)
        return free.with_columns(zeros + 1, zeros, zeros + np.inf, slacks)

    def without_far_bounds(self, far: float = FAR) -> Program:
        """The relaxation in which a bound is gone if it lies so far out. Rows count in their own units."""
        program = self
        if _any_far(self.lower, self.upper, far):
            lower, upper = _dropped(self.lower, self.upper, far)
            program = replace(program, lower=lower, upper=upper)
        if _any_far(self.row_lower, self.row_upper, far):
            far_rows = far * np.maximum(row_sizes(self.matrix), 1.0)
            lower, upper = _dropped(self.row_lower, self.row_upper, far_rows)
            program = program.with_sides(lower, upper)
        return program

    def without_infinite_bounds(self) -> Program:
        """With numbers such as 1e30, which stand for no bound, as infinity."""
        if not (
            _any_far(self.lower, self.upper, INFINITE) or _any_far(self.row_lower, self.row_upper, INFINITE)
        ):
            return self
        lower, upper = _dropped(self.lower, self.upper, INFINITE)
        row_lower, row_upper = _dropped(self.row_lower, self.row_upper, INFINITE)
        return replace(self, lower=lower, upper=upper, row_lower=row_lower, row_upper=row_upper)

    def snap(self, point: Floats) -> Floats:
        """Remove a solver's round-off, which could make a block infeasible."""
        return np.clip(np.where(self.integer, np.round(point), point), self.lower, self.upper) + 0.0

    def digest(self) -> str:
        vectors = self.cost, self.lower, self.upper, self.integer, self.row_lower, self.row_upper
        return _digest(self.matrix, *vectors, np.array([self.offset]))


@dataclass(frozen=True)
class Recourse:
    """A block's program under a plan: `technology @ plan` joins its rows and `plan_cost @ plan` its cost."""

    program: Program
    technology: sparse.csr_array
    plan_cost: Floats
    columns: Indices
    """Which variable each column is: its place in the template times the number of steps, plus its step."""
    rows: Indices
    """Which constraint each row is: its place in the template times the block's steps, plus its step."""
    stated: Program | None = None
    """The program as it was written, if that has numbers that stand for no bound."""

    def relaxed(self) -> Recourse:
        return replace(self, program=self.program.relaxed(), stated=self.stated and self.stated.relaxed())

    def with_plan(self, first_stage: Program, columns: Indices, cost: Floats) -> Program:
        """The program in which these columns of the first stage are variables too, at that cost."""
        bounds, integer = (
            (first_stage.lower[columns], first_stage.upper[columns]),
            first_stage.integer[columns],
        )
        return self.program.with_columns(cost, *bounds, self.technology[:, columns], integer)

    def digest(self) -> str:
        return (self.stated or self.program).digest() + _digest(self.technology, self.plan_cost)


def stack(recourses: Sequence[Recourse]) -> Recourse:
    """Blocks side by side, unweighted. SciPy's own stacking is slow for thousands of small matrices."""
    programs = [recourse.program for recourse in recourses]
    firsts = np.cumsum([0, *(len(program.cost) for program in programs)])

    def joined(name: str) -> Any:
        return np.concatenate([getattr(program, name) for program in programs])

    def piled(matrices: list[sparse.csr_array], shifts: Indices, width: int) -> sparse.csr_array:
        counts = np.concatenate([matrix.indptr[1:] - matrix.indptr[:-1] for matrix in matrices])
        columns = np.concatenate([own.indices + shift for own, shift in zip(matrices, shifts, strict=False)])
        entries = np.concatenate([own.data for own in matrices]), columns, np.append(0, np.cumsum(counts))
        return sparse.csr_array(entries, shape=(len(counts), width))

    matrix = piled([program.matrix for program in programs], firsts, firsts[-1])
    vectors = {name: joined(name) for name in ("cost", "lower", "upper", "integer", "row_lower", "row_upper")}
    plan_cost = np.sum([recourse.plan_cost for recourse in recourses], axis=0)
    return Recourse(
        Program(matrix=matrix, offset=sum(program.offset for program in programs), **vectors),
        piled([recourse.technology for recourse in recourses], 0 * firsts, len(plan_cost)),
        plan_cost,
        np.arange(matrix.shape[1]),
        np.arange(matrix.shape[0]),
    )


def _digest(matrix: sparse.csr_array, *vectors: Floats | Flags) -> str:
    parts = (matrix.indptr, matrix.indices, matrix.data, *vectors)
    return hashlib.sha256(b"|".join(part.astype(float).tobytes() for part in parts)).hexdigest()


def activity_range(matrix: sparse.csr_array, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """The least and the greatest value that each row can take within the bounds."""
    rows = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
    at_lower, at_upper = matrix.data * lower[matrix.indices], matrix.data * upper[matrix.indices]
    least = np.bincount(rows, np.minimum(at_lower, at_upper), matrix.shape[0])
    most = np.bincount(rows, np.maximum(at_lower, at_upper), matrix.shape[0])
    return least.astype(float), most.astype(float)


def recession(bounds: Floats) -> Floats:
    """The bounds as seen from infinitely far along a ray."""
    return np.where(np.isfinite(bounds), 0.0, bounds)


def row_sizes(matrix: sparse.csr_array) -> Floats:
    """The largest absolute entry of each row."""
    sizes, starts = np.zeros(matrix.shape[0]), matrix.indptr[:-1]
    filled = matrix.indptr[1:] > starts
    if filled.any():
        sizes[filled] = np.maximum.reduceat(np.abs(matrix.data), starts[filled])
    return sizes


def _any_far(lower: Floats, upper: Floats, far: float) -> bool:
    return bool(((lower <= -far) & (lower > -np.inf)).any() or ((upper >= far) & (upper < np.inf)).any())


def _dropped(lower: Floats, upper: Floats, far: Floats | float) -> tuple[Floats, Floats]:
    """A range that does not reach back towards zero, such as an equation's, is meant."""
    below, above = (lower <= -far) & (upper > lower / 2), (upper >= far) & (lower < upper / 2)
    return np.where(below, -np.inf, lower), np.where(above, np.inf, upper)
