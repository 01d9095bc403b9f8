"""One chunk's data, dead time and slides, as every search gets them."""

import functools
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from tfclusters import intervals
from tfclusters.conditioning.holes import Gates
from tfclusters.intervals import Intervals
from tfclusters.network.candidates import GatedCoincidence
from tfclusters.network.settings import Durations, NetworkSettings
from tfclusters.network.sky_prior import SkyPrior
from tfclusters.network.slides import Lags, Slides, count_sites
from tfclusters.site.loud import LoudTransients
from tfclusters.site.tracks import Tracks
from tfclusters.site.whitened import WhitenedData

_LOUD_SNR = 15  # of an event that is worth a warning, if it coincides with another site's gate


class Data:
    """Each detector's `whitened` data and `dead` time. Its `gates` hold transients that are searched all the same."""

    def __init__(
        self,
        whitened: Mapping[str, WhitenedData],
        dead: Mapping[str, Intervals],
        gates: Mapping[str, Gates] | None = None,
        stretches: Sequence[tuple[int, int]] = (),
    ) -> None:
        self.whitened, self.dead = whitened, dead
        #: The GPS spans that it is made of. Injections lie end to end, and nothing runs on from one into the next.
        self.stretches = stretches or [(min(w.start for w in whitened.values()), max(w.end for w in whitened.values()))]
        self.gates = gates or dict.fromkeys(whitened, Gates.join())
        #: Where no event counts.
        self.eventless = {name: intervals.subtract(dead[name], self.gates[name].transients) for name in whitened}
        #: What is dead, whatever the strain holds.
        self.vetoed = {name: intervals.subtract(dead[name], self.gates[name].dead) for name in whitened}

    @functools.cached_property
    def tracks(self) -> dict[str, Tracks]:
        return {name: Tracks(each) for name, each in self.whitened.items()}

    @functools.cached_property
    def loud(self) -> dict[str, LoudTransients]:
        names = sorted(self.whitened)
        return {name: LoudTransients(k, name, self.whitened[name], self.vetoed[name]) for k, name in enumerate(names)}


class Chunk:
    """The `data` from GPS `start` to `end`, and `durations.margin` beyond. A target's has a `sky_prior`."""

    def __init__(
        self,
        start: int,
        end: int,
        data: Data,
        settings: NetworkSettings,
        durations: Durations,
        sky_prior: SkyPrior | None = None,
    ) -> None:
        self.start, self.end, self.data, self.whitened, self.dead = start, end, data, data.whitened, data.dead
        self.settings, self.durations, self.sky_prior = settings, durations, sky_prior
        self.detectors = sorted(data.whitened)
        self.slides = Slides.plan(end - start, self.detectors, settings.slides, settings.slide_step, durations.guard)
        self.lags, self.zero_lag = Lags.of(self.detectors, self.slides, start), Lags.of(self.detectors)

    def live(self, dead: Mapping[str, Intervals] | None = None) -> dict[str, Intervals]:
        """Each detector's part of the chunk outside its `dead` time, which by default is all that it has."""
        return {name: intervals.subtract([self.start, self.end], own) for name, own in (dead or self.dead).items()}

    @property
    def loud_times(self) -> dict[str, NDArray[np.float64]]:
        """The times of each detector's loud events, vetoed or not."""
        return {name: each.events["time"][each.events["snr"] > _LOUD_SNR] for name, each in self.whitened.items()}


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
