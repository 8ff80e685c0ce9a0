"""What a resumed run of Benders needs. Each part has one writer, which its name says, and many readers."""

from copy import copy, deepcopy
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Any

import numpy as np

from decomp.algorithms.interface import EvaluatedPlan, Iteration, Step
from decomp.base.status import Proof
from decomp.base.tolerances import noise, relative_gap
from decomp.base.tuning import WIDE_GAP
from decomp.lp.arrays import Floats, Indices
from decomp.subproblems.cuts import Cut

INTERIOR = "interior"
"""What the history calls the iterations of the interior-point start, which is part of the first phase."""


class Phase(StrEnum):
    """Each phase solves a relaxation of the next, so cuts and the lower bound carry over."""

    RELAXED = "relaxed"
    """No integrality."""
    INTEGER = "integer"
    """Integer investments."""
    OPERATION = "operation"
    """Integer operation too."""


@dataclass(frozen=True)
class TrialPoint:
    plan: Floats
    exact: bool = False
    """Its operation is to be solved with its integrality."""
    repair_count: int = 0
    """How many trials in a row have moved the linking variables to where the subperiods took them."""
    others: tuple[Floats, ...] = ()
    """Further plans, at which spare ranks find cuts."""


@dataclass
class LowerBoundState:
    bound: float = -np.inf
    phase: Phase = Phase.RELAXED
    slack_penalty: float = np.inf
    """On the fixing rows, in multiples of a subperiod's greatest cost."""
    unbounded_if_feasible: bool = False
    ray: Proof | None = None
    """The proof of that. A resumed run finds it again, like the next."""
    unbounded_groups: frozenset[int] = frozenset()


@dataclass
class UpperBoundState:
    incumbent: EvaluatedPlan | None = None
    """The best plan for the problem as stated."""
    integers: list[Floats] = field(default_factory=list)
    """The values of each block's integer variables under it."""
    stability_centre: EvaluatedPlan | None = None
    """The best plan for the phase's relaxation."""
    objective_scale: float = 0.0
    """The sum of the absolute costs at a good plan."""

    @property
    def bound(self) -> float:
        return self.incumbent.cost if self.incumbent else np.inf

    @property
    def centre_cost(self) -> float:
        return self.stability_centre.cost if self.stability_centre else np.inf


@dataclass
class CutPoolState:
    cuts: list[Cut] = field(default_factory=list)
    ages: Indices = field(default_factory=lambda: np.zeros(0, np.intp))
    """The iterations since each cut was last in use. The newest cuts may have no entry yet."""


@dataclass
class TrialPointRuleState:
    warm_start_plan: Floats | None = None
    """The best plan of the sample's relaxation or of the last phase. It guides the next trial only."""
    repaired_trial: TrialPoint | None = None
    """The last trial with the linking values that the subperiods took, if that is to be tried next."""
    reduction_ratio: float | None = None
    """Actual over predicted, for the last stabilised plan."""


@dataclass
class BendersState:
    history: list[Iteration] = field(default_factory=list)
    stalls: int = 0
    """Iterations in a row that brought neither a cut nor a better bound."""
    stagnant: int = 0
    """Iterations of this run in a row that moved neither bound, whatever cuts they brought."""


@dataclass
class OuterLoopState:
    steps: tuple[Step, ...] = ()
    """Once the first has ended, the bounds and plans of the other parts are those of a later step."""


@dataclass(frozen=True)
class State:
    lower: LowerBoundState = field(default_factory=LowerBoundState)
    upper: UpperBoundState = field(default_factory=UpperBoundState)
    pool: CutPoolState = field(default_factory=CutPoolState)
    trials: TrialPointRuleState = field(default_factory=TrialPointRuleState)
    loop: BendersState = field(default_factory=BendersState)
    memory: dict[str, Any] = field(default_factory=dict)
    """What stabilisers, selections and cut rules carry to the next iteration, each under keys of its own."""
    outer: OuterLoopState = field(default_factory=OuterLoopState)

    def snapshot(self) -> "State":
        """A copy that later iterations leave as it is."""
        pool, loop = (
            replace(self.pool, cuts=list(self.pool.cuts)),
            replace(self.loop, history=list(self.loop.history)),
        )
        lower, upper, trials = copy(self.lower), copy(self.upper), copy(self.trials)
        return State(lower, upper, pool, trials, loop, deepcopy(self.memory), copy(self.outer))

    @property
    def noise(self) -> float:
        centre, scale = self.upper.stability_centre, self.upper.objective_scale
        return noise(centre.cost if centre else scale, scale)

    @property
    def gap(self) -> float:
        return relative_gap(self.lower.bound, self.upper.bound, self.upper.objective_scale)

    @property
    def phase_gap(self) -> float:
        return relative_gap(self.lower.bound, self.upper.centre_cost, self.upper.objective_scale)


def gap_is_wide(lower: float, upper: float) -> bool:
    """Whether the cuts leave room for a plan that is much better than any so far."""
    return WIDE_GAP < relative_gap(lower, upper) < np.inf
