"""The master problem: the first stage, with each block's cost replaced by its cuts."""

from copy import copy
from dataclasses import dataclass, replace

import numpy as np

from decomp.arrays import Flags, Floats, power_of_two, sparse
from decomp.benders.condensed import Condensed
from decomp.benders.state import State
from decomp.clock import Clock
from decomp.cuts import packed
from decomp.errors import SolverError
from decomp.exposure import Exposure
from decomp.highs import BASIC, INTERIOR_POINT, Basis, Outcome, Solver, warm_options
from decomp.program import Program, recession, row_sizes

# In plain euros HiGHS returns wrong optima. At this size its absolute tolerances are far below any gap.
_OBJECTIVE_SIZE = 8192.0
_FEASIBILITY_CUT_SIZE = 128.0
_CONDENSED_GAP = 1e-7
# The master is given a solution to start from, and the search for more would take half its time.
_INTEGER: dict[str, object] = {"mip_feasibility_tolerance": 1e-8} | {
    f"mip_heuristic_run_{name}": False for name in ("feasibility_jump", "rins", "rens", "root_reduced_cost")
}
_BRANCHING: list[dict[str, object]] = [_INTEGER, {"presolve": "off"}]


@dataclass(frozen=True)
class Proposal:
    plan: Floats
    integer: Flags
    """The columns that were integer."""
    estimate: float
    """The plan's cost according to the cuts."""
    bound: float


