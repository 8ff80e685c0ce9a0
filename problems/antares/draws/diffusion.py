"""The paths of the load, wind and solar generators.

Antares runs one path through all its series, step by step. Here months run side by side, and only those of
the series that are wanted. Two paths under the same chance draw together at the rate theta. So a month's
start comes from a short run before it, and is corrected until it is the end of the month before.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from problems.antares.draws.correlation import shrunk
from problems.antares.draws.laws import Laws, Single, laws_of
from problems.antares.draws.stream import NormalPairs, normal
from problems.antares.files.general import month_starts
from problems.antares.study import WeatherGenerator

HOURS_A_MONTH = 31 * 24
_FORGOTTEN = 18.0
"""After theta times the hours has come to this, a start no longer shows in single precision."""
_SAME_START, _SAME_START_STEPWISE = 1e-6, 1e-3
"""A correlation that is renewed at each step comes from a bisection, whose jumps keep two paths apart."""
_NOTHING = 1e-6
_BATCH_BYTES = 250e6


@dataclass
class _Months:
    """Some that follow each other."""

    numbers: range
    """Counted from the first of the generator's first series."""
    chance: list[Single]
    """For each: by hour, step and process, independent or already correlated normal numbers."""
    start: Single
    """Where the processes stand before the first, from -1 to 1 about their mean."""


