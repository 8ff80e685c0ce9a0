"""The primal and dual values of one program, and the Newton steps that move them.

With `gaps = inequalities - sides`, a step aims at `gaps * multipliers == target`, and at the equations.
"""

from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from decomp.base.tolerances import NEGLIGIBLE
from decomp.base.tuning import BLOCKING_WEIGHT, CENTRALITY, CORRECTOR_SHARES, FREE_REACH, STEP_SHARE
from decomp.lp.arrays import Floats, Indices, sparse
from decomp.lp.barrier.standard_form import StandardForm


class Aim(Enum):
    PREDICTOR = auto()
    CORRECTOR = auto()
    """Mehrotra's."""
    CENTRALITY = auto()
    """Gondzio's corrector, for steps longer than the last direction allows."""
    REFINEMENT = auto()
    """What round-off has left of the equations."""
    FEASIBILITY = auto()
    """The nearest point that meets the rows, whatever it costs."""
    DUAL_FEASIBILITY = auto()
    """The nearest duals that prove a bound."""


@dataclass(frozen=True)
class Request:
    aim: Aim
    target: float = 0.0
    lengths: tuple[float, float] = (1.0, 1.0)
    """Of the primal and the dual step."""


class Step(NamedTuple):
    primal: float
    dual: float
    reweigh: bool


class Point(NamedTuple):
    """A direction has the same parts."""

    values: Floats
    plan: Floats
    duals: Floats
    gaps: Floats
    multipliers: Floats

    def moved(self, direction: "Point", primal: float = 1.0, dual: float = 1.0) -> "Point":
        lengths = primal, primal, dual, primal, dual
        return Point(*(own + t * step for own, t, step in zip(self, lengths, direction, strict=True)))


