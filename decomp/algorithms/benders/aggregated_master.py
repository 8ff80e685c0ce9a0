"""A master with many more groups than investments, solved through a small program.

The small one has a cost for each of a few sums of groups. At its optimum the master's own cuts are evaluated,
which needs no solver, and the highest of them are added up into new rows. That repeats until the two agree.
"""

import heapq
from contextlib import closing, suppress
from dataclasses import replace
from itertools import count
from typing import Any

import numpy as np

from decomp.base.deadline import Deadline
from decomp.base.errors import SolverError
from decomp.base.tolerances import SOLVER, STRAY, STRICT
from decomp.base.tuning import (
    AGGREGATE_FROM_GROUPS,
    AGGREGATED_NODES,
    AGGREGATED_STEPS,
    KEPT_ROWS,
    ROUNDS_A_NODE,
    SUMS,
)
from decomp.lp.arrays import Flags, Floats, Indices, sparse
from decomp.lp.highs import Outcome, Solver, warm_options
from decomp.lp.integer import IntegerSolved, solve_program
from decomp.lp.linear import solve_lp
from decomp.lp.optimality import checked
from decomp.lp.program import Program
from decomp.lp.scaling import Scaling

Found = tuple[Floats, float, float]
"""A plan, its estimate, and a bound on the least estimate."""
_NONE = np.zeros(0, np.intp)


