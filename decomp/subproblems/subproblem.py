"""One block's linear program, kept warm from plan to plan."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from decomp.base.deadline import Deadline
from decomp.base.errors import SolverError
from decomp.base.status import Proof
from decomp.base.timers import count
from decomp.base.tolerances import FAR, LOOSE, ROUND_OFF, ROW, ROW_TERMS, SOLVE_SHARE, STRAY, STRICT
from decomp.base.tuning import RAY_SPREAD
from decomp.lp.arrays import Floats, Indices, power_of_two, sparse
from decomp.lp.highs import AT_LOWER, BASIC, Basis, NativeBasis, warm_options
from decomp.lp.infeasibility import NAMED_ROWS, by_weight, listing, rescaling_advice
from decomp.lp.linear import LinearSolver, Solved
from decomp.lp.optimality import cheapest, multipliers
from decomp.lp.program import Program, Recourse, row_sizes
from decomp.lp.rays import Ray, recession_cone
from decomp.lp.residuals import Residuals
from decomp.lp.singleton_rows import Bounds, SingletonRows
from decomp.subproblems.cuts import Cut, SubproblemResult
from decomp.subproblems.solution import Names, Solution

InducedConstraint = tuple[tuple[int, ...], tuple[float, ...], float, float]
"""The columns, coefficients and bounds of a row."""


class Subproblem:
    def __init__(
        self,
        index: int,
        build: Callable[[], Recourse],
        weight: float,
        deadline: Deadline,
        names: Names,
        first_step: int = 0,
        investment_costs: Floats | None = None,
    ) -> None:
        """`investment_costs` is the block's share of the absolute cost of each first-stage variable."""
        self.index, self._investment_costs = index, investment_costs
        self._build, self._first_step = build, first_step
        self.weight = weight
        self.deadline = deadline
        self.solution: Solution | None = None
        self.mip_solves: dict[bytes, tuple[float, SubproblemResult, Solution | None]] = {}
        """The latest integer solves by plan, each with its gap."""
        self.names = names
        self._last: tuple[tuple[bytes, bool], SubproblemResult, Solution | None] | None = None
        self._solver: LinearSolver | None = None
        self._basis: Basis | NativeBasis | None = None

    @cached_property
    def recourse(self) -> Recourse:
        return self._build()

    @property
    def row_keys(self) -> Indices:
        """The same for corresponding rows of any two weeks."""
        return self.recourse.rows - self._first_step

    @cached_property
    def singletons(self) -> SingletonRows:
        """A stacked block may never need it."""
        return SingletonRows(self.recourse)

    @property
    def recourse_bound(self) -> float:
        """A bound on the weighted cost from the variables' bounds alone. It may be negative, or -inf."""
        program = self.recourse.program.without_far_bounds()
        if self.recourse.plan_cost.any():
            return -np.inf
        priced = program.cost != 0
        best = np.where(program.cost > 0, program.lower, program.upper)[priced]
        return self.weight * (float(program.cost[priced] @ best) + program.offset)

    @property
    def uses_slack(self) -> bool:
        """Whether the last solution misses a fixing row. Slacks are the columns after the model's own."""
        if self.solution is None:
            return False
        program, own = self.recourse.program, len(self.recourse.columns)
        slack = self.solution.primal[own:]
        if not slack.any():
            return False
        if slack.max() > STRAY:
            return True
        size = float(np.abs(program.cost[:own]) @ np.abs(self.solution.primal[:own]))
        return bool(program.cost[own:] @ slack > STRICT.gap * (size + cheapest(program.cost)))

    @property
    def rests_on_huge_bound(self) -> bool:
        """Whether only a number such as 1e12 has stopped the last solution."""
        if self.solution is None or np.abs(self.solution.primal).max(initial=0.0) < FAR:
            return False
        program, primal = self.recourse.program, self.solution.primal
        near = program.without_far_bounds(100 * FAR)
        pressed = np.zeros(0) if self.solution.dual is None else self.solution.dual
        return bool(
            np.any((primal == program.lower) & (near.lower == -np.inf))
            or np.any((primal == program.upper) & (near.upper == np.inf))
            or (
                len(pressed)
                and np.isinf(np.where(pressed > 0, near.row_lower, near.row_upper)[pressed != 0]).any()
            )
        )

    def induced_constraints(self) -> dict[InducedConstraint, str]:
        """The rows on investments alone, with their names. The master need not learn these cut by cut."""
        program, technology = self.recourse.program, self.recourse.technology
        found = {}
        for row in np.flatnonzero((np.diff(program.matrix.indptr) == 0) & (np.diff(technology.indptr) > 0)):
            own = slice(*technology.indptr[row : row + 2])
            terms = tuple(technology.indices[own].tolist()), tuple(technology.data[own].tolist())
            name = self.names.row(self.recourse.rows[row])
            found[*terms, program.row_lower[row], program.row_upper[row]] = name
        return found

    def evaluate(self, plan: Floats, *, along_ray: bool = False) -> SubproblemResult:
        """Solve the relaxed block. Along a ray of plans, the cost is the rate at which it changes far out."""
        asked = (plan[self.singletons.links].tobytes(), along_ray)
        if self._last is None or self._last[0] != asked:
            self._last = self.solution = None
            result = self._along(plan) if along_ray else self.solve(plan)
            self._last = asked, result, self.solution
            count("block solves")
        _, result, self.solution = self._last
        return result

    def _along(self, ray: Floats) -> SubproblemResult:
        """The ray is stretched until even its small terms are far above the absolute tolerances."""
        technology = self.recourse.technology
        terms = np.abs(technology.data * ray[technology.indices])
        least = max(terms.min(initial=np.inf, where=terms > 0), terms.max(initial=0.0) / RAY_SPREAD)
        stretch = float(power_of_two(1 / least))
        result = self._solve(stretch * ray, along_ray=True, slack=True)
        return replace(result, cost=result.cost / stretch)

    def solve(self, plan: Floats) -> SubproblemResult:
        """A subperiod that uses slack is solved again without slack.

        If it then is infeasible, the master gets both cuts: where the edge is, and the way back to it.
        """
        priced = self._solve(plan, along_ray=False, slack=True)
        if not self.uses_slack:
            return priced
        solution = self.solution
        exact = self._solve(plan, along_ray=False, slack=False)
        if exact.cost < np.inf:
            return exact
        self.solution = solution
        return replace(priced, cuts=priced.cuts + exact.cuts)

    def _solve(self, plan: Floats, along_ray: bool, slack: bool) -> SubproblemResult:
        """A plan that is infeasible by no more than its own round-off counts as feasible."""
        widening = 0.0
        while True:
            bounds = self.singletons.bounds(plan, along_ray=along_ray, slack=slack, widening=widening)
            if (result := self._solve_and_cut(plan, bounds, along_ray)).cost < np.inf:
                return result
            cut = replace(result.cuts[0], constant=0.0) if along_ray else result.cuts[0]
            widening = max(4 * cut.at(plan) / (cut.terms(plan) or 1.0), 10 * widening, ROUND_OFF)
            if widening > SOLVE_SHARE * ROW_TERMS:
                return result

    def _solve_and_cut(self, plan: Floats, bounds: Bounds, along_ray: bool) -> SubproblemResult:
        """Bounds that cross so slightly that the solution passes the certificate are let pass."""
        slight: list[tuple[float, Cut]] = []
        for rows, columns in self.singletons.contradictions(bounds):
            cut = self._feasibility_cut(rows, columns)
            excess = cut.at(plan) - along_ray * cut.constant
            if excess > ROW and cut.is_violated(plan):
                return _infeasible(cut, plan)
            slight.append((excess, cut))
        program = self.singletons.program(bounds)
        solved = self._solve_lp(program if along_ray else self._with_other_costs(program, plan))
        if solved.optimum is None:
            assert solved.ray
            proof = self.singletons.expand(solved.ray.rows, solved.ray.columns, bounds)
            return _infeasible(self._feasibility_cut(*proof), plan)
        if solved.ray:
            result, solution = self.unbounded(solved.optimum.primal, solved.ray)
        else:
            rows, columns = self.singletons.expand(solved.optimum.dual, solved.optimum.reduced, bounds)
            constant = self.constant(plan) - along_ray * self.recourse.program.offset
            cut = self._optimality_cut(*self.singletons.dual_function(rows, columns))
            result = SubproblemResult(self.weight * (solved.optimum.cost + constant), [cut])
            solution = Solution(solved.optimum.primal, rows, solved.optimum.bound + constant)
        if slight and not self.passes(plan, solution, along_ray):
            return _infeasible(max(slight, key=lambda pair: pair[0])[1], plan)
        self.solution = solution
        return result

    def _with_other_costs(self, program: Program, plan: Floats) -> Program:
        """Where only slack has a price, the block's own cost is about zero and no measure of its errors."""
        if self._investment_costs is None or program.cost[: len(self.recourse.columns)].any():
            return program
        links = self.singletons.links
        return replace(program, other_costs=float(self._investment_costs[links] @ np.abs(plan[links])))

    def _solve_lp(self, program: Program) -> Solved:
        if self._solver is None:
            self._solver = LinearSolver(self.deadline, basis=self._basis, **warm_options(program))
            self._basis = None
        try:
            return self._solver.solve(program)
        except SolverError as error:
            keys = self.recourse.rows[self.singletons.rows]
            row = "" if error.row is None else self.names.row(keys[error.row])
            raise SolverError(f"{error} {rescaling_advice(row or self._widest_row())}") from None

    def _widest_row(self) -> str:
        matrix = self.recourse.program.matrix
        if not matrix.nnz:
            return ""
        inverse = sparse.csr_array((1 / matrix.data, matrix.indices, matrix.indptr), shape=matrix.shape)
        return self.names.row(
            self.recourse.rows[np.argmax(np.maximum(row_sizes(matrix), row_sizes(inverse)))]
        )

    def passes(self, plan: Floats, solution: Solution, along_ray: bool = False) -> bool:
        """Whether a solution meets all the rows, the singleton ones too."""
        recourse = self.recourse
        if along_ray:
            recourse = replace(recourse, program=recession_cone(recourse.program))
        rows, costs = Residuals.under_plan(recourse, plan, solution.primal), np.abs(recourse.program.cost)
        worth = 0.0 if solution.dual is None else np.abs(solution.dual) @ rows.beyond_round_off
        size = costs @ np.abs(solution.primal) + cheapest(costs)
        return rows.within(LOOSE) and bool(worth <= LOOSE.gap * size)

    def constant(self, plan: Floats) -> float:
        """The part of the cost that the operation does not change."""
        links = self.singletons.links
        return self.recourse.program.offset + float(self.recourse.plan_cost[links] @ plan[links])

    def unbounded(self, primal: Floats, ray: Ray) -> tuple[SubproblemResult, Solution]:
        gains = (self.recourse.program.cost * ray.columns)[: len(self.recourse.columns)]
        proof = Proof(ray.margin, self.names.column(self.recourse.columns[gains.argmin()]))
        return SubproblemResult(-np.inf, ray=proof), Solution(primal, None, -np.inf, is_unbounded=True)

    def evict_solver(self, *, keep_basis: bool = True) -> None:
        """Give up the solver object."""
        if self._solver is not None:
            self._basis = self._solver.native_basis() if keep_basis else None
            self._solver.close()
            self._solver = None

    def evict_arrays(self) -> None:
        """Give up the arrays too. They are built again when they are next needed."""
        self.evict_solver()
        for name in ("recourse", "singletons"):
            vars(self).pop(name, None)

    def evict_solution(self) -> None:
        """Give up the last solution. The basis leads back to it."""
        self._last = self.solution = None

    @property
    def is_evicted(self) -> bool:
        return "recourse" not in vars(self)

    @property
    def is_cold(self) -> bool:
        return self._solver is None and self._basis is None

    def basis(self) -> Basis | NativeBasis | None:
        return self._basis if self._solver is None else self._solver.native_basis()

    def start_from(self, basis: Basis) -> bool:
        """One of its own, from another rank or an earlier run. Returns whether it fits."""
        if fits := (len(basis.columns), len(basis.rows)) == (
            len(self.recourse.program.cost),
            len(self.singletons.rows),
        ):
            self.evict_solver(keep_basis=False)
            self._basis = basis
        return fits

    def start_like(self, other: "Subproblem") -> None:
        """Take over the basis of a block of the same structure, wherever their variables and rows agree."""
        if (basis := other.basis()) is None:
            return
        columns = _column_keys(other.recourse), _column_keys(self.recourse)
        rows = other.row_keys[other.singletons.rows], self.row_keys[self.singletons.rows]
        if _same_matrix(self, other) and np.array_equal(*rows):
            self._basis = basis
            return
        basis = basis.opened() if isinstance(basis, NativeBasis) else basis
        self._basis = Basis(carry(basis.columns, *columns, AT_LOWER), carry(basis.rows, *rows, BASIC))

    def cut_from(self, dual: Floats, bounds: Bounds) -> Cut:
        """Any multipliers of the solver's rows give a valid cut, though its constant may be -inf."""
        rows, columns = self.singletons.expand(
            *multipliers(self.singletons.program(bounds), dual, STRICT), bounds
        )
        return self._optimality_cut(*self.singletons.dual_function(rows, columns))

    def cut_of(self, dual: Floats) -> Cut:
        """The same from multipliers of all its rows."""
        program = self.recourse.program
        return self._optimality_cut(*self.singletons.dual_function(*multipliers(program, dual, STRICT)))

    def _optimality_cut(self, constant: float, slopes: Floats) -> Cut:
        direct = self.recourse.plan_cost[self.singletons.links]
        return self.cut(
            self.weight * (constant + self.recourse.program.offset), self.weight * (slopes + direct)
        )

    def _feasibility_cut(self, rows: Floats, columns: Floats) -> Cut:
        cut = self.cut(*self.singletons.dual_function(rows, columns))
        involved = self.recourse.rows[by_weight(rows)]
        names = [self.names.row(row) for row in involved[:NAMED_ROWS]]
        # Its own round-off must not rule out the very edge, beyond which a penalty may be steep.
        constant = cut.constant - ROUND_OFF / 2 * self.singletons.constant_terms(rows, columns)
        return replace(cut, constant=constant, feasibility=True, reason=listing(names, len(involved)))

    def cut(self, constant: float, slopes: Floats) -> Cut:
        used = np.flatnonzero(slopes)
        return Cut(self.index, constant, self.singletons.links[used], slopes[used])


def solver_bytes(program: Program) -> int:
    """Roughly what HiGHS holds for a block between solves."""
    return 200_000 + 550 * sum(program.matrix.shape) + 100 * program.matrix.nnz


def _infeasible(cut: Cut, plan: Floats) -> SubproblemResult:
    return SubproblemResult(np.inf, [cut], ray=Proof(cut.at(plan) / (cut.terms(plan) or 1.0), cut.reason))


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
