"""The extensive form: the first stage and every block in one program. It is the referee of Benders."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from decomp.arrays import Floats, sparse
from decomp.benders.state import Point
from decomp.blocks.report import Report, report
from decomp.blocks.subproblem import Solution
from decomp.clock import Clock, Stopped
from decomp.compiler.compiled import Compiled, Piece
from decomp.highs import INTERIOR_POINT, Outcome, Solver
from decomp.infeasibility import BOTTOMLESS, NAMED_ROWS, conflicting_rows, explanation, listing
from decomp.program import Program, cost_scale
from decomp.splitting.seams import Seams
from decomp.splitting.shares import find_shares
from decomp.splitting.ties import tie
from decomp.status import Status

_INTERIOR_POINT_FROM_ROWS = 50_000


class Extensive:
    def __init__(self, compiled: Compiled, clock: Clock) -> None:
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

    def solve(self, gap: float) -> Stopped:
        scale = cost_scale(self.program.cost)
        program = replace(self.program, cost=self.program.cost / scale, offset=self.program.offset / scale)
        mixed, large = program.integer.any(), len(program.row_lower) >= _INTERIOR_POINT_FROM_ROWS
        options = {} if not large else {"mip_lp_solver": "ipx"} if mixed else INTERIOR_POINT
        solver = Solver(program, self._clock, mip_rel_gap=gap, **options)
        try:
            outcome, verdict = solver.solve(), Stopped(Status.OPTIMAL)
        except Stopped as stop:
            outcome, verdict = Outcome.LIMIT, stop
        if outcome is Outcome.INFEASIBLE:
            return Stopped(Status.INFEASIBLE, self._conflict())
        if outcome is Outcome.UNBOUNDED:
            return Stopped(Status.UNBOUNDED, BOTTOMLESS)
        self.lower_bound = solver.bound * scale
        if solver.has_solution:
            self._take(solver.primal)
        if outcome is Outcome.OPTIMAL and not mixed:
            self._dual = solver.dual * scale
        solver.close()
        if mixed and self.incumbent:
            self._price(program, scale)
        return verdict

    def reports(self, as_text: bool) -> Iterator[tuple[Piece, Report]]:
        if self.incumbent is None:
            return
        for number, (piece, recourse) in enumerate(zip(self.pieces, self._recourses, strict=True)):
            columns, rows = (
                slice(*ends[number : number + 2]) for ends in (self._column_ends, self._row_ends)
            )
            dual = None if self._dual is None else self._dual[rows] / piece.block.weight
            solution = Solution(self._primal[columns], dual)
            yield piece, report(self._compiled, piece, recourse, self.incumbent.plan, solution, as_text)

    def _price(self, program: Program, scale: float) -> None:
        """Prices are the duals of the linear program that is left when the integers are fixed."""
        with self._clock.unlimited():
            solver = Solver(program.fixed(program.integer, self._primal), self._clock)
            if solver.run() is Outcome.OPTIMAL:
                self._take(solver.primal)
                self._dual = solver.dual * scale

    def _take(self, primal: Floats) -> None:
        self._primal = self.program.snap(primal)
        cost = float(self.program.cost @ self._primal + self.program.offset)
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
        weighted = list(zip((piece.block.weight for piece in self.pieces), recourses, strict=True))
        parts = [first, *(recourse.program for recourse in recourses)]
        linking = sparse.vstack(
            [first.matrix, *(recourse.technology for recourse in recourses)], format="csr"
        )
        own = [sparse.csr_array((len(first.row_lower), 0)), *(part.matrix for part in parts[1:])]
        plan_cost = first.cost + sum(weight * recourse.plan_cost for weight, recourse in weighted)
        return Program(
            cost=np.concatenate(
                [plan_cost, *(weight * recourse.program.cost for weight, recourse in weighted)]
            ),
            lower=np.concatenate([part.lower for part in parts]),
            upper=np.concatenate([part.upper for part in parts]),
            integer=np.concatenate([part.integer for part in parts]),
            matrix=sparse.hstack([linking, sparse.block_diag(own, format="csr")], format="csr"),
            row_lower=np.concatenate([part.row_lower for part in parts]),
            row_upper=np.concatenate([part.row_upper for part in parts]),
            offset=first.offset + sum(weight * recourse.program.offset for weight, recourse in weighted),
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
