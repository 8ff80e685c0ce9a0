"""The linear algebra of the interior-point method, against dense NumPy."""

import numpy as np
import pytest

from decomp.lp.arrays import sparse
from decomp.lp.barrier.cholesky import NormalEquations
from decomp.lp.barrier.free_columns import Elimination
from decomp.lp.barrier.ordering import Ordering


def factorised(pattern, steps, spans, seed):
    """The ordering, once its factor has solved a random matrix of that pattern."""
    random = np.random.default_rng(seed)
    dense = pattern * random.normal(size=pattern.shape)
    ordering = Ordering(sparse.csr_array(dense), steps, spans)
    dense, weights = dense[ordering.rows], random.uniform(0.1, 10, dense.shape[1])
    border, right = random.normal(size=(len(dense), seed)), random.normal(size=len(dense))
    normal, square = NormalEquations(sparse.csr_array(dense), ordering), dense * weights @ dense.T
    assert normal.factorise(weights, sparse.coo_array(border)) == pytest.approx(
        border.T @ np.linalg.solve(square, border)
    )
    assert normal.solve(right) == pytest.approx(np.linalg.solve(square, right))
    return ordering


@pytest.mark.parametrize("seed", range(6))
def test_banded_normal_equations_with_long_rows(seed):
    steps, size, long = 5 + 9 * seed, 4, seed % 3
    of_row, of_column = np.repeat(np.arange(steps), size), np.repeat(np.arange(steps), 2 * size)
    near = np.isin(of_row[:, None] - of_column, (0, 1))
    pattern = np.vstack([near, np.ones((long, near.shape[1]))])
    spans = np.append(np.ones(len(of_row), int), np.full(long, steps))
    assert factorised(pattern, np.pad(of_row, (0, long)), spans, seed).band_size == len(of_row)


@pytest.mark.parametrize("seed", range(3))
def test_the_rows_of_single_units_leave_the_band(seed):
    """A step has a balance and 14 units, with ten rows each that share the unit's output in a chain."""
    steps, unit = 5, np.eye(10, 11) + np.eye(10, 11, 1)
    step = np.vstack([np.kron(np.eye(14), unit), np.tile(np.eye(1, 11), 14)])
    pattern = np.kron(np.eye(steps), step)
    pattern[:: len(step)] += np.roll(pattern[:: len(step)], 1, axis=0) * (np.arange(steps) > 0)[:, None]
    pattern[len(step) - 1 :: len(step), :] += np.kron(np.eye(steps), np.tile(np.arange(11) % 3 == 1, 14))
    pattern = np.vstack([pattern, np.ones((seed, pattern.shape[1]))])
    of_row = np.pad(np.repeat(np.arange(steps), len(step)), (0, seed))
    spans = np.append(np.ones(steps * len(step), int), np.full(seed, steps))
    ordering = factorised(pattern, of_row, spans, seed)
    assert len(ordering.round_ends) > 2
    assert ordering.band_size < len(of_row) / 4


@pytest.mark.parametrize("seed", range(20))
def test_eliminated_columns_have_no_reduced_cost_and_meet_their_rows(seed):
    random, (rows, columns) = np.random.default_rng(seed), (9, 14)
    dense = np.zeros((rows, columns))
    for column in range(columns):
        own = random.choice(rows, random.integers(1, 4), replace=False)
        dense[own, column] = random.uniform(0.5, 2, len(own)) * random.choice([-1, 1], len(own))
    cost, is_free = random.normal(size=columns), random.random(columns) < 0.6
    free = Elimination(sparse.csr_array(dense), cost, is_free)
    assert is_free[free.columns].all()
    assert len(free.rows) + len(free.columns) == rows
    duals = free.prices + random.normal(size=len(free.rows)) @ free.combination
    assert (duals @ dense)[free.columns] == pytest.approx(cost[free.columns])
    values = random.normal(size=len(free.columns))
    assert free.values(dense[:, free.columns] @ values) == pytest.approx(values)
