"""What a stabiliser may ask of the master."""

from dataclasses import replace
from operator import attrgetter
from typing import Any

import numpy as np

from decomp.algorithms.benders import level_sets, proximal
from decomp.algorithms.benders.master import Master, MasterSolution
from decomp.algorithms.benders.state import State
from decomp.base.errors import SolverError
from decomp.lp.arrays import Floats


class Search:
    """Plans are arrays over the master's columns, and costs are minimised.

    Once investments are integer they keep the values of `proposal`, and only the continuous ones move.
    """

    def __init__(self, master: Master, proposal: MasterSolution, state: State) -> None:
        self._master, self._proposal, self._state = master, proposal, state
        held, centre, first = proposal.integer, state.upper.stability_centre, master.near
        self.proposal: Floats = proposal.plan.copy()
        """The cheapest plan according to the cuts."""
        self.stability_centre: Floats | None = None
        """The best plan so far, if there is one with the proposal's integers. At first the relaxation's."""
        if state.trials.warm_start_plan is not None and held.any():
            self.stability_centre = np.where(held, proposal.plan, state.trials.warm_start_plan)
        elif centre is not None and np.array_equal(centre.plan[held], proposal.plan[held]):
            self.stability_centre = centre.plan.copy()
        self._home = self.proposal if self.stability_centre is None else self.stability_centre
        self.best_cost: float = state.upper.centre_cost
        self.lower_bound: float = state.lower.bound
        self.objective_scale: float = state.upper.objective_scale
        """The sum of the absolute costs at a good plan."""
        self.lower: Floats = first.lower.copy()
        self.upper: Floats = first.upper.copy()
        self.reduction_ratio: float | None = state.trials.reduction_ratio
        """The actual reduction in cost over the predicted one, for the last stabilised plan.

        It is -inf if that plan was infeasible, unless it saved something even with its slack penalised.
        """
        self.memory: dict[str, Any] = state.memory
        """Numbers, and lists of them, to carry to the next iteration. It is emptied between phases."""

    # The names of the first release.
    centre = property(attrgetter("stability_centre"))
    delivered = property(attrgetter("reduction_ratio"))
    magnitude = property(attrgetter("objective_scale"))

    @property
    def widths(self) -> Floats:
        """Each variable's range or, if it has none, the size of the plans in play."""
        plans = np.maximum(np.abs(self.proposal), np.abs(self._home))
        size = np.maximum(plans, 0.1 * plans.max(initial=0.0))
        return np.where(np.isfinite(self.upper - self.lower), self.upper - self.lower, size)

    def estimate(self, plan: Floats) -> float:
        """The plan's cost according to the cuts, or inf if the master does not allow it."""
        # The master's own optimum lies on its feasibility cuts, and beyond them by round-off.
        allowed = np.array_equal(plan, self.proposal) or self._master.allows(plan)
        return self._master.estimate(plan) if allowed else np.inf

    def interior_point(self, level: float) -> Floats:
        """A plan well inside the set whose estimates are at most the level, or else the proposal."""
        plan = level_sets.interior_point(self._master, level, self._proposal)
        return plan if plan is not None and self._master.allows(plan) else self.proposal

    def nearest_point(self, level: float, target: Floats | None = None) -> Floats:
        """The plan of that set nearest to the target (the centre by default), or else the proposal."""
        target = self._home if target is None else target
        held = self._proposal.integer
        master = self._confined(-np.inf, np.inf)
        weights = 1 / np.where(self.widths > 0, self.widths, 1.0)
        plan = level_sets.nearest_point(master, target, weights, np.zeros_like(held), level)
        return self.proposal if plan is None else np.where(held, self.proposal, plan)

    def proximal_point(self, step: float, target: Floats | None = None) -> Floats:
        """The plan of least estimate plus squared distance from the target, or else the proposal.

        The target is the centre by default. With a step of 1, a column may move by about its own size.
        """
        target, held = self._home if target is None else target, self._proposal.integer
        weights = proximal.metric(self._master, target, self.objective_scale) / step
        plan = proximal.proximal_point(self._confined(-np.inf, np.inf), target, weights, held)
        return self.proposal if plan is None else np.where(held, self.proposal, plan)

    def within(self, lower: Floats, upper: Floats) -> "Search":
        """The same search confined to a trust region, or this one if the master allows no plan there."""
        held, confined = self._proposal.integer, self._confined(lower, upper)
        try:
            local = confined.solve(np.zeros_like(held))
        except SolverError:
            return self
        if not isinstance(local, MasterSolution):
            return self
        plan = np.where(held, self.proposal, local.plan)
        return Search(confined, replace(local, plan=plan, integer=held), self._state)

    def _confined(self, *bounds: Floats | float) -> Master:
        held = self._proposal.integer
        return self._master.within(*(np.where(held, self.proposal, side) for side in bounds))
