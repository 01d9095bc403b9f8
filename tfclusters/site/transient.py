"""A loud transient at one site, measured whole. No waveform is fitted: at such SNRs the data is the waveform."""

import functools
from typing import NamedTuple

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from tfclusters.conditioning.settings import ASD_STEP
from tfclusters.jit import compiled

Floats = NDArray[np.float64]
_TAPER = 0.05  # s
_WIDTHS = 1, 3, 9, 27, 81, 243  # bands of `ASD_STEP` over which an excess is sought
_SIGMAS = 4.0  # of noise, by which a band must stand out. Of some hundreds of bands, none then does by chance.
_ONE_SIGMA = 0.16, 0.5, 0.84


class Excerpt(NamedTuple):
    """One site's whitened samples, a whole number of quarter seconds, and its inverse ASD in bands of `ASD_STEP`."""

    samples: NDArray[np.float32]
    inverse_asd: Floats

    @property
    def rate(self) -> int:
        return 2 * ASD_STEP * len(self.inverse_asd)

    @property
    def seconds(self) -> float:
        return len(self.samples) / self.rate


def _quantiles(profile: Floats, shares: tuple[float, ...]) -> Floats:
    """The places, counted from 0, below which a noisy profile holds these shares."""
    below = np.maximum.accumulate(np.concatenate([[0], np.cumsum(profile)]))
    return np.asarray(np.interp(np.multiply(shares, profile.sum()), below, np.arange(len(below)) - 0.5))


@functools.lru_cache(maxsize=16)
def _taper(count: int, rate: int) -> Floats:
    edges = np.minimum(np.arange(count), np.arange(count)[::-1]) / (_TAPER * rate)
    return np.sin(np.pi / 2 * np.minimum(edges, 1)) ** 2


@compiled
def _standing_out(excess: Floats, per_band: int) -> NDArray[np.bool_]:
    """The bands in or beside a run of any width whose excess noise would not give. Narrow runs are taken out first."""
    found, count = np.zeros(len(excess), np.bool_), len(excess)
    for width in _WIDTHS:
        below, reach = np.cumsum(np.where(found, 0, excess)), max(width, 3) // 2
        for k in range(count):
            total = below[min(k + width // 2, count - 1)] - (below[k - width // 2 - 1] if k > width // 2 else 0)
            if total > _SIGMAS * (np.sqrt(width * per_band) + 1):
                found[max(k - reach, 0) : k + reach + 1] = True
    return found


class Transient:
    """What an excerpt holds above the noise, in the bands where it holds anything."""

    def __init__(self, excerpt: Excerpt) -> None:
        self.seconds, self.inverse_asd = excerpt.seconds, excerpt.inverse_asd
        taper = _taper(len(excerpt.samples), excerpt.rate)
        self.spectrum = scipy.fft.rfft(excerpt.samples * taper, norm="ortho")[:-1]
        self.per_band = round(ASD_STEP * self.seconds)
        parts = self.spectrum.view(np.float64).reshape(-1, 2 * self.per_band)
        self.noise = float(taper @ taper / len(taper) * excerpt.samples.any())
        excess = (np.einsum("bk,bk->b", parts, parts) - self.noise * self.per_band) * (self.inverse_asd > 0)
        self.bands = _standing_out(excess, self.per_band) & (self.inverse_asd > 0)
        #: Half of the squared SNR in each band.
        self.excess = excess * self.bands

    @property
    def snr(self) -> float:
        return float(np.sqrt(2 * max(self.excess.sum(), 0)))

    @property
    def hrss(self) -> float:
        """As the detector recorded it. Each band is a little short, so that a deaf one's noise adds nothing."""
        sure = np.maximum(self.excess - np.sqrt(self.per_band), 0)[self.bands]
        return float(np.sqrt(np.sum(sure / self.inverse_asd[self.bands] ** 2) * self.excess.sum() / max(sure.sum(), 1)))

    def filtered(self, gains: Floats | NDArray[np.bool_]) -> "Profiles":
        """With a gain for each band."""
        return Profiles(self, np.repeat(gains, self.per_band).astype(float))


class Profiles:
    """A transient's `spectrum`, and its energy above the noise `in_time` and `in_frequency`, each summed to 1."""

    def __init__(self, transient: Transient, gains: Floats) -> None:
        self.seconds, self.spectrum = transient.seconds, transient.spectrum * gains
        self.noise = transient.noise * gains**2
        excess = np.abs(self.spectrum) ** 2 - self.noise
        self.energy = max(float(excess.sum()), 1.0)
        self.in_frequency = excess / self.energy

    def delay(self, seconds: float) -> None:
        """Move it later."""
        self.spectrum = self.spectrum * np.exp(-2j * np.pi * seconds / self.seconds * np.arange(len(self.spectrum)))

    @functools.cached_property
    def in_time(self) -> Floats:
        envelope = np.abs(scipy.fft.ifft(self.spectrum, norm="ortho")) ** 2
        return np.asarray((envelope - self.noise.mean()) / self.energy)

    def times(self, shares: tuple[float, ...]) -> Floats:
        """The seconds from its start by which these shares of it have passed."""
        return _quantiles(self.in_time, shares) * self.seconds / len(self.spectrum)

    def frequencies(self, shares: tuple[float, ...]) -> Floats:
        """The Hz below which these shares of it lie."""
        return _quantiles(self.in_frequency, shares) / self.seconds

    @functools.cached_property
    def shape(self) -> "Quantiles":
        (start, time, end), (low, frequency, high) = self.times(_ONE_SIGMA), self.frequencies(_ONE_SIGMA)
        return Quantiles(time, frequency, max(end - start, 1e-4) / 2, max(high - low, 0.1 / self.seconds) / 2)


class Quantiles(NamedTuple):
    """Medians, in seconds from the start and in Hz, and half of the ranges that hold 68 %."""

    time: float
    frequency: float
    time_spread: float
    frequency_spread: float

    @property
    def cells(self) -> float:
        """About how many independent complex numbers it takes: 1 for a sine-Gaussian."""
        return 4 * np.pi * self.time_spread * self.frequency_spread
