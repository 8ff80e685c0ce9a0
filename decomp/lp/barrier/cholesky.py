"""The Cholesky factor of a program's normal equations: sparse pivots, then a band, then a dense corner."""

from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import as_strided
from scipy.linalg import blas, lapack

from decomp.base.errors import SolverError
from decomp.base.tuning import CHOLESKY_SHIFTS
from decomp.lp.arrays import Floats, Indices, sparse
from decomp.lp.barrier.ordering import Ordering


class NormalEquations:
    """`matrix @ diag(weights) @ matrix.T`, whose rows are in the ordering's order.

    An entry of the lower triangle has the key `column * size + row`.
    """

    def __init__(self, matrix: sparse.csr_array, ordering: Ordering) -> None:
        self._first, self._width = first, width = int(ordering.round_ends[-1]), ordering.width
        self._size = size = first + ordering.band_size
        self._padded = first + max(-(-ordering.band_size // width), 1) * width
        self._narrow, self._wide = matrix[:size], matrix[size:]
        by_column = self._narrow.tocsc()
        by_column.sort_indices()
        # Each entry is a sum of weights, times the products of two entries of their columns.
        column = np.repeat(np.arange(by_column.shape[1]), np.diff(by_column.indptr))
        one, other = _pairs(column)
        own = by_column.indices[one].astype(np.intp) * size + by_column.indices[other]
        keys = _sorted_set(own, np.arange(size) * (size + 1))
        for start, stop in pairwise(ordering.round_ends):
            keys = _sorted_set(keys, _fill(keys, start, stop, size)[-1])
        self._rounds = [_Round(keys, *ends, size, self._padded) for ends in pairwise(ordering.round_ends)]
        products = by_column.data[one] * by_column.data[other]
        self._entries = sparse.csr_array(
            (products, (np.searchsorted(keys, own), column[one])), shape=(len(keys), matrix.shape[1])
        )
        self._diagonal = np.searchsorted(keys, np.arange(size) * (size + 1))
        columns, rows = np.divmod(keys[keys >= first * size], max(size, 1))
        self._places = (columns - first) * width + rows - first
        self._factor, self._reduced, self._inverse = np.zeros((3, 0, 0))

    def factorise(self, weights: Floats, border: sparse.coo_array) -> Floats:
        """Returns `border.T @ inverse @ border`."""
        size, links, values = self._size, border.shape[1], self._entries @ weights
        shift = next((shift for shift in CHOLESKY_SHIFTS if self._has_factor(values.copy(), shift)), None)
        if shift is None:
            raise SolverError("The normal equations have no Cholesky factor.")
        inside, wide = border.row < size, self._wide.shape[0]
        solved, corner = np.zeros((self._padded, links + wide)), np.zeros((wide, links))
        solved[border.row[inside], border.col[inside]] = border.data[inside]
        corner[border.row[~inside] - size, border.col[~inside]] = border.data[~inside]
        weighted = (self._wide.toarray() * weights).T
        solved[:size, links:] = self._narrow @ weighted
        for pivots in self._rounds:
            pivots.forward(solved)
        of_pivots, of_band = np.split(solved, [self._first])
        self._substitute(of_band)
        of_pivots = of_pivots[of_pivots.any(axis=1)]
        square, own = of_pivots.T @ of_pivots + of_band.T @ of_band, self._wide @ weighted
        np.fill_diagonal(own, _shifted(own.diagonal(), 100 * shift))
        self._reduced, self._inverse = solved[:, links:].copy(), np.linalg.inv(own - square[links:, links:])
        corner -= square[links:, :links]
        return square[:links, :links] + corner.T @ self._inverse @ corner

    def solve(self, right: Floats) -> Floats:
        narrow, first = np.zeros(self._padded), self._first
        narrow[: self._size] = right[: self._size]
        for pivots in self._rounds:
            pivots.forward(narrow)
        narrow = blas.dtbsv(self._width, self._factor, narrow, offx=first, lower=1, overwrite_x=1)
        wide = self._inverse @ (right[self._size :] - narrow @ self._reduced)
        narrow -= self._reduced @ wide
        narrow = blas.dtbsv(self._width, self._factor, narrow, offx=first, lower=1, trans=1, overwrite_x=1)
        for pivots in reversed(self._rounds):
            pivots.backward(narrow)
        return np.concatenate([narrow[: self._size], wide])

    def _has_factor(self, values: Floats, shift: float) -> bool:
        values[self._diagonal] = _shifted(values[self._diagonal], shift)
        if not all(pivots.eliminate(values) for pivots in self._rounds):
            return False
        band = np.zeros((self._padded - self._first, self._width + 1))
        band.ravel()[self._places] = values[len(values) - len(self._places) :]
        band[self._size - self._first :, 0] = 1.0
        self._factor, failed = lapack.dpbtrf(band.T, lower=1, overwrite_ab=1)
        return not failed

    def _substitute(self, right: Floats) -> None:
        """Forward, in place, by square blocks: LAPACK's own routine takes one column at a time."""
        if not right.size:
            return
        width, stored = self._width, self._factor.T.ravel()
        count, strides = len(right) // width, (8 * width * (width + 1), 8 * width, 8)
        diagonal = as_strided(stored, (count, width, width), strides).copy()
        beside = as_strided(stored[width:], (count - 1, width, width), strides) * np.tri(width)
        blocks = list(right.reshape(count, width, -1).transpose(0, 2, 1))
        for number, block in enumerate(blocks):
            if number:
                blas.dgemm(-1.0, blocks[number - 1], beside[number - 1].T, 1.0, block, 0, 1, 1)
            blas.dtrsm(1.0, diagonal[number].T, block, 1, 1, 1, 0, 1)


class _Round:
    """Pivots that share no entry, so that all are eliminated at once."""

    def __init__(self, keys: Indices, start: int, stop: int, size: int, padded: int) -> None:
        self._own, self._later = slice(start, stop), slice(stop, None)
        self._diagonal = np.searchsorted(keys, np.arange(start, stop) * (size + 1))
        self._below, one, other, fill = _fill(keys, start, stop, size)
        self._pairs = np.array([one, other, np.searchsorted(keys, fill)], np.int32)
        columns, rows = np.divmod(keys[self._below], size)
        self._sizes = np.bincount(columns - start, minlength=stop - start)
        pattern = (rows - stop).astype(np.int32), np.append(0, np.cumsum(self._sizes)).astype(np.int32)
        self._factor = sparse.csc_array((np.zeros(len(rows)), *pattern), shape=(padded - stop, stop - start))
        self._factor_t, self._scales = self._factor.T, np.zeros(0)

    def eliminate(self, values: Floats) -> bool:
        """Update the later entries in place. Returns whether every pivot is positive."""
        if not np.all((pivots := values[self._diagonal]) > 0):
            return False
        self._scales, (one, other, places) = 1 / np.sqrt(pivots), self._pairs
        self._factor.data = self._factor_t.data = below = values[self._below] * self._scales.repeat(
            self._sizes
        )
        values -= np.bincount(places, below.take(one) * below.take(other), len(values))
        return True

    def forward(self, right: Floats) -> None:
        right[self._own] *= self._scales if right.ndim == 1 else self._scales[:, None]
        right[self._later] -= self._factor @ right[self._own]

    def backward(self, right: Floats) -> None:
        right[self._own] = self._scales * (right[self._own] - self._factor_t @ right[self._later])


def _pairs(groups: Indices) -> tuple[Indices, Indices]:
    """Each place of a sorted array with itself, and with every later one of its group."""
    later = np.searchsorted(groups, groups, "right") - np.arange(len(groups))
    one = np.repeat(np.arange(len(groups)), later)
    return one, one + np.arange(len(one)) - np.repeat(np.cumsum(later) - later, later)


def _fill(keys: Indices, start: int, stop: int, size: int) -> tuple[Indices, Indices, Indices, Indices]:
    """The entries below these pivots, their pairs, and the key of the entry that each pair changes."""
    below = np.arange(*np.searchsorted(keys, [start * size, stop * size]))
    below = below[keys[below] % size >= stop]
    columns, rows = np.divmod(keys[below], size)
    one, other = _pairs(columns)
    return below, one, other, rows[one] * size + rows[other]


def _sorted_set(*parts: Indices) -> Indices:
    """Several times quicker than `np.unique`, which hashes."""
    keys = np.sort(np.concatenate(parts))
    return keys[np.diff(keys, prepend=-1) > 0]


def _shifted(diagonal: Floats, shift: float) -> Floats:
    """A row of investments alone has an empty diagonal."""
    if diagonal.all():
        return diagonal * (1 + shift)
    least = 1e-6 * np.min(diagonal, initial=1.0, where=diagonal > 0)
    return np.where(diagonal > 0, diagonal * (1 + shift), least)
