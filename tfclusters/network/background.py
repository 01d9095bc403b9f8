"""A chunk's ranked slides, from which its background is counted with any times taken out."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tfclusters import intervals
from tfclusters.intervals import Intervals
from tfclusters.network import livetime
from tfclusters.network.found import Placed, extents
from tfclusters.network.histogram import Tally
from tfclusters.network.nearby import best_nearby
from tfclusters.network.slides import Slides

#: `start` and `end` are where the slide puts the leader. `times` are the true times of the leader and the follower, and
#: `glitches` number what each has there.
RANKED = np.dtype(
    [("slide", "i4"), ("start", "f8"), ("end", "f8"), ("rank", "f8"), ("times", "f8", (2,)), ("glitches", "i4", (2,))]
)
_ONE_GLITCH = 0.25  # s either side of a leader, within which another event is a part of it


def _glitches(places: Placed) -> NDArray[np.intp]:
    """A follower that never leads is taken as Gaussian noise, which does not come twice."""
    sites = places["sites"]
    numbers, taken = np.arange(sites.size).reshape(sites.shape), sites.size
    for site in np.unique(sites).tolist():
        edges = intervals.pad(places["span"][sites[:, 0] == site], _ONE_GLITCH).ravel()
        among = np.searchsorted(edges, places["times"], side="right")
        numbers = np.where((sites == site) & (among % 2 == 1), taken + among // 2, numbers)
        taken += len(edges) // 2
    return numbers


def ranked(places: Placed, ranks: NDArray[np.float64]) -> NDArray[np.void]:
    """The little that counting needs of coincidences."""
    rows = np.empty(len(ranks), RANKED)
    rows["slide"], rows["rank"], rows["times"] = places["slide"], ranks, places["times"]
    (rows["start"], rows["end"]), rows["glitches"] = extents(places), _glitches(places)
    return rows


@dataclass(frozen=True)
class SlidTime:
    """Each detector's live time in the chunk that begins at GPS `start`, and the slides that turn it."""

    start: int
    slides: Slides
    live: Mapping[str, Intervals]

    def seconds(self, removed: ArrayLike = ()) -> tuple[float, float]:
        """The live time of zero lag and of all slides, with `removed` taken out of every detector."""
        live = {name: intervals.subtract(times, removed) - self.start for name, times in self.live.items()}
        slid = livetime.slide_livetimes(live, {name: self.slides.shifts(name) for name in live}, self.slides.period)
        return intervals.duration(livetime.coincident(live)), float(slid.sum())


def count(rows: NDArray[np.void], cluster_window: float, removed: ArrayLike = ()) -> Tally:
    """The slides' candidates, with `removed` taken out of every detector."""
    rows = rows[~intervals.contains(removed, rows["times"]).any(axis=1)]
    rows = rows[best_nearby(rows["slide"], rows["start"], rows["end"], rows["rank"], cluster_window)]
    return Tally.of(rows["rank"], rows["glitches"])
