"""The master problem: the first stage, with each block's cost replaced by its cuts."""

from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from decomp.algorithms.benders.aggregated_master import AggregatedMaster
from decomp.algorithms.benders.groups import Groups
from decomp.algorithms.benders.master_scaling import MasterScaling
from decomp.algorithms.benders.state import INTERIOR, State
from decomp.base.errors import SolverError
from decomp.base.tolerances import EDGE, NEGLIGIBLE, ROUND_OFF, SOLVER
from decomp.base.tuning import AGGREGATED_GAP, STEEP
from decomp.lp.arrays import Flags, Floats, sparse
from decomp.lp.highs import BASIC, Basis, Outcome, warm_options
from decomp.lp.infeasibility import rescaling_advice
from decomp.lp.integer import IntegerSolved, IntegerSolver
from decomp.lp.linear import LinearSolver
from decomp.lp.program import Program
from decomp.lp.residuals import admits
from decomp.lp.scaling import Scaling
from decomp.subproblems.cuts import packed
from decomp.subproblems.pool import SubproblemPool

# At its usual tolerance, HiGHS leaves reduced costs on unbounded columns that take long to refine away.
_LP_OPTIONS = {"dual_feasibility_tolerance": 1e-10}
# The master is given a solution to start from, and the search for more would take half its time.
_MIP_OPTIONS: dict[str, Any] = {"scaling": Scaling(), "mip_feasibility_tolerance": EDGE} | {
    f"mip_heuristic_run_{name}": False for name in ("feasibility_jump", "rins", "rens", "root_reduced_cost")
}


@dataclass(frozen=True)
class MasterSolution:
    plan: Floats
    integer: Flags
    """The columns that were integer."""
    bound: float


