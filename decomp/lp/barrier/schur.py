"""Newton's equations by the Schur complement: each block is reduced to a small matrix over its links."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse.linalg import splu

from decomp.base.errors import SolverError
from decomp.base.tuning import CHOLESKY_SHIFTS
from decomp.lp.arrays import Floats, Indices, sparse
from decomp.lp.barrier.cholesky import NormalEquations
from decomp.lp.barrier.iterate import Iterate, Request
from decomp.lp.barrier.ordering import Ordering
from decomp.lp.barrier.standard_form import StandardForm


class BlockIterate(Iterate):
    def __init__(self, form: StandardForm, ordering: Ordering, weight: float) -> None:
        super().__init__(form, ordering.rows, weight)
        own, links = form.inequalities, len(form.links)
        matrix, technology = form.matrix[ordering.rows], form.technology[ordering.rows].tocoo()
        self._normal, entries = NormalEquations(matrix, ordering), matrix.tocoo()
        # A column that follows its investment brings that into its equations.
        follows = np.bincount(own.column, own.slope != 0, self._count)[entries.col] > 0
        rows, columns = entries.row[follows].astype(np.intp), entries.col[follows]
        keys = np.append(
            rows * links + form.link[columns], technology.row.astype(np.intp) * links + technology.col
        )
        places, entry = np.unique(keys, return_inverse=True)
        self._followers = sparse.csr_array(
            (entries.data[follows], (entry[: len(rows)], columns)), shape=(len(places), self._count)
        )
        self._technology = np.bincount(entry[len(rows) :], technology.data, len(places))
        self._border = sparse.coo_array(
            (np.zeros(len(places)), np.divmod(places, max(links, 1))), shape=(len(self._sides), links)
        )
        self._spread = self._following = self._dual_side = self._primal_side = np.zeros(0)

    def factorise(self, mean_product: float) -> Floats:
        """Returns the curvature of its cost in its links."""
        own, link = self.form.inequalities, self.form.link
        self._spread = 1 / self.curvatures(mean_product)
        self._following = self._spread * np.bincount(
            own.column, self._ratios * own.coefficient * own.slope, self._count
        )
        self._border.data = self._technology - self._followers @ self._following
        curvature = self._normal.factorise(self._spread, self._border)
        # As a sum of squares, since the plain difference cancels where a column is at its capacity.
        left = own.slope - own.coefficient * self._following[own.column]
        curvature[np.diag_indices_from(curvature)] += self._by_link(link[own.column], self._ratios * left**2)
        return curvature

    def reduce(self, request: Request) -> tuple[Floats, float]:
        """Its part of the first stage's right side, and the largest residual that it is to remove."""
        count, (dual, primal) = self._count, self.right_sides(request)
        self._dual_side = dual[:count]
        self._primal_side = primal - self._equations @ np.append(
            self._spread * dual[:count], 0 * dual[count:]
        )
        dual = dual + self._equations_t @ self._normal.solve(self._primal_side)
        part = dual[count:] - self._by_link(self.form.link, self._following * dual[:count])
        return part, float(np.abs(primal).max(initial=0.0))

    def expand(self, plan: Floats) -> Floats:
        """Its direction, given that of its links."""
        followed = -self._following * plan[self.form.link] if len(plan) else 0 * self._following
        duals = self._normal.solve(self._primal_side - self._equations @ np.append(followed, plan))
        values = self._spread * ((self._equations_t @ duals)[: self._count] + self._dual_side) + followed
        return self.offer(values, plan, duals)

    def dual(self, length: float) -> Floats:
        """Of the program's rows. Free columns get no reduced cost, or the duals would prove nothing."""
        point = self.ahead(length)
        duals = point.duals[np.argsort(self._order)]
        if len(self.free):
            free = self.form.matrix[:, self.free]
            square = sparse.csc_array(free.T @ free)
            factor = splu(sparse.csc_array(square + sparse.diags_array(1e-12 * square.diagonal() + 1e-300)))
            for _ in range(3):
                duals = duals + free @ factor.solve(self.form.cost[self.free] - duals @ free)
        return self.form.dual(duals, point.multipliers)

    def _by_link(self, links: Indices, values: Floats) -> Floats:
        return np.bincount(links, values, len(self.form.links))[: len(self.form.links)].astype(float)


