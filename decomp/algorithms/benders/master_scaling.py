"""The units in which the master goes to the solver. In plain euros HiGHS returns wrong optima."""

import numpy as np

from decomp.base.tolerances import NEGLIGIBLE
from decomp.base.tuning import COMFORTABLE, FEASIBILITY_CUT_SIZE, LARGE_AMOUNT, LIGHT_GROUP
from decomp.lp.arrays import Floats, Indices, power_of_two, sparse
from decomp.lp.program import Program, row_sizes
from decomp.lp.scaling import Scaling


class MasterScaling:
    def __init__(
        self,
        first: Program,
        weights: Floats,
        scale: float,
        cuts: sparse.csr_array,
        constants: Floats,
        groups: Indices,
    ) -> None:
        """`scale` is the objective's. `groups` has the group of each cut, or -1 for a feasibility cut."""
        self.cost, shares = float(power_of_two(scale / COMFORTABLE)), weights / weights.max(initial=0.0)
        self.groups = self.cost * np.where(shares < LIGHT_GROUP, power_of_two(shares), 1.0)
        # The size of a continuous investment is its bound, or as much as the whole objective would buy.
        reach = np.maximum(np.abs(first.lower), np.abs(first.upper))
        with np.errstate(divide="ignore", invalid="ignore"):
            affordable = np.where(first.cost != 0, scale / np.abs(first.cost), np.inf)
        amounts = np.where(first.integer, 1.0, np.minimum(reach, affordable))
        self.plan = power_of_two(amounts)
        if (is_unsized := np.isinf(amounts)).any() and cuts.nnz:
            self.plan[is_unsized] = _by_slopes(cuts, constants, self.plan * ~is_unsized)[is_unsized]
        sizes = row_sizes((cuts @ sparse.diags_array(self.plan)).tocsr())
        self.cuts = power_of_two(np.maximum(sizes, NEGLIGIBLE * np.abs(constants)) / FEASIBILITY_CUT_SIZE)
        self.cuts[groups >= 0] = self.groups[groups[groups >= 0]]

    def applied(self, program: Program, first_stage_rows: int) -> Program:
        """The risk measure's columns and rows hold costs."""
        columns, rows = np.full(len(program.cost), self.cost), np.full(len(program.row_lower), self.cost)
        columns[: len(self.plan) + len(self.groups)] = np.append(self.plan, self.groups)
        rows[:first_stage_rows], rows[len(rows) - len(self.cuts) :] = 1.0, self.cuts
        return Scaling(self.cost, columns, rows).applied(program)


def _by_slopes(cuts: sparse.csr_array, constants: Floats, units: Floats) -> Floats:
    """For a column with neither bound nor cost, such as a store's level: what makes a cut's term large."""
    sizes = np.maximum(row_sizes((cuts @ sparse.diags_array(units)).tocsr()), np.abs(constants))
    shares = sparse.diags_array(1 / np.where(sizes > 0, sizes, np.inf)) @ cuts
    with np.errstate(divide="ignore"):
        return power_of_two(np.clip(1 / row_sizes(shares.T.tocsr()) / COMFORTABLE, 1.0, LARGE_AMOUNT))
