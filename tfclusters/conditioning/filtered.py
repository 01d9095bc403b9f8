"""Bands that a filter has emptied before the strain came here.

Whitening would undo such a filter. A real signal there would then get far too small an hrss, and an injection, which
never passed the filter, far too high an SNR. They are known by a spectrum that falls faster than any detector's.
"""

import numpy as np
import scipy
from numpy.typing import NDArray

from tfclusters import intervals
from tfclusters.intervals import Intervals

_STEPS = 24  # to an octave
_SMOOTHING = 9  # bins
_WIDEST_BUMP = 7  # steps, which takes in a forest of violin modes
# The steepest fall of a detector's ASD, as a power of frequency. Below `_WALL` Hz the seismic wall may have any slope.
# Above `_BUCKET` Hz it falls no faster than in the octave before. Downwards, little is steeper than shot noise's 1.
_WALL, _BUCKET = 70, 200
# Powers of frequency that real spectra do not exceed. A steeper edge is a filter's.
_STEEPEST_TO_BUCKET, _STEEPEST_BEYOND, _STEEPEST_DOWN = 4.0, 2.0, 2.0
_EMPTIED = np.log(4)  # below the lowest ASD that those slopes allow. Resampling alone takes off a factor of 2.
_ON_THE_SLOPE = np.log(1.3)
_SHOULDER = _STEPS // 4


def _lowest_allowed(level: NDArray[np.float64], frequencies: NDArray[np.float64]) -> NDArray[np.float64]:
    step, (before, at) = np.log(2) / _STEPS, np.interp([_BUCKET / 2, _BUCKET], frequencies, level)
    beyond = np.clip((before - at) / np.log(2), 0, _STEEPEST_BEYOND)
    slopes = np.select([frequencies < _WALL, frequencies < _BUCKET], [1e3, _STEEPEST_TO_BUCKET], beyond)
    up, down = step * np.cumsum(slopes), step * _STEEPEST_DOWN * np.arange(len(level))
    from_below = np.maximum.accumulate(level + up) - up
    from_above = np.maximum.accumulate((level - down)[::-1])[::-1] + down
    return np.asarray(np.maximum(from_below, from_above))


def _to_the_shoulder(level: NDArray[np.float64], place: int, direction: int) -> int:
    """From inside a hole, the last step that lies below the top of its wall."""
    beyond = level[place::direction][1 : _SHOULDER + 1]
    return place + direction * int(np.argmax(beyond >= beyond.max() - _ON_THE_SLOPE)) if len(beyond) else place


def emptied_bands(density: NDArray[np.float64], fft_length: int, low: float, high: float) -> Intervals:
    """The bands in Hz, between `low` and `high`, that a filter has taken from strain of this power spectral density."""
    frequencies = low * 2 ** (np.arange(int(_STEPS * np.log2(high / low)) + 1) / _STEPS)
    if len(frequencies) < _WIDEST_BUMP:
        return intervals.union()
    smooth = scipy.ndimage.median_filter(np.maximum(density, 1e-30 * density.max()), _SMOOTHING, mode="nearest")
    log_asd = np.interp(frequencies * fft_length, np.arange(len(smooth)), np.log(smooth) / 2)
    level = scipy.ndimage.grey_opening(log_asd, _WIDEST_BUMP, mode="reflect")
    depth, edges = _lowest_allowed(level, frequencies) - level, np.r_[0, frequencies, np.inf]
    return intervals.union(
        [
            (edges[_to_the_shoulder(level, first, -1)], edges[_to_the_shoulder(level, stop - 1, 1) + 2])
            for first, stop in intervals.runs(depth > _ON_THE_SLOPE).tolist()
            if depth[first:stop].max() > _EMPTIED
        ]
    )
