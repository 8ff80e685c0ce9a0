"""Solving the extensive form. It is the referee of Benders."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from decomp.algorithms.certificate.audit import audit
from decomp.algorithms.certificate.verdict import certify
from decomp.algorithms.extensive_form import ExtensiveForm
from decomp.algorithms.interface import EvaluatedPlan, Sink, SolveOutcome
from decomp.algorithms.reoperation import Part, Reoperation, parts
from decomp.base.deadline import Deadline
from decomp.base.errors import SolverError, Stopped, termination_of
from decomp.base.status import Proof, Status, Termination
from decomp.base.tolerances import EDGE, LOOSE, NEGLIGIBLE, noise, relative_gap
from decomp.base.tuning import COMFORTABLE, EXACT_BELOW_GAP, INTERIOR_POINT_FROM_ROWS, OWN_GAP_FACTOR
from decomp.lp.arrays import Floats, power_of_two
from decomp.lp.highs import Outcome, is_hipo
from decomp.lp.infeasibility import (
    INTEGRALITY,
    UNBOUNDED_MESSAGE,
    by_weight,
    explanation,
    gap_advice,
    rescaling_advice,
)
from decomp.lp.integer import IntegerSolved, IntegerSolver, solve_program
from decomp.lp.linear import LinearSolver
from decomp.lp.near_optimum import near_optimum
from decomp.lp.optimality import Optimum, gaps
from decomp.lp.options import interior_point, option_text
from decomp.lp.rays import Ray
from decomp.lp.residuals import admits
from decomp.lp.scaling import Scaling
from decomp.model.compiler.compiled import Compiled, Subperiod
from decomp.model.problem import Problem
from decomp.model.settings import Settings
from decomp.subproblems.block_results import BlockResults
from decomp.subproblems.solution import Solution


class Extensive:
    def __init__(
        self,
        form: ExtensiveForm,
        settings: Settings,
        deadline: Deadline,
        say: Callable[[str], None] = lambda _: None,
    ) -> None:
        self._form, self._settings, self._deadline, self._say = form, settings, deadline, say
        self.lower_bound, self.magnitude = -np.inf, 0.0
        self.incumbent: EvaluatedPlan | None = None
        self._plan = np.zeros(0)
        self._solutions: list[Solution] = []

    def solve(self, sink: Sink) -> SolveOutcome:
        termination = termination_of(self.optimise)
        sink.take(self.results(self._settings.output.tables, sink.as_text))
        return SolveOutcome(termination, self.incumbent, self.lower_bound, linking=self._form.linking.rows)

    def optimise(self) -> Termination:
        form, gap, options = self._form, self._settings.gap, self._options()
        if self._may_stop_at_gap(options) and (ending := self._to_gap(options)):
            return ending
        try:
            solved, stop = self._branch(options) if form.program.integer.any() else self._linear(options)
        except SolverError as error:
            row = "" if error.row is None else form.row_name(error.row)
            raise SolverError(f"{error} {rescaling_advice(row)}") from None
        if solved.outcome is Outcome.INFEASIBLE:
            return self._infeasible(solved.ray)
        if solved.ray:
            column = form.column_name(int((form.program.cost * solved.ray.columns).argmin()))
            return Termination(Status.UNBOUNDED, UNBOUNDED_MESSAGE, Proof(solved.ray.margin, column))
        self.lower_bound = max(self.lower_bound, solved.bound) if stop else solved.bound
        if solved.optimum and not (stop and self.incumbent):
            stop = self._take(solved.optimum, gap, stop)
        if self.incumbent and self.incumbent.cost == -np.inf:
            raise SolverError(f"A scenario is unbounded, but the whole is not. {rescaling_advice('')}")
        if stop or solved.outcome is Outcome.OPTIMAL:
            return stop or Termination(Status.OPTIMAL)
        return self._open(solved)

    def extreme(self, direction: Floats, level: float) -> tuple[float, bool]:
        """The least of `direction @ plan` among the plans that cost at most the level."""
        program, top = self._form.program.level_set(level), level - self._form.program.offset
        program = replace(program, cost=np.pad(direction, (0, len(program.cost) - len(direction))))
        scaling = self._scaling()
        rows = np.ones(len(program.row_lower) - 1) if scaling.rows is None else scaling.rows
        rows = np.append(rows, max(float(power_of_two(abs(top) / COMFORTABLE)), scaling.cost))
        scaling = Scaling.of(program, scaling.columns, rows)
        solved = solve_program(
            program, self._deadline, NEGLIGIBLE, scaling=scaling, mip_feasibility_tolerance=EDGE
        )
        if solved.outcome is Outcome.INFEASIBLE:
            raise SolverError("HiGHS finds no plan within the margin, not even the best. Give a wider one.")
        return solved.bound, solved.outcome is not Outcome.LIMIT

    def results(self, tabled: bool, as_text: bool) -> Iterator[tuple[Subperiod, BlockResults]]:
        if self.incumbent is not None:
            yield from self._form.results(self._plan, self._solutions, tabled, as_text)

    @property
    def _is_large(self) -> bool:
        return len(self._form.program.row_lower) >= INTERIOR_POINT_FROM_ROWS

    def _options(self) -> dict[str, Any]:
        asked, options = self._settings.extensive, dict[str, Any]()
        if asked.algorithm == "interior_point" or (asked.algorithm == "auto" and self._is_large):
            options = {"mip_lp_solver": "ipx"} if self._form.program.integer.any() else interior_point()
        options |= {"threads": asked.threads, "log": self._say if asked.log else None}
        return options | {name: option_text(name, value) for name, value in asked.options.items()}

    def _may_stop_at_gap(self, options: Mapping[str, Any]) -> bool:
        """A small program is the referee of Benders, and stays exact."""
        is_interior = options.get("solver") in ("hipo", "ipx", "ipm") and options.get("run_crossover") != "on"
        is_linear = not self._form.program.integer.any()
        return is_interior and is_linear and self._is_large and self._settings.gap >= EXACT_BELOW_GAP

    def _to_gap(self, options: Mapping[str, Any]) -> Termination | None:
        """None unless the certificate finds it optimal. A plan that has only too wide a gap is kept."""
        form, gap = self._form, self._settings.gap
        self._say(f"Solving to the gap by {'HiPO' if is_hipo(options) else 'IPX'}")
        if found := near_optimum(form.program, self._deadline, self._scaling(), gap, **options):
            self.lower_bound = found.bound
            stop = self._take(found, gap, None, is_interior=True)
            claim = SolveOutcome(
                Termination(Status.OPTIMAL), self.incumbent, found.bound, (), form.linking.rows
            )
            checks = [(subperiod, own.check) for subperiod, own in self.results(False, False)]
            findings = audit(form.compiled, form.scenario_risk.risk, claim, checks)
            certificate = certify(claim, findings, self._settings, "extensive")
            if certificate.status is Status.OPTIMAL:
                return stop or claim.termination
            if not certificate.passed:
                self.incumbent, self.lower_bound = None, -np.inf
        self._say("Note: The interior point does not prove the gap, so the exact optimum is sought.")
        return None

    def _scaling(self) -> Scaling:
        """The risk measure's columns and rows hold costs, so they take the unit of the costs."""
        form, scaling = self._form, Scaling.of(self._form.expected)
        if form.program is form.expected:
            return scaling
        rows, columns = (
            np.pad(np.ones(own), (0, whole - own), constant_values=scaling.cost)
            for own, whole in zip(form.expected.matrix.shape, form.program.matrix.shape, strict=True)
        )
        return Scaling(scaling.cost, columns, rows)

    def _linear(self, options: Mapping[str, Any]) -> tuple[IntegerSolved, Termination | None]:
        options = {**options, "run_crossover": "on"}  # Only a vertex can be refined.
        program, solver = self._form.program, LinearSolver(self._deadline, self._scaling(), **options)
        try:
            return IntegerSolved.of(solver.solve(program)), None
        except Stopped as stop:
            point = solver.unfinished()
            if point is None or not admits(program, point := program.snap(point)):
                return IntegerSolved(Outcome.LIMIT), stop.termination
            cost, dual = float(program.cost @ point) + program.offset, np.zeros(len(program.row_lower))
            unproven = Optimum(point, dual, program.cost, cost, np.inf)
            return IntegerSolved(Outcome.LIMIT, unproven), stop.termination
        finally:
            solver.close()

    def _branch(self, options: Mapping[str, Any]) -> tuple[IntegerSolved, Termination | None]:
        gap, absolute_gap = self._settings.gap, self._settings.absolute_gap
        solver = IntegerSolver(self._form.program, self._deadline, gap, absolute_gap, **options)
        try:
            return solver.solve(), None
        except Stopped as stop:
            return solver.unfinished(), stop.termination

    def _take(
        self, optimum: Optimum, gap: float, stop: Termination | None, is_interior: bool = False
    ) -> Termination | None:
        """Each part that is not proven to be at its own least cost is solved again under the plan."""
        form = self._form
        self._plan = optimum.primal[: form.column_ends[0]]
        self._solutions = [
            Solution(optimum.primal[form.columns_of(number)], optimum.dual[form.rows_of(number)] / weight)
            for number, weight in enumerate(form.weights)
        ]
        terms = form.program.cost * optimum.primal
        self.magnitude = float(np.abs(terms).sum())
        unproven = max(optimum.cost - self.lower_bound, noise(optimum.cost, self.magnitude))
        costs = form.expected.cost * optimum.primal[: form.column_ends[-1]]
        of_columns, of_rows = gaps(form.program, optimum)
        for part in parts(form.subperiods, form.linking):
            columns = [form.columns_of(number) for number in part.subperiods]
            own = np.concatenate([costs[each] for each in columns])
            # Its integers are searched again unless the gap of the whole is small beside its own cost.
            share = abs(optimum.cost) * form.weights[part.subperiods].sum() / form.weights.sum()
            allowed = gap * form.scenario_risk.risk.mean_weight * min(share, OWN_GAP_FACTOR * abs(own.sum()))
            mixed = any(form.expected.integer[each].any() for each in columns)
            branch = mixed and stop is None and unproven > allowed * (1 + NEGLIGIBLE)
            # Without risk, the duals of the whole leave no more gap in any part than in the whole.
            if not branch and form.program is form.expected and optimum.gap < LOOSE.gap * np.abs(own).sum():
                continue
            if is_interior and form.program is form.expected:
                rows = [form.rows_of(number) for number in part.subperiods]
                left = sum(of_columns[each].sum() for each in columns) + sum(
                    of_rows[each].sum() for each in rows
                )
                if left <= OWN_GAP_FACTOR * gap * share:
                    continue
            try:
                self._improve(part, optimum.dual, gap, branch)
            except Stopped as late:
                stop = late.termination
                self._improve(part, optimum.dual, gap, branch=False)
        first, weighted = form.linking.first_stage, list[float]()
        for weight, recourse, solution in zip(form.weights, form.recourses, self._solutions, strict=True):
            cost = recourse.program.cost @ solution.primal + recourse.plan_cost @ self._plan
            weighted.append(-np.inf if solution.is_unbounded else weight * (cost + recourse.program.offset))
        building = float(first.cost @ self._plan) + first.offset
        self.incumbent = EvaluatedPlan(self._plan, building + form.scenario_risk.total(np.array(weighted)))
        return stop

    def _improve(self, part: Part, dual: Floats, gap: float, branch: bool) -> None:
        form, recourses = self._form, [self._form.recourses[number] for number in part.subperiods]
        weights = form.weights[part.subperiods]
        own = Reoperation(form.linking.first_stage, self._plan, part.variables, recourses, weights)
        point = own.point([self._solutions[number].primal for number in part.subperiods])
        found = None
        with suppress(SolverError):  # On the edge of feasibility, only the whole may have a solution.
            if branch:
                found = own.solve(self._deadline, gap, point)
            elif not own.is_optimal(point, dual, [dual[form.rows_of(number)] for number in part.subperiods]):
                with self._deadline.unlimited():
                    found = own.solve(self._deadline, gap, point, own.program.integer)
        if found and own.improves(found, point):
            self._plan, solutions = found
            for number, solution in zip(part.subperiods, solutions, strict=True):
                self._solutions[number] = solution

    def _open(self, solved: IntegerSolved) -> Termination:
        column = "" if solved.leak is None else self._form.column_name(solved.leak)
        advice = rescaling_advice(column and f"the rows of {column}, which is nearly whole in the relaxation")
        if self.incumbent is None:
            return Termination(Status.NUMERICAL_TROUBLE, f"No solution of HiGHS passes its check. {advice}")
        gap = relative_gap(self.lower_bound, self.incumbent.cost, self.magnitude)
        message = f"The plan is feasible, but HiGHS cannot prove it the best. {advice} {gap_advice(gap)}"
        return Termination(Status.GAP_REMAINS, message.strip())

    def _infeasible(self, ray: Ray | None) -> Termination:
        given = self._form.compiled.plan is not None
        if ray is None:
            return Termination(Status.INFEASIBLE, explanation([], {}, given), Proof(None, INTEGRALITY))
        rows = by_weight(ray.rows)
        proof = Proof(ray.margin, self._form.row_name(int(rows[0])))
        return Termination(Status.INFEASIBLE, explanation(*self._form.conflict(rows), given), proof)


def measures_at_optimum(
    plan: Mapping[str, float] | None, deadline: Deadline, problem: Problem
) -> list[Mapping[str, Any]]:
    """Of a side problem's relaxation, on this rank alone."""
    try:
        form = Extensive(ExtensiveForm(Compiled(problem, True, plan), deadline), Settings(gap=0), deadline)
        solved = form.optimise().status is Status.OPTIMAL
    except (Stopped, SolverError):
        return []
    return [found.measures for _, found in form.results(False, False)] if solved else []
