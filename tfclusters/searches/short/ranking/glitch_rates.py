"""How often each site glitches, and in what ways: over the whole run, and in the minutes around any time.

docs/ranking.md#glitch-rates has the formulas.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tfclusters import intervals
from tfclusters.intervals import Intervals
from tfclusters.jit import vectorised

#: An event's GPS time and strength, and the logarithms of its frequency, duration and bandwidth over `_KIND_WIDTHS`.
GlitchFeatures = NDArray[np.float64]

GLITCH = 26.0  # Gaussian noise gives this strength about once in two days
_MOST_GLITCHES = 2000  # to compare each event with, which bounds the cost
OWN_SECONDS = 2.0  # an event is no evidence that its own kind is common
_KIND_WIDTHS = np.array([0.35, 0.5, 0.5])  # about the scatter of those logarithms within one kind of glitch
KINDS = 30.0  # about how many kinds of that width there are
_ANY_KIND = 0.05  # share of glitches whose kind says nothing about the next
_PRIOR_SECONDS = 300.0  # a run starts as if it had seen one glitch in this time, as real detectors make
_SECONDS, _MINUTES = 12.0, 150.0  # either side: a run of scattering arches, and a storm
_LEAST_UNSEEN = 0.05  # of that one glitch, which is taken to be as loud as any event
_PRIOR_NEARBY, _PRIOR_NEARBY_SECONDS = 0.3, _PRIOR_SECONDS / 3  # the same for the minutes around a time


class SimilarGlitches(NamedTuple):
    """For each event, of glitches like it."""

    run: NDArray[np.float64]  # Hz, as loud, and as if every kind were as common as its own
    minutes: NDArray[np.float64]  # Hz nearby, at about its frequency
    seconds: NDArray[np.float64]  # their count, very near
    counted: NDArray[np.float64]  # the seconds over which the first was measured


def glitch_features(
    times: NDArray[np.float64], strength: NDArray[np.floating], shapes: NDArray[np.void]
) -> GlitchFeatures:
    """Events as they are compared with glitches. `shapes` are site.singles.SUMMARY."""
    kinds = np.column_stack([shapes[name] for name in ("frequency", "time_spread", "frequency_spread")])
    return np.column_stack([times, strength, np.log(np.maximum(kinds, 1e-6)) / _KIND_WIDTHS])


def glitch_features_at(singles: NDArray[np.void], site: int) -> GlitchFeatures:
    """Those of one site's measured singles."""
    own = singles[singles["site"] == site]
    return glitch_features(own["time"], own["shape"]["strength"], own["shape"])


@vectorised
def _alike(events: GlitchFeatures, glitches: GlitchFeatures) -> NDArray[np.float64]:
    totals = np.zeros(len(events))
    times, strengths, first, second, third = np.ascontiguousarray(glitches.T)
    for row in range(len(events)):
        time, strength, a, b, c = events[row]
        total = 0.0
        for k in range(len(times)):
            # Close to a Gaussian, without the exponential.
            near = max(1 - ((first[k] - a) ** 2 + (second[k] - b) ** 2 + (third[k] - c) ** 2) / 16, 0) ** 8
            as_loud = strengths[k] ** 2 / (strengths[k] ** 2 + strength**2)
            total += (_ANY_KIND + KINDS * near) * as_loud * (abs(times[k] - time) > OWN_SECONDS)
        totals[row] = total
    return totals


@vectorised
def _nearby(events: GlitchFeatures, notable: GlitchFeatures, horizon: float) -> NDArray[np.float64]:
    counts, times = np.zeros((2, len(events))), np.ascontiguousarray(notable[:, 0])
    for row in range(len(events)):
        time = events[row, 0]
        for k in range(np.searchsorted(times, time - horizon), np.searchsorted(times, time + horizon)):
            if abs(times[k] - time) > OWN_SECONDS:
                weight = np.exp(-((notable[k, 2] - events[row, 2]) ** 2) / 4) * min(notable[k, 1] / GLITCH, 1) ** 4
                counts[0, row] += weight
                counts[1, row] += weight * (abs(times[k] - time) < _SECONDS)
    return counts


@dataclass(frozen=True)
class GlitchRates:
    """One site's notable events in time order, and its live time. Each of the `glitches` stands for `thinning`."""

    notable: GlitchFeatures
    live: Intervals
    glitches: GlitchFeatures
    thinning: float
    seconds: float
    horizon: float = _MINUTES

    @classmethod
    def of(cls, notable: GlitchFeatures, live: Intervals) -> "GlitchRates":
        """Take the events that lie in the live time."""
        notable = notable[intervals.contains(live, notable[:, 0])]
        notable = notable[np.argsort(notable[:, 0], kind="stable")]
        glitches = notable[notable[:, 1] >= GLITCH]
        thinning = len(glitches) // _MOST_GLITCHES + 1
        return cls(notable, live, glitches[::thinning].copy(), thinning, intervals.duration(live))

    def shortened(self, seconds: float, random: np.random.Generator) -> "GlitchRates":
        """What a run of only so many seconds might have counted."""
        kept = random.random(len(self.glitches)) < seconds * self.thinning / self.seconds
        return replace(self, glitches=self.glitches[kept], thinning=1, seconds=seconds, horizon=min(seconds, _MINUTES))

    def _live_between(self, start: NDArray[np.float64], end: NDArray[np.float64]) -> NDArray[np.float64]:
        if not len(self.live):
            return np.zeros(len(start))
        elapsed = np.repeat(np.r_[0, np.cumsum(np.diff(self.live))], 2)[1:-1]
        return np.asarray(np.interp(end, self.live.ravel(), elapsed) - np.interp(start, self.live.ravel(), elapsed))

    def rates(self, events: GlitchFeatures) -> SimilarGlitches:
        """The rates of glitches like these events."""
        unseen = np.clip(GLITCH / np.maximum(events[:, 1], 1), _LEAST_UNSEEN, 1)
        run = (unseen + self.thinning * _alike(events, self.glitches)) / (self.seconds + _PRIOR_SECONDS)
        minutes, seconds = _nearby(events, self.notable, self.horizon)
        around = self._live_between(events[:, 0] - self.horizon, events[:, 0] + self.horizon)
        return SimilarGlitches(
            run,
            (minutes + _PRIOR_NEARBY) / (around + _PRIOR_NEARBY_SECONDS),
            seconds,
            np.full(len(events), self.seconds),
        )
