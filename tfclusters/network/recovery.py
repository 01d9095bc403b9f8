"""What a chunk's search makes of injections, and which of that is their own doing."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tfclusters import intervals
from tfclusters.conditioning.holes import Gates
from tfclusters.detector.events import Events
from tfclusters.intervals import Intervals
from tfclusters.network.chunk import Chunk, Data
from tfclusters.network.coincidences import Coincidences
from tfclusters.network.slides import count_sites
from tfclusters.site.events import boxes
from tfclusters.site.injection import Injected
from tfclusters.site.recording import moved

#: An injection gets no credit for an event or a candidate unless it gives this share of the SNR that was measured.
#: At the threshold, noise gives up to about as much.
OWN_SHARE = 0.5
_LEEWAY = 0.05  # s, for the delays between sites


class Found(NamedTuple):
    """Coincidences and notable singles at their true times, each with the index of the injection whose data held it.

    `own` marks the coincidences that the injection made, and that were not there without it.
    """

    coincidences: Coincidences
    injection: NDArray[np.intp]
    own: NDArray[np.bool_]
    notable: NDArray[np.void]
    notable_injection: NDArray[np.intp]


class Batch:
    """Each site's `injected` stretches, which lie end to end, and their true GPS `spans`."""

    def __init__(self, chunk: Chunk, injected: Mapping[str, Injected], spans: NDArray[np.int64]) -> None:
        self._chunk, self._injected, self._spans = chunk, injected, spans
        self._edges = spans[0, 0] + np.r_[0, np.cumsum(np.diff(spans))]
        self._moves = self._edges[:-1] - spans[:, 0]
        dead, gates = {}, {}
        for name, own in injected.items():
            vetoed, before = self._joined(chunk.data.vetoed[name]), Gates(*map(self._joined, chunk.data.gates[name]))
            gates[name] = Gates.join([before, own.gates]).without(vetoed)
            dead[name] = intervals.union(vetoed, gates[name].dead)
        self._data = Data({name: own.recording for name, own in injected.items()}, dead, gates)

    def _joined(self, times: Intervals) -> Intervals:
        cut = np.clip(times[:, None], self._spans[:, :1], self._spans[:, 1:])
        return intervals.union(cut + self._moves[:, None])

    def _index(self, joined_times: NDArray[np.float64]) -> NDArray[np.intp]:
        return np.searchsorted(self._edges[1:-1], joined_times, side="right")

    def _true(self, joined_times: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.asarray(joined_times - self._moves[self._index(joined_times)])

    def find(self) -> Found:
        """Search them all."""
        found, notable = self._chunk.search_other(self._data, self._true)
        leaders, at = found.leaders, found.rows["sites"]
        start, end = leaders["start"] - _LEEWAY, leaders["end"] + _LEEWAY
        given = np.transpose([self._injected[name].snr_between(start, end) for name in found.detectors])
        own = np.linalg.norm(given, axis=1) >= OWN_SHARE * np.linalg.norm(at["snr"] * at["seen"], axis=1)
        injection, notable_injection = self._index(leaders["time"]), self._index(notable["time"])
        for singles in found.singles, notable:
            back = self._moves[self._index(singles["time"])]
            for name in "time", "tstart", "tend", "start", "end":
                singles[name] -= back
        rows, back = found.rows, self._moves[injection]
        for column in (
            rows["time"],
            *rows["span"].T,
            *rows["extent"].T,
            rows["loud"]["leader"],
            rows["loud"]["follower"],
        ):
            column -= back
        return Found(found, injection, own, notable, notable_injection)

    def events(self, name: str, index: int) -> Events:
        """The events that one injection made at a detector, at their true times."""
        injected = self._injected[name]
        every = injected.recording.events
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
        times = {name: each["time"][each["strength"] >= chunk.limits.leaders[name]] for name, each in events.items()}
        if not any(map(len, times.values())):
            return "detector"
        vetoed = all(intervals.contains(chunk.dead[name], each).all() for name, each in times.items())
        return "veto" if vetoed or not self.is_live(arrivals, chunk.dead) else "coincidence"
