"""Sets of half-open time intervals, as float64 arrays of shape (n, 2).

Plain arrays, not segment objects, because compiled loops read them and millions of events are tested against them.
Every function returns its intervals sorted, disjoint and non-empty, and accepts them in any order.
"""

from typing import Annotated

import numpy as np
from numpy.typing import ArrayLike, NDArray

Intervals = Annotated[NDArray[np.float64], (-1, 2)]
DAY = 86400.0  # s
YEAR = 365.25 * DAY
_NONE = np.empty((0, 2))


def union(*sets: ArrayLike) -> Intervals:
    """The time in any of the sets. With one argument, that set coalesced."""
    rows = np.concatenate([_NONE, *[np.asarray(each, dtype=float).reshape(-1, 2) for each in sets]])
    edges = rows.ravel()
    if (edges[1:] > edges[:-1]).all():  # as most are already
        return rows
    rows = rows[rows[:, 1] > rows[:, 0]]
    if len(rows) < 2:
        return rows
    rows = rows[np.argsort(rows[:, 0], kind="stable")]
    reach, is_edge = np.maximum.accumulate(rows[:, 1]), np.ones(len(rows) + 1, bool)
    is_edge[1:-1] = rows[1:, 0] > reach[:-1]
    return np.column_stack([rows[is_edge[:-1], 0], reach[is_edge[1:]]])


def _complement(intervals: ArrayLike) -> Intervals:
    edges = np.concatenate([[-np.inf], union(intervals).ravel(), [np.inf]]).reshape(-1, 2)
    return edges[edges[:, 1] > edges[:, 0]]


def intersect(*sets: ArrayLike) -> Intervals:
    """The time in every one of the sets."""
    return _complement(union(*map(_complement, sets)))


def subtract(intervals: ArrayLike, removed: ArrayLike) -> Intervals:
    """The time in `intervals` that is not in `removed`."""
    return _complement(union(_complement(intervals), removed))


def pad(intervals: ArrayLike, seconds: float) -> Intervals:
    """Widen each interval at both ends, or narrow it if `seconds` is negative."""
    return union(union(intervals) + np.array([-seconds, seconds]))


def around(times: ArrayLike, half_width: float) -> Intervals:
    """The time within `half_width` seconds of any of `times`."""
    return union(np.asarray(times, dtype=float).reshape(-1, 1) + np.array([-half_width, half_width]))


def duration(intervals: ArrayLike) -> float:
    """Seconds covered, each counted once."""
    return float(np.diff(union(intervals)).sum())


def contains(intervals: ArrayLike, times: ArrayLike) -> NDArray[np.bool_]:
    """Whether each of `times` lies in the set."""
    return np.searchsorted(union(intervals).ravel(), np.asarray(times, dtype=float), side="right") % 2 == 1


def runs(mask: ArrayLike) -> NDArray[np.intp]:
    """The [start, stop) indices of each run of true values."""
    padded = np.concatenate([[False], np.asarray(mask, dtype=bool), [False]])
    return np.flatnonzero(padded[1:] != padded[:-1]).reshape(-1, 2)


def whole_seconds(segments: ArrayLike, minimum_duration: float = 1) -> Intervals:
    """Shrink each segment to whole GPS seconds, and drop those that are then too short."""
    rows = union(segments)
    rows = np.column_stack([np.ceil(rows[:, 0]), np.floor(rows[:, 1])])
    return rows[rows[:, 1] - rows[:, 0] >= minimum_duration]
