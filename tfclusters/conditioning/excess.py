"""Where whitened data holds more than noise, before the noise is followed: loud frames, and tracks.

Following the noise would turn a long signal down, and an event is measured for 2 s only. Loud frames keep the data
from which a loud signal is measured whole. Tracks tell which events are pieces of one transient.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tfclusters import intervals
from tfclusters.conditioning.frames import FRAMES_HZ, Frames
from tfclusters.jit import inlined, vectorised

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

# A track is 1, 3, 9, 27 or 81 bins wide, and may move by as much from frame to frame. This is its power over the
# noise's, at which noise loses about 1 in log likelihood a frame. Real noise drifts, so none is under 1.6.
_TRACK_LEVELS = 5.0, 3.3, 2.0, 1.6, 1.6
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
    loud, sums, counts, each = (
        np.zeros(len(power), f32),
        np.empty(cells, f32),
        np.empty(cells, f32),
        np.zeros(cells, f32),
    )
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


@inlined
def _onwards(earlier: NDArray[np.float32], steps: NDArray[np.float32], sums: NDArray[np.float32]) -> None:
    """A frame of Page's cumulative sum, along the best path that ends in each cell. Sums have a spare at each side."""
    for cell in range(len(steps)):
        best = max(earlier[cell + 1], max(earlier[cell], earlier[cell + 2]) - np.float32(_STEP_COST))
        sums[cell + 1] = min(max(best + steps[cell], np.float32(0)), np.float32(_MEMORY))


@vectorised
def _on_a_track(power: NDArray[np.float32], live: NDArray[np.bool_], width: int, level: float) -> NDArray[np.bool_]:
    """From the `power` [frame, cell] summed over `width` bins. Dead time says nothing either way."""
    f32, pixels, (frames, cells) = np.float32, 1 + (width - 1) / _OVERLAP, power.shape
    slope, offset = f32(pixels * (1 - 1 / level) / width), f32(pixels * np.log(level))
    forwards, backwards = np.zeros((frames + 1, cells + 2), f32), np.zeros((2, cells + 2), f32)
    steps, found = np.empty(cells, f32), np.empty((frames, cells), np.bool_)
    for count in range(2 * frames):
        frame = min(count, 2 * frames - 1 - count)
        row, weight = power[frame], f32(live[frame])
        for cell in range(cells):  # the log likelihood of that level against noise
            step = min(max(slope * row[cell] - offset, f32(_LEAST_STEP)), f32(_MOST_STEP))
            steps[cell] = (step - f32(_FRAME_COST)) * weight
        if count < frames:
            _onwards(forwards[frame], steps, forwards[frame + 1])
        else:
            one, other, target = forwards[frame + 1], backwards[1 - count % 2], found[frame]
            _onwards(backwards[count % 2], steps, other)
            for cell in range(cells):
                target[cell] = one[cell + 1] + other[cell + 1] >= f32(_ON_A_TRACK)
    return found


@vectorised
def _in_threes(power: NDArray[np.float32]) -> NDArray[np.float32]:
    sums = np.empty((len(power), power.shape[1] // 3), np.float32)
    for frame in range(len(power)):
        row, target = power[frame], sums[frame]
        for k in range(len(target)):
            target[k] = row[3 * k] + row[3 * k + 1] + row[3 * k + 2]
    return sums


def _tracks(power: NDArray[np.float32], live: NDArray[np.bool_]) -> NDArray[np.bool_]:
    summed = np.minimum(power, np.float32(_BRIGHTEST_PIXEL), out=power)
    tracks = np.zeros((len(power), power.shape[1] // (TRACK_STEP // 2)), bool)
    for scale, level in enumerate(_TRACK_LEVELS):
        if len(found := np.flatnonzero(_on_a_track(summed, live, 3**scale, level))):
            frames, cells = np.divmod(found[:, None], summed.shape[1])
            bins = cells * 3**scale + np.arange(3**scale)
            tracks[frames, bins // (TRACK_STEP // 2)] = True
            power[frames, bins] = np.minimum(power[frames, bins], 1)  # or a line would be a wide track too
            summed[frames[:, 0], cells[:, 0]] = power[frames, bins].sum(axis=1)
        summed = _in_threes(summed)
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
