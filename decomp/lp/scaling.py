"""Units in which HiGHS's absolute tolerances suit a program. All are powers of two, so no digit is lost."""

from dataclasses import dataclass, replace

import numpy as np

from decomp.base.tuning import COMFORTABLE, SCALING_PASSES, WIDE_COEFFICIENTS, WIDE_COSTS
from decomp.lp.arrays import Floats, power_of_two, sparse
from decomp.lp.program import Program, row_sizes


@dataclass(frozen=True)
class Scaling:
    """How much of the user's units make one of the solver's. None leaves the columns or rows as they are."""

    cost: float = 1.0
    columns: Floats | None = None
    rows: Floats | None = None

    @classmethod
    def of(cls, program: Program, columns: Floats | None = None, rows: Floats | None = None) -> "Scaling":
        """With costs near one, in any currency."""
        costs = np.abs(program.cost if columns is None else program.cost * columns)
        if not len(costs := costs[costs > 0]):
            return cls(1.0, columns, rows)
        middle = max(np.sqrt(costs.min() * costs.max()), 1e-5 * costs.max())
        return cls(float(power_of_two(middle)), columns, rows)

    @classmethod
    def for_amounts(cls, program: Program, amounts: Floats) -> "Scaling":
        """Brings down the continuous columns, and the rows, that are large at a typical solution."""
        terms = row_sizes((program.matrix @ sparse.diags_array(amounts)).tocsr())
        columns, rows = (power_of_two(np.maximum(own / COMFORTABLE, 1.0)) for own in (np.abs(amounts), terms))
        return cls.of(program, np.where(program.integer, 1.0, columns), rows)

    @classmethod
    def equilibrating(cls, program: Program) -> "Scaling":
        """Geometric scaling: each row's and column's entries come to lie either side of one."""
        entries = program.matrix.tocoo()
        present = entries.data != 0
        logs, places = np.log2(np.abs(entries.data[present])), (entries.row[present], entries.col[present])
        shifts = [np.zeros(count) for count in entries.shape]
        for own in [0, 1] * SCALING_PASSES:
            least, most = np.full(len(shifts[own]), np.inf), np.full(len(shifts[own]), -np.inf)
            left = logs - shifts[1 - own][places[1 - own]]
            np.minimum.at(least, places[own], left)
            np.maximum.at(most, places[own], left)
            used = least < np.inf
            shifts[own][used] = (least[used] + most[used]) / 2
        return cls(1.0, np.exp2(-np.round(shifts[1])), np.exp2(np.round(shifts[0])))

    def applied(self, program: Program) -> Program:
        costs = {name: getattr(program, name) / self.cost for name in ("cost", "offset", "other_costs")}
        program = replace(program, **costs)
        if self.columns is None and self.rows is None:
            return program
        columns = np.ones(len(program.cost)) if self.columns is None else self.columns
        rows = np.ones(len(program.row_lower)) if self.rows is None else self.rows
        matrix = program.matrix
        values = matrix.data * columns[matrix.indices] / np.repeat(rows, np.diff(matrix.indptr))
        return replace(
            program,
            cost=program.cost * columns,
            lower=program.lower / columns,
            upper=program.upper / columns,
            matrix=sparse.csr_array((values, matrix.indices, matrix.indptr), shape=matrix.shape),
            row_lower=program.row_lower / rows,
            row_upper=program.row_upper / rows,
        )

    def primal(self, values: Floats) -> Floats:
        """In the user's units, like `dual`."""
        return values if self.columns is None else values * self.columns

    def dual(self, values: Floats) -> Floats:
        return values * (self.cost if self.rows is None else self.cost / self.rows)

    def inverse(self) -> "Scaling":
        columns, rows = (None if own is None else 1 / own for own in (self.columns, self.rows))
        return Scaling(1 / self.cost, columns, rows)


def is_badly_scaled(costs: Floats, *matrices: sparse.csr_array) -> bool:
    """Whether the numbers are so far apart that HiGHS's branching may go wrong."""
    sizes = np.abs(np.concatenate([[1.0], *(matrix.data for matrix in matrices)]))
    return _spread(sizes) >= WIDE_COEFFICIENTS or _spread(np.abs(costs)) >= WIDE_COSTS


def _spread(sizes: Floats) -> float:
    return float(sizes.max(initial=0.0) / sizes.min(initial=np.inf, where=sizes > 0))
