"""The extensive form: the first stage and every block in one program. It is the referee of Benders."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from decomp.arrays import Floats, power_of_two, sparse
from decomp.benders.state import Point
from decomp.blocks.report import Report, report
from decomp.blocks.subproblem import Solution
from decomp.clock import Clock, Stopped
from decomp.compiler.compiled import Compiled, Piece
from decomp.errors import SolverError
from decomp.exposure import Exposure
from decomp.highs import INTERIOR_POINT, Outcome, Solver
from decomp.infeasibility import BOTTOMLESS, NAMED_ROWS, conflicting_rows, explanation, listing
from decomp.methods import Risk
from decomp.problem import Problem
from decomp.program import Program, cost_scale, stack
from decomp.scaling import Scaled
from decomp.splitting.seams import Seams
from decomp.splitting.shares import find_shares
from decomp.splitting.ties import tie
from decomp.status import Status

_INTERIOR_POINT_FROM_ROWS = 50_000


class Extensive:
    def __init__(self, compiled: Compiled, clock: Clock, risk: Risk | None = None) -> None:
        self._exposure = Exposure(risk or Risk(), compiled.blocks)
        self._risk_unit = 1.0
        self._scaled: Scaled
        self._compiled = compiled
        self._clock = clock
        self.pieces = compiled.pieces()
        self._recourses, self._templates = [], []
        with clock.timing("compile"):
            for piece in self.pieces:
                clock.check()
                window = compiled.window(piece)
                self._recourses.append(compiled.recourse(window))
                self._templates.append(window.template)
            self._tie_budgets()
            self.program = self._assemble()
        parts = [self._seams.first_stage, *(recourse.program for recourse in self._recourses)]
        self._column_ends = np.cumsum([len(part.cost) for part in parts])
        self._row_ends = np.cumsum([len(part.row_lower) for part in parts])
        self.lower_bound = -np.inf
        self.magnitude = 0.0
        self.incumbent: Point | None = None
        self._primal = np.zeros(0)
        self._dual: Floats | None = None

    def solve(self, gap: float, absolute_gap: float = 0.0, algorithm: str = "auto") -> Stopped:
        self._scaled = scaled = Scaled(self._with_risk(), self._clock)
        program = scaled.program
        mixed, large = program.integer.any(), len(program.row_lower) >= _INTERIOR_POINT_FROM_ROWS
        large = large if algorithm == "auto" else algorithm == "interior_point"
        options = {} if not large else {"mip_lp_solver": "ipx"} if mixed else INTERIOR_POINT
        absolute_gap /= scaled.cost_unit * self._risk_unit
        solver = Solver(program, self._clock, mip_rel_gap=gap, mip_abs_gap=absolute_gap, **options)
        try:
            outcome, verdict = solver.solve(), Stopped(Status.OPTIMAL)
        except Stopped as stop:
            outcome, verdict = Outcome.LIMIT, stop
        if outcome is Outcome.INFEASIBLE:
            return Stopped(Status.INFEASIBLE, self._conflict())
        if outcome is Outcome.UNBOUNDED:
            return Stopped(Status.UNBOUNDED, BOTTOMLESS)
        self.lower_bound = solver.bound * scaled.cost_unit * self._risk_unit
        if solver.has_solution:
            self._take(scaled.primal(solver.primal))
        if mixed or self._exposure.scenarios:
            solver.close()
            self._price()
        elif outcome is Outcome.OPTIMAL:
            self._dual = scaled.dual(solver.dual)
        return verdict

    def extreme(self, direction: Floats, level: float) -> tuple[float, bool]:
        """The least of `direction @ plan` among the plans that cost at most the level."""
        scaled, program = self._scaled, self._scaled.program
        top = np.array([level / scaled.cost_unit / self._risk_unit - program.offset])
        unit = float(power_of_two(max(abs(top[0]) / 8192, 1.0)))
        program = program.with_rows(
            sparse.csr_array(program.cost[None, :] / unit), np.array([-np.inf]), top / unit
        )
        cost = np.pad(direction, (0, len(program.cost) - len(direction))) * scaled.units
        scale = cost_scale(cost)
        program = replace(program, cost=cost / scale, offset=0.0)
        solver = Solver(program, self._clock, mip_rel_gap=1e-9, mip_feasibility_tolerance=1e-8)
        if (outcome := solver.solve()) is Outcome.INFEASIBLE:
            raise SolverError("HiGHS finds no plan within the margin, not even the best. Give a wider one.")
        return solver.bound * scale if outcome is Outcome.OPTIMAL else -np.inf, True

    def reports(self, tabled: bool, as_text: bool) -> Iterator[tuple[Piece, Report]]:
        if self.incumbent is None:
            return
        for number, (piece, recourse) in enumerate(zip(self.pieces, self._recourses, strict=True)):
            columns, rows = (
                slice(*ends[number : number + 2]) for ends in (self._column_ends, self._row_ends)
            )
            dual = None if self._dual is None else self._dual[rows] / piece.block.weight
            solution = Solution(self._primal[columns], dual)
            yield (
                piece,
                report(self._compiled, piece, recourse, self.incumbent.plan, solution, tabled, as_text),
            )

    def _with_risk(self) -> Program:
        """The risk measure's rows hold costs, so these must be near one before it is added."""
        if self._exposure.scenarios is None:
            return self.program
        self._risk_unit = unit = cost_scale(self.program.cost)
        program = replace(self.program, cost=self.program.cost / unit, offset=self.program.offset / unit)
        costs, constants = self._block_costs
        return self._exposure.added_to(program, costs / unit, constants / unit)

    @cached_property
    def _block_costs(self) -> tuple[sparse.csr_array, Floats]:
        """Each block's weighted cost, as a row over all columns and a constant."""
        weights, plans = np.array([piece.block.weight for piece in self.pieces]), self._column_ends[0]
        direct = weights[:, None] * np.array([recourse.plan_cost for recourse in self._recourses])
        own = self.program.cost[plans:]
        own = sparse.csr_array(
            (own, np.arange(len(own)), self._column_ends - plans), (len(weights), len(own))
        )
        offsets = np.array([recourse.program.offset for recourse in self._recourses])
        return sparse.hstack([sparse.csr_array(direct), own], format="csr"), weights * offsets

    def _price(self) -> None:
        """Prices are the duals once the integers are fixed. Under risk the plan is fixed too, and every
        scenario is operated at its least cost, which the tail alone does not ask."""
        if self.incumbent is None:
            return
        fixed = self.program.integer.copy()
        fixed[: self._column_ends[0]] |= self._exposure.scenarios is not None
        with self._clock.unlimited():
            scaled = Scaled(self.program.fixed(fixed, self._primal), self._clock)
            solver = Solver(scaled.program, self._clock)
            if solver.run() is Outcome.OPTIMAL:
                self._take(scaled.primal(solver.primal))
                self._dual = scaled.dual(solver.dual)

    def _take(self, primal: Floats) -> None:
        self._primal = self.program.snap(primal[: len(self.program.cost)])
        cost = float(self.program.cost @ self._primal + self.program.offset)
        if self._exposure.scenarios is not None:
            costs = self._block_costs[0] @ self._primal + self._block_costs[1]
            cost += self._exposure.total(costs) - float(costs.sum())
        self.magnitude = float(np.abs(self.program.cost * self._primal).sum())
        self.incumbent = Point(self._primal[: self._column_ends[0]], cost)

    def _tie_budgets(self) -> None:
        first = self._compiled.first_stage
        parts = zip(self.pieces, self._templates, self._recourses, strict=True)
        shares = [find_shares(*part, first, self._clock) for part in parts]
        self._seams = Seams(first, self._compiled.first_stage_rows, shares)
        if any(shares):
            size = len(self._seams.first_stage.cost)
            self._recourses = [
                tie(*both, size) for both in zip(self._recourses, self._seams.ties(), strict=True)
            ]

    def _assemble(self) -> Program:
        first, recourses = self._seams.first_stage, self._recourses
        if not recourses:
            return first
        weights, whole = np.array([piece.block.weight for piece in self.pieces]), stack(recourses)
        own = whole.program
        first = replace(
            first,
            cost=first.cost + weights @ np.array([recourse.plan_cost for recourse in recourses]),
            offset=first.offset + float(weights @ [recourse.program.offset for recourse in recourses]),
        )
        cost = own.cost * np.repeat(weights, [len(recourse.columns) for recourse in recourses])
        rows = sparse.hstack([whole.technology, own.matrix], format="csr")
        return first.with_columns(cost, own.lower, own.upper, integer=own.integer).with_rows(
            rows, own.row_lower, own.row_upper
        )

    def _conflict(self) -> str:
        rows = conflicting_rows(self.program, self._clock)
        owners = np.searchsorted(self._row_ends, rows, side="right") - 1
        reasons = {}
        for number in np.unique(owners[owners >= 0]):
            piece, keys = self.pieces[number], self._recourses[number].rows
            own = keys[rows[owners == number] - self._row_ends[number]]
            names = [self._templates[number].row_name(row, piece.block) for row in own[:NAMED_ROWS]]
            reasons[piece.name] = listing(names, len(own))
        return explanation([self._seams.first_stage_rows[row] for row in rows[owners < 0]], reasons)


def measures_at_optimum(
    plan: Mapping[str, float] | None, clock: Clock, problem: Problem
) -> list[Mapping[str, Any]]:
    """Of a side problem's relaxation, on this rank alone."""
    try:
        form = Extensive(Compiled(problem, True, plan), clock)
        solved = form.solve(0.0).status is Status.OPTIMAL
    except (Stopped, SolverError):
        return []
    return [found.measures for _, found in form.reports(False, False)] if solved else []
