"""What a chunk's search makes of injections, and which of that is their own doing."""

import copy
import itertools
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tfclusters import intervals
from tfclusters.clustering.events import Events
from tfclusters.conditioning.holes import Gates
from tfclusters.intervals import Intervals
from tfclusters.network.chunk import Data
from tfclusters.network.found import Placed, extents, within
from tfclusters.network.nearby import best_nearby
from tfclusters.network.ranked import ranks_of
from tfclusters.network.search import Ranker, Search
from tfclusters.network.settings import LEEWAY
from tfclusters.network.slides import count_sites
from tfclusters.seeds import GOLDEN
from tfclusters.site.events import boxes
from tfclusters.site.injection import Injected
from tfclusters.site.whitened import moved

#: An injection gets no credit for an event or a candidate unless it gives this share of the SNR that was measured.
#: At the threshold, noise gives up to about as much.
OWN_SHARE = 0.5
# An injection above this rank and above all slides has the lowest false-alarm rate, whatever a further search may add.
_BEYOND_DOUBT = 30.0
_BRIEF = 7  # s of data, which is what a signal of a second gets with its filters' ringing and its context
_DELAYS = 0.05  # s, for the delays between sites


class Recovered(NamedTuple):
    """Coincidences at their true times, each with its rank and the index of the injection whose data held it.

    `own` marks those that the injection made, and that were not there without it.
    """

    places: Placed
    ranks: NDArray[np.float64]
    injection: NDArray[np.intp]
    own: NDArray[np.bool_]

    def best_ranks(self, count: int, windows: NDArray[np.float64] | None, cluster_window: float) -> NDArray[np.float64]:
        """The rank of each of `count` injections' own best candidate, or NaN. Each is a search of its own.

        With a target's `windows` [injection, (start, end)], all that such a window holds counts.
        """
        if windows is None:
            counted = best_nearby(self.injection.astype(np.int32), *extents(self.places), self.ranks, cluster_window)
        else:
            counted = np.flatnonzero(within(self.places, *windows[self.injection].T))
        counted, best = counted[self.own[counted]], np.full(count, np.nan)
        np.fmax.at(best, self.injection[counted], self.ranks[counted])
        return best


class Batch:
    """Each site's `injected` stretches, which lie end to end, and their true GPS `spans`."""

    def __init__(
        self, searches: Mapping[str, Search], injected: Mapping[str, Injected], spans: NDArray[np.int64]
    ) -> None:
        self._searches, self._injected, self._spans = searches, injected, spans
        self._chunk = chunk = next(iter(searches.values())).chunk
        self._edges = spans[0, 0] + np.r_[0, np.cumsum(np.diff(spans))]
        self._moves = self._edges[:-1] - spans[:, 0]
        dead, gates = {}, {}
        for name, own in injected.items():
            vetoed, before = self._joined(chunk.data.vetoed[name]), Gates(*map(self._joined, chunk.data.gates[name]))
            gates[name] = Gates.join([before, own.gates]).without(vetoed)
            dead[name] = intervals.union(vetoed, gates[name].dead)
        stretches = list(itertools.pairwise(self._edges.tolist()))
        self._data = Data({name: own.whitened for name, own in injected.items()}, dead, gates, stretches)

    def _joined(self, times: Intervals) -> Intervals:
        cut = np.clip(times[:, None], self._spans[:, :1], self._spans[:, 1:])
        return intervals.union(cut + self._moves[:, None])

    def _index(self, joined_times: NDArray[np.float64]) -> NDArray[np.intp]:
        return np.searchsorted(self._edges[1:-1], joined_times, side="right")

    def _moved_by(self, joined_times: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.asarray(self._moves[self._index(joined_times)])

    def _recovered(self, data: Data, search: Search, ranker: Ranker, parent: int) -> Recovered:
        found = search.find(data, self._chunk.zero_lag, lambda times: times - self._moved_by(times))
        start, end = (found.places["measured"] + [-_DELAYS, _DELAYS]).T
        given = np.transpose([self._injected[name].snr_between(start, end) for name in found.detectors])
        own = np.linalg.norm(given, axis=1) >= OWN_SHARE * found.places["snr"]
        injection = self._index(found.places["times"][:, 0])
        beside = {kind: self._index(each["time"]) for kind, each in found.glitches.items()}
        search.move_back(found, self._moved_by)
        ranks = ranks_of(ranker, found, parent)
        for index in np.unique(injection[own]).tolist():
            glitches = {kind: each[beside[kind] == index] for kind, each in found.glitches.items()}
            if (other := ranker.having_seen(glitches, found.detectors, self._spans[index])) is not ranker:
                ranks[injection == index] = ranks_of(other, found.select(injection == index), parent)
        return Recovered(found.places, ranks, injection, own)

    def best_ranks(
        self, rankers: Mapping[str, Ranker], parent: int, best: Callable[[Recovered], NDArray[np.float64]], sure: float
    ) -> NDArray[np.float64]:
        """Search them all, and rank them as in the run's chunk that starts at GPS `parent`.

        `best` gives each one's rank from the coincidences. No threshold on those lies above the rank that is `sure`.
        """
        parts, ranks, data = [], np.full(len(self._spans), np.nan), copy.copy(self._data)
        for name, search in sorted(self._searches.items(), key=lambda each: each[1].is_spared):
            is_settled = (ranks > max(sure, _BEYOND_DOUBT)) & (np.diff(self._edges) <= _BRIEF) & search.is_spared
            data.stretches = list(itertools.compress(self._data.stretches, ~is_settled))
            if data.stretches:
                parts.append(self._recovered(data, search, rankers[name], parent))
                ranks = best(Recovered(*map(np.concatenate, zip(*parts, strict=True))))
        return ranks

    def events(self, name: str, index: int) -> Events:
        """The events that one injection made at a detector, at their true times."""
        injected = self._injected[name]
        every = injected.whitened.events
        events = every[slice(*np.searchsorted(every["time"], self._edges[index : index + 2]))]
        given = injected.snr_between(*boxes(events)[:, :2].T)
        return moved(events[given >= OWN_SHARE * events["snr"]], -self._moves[index])

    def is_live(self, arrivals: Mapping[str, float], dead: Mapping[str, Intervals]) -> bool:
        """Whether a signal that reaches the detectors at these times does so outside their `dead` time."""
        return count_sites(name for name, time in arrivals.items() if not intervals.contains(dead[name], time)) >= 2

    def lost_at(self, index: int, events: Mapping[str, Events], arrivals: Mapping[str, float]) -> str:
        """The stage that lost an injection which made these `events`, and no candidate."""
        chunk, span = self._chunk, self._edges[index : index + 2]
        for name, own in self._injected.items():
            gated = intervals.intersect(own.gates.transients, span) - self._moves[index]
            if len(gated) and not len(intervals.intersect(gated, chunk.data.gates[name].transients)):
                return "gate"
        times = {
            name: each["time"][np.any([search.follows_up(name, each) for search in self._searches.values()], axis=0)]
            for name, each in events.items()
        }
        if not any(map(len, times.values())):
            return "detector"
        vetoed = all(intervals.contains(chunk.dead[name], each).all() for name, each in times.items())
        return "veto" if vetoed or not self.is_live(arrivals, chunk.dead) else "coincidence"


def stand_in_windows(gps: NDArray[np.float64], numbers: NDArray[np.int64], seconds: float) -> NDArray[np.float64]:
    """A window [injection, (start, end)] around each that lies off source, at evenly spread places in them."""
    start = gps - numbers * GOLDEN % 1 * seconds
    return np.column_stack([start - LEEWAY, start + seconds + LEEWAY])
