"""A problem as arrays: its first stage, and any of its blocks on demand."""

import hashlib
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from decomp.base.errors import InputError
from decomp.base.limits import BLOCKS, STEPS
from decomp.lp.arrays import Floats
from decomp.lp.program import Program, Recourse
from decomp.model.compiler.block_data import BlockData
from decomp.model.compiler.template import Template
from decomp.model.criterion import criterion_of
from decomp.model.plan import hold
from decomp.model.problem import Block, Problem
from decomp.model.structure import Structure


@dataclass(frozen=True)
class Subperiod:
    """The steps of a block that make one subproblem."""

    block: Block
    span: range

    @property
    def name(self) -> str:
        whole = len(self.span) == self.block.steps
        return self.block.name + ("" if whole else f", steps {self.span.start + 1}-{self.span.stop}")


class Compiled:
    def __init__(
        self, problem: Problem, relax: bool = False, plan: Mapping[str, float] | None = None
    ) -> None:
        self.problem = problem
        blocks = list(problem.blocks())
        _check(blocks)
        self.blocks = [block for block in blocks if block.weight > 0]
        self.zero_probability = [block for block in blocks if block.weight == 0]
        """Those of scenarios with no probability. They have no say in the plan, but are operated under it."""
        self.relax = relax
        self._templates: dict[Hashable, Template] = {}
        self._series: tuple[Block, Mapping[str, ArrayLike]] | None = None
        self.block_notes: dict[str, None] = {}
        """Those of the structures built so far, in order."""

        stage = problem.first_stage()
        data = BlockData(Template(Structure(stage.model), (), {}), {}, 1, range(1))
        arrays = data.recourse(0, keep_fixed=True)
        arrays = arrays.relaxed() if relax else arrays
        self.first_stage: Program = arrays.program
        self._stated = arrays.stated if plan is None else None
        self.first_stage_rows = [data.template.row_name(row, Block("first stage")) for row in arrays.rows]
        self.investments = {name: data.template.column[id(v)] for name, v in stage.investments.items()}
        """The first-stage column of each investment."""
        names = {column: name for name, column in self.investments.items()}
        self.first_stage_columns = [
            names.get(n) or each.name for n, each in enumerate(data.template.variables)
        ]
        self.sizes = {name: stage.sizes.get(name, 1.0) for name in self.investments}
        self.plan = plan
        self.criterion = criterion_of(problem) if plan is None and self.blocks else None
        """The one to meet. A plan that is given is only measured."""
        self.notes: list[str] = []
        if plan is not None:
            self.first_stage, self.notes = hold(
                self.first_stage, self.first_stage_rows, self.investments, self.sizes, plan
            )

    def named(self, plan: Floats) -> dict[str, float]:
        """A plan as the user sees it."""
        return {name: float(plan[n] * self.sizes[name]) + 0.0 for name, n in self.investments.items()}

    def first_stage_digest(self) -> str:
        return (self._stated or self.first_stage).digest()

    def layout(self) -> str:
        """A digest of what ranks must agree on, as plans and cuts cross between them by position."""
        numbers = [*(block.weight for block in self.blocks), *self.first_stage.cost]
        names = [block.name for block in self.blocks]
        # A hash that is worked out on demand reads files that this rank may never need.
        on_demand = isinstance(getattr(type(self.problem), "input_hash", None), cached_property)
        parts = on_demand or self.problem.input_hash, names, self.investments, [f"{n:.9g}" for n in numbers]
        return hashlib.sha256(repr(parts).encode()).hexdigest()

    def subperiods(self, hours: float = 0.0) -> list[Subperiod]:
        """The blocks, cut into subperiods of about so many hours. With zero they stay whole."""
        subperiods = []
        for block in self.blocks:
            length = max(round(hours / block.step_hours), 1) if hours and block.step_hours else block.steps
            # A remainder shorter than half a subperiod joins the last one.
            starts = [0, *range(length, block.steps - (length - 1) // 2, length)]
            subperiods += [Subperiod(block, range(*span)) for span in pairwise([*starts, block.steps])]
        return subperiods

    def block_data(self, subperiod: Subperiod) -> BlockData:
        block = subperiod.block
        if self._series is None or self._series[0] is not block:
            self._series = block, self.problem.series(block)
        series = self._series[1]
        key = block if block.structure is None else block.structure
        if key not in self._templates:
            structure = self.problem.structure(block)
            structure._relax(self.relax)
            self._templates[key] = Template(structure, series, self.investments)
            self.block_notes |= dict.fromkeys(self._templates[key].structure.notes)
        return BlockData(self._templates[key], series, block.steps, subperiod.span, block.weight)

    def recourse(self, data: BlockData) -> Recourse:
        recourse = data.recourse(len(self.first_stage.cost))
        return recourse.relaxed() if self.relax else recourse


def _check(blocks: list[Block]) -> None:
    if len(blocks) > BLOCKS or max((block.steps for block in blocks), default=0) > STEPS:
        raise InputError(f"The limits are {BLOCKS:,} blocks, each of {STEPS:,} steps. Use fewer of them.")
    if len({block.name for block in blocks}) < len(blocks):
        raise InputError("Two blocks have the same name. Give each its own.")
    for block in blocks:
        if not (0 <= block.weight < np.inf and block.steps >= 1):
            raise InputError(f"The block {block.name} needs a weight of 0 or more, and at least one step.")
