"""One site's loud transients, whatever their length and shape."""

import functools

import numpy as np
import scipy
from numpy.typing import NDArray

from tfclusters.conditioning.excess import LONGEST_TRANSIENT, LOUD_SNR, transients
from tfclusters.conditioning.frames import FRAMES_HZ, Frames
from tfclusters.conditioning.settings import ASD_STEP
from tfclusters.intervals import Intervals
from tfclusters.site.singles import SINGLE
from tfclusters.site.transient import Excerpt, Transient
from tfclusters.site.whitened import WhitenedData

TAIL_FRAMES = 2  # frames at each end, for a signal's faint tails
_BAND_EDGES = 2 ** np.arange(4.5, 12.5, 0.5)  # Hz
NINETY, _WHOLE = (0.05, 0.95), (0.005, 0.995)


@functools.cache
def _coarse_bands(bins: int) -> NDArray[np.float64]:
    """1 where a frame's bin lies in a band [bin, band]."""
    return np.eye(len(_BAND_EDGES) + 1)[np.searchsorted(_BAND_EDGES, 2 * np.arange(bins))]


class LoudTransients:
    """One detector's loud transients: their `runs` of frames, their `singles`, and their coarse spectrogram."""

    def __init__(self, index: int, name: str, whitened: WhitenedData, dead: Intervals) -> None:
        self.index, self.name, self.whitened, self.dead = index, name, whitened, dead
        runs = transients(whitened.loud, LOUD_SNR)
        self.runs = runs[np.diff(runs)[:, 0] <= LONGEST_TRANSIENT * FRAMES_HZ]
        self.run = np.full(len(whitened.loud), -1)
        self.coarse = np.zeros((len(whitened.loud), len(_BAND_EDGES) + 1))
        self.singles, self.hrss = np.zeros(len(self.runs), SINGLE), np.zeros(len(self.runs))
        for number, (first, stop) in enumerate(self.runs.tolist()):
            self.run[first:stop] = number
            start, excerpt = self.excerpt(first, stop)
            self._add_coarse(first - TAIL_FRAMES, excerpt)
            transient = Transient(excerpt)
            self.singles[number], self.hrss[number] = as_single(index, start, transient), transient.hrss

    def excerpt(self, first: int, stop: int, offset: float = 0) -> tuple[float, Excerpt]:
        """The GPS start and the data of these frames and their margins, `offset` seconds later."""
        start = self.whitened.start + (first - TAIL_FRAMES) / FRAMES_HZ + offset
        seconds = (stop - first - 1 + 2 * TAIL_FRAMES) / FRAMES_HZ
        return start, Excerpt(self.whitened.as_whitened(start, seconds), self.whitened.spectrum_at(start + seconds / 2))

    def _add_coarse(self, first: int, excerpt: Excerpt) -> None:
        power = Frames(excerpt.samples, excerpt.rate // FRAMES_HZ).power
        heard = np.repeat(excerpt.inverse_asd > 0, ASD_STEP // 2)
        bands = _coarse_bands(len(heard)) * heard[:, None]
        counts = bands.sum(axis=0)
        excess = np.maximum(power @ bands - counts - 2 * np.sqrt(counts), 0)
        # Smoothed, so that it hardly matters that a slide is no whole number of frames. As amplitudes, so that a
        # glitch does not outweigh a long signal.
        part = self.coarse[max(first, 0) : first + len(power)]
        part[:] = np.sqrt(scipy.ndimage.convolve1d(excess, [1, 2, 1], axis=0, mode="constant"))[max(-first, 0) :][
            : len(part)
        ]


def as_single(site: int, start: float, transient: Transient) -> NDArray[np.void]:
    profiles, single = transient.filtered(transient.bands), np.zeros((), SINGLE)
    shape = profiles.shape
    single["site"], single["time"], single["frequency"] = site, start + shape.time, shape.frequency
    single["tstart"], single["tend"] = start + profiles.times(_WHOLE)
    single["fstart"], single["fend"] = profiles.frequencies(NINETY)
    single["start"], single["end"] = start, start + transient.seconds
    single["snr"], single["strength"], single["shape"]["strength"] = transient.snr, *[transient.snr**2 / 2] * 2
    for name in "frequency", "time_spread", "frequency_spread":
        single["shape"][name] = getattr(shape, name)
    return single
