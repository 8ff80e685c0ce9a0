"""Which plan to try next. The master's own optimum jumps between extremes, and teaches little."""

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from decomp.arrays import Floats
from decomp.benders.master import Master, Proposal
from decomp.benders.state import State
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
        if not np.isfinite(proposal.bound) or proposal.integer.all():
            return proposal.plan
        # Until a plan is feasible, any level will do that leaves room inside the feasibility cuts.
        best = state.centre.cost if state.centre else proposal.estimate + 0.1 * state.magnitude
        level = proposal.estimate + self._fraction(state) * (best - proposal.estimate)
        plan = master.interior_point(level, proposal) if level < best else None
        if plan is None or not master.allows(plan):
            return proposal.plan
        tidy = _without_dust(master, plan, proposal.plan)
        plan = tidy if master.allows(tidy) and master.estimate(tidy) <= level else plan
        state.memory |= {"best": best, "estimate": master.estimate(plan)}
        return plan

    def _fraction(self, state: State) -> float:
        fraction = state.memory.get("fraction", self.fraction)
        if (delivered := _delivered(state)) is not None:
            fraction = max(fraction / 4, 1e-3) if delivered >= 0.7 else min(fraction * 4, self.fraction)
        state.memory["fraction"] = fraction
        state.memory.pop("best", None)
        return fraction


@dataclass(frozen=True)
class Boxed:
    """Another stabiliser, confined to a box round the best plan that grows while the cuts predict well.

    With hundreds of seams the level set alone allows long steps, which cost the blocks their warm starts.
    """

    inner: Stabiliser
    radius: float = 0.05
    """The first half-width, as a share of each variable's range."""

    def next_plan(self, master: Master, proposal: Proposal, state: State) -> Floats:
        held, centre = proposal.integer, state.centre
        if centre is None or not np.array_equal(proposal.plan[held], centre.plan[held]):
            return self.inner.next_plan(master, proposal, state)
        radius = state.memory.get("radius", self.radius)
        # An infeasible plan is answered by its feasibility cuts, not by shorter steps.
        if (delivered := _delivered(state)) is not None and not state.history[-1].infeasible_blocks:
            radius *= 1.5 if delivered > 0.5 else 1 / 1.5 if delivered < -1 else 1.0
        state.memory["radius"] = radius = min(max(radius, 0.01), 1.0)
        reach = np.where(held, 0.0, radius * (master.first_stage.upper - master.first_stage.lower))
        boxed = master.within(centre.plan - reach, centre.plan + reach)
        local = boxed.solve(np.zeros_like(held))
        if not isinstance(local, Proposal):
            return self.inner.next_plan(master, proposal, state)
        return self.inner.next_plan(boxed, replace(local, integer=held), state)


def _delivered(state: State) -> float | None:
    """The share of the saving promised by the last level step that its plan really made."""
    if "best" not in state.memory:
        return None
    promised = state.memory["best"] - state.memory["estimate"]
    return (state.memory["best"] - state.history[-1].trial_cost) / promised if promised > 0 else 0.0


def _without_dust(master: Master, plan: Floats, vertex: Floats) -> Floats:
    """An interior point builds a little of everything. Go to the bound where the master's optimum does."""
    first = master.first_stage
    width = first.upper - first.lower
    width = np.where(np.isfinite(width), width, np.abs(plan).max())
    at_bound = (vertex == first.lower) | (vertex == first.upper)
    return np.where(at_bound & (np.abs(plan - vertex) < 0.02 * width), vertex, plan)


def stabiliser(settings: BendersSettings, split: bool) -> Stabiliser:
    if settings.stabilisation == "none":
        return Unstabilised()
    return Boxed(LevelSet(settings.level / 2)) if split else LevelSet(settings.level)
