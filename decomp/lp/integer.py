"""Mixed-integer programs. A solution is checked with its integers fixed, and a failed check is repaired."""

from contextlib import closing, suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from decomp.base.deadline import Deadline
from decomp.base.errors import SolverError, Stopped
from decomp.base.tolerances import STRAY
from decomp.base.tuning import DIVE_FROM_ROWS, LARGE_AMOUNT, LEAST_ENTRIES, REPAIR_NODES, SEARCH_WORK
from decomp.lp.arrays import Floats
from decomp.lp.branching import BranchAndBound, Node
from decomp.lp.diving import dive
from decomp.lp.highs import Basis, NativeBasis, Outcome, Solver, warm_options
from decomp.lp.linear import LinearSolver, Solved, solve_lp
from decomp.lp.optimality import Optimum
from decomp.lp.program import Program
from decomp.lp.propagation import tightened
from decomp.lp.rays import Ray
from decomp.lp.scaling import Scaling, is_badly_scaled

_TIGHT = {"mip_feasibility_tolerance": STRAY, "primal_feasibility_tolerance": STRAY}


@dataclass(frozen=True)
class IntegerSolved:
    outcome: Outcome
    """A limit says that the gap is not closed. The bound is valid all the same."""
    optimum: Optimum | None = None
    """The best solution, with the duals of its integers fixed."""
    bound: float = -np.inf
    ray: Ray | None = None
    """None for an infeasible program whose relaxation is feasible."""
    checked_bound: bool = True
    """The bound comes from checked duals at every node, and not from HiGHS's own search."""
    leak: int | None = None
    """A column that is nearly whole, where that makes a difference."""

    @classmethod
    def of(cls, solved: Solved) -> "IntegerSolved":
        """A program without integers."""
        if solved.optimum is None:
            return cls(solved.outcome, None, np.inf, solved.ray)
        bound = -np.inf if solved.ray else solved.optimum.bound
        return cls(solved.outcome, solved.optimum, bound, solved.ray)


