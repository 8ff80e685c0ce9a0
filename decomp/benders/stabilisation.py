"""Which plan to try next. The master's own optimum jumps between extremes, and teaches little."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from decomp.arrays import Floats
from decomp.benders.master import Master, Proposal
from decomp.benders.state import Phase, State
from decomp.settings import BendersSettings


class Stabiliser(Protocol):
    def next_plan(self, master: Master, proposal: Proposal, state: State) -> Floats:
        """A plan that the master allows. Anything to remember goes into `state.memory`."""


class Unstabilised:
    """Kelley's cutting planes: the master's optimum."""

    def next_plan(self, master: Master, proposal: Proposal, state: State) -> Floats:
        return proposal.plan


@dataclass(frozen=True)
class LevelSet:
    """An interior point of the plans whose estimate is at most `lower + fraction * (best - lower)`.

    The fraction shrinks while the cuts predict costs well. Once investments are integer they keep the
    master's values, and only the continuous ones move.
    """

    fraction: float = 0.5

    def next_plan(self, master: Master, proposal: Proposal, state: State) -> Floats:
        held = master.first_stage.integer & (state.phase is not Phase.RELAXED)
        if state.centre is None or not np.isfinite(proposal.bound) or held.all():
            return proposal.plan
        best = state.centre.cost
        level = proposal.estimate + self._fraction(state) * (best - proposal.estimate)
        plan = master.interior_point(level, held, proposal.plan) if level < best else None
        if plan is None:
            return proposal.plan
        tidy = _without_dust(master, plan, proposal.plan)
        plan = tidy if master.estimate(tidy) <= level else plan
        state.memory |= {"best": best, "estimate": master.estimate(plan)}
        return plan

    def _fraction(self, state: State) -> float:
        memory = state.memory
        fraction = memory.get("fraction", self.fraction)
        if "best" in memory:
            best, estimate = memory.pop("best"), memory.pop("estimate")
            delivered = best - state.history[-1].trial_cost >= 0.7 * (best - estimate)
            fraction = max(fraction / 4, 1e-3) if delivered else min(fraction * 4, self.fraction)
        memory["fraction"] = fraction
        return fraction


def _without_dust(master: Master, plan: Floats, vertex: Floats) -> Floats:
    """An interior point builds a little of everything. Go to the bound where the master's optimum does."""
    first = master.first_stage
    width = first.upper - first.lower
    width = np.where(np.isfinite(width), width, np.abs(plan).max())
    at_bound = (vertex == first.lower) | (vertex == first.upper)
    return np.where(at_bound & (np.abs(plan - vertex) < 0.02 * width), vertex, plan)


def stabiliser(settings: BendersSettings) -> Stabiliser:
    return LevelSet(settings.level) if settings.stabilisation == "level" else Unstabilised()
