"""The series that differ from year to year. A rank that did not read the study gets them a week at a time."""

import io
import pickle
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields, is_dataclass
from typing import Any, NamedTuple

import numpy as np

from problems.antares.study import HOURS, Array, Draw, Series, Study


@dataclass(frozen=True, eq=False)
class Awaited:
    """Stands for such a series in a packed study."""

    draw: Draw
    place: int
    """Its row of a `Cutout`."""


class Cutout(NamedTuple):
    """Some days of one year, with a row a series."""

    first_day: int
    hourly: Array
    daily: Array
    units_up: dict[int, Array]
    """By day, for each generated cluster, by its place."""


class Yearly(NamedTuple):
    hourly: list[Series]
    daily: list[Series]


def yearly_series(study: Study) -> Yearly:
    found = [
        series
        for series in _series_in([study.areas, study.constraints], set())
        if (series.values.shape[1] > 1 and series.values.strides[0])
        or (series.is_generated and series.draw[0] != "t")
    ]
    return Yearly([s for s in found if len(s.values) == HOURS], [s for s in found if len(s.values) != HOURS])


def packed(study: Study, yearly: Yearly) -> bytes:
    """A pickle of the study without those series."""
    stream = io.BytesIO()
    _Packer(stream, {series: place for own in yearly for place, series in enumerate(own)}).dump(study)
    return stream.getvalue()


class _Packer(pickle.Pickler):
    """Most matrices repeat one row or another matrix. A plain pickle would spell each out."""

    def __init__(self, stream: io.BytesIO, places: Mapping[Series, int]) -> None:
        super().__init__(stream, pickle.HIGHEST_PROTOCOL)
        self._places = places
        self._views: dict[tuple[Any, ...], np.ndarray] = {}

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, Series) and value in self._places:
            return Awaited, (value.draw, self._places[value])
        if isinstance(value, np.ndarray) and value.ndim and len(value) > 1:
            if not value.strides[0]:
                return np.broadcast_to, (value[:1].copy(), value.shape)
            view = value.ctypes.data, value.shape, value.strides, value.dtype
            if (first := self._views.setdefault(view, value)) is not value:
                return np.asarray, (first,)
        return NotImplemented


def _series_in(value: Any, seen: set[int]) -> Iterator[Series]:
    if id(value) in seen:
        return
    seen.add(id(value))
    parts: Any = ()
    if isinstance(value, Series):
        yield value
    elif is_dataclass(value):
        parts = [getattr(value, field.name) for field in fields(value)]
    elif isinstance(value, Mapping | list | tuple):
        parts = value.values() if isinstance(value, Mapping) else value
    for part in parts:
        yield from _series_in(part, seen)
