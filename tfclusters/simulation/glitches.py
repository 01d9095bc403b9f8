"""Glitches: how each kind is drawn, and the shapes of those that are defined in whitened data.

Each of these shapes has its centre at its middle sample and a sum of squares of 1, so that `snr` times it, added to
white noise of unit variance, has that optimal SNR.
"""

import math
from dataclasses import dataclass

import numpy as np

from tfclusters.seeds import generator
from tfclusters.simulation import pulses, strain_glitches, waveforms
from tfclusters.simulation.waveforms import Samples

KINDS = ("blip", "sine_gaussian", "scattering")

#: For each kind, the log-uniform ranges of its frequency (Hz) and of its width (see the function of that name).
RANGES = {
    "blip": ((50, 400), (0.3, 0.7)),
    "sine_gaussian": ((40, 800), (2, 40)),
    "scattering": ((35, 90), (1, 4)),
    "ringing": ((50, 600), (0.003, 0.1)),
    "crackle": ((50, 500), (0.02, 0.3)),
    "chirp": ((60, 300), (0.03, 0.3)),
    "extremely_loud": ((15, 100), (0.3, 2)),
    "whistle": ((600, 3000), (0.1, 1)),
    "slow_scattering": ((24, 48), (2.5, 4)),
    "fast_scattering": ((26, 55), (0.5, 2)),
}
#: The usual range of SNR, and the power of SNR by which the number above it falls. Pulses have their own distributions.
_SNR = {
    "extremely_loud": ((300, 30_000), 1),
    "whistle": ((7.5, 200), 2),
    "slow_scattering": ((7.5, 200), 1.5),
    "fast_scattering": ((7.5, 50), 3),
}
_IN_STRAIN: dict[str, strain_glitches.Shape] = {
    **dict.fromkeys(pulses.CLASSES, strain_glitches.pulse),
    "extremely_loud": strain_glitches.extremely_loud,
    "whistle": strain_glitches.whistle,
    "slow_scattering": strain_glitches.slow_scattering,
    "fast_scattering": strain_glitches.fast_scattering,
}


def _unit(shape: Samples) -> Samples:
    return shape / np.sqrt(np.sum(shape**2))


def blip(sample_rate: float, frequency: float, width: float, phase: float = 0) -> Samples:
    """A cycle or two with a teardrop spectrogram: a Gaussian in ln f about `frequency`, of deviation `width`."""
    frequencies = np.fft.rfftfreq(int(sample_rate), 1 / sample_rate)[1:]
    spectrum = np.exp(-0.5 * (np.log(frequencies / frequency) / width) ** 2 + 1j * phase)
    spectrum *= 1 - (frequencies / frequencies[-1]) ** 8  # a step at the Nyquist frequency would ring
    shape = np.fft.fftshift(np.fft.irfft(np.r_[0, spectrum]))[1:]
    return _unit(shape * np.hanning(len(shape)))


def sine_gaussian(sample_rate: float, frequency: float, width: float, phase: float = 0) -> Samples:
    """A sine-Gaussian whose quality factor is `width`."""
    return _unit(waveforms.sine_gaussian(sample_rate, frequency, width, phase=phase)[0])


def scattering(sample_rate: float, frequency: float, width: float, phase: float = 0) -> Samples:
    """An arch of scattered light that lasts `width` seconds, rising from half of `frequency` to it and falling again.

    The fringe frequency follows the speed of a swinging surface. Light that goes round twice adds a weaker arch at
    twice the frequency.
    """
    times = waveforms.centred_times(width / 2, sample_rate)
    swing = 2 * np.pi / (3 * width)
    fringes = 2 * np.pi * frequency * np.sin(swing * times) / swing + phase
    return _unit(np.cos(np.pi * times / width) ** 2 * (np.cos(fringes) + 0.3 * np.cos(2 * fringes)))


def ringing(sample_rate: float, frequency: float, width: float, phase: float = 0) -> Samples:
    """A struck resonance, whose amplitude falls by e in `width` seconds."""
    times = waveforms.centred_times(7 * width, sample_rate)
    return _unit(np.exp(-np.abs(times) / width) * np.cos(2 * np.pi * frequency * times + phase) * (times >= 0))


def crackle(sample_rate: float, frequency: float, width: float, phase: float = 0) -> Samples:
    """About `width` seconds of noise, in the octave about `frequency`."""
    times, random = waveforms.centred_times(2 * width, sample_rate), generator(0, "crackle", repr(phase))
    tones, phases = frequency * 2 ** random.uniform(-0.5, 0.5, (100, 1)), random.uniform(0, 2 * np.pi, (100, 1))
    return _unit(np.exp(-2 * (times / width) ** 2) * np.cos(2 * np.pi * tones * times + phases).sum(axis=0))


def chirp(sample_rate: float, frequency: float, width: float, phase: float = 0) -> Samples:
    """A tone that rises through the octave about `frequency` in `width` seconds, much as a merger does."""
    times, growth = waveforms.centred_times(1.5 * width, sample_rate), np.log(2) / width
    cycles = frequency * np.expm1(growth * times) / growth
    return _unit(np.exp(-4 * (times / width) ** 2) * np.cos(2 * np.pi * cycles + phase))


_WHITENED = {each.__name__: each for each in (blip, sine_gaussian, scattering, ringing, crackle, chirp)}


@dataclass(frozen=True)
class Glitch:
    """One glitch, centred on `gps`."""

    kind: str
    gps: float
    snr: float
    frequency: float
    width: float
    phase: float

    @property
    def is_in_strain(self) -> bool:
        """Whether its shape is given by `strain`, and not by `whitened`."""
        return self.kind in _IN_STRAIN

    def strain(self, sample_rate: int) -> Samples:
        """Its shape before whitening, at any amplitude, with `gps` at its middle sample."""
        random = generator(0, "glitch", repr(self.phase))
        return _IN_STRAIN[self.kind](sample_rate, self.frequency, self.width, self.phase, random)

    def whitened(self, sample_rate: float) -> Samples:
        """The glitch as it adds to white noise of unit variance, with `gps` at its middle sample."""
        return self.snr * _WHITENED[self.kind](sample_rate, self.frequency, self.width, self.phase)


def power_law(random: np.random.Generator, snr: tuple[float, float], power: float = 1) -> float:
    """An SNR between the two given, with dN/dSNR proportional to SNR^-(1 + `power`)."""
    return float((1 / random.uniform(1 / snr[1] ** power, 1 / snr[0] ** power)) ** (1 / power))


def random_glitch(
    random: np.random.Generator, gps: float, kind: str = "any", snr: tuple[float, float] | None = None
) -> Glitch:
    """A glitch of `kind`, or of any of `KINDS` with equal chance. Without a range of `snr` it has its kind's own."""
    kind = KINDS[random.integers(len(KINDS))] if kind == "any" else kind
    if kind in pulses.CLASSES:
        return Glitch(kind, gps, *pulses.CLASSES[kind].draw(random, power_law(random, snr) if snr else None))
    frequency, width = (low * (high / low) ** random.random() for low, high in RANGES[kind])
    loudness = power_law(random, snr) if snr else power_law(random, *_SNR.get(kind, ((6, 1000), 1)))
    return Glitch(kind, gps, loudness, frequency, width, random.uniform(0, 2 * math.pi))
