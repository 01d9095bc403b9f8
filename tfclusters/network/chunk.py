"""One chunk's search: zero lag, its slides, and injections into it."""

import functools
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tfclusters import intervals
from tfclusters.conditioning.holes import Gates
from tfclusters.intervals import Intervals
from tfclusters.network import pieces
from tfclusters.network.bearing import Bearing
from tfclusters.network.candidates import GatedCoincidence
from tfclusters.network.coincidences import Clock, Coincidences
from tfclusters.network.loud import LoudSearch
from tfclusters.network.pieces import Repeats, Tracks
from tfclusters.network.search import Limits, Network
from tfclusters.network.settings import NetworkSettings
from tfclusters.network.slides import Lags, Slides, count_sites
from tfclusters.site.recording import Recording

_LOUD_SNR = 15
_LEADER_MARGIN = 1.9  # over half of a pair's least strength. Pairs that split it more evenly are far from significant.
_MOST_LEADERS_HZ = 1  # in a glitch storm only this many of the strongest lead, which bounds time and memory
#: Events this strong are measured, whatever the settings, since they tell how restless a site is.
NOTABLE = 18.0


class Searched(NamedTuple):
    """A chunk's coincidences, its `NOTABLE` singles, and its `loud` transients that are not vetoed."""

    zero_lag: Coincidences
    slides: Coincidences
    notable: NDArray[np.void]
    loud: NDArray[np.void]


class Data:
    """Each detector's recording and `dead` time. Its `gates` hold transients that are searched all the same."""

    def __init__(
        self,
        recordings: Mapping[str, Recording],
        dead: Mapping[str, Intervals],
        gates: Mapping[str, Gates] | None = None,
    ) -> None:
        self.recordings, self.dead = recordings, dead
        self.gates = gates or dict.fromkeys(recordings, Gates.join())
        #: Where no event counts.
        self.eventless = {name: intervals.subtract(dead[name], self.gates[name].transients) for name in recordings}
        #: What is dead, whatever the strain holds.
        self.vetoed = {name: intervals.subtract(dead[name], self.gates[name].dead) for name in recordings}

    @functools.cached_property
    def tracks(self) -> dict[str, Tracks]:
        return {name: Tracks(each) for name, each in self.recordings.items()}

    @functools.cached_property
    def loud(self) -> LoudSearch:
        return LoudSearch(self.recordings, self.vetoed)


class Chunk:
    """The `data` from GPS `start` to `end`, and `settings.MARGIN` beyond."""

    def __init__(
        self, start: int, end: int, data: Data, settings: NetworkSettings, bearing: Bearing | None = None
    ) -> None:
        self.start, self.end, self.data, self.recordings, self.dead = start, end, data, data.recordings, data.dead
        self.detectors = sorted(data.recordings)
        self.slides = Slides.plan(end - start, self.detectors, settings.slides, settings.slide_step)
        self._lags, self._zero_lag = Lags.of(self.detectors, self.slides, start), Lags.of(self.detectors)
        pair, leaders, spectra = settings.min_strength, {}, {}
        for name, each in data.recordings.items():
            strength = np.sort(each.events["strength"][~intervals.contains(data.eventless[name], each.events["time"])])
            most = _MOST_LEADERS_HZ * (each.end - each.start)
            leaders[name] = max(min(pair / 2 + _LEADER_MARGIN, NOTABLE), strength[-most] if len(strength) > most else 1)
            spectra[name] = each.inverse_asd.mean(axis=0)
        self.limits = Limits(pair, leaders, settings.window, spectra, bearing, settings.slack)

    @property
    def loud_times(self) -> dict[str, NDArray[np.float64]]:
        """The times of each detector's loud events, vetoed or not."""
        return {name: each.events["time"][each.events["snr"] > _LOUD_SNR] for name, each in self.recordings.items()}

    @functools.cached_property
    def _repeats(self) -> Repeats:
        loud = self.data.loud.coincidences(self._zero_lag, Repeats())
        pieces.link(loud, self.data.tracks, self.data.loud.singles)
        return Repeats.among(self.data.tracks, loud)

    @functools.cached_property
    def _least_overlap(self) -> float:
        return self.data.loud.least_overlap(self._lags, self._repeats)

    def _coincide(self, data: Data, lags: Lags, clock: Clock = np.asarray) -> tuple[Coincidences, NDArray[np.void]]:
        """The one path of zero lag, slides and injections. Also gives the `NOTABLE` singles."""
        network = Network(data.recordings, data.eventless, self.limits)
        repeats = self._repeats if len(lags.numbers) > 1 else Repeats()
        found = network.coincidences(lags, repeats, clock).compact()
        if data.loud.has_pairs:
            loud = data.loud.coincidences(lags, repeats, self._least_overlap, self.limits.bearing, clock)
            found = Coincidences.join([found, loud])
        pieces.link(found, data.tracks, data.loud.singles)
        singles = network.singles
        return found, singles[(singles["strength"] >= NOTABLE) & np.isfinite(singles["shape"]["strength"])]

    def search(self) -> Searched:
        """Zero lag takes in leaders from the margins, so that a burst on a border can be counted once."""
        found, notable = self._coincide(self.data, self._lags)
        slid, loud = found.rows["slide"] > 0, self.data.loud.unvetoed
        own = (each[intervals.contains([self.start, self.end], each["time"])] for each in (notable, loud))
        return Searched(found.select(~slid).compact(), found.select(slid).compact(), *own)

    def zero_lag(self) -> Coincidences:
        """Without any slide, and with the margins."""
        return self._coincide(self.data, self._zero_lag)[0]

    def search_other(self, data: Data, clock: Clock = np.asarray) -> tuple[Coincidences, NDArray[np.void]]:
        """The zero lag and the `NOTABLE` singles of parts of this chunk that hold injections."""
        return self._coincide(data, self._zero_lag, clock)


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
