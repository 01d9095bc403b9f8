"""Condition one stretch of strain with one spectrum."""

import functools
import math
from dataclasses import dataclass, replace

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from tfclusters import intervals
from tfclusters.caching import keeps_last
from tfclusters.conditioning import filters, holes
from tfclusters.conditioning.filtered import emptied_bands
from tfclusters.conditioning.settings import ASD_STEP, ConditioningSettings
from tfclusters.conditioning.spectrum import median_spectrum, whitening_taps
from tfclusters.intervals import Intervals

_SLOPE = 4  # Hz
_LOUDEST_SAMPLE = 1e6  # standard deviations. The rounding errors of more would reach the data seconds away.


@dataclass(frozen=True)
class Whitener:
    """The linear filter from strain to whitened data. It is frozen, so a signal passed through it changes nothing."""

    settings: ConditioningSettings
    strain_rate: int
    scale: float  # a power of two that brings strain near 1, before float32 could underflow
    taps: NDArray[np.float64]  # of the second half of the filter
    passed: NDArray[np.bool_]  # which frequencies, 1 / fft_length apart, hold whitened noise
    filtered: Intervals  # Hz that are left out, since a filter had emptied them

    @functools.cached_property
    def gains(self) -> NDArray[np.float64]:
        """The response of the `taps`."""
        piece = filters.piece_seconds(self.settings.fft_length // 2)
        return filters.response(self.taps, piece * self.settings.sample_rate)

    def __call__(self, strain: NDArray[np.float64]) -> NDArray[np.float32]:
        """Whiten whole seconds at `strain_rate`, of a signal alone. The result begins and ends an `edge` beyond."""
        rate, edge = self.settings.sample_rate, self.settings.edge
        seconds = len(strain) // self.strain_rate + 2 * edge
        length = scipy.fft.next_fast_len(seconds, real=True)
        gains = self._response(length)
        spectrum = scipy.fft.rfft(strain, length * self.strain_rate)[: len(gains)] * gains
        return np.roll(scipy.fft.irfft(spectrum.astype(np.complex64), length * rate), edge * rate)[: seconds * rate]

    @keeps_last(4)
    def _response(self, seconds: int) -> NDArray[np.float64]:
        """Of both halves of the filter, for a transform of so many seconds."""
        rates = self.strain_rate, self.settings.sample_rate
        band = filters.band_pass(*rates, self.settings.highpass, self.settings.fft_length / 2, seconds)
        bins = seconds * min(rates) // 2 + 1
        return band[:bins] * filters.response(self.taps, seconds * rates[1])[:bins] * (self.scale * rates[1] / rates[0])

    def flatten(self, band_limited: NDArray[np.float32]) -> NDArray[np.float32]:
        """The second half of the filter."""
        rate = self.settings.sample_rate
        return filters.convolve(band_limited, rate, self.gains, self.settings.fft_length // 2, rate)

    @functools.cached_property
    def inverse_asd(self) -> NDArray[np.float64]:
        """The root mean square of 1 / ASD, in sqrt(Hz), in bands of `ASD_STEP` from 0 Hz; 0 where nothing passes."""
        rate = self.settings.sample_rate
        bands = rate // 2 // ASD_STEP
        gain = np.sqrt(np.mean(self.gains[:-1].reshape(bands, -1) ** 2, axis=1) * rate / 2) * self.scale
        return np.where(self.passed[:-1].reshape(bands, -1).any(axis=1), gain, 0)


@dataclass(frozen=True)
class Conditioned:
    """Whitened data, zero in its dead time. Intervals are in seconds from the first sample."""

    samples: NDArray[np.float32]
    whitener: Whitener | None  # None when there was too little data for a spectrum
    gaps: Intervals
    blanked: Intervals  # transients too loud for any signal, which are zeroed like the user's gates
    dead: Intervals  # the ends, gaps and zeroed time, and as far from them as the filters reach


def _band_limit(
    strain: NDArray[np.float64], rate: int, scale: float, settings: ConditioningSettings
) -> NDArray[np.float32]:
    piece = filters.piece_seconds(overlap := math.ceil(settings.fft_length / 4))
    gains = filters.band_pass(rate, settings.sample_rate, settings.highpass, settings.fft_length / 2, piece)
    return filters.convolve(strain, rate, gains * scale, overlap, settings.sample_rate)


def _whiten(
    strain: NDArray[np.float64],
    rate: int,
    gaps: Intervals,
    gates: Intervals,
    settings: ConditioningSettings,
    measured: bool,
) -> Conditioned:
    seconds, new_rate = len(strain) // rate, settings.sample_rate
    whole, none = intervals.union([0, seconds]), intervals.union()
    missing = intervals.union(gaps, gates)
    if len(missing):
        # No taper: the filters are finite, and all that they spread the sharp edges over is dead time.
        strain = strain.copy()
        holes.silence(strain, rate, missing)
    present = intervals.subtract(whole, missing)
    sizes = np.abs(strain[::rate])
    scale = 2.0 ** -np.frexp(np.median(sizes[sizes > 0]))[1] if sizes.any() else 1.0
    band_limited = _band_limit(strain, rate, scale, settings)
    density = median_spectrum(
        band_limited, new_rate, settings.fft_length, intervals.pad(present, -settings.fft_length / 4)
    )
    if density is None:
        return Conditioned(np.zeros(seconds * new_rate, np.float32), None, gaps, none, whole)
    band = settings.highpass, min(rate, new_rate) / 2
    # Within the slopes of our own band-pass, the spectrum tells nothing of another filter.
    filtered = emptied_bands(density, settings.fft_length, band[0] + _SLOPE, band[1] - 3 * _SLOPE) if measured else none
    taps, passed = whitening_taps(density, new_rate, *band, filtered)
    whitener = Whitener(settings, rate, scale, taps, passed, intervals.intersect(filtered, band))
    samples = whitener.flatten(band_limited)
    dead = intervals.subtract(whole, intervals.pad(present, -settings.spread))
    holes.silence(samples, new_rate, dead)
    return Conditioned(samples, whitener, gaps, none, dead)


def condition(
    strain: NDArray[np.float64], rate: int, settings: ConditioningSettings, gates: Intervals, measured: bool = False
) -> Conditioned:
    """Resample, high-pass and whiten whole seconds of data, with zeros in the `gates`: seconds from the first sample.

    Only `measured` strain, which is neither simulated nor an auxiliary channel, is checked for filters.
    """
    strain = np.asarray(strain, dtype=np.float64)
    gaps = holes.gaps(strain, rate)
    result = _whiten(strain, rate, gaps, gates, settings, measured)
    threshold = settings.gate_threshold and max(settings.gate_threshold, _LOUDEST_SAMPLE)
    if len(blanked := holes.loud(result.samples, settings.sample_rate, threshold)):
        result = _whiten(strain, rate, gaps, intervals.union(gates, blanked), settings, measured)
        return replace(result, blanked=blanked)
    return result
