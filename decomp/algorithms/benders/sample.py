"""A few blocks that stand for all. Their optimum is where the search over all of them starts."""

from collections import defaultdict
from collections.abc import Sequence
from copy import copy
from dataclasses import replace

import numpy as np

from decomp.base.tuning import LEAST_SAMPLE, SAMPLE_DIVISOR
from decomp.lp.arrays import Floats
from decomp.model.compiler.compiled import Subperiod
from decomp.subproblems.cuts import SubproblemResult
from decomp.subproblems.dealing import working_ranks
from decomp.subproblems.pool import SubproblemPool

_GOLDEN = (5**0.5 - 1) / 2


def sample_of(blocks: SubproblemPool) -> "Sample | None":
    """None where it would not pay, and where linking constraints tie each block to the others."""
    first = blocks.first_stage
    if blocks.linking.count or blocks.is_tiny or not (first.lower < first.upper).any():
        return None
    factors = _factors(blocks.subperiods, blocks.communicator.size)
    return Sample(blocks, factors) if factors else None


def sample_order(subperiods: Sequence[Subperiod], ranks: int) -> list[int]:
    """The sample, led by its own sample. Dealt out in this order, each is even over the ranks."""
    members = list(_factors(subperiods, ranks))
    inner = sample_order([subperiods[index] for index in members], ranks) if members else []
    return list(dict.fromkeys([*(members[place] for place in inner), *members]))


def _factors(subperiods: Sequence[Subperiod], ranks: int) -> dict[int, float]:
    """For how many times its own weight each member stands. Empty if there are too few blocks."""
    periods, workers = defaultdict(list), len(working_ranks(ranks, len(subperiods)))
    for index, subperiod in enumerate(subperiods):
        periods[subperiod.block.period].append(index)
    factors: dict[int, float] = {}
    for members in periods.values():
        size = max(len(members) // SAMPLE_DIVISOR, -(-max(LEAST_SAMPLE, workers) // len(periods)))
        if len(periods) == 1 and workers >= LEAST_SAMPLE:
            size = workers * round(size / workers)
        # Steps of the golden ratio fall in with no season.
        chosen = {members[int(len(members) * ((0.1 + _GOLDEN * step) % 1))] for step in range(size)}
        whole, part = (sum(subperiods[index].block.weight for index in own) for own in (members, chosen))
        factors |= dict.fromkeys(chosen, whole / part)
    return dict(sorted(factors.items())) if 3 * len(factors) <= len(subperiods) else {}


class Sample(SubproblemPool):
    """It asks the same ranks, so its blocks keep their bases."""

    def __init__(self, whole: SubproblemPool, factors: dict[int, float]) -> None:
        vars(self).update(vars(whole))
        self._whole, self._members, self._factors = whole, list(factors), np.array(list(factors.values()))
        self.subperiods = [whole.subperiods[n] for n in factors]
        self.names, self.kinds = [whole.names[n] for n in factors], [whole.kinds[n] for n in factors]
        self.recourse_bounds = self._factors * whole.recourse_bounds[self._members]
        self.weights = self._factors * whole.weights[self._members]
        self.integer_operation, self.deal = False, copy(whole.deal)
        self.deal.copies = []

    def evaluate(
        self, plan: Floats, *, only: list[int] | None = None, along_ray: bool = False
    ) -> list[SubproblemResult]:
        asked = range(len(self._members)) if only is None else only
        results = self._whole.evaluate(plan, only=[self._members[n] for n in asked], along_ray=along_ray)
        return [_scaled(result, n, self._factors[n]) for n, result in zip(asked, results, strict=True)]

    def balance(self) -> None:
        """It is dealt out evenly, and is soon over."""

    def store_incumbent(self) -> list[Floats]:
        return []


def _scaled(result: SubproblemResult, block: int, factor: float) -> SubproblemResult:
    cuts = [cut.scaled(factor, block) for cut in result.cuts]
    return replace(result, cost=factor * result.cost, cuts=cuts)
