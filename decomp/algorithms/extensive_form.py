"""The extensive form as arrays: the first stage and every block in one program, in the user's units."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import repeat

import numpy as np

from decomp.base.deadline import Deadline
from decomp.base.timers import timing
from decomp.lp.arrays import Floats, Indices, sparse
from decomp.lp.infeasibility import NAMED_ROWS, listing
from decomp.lp.program import Program, Recourse, stack
from decomp.model.compiler.compiled import Compiled, Subperiod
from decomp.model.compiler.template import Template
from decomp.model.risk import Risk, ScenarioRisk
from decomp.subproblems.block_results import BlockResults, block_results
from decomp.subproblems.linking.constraints import LinkingConstraints
from decomp.subproblems.linking.contributions import find_contributions
from decomp.subproblems.linking.fixing_rows import add_fixing_rows
from decomp.subproblems.solution import Names, Solution

_RISK = "the risk measure"


class ExtensiveForm:
    """Columns and rows are those of the first stage, of the linking variables, then of each block in turn."""

    def __init__(
        self,
        compiled: Compiled,
        deadline: Deadline,
        risk: Risk | None = None,
        subperiods: Sequence[Subperiod] | None = None,
    ) -> None:
        self.compiled = compiled
        self.subperiods = compiled.subperiods() if subperiods is None else list(subperiods)
        self.scenario_risk = ScenarioRisk(risk or Risk(), [subperiod.block for subperiod in self.subperiods])
        self.weights = np.array([subperiod.block.weight for subperiod in self.subperiods], float)
        self.original: list[Recourse] = []
        self.templates: list[Template] = []
        with timing("compile"):
            for subperiod in self.subperiods:
                deadline.check()
                data = compiled.block_data(subperiod)
                self.original.append(compiled.recourse(data))
                self.templates.append(data.template)
            first = compiled.first_stage
            parts = zip(self.subperiods, self.templates, self.original, strict=True)
            self.contributions = [find_contributions(*part, first, deadline) for part in parts]
            self.linking = LinkingConstraints(compiled, self.contributions)
            self.recourses = self._with_fixing_rows() if any(self.contributions) else self.original
            self.expected = assemble(self.linking.first_stage, self.recourses, self.weights)
            """With the expected cost as its objective."""
        programs = [self.linking.first_stage, *(recourse.program for recourse in self.recourses)]
        self.column_ends = np.cumsum([len(program.cost) for program in programs])
        self.row_ends = np.cumsum([len(program.row_lower) for program in programs])

    @cached_property
    def program(self) -> Program:
        """With the risk measure as its objective. Its columns and rows come last."""
        if self.scenario_risk.scenarios is None:
            return self.expected
        return self.scenario_risk.added_to(self.expected, *self.block_costs)

    @cached_property
    def block_costs(self) -> tuple[sparse.csr_array, Floats]:
        """Each block's weighted cost, as a row over the columns of `expected` and a constant."""
        plans = self.column_ends[0]
        direct = self.weights[:, None] * np.array([recourse.plan_cost for recourse in self.recourses])
        own = self.expected.cost[plans:]
        entries = own, np.arange(len(own)), self.column_ends - plans
        own = sparse.csr_array(entries, (len(self.weights), len(own)))
        offsets = np.array([recourse.program.offset for recourse in self.recourses])
        return sparse.hstack([sparse.csr_array(direct), own], format="csr"), self.weights * offsets

    def columns_of(self, number: int) -> slice:
        return slice(*self.column_ends[number : number + 2])

    def rows_of(self, number: int) -> slice:
        return slice(*self.row_ends[number : number + 2])

    def names(self, number: int) -> Names:
        return Names(self.templates[number], self.subperiods[number])

    def results(
        self, plan: Floats, solutions: list[Solution], tabled: bool, as_text: bool
    ) -> Iterator[tuple[Subperiod, BlockResults]]:
        for number, solution in enumerate(solutions):
            linking = np.array([contribution.row for contribution in self.contributions[number]], np.intp)
            found = self.original[number], plan, solution, self.names(number), linking
            yield self.subperiods[number], block_results(self.compiled, *found, tabled, as_text)

    def row_name(self, row: int) -> str:
        number = int(np.searchsorted(self.row_ends, row, side="right")) - 1
        if number < 0 or number == len(self.subperiods):
            return self.linking.first_stage_rows[row] if number < 0 else _RISK
        key = self.recourses[number].rows[row - self.row_ends[number]]
        return f"{self.names(number).row(key)} of {self.subperiods[number].name}"

    def column_name(self, column: int) -> str:
        number, first = int(np.searchsorted(self.column_ends, column, side="right")) - 1, self.compiled
        if number < 0:
            return first.first_stage_columns[column] if column < len(first.first_stage.cost) else "a budget"
        if number == len(self.subperiods):
            return _RISK
        key = self.recourses[number].columns[column - self.column_ends[number]]
        return f"{self.names(number).column(key)} of {self.subperiods[number].name}"

    def conflict(self, rows: Indices) -> tuple[list[str], dict[str, str]]:
        """The names of some rows: those of the first stage, and the first few of each block."""
        owners, reasons = np.searchsorted(self.row_ends, rows, side="right") - 1, {}
        for number in np.unique(owners[(owners >= 0) & (owners < len(self.subperiods))]):
            own = self.recourses[number].rows[rows[owners == number] - self.row_ends[number]]
            names = [self.names(number).row(key) for key in own[:NAMED_ROWS]]
            reasons[self.subperiods[number].name] = listing(names, len(own))
        return [self.linking.first_stage_rows[row] for row in rows[owners < 0]], reasons

    def _with_fixing_rows(self) -> list[Recourse]:
        size = len(self.linking.first_stage.cost)
        return list(map(add_fixing_rows, self.original, self.linking.fixing_rows(), repeat(size)))


def assemble(first: Program, recourses: Sequence[Recourse], weights: Floats) -> Program:
    if not recourses:
        return first
    whole = stack(recourses)
    own = whole.program
    direct = weights @ np.array([recourse.plan_cost for recourse in recourses])
    offset = float(weights @ [recourse.program.offset for recourse in recourses])
    first = replace(first, cost=first.cost + direct, offset=first.offset + offset)
    cost = own.cost * np.repeat(weights, [len(recourse.columns) for recourse in recourses])
    rows = sparse.hstack([whole.technology, own.matrix], format="csr")
    program = first.with_columns(cost, own.lower, own.upper, integer=own.integer)
    return program.with_rows(rows, own.row_lower, own.row_upper)