class Master:
    """Rebuilt from the state's cuts at each `update`, in units that suit the solver.

    Its columns are the first stage's, then one cost for each group of blocks, then the risk measure's. Its
    last rows are the cuts. Methods take and return plans and costs in the problem's own units.
    """

    def __init__(self, subproblems: SubproblemPool, groups: Groups) -> None:
        self.first_stage, self.deadline = subproblems.first_stage, subproblems.deadline
        self.near = self.first_stage.without_far_bounds()
        """What sizes and ranges are taken from."""
        self._recourse_bounds = groups.sums(subproblems.recourse_bounds)
        self._weights = groups.sums(subproblems.weights)
        self._risk = groups.scenario_risk
        self._is_badly_scaled = subproblems.is_badly_scaled and subproblems.is_tiny
        self._own_search_closes = True
        self._basis: Basis | None = None
        self._last_integer: MasterSolution | None = None
        self._aggregated = AggregatedMaster(len(self.near.cost), len(self._weights), self.deadline)
        self._gap = 0.0
        self.update(State())

    def update(self, state: State) -> None:
        first, cuts, count = self.first_stage, state.pool.cuts, len(self._weights)
        # An interior point's cuts are nearly parallel to the next ones, which misleads HiGHS's search too.
        self._is_badly_scaled |= any(record.phase == INTERIOR for record in state.loop.history[:1])
        self._constants = np.array([cut.constant for cut in cuts], float)
        self._groups = np.array([-1 if cut.feasibility else cut.block for cut in cuts], np.intp)
        self._optimality = self._groups >= 0
        self._slopes = sparse.csr_array(packed(cuts), shape=(len(cuts), len(first.cost)))
        bounded = np.isfinite(self._recourse_bounds)
        bounded[self._groups[self._optimality]] = bounded[list(state.lower.unbounded_groups)] = True
        self._gives_bound = bounded.all() and not state.lower.unbounded_if_feasible
        scale = state.upper.objective_scale or float(np.abs(first.cost).max(initial=0.0))
        terms = self._slopes, self._constants, self._groups
        self.scaling = MasterScaling(self.near, self._weights, scale, *terms)

        lower, upper = np.where(bounded, self._recourse_bounds, 0.0), np.where(bounded, np.inf, 0.0)
        program = first.relaxed().with_columns(np.ones(count), lower, upper)
        own_costs = sparse.eye_array(count, len(program.cost), k=len(first.cost), format="csr")
        program = self._risk.added_to(program, own_costs, np.zeros(count))
        self.first_cut = len(program.row_lower)
        """The row of the first cut."""
        rows, shape = np.flatnonzero(self._optimality), (len(cuts), len(program.cost) - len(first.cost))
        costs = sparse.csr_array((np.ones(len(rows)), (rows, self._groups[rows])), shape=shape)
        slopes, constants = self._cuts_that_matter()
        matrix = sparse.hstack([-slopes, costs], format="csr")
        program = program.with_rows(matrix, constants, np.full(len(cuts), np.inf))
        self.program = self.scaling.applied(program, len(first.row_lower))
        if state.lower.unbounded_if_feasible:
            self.program = replace(self.program, cost=np.zeros_like(self.program.cost))

    @property
    def own_search_first(self) -> bool:
        """Whether our own search goes before HiGHS's. It is slower, so it needs a reason."""
        steep = np.abs(self.program.matrix.data).max(initial=0.0) >= STEEP
        return self._own_search_closes and bool(steep or self._is_badly_scaled)

    @property
    def mip_options(self) -> dict[str, Any]:
        return _MIP_OPTIONS | {"own_search_first": self.own_search_first}

    def _cuts_that_matter(self) -> tuple[sparse.csr_array, Floats]:
        """A slope that adds less than round-off over its whole range joins the constant, at its least."""
        slopes, first = self._slopes.copy(), self.first_stage
        rows = np.repeat(np.arange(slopes.shape[0]), np.diff(slopes.indptr))
        with np.errstate(invalid="ignore"):
            ends = slopes.data * np.array([first.lower[slopes.indices], first.upper[slopes.indices]])
            slight = np.abs(ends).max(axis=0) < NEGLIGIBLE * (self._optimality * self.scaling.cuts)[rows]
        slopes.data[slight] = 0
        slopes.eliminate_zeros()
        return slopes, self._constants + np.bincount(rows[slight], ends.min(axis=0)[slight], slopes.shape[0])

    def drop(self, kept: Flags, state: State) -> None:
        """Follow the state in giving up some cuts."""
        basis, rows = self._basis, np.pad(kept, (self.first_cut, 0), constant_values=True)
        # An aggregated solve leaves the basis of an earlier master behind.
        self._basis = (
            replace(basis, rows=basis.rows[rows]) if basis and len(basis.rows) == len(rows) else None
        )
        self.update(state)

    def in_use(self, plans: list[Floats]) -> Flags:
        """The cuts that are their group's highest at one of the plans, and all feasibility cuts."""
        used = ~self._optimality
        for plan in plans:
            values = (self._constants + self._slopes @ plan)[self._optimality]
            highest = self.group_estimates(plan)[self._groups[self._optimality]]
            used[self._optimality] |= values >= highest - SOLVER * self.scaling.cost
        return used

    def group_estimates(self, plan: Floats) -> Floats:
        """Each group's cost according to the cuts."""
        estimates = self._recourse_bounds.copy()
        values = self._constants + self._slopes @ plan
        values -= 2 * ROUND_OFF * np.abs(self._constants)  # A steep cut's round-off must not hide another.
        np.maximum.at(estimates, self._groups[self._optimality], values[self._optimality])
        return estimates

    def cost(self, plan: Floats, group_costs: Floats) -> float:
        return float(self.first_stage.cost @ plan + self.first_stage.offset) + self._risk.total(group_costs)

    def estimate(self, plan: Floats) -> float:
        """The plan's cost according to the cuts."""
        return self.cost(plan, self.group_estimates(plan))

    def allows(self, plan: Floats) -> bool:
        """Whether the first stage's rows and the feasibility cuts admit the plan."""
        excess = (self._constants + self._slopes @ plan) / self.scaling.cuts
        return admits(self.first_stage, plan) and bool(np.all(excess[~self._optimality] <= NEGLIGIBLE))

    def within(self, lower: Floats, upper: Floats) -> "Master":
        """The same master, with the plan confined to a trust region. Its bounds hold only there."""
        local, program, plan = copy(self), self.program, slice(len(self.scaling.plan))
        local.program = replace(program, lower=program.lower.copy(), upper=program.upper.copy())
        local.program.lower[plan] = np.maximum(program.lower[plan], lower / self.scaling.plan)
        local.program.upper[plan] = np.minimum(program.upper[plan], upper / self.scaling.plan)
        return local

    def solve(self, integer: Flags, gap: float | None = None) -> MasterSolution | IntegerSolved:
        """The cheapest plan according to the cuts, or why there is none. The last gap holds by default."""
        self._gap = self._gap if gap is None else gap
        last = self._last_integer
        known = last.plan if last and np.array_equal(last.integer, integer) else None
        solution = self._solve_aggregated(integer, known) or self._solve_whole(integer, known)
        if isinstance(solution, MasterSolution) and integer.any():
            self._last_integer = solution
        return solution

    def plan_of(self, primal: Floats) -> Floats:
        return primal[: len(self.scaling.plan)] * self.scaling.plan

    def snapped(self, primal: Floats, integer: Flags) -> Floats:
        return replace(self.first_stage, integer=integer).snap(self.plan_of(primal))

    def _solve_whole(self, integer: Flags, known: Floats | None) -> MasterSolution | IntegerSolved:
        basis = None
        if self._basis and (added := len(self.program.row_lower) - len(self._basis.rows)) >= 0:
            basis = Basis(self._basis.columns, np.pad(self._basis.rows, (0, added), constant_values=BASIC))
        solver = LinearSolver(self.deadline, Scaling(), basis, **warm_options(self.program) | _LP_OPTIONS)
        with advising():
            solved = IntegerSolved.of(solver.solve(self.program))
            self._basis = solver.basis() if solved.outcome is Outcome.OPTIMAL else None
            solver.close()
            if solved.outcome is Outcome.OPTIMAL and integer.any():
                solved = self._branch(integer, known, solved.bound)
        if solved.optimum is None or solved.ray:
            return solved
        return self._solution(solved.optimum.primal, solved.bound, integer)

    def _solve_aggregated(self, integer: Flags, known: Floats | None) -> MasterSolution | None:
        even = np.all(self.scaling.groups == self.scaling.cost)
        plain = self._gives_bound and self._risk.scenarios is None and even
        if not (self._aggregated.pays and plain and self._gap > AGGREGATED_GAP) or self.own_search_first:
            return None
        owners = np.pad(self._groups, (self.first_cut, 0), constant_values=-1)
        if (found := self._aggregated.solve(self.program, owners, integer, self._gap, _MIP_OPTIONS)) is None:
            return None
        solution = self._solution(found[0], found[2], integer)
        ceiling = self.estimate(known) if known is not None and self.allows(known) else np.inf
        return None if solution.bound > ceiling + self.scaling.cost / 1e4 else solution

    def _branch(self, integer: Flags, known: Floats | None, relaxed: float) -> IntegerSolved:
        """The last solution is the start. Steep cuts can mislead HiGHS into a bound above it."""
        program, first = with_integers(self.program, integer), self.own_search_first
        others = len(program.cost) - len(integer)
        start = None if known is None else np.pad(known / self.scaling.plan, (0, others))
        solved = IntegerSolver(program, self.deadline, self._gap, **self.mip_options).solve(start)
        self._own_search_closes &= solved.checked_bound or not first
        if solved.optimum is None and solved.outcome is not Outcome.INFEASIBLE:
            raise SolverError("HiGHS found no integer plan that passes its check.")
        return replace(solved, bound=max(solved.bound, relaxed))

    def _solution(self, primal: Floats, bound: float, integer: Flags) -> MasterSolution:
        bound = bound * self.scaling.cost if self._gives_bound else -np.inf
        return MasterSolution(self.snapped(primal, integer), integer, bound)


@contextmanager
def advising() -> Iterator[None]:
    try:
        yield
    except SolverError as error:
        advice = f"{rescaling_advice('')} `--method extensive` needs no master."
        raise SolverError(f"The master: {error} {advice}") from None


def with_integers(program: Program, integer: Flags) -> Program:
    return replace(program, integer=np.pad(integer, (0, len(program.cost) - len(integer))))
