"""Stretches that cannot be analysed: missing data, and transients loud enough to gate."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tfclusters import intervals
from tfclusters.conditioning.settings import ConditioningSettings
from tfclusters.intervals import Intervals

_GATE_PADDING = 0.125  # s, for the part of a transient that is under the threshold


class Gates(NamedTuple):
    """Automatic gates: the `transients` themselves, and the time that is `dead` for no other reason than them.

    Nothing faint can be seen in that time. The transient may be a signal, though, so its data stays and it is searched.
    """

    transients: Intervals
    dead: Intervals

    @classmethod
    def join(cls, parts: Iterable["Gates"] = ()) -> "Gates":
        """All of them together."""
        parts = list(parts)
        return cls(*(intervals.union(*(each[field] for each in parts)) for field in range(2)))

    def without(self, times: ArrayLike) -> "Gates":
        """What is left beside time that is dead anyway."""
        return Gates(*(intervals.subtract(each, times) for each in self))

    def moved(self, seconds: float) -> "Gates":
        """The same, so many seconds later."""
        return Gates(self.transients + seconds, self.dead + seconds)


def gaps(samples: NDArray[np.floating], rate: int) -> Intervals:
    """The seconds, from the first sample, that are not finite or that stay constant for 1/32 s (and 16 samples)."""
    found = []
    with np.errstate(invalid="ignore"):
        if not np.isfinite(samples.sum()):
            found.append(intervals.runs(~np.isfinite(samples)))
    shortest = max(rate // 32, 16)
    probe = samples[:: shortest // 2]
    if (probe[1:] == probe[:-1]).any():
        flat = intervals.runs(samples[1:] == samples[:-1]) + np.array([0, 1])
        found.append(flat[flat[:, 1] - flat[:, 0] >= shortest])
    return intervals.union(*found) / rate


def loud(whitened: NDArray[np.float32], rate: int, threshold: float | None) -> Intervals:
    """The seconds, from the first sample, around whitened samples beyond `threshold`."""
    if threshold is None or max(whitened.max(), -whitened.min()) <= threshold:
        return intervals.union()
    return intervals.pad(intervals.runs(np.abs(whitened) > threshold) / rate, _GATE_PADDING)


def gates(whitened: NDArray[np.float32], settings: ConditioningSettings) -> Gates:
    """The automatic gates of whitened data, in seconds from the first sample."""
    transients = loud(whitened, settings.sample_rate, settings.gate_threshold)
    return Gates(transients, intervals.pad(transients, settings.spread))


def silence(samples: NDArray[np.floating], rate: int, holes: Intervals) -> None:
    """Set `samples` to zero in `holes`, which are seconds from the first sample."""
    for start, end in np.clip(holes * rate, 0, len(samples)):
        samples[int(np.floor(start + 1e-6)) : int(np.ceil(end - 1e-6))] = 0
