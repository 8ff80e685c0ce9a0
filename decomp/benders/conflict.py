"""Tracing an infeasible master back to the blocks whose cuts made it so."""

from decomp.benders.master import Master
from decomp.blocks.pool import Pool
from decomp.clock import Clock
from decomp.cuts import Cut
from decomp.infeasibility import conflicting_rows, explanation


def explain(master: Master, cuts: list[Cut], blocks: Pool, clock: Clock) -> str:
    own, first = len(blocks.first_stage_rows), master.first_cut
    feasibility = {first + number: cut for number, cut in enumerate(cuts) if cut.feasibility}
    rows = [row for row, cut in feasibility.items() if not len(cut.slopes)]
    rows = rows or conflicting_rows(master.program, clock).tolist()
    # If only integrality is in the way, any of the rows may be involved.
    rows = sorted(rows or [*range(own), *feasibility])
    return explanation(
        [blocks.first_stage_rows[row] for row in rows if row < own],
        {blocks.names[feasibility[row].block]: feasibility[row].reason for row in rows if row in feasibility},
    )
