"""Which plan to try next. The master's own optimum jumps between extremes, and teaches little."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from decomp.algorithms.benders.search import Search
from decomp.algorithms.benders.state import State, gap_is_wide
from decomp.lp.arrays import Floats


class Stabiliser(Protocol):
    def next_plan(self, search: Search) -> Floats:
        """Any point will do: the engine moves it to the nearest plan that the master allows."""


def needs_proposal(stabiliser: Stabiliser, state: State, overlapped: bool) -> bool:
    """Whether its step must wait for the master's optimum. `overlapped` says that the bound is then free."""
    own = getattr(stabiliser, "_needs_proposal", None)
    return own is None or own(state, overlapped)


@dataclass(frozen=True)
class Unstabilised:
    """Kelley's cutting planes: the master's optimum."""

    def next_plan(self, search: Search) -> Floats:
        return search.proposal


@dataclass(frozen=True)
class InOut:
    """Part of the way from the best plan to the master's optimum. It grows while the cuts predict well."""

    step: float = 0.5

    def next_plan(self, search: Search) -> Floats:
        if (centre := search.stability_centre) is None:
            return search.proposal
        step = search.memory.get("step", self.step)
        if (ratio := search.reduction_ratio) is not None:
            step = min(1.2 * step, 1.0) if ratio > 0.5 else max(0.8 * step, self.step / 5)
        search.memory["step"] = step
        return centre + step * (search.proposal - centre)


@dataclass(frozen=True)
class LevelSet:
    """A plan whose estimate is at most `lowest + fraction * (best - lowest)`.

    It is an interior point of that set, or with `nearest` the point nearest to the best plan. The fraction
    shrinks while the cuts predict costs well.
    """

    fraction: float = 0.5
    nearest: bool = False

    def next_plan(self, search: Search) -> Floats:
        if not np.isfinite(search.lower_bound):
            return search.proposal
        lowest = search.estimate(search.proposal)
        # Until a plan is feasible, any level will do that leaves room inside the feasibility cuts.
        room = search.best_cost - lowest if np.isfinite(search.best_cost) else 0.1 * search.objective_scale
        level = lowest + self._fraction(search) * room
        if room <= 0:
            return search.proposal
        if self.nearest and search.stability_centre is not None:
            return search.nearest_point(level)
        plan = search.interior_point(level)
        tidy = _snapped_to_bounds(search, plan)
        return tidy if search.estimate(tidy) <= level else plan

    def _fraction(self, search: Search) -> float:
        fraction = search.memory.get("fraction", self.fraction)
        if (ratio := search.reduction_ratio) is not None:
            fraction = max(fraction / 4, 1e-3) if ratio >= 0.7 else min(fraction * 4, self.fraction)
        search.memory["fraction"] = fraction
        return fraction


@dataclass(frozen=True)
class TrustRegion:
    """A trust region round the best plan, which grows while the cuts predict well and else shrinks."""

    radius: float = 0.05
    """The first half-width, as a share of each variable's range."""
    inner: Stabiliser = Unstabilised()
    """Chooses within the trust region."""

    def next_plan(self, search: Search) -> Floats:
        if (centre := search.stability_centre) is None:
            return self.inner.next_plan(search)
        radius = search.memory.get("radius", self.radius)
        # An infeasible plan is answered by its feasibility cuts, not by shorter steps.
        if (ratio := search.reduction_ratio) is not None and np.isfinite(ratio):
            radius *= 1.5 if ratio > 0.5 else 1 / 1.5 if ratio < -1 else 1.0
        search.memory["radius"] = radius = min(max(radius, self.radius / 5), 1.0)
        reach = radius * search.widths
        return self.inner.next_plan(search.within(centre - reach, centre + reach))

    def _needs_proposal(self, state: State, overlapped: bool) -> bool:
        return not (overlapped and self.inner == Unstabilised() and state.upper.stability_centre)


@dataclass(frozen=True)
class Proximal:
    """A quadratic penalty on the distance from the best plan. It relaxes while the cuts predict well."""

    step: float = 0.5

    def next_plan(self, search: Search) -> Floats:
        memory, step = search.memory, search.memory.get("step", self.step)
        if search.stability_centre is None:  # Until a plan is feasible, each step starts from the last.
            plan = search.proximal_point(step, np.array(memory["plan"]) if "plan" in memory else None)
            memory["plan"] = plan.tolist()
            return plan
        if (ratio := search.reduction_ratio) is not None and np.isfinite(ratio):
            step *= 1.5 if ratio > 0.5 else 0.8 if ratio < 0 else 1.0
        plan, room = search.proximal_point(step), search.best_cost - search.lower_bound
        # A step that promises almost none of the gap would creep.
        if search.best_cost - search.estimate(plan) < 0.1 * room < np.inf:
            plan = search.proximal_point(step := 4 * step)
        memory["step"] = min(step, 1e4 * self.step)
        return plan

    def _needs_proposal(self, state: State, overlapped: bool) -> bool:
        return False


@dataclass(frozen=True)
class TrustRegionAfterSample:
    """Short steps keep the solves short too. A sample that misses a few weeks of scarcity needs long ones."""

    near: Stabiliser
    far: Stabiliser

    def next_plan(self, search: Search) -> Floats:
        lost = search.stability_centre is None and search.best_cost == np.inf
        far = lost or gap_is_wide(search.lower_bound, search.best_cost)
        return (self.far if far else self.near).next_plan(search)

    def _needs_proposal(self, state: State, overlapped: bool) -> bool:
        far = gap_is_wide(state.lower.bound, state.upper.centre_cost)
        return needs_proposal(self.far if far else self.near, state, overlapped)


@dataclass(frozen=True)
class KelleyStart:
    """From a poor start, the master's optimum for as long as that pays. A trust region is slow to leave."""

    then: Stabiliser
    patience: int = 3
    """So many poor trials in a row end it."""

    def next_plan(self, search: Search) -> Floats:
        lower, best, memory = search.lower_bound, search.best_cost, search.memory
        if "bounds" not in memory:
            memory["poor"] = 0 if best == np.inf or gap_is_wide(lower, best) else self.patience
        elif memory["poor"] < self.patience:
            memory["poor"] = 0 if _has_paid(memory["bounds"], lower, best) else memory["poor"] + 1
        memory["bounds"] = [float(lower), float(best)]
        return search.proposal if memory["poor"] < self.patience else self.then.next_plan(search)


def _has_paid(before: list[float], lower: float, best: float) -> bool:
    was_lower, was_best = before
    return lower - was_lower > 0.1 * abs(was_lower) or best - lower < 0.75 * (was_best - was_lower)


def _snapped_to_bounds(search: Search, plan: Floats) -> Floats:
    """An interior point builds a little of everything. Go to the bound where the master's optimum does."""
    vertex = search.proposal
    at_bound = (vertex == search.lower) | (vertex == search.upper)
    return np.where(at_bound & (np.abs(plan - vertex) < 0.02 * search.widths), vertex, plan)
