"""Ranks beyond one for each block. They hold copies of the blocks, and find cuts at further plans."""

from decomp.algorithms.interface import counted
from decomp.lp.arrays import Floats
from decomp.subproblems.pool import SubproblemPool


def further_plans(trial: Floats, proposal: Floats, centre: Floats, count: int) -> tuple[Floats, ...]:
    """Where a longer or a shorter step would have led. Any plan's cuts are valid."""
    plans = [(trial + proposal) / 2, (trial + centre) / 2, proposal]
    return tuple(plan for plan in plans if (plan != trial).any())[:count]


def spare_ranks(pool: SubproblemPool) -> str:
    """What to tell the user of them, if there are any."""
    deal, blocks = pool.deal, len(pool.subperiods)
    useful = 1 + blocks * (1 + len(deal.copies))
    said = [f"Spare ranks try {counted(len(deal.copies), 'further plan')} an iteration."] * bool(deal.copies)
    if deal.ranks > useful:
        said.append(f"Only {useful} of the {deal.ranks} ranks have work, with {counted(blocks, 'block')}.")
        if any(each.block.step_hours and len(each.span) > 1 for each in pool.subperiods):
            said.append("A smaller splitting.block_hours makes more blocks.")
    return " ".join(said)