class Iterate:
    """All that the first stage and the blocks share. They differ in how they solve for a direction."""

    def __init__(self, form: StandardForm, order: Indices, weights: Floats | float) -> None:
        """`order` is that of the equations, and `weights` multiply the inequalities' targets."""
        self.form, self._order, own = form, order, form.inequalities
        self._least_weights, self._weights = weights, weights * np.ones(len(own.side))
        self._count = count = len(form.cost)
        self._sides, self._cost = form.sides[order], np.append(form.cost, form.plan_cost)
        self._equations = _compact(sparse.hstack([form.matrix, form.technology], "csr")[order])
        linked, each = np.flatnonzero(own.slope), np.arange(len(own.side))
        places = np.append(each, linked), np.append(own.column, count + form.link[own.column[linked]])
        entries = np.append(own.coefficient, own.slope[linked])
        self._inequalities = _compact(sparse.csr_array((entries, places), shape=(len(each), len(self._cost))))
        self._equations_t, self._inequalities_t = self._equations.T, self._inequalities.T
        self.free = np.flatnonzero(np.bincount(own.column, minlength=count) == 0)
        self.point = self.direction = self._offered = Point(*np.zeros((5, 0)))
        self._pull = self._accepted_pull = self._ratios = self._removed = np.zeros(0)
        self._amount, self._aim = 1.0, Aim.PREDICTOR

    def sizes(self) -> Floats:
        """The largest amount that the rows ask for, the sum of the absolute costs, and their number."""
        amount = max(np.abs(self._sides).max(initial=0.0), self.form.inequalities.side.max(initial=0.0))
        return np.array([amount, np.abs(self.form.cost).sum(), np.count_nonzero(self.form.cost)])

    def start(self, amount: float, price: float, plan: Floats) -> None:
        """Inside the inequalities where they leave room, so that only the equations are left to meet."""
        own, self._amount = self.form.inequalities, amount
        ends = (own.side - self._inequalities @ np.append(np.zeros(self._count), plan)) / own.coefficient
        lower, upper = own.intervals(ends, self._count)
        margin = np.minimum((upper - lower) / 2, amount)
        values = np.clip(0.0, lower + margin, upper - margin)
        gaps = own.coefficient * (values[own.column] - ends)
        gaps = np.where(gaps > NEGLIGIBLE * np.abs(own.coefficient * ends), gaps, amount - gaps)
        self.point = Point(values, plan, 0 * self._sides, gaps, self._weights * amount * price / gaps)

    def measure(self) -> Floats:
        """The cost, the products' sum and weight, the absolute costs, the largest residual and value."""
        point = self.point
        whole = np.append(point.values, point.plan)
        self._missed = self._sides - self._equations @ whole
        self._unequal = self._inequalities @ whole - self.form.inequalities.side - point.gaps
        self._reduced = (
            self._cost - self._equations_t @ point.duals - self._inequalities_t @ point.multipliers
        )
        residual = max(np.abs(self._missed).max(initial=0.0), np.abs(self._unequal).max(initial=0.0))
        cost, sizes = self._cost @ whole + self.form.offset, np.abs(whole)
        sums = cost, point.gaps @ point.multipliers, self._weights.sum(), np.abs(self._cost) @ sizes
        return np.array([*sums, residual, sizes.max(initial=0.0)])

    def curvatures(self, mean_product: float) -> Floats:
        """The barrier's, for each column. A free one gets that of a distant bound."""
        own, self._ratios = self.form.inequalities, self.point.multipliers / self.point.gaps
        curvatures = np.bincount(own.column, self._ratios * own.coefficient**2, self._count).astype(float)
        reach = FREE_REACH * np.abs(self.point.values[self.free]) + self._amount
        curvatures[self.free] = mean_product / reach**2
        return curvatures

    def right_sides(self, request: Request) -> tuple[Floats, Floats]:
        """Of the dual equations, the links' too, and of the primal ones."""
        point, last, aim = self.point, self.direction, request.aim
        target, self._aim = request.target * self._weights, aim
        if aim is Aim.REFINEMENT:
            self._pull = np.zeros(len(point.gaps))
            dual = self._equations_t @ last.duals + self._inequalities_t @ last.multipliers
            return dual - self._removed, self._missed - self._equations @ np.append(last.values, last.plan)
        if aim is Aim.CENTRALITY:
            primal, dual_length = request.lengths
            products = (point.gaps + primal * last.gaps) * (
                point.multipliers + dual_length * last.multipliers
            )
            wanted = np.clip(products, target / CENTRALITY, target * CENTRALITY) - products
            self._pull = self._accepted_pull + np.maximum(wanted, -target * CENTRALITY) / point.gaps
        elif aim is Aim.DUAL_FEASIBILITY:
            self._pull = np.zeros(len(point.gaps))
            return -self._reduced, 0 * self._missed
        elif aim is Aim.FEASIBILITY:
            self._pull, self._removed = -self._ratios * self._unequal, 0 * self._reduced
            return self._inequalities_t @ self._pull, self._missed
        else:
            self._pull, self._removed = -point.multipliers - self._ratios * self._unequal, self._reduced
            if aim is Aim.CORRECTOR:
                self._pull += (target - last.gaps * last.multipliers) / point.gaps
        return self._inequalities_t @ self._pull - self._reduced, self._missed

    def offer(self, values: Floats, plan: Floats, duals: Floats) -> Floats:
        """Complete a direction. Returns its changes of the products, then the inverses of its longest steps.

        Those of a corrector for centrality are given for each of the shares of it that may be taken.
        """
        point, last, change = self.point, self.direction, self._inequalities @ np.append(values, plan)
        multipliers = self._pull - self._ratios * change
        if self._aim is Aim.REFINEMENT:
            new = last.moved(Point(values, plan, duals, change, multipliers))
        else:
            new = Point(values, plan, duals, change + self._unequal, multipliers)
        self._offered = new
        if self._aim is Aim.CENTRALITY:
            return np.concatenate([np.zeros(3), *map(_shrinking, point[3:], last[3:], new[3:])])
        shrinking = (-np.min(own / now, initial=0.0) for own, now in zip(new[3:], point[3:], strict=True))
        products = new.gaps @ point.multipliers, point.gaps @ new.multipliers, new.gaps @ new.multipliers
        return np.array([*products, *shrinking])

    def accept(self, share: float) -> None:
        """Go so far from the last direction to the offered one."""
        if share == 1:
            self.direction, self._accepted_pull = self._offered, self._pull
        else:
            pairs = zip((self._accepted_pull, *self.direction), (self._pull, *self._offered), strict=True)
            self._accepted_pull, *parts = (old + share * (new - old) for old, new in pairs)
            self.direction = Point(*parts)

    def step(self, step: Step) -> None:
        """The few inequalities that block a step, as in scarce hours, get a higher target for a while."""
        point, last = self.point, self.direction
        factors = (self._weights / self._least_weights) ** 0.9
        if step.reweigh:
            factors[(last.gaps < -0.8 * point.gaps) | (last.multipliers < -0.8 * point.multipliers)] *= 3
        self._weights = self._least_weights * np.minimum(factors, BLOCKING_WEIGHT)
        self.point = point.moved(last, step.primal, step.dual)

    def ahead(self, length: float) -> Point:
        return self.point.moved(self.direction, length, length) if length else self.point

    def primal(self, length: float) -> Floats:
        """In the program's own columns, after such a step along the direction."""
        point = self.ahead(length)
        return self.form.primal(point.values, point.plan)


def _shrinking(now: Floats, old: Floats, new: Floats) -> Floats:
    """The inverse of the longest step, for each share of the way from the old direction to the new."""
    near = np.flatnonzero(np.minimum(old, new) < -STEP_SHARE * now)
    old, new = old[near] / now[near], new[near] / now[near]
    return -np.min(old + np.outer(CORRECTOR_SHARES, new - old), axis=1, initial=0.0)


def _compact(matrix: sparse.csr_array) -> sparse.csr_array:
    """Products are quicker with short indices."""
    parts = matrix.data, matrix.indices.astype(np.int32), matrix.indptr.astype(np.int32)
    return sparse.csr_array(parts, shape=matrix.shape)
