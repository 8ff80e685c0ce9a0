"""What `check` finds out about a problem, without solving it."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from decomp.algorithms.auto import choose
from decomp.algorithms.benders.methods import Methods, asks_for_benders
from decomp.algorithms.interface import counted
from decomp.app.resources import Resources
from decomp.lp.arrays import Floats
from decomp.model.compiler.compiled import Compiled
from decomp.model.settings import Settings


@dataclass(frozen=True)
class Description:
    name: str
    facts: Mapping[str, object]
    """What the family says about its input."""
    notes: tuple[str, ...]
    investments: int
    integer_investments: int
    blocks: pd.DataFrame
    """The name, weight and size of each subproblem."""
    ranges: Mapping[str, tuple[float, float]]
    """The least and greatest magnitude of the coefficients, costs and bounds that are not zero."""
    method: str
    reason: str
    useful_ranks: int = 1
    """An estimate of how many still shorten a run."""
    memory_mb: Mapping[int, float] = field(default_factory=dict)
    """An estimate of what a rank of Benders needs beside the input, by the number of ranks."""

    def __str__(self) -> str:
        sizes = self.blocks[["rows", "columns", "integers"]].sum()
        facts = {
            **self.facts,
            "candidates": f"{self.investments} ({self.integer_investments} integer)",
            "blocks": len(self.blocks),
            "size": "{:,} rows, {:,} columns ({:,} integer)".format(*sizes),
            **{name: f"{least:.1e} to {most:.1e}" for name, (least, most) in self.ranges.items()},
            "method": f"{self.method}, {self.reason}",
            "useful ranks": f"about {self.useful_ranks}" if self.useful_ranks > 1 else 1,
        }
        if self.memory_mb:
            each = (f"{mb:,.0f} MB on {counted(ranks, 'rank')}" for ranks, mb in self.memory_mb.items())
            facts["memory a rank"] = f"about {', '.join(each)}"
        lines = [f"{self.name} is valid.", *(f"  {name:<15} {fact}" for name, fact in facts.items())]
        return "\n".join([*lines, *(f"Note: {note}" for note in self.notes)])


def describe(compiled: Compiled, settings: Settings) -> Description:
    """Compile every block, since that is where the last input errors show."""
    ranges: dict[str, tuple[float, float]] = {}

    def widen(name: str, *vectors: Floats) -> None:
        sizes = np.abs(np.concatenate(vectors))
        if len(sizes := sizes[(sizes > 0) & np.isfinite(sizes)]):
            least, most = ranges.get(name, (np.inf, 0.0))
            ranges[name] = min(least, float(sizes.min())), max(most, float(sizes.max()))

    rows, resources = [], Resources(settings.benders.memory_mb * 1e6)
    for subperiod in compiled.subperiods(settings.splitting.block_hours):
        recourse = compiled.recourse(compiled.block_data(subperiod))
        program = recourse.program
        resources.add(recourse, len(subperiod.span) < subperiod.block.steps)
        widen("coefficients", program.matrix.data, recourse.technology.data)
        widen("costs", program.cost)
        widen("bounds", program.lower, program.upper, program.row_lower, program.row_upper)
        size = *program.matrix.shape, int(program.integer.sum())
        rows.append((subperiod.name, subperiod.block.weight, *size))
    tuned = asks_for_benders(Methods(), settings)
    choices = {
        ranks: choose(compiled, settings, ranks, False, tuned) for ranks in (1, resources.useful_ranks)
    }
    choice, by_benders = choices[1], [ranks for ranks, own in choices.items() if own.method == "benders"]
    return Description(
        name=compiled.problem.name,
        facts=compiled.problem.facts(),
        notes=(*compiled.problem.notes(), *compiled.block_notes),
        investments=len(compiled.investments),
        integer_investments=int(compiled.first_stage.integer[list(compiled.investments.values())].sum()),
        blocks=pd.DataFrame(rows, columns=["name", "weight", "rows", "columns", "integers"]),
        ranges=ranges,
        method=choice.method,
        reason=choice.reason,
        useful_ranks=max(by_benders, default=1),
        memory_mb={ranks: resources.memory_mb(ranks) for ranks in by_benders},
    )
