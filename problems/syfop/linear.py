"""Linear expressions in a network's variables, for the constraints that a script adds."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from decomp import InputError
from problems.syfop.times import stamps_of


class Term(NamedTuple):
    kind: str
    """`investment`, or one with a value a step: `flow`, `level`, `charge`, `discharge` or `own`."""
    name: str
    summed: bool = False
    """Over the steps of a weather year."""


@dataclass(frozen=True, eq=False)
class Constraint:
    """`body` is `<=`, `>=` or `==` zero."""

    body: "Linear"
    sense: str

    def __bool__(self) -> bool:
        raise InputError("A constraint is neither true nor false. Write `a <= x <= b` as two constraints.")


@dataclass(frozen=True, eq=False)
class Linear:
    """A coefficient, like the constant, is a number or has a value a step."""

    terms: dict[Term, Any]
    constant: Any = 0.0
    times: tuple[np.ndarray, ...] = ()
    """The time stamps of the series in it."""
    steps: int = 0

    # Arrays and pandas' series must leave their operators to this class.
    __array_ufunc__ = None
    __pandas_priority__ = 5000

    @property
    def by_step(self) -> bool:
        open_terms = [(term, factor) for term, factor in self.terms.items() if not term.summed]
        return bool(np.ndim(self.constant)) or any(
            t.kind != "investment" or np.ndim(f) for t, f in open_terms
        )

    def sum(self, dim: str = "time") -> "Linear":
        """Over the steps, whatever their length."""
        if dim != "time":
            raise InputError(f"There is no dimension {dim}. Sum over time.")
        if not self.by_step:
            return self
        ones = np.ones(self.steps)
        terms = {
            term._replace(summed=term.kind != "investment"): (
                _fitted(factor, ones, np.multiply).sum() if term.kind == "investment" else factor
            )
            for term, factor in self.terms.items()
        }
        return Linear(terms, _fitted(self.constant, ones, np.multiply).sum(), self.times, self.steps)

    def __add__(self, other: Any) -> "Linear":
        other = _linear(other)
        both = self.terms | other.terms
        terms = {
            term: _fitted(self.terms.get(term, 0.0), other.terms.get(term, 0.0), np.add) for term in both
        }
        return self._with(other, terms, _fitted(self.constant, other.constant, np.add))

    def __mul__(self, other: Any) -> "Linear":
        other = _linear(other)
        if other.terms and self.terms:
            raise InputError("A product of variables is not linear. Multiply by a number or a series.")
        if other.terms:
            return other * self
        terms = {term: _fitted(factor, other.constant, np.multiply) for term, factor in self.terms.items()}
        return self._with(other, terms, _fitted(self.constant, other.constant, np.multiply))

    def __truediv__(self, other: Any) -> "Linear":
        other = _linear(other)
        if other.terms or not np.all(other.constant):
            raise InputError("Only a number or a series with no zero can divide. Multiply the other side.")
        return self * Linear({}, 1 / other.constant, other.times)

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> "Linear":
        return self * -1

    def __sub__(self, other: Any) -> "Linear":
        return self + -_linear(other)

    def __rsub__(self, other: Any) -> "Linear":
        return -self + other

    def __le__(self, other: Any) -> Constraint:
        return Constraint(self - other, "<=")

    def __ge__(self, other: Any) -> Constraint:
        return Constraint(self - other, ">=")

    def __eq__(self, other: Any) -> Constraint:  # type: ignore[override]
        return Constraint(self - other, "==")

    def _with(self, other: "Linear", terms: dict[Term, Any], constant: Any) -> "Linear":
        if any(own.has_sums for own in (self, other)) and (self.by_step or other.by_step):
            raise InputError(
                "A sum over time cannot meet a value of each step. "
                "Set a variable of add_variables equal to the sum, and use that."
            )
        return Linear(terms, constant, self.times + other.times, self.steps or other.steps)

    @property
    def has_sums(self) -> bool:
        return any(term.summed for term in self.terms)


def _linear(value: Any) -> Linear:
    if isinstance(value, Linear):
        return value
    if hasattr(getattr(value, "data", None), "magnitude") or hasattr(value, "dimensionality"):
        raise InputError("A constraint takes no units. Give plain numbers, in the unit of the commodity.")
    try:
        number = np.array(value, float)
    except (TypeError, ValueError):
        number = np.array(np.nan)
    if number.ndim > 1 or not np.isfinite(number).all():
        raise InputError(
            f"A constraint cannot hold this {type(value).__name__}. "
            "Give a variable, a finite number or a series."
        )
    times = stamps_of(value) if number.ndim else None
    return Linear({}, number, () if times is None else (times,))


def _fitted(first: Any, second: Any, operation: Any) -> Any:
    if np.ndim(first) and np.ndim(second) and len(first) != len(second):
        raise InputError(
            f"A constraint has series of {len(first)} and {len(second)} values. Give one for each step."
        )
    return operation(first, second)
