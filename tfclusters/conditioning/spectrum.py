"""The noise spectrum, and the filter that whitens it."""

import functools

import numpy as np
import scipy.fft
import scipy.ndimage
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from tfclusters import fourier, intervals
from tfclusters.intervals import Intervals

_BATCH = 16  # transforms, which stay in the processor's cache
_MIN_TRANSFORMS = 7  # of fewer, a median is too noisy to whiten by
_EMPTY = 1e-10  # of the spectrum's highest broad level: below it there is rounding error, not noise
_QUIETEST = 3, 12  # the least and the most transforms that stand for the noise without any transient
_OVER_USUAL, _OVER_QUIETEST = 1.5, 2.0  # a transform this much louder than those holds a transient
_NOTCH = 1 / 8  # of the level around it
_LINE = 10  # times the local median
_RAMP_BINS, _FILTERED_RAMP_BINS = 16, 8  # over which the band's edges are tapered, so that the filter stays short
_SKIRT_BINS = 257  # as far as the window leaks into an empty band
_BROAD_BINS = 65  # far wider than a line
_LEAKAGE = 0.01  # of the level beside it, below which a bin near an empty band holds only leakage


@functools.cache
def _hann(length: int) -> NDArray[np.float64]:
    return np.hanning(length + 1)[:-1]


def _quiet(power: NDArray[np.float32], floor: NDArray[np.float32], place: int) -> NDArray[np.bool_]:
    """The transforms that are not plainly louder than the usual one; or in a storm, than the quietest."""
    filled = floor > _EMPTY * floor.max()
    weights = np.divide(1 / filled.sum(), floor, out=np.zeros_like(floor), where=filled).astype(np.float32)
    loudness = np.einsum("ij,j->i", power, weights)
    usual, stormy = np.median(loudness), _OVER_QUIETEST * np.sort(loudness)[place]
    return np.asarray(loudness < (_OVER_USUAL * usual if usual < stormy else stormy))


def median_spectrum(
    samples: NDArray[np.float32], rate: int, fft_length: int, clean: Intervals
) -> NDArray[np.float64] | None:
    """The one-sided power spectral density in the `clean` seconds of `samples`, or None if they are too few."""
    length = fft_length * rate
    starts = np.arange(0, len(samples) - length + 1, length // 2)
    starts = starts[intervals.contains(intervals.pad(clean, 1e-6 - fft_length / 2), (starts + length // 2) / rate)]
    if len(starts) < _MIN_TRANSFORMS:
        return None
    window = _hann(length).astype(np.float32)
    frames = sliding_window_view(samples, length)
    pieces = (frames[starts[first : first + _BATCH]] for first in range(0, len(starts), _BATCH))
    power = np.concatenate([fourier.power(fourier.rfft(each, window=window)) for each in pieces])
    low = int(np.clip(len(power) // 8, *_QUIETEST))
    # The least of each of several interleaved sets of transforms, so that each set has some of a storm's quiet ones.
    floor = np.mean([power[first::low].min(axis=0) * len(power[first::low]) for first in range(low)], axis=0)
    if not floor.any():
        return None
    # Even a median moves when a glitch fills a few of few transforms.
    quiet = _quiet(power, floor, low)
    by_bin = (power[quiet] if _MIN_TRANSFORMS <= quiet.sum() < len(quiet) else power).T.copy()
    by_bin.partition(middle := (count := by_bin.shape[1]) // 2)
    density = by_bin[:, middle] / np.sum(1 / np.arange(count, count - middle - 1, -1))  # the mean of an exponential
    return density * 2 / (rate * float(np.sum(window**2)))


def whitening_taps(
    density: NDArray[np.float64], rate: int, low: float, high: float, filtered: Intervals
) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    """Symmetric taps that turn noise of this spectrum into white noise of unit variance between `low` and `high` Hz.

    Also returns which of the spectrum's bins are passed: not those outside the band, nor those that are empty, nor
    those in the `filtered` bands.
    """
    length = 2 * (len(density) - 1)
    bins = np.arange(len(density))
    broad = scipy.ndimage.median_filter(density, size=_BROAD_BINS, mode="nearest")
    # Shortening the filter smooths its response, which would let a strong line through a notch of its own width.
    lines = scipy.ndimage.maximum_filter1d(np.where(density > _LINE * broad, density, 0), size=3)
    # Nor is a notch undone that the strain came with: injections have not passed through it.
    lines = np.maximum(lines, _NOTCH * scipy.ndimage.minimum_filter1d(broad, size=_BROAD_BINS, mode="nearest"))
    inside = np.minimum(bins - low * length / rate, high * length / rate - bins - _RAMP_BINS / 2) / _RAMP_BINS
    for start, end in filtered * length / rate:
        inside = np.minimum(inside, np.maximum(start - bins, bins - end) / _FILTERED_RAMP_BINS)
    ramp = np.sin(np.pi / 2 * np.clip(inside, 0, 1)) ** 2
    empty = (np.minimum(density, broad) <= _EMPTY * broad.max()) & (inside > 0)
    # Beside an empty band the estimate is the window's leakage, and dividing by it would make a line.
    skirt = scipy.ndimage.maximum_filter1d(empty, _SKIRT_BINS) & (
        density < _LEAKAGE * scipy.ndimage.maximum_filter1d(broad, _SKIRT_BINS)
    )
    ramp[empty | skirt] = 0
    gain = np.divide(ramp, np.sqrt(np.maximum(density, lines) * rate / 2), out=np.zeros_like(ramp), where=ramp > 0)
    taps = np.roll(scipy.fft.irfft(gain), length // 2) * _hann(length)
    return taps[1:], ramp > 0.5
