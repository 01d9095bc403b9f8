"""Noise that does not stay as it is: bands that swell for seconds, and lines that wander."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from tfclusters.seeds import generator
from tfclusters.simulation.section import LineEntry, SwellEntry
from tfclusters.simulation.waveforms import Samples

#: The longest swell, in seconds.
LONGEST_SWELL = 16
_STEPS = 64  # a second, at which a line's slow parts are computed
_GOLDEN = (1 + math.sqrt(5)) / 2


@dataclass(frozen=True)
class SwellSource(SwellEntry):
    """Swells at a Poisson rate."""

    def draw(self, random: np.random.Generator, gps: float) -> "Swell":
        """One swell."""
        duration, power = (low * (high / low) ** random.random() for low, high in (self.duration, self.power))
        return Swell(gps, self.band, duration, power, int(random.integers(2**31)))


@dataclass(frozen=True)
class Swell:
    """Further Gaussian noise, centred on `gps`."""

    gps: float
    band: tuple[float, float]
    duration: float
    power: float
    realisation: int

    @property
    def span(self) -> tuple[int, int]:
        """The whole GPS seconds that hold it."""
        return math.floor(self.gps - 1.4 * self.duration), math.ceil(self.gps + 1.4 * self.duration)

    def strain(self, rate: int, psd: Callable[[Samples], Samples]) -> Samples:
        """Its samples over `span`, in a detector whose steady noise has this spectrum."""
        from scipy import fft

        start, end = self.span
        seconds = end - start
        bins = np.arange(math.ceil(self.band[0] * seconds), min(int(self.band[1] * seconds) + 1, rate * seconds // 2))
        spectrum = np.zeros(rate * seconds // 2 + 1, dtype=complex)
        spectrum[bins] = generator(self.realisation, "swell").standard_normal(2 * len(bins)).view(complex)
        spectrum[bins] *= np.sqrt(self.power * psd(bins / seconds) * seconds) * rate / 2
        # The fourth power of this cosine is a half at half of the duration.
        angle = (np.arange(rate * seconds) / rate + (start - self.gps)) * (1.1437 / self.duration)
        return np.asarray(fft.irfft(spectrum) * np.cos(np.clip(angle, -np.pi / 2, np.pi / 2)) ** 2)


@dataclass(frozen=True)
class WanderingLine(LineEntry):
    """A tone whose frequency swings, and whose amplitude flickers."""

    def strain(self, seed: int, name: str, start: int, seconds: int, rate: int, psd: float) -> Samples:
        """Its samples from GPS `start`, where the noise has the spectral density `psd`."""
        random = generator(seed, "wandering line", name, repr(float(self.frequency)))
        slow = np.arange(seconds * _STEPS + 1) / _STEPS

        def angle(period: float) -> Samples:
            return np.asarray(2 * np.pi * ((start % period + slow) / period + random.random()))

        # Sines of unrelated periods stand in for a random process, and need no memory of the past.
        level = sum(np.sin(angle(5 * _GOLDEN**power)) for power in range(8)) / 2
        amplitude = math.sqrt(2 * self.power * psd) * np.exp(self.flicker * level - self.flicker**2)
        cycles = float(Fraction(self.frequency) * start % 1)
        phase = 2 * np.pi * (cycles + self.frequency * slow) + self.swing * self.period * np.sin(angle(self.period))
        times = np.arange(seconds * rate) / rate
        return np.asarray(np.interp(times, slow, amplitude) * np.cos(np.interp(times, slow, phase)))
