"""Which blocks to solve under a trial plan."""

import math
from dataclasses import dataclass
from typing import Protocol

from decomp.algorithms.benders.round import Round


class Selection(Protocol):
    def evaluate(self, trial: Round) -> None:
        """Solve or bound blocks. If the plan is not proven poor by then, the rest are solved afterwards."""


@dataclass(frozen=True)
class AllBlocks:
    def evaluate(self, trial: Round) -> None:
        trial.solve(trial.unsolved)


@dataclass(frozen=True)
class Batches:
    """Benders by batch: go round the blocks, and leave the plan as soon as those solved prove it poor."""

    size: int | None = None
    """By default a tenth of the blocks, rounded up so that every rank has as many."""

    def evaluate(self, trial: Round) -> None:
        while trial.unsolved and not trial.is_poor:
            self.solve_next(trial)

    def solve_next(self, trial: Round) -> None:
        size = self.size or trial.ranks * math.ceil(trial.count / 10 / trial.ranks)
        first = trial.memory.get("next_block", 0)
        batch = sorted(trial.unsolved, key=lambda block: (block - first) % trial.count)[:size]
        trial.memory["next_block"] = batch[-1] + 1
        trial.solve(batch)


@dataclass(frozen=True)
class Oracles(Batches):
    """Adaptive oracles: after the first batch, bound the other blocks from the duals found so far."""

    def evaluate(self, trial: Round) -> None:
        self.solve_next(trial)
        trial.bound(trial.unsolved)
        super().evaluate(trial)


@dataclass(frozen=True)
class Asynchronous:
    """Step on once a share of a plan's cuts is in. The rest, and with them its cost, count when they come."""

    share: float = 0.5

    def evaluate(self, trial: Round) -> None:
        trial.solve_share(self.share)
