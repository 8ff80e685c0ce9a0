"""A structure solved on its own, outside the decomposition."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from decomp.blocks.integer import with_integers
from decomp.blocks.subproblem import Solution, Subproblem
from decomp.clock import Clock
from decomp.compiler.template import Template
from decomp.compiler.window import Window
from decomp.errors import NoSolution
from decomp.highs import Outcome, Solver
from decomp.operation import Operation
from decomp.problem import Block
from decomp.structure import Structure

_NO_PLAN = np.zeros(0)


class Standalone:
    """For a model with no investments that is solved often, such as a step of a tool's heuristics.

    It is compiled once, and each solve starts from the basis of the one before.
    """

    def __init__(self, structure: Structure, *, gap: float = 1e-4, relax: bool = False) -> None:
        self._structure, self._gap, self._relax = structure, gap, relax
        self._clock = Clock()
        self._template: Template | None = None
        self._last: Subproblem | None = None
        self._unproven = 0.0
        """How far the last solution may be from the optimum."""

    def restart(self) -> None:
        """Forget the basis, so that earlier solves have no say in which of several optima comes next."""
        if self._last is not None:
            self._last.release(keep_basis=False)
        self._last = None

    def solve(self, block: Block, series: Mapping[str, ArrayLike]) -> Operation:
        """The block gives the number of steps and the names for messages. Raises `NoSolution`."""
        if self._template is None:
            self._structure._relax(self._relax)
            self._template = Template(self._structure, series, {})
        template = self._template
        window = Window(template, series, block.steps, range(block.steps))
        recourse = window.recourse(0)
        if self._relax:
            recourse = replace(recourse, program=recourse.program.relaxed())
        subproblem = Subproblem(
            0, lambda: recourse, 1.0, self._clock, partial(template.row_name, block=block)
        )
        if self._last is not None:
            subproblem.start_like(self._last)
            self._last.release(keep_basis=False)
        self._last, self._unproven = subproblem, 0.0
        answer = subproblem.evaluate(_NO_PLAN)
        if answer.cost == -np.inf:
            raise NoSolution(f"The cost of {block.name} has no lower bound.", unbounded=True)
        if subproblem.solution is None:
            raise NoSolution(f"{block.name} cannot be operated. These conflict: {answer.cuts[0].reason}.")
        solution = self._branch(subproblem, block) if recourse.program.integer.any() else subproblem.solution
        return Operation(lambda: window, recourse, _NO_PLAN, solution.primal, solution.dual)

    def _branch(self, subproblem: Subproblem, block: Block) -> Solution:
        program = subproblem.scaled(subproblem.folding.bounds(_NO_PLAN))
        program = replace(program, offset=subproblem.recourse.program.offset / subproblem.scale)
        solver = Solver(program, self._clock, mip_rel_gap=self._gap)
        if solver.solve() is not Outcome.OPTIMAL:
            raise NoSolution(f"{block.name} can be operated only with fractions of its integer variables.")
        bound, primal = solver.bound, program.snap(solver.primal)
        solver.close()
        solution = with_integers(subproblem, _NO_PLAN, primal[program.integer]) or Solution(primal, None)
        cost = float(program.cost @ solution.primal) + program.offset
        self._unproven = subproblem.scale * max(cost - bound, 0.0)
        return solution
