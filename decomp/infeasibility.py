"""Finding and naming the rows that cannot hold together."""

from collections.abc import Mapping, Sequence

import numpy as np

from decomp.arrays import Floats, Indices
from decomp.clock import Clock
from decomp.highs import Outcome, Solver
from decomp.program import Program
from decomp.tables import first_few

NAMED_ROWS = 6
_NAMED_BLOCKS = 5
BOTTOMLESS = "The cost can fall without limit. Bound the variables that earn."
NO_PLAN = "No plan is feasible"


def least_violation(program: Program, clock: Clock) -> Floats | None:
    """Row multipliers that prove the relaxation infeasible, or None if it is feasible."""
    solver = Solver(program.elastic(), clock)
    dual = solver.dual if solver.solve() is Outcome.OPTIMAL and solver.objective > 0 else None
    solver.close()
    return dual


def conflicting_rows(program: Program, clock: Clock) -> Indices:
    dual = least_violation(program, clock)
    return by_weight(np.zeros(0) if dual is None else dual)


def by_weight(multipliers: Floats) -> Indices:
    """The rows of a proof, the heaviest first."""
    used = np.flatnonzero(np.abs(multipliers) > 1e-9)
    return used[np.argsort(-np.abs(multipliers[used]), kind="stable")]


def listing(names: Sequence[str], count: int | None = None) -> str:
    """The first few names, out of `count`."""
    return first_few(names, NAMED_ROWS, count)


def explanation(first_stage: Sequence[str], blocks: Mapping[str, str]) -> str:
    """The message for an infeasible problem, from the rows involved in the first stage and in each block."""
    if not first_stage and not blocks:
        return f"{NO_PLAN}, although one is with `--relax`. Look at the integer variables' limits."
    lines = [f"{NO_PLAN}. These constraints conflict:"]
    lines += [f"  first stage: {listing(first_stage)}"] if first_stage else []
    lines += [f"  {block}: {reason}" for block, reason in list(blocks.items())[:_NAMED_BLOCKS]]
    lines += [f"  and {len(blocks) - _NAMED_BLOCKS} more blocks"] if len(blocks) > _NAMED_BLOCKS else []
    return "\n".join([*lines, "Loosen one of them, or let more be built."])
