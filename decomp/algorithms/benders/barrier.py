"""The interior-point method over all ranks. Rank 0 has the first stage, and each block stays where it is."""

from dataclasses import replace
from itertools import chain
from typing import TypeVar

import numpy as np

from decomp.algorithms.benders.barrier_first_stage import ample_investments, first_stage_iterate, with_risk
from decomp.base.errors import SolverError
from decomp.base.timers import timing
from decomp.base.tolerances import BALANCED_REACH, NEGLIGIBLE, STRAY
from decomp.base.tuning import (
    CORRECTOR_SHARES,
    CORRECTORS,
    REFINED_RESIDUAL,
    START_AMOUNT,
    START_PRODUCTS,
    STEP_SHARE,
)
from decomp.lp.arrays import Floats
from decomp.lp.barrier.iterate import Aim, Request, Step
from decomp.model.risk import Risk
from decomp.subproblems.barriers import LocalBarriers
from decomp.subproblems.cuts import Cut, SubproblemResult
from decomp.subproblems.pool import SubproblemPool

T = TypeVar("T")
Results = dict[int, SubproblemResult]


class Barrier:
    """Mehrotra's predictor and corrector, with Gondzio's weighted correctors, on the linear relaxation."""

    def __init__(self, pool: SubproblemPool, risk: Risk) -> None:
        self._first_stage = first = pool.first_stage
        with timing("subproblems"):
            ample = ample_investments(pool)
            first, costs = with_risk(first.fixed(ample, first.lower), pool, risk)
            chances = [{block: float(pool.chances[block]) for block in own} for own in pool.deal.by_rank()]
            self._blocks = pool.on_ranks.build(LocalBarriers, chances, ample, costs)
        self._order = np.argsort(list(chain(*self._blocks.call_all(LocalBarriers.first_blocks)))).tolist()
        links = self._in_order(self._blocks.call_all(LocalBarriers.links))
        with timing("master"):
            self._own = first_stage_iterate(first, links, pool)
        sizes = np.array([self._own.sizes(), *self._in_order(self._blocks.call_all(LocalBarriers.sizes))])
        self.cost = self.complementarity = self.residual = self._mean = self._absolute_cost = 0.0
        self.reach = 0.0
        """The largest value, in multiples of the start's."""
        self._amount = START_AMOUNT * max(sizes[:, 0].max(), 1.0)
        self._price = sizes[:, 1].sum() / max(sizes[:, 2].sum(), 1.0) or 1.0

    def start(self) -> None:
        self._start(price := self._price)
        # One large side, such as a reservoir's, must not make every product large.
        if self.complementarity > START_PRODUCTS * self._absolute_cost > 0:
            self._start(price * START_PRODUCTS * self._absolute_cost / self.complementarity)

    @property
    def plan(self) -> Floats:
        return self._plan(0.0)

    def factorise(self) -> None:
        """Before any direction is asked for at a new point."""
        with timing("subproblems"):
            curvatures = self._in_order(self._blocks.call_all(LocalBarriers.factorise, self._mean))
        with timing("master"):
            self._own.factorise(self._mean, curvatures)

    def step(self) -> None:
        lengths, changes = self._direction(Request(Aim.PREDICTOR))
        self._accept()
        primal, dual = np.minimum(lengths, 1.0)
        reached = self.complementarity + float(changes @ [primal, dual, primal * dual])
        target = self._mean * min(max(reached / self.complementarity, 0.0), 1.0) ** 3
        lengths, _ = self._direction(Request(Aim.CORRECTOR, target))
        self._accept()
        for _ in range(CORRECTORS):
            if lengths.min() >= 1:
                break
            primal, dual = np.minimum(2 * lengths + 0.3, 1.0)
            by_share = self._direction(Request(Aim.CENTRALITY, target, (primal, dual)))[0].reshape(2, -1)
            longer = by_share[:, best := by_share.sum(axis=0).argmax()]
            if longer.sum() < 1.01 * lengths.sum() or longer.min() < 0.9 * lengths.min():
                break
            self._accept(CORRECTOR_SHARES[best])
            lengths = longer
        primal, dual = STEP_SHARE * self._refined(lengths, max(0.01 * self.residual, REFINED_RESIDUAL))
        self._advance(Step(primal, dual, min(primal, dual) < 0.8 and self.complementarity < abs(self.cost)))

    def operation(self) -> tuple[Floats, Results] | None:
        """A plan close to the point, and the blocks' costs under it, if it meets every row."""
        lengths, _ = self._direction(Request(Aim.FEASIBILITY))
        self._accept()
        # Where the rows leave no inside, the step ends right on the boundary.
        if lengths[0] < STEP_SHARE:
            return None
        self._refined(lengths, STRAY / 10)
        plan = self._plan(1.0)
        with timing("subproblems"):
            plan = plan + np.max(self._blocks.call_all(LocalBarriers.operate, plan), axis=0)
            results = _joined(self._blocks.call_all(LocalBarriers.costs, plan))
        return None if results is None else (plan, results)

    def cuts(self) -> Results | None:
        """One for each block, from duals close to the point's, if those give a bound."""
        length = min(float(self._direction(Request(Aim.DUAL_FEASIBILITY))[0][1]), 1.0)
        self._accept()
        with timing("subproblems"):
            cuts = _joined(self._blocks.call_all(LocalBarriers.cuts, length))
        return self._balanced(cuts, length) if cuts else None

    def _balanced(self, cuts: dict[int, tuple[Cut, float]], length: float) -> Results:
        """Along a column with no bound, the slopes must cancel exactly. One cut takes the round-off."""
        first, plan, results = self._first_stage, self.plan, {}
        priced = self._own.priced(length)[: len(plan)]
        reduced, terms = first.cost - priced, np.abs(first.cost) + np.abs(priced)
        for cut, factor in cuts.values():
            reduced[cut.columns] += factor * cut.coefficients
            terms[cut.columns] += factor * np.abs(cut.coefficients)
        worth = np.abs(reduced) * BALANCED_REACH * np.abs(plan).max(initial=self._amount)
        is_endless = np.isinf(np.where(reduced > 0, first.lower, first.upper))
        is_round_off = (worth <= NEGLIGIBLE * abs(self.cost)) & (np.abs(reduced) <= NEGLIGIBLE * terms)
        left = np.where(is_endless & is_round_off, reduced, 0.0)
        for block, (cut, factor) in sorted(cuts.items(), key=lambda pair: -pair[1][1]):
            taken, left[cut.columns] = left[cut.columns] / factor, 0.0
            constant = cut.constant + float(taken @ plan[cut.columns])
            balanced = replace(cut, constant=constant, coefficients=cut.coefficients - taken)
            results[block] = SubproblemResult(-np.inf, [balanced])
        return dict(sorted(results.items()))

    def keep_prices(self) -> None:
        self._blocks.call_all(LocalBarriers.keep_prices)

    def close(self) -> None:
        self._blocks.call_all(LocalBarriers.close)

    def _start(self, price: float) -> None:
        self._own.start(self._amount, price, np.zeros(0))
        self._blocks.call_all(LocalBarriers.start, self._amount, price, self._own.point.values)
        self._advance(None)

    def _plan(self, length: float) -> Floats:
        return self._first_stage.relaxed().snap(self._own.primal(length)[: len(self._first_stage.cost)])

    def _advance(self, step: Step | None) -> None:
        if step:
            self._own.step(step)
        with timing("subproblems"):
            parts = self._in_order(self._blocks.call_all(LocalBarriers.advance, step))
        measures = np.array([self._own.measure(), *parts])
        if not np.isfinite(measures).all() or not measures[:, 1].sum() > 0:
            raise SolverError("The interior point has left the range of numbers.")
        self.reach = float(measures[:, 5].max()) / self._amount
        self.cost, self.complementarity, count, self._absolute_cost = measures[:, :4].sum(axis=0).tolist()
        self.residual, self._mean = float(measures[:, 4].max()), self.complementarity / count

    def _direction(self, request: Request, enough: float = -1.0) -> tuple[Floats, Floats]:
        """Its longest steps, and how it changes the products. Empty if the residual is small `enough`."""
        with timing("subproblems"):
            parts = self._in_order(self._blocks.call_all(LocalBarriers.reduce, request))
        with timing("master"):
            plan, own, residual = self._own.solve(request, [part for part, _ in parts])
        if max([residual, *(residual for _, residual in parts)]) <= enough:
            return np.zeros(0), np.zeros(0)
        with timing("subproblems"):
            found = np.array([own, *self._in_order(self._blocks.call_all(LocalBarriers.expand, plan))])
        return 1 / np.maximum(found[:, 3:].max(axis=0), STEP_SHARE), found[:, :3].sum(axis=0)

    def _refined(self, lengths: Floats, enough: float) -> Floats:
        for _ in range(3):
            refined, _ = self._direction(Request(Aim.REFINEMENT), enough)
            if not len(refined):
                break
            self._accept()
            lengths = refined
        return lengths

    def _accept(self, share: float = 1.0) -> None:
        self._own.accept(share)
        self._blocks.call_all(LocalBarriers.accept, share)

    def _in_order(self, replies: list[list[T]]) -> list[T]:
        """That of time, by the first block of each stack."""
        joined = list(chain(*replies))
        return [joined[place] for place in self._order]


def _joined(replies: list[dict[int, T] | None]) -> dict[int, T] | None:
    if any(reply is None for reply in replies):
        return None
    return dict(sorted(pair for reply in replies for pair in (reply or {}).items()))
