"""The check of an optimum: the point meets the rows, and the bound from the duals meets its cost."""

from dataclasses import dataclass, replace

import numpy as np

from decomp.base.tolerances import FAR, HIDDEN, LOOSE, RESIDUE, ROUND_OFF, STRICT, Precision
from decomp.base.tuning import PENALTY
from decomp.lp.arrays import Floats
from decomp.lp.program import Program
from decomp.lp.residuals import Entries, Residuals


@dataclass(frozen=True)
class Optimum:
    primal: Floats
    dual: Floats
    reduced: Floats
    """The reduced costs, without their round-off."""
    cost: float
    gap: float
    """How far below it the bound from the duals lies."""
    doubt: float = 0.0
    """What the last digits of the rows are worth at their duals, as a share of the absolute costs."""

    @property
    def bound(self) -> float:
        return self.cost - self.gap


def checked(program: Program, primal: Floats, dual: Floats, precision: Precision) -> Optimum | None:
    """The solution within its bounds, or None if it then fails."""
    if not (np.isfinite(primal).all() and np.isfinite(dual).all()):
        return None
    primal = np.clip(primal, program.lower, program.upper) + 0.0
    costs = np.abs(program.cost * primal)
    # Round-off in a dear variable, such as a slack of 1e-15 at a price of 1e10, is no real cost.
    residue = (np.abs(primal) < RESIDUE) & (costs > STRICT.gap * costs.sum())
    if not residue.any():
        return _checked(program, primal, dual, precision)
    clean = np.clip(np.where(residue, 0.0, primal), program.lower, program.upper)
    if found := _checked(program, clean, dual, precision):
        return found
    found = _checked(program, primal, dual, precision)
    if found is None or found.doubt <= LOOSE.gap:
        return found
    # The last digits of the rows could account for it, so it is refined or left out of the bound.
    gap = found.gap + min(float(costs[residue].sum()), found.doubt * float(costs.sum()))
    return None if precision is STRICT else replace(found, gap=gap)


def multipliers(program: Program, dual: Floats, precision: Precision) -> tuple[Floats, Floats]:
    """The duals without those that point at no bound, and the reduced costs that go with them."""
    dual = np.where(np.isfinite(np.where(dual > 0, program.row_lower, program.row_upper)), dual, 0.0)
    return dual, _reduced(program, dual, precision, cheapest(program.cost))[0]


def gaps(program: Program, optimum: Optimum) -> tuple[Floats, Floats]:
    """What each column and each row adds to its gap. Without a bound, a column counts its own value."""
    primal, dual, reduced = optimum.primal, optimum.dual, optimum.reduced
    room = np.abs(primal - np.where(reduced > 0, program.lower, program.upper))
    slack = np.abs(program.matrix @ primal - np.where(dual > 0, program.row_lower, program.row_upper))
    room, slack = np.where(room < FAR, room, np.abs(primal)), np.where(dual != 0, slack, 0.0)
    return np.abs(reduced) * room, np.abs(dual) * slack


def _reduced(program: Program, dual: Floats, precision: Precision, least: float) -> tuple[Floats, Floats]:
    """The reduced costs without their round-off, and that round-off."""
    own, prices = Entries.of(program.matrix), np.abs(dual)
    # Every dual carries some of the round-off of the largest, but that must not hide a real cost.
    carried = min(precision.reduced_terms * float((prices * own.sizes).max(initial=0.0)), HIDDEN * least)
    floor = (precision.reduced_cheapest * least + carried) / np.where(own.sizes > 0, own.sizes, 1.0)
    noise = own.absolute_transposed @ (precision.reduced_terms * prices + floor)
    reduced = program.cost - own.transposed @ dual
    forgiven = reduced * (np.abs(reduced) <= noise + precision.reduced_terms * np.abs(program.cost))
    return reduced - forgiven, forgiven


def cheapest(costs: Floats) -> float:
    """A size for solutions that cost nothing: the least price, unless all are as high as penalties."""
    least = float(np.abs(costs[costs != 0]).min(initial=np.inf))
    return min(least, max(1.0, least / PENALTY)) if least < np.inf else 1.0


def _checked(program: Program, primal: Floats, dual: Floats, precision: Precision) -> Optimum | None:
    rows = Residuals.of(program, primal)
    if not rows.within(precision):
        return None
    sizes, least = np.abs(program.cost), cheapest(program.cost)
    size = float(sizes @ np.abs(primal)) + least + program.other_costs
    # A violation that the duals do not price may take the costliest variable to remove.
    hidden = (rows.beyond_round_off / rows.unit).sum() * sizes.max(initial=0.0)
    if precision is STRICT and hidden > LOOSE.gap * size:
        return None

    room = np.abs(np.where(dual > 0, program.row_lower, program.row_upper) - rows.activity)
    dual = np.where(room < FAR / 2, dual, 0.0)
    reduced, forgiven = _reduced(program, dual, precision, least)
    used = np.flatnonzero(dual)
    gap = float(np.abs(dual[used]) @ np.maximum(room[used] - ROUND_OFF * rows.terms[used], 0.0))
    used = np.flatnonzero(reduced)
    at = np.where(reduced[used] > 0, program.lower[used], program.upper[used])
    gap += float(reduced[used] @ (primal[used] - at))
    if not gap <= precision.gap * size:
        return None
    if (overlooked := _overlooked(program, primal, dual, forgiven, rows, STRICT.gap * size)) > HIDDEN * size:
        return None
    cost, doubt = float(program.cost @ primal) + program.offset, ROUND_OFF * float(np.abs(dual) @ rows.terms)
    return Optimum(primal, dual, reduced, cost, gap + overlooked, doubt / size)


def _overlooked(
    program: Program, primal: Floats, dual: Floats, forgiven: Floats, rows: Residuals, slight: float
) -> float:
    """What a reduced cost that passed for zero gains, if its variable moves as far as its rows are large."""
    own, gains = Entries.of(program.matrix), np.abs(forgiven)
    if gains.max(initial=0.0) * rows.terms.max(initial=0.0) <= slight * own.least:
        return 0.0
    round_off = LOOSE.reduced_terms * (np.abs(program.cost) + own.absolute_transposed @ np.abs(dual))
    room = np.abs(primal - np.where(forgiven > 0, program.lower, program.upper))
    if not len(columns := np.flatnonzero((gains > round_off) & (room > FAR))):
        return 0.0
    entries = own.absolute[dual != 0][:, columns].tocoo()
    reach = np.minimum(rows.terms[dual != 0][entries.row] / entries.data, room[columns][entries.col])
    return float((gains[columns][entries.col] * reach).max(initial=0.0))
