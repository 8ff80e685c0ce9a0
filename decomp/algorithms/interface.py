"""What a run asks of Benders, the extensive form and a simulation alike."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Protocol

import numpy as np

from decomp.base.status import Termination
from decomp.lp.arrays import Floats
from decomp.model.compiler.compiled import Subperiod
from decomp.subproblems.block_results import BlockResults
from decomp.subproblems.linking.contributions import LinkingRows


@dataclass(frozen=True)
class Iteration:
    """The record behind the screen, the log, `iterations.csv` and the checkpoint."""

    iteration: int
    phase: str
    lower_bound: float
    upper_bound: float
    """The cost of the best plan that meets every constraint."""
    gap: float
    trial_cost: float
    """The cost of this iteration's plan in the phase's relaxation. NaN if some blocks were not solved."""
    cuts: int
    solved_blocks: int
    infeasible_blocks: int
    seconds: float
    master_seconds: float
    subproblem_seconds: float

    def in_sense(self, maximise: bool) -> "Iteration":
        """The engine minimises. A gain is its negative, so the bounds change places."""
        if not maximise:
            return self
        lower, upper = -self.upper_bound, -self.lower_bound
        return replace(self, lower_bound=lower, upper_bound=upper, trial_cost=-self.trial_cost)


@dataclass(frozen=True)
class EvaluatedPlan:
    plan: Floats
    cost: float


NO_FLOOR, FREE = -np.inf, np.inf
"""The floors of the outer loop's first two steps. In the second, investments cost nothing."""


@dataclass(frozen=True)
class Step:
    """Of the outer loop: the cheapest plan that invests at least the floor."""

    floor: float
    plan: Floats
    investment: float
    cost: float
    bound: float
    """On the cost of any plan that invests at least the floor."""
    figures: tuple[float, ...]
    """In the order of the criterion's limits."""
    met: bool
    iteration: int
    """The last of Benders so far."""
    ended: bool
    """False if a limit or a signal cut it short."""


@dataclass(frozen=True)
class SolveOutcome:
    """What an algorithm claims. Costs are minimised."""

    termination: Termination
    incumbent: EvaluatedPlan | None = None
    lower_bound: float = -np.inf
    history: Sequence[Iteration] = ()
    linking: LinkingRows = field(default_factory=LinkingRows)
    operated: bool = True
    """False if a signal left no time to find the incumbent's operation again."""
    steps: Sequence[Step] = ()


class Sink(Protocol):
    as_text: bool
    """Whether each rank is to format its tables."""

    def take(self, results: Iterable[tuple[Subperiod, BlockResults]]) -> None: ...

    def keep(self, outcome: SolveOutcome) -> None:
        """The best plan so far, in case the process is killed."""


class Algorithm(Protocol):
    def solve(self, sink: Sink) -> SolveOutcome:
        """The incumbent's operation goes to the sink, a block at a time."""


class Log(Protocol):
    def say(self, text: str) -> None: ...
    def working(self, task: str) -> None: ...
    def iteration(self, record: Iteration) -> None: ...


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"
