"""The start-up and fixed costs that Antares reports. It counts the units anew once a year is dispatched.

The n-th unit of a cluster runs in each hour that needs n. In between it keeps running, if the output allows
that and it costs no more than a start. Such a pause may span weeks, so each week leaves its two ends open.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from problems.antares.study import Array, Cluster

Counts = NDArray[np.intp]

_NEVER = 255
"""In place of a number of hours."""


class Ends(NamedTuple):
    """Of a week. All but the first have an entry a unit, cluster after cluster."""

    units: NDArray[np.int32]
    """How many of each cluster could run in some hour."""
    installed: NDArray[np.int32]
    """Any beyond these have no fixed cost."""
    head: NDArray[np.uint8]
    """The hours before it is first needed, if it could run in all of them."""
    is_needed: NDArray[np.bool_]
    tail: NDArray[np.uint8]
    """The hours since it was last needed, or all of the week's, if it could run in all of them."""


def counts(
    cluster_size: Array, least_power: Array, output: Array, available: Array, kept: Array
) -> tuple[Counts, Counts]:
    """By hour and cluster, the units that must run and those that could. `kept` are those committed."""
    up = np.ceil(available / cluster_size)
    fewest = np.maximum(np.ceil(np.round(output / cluster_size, 6)), np.minimum(kept, up))
    fed = np.floor(np.round(output / np.where(least_power > 0, least_power, 1), 6))
    most = np.maximum(np.where(least_power > 0, np.minimum(up, fed), up), fewest)
    runs = output > 1e-6
    return (fewest * runs).astype(np.intp), (most * runs).astype(np.intp)


def within_week(
    clusters: Sequence[Cluster], installed: Counts, fewest: Counts, most: Counts
) -> tuple[Array, Ends]:
    """Each cluster's cost, but for what comes before the first hour that needs a unit."""
    units = np.where([_pauses_matter(cluster) for cluster in clusters], most.max(axis=0), 0)
    owner, rank = _numbered(units)
    needed, able = fewest[:, owner] > rank, most[:, owner] > rank
    hours = np.arange(len(fewest))[:, None]
    last_needed, last_unable = (np.maximum.accumulate(np.where(mark, hours, -1)) for mark in (needed, ~able))
    pause = np.where(last_needed >= last_unable, hours - last_needed, np.inf)
    # A pause that reaches back to the first hour belongs to the head.
    follows = needed[1:] & (np.maximum(last_needed, last_unable)[:-1] >= 0)
    resumed = (_resuming(clusters, installed, units, pause[:-1]) * follows).sum(axis=0)
    running = np.minimum(fewest, installed).sum(axis=0) * [cluster.fixed_cost for cluster in clusters]
    first, is_needed = needed.argmax(axis=0), last_needed[-1] >= 0
    head = np.where(is_needed & (last_unable[first, np.arange(len(rank))] < 0), first, _NEVER)
    tail = np.minimum(pause[-1], _NEVER)
    ends = Ends(
        units.astype(np.int32),
        installed.astype(np.int32),
        head.astype(np.uint8),
        is_needed,
        tail.astype(np.uint8),
    )
    return running + np.bincount(owner, resumed, len(clusters)), ends


def between_weeks(clusters: Sequence[Cluster], weeks: Sequence[Ends]) -> Array:
    """The rest of each cluster's cost over a year. What runs in its first hour needs no start."""
    units = np.max([week.units for week in weeks], axis=0)
    owner, rank = _numbered(units)
    costs, pause = np.zeros(len(owner)), np.full(len(owner), np.inf)
    for number, week in enumerate(weeks):
        present = rank < week.units[owner]
        head, tail, is_needed = np.full(len(owner), np.inf), np.full(len(owner), np.inf), present.copy()
        head[present], tail[present] = (
            np.where(hours == _NEVER, np.inf, hours) for hours in (week.head, week.tail)
        )
        is_needed[present] = week.is_needed
        is_due = (head < np.inf) & ((head > 0) | (number > 0))
        costs += is_due * _resuming(clusters, week.installed, units, pause + head)
        pause = np.where(is_needed, tail, pause + tail)
    return np.bincount(owner, costs, len(clusters)).astype(float)


def _pauses_matter(cluster: Cluster) -> bool:
    return bool(cluster.startup_cost) or cluster.fixed_cost < 0


def _numbered(units: NDArray[np.integer]) -> tuple[Counts, Counts]:
    """Each unit's cluster, and how many of that cluster come before it."""
    owner = np.arange(len(units)).repeat(units)
    return owner, np.arange(len(owner)) - (np.cumsum(units) - units)[owner]


def _resuming(
    clusters: Sequence[Cluster], installed: NDArray[np.integer], units: NDArray[np.integer], pause: Array
) -> Array:
    """What each unit pays to be running after a pause. An endless one is one that it cannot run through."""
    owner, rank = _numbered(units)
    startup, fixed = np.array([(cluster.startup_cost, cluster.fixed_cost) for cluster in clusters]).T[
        :, owner
    ]
    hours = np.where(pause < np.inf, pause, 0)
    keeps_running = (pause < np.inf) & ((hours * fixed <= startup) | (fixed <= 0) | (hours == 0))
    return np.where(keeps_running, hours * fixed * (rank < installed[owner]), startup)
