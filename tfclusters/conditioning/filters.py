"""Filters of finite length and zero phase, applied by overlap-save."""

import functools

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from tfclusters import fourier

_BATCH = 8  # transforms at once, which lets the FFT use vector instructions
_KAISER_BETA = 14.5  # 140 dB: real strain is 1e5 times stronger below 10 Hz than in the band
_KAISER_HALF_TRANSITION = 4.7  # in Hz, for a filter of 1 s


def piece_seconds(overlap: int) -> int:
    """The length of each transform, when `overlap` seconds are discarded at each end."""
    return 8 * overlap


def response(taps: NDArray[np.float64], length: int) -> NDArray[np.float64]:
    """The real frequency response of an odd number of symmetric taps, for transforms of `length` samples."""
    centred = np.roll(np.pad(taps, (0, length - len(taps))), -(len(taps) // 2))
    return np.ascontiguousarray(scipy.fft.rfft(centred).real)


@functools.lru_cache(maxsize=16)
def band_pass(rate: int, new_rate: int, highpass: float, seconds: float, piece: int) -> NDArray[np.float64]:
    """The response of a windowed-sinc filter `seconds` long that passes from `highpass` to the lower Nyquist rate.

    It is for transforms of `piece` seconds.
    """
    half = int(rate * seconds / 2)
    time = np.arange(-half, half + 1) / rate
    window = np.kaiser(len(time), _KAISER_BETA)
    top = min(rate, new_rate) / 2 - _KAISER_HALF_TRANSITION / seconds
    upper, lower = (np.sinc(2 * frequency * time) * window for frequency in (top, highpass))
    # Each low-pass has a gain of exactly 1 at DC, so that no offset gets through their difference.
    return response(upper / upper.sum() - lower / lower.sum(), piece * rate)


def convolve(
    samples: NDArray[np.floating], rate: int, gains: NDArray[np.floating], overlap: int, new_rate: int
) -> NDArray[np.float32]:
    """Filter whole seconds of `samples`, taken as zero beyond their ends, and change their rate.

    The forward transform keeps the precision of `samples`; what follows the gains is float32.
    """
    seconds, piece = len(samples) // rate, piece_seconds(overlap)
    useful = piece - 2 * overlap
    bins = piece * min(rate, new_rate) // 2 + 1
    gains = (gains[:bins] * (new_rate / rate)).astype(samples.dtype)
    rfft = fourier.rfft if samples.dtype == np.float32 else scipy.fft.rfft
    filtered = np.empty((-(-seconds // useful), useful * new_rate), dtype=np.float32)
    for first in range(0, len(filtered), _BATCH):
        target = filtered[first : first + _BATCH]
        begin, end = (first * useful - overlap) * rate, ((first + len(target)) * useful + overlap) * rate
        part = samples[max(begin, 0) : end]
        if len(part) < end - begin:
            part = np.pad(part, (max(-begin, 0), max(end - len(samples), 0)))
        spectra = rfft(sliding_window_view(part, piece * rate)[:: useful * rate])[:, :bins]
        spectra = np.multiply(spectra, gains, out=np.empty(spectra.shape, np.complex64), casting="same_kind")
        target[:] = fourier.irfft(spectra, piece * new_rate)[:, overlap * new_rate : -overlap * new_rate]
    return filtered.ravel()[: seconds * new_rate]
