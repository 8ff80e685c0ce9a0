"""The master's side of the linking constraints: the linking variables, and the rows that add them up."""

import math
from collections import defaultdict
from collections.abc import Hashable

import numpy as np

from decomp.base.tolerances import STRAY
from decomp.base.tuning import BRANCHED_VARIABLES
from decomp.lp.arrays import sparse
from decomp.model.compiler.compiled import Compiled
from decomp.subproblems.linking.contributions import Contribution, LinkingRows, limits
from decomp.subproblems.linking.fixing_rows import FixingRows

Owned = tuple[int, Contribution]


class LinkingConstraints:
    """Extends the first stage by the linking variables, and works out each subperiod's fixing rows."""

    def __init__(self, compiled: Compiled, contributions: list[list[Contribution]]) -> None:
        first_stage = compiled.first_stage
        self._first = len(first_stage.cost)
        self._variables: list[tuple[float, float, bool, bool, float]] = []
        self._rows: list[tuple[float, float, list[int]]] = []
        self._fixing_rows: list[list[tuple[float, ...]]] = [[] for _ in contributions]
        self.first_stage_rows = list(compiled.first_stage_rows)

        by_constraint: defaultdict[Hashable, list[Owned]] = defaultdict(list)
        for subperiod, own in enumerate(contributions):
            for term in own:
                by_constraint[term.constraint].append((subperiod, term))
        for parts in by_constraint.values():
            self._join(parts)
        self.rows = LinkingRows.of(contributions)

        lower, upper, integer, long_term, start = np.array(self._variables, float).reshape(-1, 5).T
        self.count = len(lower)
        # These say something of each of the master's columns.
        self.variables = np.pad(np.ones(self.count, bool), (self._first, 0))
        self.short_term = np.pad(long_term == 0, (self._first, 0))
        self.branched = np.pad((integer > 0) & (integer.sum() <= BRANCHED_VARIABLES), (self._first, 0))
        self.start = np.pad(start, (self._first, 0), constant_values=np.nan)
        program = first_stage.with_columns(np.zeros(self.count), lower, upper, integer=integer > 0)
        columns = np.array([column for *_, own in self._rows for column in own], np.intp)
        starts = np.cumsum([0, *(len(own) for *_, own in self._rows)])
        shape = len(self._rows), len(program.cost)
        sums = sparse.csr_array((np.ones(len(columns)), columns, starts), shape)
        sides = np.array([row[:2] for row in self._rows]).reshape(-1, 2).T
        self.first_stage = program.with_rows(sums, *sides)

    def fixing_rows(self) -> list[FixingRows]:
        tables = (np.array(own, float).reshape(-1, 6).T for own in self._fixing_rows)
        return [
            FixingRows(rows.astype(np.intp), lower, upper, columns.astype(np.intp), signs, long_term > 0)
            for rows, lower, upper, columns, signs, long_term in tables
        ]

    def _join(self, parts: list[Owned]) -> None:
        lower, upper = limits([term for _, term in parts])
        live = [part for part in parts if not part[1].empty] or parts[:1]
        if sum(term.least for _, term in live) >= lower and sum(term.most for _, term in live) <= upper:
            live = []
        for part in parts:
            if not live or (part[1].empty and part is not live[0]):
                self._add_fixing_row(part, -math.inf, math.inf)
        if len(live) == 1:
            self._add_fixing_row(live[0], lower, upper)
        elif live:
            self._add_variables(live, lower, upper)

    def _add_variables(self, live: list[Owned], lower: float, upper: float) -> None:
        """A variable for each contribution. Of two, the second simply takes what the first leaves."""
        contributions, columns = [term for _, term in live], []
        for number, part in enumerate(live[:1] if len(live) == 2 else live):
            others = contributions[:number] + contributions[number + 1 :]
            columns.append(self._variable(part[1], others, lower, upper))
            # Under a one-sided limit a subperiod need not use up its allowance.
            own = 0.0 if lower > -math.inf else lower, 0.0 if upper < math.inf else upper
            self._add_fixing_row(part, *own, columns[-1], -1.0)
        if len(live) == 2:
            self._add_fixing_row(live[1], lower, upper, columns[0], 1.0)
        else:
            self._rows.append((lower, upper, columns))
            self._start_evenly(columns, lower if lower > -math.inf else upper)
            self.first_stage_rows.append(contributions[0].name)

    def _variable(self, term: Contribution, others: list[Contribution], lower: float, upper: float) -> int:
        least = max(term.least, lower - sum(s.most for s in others) if lower > -math.inf else lower)
        most = min(term.most, upper - sum(s.least for s in others) if upper < math.inf else upper)
        # An allowance is free of charge as far as the others can never need it.
        if lower == -math.inf:
            least = max(least, min(upper - sum(s.most for s in others), most))
        if upper == math.inf:
            most = min(most, max(lower - sum(s.least for s in others), least))
        ends = np.round([least, most])
        # A probed bound is whole only up to round-off.
        if integer := term.integer and np.allclose(ends, [least, most], rtol=0, atol=STRAY):
            least, most = ends
        # Crossed bounds mean that the row cannot hold, which the subperiods will report in their own words.
        self._variables.append((min(least, most), most, integer, term.long_term, term.start))
        return self._first + len(self._variables) - 1

    def _start_evenly(self, columns: list[int], total: float) -> None:
        """The same fraction of its range for each subperiod."""
        variables = [self._variables[column - self._first] for column in columns]
        least, most = (sum(variable[end] for variable in variables) for end in (0, 1))
        fraction = (total - least) / (most - least) if 0 < most - least < math.inf else math.nan
        for column, (lower, upper, integer, long_term, _) in zip(columns, variables, strict=True):
            start = total / len(columns) if math.isnan(fraction) else lower + fraction * (upper - lower)
            self._variables[column - self._first] = lower, upper, integer, long_term, start

    def _add_fixing_row(
        self, part: Owned, lower: float, upper: float, column: int = 0, sign: float = 0.0
    ) -> None:
        subperiod, term = part
        self._fixing_rows[subperiod].append(
            (term.row, lower, upper, column, sign, term.long_term or not sign)
        )
