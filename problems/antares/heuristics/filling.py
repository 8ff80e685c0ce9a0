"""Sharing an amount so that all who get some end at one level."""

import numpy as np

from problems.antares.study import Array


def fill(base: Array, lower: Array, upper: Array, total: float) -> Array:
    """`base` plus one constant, kept within the bounds, whose sum is as near to the total as they allow."""
    corners = np.sort(np.concatenate([lower - base, upper - base]))
    sums = np.clip(base + corners[:, None], lower, upper).sum(axis=1)
    return np.clip(base + np.interp(total, sums, corners), lower, upper)
