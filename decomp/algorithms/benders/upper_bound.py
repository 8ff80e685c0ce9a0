"""The upper bound: the best plan for the problem, and the best for the phase's relaxation."""

import numpy as np

from decomp.algorithms.benders.decomposition import Decomposition
from decomp.algorithms.benders.evaluation import Evaluation, costs_of
from decomp.algorithms.benders.state import Phase
from decomp.algorithms.interface import EvaluatedPlan
from decomp.base.tolerances import LOOSE
from decomp.lp.arrays import Floats, sparse
from decomp.lp.program import row_sizes
from decomp.lp.residuals import Residuals


class UpperBound:
    def __init__(self, parts: Decomposition) -> None:
        self._subproblems, self._groups = parts.subproblems, parts.groups
        self._state, self._own = parts.state, parts.state.upper
        self.incumbent_gap = np.inf if parts.subproblems.integer_operation else 0.0
        """To which the incumbent's integer operation was solved. A checkpoint does not say."""

    def update(self, plan: Floats, found: Evaluation) -> bool:
        """Keep the plan if it is the best so far. Returns whether it is, for the phase."""
        own, lower, cost = self._own, self._state.lower, found.cost
        if cost < np.inf and not self._meets_first_stage(plan, found):
            return False
        counts = np.isfinite(cost) and (found.exact or lower.phase is not Phase.OPERATION)
        better = bool(counts and cost < own.centre_cost)
        if better or not own.objective_scale:
            building = float(np.abs(self._subproblems.first_stage.cost) @ np.abs(plan))
            own.objective_scale = building + self._groups.magnitude(costs_of(found.results))
        if better:
            own.stability_centre = EvaluatedPlan(plan, cost)
        feasible = found.exact and self._subproblems.is_integral(plan) and found.linking_satisfied
        if feasible and cost < own.bound and (np.isfinite(cost) or lower.unbounded_if_feasible):
            pool = self._subproblems
            self.replace(
                EvaluatedPlan(plan, cost),
                pool.store_incumbent() if found.has_operation else pool.lose_operation(),
            )
            self.incumbent_gap = found.gap
        return better

    def replace(self, incumbent: EvaluatedPlan | None, integers: list[Floats]) -> None:
        self._own.incumbent, self._own.integers = incumbent, integers

    def forget(self, centre_too: bool = True) -> None:
        self.replace(None, [])
        if centre_too:
            self._own.stability_centre, self._own.objective_scale = None, 0.0

    def restart(self) -> None:
        self._own.stability_centre = self._own.incumbent

    def _meets_first_stage(self, plan: Floats, found: Evaluation) -> bool:
        """A violation within the rows' tolerance can still be worth much, at the cuts' slopes."""
        first = self._subproblems.first_stage
        rows = Residuals.of(first, plan)
        if not rows.beyond_round_off.any():
            return True
        slopes = np.abs(first.cost)
        for cut in (result.cuts[0] for result in found.results.values() if result.cuts):
            slopes[cut.columns] += np.abs(cut.coefficients)
        matrix = first.matrix
        entries = slopes[matrix.indices] / matrix.data, matrix.indices, matrix.indptr
        prices = sparse.csr_array(entries, matrix.shape)
        worth = row_sizes(prices) @ rows.beyond_round_off
        return rows.within(LOOSE) and bool(worth <= LOOSE.gap * abs(found.cost) + self._state.noise)
