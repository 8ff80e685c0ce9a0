"""Values over time that are read only when a block needs them, so that scenarios can share one model."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from decomp import InputError
from decomp.tables import quote
from problems.pypsa import schema
from problems.pypsa.files.stored import Floats, Stored


class Loader:
    """One scenario's series. Each is read once, and goes with the loader."""

    def __init__(self, stored: Stored) -> None:
        self._stored = stored
        self.place = stored.place + (f", scenario {stored.scenario}" if stored.scenario else "")
        self._loaded: dict[tuple[str, str], dict[str, Floats]] = {}

    def column(self, table: str, attribute: str, name: str, static: float) -> Floats:
        series = self._stored.tables[table].series[attribute]
        if (table, attribute) not in self._loaded:
            sent = self._stored.received.get((table, attribute))
            loaded = series.load() if sent is None else sent
            self._loaded[table, attribute] = dict(zip(series.names, loaded.T, strict=True))
        values = self._loaded[table, attribute][name]
        if np.isfinite(values).all():
            return values
        default = float(schema.default(table, attribute) or 0.0)
        # PyPSA saves a scenario's column as blanks both if it has the default and if it is absent.
        if np.isnan(values).all() and static == default:
            return np.full(len(values), static)
        optional = np.isnan(default)
        for step in np.flatnonzero(np.isinf(values) if optional else ~np.isfinite(values))[:1]:
            raise InputError(
                f"{series.place}: {schema.COMPONENTS[table]} {quote(name)} has a blank or infinite "
                f"{attribute} at snapshot {step + 1}. Write a finite number for every snapshot."
            )
        return values

    def evaluate(self, value: "Value") -> Any:
        return value.of(self) if isinstance(value, Series) else value


@dataclass(frozen=True, eq=False)
class Series:
    of: Callable[[Loader], Floats]


Value: TypeAlias = float | NDArray[np.floating[Any]] | Series
"""A constant, a number a snapshot that all scenarios of a model share, or a scenario's own series."""


def derived(function: Callable[..., Any], *values: Value) -> Value:
    """A NumPy function of some values, worked out as soon as they are all at hand."""
    if any(isinstance(value, Series) for value in values):
        return Series(partial(_derive, function, values))
    return simplest(_quietly(function, *values))


def simplest(values: Any) -> float | Floats:
    array = np.asarray(values, float)
    return float(array.flat[0]) if array.size == 1 or (array == array.flat[0]).all() else array


def product(*values: Value) -> Value:
    """Zero times infinity is zero."""
    if any(is_zero(value) for value in values):
        return 0.0
    factors = [value for value in values if not (isinstance(value, float) and value == 1)]
    return factors[0] if len(factors) == 1 else derived(_product, *factors)


def filled(value: Value, blank: float) -> Value:
    return derived(lambda own: np.where(np.isnan(own), blank, own), value)


def is_given(value: Value) -> Value:
    return derived(lambda own: ~np.isnan(own), value)


def is_zero(value: Value) -> bool:
    return isinstance(value, float) and value == 0


def _derive(function: Callable[..., Any], values: tuple[Value, ...], loader: Loader) -> Floats:
    return np.asarray(_quietly(function, *map(loader.evaluate, values)), float)


def _product(*factors: Any) -> Any:
    result = 1.0
    for factor in factors:
        result = np.where((result == 0) | (factor == 0), 0.0, result * factor)  # type: ignore[assignment]
    return result


def _quietly(function: Callable[..., Any], *values: Any) -> Any:
    with np.errstate(all="ignore"):
        return function(*(np.asarray(value, float) for value in values))
