"""Coincidences as every search hands them on."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tfclusters import intervals

#: What vetoes, slides, injections and targets need to know of a coincidence, whichever search found it. Its leader is
#: the site that saw it best, and its follower the next. Times are GPS seconds, in the leader's data but for `times`.
PLACE = np.dtype(
    [
        ("slide", "i4"),  # 0 for zero lag
        ("slid", "f8"),  # s by which the slide moves the leader
        ("sites", "i1", (2,)),  # the leader and the follower, among the sorted detectors
        ("times", "f8", (2,)),  # of what each has, in its own data
        ("time", "f8"),  # the signal's
        ("span", "f8", (2,)),  # the start and end of what was seen
        ("extent", "f8", (2,)),  # within which another coincidence may be a piece of the same signal
        ("measured", "f8", (2,)),  # the data from which `snr` comes
        ("snr", "f8"),  # the network's
        ("whole", "?"),  # measured as one from end to end, so that it counts anywhere in its span
    ]
)
PLACE_TIMES = "times", "time", "span", "extent", "measured"

Placed = NDArray[np.void]


@dataclass(frozen=True)
class Found:
    """What one search found. Only that search reads its `rows`, `singles` and `glitches`.

    Attributes
    ----------
    places, rows
        For each coincidence, its `PLACE` and whatever else the search measured.
    singles
        Events of one site to which rows may refer.
    glitches
        Tables of what sites had alone, each with a `time`, from which a ranking may learn how restless they are.
    """

    detectors: Sequence[str]
    places: Placed
    rows: NDArray[np.void]
    singles: NDArray[np.void] = field(default_factory=lambda: np.empty(0, [("time", "f8")]))
    glitches: Mapping[str, NDArray[np.void]] = field(default_factory=dict)

    def select(self, which: NDArray[np.bool_] | NDArray[np.intp]) -> Self:
        """Some of the coincidences."""
        return replace(self, places=self.places[which], rows=self.rows[which])

    def glitches_in(self, times: ArrayLike) -> dict[str, NDArray[np.void]]:
        """Those within GPS intervals."""
        return {kind: own[intervals.contains(times, own["time"])] for kind, own in self.glitches.items()}


def extents(places: Placed) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The start and end of each `extent`, where its slide puts it."""
    return places["extent"][:, 0] + places["slid"], places["extent"][:, 1] + places["slid"]


def held(places: Placed) -> NDArray[np.float64]:
    """The GPS times [(first, last), coincidence] at which each counts for a target's window."""
    return np.where(places["whole"], places["span"].T, places["time"])


def within(places: Placed, start: NDArray[np.float64] | float, end: NDArray[np.float64] | float) -> NDArray[np.bool_]:
    """Which a target's window with these GPS ends would hold."""
    first, last = held(places)
    return np.asarray((last >= start) & (first < end))


class OffSource(NamedTuple):
    """One chunk's live `seconds` in each lag; and each coincidence's lag, the live time before it there, and rank.

    A long one counts from the time `elapsed` at its start `until` that at its end.
    """

    seconds: NDArray[np.float64]
    lags: NDArray[np.int64]
    elapsed: NDArray[np.float64]
    until: NDArray[np.float64]
    ranks: NDArray[np.float64]
