"""Rows with one operational variable, such as `output <= availability * built`, become its bounds."""

from dataclasses import dataclass, replace

import numpy as np

from decomp.arrays import Floats, Indices
from decomp.program import FEASIBILITY_TOLERANCE, Program, Recourse, activity_range, recession


@dataclass(frozen=True)
class Bounds:
    """The bounds of the folded program under one plan."""

    lower: Floats
    upper: Floats
    lower_row: Indices
    """The folded row that sets each lower bound, or -1 where the variable's own bound does."""
    upper_row: Indices
    row_lower: Floats
    """Of every row of the block, folded or not."""
    row_upper: Floats
    slack: bool
    """Whether the slacks of the seams may be used."""


class Folding:
    """Shrinks a block for the solver, and expands the solver's multipliers to all its rows again."""

    def __init__(self, recourse: Recourse) -> None:
        self._whole = whole = recourse.program
        self._slacks = slice(len(recourse.columns), None)
        self.links = np.union1d(recourse.technology.indices, np.flatnonzero(recourse.plan_cost))
        """The first-stage columns that the block depends on."""
        self._technology = recourse.technology[:, self.links]
        self._slopes = -self._technology.T.tocsr()

        size = np.diff(whole.matrix.indptr)
        self._empty = np.flatnonzero(size == 0)
        self._folded = np.flatnonzero(size == 1)
        self._column = whole.matrix.indices[whole.matrix.indptr[self._folded]]
        self._coefficient = whole.matrix.data[whole.matrix.indptr[self._folded]]

        least, most = activity_range(whole.matrix, whole.lower, whole.upper)
        moves = np.diff(self._technology.indptr) > 0
        self.rows = np.flatnonzero(
            (size > 1) & (moves | (least < whole.row_lower) | (most > whole.row_upper))
        )
        """The rows that the solver sees."""
        self._matrix = whole.matrix[self.rows]
        self._transposed = self._matrix.T

    def bounds(self, plan: Floats, *, along_ray: bool = False, slack: bool = True) -> Bounds:
        whole = self._whole
        own = whole.lower, whole.upper, whole.row_lower, whole.row_upper
        lower, upper, row_lower, row_upper = (
            recession(bound) if along_ray else bound.copy() for bound in own
        )
        if not slack:
            upper[self._slacks] = 0.0
        taken = self._technology @ plan[self.links]
        row_lower -= taken
        row_upper -= taken
        one, other = row_lower[self._folded] / self._coefficient, row_upper[self._folded] / self._coefficient
        lower_row = self._tighten(lower, np.minimum(one, other), np.maximum)
        upper_row = self._tighten(upper, np.maximum(one, other), np.minimum)
        return Bounds(lower, upper, lower_row, upper_row, row_lower, row_upper, slack)

    def program(self, bounds: Bounds) -> Program:
        return replace(
            self._whole,
            lower=bounds.lower,
            upper=np.maximum(bounds.upper, bounds.lower),
            matrix=self._matrix,
            row_lower=bounds.row_lower[self.rows],
            row_upper=bounds.row_upper[self.rows],
        )

    def expand(self, dual: Floats, cost: Floats | float, bounds: Bounds) -> tuple[Floats, Floats]:
        """The multipliers of all rows, and of the variables' own bounds, from those of the solver's rows."""
        rows = np.zeros(len(bounds.row_lower))
        rows[self.rows] = dual
        reduced = cost - self._transposed @ dual
        setter = np.where(reduced > 0, bounds.lower_row, bounds.upper_row)
        folded = np.flatnonzero(setter >= 0)
        rows[self._folded[setter[folded]]] = reduced[folded] / self._coefficient[setter[folded]]
        reduced[folded] = 0.0
        if not bounds.slack:
            reduced[self._slacks] = 0.0
        return rows, reduced

    def contradiction(self, bounds: Bounds) -> tuple[Floats, Floats] | None:
        """Multipliers that prove infeasibility, if the bounds alone cross."""
        rows, columns = np.zeros(len(bounds.row_lower)), np.zeros(len(bounds.lower))
        short, over = bounds.row_lower[self._empty], -bounds.row_upper[self._empty]
        for sign, excess in ((1.0, short), (-1.0, over)):
            if excess.max(initial=0.0) > FEASIBILITY_TOLERANCE:
                rows[self._empty[excess.argmax()]] = sign
                return rows, columns
        crossing = bounds.lower - bounds.upper
        if crossing.max(initial=0.0) <= FEASIBILITY_TOLERANCE:
            return None
        column = crossing.argmax()
        for sign, setter in ((1.0, bounds.lower_row[column]), (-1.0, bounds.upper_row[column])):
            if setter < 0:
                columns[column] = sign * (column < self._slacks.start)
            else:
                rows[self._folded[setter]] = sign / self._coefficient[setter]
        return rows, columns

    def dual_function(self, rows: Floats, columns: Floats, noise: float) -> tuple[float, Floats]:
        """The Lagrangian bound of these multipliers, as a constant and a slope for each link."""
        whole = self._whole
        constant = _least(rows, whole.row_lower, whole.row_upper, noise)
        return constant + _least(columns, whole.lower, whole.upper, noise), self._slopes @ rows

    def _tighten(self, bound: Floats, offered: Floats, tighter: np.ufunc) -> Indices:
        tighter.at(bound, self._column, offered)
        setter = np.full(len(bound), -1, np.intp)
        # On a tie the row wins: its cut also knows what a smaller investment would cost.
        tight = np.flatnonzero((offered == bound[self._column]) & np.isfinite(offered))
        setter[self._column[tight]] = tight
        return setter


def _least(multipliers: Floats, lower: Floats, upper: Floats, noise: float) -> float:
    """The minimum of `multipliers @ x` within the bounds. Noise against an infinite bound counts as zero."""
    bound = np.where(multipliers > 0, lower, upper)
    finite = np.isfinite(bound)
    if np.abs(multipliers[~finite]).max(initial=0.0) > noise:
        return -np.inf
    return float(multipliers @ np.where(finite, bound, 0.0))
