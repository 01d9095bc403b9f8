"""One chunk's search: zero lag, its slides, and injections into it."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tfclusters import intervals
from tfclusters.detector.events import Events
from tfclusters.intervals import Intervals
from tfclusters.network.bearing import Bearing
from tfclusters.network.candidates import GatedCoincidence
from tfclusters.network.coincidences import Coincidences
from tfclusters.network.search import Clock, Limits, Network
from tfclusters.network.settings import NetworkSettings
from tfclusters.network.slides import Slides, count_sites
from tfclusters.site.events import boxes
from tfclusters.site.injection import STRETCH, stretch_start
from tfclusters.site.recording import Recording

_INJECTION_WINDOW = 0.1
_LOUD_SNR = 15
_LEADER_MARGIN = 1.9  # over half of a pair's least strength. Pairs that split it more evenly are far from significant.
_MOST_LEADERS_HZ = 1  # in a glitch storm only this many of the strongest lead, which bounds time and memory
#: Events this strong are measured, whatever the settings, since they tell how restless a site is.
NOTABLE = 18.0


class Searched(NamedTuple):
    """A chunk's coincidences, and its `NOTABLE` singles."""

    zero_lag: Coincidences
    slides: Coincidences
    notable: NDArray[np.void]


class Found(NamedTuple):
    """The coincidences that injections may have made, and the index of the injection for each."""

    coincidences: Coincidences
    injection: NDArray[np.intp]


class Chunk:
    """Each detector's recording and `dead` time from GPS `start` to `end`, and `settings.MARGIN` beyond."""

    def __init__(
        self,
        start: int,
        end: int,
        recordings: Mapping[str, Recording],
        dead: Mapping[str, Intervals],
        settings: NetworkSettings,
        bearing: Bearing | None = None,
    ) -> None:
        self.start, self.end, self.recordings, self.dead = start, end, recordings, dead
        self.slides = Slides.plan(end - start, list(recordings), settings.slides, settings.slide_step)
        pair, leaders, spectra = settings.min_strength, {}, {}
        for name, each in recordings.items():
            strength = np.sort(each.events["strength"][~intervals.contains(dead[name], each.events["time"])])
            most = _MOST_LEADERS_HZ * (each.end - each.start)
            leaders[name] = max(min(pair / 2 + _LEADER_MARGIN, NOTABLE), strength[-most] if len(strength) > most else 1)
            spectra[name] = each.inverse_asd.mean(axis=0)
        self.limits = Limits(pair, leaders, settings.window, spectra, bearing, settings.slack)

    @property
    def loud_times(self) -> dict[str, NDArray[np.float64]]:
        """The times of each detector's loud events, vetoed or not."""
        return {name: each.events["time"][each.events["snr"] > _LOUD_SNR] for name, each in self.recordings.items()}

    def search(self) -> Searched:
        """Zero lag takes in leaders from the margins, so that a burst on a border can be counted once."""
        network = Network(self.recordings, self.dead, self.limits)
        found, singles = network.coincidences(self.slides, self.start), network.singles
        notable = (singles["time"] >= self.start) & (singles["time"] < self.end) & (singles["strength"] >= NOTABLE)
        slid = found.rows["slide"] > 0
        notable &= np.isfinite(singles["shape"]["strength"])
        return Searched(found.select(~slid).compact(), found.select(slid).compact(), singles[notable])

    def zero_lag(self) -> Coincidences:
        """Without any slide, and with the margins."""
        return Network(self.recordings, self.dead, self.limits).coincidences()

    def is_live(self, arrivals: Mapping[str, float]) -> bool:
        """Whether a signal that reaches the detectors at these times does so in the live time."""
        live = (name for name, time in arrivals.items() if not intervals.contains(self.dead[name], time))
        return count_sites(live) >= 2

    def lost_before_coincidence(self, events: Mapping[str, Events], arrivals: Mapping[str, float]) -> str:
        """The stage at which an injection that made these `events` had nothing left to lead it, if there is one."""
        times = {name: each["time"][each["strength"] >= self.limits.leaders[name]] for name, each in events.items()}
        if not any(map(len, times.values())):
            return "detector"
        vetoed = all(intervals.contains(self.dead[name], each).all() for name, each in times.items())
        return "veto" if vetoed or not self.is_live(arrivals) else ""

    def find(self, joined: Mapping[str, Recording], times: NDArray[np.float64]) -> Found:
        """Search what `site.injection.search` made of injections at these GPS times. The result has the true times."""
        starts = np.array([stretch_start(time) for time in times])
        moves = starts[0] + STRETCH * np.arange(len(starts)) - starts
        dead = {}
        for name, own in self.dead.items():
            cut = np.clip(own[:, None], starts[:, None], starts[:, None] + STRETCH)
            dead[name] = intervals.union(cut + moves[:, None])

        def moved_by(joined_times: NDArray[np.float64]) -> NDArray[np.int64]:
            return np.asarray(moves[((joined_times - starts[0]) // STRETCH).astype(np.intp)])

        found = self.find_in(joined, dead, times + moves, lambda moved: moved - moved_by(moved))
        singles = found.coincidences.singles
        back = moved_by(singles["time"])
        for name in "time", "tstart", "tend", "start", "end":
            singles[name] -= back
        found.coincidences.rows["time"] -= moves[found.injection]
        return found

    def find_in(
        self,
        recordings: Mapping[str, Recording],
        dead: Mapping[str, Intervals],
        times: NDArray[np.float64],
        clock: Clock = np.asarray,
    ) -> Found:
        """Search `recordings` that hold injections at ascending GPS `times`, seconds apart."""
        found = Network(recordings, dead, self.limits).coincidences(clock=clock).compact()
        return Found(found, np.searchsorted((times[1:] + times[:-1]) / 2, found.leaders["time"]))


def gated_coincidences(
    gates: Mapping[str, Intervals], loud_times: Mapping[str, NDArray[np.float64]]
) -> list[GatedCoincidence]:
    """Automatic gates during which another site was gated too, or had a loud event: perhaps a very loud signal."""
    found = []
    for span in intervals.union(*gates.values()):
        detectors = [
            name
            for name in sorted(gates)
            if len(intervals.intersect(gates[name], span)) or intervals.contains(span, loud_times[name]).any()
        ]
        if count_sites(detectors) >= 2:
            found.append(GatedCoincidence(float(span.mean()), detectors))
    return found


def covering(events: Events, arrival: float) -> Events:
    """The events that an injection may have made, if it arrives at that GPS time."""
    start, end = boxes(events)[:, :2].T
    return events[covers(start, end, arrival)]


def covers(
    start: NDArray[np.float64], end: NDArray[np.float64], time: float | NDArray[np.float64]
) -> NDArray[np.bool_]:
    """Whether events with these extents may be those of injections that arrive at `time`."""
    return (start - _INJECTION_WINDOW <= time) & (time <= end + _INJECTION_WINDOW)
