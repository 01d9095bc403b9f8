"""One site's data as the long search takes it: without its brief glitches and its steady lines."""

import functools
import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter1d

from tfclusters import fourier, intervals
from tfclusters.conditioning.excess import LONGEST_TRANSIENT
from tfclusters.conditioning.frames import Frames, overlapping, sine_window
from tfclusters.fourier.lanes import LANES
from tfclusters.intervals import Intervals
from tfclusters.jit import compiled
from tfclusters.site.patches import LONGEST_PATCH
from tfclusters.site.whitened import WhitenedData

#: Seconds. The shortest follows 2500 Hz a second. The longest resolves a tone that the whitening has turned down.
RESOLUTIONS = tuple(2.0**power for power in range(-5, 5))

_LIVE_HZ = 64  # steps in which dead time is kept
_LEAST_LIVE = 0.3  # of a window's energy, below which a frame is dead
_TAPER = 8  # steps beside dead time. A sharp edge would spread a line over the band.
_PADDING = round(RESOLUTIONS[-1])  # s of zeros at each end, as long as the longest frame
_BATCH_SAMPLES = 1 << 17  # which stay in the processor's cache
# A glitch is broad and brief. In a cell of 32 Hz, three of four rows are loud, and the cells before and after are not.
_GLITCH_RESOLUTION, _CELL_ROWS, _GLITCH_ROW, _GLITCH_CELL, _OVER_SIDES, _SIDE = 1 / 8, 4, 3.0, 7.0, 4.0, (4, 8)
_LEFT = 1.5  # times the level beside it, so that a fast chirp which passes for one is still seen
# Whitening leaves a line at the level of the noise, but it keeps its phase, and so would keep step with another site's.
_LINE_RESOLUTIONS, _LINE_FRAMES = (2, 8), 64  # s: the longest in that range which gives so many frames
_LINE_QUIET, _LINE_SIGMAS = 1 / 6, 5.0  # noise is under its median half of the time, and a line less often than this
_TONE_MARGIN = 0.7  # of that scatter, by which a faint line is less often so than the longest transient would leave it
_NOTCH = 5  # rows


def _glitch_gains(power: NDArray[np.float32]) -> tuple[NDArray[np.intp], NDArray[np.float32]]:
    """The frames that hold a glitch, and the gains [frame, row] that turn it down."""
    means = functools.reduce(np.add, (power[:, k::_CELL_ROWS] for k in range(_CELL_ROWS))) / _CELL_ROWS
    frame, cell = np.divmod(np.flatnonzero(means > _GLITCH_CELL), means.shape[1])
    sides = frame[:, None, None] + np.outer([-1, 1], np.arange(_SIDE[0], _SIDE[1] + 1))
    beside = means[np.clip(sides, 0, len(means) - 1), cell[:, None, None]].mean(axis=2).max(axis=1, initial=1)
    is_broad = np.sort(power.reshape(*means.shape, -1)[frame, cell])[:, 1] > _GLITCH_ROW
    frame, cell, beside = (
        each[is_broad & (means[frame, cell] > _OVER_SIDES * beside)] for each in (frame, cell, beside)
    )
    changed, place = np.unique(frame, return_inverse=True)
    gains = np.ones((len(changed), means.shape[1]), np.float32)
    gains[place, cell] = np.sqrt(_LEFT * beside / means[frame, cell])
    return changed, np.repeat(gains, _CELL_ROWS, axis=1)


@compiled
def _live_shares(before: NDArray[np.float64], starts: NDArray[np.float64], seconds: float) -> NDArray[np.float64]:
    shares = np.zeros(len(starts))
    for k in range(len(starts)):
        first_turn, first = divmod(round(starts[k] * _LIVE_HZ), len(before) - 1)
        last_turn, last = divmod(round((starts[k] + seconds) * _LIVE_HZ), len(before) - 1)
        shares[k] = ((last_turn - first_turn) * before[-1] + before[last] - before[first]) / seconds
    return shares


