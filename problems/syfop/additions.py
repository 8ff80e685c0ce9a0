"""The variables and constraints that a script adds, and their place in the first stage or in a step."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyomo.core as pyo

from decomp import Structure
from problems.syfop.linear import Constraint, Term

Bounds = tuple[float, float]


@dataclass
class Additions:
    investments: dict[str, tuple[Bounds, bool]] = field(default_factory=dict)
    """Variables with one value, and whether each is integer."""
    own: dict[str, Bounds] = field(default_factory=dict)
    """Variables with a value a step."""
    constraints: dict[str, Constraint] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return bool(self.investments or self.own or self.constraints)

    def to_first_stage(self, model: Any, investments: dict[str, Any]) -> None:
        """It adds its variables to `investments`."""
        if self.investments:
            model.own = pyo.Var(
                list(self.investments),
                bounds=lambda _, name: _finite(self.investments[name][0]),
                within=lambda _, name: pyo.Integers if self.investments[name][1] else pyo.Reals,
            )
            investments |= dict(model.own.items())
        once = {name: own for name, own in self.constraints.items() if not _in_blocks(own)}
        if once:
            model.constraint = pyo.Constraint(pyo.Any)
        for name, constraint in once.items():
            body = constraint.body
            terms = (float(factor) * investments[term.name] for term, factor in body.terms.items())
            model.constraint[name] = _relation(sum(terms) + float(body.constant), constraint.sense)

    def to_step(self, step: Structure, variable: Callable[[Term], Any]) -> None:
        if self.own:
            lower, upper = ({n: _finite(bounds)[side] for n, bounds in self.own.items()} for side in (0, 1))
            step.variable("own", list(self.own), lower, upper)
        places = {key: place for place, key in enumerate(self.series())}
        series = step.series("factor", range(len(places))) if places else {}
        for name, constraint in self.constraints.items():
            if not _in_blocks(constraint):
                continue
            body, use = constraint.body, 0.0
            for term, factor in body.terms.items():
                use += (series[places[name, term]] if (name, term) in places else float(factor)) * variable(
                    term
                )
            if body.has_sums:
                step.budget("total", name, use, constraint.sense, -float(body.constant))
            else:
                use += series[places[name, None]] if np.ndim(body.constant) else float(body.constant)
                step.require("constraint", name, _relation(use, constraint.sense))

    def series(self) -> dict[tuple[str, Term | None], Any]:
        """The coefficients and constants that change from step to step."""
        found = {}
        for name, constraint in self.constraints.items():
            body = constraint.body
            for term, number in [*body.terms.items(), (None, body.constant)]:
                if body.has_sums and term and not term.summed:  # Beside a sum, an investment counts once.
                    number = number * (np.arange(body.steps) == 0)
                if np.ndim(number):
                    found[name, term] = number
        return found


def _in_blocks(constraint: Constraint) -> bool:
    return constraint.body.by_step or constraint.body.has_sums


def _finite(bounds: Bounds) -> tuple[float | None, ...]:
    return tuple(bound if math.isfinite(bound) else None for bound in bounds)


def _relation(body: Any, sense: str) -> tuple[Any, ...]:
    # Pyomo refuses a row that has come down to a number, unless it is wrapped.
    wrapped = pyo.Expression(expr=body)
    wrapped.construct()
    return None if sense == "<=" else 0.0, wrapped, None if sense == ">=" else 0.0
