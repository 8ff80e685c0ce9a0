"""Operating scenarios at their own least cost, under a plan that is settled.

A method minimises the weighted sum, in which an unlikely scenario weighs less than the gap or the solver's
tolerance, and one outside the tail of pure CVaR weighs nothing.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from decomp.algorithms.extensive_form import assemble
from decomp.base.deadline import Deadline
from decomp.base.tolerances import STRICT
from decomp.base.tuning import INTERIOR_POINT_FROM_ROWS
from decomp.lp.arrays import Flags, Floats, Indices
from decomp.lp.highs import Outcome
from decomp.lp.integer import IntegerSolver
from decomp.lp.linear import solve_lp
from decomp.lp.optimality import checked
from decomp.lp.options import interior_point
from decomp.lp.program import Program, Recourse
from decomp.model.compiler.compiled import Subperiod
from decomp.subproblems.linking.constraints import LinkingConstraints
from decomp.subproblems.solution import Solution


@dataclass(frozen=True)
class Part:
    """Subperiods that can be operated apart from all others, and the linking variables that join them."""

    subperiods: list[int]
    variables: Indices


def parts(subperiods: Sequence[Subperiod], linking: LinkingConstraints) -> list[Part]:
    """A scenario's period, or a block that is not linked. Variables between scenarios belong to none."""
    columns = [fixing_rows.columns[fixing_rows.signs != 0] for fixing_rows in linking.fixing_rows()]
    members = defaultdict(list)
    for number, (subperiod, own) in enumerate(zip(subperiods, columns, strict=True)):
        block = subperiod.block
        members[(block.scenario or block.name, block.period) if len(own) else number].append(number)
    used = [np.unique(np.concatenate([columns[number] for number in own])) for own in members.values()]
    users = np.bincount(np.concatenate([np.zeros(0, np.intp), *used]), minlength=len(linking.variables))
    return list(map(Part, members.values(), (own[users[own] == 1] for own in used)))


class Reoperation:
    """One part as a program of its own. Its columns are the linking variables, then its subperiods'."""

    def __init__(
        self,
        first_stage: Program,
        plan: Floats,
        variables: Indices,
        recourses: list[Recourse],
        weights: Floats,
    ) -> None:
        self._plan, self._variables = plan, variables
        self._weights = weights / weights.max() if weights.any() else np.ones(len(weights))
        self._unit = weights.max() or 1.0
        held = plan.copy()
        held[variables] = 0.0
        if len(recourses) == 1 and not len(variables):  # Thousands of these must be quick.
            self._rows = np.zeros(0, np.intp)
            self.program = _under(recourses[0], held).program
        else:
            self._rows = np.flatnonzero(np.diff(first_stage.matrix[:, variables].indptr))
            taken = first_stage.matrix[self._rows] @ held
            own = replace(first_stage.part(self._rows, variables), offset=0.0)
            own = own.with_sides(own.row_lower - taken, own.row_upper - taken)
            recourses = [
                replace(_under(each, held), technology=each.technology[:, variables], plan_cost=own.cost)
                for each in recourses
            ]
            self.program = assemble(own, recourses, self._weights)
        self._columns = np.cumsum([len(variables), *(len(each.columns) for each in recourses)])
        self._row_ends = np.cumsum([len(self._rows), *(len(each.rows) for each in recourses)])

    def point(self, primals: Sequence[Floats]) -> Floats:
        return np.concatenate([self._plan[self._variables], *primals])

    def is_optimal(self, point: Floats, first_stage_dual: Floats, duals: Sequence[Floats]) -> bool:
        """With its integers as they are. The duals are those of the weighted costs."""
        dual = np.concatenate([first_stage_dual[self._rows], *duals]) / self._unit
        found = checked(self.program.fixed(self.program.integer, point), point, dual, STRICT)
        # The check may have cleaned the point of a slack whose price is all of its cost.
        return found is not None and np.array_equal(found.primal, point)

    def improves(self, found: tuple[Floats, list[Solution]], point: Floats) -> bool:
        """Round-off in the plan can make a penalty bite that the solution of the whole escaped."""
        plan, solutions = found
        other = np.concatenate([plan[self._variables], *(solution.primal for solution in solutions)])
        cost = self.program.cost
        rise, size = float(cost @ (other - point)), float(np.abs(cost) @ np.abs(point))
        return solutions[0].is_unbounded or rise <= STRICT.gap * size

    def solve(
        self, deadline: Deadline, gap: float, start: Floats | None = None, fixed: Flags | None = None
    ) -> tuple[Floats, list[Solution]] | None:
        """The plan with the new linking values, and each subperiod's operation. None if there is none."""
        program = self.program if fixed is None or start is None else self.program.fixed(fixed, start)
        if program.integer.any():
            found = IntegerSolver(program, deadline, gap).solve(start)
            outcome, optimum = found.outcome, found.optimum
        else:
            large = len(program.row_lower) >= INTERIOR_POINT_FROM_ROWS
            solved = solve_lp(program, deadline, None, **(interior_point() if large else {}))
            outcome, optimum = solved.outcome, solved.optimum
        if optimum is None:
            return None
        plan, solutions = self._plan.copy(), []
        plan[self._variables] = optimum.primal[: len(self._variables)]
        for number, weight in enumerate(self._weights):
            primal = optimum.primal[slice(*self._columns[number : number + 2])]
            dual = optimum.dual[slice(*self._row_ends[number : number + 2])] / weight
            unbounded = outcome is Outcome.UNBOUNDED
            solutions.append(Solution(primal, None if unbounded else dual, is_unbounded=unbounded))
        return plan, solutions


def _under(recourse: Recourse, plan: Floats) -> Recourse:
    program, taken = recourse.program, recourse.technology @ plan
    offset = program.offset + float(recourse.plan_cost @ plan)
    lower, upper = program.row_lower - taken, program.row_upper - taken
    moved = replace(program, row_lower=lower, row_upper=upper, offset=offset)
    return replace(recourse, program=moved)