class AggregatedMaster:
    """All is in the master's scaled units."""

    def __init__(self, columns: int, groups: int, deadline: Deadline) -> None:
        self._columns, self._deadline = columns, deadline
        self.pays = groups >= max(AGGREGATE_FROM_GROUPS, 12 * columns)
        each = np.arange(groups)
        self._summing = sparse.csr_array((np.ones(groups), (each % SUMS, each)), (SUMS, groups))
        self._own_search_closes = True
        self._points: list[Floats] = []
        """Where the last solve found its rows. Those of the next start from there."""

    def solve(
        self, master: Program, owners: Indices, integer: Flags, gap: float, options: dict[str, Any]
    ) -> Found | None:
        """`owners` has the group that each row bounds, or -1. None leaves the master to be solved whole."""
        own, cuts = slice(self._columns), np.flatnonzero(owners >= 0)
        cuts = cuts[np.argsort(owners[cuts], kind="stable")]
        lowest = master.lower[self._columns :]
        # The lower bound of each group joins its cuts, so that every group has one.
        groups = np.concatenate([owners[cuts], np.arange(len(lowest))])
        order = np.argsort(groups, kind="stable")
        self._constants = np.concatenate([master.row_lower[cuts], lowest])[order]
        self._groups = groups[order]
        slopes = sparse.vstack(
            [-master.matrix[cuts][:, own], sparse.csr_array((len(lowest), self._columns))], "csr"
        )
        self._slopes = slopes[order]
        self._starts = np.searchsorted(self._groups, np.arange(len(lowest)))

        small = master.part(owners < 0, own)
        small = small.with_columns(np.ones(SUMS), self._summing @ lowest, np.full(SUMS, np.inf))
        self._points = self._points[-KEPT_ROWS // SUMS :] or [np.clip(0.0, small.lower, small.upper)[own]]
        matrices, lowers, _ = zip(*map(self._rows, self._points), strict=True)
        sides = np.concatenate(lowers)
        self._small = small.with_rows(sparse.vstack(matrices, "csr"), sides, sides + np.inf)
        self._solver = Solver(self._small, self._deadline, **warm_options(self._small))
        with suppress(SolverError), closing(self._solver):
            if self._own_search_closes or not integer.any():
                if found := self._search(integer, gap):
                    return found
                self._own_search_closes &= not integer.any()
            if integer.any() and self._descend(self._small, gap / 4):
                return self._branch(integer, gap, options)
        return None

    def _search(self, integer: Flags, gap: float) -> Found | None:
        """Branch and cut on one warm program. With few integers, HiGHS would take longer to set out."""
        best: Found | None = None
        columns, order, settled = np.flatnonzero(integer), count(step=-1), np.inf
        waiting = [(-np.inf, next(order), self._small.lower, self._small.upper)]
        for _ in range(AGGREGATED_NODES):
            if not waiting or (best and _close(best[1], waiting[0][0], gap / 2)):
                bound = min([settled, *(node[0] for node in waiting)])
                return (*best[:2], min(bound, best[1])) if best and _close(best[1], bound, gap) else None
            _, _, lower, upper = heapq.heappop(waiting)
            cutoff = best[1] - gap / 2 * abs(best[1]) if best else np.inf
            found = self._descend(replace(self._small, lower=lower, upper=upper), gap / 4, cutoff, columns)
            bound = self._proven(lower, upper)
            off = _fractions(found[0][columns]) if found else np.zeros(0)
            if found and not off.any() and not (best and best[1] <= found[1]):
                best = found
            if found is None or found[2] >= cutoff or not off.any():
                settled = min(settled, bound)
                continue
            column, below, above = columns[off.argmax()], upper.copy(), lower.copy()
            below[column] = np.floor(found[0][column])
            above[column] = below[column] + 1
            for child in ((lower, below), (above, upper)):
                heapq.heappush(waiting, (bound, next(order), *child))
        return None

    def _proven(self, lower: Floats, upper: Floats) -> float:
        """The bound of the program last solved, from checked duals or a checked ray."""
        program, solver = replace(self._small, lower=lower, upper=upper), self._solver
        if solver.has_duals and (optimum := checked(program, solver.primal, solver.dual, STRICT)):
            return optimum.bound
        return IntegerSolved.of(solve_lp(program, self._deadline, Scaling())).bound

    def _branch(self, integer: Flags, gap: float, options: dict[str, Any]) -> Found | None:
        best, flags = None, np.pad(integer, (0, SUMS))
        for _ in range(AGGREGATED_STEPS // 10):
            program = replace(self._small, integer=flags)
            solved = solve_program(program, self._deadline, gap / 2, own_search_first=False, **options)
            primal = solved.optimum.primal if solved.optimum and solved.outcome is Outcome.OPTIMAL else None
            bound = solved.bound
            if primal is None or (best and bound > best[1] + 100 * SOLVER):
                return None
            if not (best and _close(best[1], bound, gap)):
                if (local := self._descend(self._small.fixed(flags, np.round(primal)), gap / 4)) is None:
                    return None
                best = local if best is None or local[1] < best[1] else best
            if best and _close(best[1], bound, gap):
                return best[0], best[1], min(bound, best[1])
        return None

    def _descend(
        self, within: Program, gap: float, cutoff: float = np.inf, integer: Indices = _NONE
    ) -> Found | None:
        """In that program's bounds. It ends early above the cutoff, or at a plan that must be branched on."""
        solver, best, found = self._solver, None, None
        solver.set_bounds(np.arange(len(within.cost)), within.lower, within.upper)
        added: list[tuple[sparse.csr_array, Floats]] = []
        while len(added) < AGGREGATED_STEPS and solver.run() is Outcome.OPTIMAL:
            plan, bound = solver.primal[: self._columns], solver.objective
            matrix, lower, total = self._rows(plan)
            estimate = float(within.cost[: self._columns] @ plan) + within.offset + total
            if not (is_fractional := _fractions(plan[integer]).any()) and not (best and best[1] <= estimate):
                best = plan, estimate
            if best and _close(best[1], bound, gap):
                found = *best, min(bound, best[1])
            elif bound >= cutoff or (
                is_fractional and (len(added) >= ROUNDS_A_NODE or _close(estimate, bound, gap))
            ):
                found = plan, estimate, bound
            if found:
                break
            solver.add_rows(matrix, lower)
            added.append((matrix, lower))
            self._points.append(plan)
        if added:
            lower = np.concatenate([own for _, own in added])
            matrix = sparse.vstack([own for own, _ in added], "csr")
            self._small = self._small.with_rows(matrix, lower, lower + np.inf)
        return found

    def _rows(self, plan: Floats) -> tuple[sparse.csr_array, Floats, float]:
        """A row for each sum, its lower bound, and the groups' total cost at the plan."""
        values = self._constants + self._slopes @ plan
        highest = np.maximum.reduceat(values, self._starts)
        places = np.where(values == highest[self._groups], np.arange(len(values)), 0)
        chosen = np.maximum.reduceat(places, self._starts)
        entries = self._summing.data, chosen[self._summing.indices], self._summing.indptr
        picking = sparse.csr_array(entries, (SUMS, len(values)))
        matrix = sparse.csr_array(np.hstack([-(picking @ self._slopes).toarray(), np.eye(SUMS)]))
        return matrix, picking @ self._constants, float(highest.sum())


def _fractions(values: Floats) -> Floats:
    off = np.abs(values - np.round(values))
    return off * (off > STRAY)


def _close(estimate: float, bound: float, gap: float) -> bool:
    return estimate - bound <= max(gap * abs(estimate), SOLVER)
