"""Cholesky factors of correlation matrices. Antares's tolerances are kept, since they decide the draws."""

import numpy as np
from numpy.typing import NDArray

Reals = NDArray[np.floating]

_LEAST_PIVOT = 1e-9
_HALVINGS = 10
_MOST_HALVINGS = 110
_LARGE = 100


def factor(matrices: Reals) -> tuple[Reals, NDArray[np.bool_]]:
    """The lower factor of each matrix of a stack, and whether it is positive semi-definite."""
    size = matrices.shape[1]
    if size > _LARGE and matrices.dtype == np.float64:
        try:
            return np.linalg.cholesky(matrices), np.ones(len(matrices), bool)
        except np.linalg.LinAlgError:
            pass
    rest, lower = matrices.copy(), np.zeros_like(matrices)
    explained, sound = np.zeros_like(matrices[:, 0]), np.ones(len(matrices), bool)
    for column in range(size):
        live, below = sound & (rest[:, column, column] > _LEAST_PIVOT), slice(column + 1, None)
        root = np.sqrt(np.where(live, rest[:, column, column], 1))
        shares = rest[:, below, column] / root[:, None] * (live[:, None] & (explained[:, below] != 1))
        lower[:, column, column], lower[:, below, column] = root * live, shares
        explained[:, below] += shares * shares
        sound &= (explained <= 1).all(axis=1)
        if not sound.any():
            break
        rest[:, below, below] -= shares[:, :, None] * shares[:, None, :]
    return lower, sound


def admissible(matrix: Reals) -> Reals | None:
    """In single precision. One that is all but semi-definite is weakened by a thousandth."""
    single, unit = matrix.astype(np.float32), np.eye(len(matrix), dtype=bool)
    for tried in (single, np.where(unit, single, single * np.float32(0.999))):
        if factor(tried[None])[1][0]:
            return tried
    return None


def shrunk(wanted: Reals, towards: Reals) -> tuple[Reals, Reals]:
    """Each matrix, moved by bisection towards a sound one until it is sound too, and its factor."""
    lower, sound = factor(wanted)
    if sound.all():
        return wanted, lower
    own, other, unit = wanted[~sound], towards[~sound], np.eye(wanted.shape[1], dtype=bool)

    def mixed(share: Reals) -> Reals:
        return np.where(unit, own, own * share[:, None, None] + other * (1 - share[:, None, None]))

    low, high = np.zeros(len(own), own.dtype), np.ones(len(own), own.dtype)
    searching = np.ones(len(own), bool)
    for halving in range(1, _MOST_HALVINGS + 1):
        middle = (low + high) / 2
        holds = factor(mixed(middle))[1]
        low, high = np.where(searching & holds, middle, low), np.where(searching & ~holds, middle, high)
        if not halving % _HALVINGS and not (searching := low == 0).any():
            break
    moved = wanted.copy()
    moved[~sound] = mixed(low)
    lower[~sound] = factor(moved[~sound])[0]
    return moved, lower
