"""One block's linear program, kept warm from plan to plan."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from decomp.arrays import Floats, Indices
from decomp.blocks.folding import Bounds, Folding
from decomp.clock import Clock
from decomp.cuts import Answer, Cut
from decomp.errors import SolverError
from decomp.highs import AT_LOWER, BASIC, Basis, Outcome, OwnBasis, Solver, warm_options
from decomp.infeasibility import NAMED_ROWS, by_weight, least_violation, listing
from decomp.program import FEASIBILITY_TOLERANCE, Program, Recourse, cost_scale

_DUAL_NOISE = 1e-6
_DUALITY_GAP = 1e-8

Condition = tuple[tuple[int, ...], tuple[float, ...], float, float]
"""The columns, coefficients and bounds of a row."""


@dataclass(frozen=True)
class Solution:
    primal: Floats
    dual: Floats | None
    """Of the block's unweighted cost."""


class Subproblem:
    def __init__(
        self,
        index: int,
        build: Callable[[], Recourse],
        weight: float,
        clock: Clock,
        row_name: Callable[[int], str],
        first_step: int = 0,
    ) -> None:
        self.index = index
        self._build, self._first_step = build, first_step
        self.weight = weight
        self.clock = clock
        self.solution: Solution | None = None
        self.operated: dict[bytes, tuple[float, Answer, Solution | None]] = {}
        """The latest integer solves by plan, each with its gap."""
        self._row_name = row_name
        self._last: tuple[tuple[bytes, bool], Answer, Solution | None] | None = None
        self._solver: Solver | None = None
        self._loaded: Program | None = None
        self._basis: Basis | OwnBasis | None = None

    @cached_property
    def recourse(self) -> Recourse:
        return self._build()

    @property
    def row_keys(self) -> Indices:
        """The same for corresponding rows of any two weeks."""
        return self.recourse.rows - self._first_step

    @cached_property
    def folding(self) -> Folding:
        """A block in a bundle may never need it."""
        return Folding(self.recourse)

    @cached_property
    def scale(self) -> float:
        return cost_scale(self.recourse.program.cost)

    @property
    def floor(self) -> float:
        """A bound on the weighted cost from the variables' bounds alone. It may be negative, or -inf."""
        program = self.recourse.program
        if self.recourse.plan_cost.any():
            return -np.inf
        priced = program.cost != 0
        cheapest = np.where(program.cost > 0, program.lower, program.upper)[priced]
        return self.weight * (float(program.cost[priced] @ cheapest) + program.offset)

    @property
    def uses_slack(self) -> bool:
        """Whether the last solution misses a share. Slacks are the columns after the model's own."""
        slack = self.solution.primal[len(self.recourse.columns) :] if self.solution else np.zeros(0)
        return bool(slack.max(initial=0.0) > FEASIBILITY_TOLERANCE / 10)

    @property
    def solver_bytes(self) -> int:
        """Roughly what HiGHS holds for this block between solves."""
        program = self.recourse.program
        return 200_000 + 550 * (len(program.cost) + len(program.row_lower)) + 100 * program.matrix.nnz

    def conditions(self) -> dict[Condition, str]:
        """The rows on investments alone, with their names. The master need not learn these cut by cut."""
        program, technology = self.recourse.program, self.recourse.technology
        found = {}
        for row in np.flatnonzero((np.diff(program.matrix.indptr) == 0) & (np.diff(technology.indptr) > 0)):
            own = slice(*technology.indptr[row : row + 2])
            terms = tuple(technology.indices[own].tolist()), tuple(technology.data[own].tolist())
            found[*terms, program.row_lower[row], program.row_upper[row]] = self._row_name(
                self.recourse.rows[row]
            )
        return found

    def evaluate(self, plan: Floats, *, along_ray: bool = False) -> Answer:
        """Solve the relaxed block. Along a ray of plans, the cost is the rate at which it changes far out."""
        asked = (plan[self.folding.links].tobytes(), along_ray)
        if self._last is None or self._last[0] != asked:
            self._last = self.solution = None
            self._last = asked, self._answer(plan, along_ray), self.solution
            self.clock.counts["block solves"] += 1
        _, answer, self.solution = self._last
        return answer

    def _answer(self, plan: Floats, along_ray: bool) -> Answer:
        """A piece that misses a share is solved again without slack.

        If it cannot meet the share, the master gets both cuts: where the edge is, and the way back to it.
        """
        priced = self._solve(plan, self.folding.bounds(plan, along_ray=along_ray), along_ray)
        if along_ray or not self.uses_slack:
            return priced
        solution = self.solution
        exact = self._solve(plan, self.folding.bounds(plan, slack=False), along_ray)
        if exact.cost < np.inf:
            return exact
        self.solution = solution
        return Answer(priced.cost, priced.cuts + exact.cuts)

    def _solve(self, plan: Floats, bounds: Bounds, along_ray: bool) -> Answer:
        if (proof := self.folding.contradiction(bounds)) is not None:
            return Answer(np.inf, [self._feasibility_cut(*proof)])
        solver = self._load(bounds)
        for outcome in solver.attempts():
            if outcome is Outcome.UNBOUNDED:
                return Answer(-np.inf)
            if outcome is Outcome.OPTIMAL and (answer := self._optimal(solver, bounds, plan, along_ray)):
                return answer
            if outcome is Outcome.INFEASIBLE and (
                answer := self._infeasible(solver, bounds, plan, along_ray)
            ):
                return answer
        raise SolverError("HiGHS gave no answer that could be verified, with any algorithm.")

    def scaled(self, bounds: Bounds) -> Program:
        """The folded program, with costs near one and no constant."""
        program = self.folding.program(bounds)
        return replace(program, cost=program.cost / self.scale, offset=0.0)

    def release(self, *, keep_basis: bool = True) -> None:
        """Give up the solver object."""
        if self._solver is not None:
            self._basis = self._solver.own_basis() if keep_basis else None
            self._solver.close()
            self._solver = self._loaded = None

    def park(self) -> None:
        """Give up the arrays too. They are built again when they are next needed."""
        self.release()
        for name in ("recourse", "folding"):
            vars(self).pop(name, None)

    def forget(self) -> None:
        """Give up the last solution. The basis leads back to it."""
        self._last = self.solution = None

    @property
    def is_parked(self) -> bool:
        return "recourse" not in vars(self)

    @property
    def is_cold(self) -> bool:
        return self._solver is None and self._basis is None

    def start_like(self, other: "Subproblem") -> None:
        """Take over the basis of a block of the same structure, wherever their variables and rows agree."""
        basis = other._basis if other._solver is None else other._solver.own_basis()
        if basis is None:
            return
        columns = _column_keys(other.recourse), _column_keys(self.recourse)
        rows = other.row_keys[other.folding.rows], self.row_keys[self.folding.rows]
        if _same_matrix(self, other) and np.array_equal(*rows):
            self._basis = basis
            return
        basis = basis.opened() if isinstance(basis, OwnBasis) else basis
        self._basis = Basis(carry(basis.columns, *columns, AT_LOWER), carry(basis.rows, *rows, BASIC))

    def _load(self, bounds: Bounds) -> Solver:
        new, old = self.scaled(bounds), self._loaded
        if self._solver is None or old is None:
            self._solver = Solver(new.relaxed(), self.clock, **warm_options(new))
            if self._basis is not None:
                self._solver.start_from(self._basis)
                self._basis = None
        else:
            moved = np.flatnonzero((new.lower != old.lower) | (new.upper != old.upper))
            self._solver.set_bounds(moved, new.lower[moved], new.upper[moved])
            moved = np.flatnonzero((new.row_lower != old.row_lower) | (new.row_upper != old.row_upper))
            self._solver.set_row_bounds(moved, new.row_lower[moved], new.row_upper[moved])
        self._loaded = new
        return self._solver

    def _optimal(self, solver: Solver, bounds: Bounds, plan: Floats, along_ray: bool) -> Answer | None:
        """The cut comes from the duals alone, and must meet the primal cost: a warm start can be wrong."""
        program, links = self.recourse.program, self.folding.links
        primal = solver.primal
        rows, columns = self.folding.expand(solver.dual * self.scale, program.cost, bounds)
        constant, slopes = self.folding.dual_function(rows, columns, _DUAL_NOISE * self.scale)
        costs, moved = program.cost * primal, slopes * plan[links]
        bound = moved.sum() + (0.0 if along_ray else constant)
        size = self.scale + np.abs(costs).sum() + np.abs(moved).sum()
        if not np.isfinite(constant) or abs(costs.sum() - bound) > _DUALITY_GAP * size:
            return None
        self.solution = Solution(primal, rows)
        direct = self.recourse.plan_cost[links]
        cost = costs.sum() + direct @ plan[links] + (0.0 if along_ray else program.offset)
        return Answer(self.weight * float(cost), [self._optimality_cut(constant, slopes)])

    def cut_from(self, dual: Floats, bounds: Bounds) -> Cut:
        """Any multipliers of the solver's rows give a valid cut, though its constant may be -inf."""
        rows, columns = self.folding.expand(dual, self.recourse.program.cost, bounds)
        return self._optimality_cut(*self.folding.dual_function(rows, columns, 1e-9 * self.scale))

    def _optimality_cut(self, constant: float, slopes: Floats) -> Cut:
        direct = self.recourse.plan_cost[self.folding.links]
        return self.cut(
            self.weight * (constant + self.recourse.program.offset), self.weight * (slopes + direct)
        )

    def _infeasible(self, solver: Solver, bounds: Bounds, plan: Floats, along_ray: bool) -> Answer | None:
        """A cut counts only if it removes the plan. Without a good ray, the least violation gives one."""
        for ray in (solver.dual_ray, lambda: least_violation(self.folding.program(bounds), self.clock)):
            if (dual := ray()) is not None and dual.any():
                cut = self._feasibility_cut(*self.folding.expand(dual / np.abs(dual).max(), 0.0, bounds))
                if np.isfinite(cut.constant) and cut.at(plan) - along_ray * cut.constant > 1e-9:
                    return Answer(np.inf, [cut])
        return None

    def _feasibility_cut(self, rows: Floats, columns: Floats) -> Cut:
        cut = self.cut(*self.folding.dual_function(rows, columns, 1e-9))
        involved = self.recourse.rows[by_weight(rows)]
        names = [self._row_name(row) for row in involved[:NAMED_ROWS]]
        return replace(cut, feasibility=True, reason=listing(names, len(involved)))

    def cut(self, constant: float, slopes: Floats) -> Cut:
        used = np.flatnonzero(slopes)
        return Cut(self.index, constant, self.folding.links[used], slopes[used])


def _same_matrix(one: Subproblem, other: Subproblem) -> bool:
    mine, theirs = one.recourse.program.matrix, other.recourse.program.matrix
    parts = zip(
        (mine.indptr, mine.indices, mine.data), (theirs.indptr, theirs.indices, theirs.data), strict=True
    )
    return mine.shape == theirs.shape and all(np.array_equal(*pair) for pair in parts)


def _column_keys(recourse: Recourse) -> Indices:
    slacks = len(recourse.program.cost) - len(recourse.columns)
    return np.concatenate([recourse.columns, -1 - np.arange(slacks)])


def carry(values: np.ndarray, theirs: Indices, mine: Indices, default: float) -> np.ndarray:
    _, here, there = np.intersect1d(mine, theirs, assume_unique=True, return_indices=True)
    carried = np.full(len(mine), default, values.dtype)
    carried[here] = values[there]
    return carried
