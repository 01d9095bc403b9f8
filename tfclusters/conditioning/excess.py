"""Where whitened data holds more than noise, before the noise is followed: loud frames, and tracks.

Following the noise would turn a long signal down, and an event is measured for 2 s only. Loud frames keep the data
from which a loud signal is measured whole. Tracks tell which events are pieces of one transient.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tfclusters import intervals
from tfclusters.conditioning.frames import FRAMES_HZ, Frames
from tfclusters.jit import vectorised

#: The width in Hz of a column of `Excess.tracks`.
TRACK_STEP = 16
#: The SNR from which a site's transient is measured whole.
LOUD_SNR = 20.0
#: Seconds beyond which a transient is taken as a state of the noise.
LONGEST_TRANSIENT = 320

_CELL = 4  # bins
_LOUD_FRAME = 50.0  # squared SNR. One of 50 that is spread over 2 s and the whole band gives a frame four times this.
_NOISE_SIGMAS = 4.0  # allowed for noise, so that a broad band is not loud by chance
_OVERLAP = 1.5  # the variance of a sum of powers, over that if neighbouring bins were independent
_PAUSE = 2  # frames that do not end a loud transient

# A track's width in bins, which it may also move from frame to frame, and its power over the noise's. At that power
# noise loses about 1 in log likelihood a frame. Real noise drifts by tens of per cent, so none is under 1.6.
_TRACKS = ((1, 5.0), (3, 3.3), (9, 2.0), (27, 1.6), (81, 1.6))
_BRIGHTEST_PIXEL = 8.0  # a pixel's power counts up to this, so that a few loud ones make no broad track
_STEP_COST = 0.9  # log likelihood of moving by a width
_FRAME_COST = 0.3  # without which the best path through noise hardly loses, if the spectrum is from a minute of data
# The log likelihood from one frame is bounded, so that no glitch makes a track, and no lull ends one.
_LEAST_STEP, _MOST_STEP = -3.0, 2.5
# The most log likelihood that is carried from either side, and what both must give. Pauses of 2 to 3 s are bridged.
_MEMORY, _ON_A_TRACK = 16.0, 24.0


class Excess(NamedTuple):
    """For each frame: the squared SNR in it, or 0 unless it is loud; and which bands of `TRACK_STEP` hold a track."""

    loud: NDArray[np.float32]
    tracks: NDArray[np.bool_]

    @classmethod
    def none(cls, seconds: int, rate: int) -> "Excess":
        """That of quiet data."""
        frames = seconds * FRAMES_HZ
        return cls(np.zeros(frames, np.float32), np.zeros((frames, rate // 2 // TRACK_STEP), bool))


@vectorised
def _loud(power: NDArray[np.float32], searched: NDArray[np.bool_]) -> NDArray[np.float32]:
    """The most that any band of each frame holds beyond what noise could."""
    f32, cells = np.float32, power.shape[1] // _CELL
    loud, sums, counts, each = np.zeros(len(power), f32), np.empty(cells, f32), np.empty(cells, f32), np.zeros(cells, f32)
    for k in range(len(searched)):
        each[k // _CELL] += searched[k]
    for frame in range(len(power)):
        row, size, is_loud = power[frame], cells, False
        for k in range(cells):
            counts[k], sums[k] = each[k], row[4 * k] + row[4 * k + 1] + row[4 * k + 2] + row[4 * k + 3] - each[k]
        most = f32(0)
        while size > 1:  # bands of two neighbours, which then are the cells
            for k in range(size - 1):
                sums[k], counts[k] = sums[k] + sums[k + 1], counts[k] + counts[k + 1]
            for k in range(size - 1):
                if sums[k] > _LOUD_FRAME:
                    most = max(most, sums[k])
                    is_loud |= sums[k] - _NOISE_SIGMAS * np.sqrt(_OVERLAP * counts[k]) > _LOUD_FRAME
            size //= 2
            for k in range(size):
                sums[k], counts[k] = sums[2 * k], counts[2 * k]
        loud[frame] = most * is_loud
    return loud


@vectorised
def _steps(power: NDArray[np.float32], live: NDArray[np.bool_], width: int, level: float) -> NDArray[np.float32]:
    """The log likelihood [frame, cell] of that level against noise. Dead time says nothing either way."""
    f32, pixels = np.float32, 1 + (width - 1) / _OVERLAP
    slope, offset = f32(pixels * (1 - 1 / level) / width), f32(pixels * np.log(level))
    steps = np.zeros((len(power), power.shape[1] // width), f32)
    for frame in np.flatnonzero(live):
        row, target = power[frame], steps[frame]
        for k in range(width):
            for cell in range(len(target)):
                target[cell] += row[cell * width + k]
        for cell in range(len(target)):
            target[cell] = min(max(slope * target[cell] - offset, f32(_LEAST_STEP)), f32(_MOST_STEP))
            target[cell] -= f32(_FRAME_COST)
    return steps


@vectorised
def _best_paths(steps: NDArray[np.float32], backwards: bool) -> NDArray[np.float32]:
    """Page's cumulative sum, along the best path that ends in each cell. There is a spare cell at each side."""
    f32, (frames, cells) = np.float32, steps.shape
    sums, earlier = np.zeros((frames, cells + 2), f32), np.zeros(cells + 2, f32)
    for count in range(frames):
        frame = frames - 1 - count if backwards else count
        own, target = steps[frame], sums[frame]
        for cell in range(cells):
            best = max(earlier[cell + 1], max(earlier[cell], earlier[cell + 2]) - f32(_STEP_COST))
            target[cell + 1] = min(max(best + own[cell], f32(0)), f32(_MEMORY))
        earlier = target
    return sums


def _tracks(power: NDArray[np.float32], live: NDArray[np.bool_]) -> NDArray[np.bool_]:
    power, per_band = np.minimum(power, np.float32(_BRIGHTEST_PIXEL)), TRACK_STEP // 2
    tracks = np.zeros((len(power), power.shape[1] // per_band), bool)
    for width, level in _TRACKS:
        steps = _steps(power, live, width, level)
        sums = _best_paths(steps, False)
        sums += _best_paths(steps, True)
        if not len(found := np.flatnonzero(sums >= _ON_A_TRACK)):
            continue
        frames, cells = np.divmod(found, sums.shape[1])
        bins = (cells[:, None] - 1) * width + np.arange(width)
        tracks[frames[:, None], bins // per_band] = True
        # Or a line would be a wide track too.
        power[frames[:, None], bins] = np.minimum(power[frames[:, None], bins], 1)
    return tracks


def find(frames: Frames, searched: NDArray[np.bool_]) -> Excess:
    """The excess of whole seconds. `searched` masks the frames' bins."""
    power = frames.power[:-1] * searched
    return Excess(_loud(power, searched.copy()), _tracks(power, frames.live[:-1]))


def transients(loud: NDArray[np.float32], least_snr: float) -> NDArray[np.intp]:
    """The [first, stop) frames of each run of loud frames that has so high an SNR."""
    if not loud.any():
        return np.empty((0, 2), np.intp)
    runs = intervals.union(intervals.runs(loud > 0) + np.array([0, _PAUSE])).astype(np.intp) - np.array([0, _PAUSE])
    sums = np.r_[0, np.cumsum(loud, dtype=np.float64)]
    return np.asarray(runs[sums[runs[:, 1]] - sums[runs[:, 0]] >= least_snr**2])