class IntegerSolver:
    def __init__(
        self,
        program: Program,
        deadline: Deadline,
        gap: float,
        absolute_gap: float = 0.0,
        *,
        scaling: Scaling | None = None,
        own_search_first: bool | None = None,
        **options: Any,
    ) -> None:
        """With `own_search_first`, by default for a badly scaled program, our own search goes first."""
        self._program, self._deadline, self._scaling, self._options = program, deadline, scaling, options
        self._gap, self._absolute_gap = gap, absolute_gap
        self._own_search_first = (
            is_badly_scaled(program.cost, program.matrix) if own_search_first is None else own_search_first
        )
        self._search = BranchAndBound(program, deadline, gap, absolute_gap)
        self._stopped: Node | None = None
        """What HiGHS had found when it was stopped. None until it has run."""
        self._relaxation_failed = False

    def dive(self, basis: Basis | NativeBasis | None) -> IntegerSolved | None:
        """A quick solution of a large program, from its relaxation's basis. `solve` goes on from it."""
        program, search = self._program, self._search
        if len(program.row_lower) < DIVE_FROM_ROWS:
            return None
        linear = LinearSolver(self._deadline, self._scaling, basis, **warm_options(program))
        with closing(linear), suppress(SolverError):
            if (relaxed := linear.solve(program)).optimum and not relaxed.ray:
                search.bound = max(search.bound, relaxed.optimum.bound)
                if (found := dive(program, self._deadline, linear.native_basis())) is not None:
                    search.offer(found)
        return self._result(checked_bound=True) if search.best else None

    def solve(self, start: Floats | None = None) -> IntegerSolved:
        """`start` has integer values that may be good."""
        search = self._search
        if start is not None:
            search.offer(start)
        if self._own_search_first and (solved := self._by_own_search()):
            return solved
        try:
            outcome, node = self._by_highs(self._program.without_far_bounds(), self._options)
        except SolverError:
            outcome, node = Outcome.FAILED, Node(-np.inf)
        if node.primal is not None:
            search.offer(node.primal)
        if node.bound <= search.cost + search.noise and (
            outcome is Outcome.LIMIT or (outcome is Outcome.OPTIMAL and search.closes(node.bound))
        ):
            search.bound = max(search.bound, node.bound)
            return self._result(checked_bound=False)
        return self._repaired(outcome, node)

    def unfinished(self) -> IntegerSolved:
        """What a solve had when it was stopped."""
        search, node = self._search, self._stopped or Node(-np.inf)
        if node.primal is not None:
            with self._deadline.unlimited():
                search.offer(node.primal)
        if node.bound < search.cost + search.noise:
            search.bound = max(search.bound, node.bound)
        return replace(self._result(checked_bound=self._stopped is None), outcome=Outcome.LIMIT)

    def _by_own_search(self, most_nodes: int = SEARCH_WORK) -> IntegerSolved | None:
        program, linear = self._program, LinearSolver(self._deadline, self._scaling)
        nodes = min(SEARCH_WORK // max(program.matrix.nnz, LEAST_ENTRIES), most_nodes)
        if nodes < 2 * program.integer.sum():
            return None

        def relax(lower: Floats, upper: Floats) -> Node:
            solved = IntegerSolved.of(linear.solve(replace(program, lower=lower, upper=upper)))
            return Node(solved.bound, solved.optimum.primal if solved.optimum else None)

        try:
            if solved := self._by_relaxation():
                return solved
            return self._result(checked_bound=True) if self._search.run(relax, nodes) else None
        finally:
            linear.close()

    def _by_relaxation(self) -> IntegerSolved | None:
        """An unbounded relaxation leaves only the question whether any solution is integer."""
        program = self._program
        try:
            relaxed = solve_lp(program, self._deadline, self._scaling)
        except SolverError:
            self._relaxation_failed = True
            return None
        if relaxed.outcome is Outcome.OPTIMAL:
            assert relaxed.optimum
            self._search.bound = max(self._search.bound, relaxed.optimum.bound)
            return None
        if relaxed.outcome is Outcome.INFEASIBLE:
            return None if self._search.best else IntegerSolved(relaxed.outcome, None, np.inf, relaxed.ray)
        costless = replace(program, cost=np.zeros_like(program.cost))
        found = IntegerSolver(costless, self._deadline, 0.0, own_search_first=self._own_search_first).solve()
        if found.optimum:
            return IntegerSolved(Outcome.UNBOUNDED, found.optimum, ray=relaxed.ray)
        return found if found.outcome is Outcome.INFEASIBLE else IntegerSolved(Outcome.LIMIT)

    def _repaired(self, outcome: Outcome, first: Node) -> IntegerSolved:
        """Tighter tolerances, each big-M as small as it can be, and branching on what still leaks."""
        search = self._search
        if (search.best is None or search.is_unbounded) and (solved := self._by_relaxation()):
            return solved
        leaks = outcome is Outcome.OPTIMAL and first.bound <= search.cost + search.noise
        options = self._options | _TIGHT | ({} if leaks else {"presolve": "off"})
        # Two searches that find no integer solution are believed, unless a short one of our own finds one.
        nodes = REPAIR_NODES if outcome is Outcome.INFEASIBLE else SEARCH_WORK
        if not self._own_search_first and (solved := self._by_own_search(nodes)):
            return solved
        if self._relaxation_failed and search.best is None and outcome is Outcome.INFEASIBLE:
            raise SolverError("HiGHS finds no solution, but neither a ray nor a point of the relaxation.")

        def relax(lower: Floats, upper: Floats) -> Node:
            cutoff = search.cost + 2 * search.noise
            program = tightened(replace(self._program, lower=lower, upper=upper), cutoff)
            if outcome is Outcome.INFEASIBLE and search.best is None:
                # Without presolve, a search among unbounded integers may never end.
                second, node = self._by_highs(program, options | {"mip_max_nodes": 10 * REPAIR_NODES})
                if second is not Outcome.LIMIT or node.primal is None:
                    return Node(np.inf) if second is Outcome.LIMIT else node
            return self._by_highs(program, options)[1]

        search.run(relax, REPAIR_NODES)
        return self._result(checked_bound=False)

    def _by_highs(self, program: Program, options: dict[str, Any]) -> tuple[Outcome, Node]:
        self._scaling = scaling = self._scaling or self._units()
        whole, self._stopped = self._stopped is None, Node(-np.inf)
        gaps: dict[str, Any] = {"mip_rel_gap": self._gap, "mip_abs_gap": self._absolute_gap / scaling.cost}
        solver = Solver(scaling.applied(program), self._deadline, **(gaps | options))
        if self._search.best is not None:
            solver.suggest(scaling.inverse().primal(self._search.best.primal))

        def found() -> Node:
            primal = scaling.primal(solver.primal) if solver.has_solution else None
            return Node(solver.bound * scaling.cost, primal)

        try:
            outcome = solver.finish()
        except Stopped:
            # The bound of a node says nothing about the others.
            self._stopped = found() if whole else replace(found(), bound=-np.inf)
            raise
        node = Node(np.inf) if outcome is Outcome.INFEASIBLE else found()
        if outcome in (Outcome.UNBOUNDED, Outcome.FAILED):
            node = replace(node, bound=-np.inf)
        solver.close()
        return outcome, node

    def _units(self) -> Scaling:
        """With amounts in plain euros HiGHS proves wrong optima, so those are scaled too."""
        program = self._program.without_far_bounds()
        sides = np.abs(np.concatenate([program.row_lower, program.row_upper, program.matrix.data]))
        if sides[np.isfinite(sides)].max(initial=0.0) > LARGE_AMOUNT:
            relaxed = solve_lp(self._program, self._deadline)
            if relaxed.optimum:
                return Scaling.for_amounts(program, relaxed.optimum.primal)
        return Scaling.of(program)

    def _result(self, checked_bound: bool) -> IntegerSolved:
        search = self._search
        if not search.closes(search.bound):
            outcome = Outcome.LIMIT
        else:
            outcome = Outcome.OPTIMAL if search.best else Outcome.INFEASIBLE
        bound = min(search.bound, search.cost)
        return IntegerSolved(outcome, search.best, bound, None, checked_bound, search.leak)


def solve_program(
    program: Program, deadline: Deadline, gap: float, start: Floats | None = None, **options: Any
) -> IntegerSolved:
    """With integers or without. The options are those of `IntegerSolver`."""
    if program.integer.any():
        return IntegerSolver(program, deadline, gap, **options).solve(start)
    return IntegerSolved.of(solve_lp(program, deadline, options.get("scaling")))
