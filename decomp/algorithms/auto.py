"""`--method auto`: Benders or the extensive form, and why."""

from dataclasses import dataclass, replace

import numpy as np

from decomp.base.tuning import (
    AUTO_MANY_INTEGERS,
    AUTO_MANY_INVESTMENTS,
    AUTO_SAMPLED_STEPS,
    AUTO_START_FROM_ROWS,
    AUTO_TINY_BLOCK_ROWS,
    AUTO_TINY_ROWS,
    SMALL_ROWS,
)
from decomp.model.compiler.compiled import Compiled, Subperiod
from decomp.model.settings import Settings


@dataclass(frozen=True)
class Choice:
    method: str
    reason: str
    needs_start: bool = False
    """Without the interior-point start, the extensive form is better."""


def choose(compiled: Compiled, settings: Settings, ranks: int, resume: bool, tuned: bool = False) -> Choice:
    """`tuned` says that some method of Benders was asked for."""
    if not compiled.blocks:
        return Choice("extensive", "because there are no blocks to decompose")
    if compiled.criterion:
        if settings.method == "extensive":
            raise replace(compiled.criterion, remedy="Use --method benders").refusal("The extensive form")
        return Choice("benders", "because the outer loop of a criterion keeps its cuts from step to step")
    if settings.method != "auto":
        return Choice(settings.method, "as asked")
    if resume:
        return Choice("benders", "because only Benders resumes")
    if settings.max_iterations is not None:
        return Choice("benders", "because only Benders has iterations to limit")
    if tuned:
        return Choice("benders", "because one of its methods was asked for")

    first, blocks = compiled.first_stage, compiled.blocks
    subperiods = len(compiled.subperiods(settings.splitting.block_hours))
    sample = Subperiod(blocks[-1], range(min(blocks[-1].steps, AUTO_SAMPLED_STEPS)))
    data = compiled.block_data(sample)
    recourse = compiled.recourse(data)
    steps = sum(block.steps for block in blocks)
    rows = len(recourse.rows) * steps // len(sample.span)
    integers = int(recourse.program.integer.sum()) * steps // len(sample.span)
    size = f"about {float(f'{rows:.2g}'):,.0f} rows"
    free = first.lower < first.upper
    coupled = subperiods > len(blocks) or (len(blocks) > 1 and not np.isnan(data.template.budget).all())
    investments = int(free[np.unique(recourse.technology.indices)].sum())

    if investments >= max(AUTO_MANY_INVESTMENTS, steps):
        is_linear = not (integers or first.integer.any())
        if is_linear and rows >= AUTO_START_FROM_ROWS and steps > len(blocks):
            reason = f"because its interior-point start can settle {investments} investments over {size}"
            return Choice("benders", reason, needs_start=True)
        return Choice("extensive", f"because cuts would be slow to settle {investments} investments")
    if integers:
        binary = (first.integer & (first.upper - first.lower == 1))[free].all()
        if subperiods == 1:
            return Choice("extensive", "because one block of integer operation is best solved in one search")
        if rows <= SMALL_ROWS and (coupled or not binary):
            return Choice(
                "extensive", f"because cuts may not close the gap of integer operation, and {size} are few"
            )
        if binary and not coupled and integers >= AUTO_MANY_INTEGERS:
            return Choice(
                "benders", f"because its {subperiods} blocks of integer operation are best searched apart"
            )
    if ranks > 1 and subperiods > 1:
        return Choice("benders", f"because {ranks} ranks can share its {subperiods} blocks")
    if rows <= AUTO_TINY_ROWS or (rows <= SMALL_ROWS and coupled):
        return Choice("extensive", f"because {size} are too few to gain from decomposing")
    if rows <= SMALL_ROWS and rows <= AUTO_TINY_BLOCK_ROWS * subperiods:
        return Choice("extensive", f"because its blocks are tiny, and {size} are few")
    if subperiods == 1 and free.any() and not first.integer.any():
        return Choice("extensive", "because one block with continuous investments is a single linear program")
    if subperiods == 1:
        return Choice("benders", f"because the investments can be settled apart from {size} of operation")
    return Choice("benders", f"because {size} fall into {subperiods} blocks")