class FirstStageIterate(Iterate):
    """The blocks' links must be among its columns, and none of those eliminated."""

    def __init__(self, form: StandardForm, links: Sequence[Indices], weights: Floats) -> None:
        super().__init__(form, np.arange(len(form.sides)), weights)
        self._links, count, size = links, self._count, self._count + len(form.sides)
        # In the order of time, with the investments last, the factor stays within a front.
        last, users = np.zeros((2, count), np.intp)
        for number, own in enumerate(links):
            last[own] = number
            users[own] += 1
        # A free column of no block, such as the value at risk, has a pivot only after its rows.
        self._is_late = np.isin(np.arange(count), self.free) & (users == 0)
        order = np.lexsort((last, users > 3))
        is_late = self._is_late[order]
        self._sequence = np.concatenate([order[~is_late], np.arange(count, size), order[is_late]])
        self._place = place = np.argsort(self._sequence)
        self._entries = entries = form.matrix.tocoo()
        others = np.arange(size), entries.row + count, entries.col
        rows = np.concatenate([*(np.repeat(own, len(own)) for own in links), *others])
        columns = np.concatenate([*(np.tile(own, len(own)) for own in links), others[0], *others[:0:-1]])
        keys, self._entry = np.unique(place[columns] * size + place[rows], return_inverse=True)
        self._pattern = keys % size, np.searchsorted(keys // size, np.arange(size + 1))
        self._diagonal = np.searchsorted(keys, place * (size + 1))

    def factorise(self, mean_product: float, curvatures: Sequence[Floats]) -> None:
        own, entries, count = self.curvatures(mean_product), self._entries, self._count
        own[self.free] *= 1e-6  # The blocks give these their curvature.
        parts = [*(each.ravel() for each in curvatures), own, 0 * self._sides, entries.data, entries.data]
        values, size = np.bincount(self._entry, np.concatenate(parts)), len(self._sequence)
        diagonal = values[self._diagonal[:count]]
        terms = entries.data**2 / diagonal[entries.col]
        of_rows = np.bincount(entries.row, terms * ~self._is_late[entries.col], size - count)
        of_rows = np.where(of_rows > 0, of_rows, np.bincount(entries.row, terms, size - count))
        for shift in CHOLESKY_SHIFTS:
            values[self._diagonal] = np.append(diagonal * (1 + shift), -shift * of_rows - (of_rows == 0))
            matrix = sparse.csc_array((values, *self._pattern), shape=(size, size))
            try:
                self._factor = splu(matrix, "NATURAL", diag_pivot_thresh=0, options={"SymmetricMode": True})
            except RuntimeError:
                continue
            return
        raise SolverError("The first stage's Newton equations are singular.")

    def priced(self, length: float) -> Floats:
        """What the rows' duals take from each column's cost."""
        point = self.ahead(length)
        of_rows = point.multipliers * (self.form.inequalities.row >= 0)
        return self._equations_t @ point.duals + self._inequalities_t @ of_rows

    def solve(self, request: Request, parts: Sequence[Floats]) -> tuple[Floats, Floats, float]:
        """Its direction, what `offer` says of that, and the largest residual that it is to remove."""
        dual, primal = self.right_sides(request)
        for links, part in zip(self._links, parts, strict=True):
            dual[links] += part
        found = self._factor.solve(np.append(dual, primal)[self._sequence])[self._place]
        values = found[: self._count]
        return values, self.offer(values, np.zeros(0), -found[self._count :]), np.abs(primal).max(initial=0.0)
