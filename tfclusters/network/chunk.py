"""One chunk's search: zero lag, its slides, and injections into it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tfclusters import intervals
from tfclusters.detector.events import Events
from tfclusters.intervals import Intervals
from tfclusters.network import livetime
from tfclusters.network.candidates import Network
from tfclusters.network.description import describe
from tfclusters.network.histogram import Histogram
from tfclusters.network.ranking import GlitchModel
from tfclusters.network.settings import NetworkSettings
from tfclusters.network.slides import Slides, site_of
from tfclusters.site.patches import EventSet

TAIL = 20  # background candidates of a chunk that are kept whole
_PAIRS_AT_ONCE = 2e6  # in time alone; this bounds memory for any number of slides
_INJECTION_WINDOW = 0.1
_LOUD_SNR = 15


@dataclass(frozen=True)
class Background:
    """A chunk's slides."""

    slides: int
    livetime: float
    histogram: Histogram
    tail: list[dict[str, Any]]


class Chunk:
    """Each detector's `events` and `dead` time from GPS `start` to `end`, and `settings.MARGIN` beyond."""

    def __init__(
        self,
        start: int,
        end: int,
        events: Mapping[str, EventSet],
        dead: Mapping[str, Intervals],
        settings: NetworkSettings,
    ) -> None:
        self.start, self.end, self.dead, self.settings = start, end, dead, settings
        self.live = {name: intervals.subtract([start, end], dead[name]) for name in sorted(events)}
        self.loud_times = {name: each.events["time"][each.events["snr"] > _LOUD_SNR] for name, each in events.items()}
        self.events = self._unvetoed(events)
        self.glitches, self.inverse_asd = {}, {}
        for name, each in self.events.items():
            self.glitches[name] = GlitchModel.fit(each.between(start, end).events, intervals.duration(self.live[name]))
            self.inverse_asd[name] = each.inverse_asd.mean(axis=0)

    def _unvetoed(self, events: Mapping[str, EventSet], removed: ArrayLike = ()) -> dict[str, EventSet]:
        return {
            name: each.select(~intervals.contains(intervals.union(self.dead[name], removed), each.events["time"]))
            for name, each in events.items()
        }

    def _network(self, events: Mapping[str, EventSet]) -> Network:
        return Network(events, self.glitches, self.inverse_asd, self.start, self.settings)

    @property
    def coincident(self) -> Intervals:
        """The live time at zero lag."""
        return livetime.coincident(self.live)

    def zero_lag(self) -> list[dict[str, Any]]:
        """The candidates whose leaders peak in the chunk, best first."""
        network = self._network(self.events)
        found = network.candidates()
        time = network.of_leader("time", found)
        found = found[(time >= self.start) & (time < self.end)]
        return [describe(network, each) for each in found[np.argsort(-found["rank"], kind="stable")]]

    def background(self, removed: ArrayLike = ()) -> Background:
        """Run the slides, with the time in `removed` taken out of every detector. Ranks do not depend on that time."""
        period = self.end - self.start
        slides = Slides.plan(period, list(self.events), self.settings.slides, self.settings.slide_step)
        inside = {name: each.between(self.start, self.end) for name, each in self.events.items()}
        network = self._network(self._unvetoed(inside, removed))
        histogram, tail = Histogram.of(), np.empty(0, dtype=network.dtype)
        count = sum(len(site.events) for site in network.sites)
        covered = sum(2 * site.boxes.half_length.sum() for site in network.sites) + count * (
            self.settings.window + 0.03
        )
        batch = int(np.clip(_PAIRS_AT_ONCE * period / max(count * covered, 1), 1, 4096))
        for first in range(0, len(slides.numbers), batch):
            found = network.candidates(slides, slides.numbers[first : first + batch])
            histogram = histogram.plus(Histogram.of(found["rank"]))
            tail = np.concatenate([tail, found[found["rank"] >= (tail["rank"][-1] if len(tail) == TAIL else -np.inf)]])
            tail = tail[np.argsort(-tail["rank"], kind="stable")[:TAIL]]
        live = {name: intervals.subtract(times, removed) - self.start for name, times in self.live.items()}
        seconds = livetime.slide_livetimes(live, {name: slides.shifts(name) for name in live}, period)
        return Background(
            len(slides.numbers), float(seconds.sum()), histogram, [describe(network, each) for each in tail]
        )

    def is_live(self, arrivals: Mapping[str, float]) -> bool:
        """Whether a signal that reaches the detectors at these times does so in the live time."""
        live = (name for name, time in arrivals.items() if not intervals.contains(self.dead[name], time))
        return len({site_of(name) for name in live}) >= 2

    def recover(self, events: Mapping[str, EventSet], arrivals: Mapping[str, float]) -> tuple[float, str]:
        """Rank an injection from the `events` near it. Returns its rank, or NaN and the stage that lost it."""

        def sites_with_event(sets: Mapping[str, EventSet]) -> int:
            return sum(any(covering(each.events, arrivals[name])["patch_bins"]) for name, each in sets.items())

        if sites_with_event(events) < 2:
            return np.nan, "detector"
        unvetoed = self._unvetoed(events)
        if sites_with_event(unvetoed) < 2:
            return np.nan, "veto"
        network = self._network(unvetoed)
        found = network.candidates()
        arrival = np.array([arrivals[name] for name in network.detectors])[found["leader_site"]]
        found = found[_covers(network.of_leader("tstart", found), network.of_leader("tend", found), arrival)]
        return (float(found["rank"].max()), "") if len(found) else (np.nan, "coincidence")


def gated_coincidences(
    gates: Mapping[str, Intervals], loud_times: Mapping[str, NDArray[np.float64]]
) -> list[dict[str, Any]]:
    """Automatic gates during which another site was gated too, or had a loud event: perhaps a very loud signal."""
    found = []
    for span in intervals.union(*gates.values()):
        detectors = [
            name
            for name in sorted(gates)
            if len(intervals.intersect(gates[name], span)) or intervals.contains(span, loud_times[name]).any()
        ]
        if len({site_of(name) for name in detectors}) >= 2:
            found.append({"gps": float(span.mean()), "detectors": detectors})
    return found


def covering(events: Events, arrival: float) -> Events:
    """The events that an injection may have made, if it arrives at that GPS time."""
    return events[_covers(events["tstart"], events["tend"], arrival)]


def _covers(
    start: NDArray[np.float64], end: NDArray[np.float64], time: float | NDArray[np.float64]
) -> NDArray[np.bool_]:
    return (start - _INJECTION_WINDOW <= time) & (time <= end + _INJECTION_WINDOW)