class Diffusion:
    def __init__(self, generator: WeatherGenerator, first_month: int, seed: int, accurate: bool) -> None:
        order = (np.arange(12) + first_month) % 12
        self.laws = laws = laws_of(generator.processes)[order]
        self.hours = 24 * np.diff(month_starts(first_month))
        self.shapes = np.array([p.shape[order] for p in generator.processes], np.float32).transpose(1, 2, 0)
        """By month, hour of the day and process."""
        self.windows = np.array([p.monthly[order, 5] for p in generator.processes]).T.astype(int).clip(1)
        """Over how many hours a process is averaged."""
        self._exact = accurate and all(process.law == "normal" for process in generator.processes)
        self._stepwise = accurate and not self._exact
        """The correlation of the moves is worked out anew at each step."""
        self._steps = np.ones(12, np.intp) if self._exact else laws.steps()
        self._stated = generator.correlation[order].astype(np.float32)
        self._monthly, self._factors = shrunk(self._of_moves(), self._stated)
        self._count = len(generator.processes)
        self._width = self._count + self._count % 2
        self._pairs, self._drawn, self._kept = NormalPairs(seed), 0, dict[int, Single]()

    def paths(self, numbers: Sequence[int]) -> Iterator[tuple[Single, Single]]:
        """For each series of a rising list: its months' starts, and positions by month, hour and process."""
        lead = self._lead()
        start = np.zeros(self._count, np.float32)
        if lead is None:
            for number in range(numbers[-1] + 1):
                ((starts, path, start),) = self._settle([self._months(12 * number, 12, start)])
                if number in numbers:
                    yield starts, path
            return
        size = 4 * (12 + lead) * HOURS_A_MONTH * (2 * int(self._steps.max()) + 2) * self._count
        batch = max(int(_BATCH_BYTES // size), 1)
        for first in range(0, len(numbers), batch):
            led = [(number, lead if number else 0) for number in numbers[first : first + batch]]
            for starts, path, _ in self._settle([self._months(12 * n - m, 12 + m, start) for n, m in led]):
                yield starts[-12:], path[-12:]

    def _lead(self) -> int | None:
        """How many months before a series decide its start. None if more than a year does."""
        decay = np.cumsum((self.laws.theta * self.hours[:, None])[::-1], axis=0)
        # A process that never moves by chance can only be pushed, and is so within a year.
        decay[-1, decay[-1] == 0] = np.inf
        moving = (self.laws.deviation > 0).any(axis=0)
        enough = (decay[:, moving] >= _FORGOTTEN).all(axis=1)
        return int(enough.argmax()) + 1 if enough.any() else None

    def _of_moves(self) -> Single:
        """The correlation of the moves that gives the processes the stated one."""
        laws = self.laws
        with np.errstate(all="ignore"):
            if self._exact:
                kept = np.exp(-laws.theta)
                fresh = np.sqrt(1 - kept * kept)
                gain = (1 - _outer(kept, kept)) / fresh[:, :, None] / fresh[:, None, :]
            else:
                gain = _gain(laws.sigma(laws.mean), laws.deviation)
        moves = _outer(laws.theta * laws.deviation, laws.theta * laws.deviation)
        return _limited(self._stated, gain, moves >= _NOTHING)

    def _months(self, first: int, count: int, start: Single) -> _Months:
        numbers = range(first, first + count)
        self._kept = {n: self._kept[n] if n in self._kept else self._chance(n) for n in numbers}
        return _Months(numbers, list(self._kept.values()), start)

    def _chance(self, number: int) -> Single:
        """Antares draws a pair for each process, and lets the second half of them overwrite the first."""
        pairs, month, half = self.hours * self._steps * self._width, number % 12, self._width // 2
        first = number // 12 * int(pairs.sum()) + int(pairs[:month].sum())
        self._pairs.skip(first - self._drawn)
        self._drawn = first + int(pairs[month])
        drawn = normal(self._pairs.take(pairs[month]).reshape(-1, self._width)[:, half:])
        chance = np.hstack([drawn.imag[:, ::-1], drawn.real], dtype=np.float32)[:, : self._count]
        chance = chance if self._stepwise else chance @ self._factors[month].T
        return chance.reshape(self.hours[month], self._steps[month], self._count)

    def _settle(self, runs: list[_Months]) -> list[tuple[Single, Single, Single]]:
        """For each run, its months' starts and paths and its end. None depends on the other runs."""
        months = np.concatenate([run.numbers for run in runs]) % 12
        firsts = np.cumsum([0, *(len(run.numbers) for run in runs)])
        # Shorter months end with steps that change nothing.
        chance = np.zeros((HOURS_A_MONTH, self._steps.max(), len(months), self._count), np.float32)
        for place, own in enumerate(each for run in runs for each in run.chance):
            chance[: len(own), : own.shape[1], place] = own
        slowest = self.laws.theta[self.laws.deviation * self.laws.theta > 0].min(initial=_FORGOTTEN)
        late = max(int(self.hours.min() - _FORGOTTEN / slowest), 0)
        starts = np.zeros((len(months), self._count), np.float32)
        path, ends = self._run(months, starts, chance, late)
        stale = np.full(len(months), late > 0)
        while True:
            due = np.roll(ends, 1, axis=0)
            due[firsts[:-1]] = [run.start for run in runs]
            stale |= (np.abs(due - starts) > (_SAME_START_STEPWISE if self._stepwise else _SAME_START)).any(
                axis=1
            )
            if not stale.any():
                break
            starts[stale] = due[stale]
            own = chance if stale.all() else chance[:, :, stale]
            path[stale], ends[stale] = self._run(months[stale], starts[stale], own, 0)
            stale[:] = False
        absolute = _absolute(self.laws[months], starts)
        return [(absolute[a:b], path[a:b], ends[b - 1]) for a, b in pairwise(firsts)]

    def _run(self, months: np.ndarray, starts: Single, chance: Single, first: int) -> tuple[Single, Single]:
        laws, steps, hours = self.laws[months], self._steps[months], self.hours[months]
        (low, high), position = laws.ends(), _absolute(laws, starts)
        step = np.where(np.arange(len(chance[0]))[:, None] < steps, 1 / steps.astype(np.float32), 0)[
            :, :, None
        ]
        drift, reach = laws.theta * step, np.sqrt(step).repeat(self._count, axis=2)
        if self._exact:
            drift, reach = 1 - np.exp(-drift), np.sqrt(1 - np.exp(-2 * drift))
        is_fixed = not (laws.linear.any() or laws.weibull.any())
        sigma = laws.deviation if self._exact else laws.sigma(position)
        shapes, is_bounded = self.shapes[months].transpose(1, 0, 2), np.isfinite(laws.most).any()
        path, ends = np.zeros((HOURS_A_MONTH, *position.shape), np.float32), position.copy()
        for hour in range(first, hours.max()):
            for move, pull, scale in zip(chance[hour], drift, reach, strict=True):
                sigma = sigma if is_fixed else laws.sigma(position)
                move = self._correlated(months, laws, sigma, move) if self._stepwise else move
                position += pull * (laws.mean - position) + sigma * move * scale
                np.copyto(position, high, where=position >= laws.top)
                np.copyto(position, low, where=position <= 0)
            path[hour] = position
            if is_bounded:
                position = _pushed(laws, position, shapes[hour % 24], low, high)
                np.copyto(path[hour], position, where=self.windows[months] > 1)
            if (hour + 1) % 24 == 0:
                np.copyto(ends, position, where=(hours == hour + 1)[:, None])
        return path.transpose(1, 0, 2), _relative(laws, ends)

    def _correlated(self, months: np.ndarray, laws: Laws, sigma: Single, move: Single) -> Single:
        with np.errstate(all="ignore"):
            gain = _gain(sigma, laws.deviation)
        moving = sigma >= _NOTHING
        wanted = _limited(self._stated[months], gain, _outer(moving, moving))
        return (shrunk(wanted, self._monthly[months])[1] * move[:, None, :]).sum(axis=2)


def _outer(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    return one[:, :, None] * other[:, None, :]


def _gain(sigma: Single, deviation: Single) -> Single:
    ratio = _outer(sigma, deviation) / _outer(deviation, sigma)
    return (ratio + 1 / ratio) / 2


def _limited(stated: Single, gain: Single, moving: np.ndarray) -> Single:
    below = np.tril(np.clip(stated * np.where(moving, gain, 0), -1, 1), -1)
    return below + below.transpose(0, 2, 1) + np.eye(stated.shape[1], dtype=np.float32)


def _inside(laws: Laws, position: Single, low: Single, high: Single) -> Single:
    position = np.where(position >= laws.top, high, position)
    return np.where(position <= 0, low, position)


def _pushed(laws: Laws, position: Single, shape: Single, low: Single, high: Single) -> Single:
    """A value that its daily shape takes beyond an end of the law is cut, and takes the process with it."""
    value = (position + laws.origin) * shape
    limited = np.minimum(np.maximum(value, laws.least), laws.most)
    if not (beyond := (limited != value) & (shape != 0)).any():
        return position
    cut = np.divide(limited, np.where(beyond, shape, 1)) - laws.origin
    return np.where(beyond, _inside(laws, cut, low, high), position)


def _absolute(laws: Laws, relative: Single) -> Single:
    position = laws.mean + relative * np.where(relative > 0, laws.top - laws.mean, laws.mean)
    return _inside(laws, position, *laws.ends())


def _relative(laws: Laws, position: Single) -> Single:
    """So that a month goes on from the one before, though its law differs."""
    away = position - laws.mean
    room = np.where(away > 0, laws.top - laws.mean, laws.mean)
    return away / np.where(room == 0, 1, room)
