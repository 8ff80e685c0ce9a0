"""The floors that the outer loop tries. They follow from its steps alone, so a resumed run needs no more."""

from collections.abc import Sequence
from math import inf

import numpy as np

from decomp.algorithms.interface import FREE, NO_FLOOR, Step
from decomp.base.tolerances import COST, NEGLIGIBLE
from decomp.lp.arrays import Floats


def next_floor(steps: Sequence[Step], tolerance: float) -> float | None:
    """None once the bisection has ended.

    A step's plan is the cheapest under every floor from its own up to what it invests. So one that fails
    rules out all of those, and one that meets the criterion leaves only the lower ones.
    """
    ended = [step for step in steps if step.ended]
    if not ended:
        return NO_FLOOR
    low = max((max(step.floor, step.investment) for step in ended if not step.met), default=-inf)
    high = min((min(step.floor, step.investment) for step in ended if step.met), default=inf)
    if high == inf:
        return FREE if low < inf else None
    if high == NO_FLOOR or low == FREE:
        return None
    # The master cannot tell closer floors apart.
    width = max(tolerance, COST * abs(low), NEGLIGIBLE * max(abs(step.investment) for step in ended))
    if high <= low + width:
        return None
    if any(same_plan(step.plan, ended[-1].plan) for step in ended[:-1] if step.met):
        # With whole units there may be no other plan in between, which one step at the far end shows.
        return low + width
    return (low + high) / 2


def cheapest(steps: Sequence[Step], floor: float = NO_FLOOR) -> Step | None:
    """Of the plans that meet the criterion and the floor."""
    allowed = (step for step in steps if step.met and step.investment >= floor)
    return min(allowed, key=lambda step: step.cost, default=None)


def bound_under(steps: Sequence[Step], floor: float) -> float:
    """A higher floor allows fewer plans, so the bounds of lower ones hold."""
    return max((step.bound for step in steps if step.floor <= floor), default=-inf)


def same_plan(one: Floats, other: Floats) -> bool:
    return np.allclose(one, other, rtol=NEGLIGIBLE, atol=NEGLIGIBLE)
