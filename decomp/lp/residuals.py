"""How far a point is from meeting a program's rows, and how far it may be."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from decomp.base import tolerances
from decomp.base.tuning import KEPT_ENTRIES
from decomp.lp.arrays import Flags, Floats, sparse
from decomp.lp.program import Program, Recourse, row_sizes


class Entries:
    """What the checks derive from a matrix. SciPy takes longer to transpose one than to multiply by it."""

    def __init__(self, matrix: sparse.csr_array) -> None:
        self.matrix, self.absolute, self.sizes = matrix, magnitudes(matrix), row_sizes(matrix)
        self.transposed, self.absolute_transposed = matrix.T, self.absolute.T
        self.unit = _units(self.sizes)
        self.least = np.min(self.absolute.data, initial=np.inf, where=matrix.data != 0)

    @classmethod
    def of(cls, matrix: sparse.csr_array) -> "Entries":
        """The last are kept, since the next block often has the very same arrays."""
        last = next(iter(_LAST), None)
        same = last and all(vars(last.matrix)[a] is vars(matrix)[a] for a in ("data", "indices", "indptr"))
        if last and same and last.matrix.shape == matrix.shape:
            return last
        entries = cls(matrix)
        _LAST[:] = [entries] if matrix.nnz <= KEPT_ENTRIES else []
        return entries


_LAST: list[Entries] = []


@dataclass(frozen=True)
class Residuals:
    """An entry a row."""

    activity: Floats
    violation: Floats
    terms: Floats
    """The sum of its absolute terms."""
    inexact_terms: Callable[[], Floats]
    """The same, with little of those whose variables are whole numbers."""
    unit: Floats
    """One, or its largest coefficient if that is less."""

    @classmethod
    def of(cls, program: Program, point: Floats) -> "Residuals":
        own, activity = Entries.of(program.matrix), program.matrix @ point
        violation, terms = _violation(program, activity), own.absolute @ np.abs(point)
        return cls(activity, violation, terms, lambda: own.absolute @ inexact(point), own.unit)

    @classmethod
    def under_plan(cls, recourse: Recourse, plan: Floats, primal: Floats) -> "Residuals":
        matrix, technology = recourse.program.matrix, recourse.technology
        own, linked, sizes = magnitudes(matrix), magnitudes(technology), row_sizes(matrix)
        terms, rough = (own @ size(primal) + linked @ size(plan) for size in (np.abs, inexact))
        activity = matrix @ primal + technology @ plan
        sizes = np.where(sizes > 0, sizes, row_sizes(technology))
        return cls(activity, _violation(recourse.program, activity), terms, lambda: rough, _units(sizes))

    @property
    def tolerance(self) -> Floats:
        return tolerances.ROW * self.unit + tolerances.ROW_TERMS * self.inexact_terms()

    @property
    def beyond_round_off(self) -> Floats:
        """The part of each violation that a better point could remove."""
        return np.maximum(self.violation - tolerances.ROUND_OFF * self.terms, 0.0)

    def within(self, precision: tolerances.Precision) -> bool:
        return (
            bool(np.all(self.violation <= tolerances.STRAY * self.unit)) or not self.missed(precision).any()
        )

    def missed(self, precision: tolerances.Precision) -> Flags:
        """A row must be within its share of the tolerance, and its violation small beside its own terms."""
        relative = tolerances.STRAY * self.unit + precision.row_terms * self.inexact_terms()
        return ~(self.violation <= np.minimum(tolerances.SOLVE_SHARE * self.tolerance, relative))


def inexact(values: Floats) -> Floats:
    """Their sizes, as far as they may be a solver's approximations."""
    return np.abs(values) * np.where(values == np.round(values), tolerances.WHOLE, 1.0)


def magnitudes(matrix: sparse.csr_array) -> sparse.csr_array:
    return sparse.csr_array((np.abs(matrix.data), matrix.indices, matrix.indptr), shape=matrix.shape)


def admits(program: Program, point: Floats) -> bool:
    """Whether the point meets the bounds and the rows. Integrality is not checked."""
    if not np.all((point >= program.lower) & (point <= program.upper)):
        return False
    return Residuals.of(program, point).within(tolerances.LOOSE)


def _violation(program: Program, activity: Floats) -> Floats:
    return np.maximum(np.maximum(program.row_lower - activity, activity - program.row_upper), 0.0)


def _units(sizes: Floats) -> Floats:
    return np.where((sizes > 0) & (sizes < 1), sizes, 1.0)