@compiled
def _frame_shares(weights: NDArray[np.float64], window: NDArray[np.float32]) -> NDArray[np.float64]:
    hop = len(window) // 2
    shares = np.zeros(-(-len(weights) // hop) + 1)
    for frame in range(len(shares)):
        first, share = (frame - 1) * hop, 0.0
        for step in range(max(first, 0), min(first + 2 * hop, len(weights))):
            share += (weights[step] * window[step - first]) ** 2 / hop
        shares[frame] = share if share >= _LEAST_LIVE else 0
    return shares


class Stream:
    """Whole seconds of one detector's whitened data from GPS `start`, zero where it is `dead`.

    `whitened` is as it was before the noise was followed, and `samples` are that without its brief glitches. It holds
    what was `gated`, which is in seconds from its start.
    """

    def __init__(self, data: WhitenedData, start: int, end: int, dead: Intervals, gated: Intervals) -> None:
        self.gated = gated - start
        self.data, self.start, self.seconds, self.rate = data, start, end - start, data.rate
        steps = data.unfollowed(start, end).reshape(self.seconds * _LIVE_HZ, -1)
        times = start + (np.arange(len(steps)) + 0.5) / _LIVE_HZ
        live = ~intervals.contains(intervals.pad(dead, 0.5 / _LIVE_HZ), times)
        perhaps_empty = np.flatnonzero(steps[:, 0] == 0)
        live[perhaps_empty] &= steps[perhaps_empty].any(axis=1)
        inside = np.convolve(np.pad(live, _TAPER, "edge"), np.ones(2 * _TAPER + 1) / (2 * _TAPER + 1), "valid")
        self._weights = live * np.sin(np.pi * np.clip(inside - 0.5, 0, 0.5)) ** 2
        tapered = np.flatnonzero(self._weights < 1 - 1e-6)
        steps[tapered] *= self._weights[tapered, None].astype(np.float32)
        self.whitened, self._live_before = steps.ravel(), np.r_[0, np.cumsum(live)] / _LIVE_HZ
        frames = Frames(self.whitened, self.hop(_GLITCH_RESOLUTION))
        changed, gains = _glitch_gains(frames.power)
        self._shares: dict[float, NDArray[np.float64]] = {}
        self._padded = np.zeros(len(self.whitened) + 2 * _PADDING * self.rate, np.float32)
        self.samples = self._padded[_PADDING * self.rate : -_PADDING * self.rate]
        self.samples[:] = frames.scaled(changed, gains)

    def hop(self, resolution: float) -> int:
        """Samples between frames, which is also the number of rows."""
        return round(resolution * self.rate / 2)

    def live_share(self, start: NDArray[np.float64], seconds: float) -> NDArray[np.float64]:
        """Of the spans that begin so many seconds into the stream. Its end joins its start."""
        return _live_shares(self._live_before, start, seconds)

    def frame_shares(self, resolution: float) -> NDArray[np.float64]:
        """The share of each frame's window that is live, or 0 if that is too little. Frame i is centred on i hops."""
        if resolution not in self._shares:
            self._shares[resolution] = _frame_shares(self._weights, sine_window(round(resolution * _LIVE_HZ)))
        return self._shares[resolution]

    def searched(self, resolution: float, per_row: int = 1) -> NDArray[np.bool_]:
        """Which rows are in the band, and not vetoed."""
        finer = per_row * resolution / LONGEST_PATCH
        return np.repeat(self.data.searched[:: math.ceil(1 / finer)], math.ceil(finer))

    def spectra(self, resolution: float, per_row: int = 1) -> Iterator[tuple[slice, NDArray[np.complex64]]]:
        """Batches of frames, and their transforms. A live frame's have a power of `hop` times its share in noise."""
        hop = self.hop(resolution)
        frames, size = self._frames(hop), max(_BATCH_SAMPLES // (2 * hop * per_row), LANES)
        for part in (slice(first, min(first + size, len(frames))) for first in range(0, len(frames), size)):
            yield part, fourier.rfft(frames[part], 2 * hop * per_row, window=sine_window(2 * hop))

    def _frames(self, hop: int) -> NDArray[np.float32]:
        return overlapping(self._padded[_PADDING * self.rate - hop :], 2 * hop, hop)[: -(-len(self.samples) // hop) + 1]

    def lines(self) -> tuple[int, NDArray[np.bool_]]:
        """A resolution, and its rows in which a line lies."""
        resolution = int(np.clip(2 ** math.floor(math.log2(2 * self.seconds / _LINE_FRAMES)), *_LINE_RESOLUTIONS))
        hop, is_whole = self.hop(resolution), self.frame_shares(resolution) > 1 - 1e-3
        power = fourier.rfft_power(self._frames(hop), (0, hop), 1 / hop, sine_window(2 * hop))
        quiet = np.add.reduce((power < math.log(2))[is_whole], dtype=np.int32)
        frames = int(is_whole.sum())
        scatter, beside_a_tone = _LINE_SIGMAS * math.sqrt(frames) / 2, frames / 2 - LONGEST_TRANSIENT / resolution
        most = min(max(_LINE_QUIET * frames, beside_a_tone - _TONE_MARGIN * scatter), frames / 2 - scatter)
        return resolution, maximum_filter1d(quiet < most, _NOTCH)

    def notch(self, resolution: int, rows: NDArray[np.bool_]) -> None:
        """Take those out of the samples."""
        if rows.any():
            hop = self.hop(resolution)
            kept, window = np.zeros((len(self.frame_shares(resolution)) + 1, hop), np.float32), sine_window(2 * hop)
            for part, spectra in self.spectra(resolution):
                spectra[:, np.flatnonzero(rows)] = 0
                frames = fourier.irfft(spectra, 2 * hop) * window
                kept[part] += frames[:, :hop]
                kept[part.start + 1 : part.stop + 1] += frames[:, hop:]
            self.samples[:] = kept.ravel()[hop : hop + len(self.samples)]