class Master:
    """Rebuilt from the state's cuts at each `update`, in units that suit the solver.

    Its columns are the first stage's, then one cost for each group of blocks, then the risk measure's. Its
    last rows are the cuts. Methods take and return plans and costs in the problem's own units.
    """

    def __init__(self, first_stage: Program, floors: Floats, exposure: Exposure, clock: Clock) -> None:
        self.first_stage = first_stage
        self._floors = floors
        self._exposure = exposure
        self._clock = clock
        self._basis: Basis | None = None
        self._integers: Proposal | None = None
        self._condensed = Condensed(len(first_stage.cost), len(floors), clock)
        self._gap = 0.0
        self.update(State())

    def update(self, state: State) -> None:
        first, cuts, blocks = self.first_stage, state.cuts, len(self._floors)
        self._constants = np.array([cut.constant for cut in cuts], float)
        self._blocks = np.array([cut.block for cut in cuts], np.intp)
        self._optimality = np.array([not cut.feasibility for cut in cuts], bool)
        self._slopes = sparse.csr_array(packed(cuts), shape=(len(cuts), len(first.cost)))
        self._bounded = np.isfinite(self._floors)
        self._bounded[self._blocks[self._optimality]] = True
        self._bottomless = state.bottomless

        magnitude = state.magnitude or float(np.abs(first.cost).max(initial=0.0))
        self._cost_unit = float(power_of_two(magnitude / _OBJECTIVE_SIZE))
        self._units = _column_units(first, magnitude)
        units = sparse.diags_array(self._units)
        slopes = (self._slopes @ units).tocsr()
        size = np.maximum(row_sizes(slopes), 1e-9 * np.abs(self._constants)) / _FEASIBILITY_CUT_SIZE
        self._row_units = row_units = np.where(self._optimality, self._cost_unit, power_of_two(size))
        slopes = (sparse.diags_array(1 / row_units) @ slopes).tocsr()
        slopes.data[np.abs(slopes.data) < 1e-9] = 0.0
        slopes.eliminate_zeros()
        rows = np.flatnonzero(self._optimality)
        costs = sparse.csr_array((np.ones(len(rows)), (rows, self._blocks[rows])), shape=(len(cuts), blocks))

        scaled = replace(
            first.relaxed(),
            cost=first.cost * self._units / self._cost_unit,
            offset=first.offset / self._cost_unit,
            lower=first.lower / self._units,
            upper=first.upper / self._units,
            matrix=(first.matrix @ units).tocsr(),
        )
        program = scaled.with_columns(
            np.ones(blocks),
            np.where(self._bounded, self._floors / self._cost_unit, 0.0),
            np.where(self._bounded, np.inf, 0.0),
        )
        own_costs = sparse.eye_array(blocks, len(program.cost), k=len(first.cost), format="csr")
        program = self._exposure.added_to(program, own_costs, np.zeros(blocks))
        self.first_cut = len(program.row_lower)
        """The row of the first cut."""
        rest = sparse.csr_array((len(cuts), len(program.cost) - own_costs.shape[1]))
        matrix = sparse.hstack([-slopes, costs, rest], format="csr")
        self.program = program.with_rows(matrix, self._constants / row_units, np.full(len(cuts), np.inf))
        if state.bottomless:
            self.program = replace(self.program, cost=np.zeros_like(self.program.cost))

    def drop(self, kept: Flags, state: State) -> None:
        """Follow the state in giving up some cuts."""
        basis, rows = self._basis, np.pad(kept, (self.first_cut, 0), constant_values=True)
        # A condensed solve leaves the basis of an earlier master behind.
        self._basis = (
            Basis(basis.columns, basis.rows[rows]) if basis and len(basis.rows) == len(rows) else None
        )
        self.update(state)

    def in_use(self, plans: list[Floats]) -> Flags:
        """The cuts that are their group's highest at one of the plans, and all feasibility cuts."""
        used = ~self._optimality
        for plan in plans:
            values = (self._constants + self._slopes @ plan)[self._optimality]
            highest = self.group_estimates(plan)[self._blocks[self._optimality]]
            used[self._optimality] |= values >= highest - 1e-7 * self._cost_unit
        return used

    def group_estimates(self, plan: Floats) -> Floats:
        """Each group's cost according to the cuts."""
        estimates = self._floors.copy()
        values = self._constants + self._slopes @ plan
        np.maximum.at(estimates, self._blocks[self._optimality], values[self._optimality])
        return estimates

    def cost(self, plan: Floats, group_costs: Floats) -> float:
        return float(self.first_stage.cost @ plan + self.first_stage.offset) + self._exposure.total(
            group_costs
        )

    def estimate(self, plan: Floats) -> float:
        """The plan's cost according to the cuts."""
        return self.cost(plan, self.group_estimates(plan))

    def allows(self, plan: Floats) -> bool:
        """Whether the first stage's rows and the feasibility cuts admit the plan."""
        excess = (self._constants + self._slopes @ plan) / self._row_units
        return self.first_stage.admits(plan) and bool(np.all(excess[~self._optimality] <= 1e-9))

    def within(self, lower: Floats, upper: Floats) -> "Master":
        """The same master, with the plan confined to a box. Its bounds hold for that box only."""
        boxed, program, plan = copy(self), self.program, slice(len(self._units))
        boxed.program = replace(program, lower=program.lower.copy(), upper=program.upper.copy())
        boxed.program.lower[plan] = np.maximum(program.lower[plan], lower / self._units)
        boxed.program.upper[plan] = np.minimum(program.upper[plan], upper / self._units)
        return boxed

    def solve(self, integer: Flags, gap: float | None = None) -> Proposal | Outcome:
        """The cheapest plan according to the cuts, or why there is none. The last gap holds by default."""
        self._gap = gap = self._gap if gap is None else gap
        if proposal := self._condense(integer):
            return proposal
        solver = Solver(self.program, self._clock, **warm_options(self.program))
        if self._basis is not None and len(self._basis.rows) <= len(self.program.row_lower):
            added = np.full(len(self.program.row_lower) - len(self._basis.rows), BASIC, np.int8)
            solver.start_from(Basis(self._basis.columns, np.concatenate([self._basis.rows, added])))
        # A warm start can misjudge feasibility, so only an optimum is believed at once.
        attempts = solver.attempts()
        outcome = Outcome.OPTIMAL if next(attempts) is Outcome.OPTIMAL else solver.settle(attempts)
        self._basis = solver.basis() if outcome is Outcome.OPTIMAL else None
        if outcome is Outcome.OPTIMAL and integer.any():
            solver.close()
            solver, outcome = self._branch(integer, gap)
        if outcome is not Outcome.OPTIMAL:
            return outcome
        bound = solver.bound * self._cost_unit if self._bounded.all() and not self._bottomless else -np.inf
        proposal = Proposal(
            self._snapped(solver, integer), integer, solver.objective * self._cost_unit, bound
        )
        solver.close()
        self._integers = proposal if integer.any() else self._integers
        return proposal

    def _condense(self, integer: Flags) -> Proposal | None:
        plain = self._bounded.all() and not self._bottomless and self._exposure.scenarios is None
        if not (self._condensed.pays and plain and self._gap > _CONDENSED_GAP):
            return None
        owners = np.pad(np.where(self._optimality, self._blocks, -1), (self.first_cut, 0), constant_values=-1)
        if (found := self._condensed.solve(self.program, owners, integer, self._gap, _INTEGER)) is None:
            return None
        plan = replace(self.first_stage, integer=integer).snap(self._plan(found[0]))
        proposal = Proposal(plan, integer, found[1] * self._cost_unit, found[2] * self._cost_unit)
        if integer.any():
            known = (
                self._integers if self._integers and np.array_equal(self._integers.integer, integer) else None
            )
            if (
                known
                and self.allows(known.plan)
                and proposal.bound > self.estimate(known.plan) + self._cost_unit / 1e4
            ):
                return None
            self._integers = proposal
        return proposal

    def _branch(self, integer: Flags, gap: float) -> tuple[Solver, Outcome]:
        """Steep cuts can mislead HiGHS into too high a bound, so it must match a plan that is known."""
        known, ceiling = None, np.inf
        if self._integers is not None and np.array_equal(self._integers.integer, integer):
            check = Solver(self.program.fixed(np.flatnonzero(integer), self._integers.plan), self._clock)
            if check.run() is Outcome.OPTIMAL:
                known, ceiling = check.primal, check.objective + 1e-8 * _OBJECTIVE_SIZE
            check.close()
        for options in _BRANCHING:
            solver = Solver(_with_integers(self.program, integer), self._clock, mip_rel_gap=gap, **options)
            if known is not None:
                solver.suggest(known)
            outcome = solver.solve()
            if known is None or (outcome is Outcome.OPTIMAL and solver.bound <= ceiling):
                return solver, outcome
        raise SolverError("HiGHS proved a bound above the cost of a known plan. Ask for a wider gap.")

    def ray(self, direction: Floats | None = None) -> Floats:
        """Along it the cuts let the cost fall without end, or `direction @ plan` with no rise in cost."""
        program = self.program if direction is None else self._towards(direction, 0.0)[0]
        plan = slice(len(self._units))
        lower, upper = recession(program.lower), recession(program.upper)
        lower[plan], upper[plan] = np.maximum(lower[plan], -1.0), np.minimum(upper[plan], 1.0)
        program = replace(
            program, row_lower=recession(program.row_lower), row_upper=recession(program.row_upper)
        )
        solver = Solver(replace(program, lower=lower, upper=upper, offset=0.0), self._clock)
        solver.solve()
        return self._plan(solver.primal)

    def interior_point(self, level: float, proposal: Proposal) -> Floats | None:
        """A plan well inside the set whose estimates are below the level, with the proposal's integers."""
        held = proposal.integer
        program = self._level_set(level).fixed(np.flatnonzero(held), proposal.plan)
        solver = Solver(program, self._clock, run_crossover="off", presolve="off", **INTERIOR_POINT)
        plan = self._snapped(solver, held) if solver.run() is Outcome.OPTIMAL else None
        solver.close()
        return plan

    def nearest_point(
        self, target: Floats, weights: Floats, integer: Flags, level: float = np.inf
    ) -> Floats | None:
        """The allowed plan nearest to the target, in weighted L1 distance, within a level."""
        count = len(target)
        identity = sparse.eye_array(count, format="csr")
        weights = weights * self._units
        weights = np.tile(weights / power_of_two(weights.mean() if count else 1.0), 2)
        program = self._level_set(level).with_columns(
            weights, np.zeros(2 * count), np.full(2 * count, np.inf)
        )
        distance = [identity, sparse.csr_array((count, len(self.program.cost) - count)), -identity, identity]
        program = program.with_rows(sparse.hstack(distance, format="csr"), *[target / self._units] * 2)
        solver = Solver(_with_integers(program, integer), self._clock, mip_rel_gap=0.1, **_INTEGER)
        plan = self._snapped(solver, integer) if solver.solve() is Outcome.OPTIMAL else None
        solver.close()
        return plan

    def core_point(self, near: Floats) -> Floats:
        """A plan strictly inside the first stage's relaxation, where it has an inside."""
        first, reach = self.first_stage.relaxed(), 1.0 + 2 * np.abs(near).max(initial=0.0)
        lower = np.where(np.isfinite(first.lower), first.lower, near - reach)
        upper = np.where(np.isfinite(first.upper), first.upper, near + reach)
        if not len(first.row_lower):
            return (lower + upper) / 2
        program = replace(first, cost=np.zeros(len(near)), lower=lower, upper=upper)
        solver = Solver(program, self._clock, run_crossover="off", presolve="off", **INTERIOR_POINT)
        return first.snap(solver.primal) if solver.run() is Outcome.OPTIMAL else near

    def extreme(self, direction: Floats, level: float, integer: Flags) -> Proposal | None:
        """The least of `direction @ plan` within a level, as a proposal's bound. None if there is none."""
        program, unit = self._towards(direction, level)
        solver = Solver(
            _with_integers(program, integer), self._clock, mip_rel_gap=1e-9, mip_feasibility_tolerance=1e-8
        )
        if (outcome := solver.solve()) is Outcome.INFEASIBLE:
            raise SolverError("The cuts exclude the best plan from its own margin. Give a wider one.")
        if outcome is not Outcome.OPTIMAL:
            return None
        return Proposal(self._snapped(solver, integer), integer, level, solver.bound * unit)

    def _towards(self, direction: Floats, level: float) -> tuple[Program, float]:
        """The level set with `direction @ plan` as its objective, and that objective's unit."""
        cost = direction * self._units
        unit = float(power_of_two(np.abs(cost).max(initial=0.0)))
        padded = np.pad(cost / unit, (0, len(self.program.cost) - len(cost)))
        return replace(self._level_set(level), cost=padded), unit

    def _snapped(self, solver: Solver, integer: Flags) -> Floats:
        return replace(self.first_stage, integer=integer).snap(self._plan(solver.primal))

    def _level_set(self, level: float) -> Program:
        program = replace(self.program, cost=np.zeros_like(self.program.cost), offset=0.0)
        if level == np.inf:
            return program
        top = np.array([level / self._cost_unit - self.program.offset])
        return program.with_rows(sparse.csr_array(self.program.cost[None, :]), np.array([-np.inf]), top)

    def _plan(self, primal: Floats) -> Floats:
        return primal[: len(self._units)] * self._units


def _with_integers(program: Program, integer: Flags) -> Program:
    return replace(program, integer=np.pad(integer, (0, len(program.cost) - len(integer))))


def _column_units(first: Program, magnitude: float) -> Floats:
    """The size of each continuous investment: its bound, or as much as the whole budget would buy."""
    reach = np.maximum(np.abs(first.lower), np.abs(first.upper))
    with np.errstate(divide="ignore", invalid="ignore"):
        affordable = np.where(first.cost != 0, magnitude / np.abs(first.cost), np.inf)
    return np.where(first.integer, 1.0, power_of_two(np.minimum(reach, affordable)))
