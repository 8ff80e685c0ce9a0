"""Limits on a plan's operation that no linear constraint can state."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from math import fsum
from typing import TYPE_CHECKING, Any

from decomp.base.errors import InputError
from decomp.base.tolerances import NEGLIGIBLE

if TYPE_CHECKING:
    from decomp.model.problem import Block, Problem


@dataclass(frozen=True)
class Criterion:
    """Limits on figures that tend to fall as more is invested, such as counts of hours.

    A figure is the weighted sum over the blocks, each operated at least cost. `solve` seeks a plan that meets
    the limits by bisection on a floor under the first stage's cost.
    """

    limits: Mapping[str, float]
    """The most that each figure may be, by name."""
    measure: str
    """The entry of `Problem.measures` that has a block's figures, unweighted and in the order of `limits`."""
    tolerance: float
    """The bisection ends once its floors are this close, in the objective's unit."""
    title: str = "figures"
    """What messages call the figures."""
    by: str = "name"
    """What the names of `limits` stand for."""
    remedy: str = "Leave the criterion out"
    """How a user solves without it."""

    def totals(self, measured: Iterable[tuple[Block, Mapping[str, Any]]]) -> tuple[float, ...]:
        weighted = ([block.weight * figure for figure in own[self.measure]] for block, own in measured)
        return tuple(map(fsum, zip(*weighted, strict=True)))

    def exceeded(self, figures: Sequence[float]) -> dict[str, float]:
        """Those above their limits, by more than the round-off of weights such as a third."""
        paired = zip(self.limits.items(), figures, strict=True)
        return {name: figure for (name, most), figure in paired if figure > most + NEGLIGIBLE * abs(most)}

    def refusal(self, what: str) -> InputError:
        return InputError(f"{what} cannot go with the criterion on {self.title}. {self.remedy}.")


def criterion_of(problem: Problem) -> Criterion | None:
    """A subclass written for release 0.1.0 may have given that name to something else."""
    return problem.criterion if isinstance(problem.criterion, Criterion) else None


def refuse_criterion(problem: Problem, what: str) -> None:
    if criterion := criterion_of(problem):
        raise criterion.refusal(what)
