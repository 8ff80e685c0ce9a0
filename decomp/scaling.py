"""Units in which HiGHS's absolute tolerances suit a whole program."""

from dataclasses import replace

import numpy as np

from decomp.arrays import Floats, power_of_two, sparse
from decomp.clock import Clock
from decomp.highs import Outcome, Solver
from decomp.program import Program, cost_scale, row_sizes

_LARGE = 1e6
_COMFORTABLE = 8192.0


class Scaled:
    """A program with its costs near one. With amounts in plain euros, HiGHS proves wrong optima of a MIP, so
    there the large variables and rows are scaled too, by their sizes in the relaxation."""

    def __init__(self, program: Program, clock: Clock) -> None:
        self.units = np.ones(len(program.cost))
        self._row_units = np.ones(len(program.row_lower))
        sides = np.abs(np.concatenate([program.row_lower, program.row_upper, program.matrix.data]))
        if program.integer.any() and sides[np.isfinite(sides)].max(initial=0.0) > _LARGE:
            program = self._balanced(program, clock)
        self.cost_unit = cost_scale(program.cost)
        self.program = replace(
            program, cost=program.cost / self.cost_unit, offset=program.offset / self.cost_unit
        )

    def primal(self, values: Floats) -> Floats:
        return values * self.units

    def dual(self, values: Floats) -> Floats:
        return values * self.cost_unit / self._row_units

    def _balanced(self, program: Program, clock: Clock) -> Program:
        solver = Solver(replace(program.relaxed(), cost=program.cost / cost_scale(program.cost)), clock)
        if solver.solve() is not Outcome.OPTIMAL:
            return program
        sizes = np.abs(solver.primal)
        self.units = np.where(program.integer, 1.0, _unit(sizes))
        self._row_units = _unit(row_sizes((program.matrix @ sparse.diags_array(sizes)).tocsr()))
        matrix = sparse.diags_array(1 / self._row_units) @ program.matrix @ sparse.diags_array(self.units)
        return replace(
            program,
            cost=program.cost * self.units,
            lower=program.lower / self.units,
            upper=program.upper / self.units,
            matrix=matrix.tocsr(),
            row_lower=program.row_lower / self._row_units,
            row_upper=program.row_upper / self._row_units,
        )


def _unit(sizes: Floats) -> Floats:
    return power_of_two(np.maximum(sizes / _COMFORTABLE, 1.0))
