"""The broad family of signals on which the ranking is trained, made as spectra so that thousands cost seconds.

Ringdowns, falling chirps and supernovae are left out on purpose: they test what the ranking does with the unforeseen.


Each function's numbers define the distribution of one kind. They are meant to be broad, and model no source.
"""

import math
from collections.abc import Callable

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from tfclusters.simulation.waveforms import SOLAR_MASS_SECONDS, chirp_mass, chirp_time

#: Spectra are those of so many seconds, with the signal's peak at time 0.
SECONDS = 4
_LONGEST = 2.2  # s before the peak

Frequencies = NDArray[np.float64]
Polarizations = NDArray[np.complex128]  # [(plus, cross), frequency], at any amplitude
Band = tuple[float, float]


def _log_uniform(random: np.random.Generator, low: float, high: float) -> float:
    return float(low * (high / low) ** random.random())


def _centre(random: np.random.Generator, low: float, high: float) -> float:
    """A frequency: anywhere in the band, or as often where today's detectors see farthest."""
    favoured = random.lognormal(math.log(140), 0.5)
    return favoured if low < favoured < high and random.random() < 0.5 else _log_uniform(random, min(low, high), high)


def _polarized(random: np.random.Generator, spectrum: NDArray[np.complex128], linear: float) -> Polarizations:
    """Linear with that chance, and otherwise a rotating source. Those that face us are the ones that are seen."""
    cosine = 0 if random.random() < linear else random.choice([-1, 1]) * random.random() ** 0.4
    return np.array([(1 + cosine**2) / 2 * spectrum, -1j * cosine * spectrum])


def _sine_gaussian(random: np.random.Generator, frequencies: Frequencies, band: Band) -> Polarizations:
    centre, turn = _centre(random, *band), np.exp(2j * np.pi * random.random())
    q = min(_log_uniform(random, 2, max(150, centre)), 2 * centre)  # a tone may last 0.2 s at any frequency
    ahead, mirrored = (np.exp(-(((frequencies / centre - sign) * q) ** 2) / 2) for sign in (1, -1))
    return _polarized(random, ahead * turn + mirrored / turn, 0.3)


def _pulse(random: np.random.Generator, frequencies: Frequencies, band: Band) -> Polarizations:
    duration = _log_uniform(random, 0.3 / band[1], 0.25 / band[0])
    return _polarized(random, np.exp(-((np.pi * duration * frequencies) ** 2)) + 0j, 1)


def _times(frequencies: Frequencies) -> NDArray[np.float64]:
    return np.asarray(scipy.fft.fftfreq(len(frequencies), 1 / SECONDS))


def _noise(random: np.random.Generator, frequencies: Frequencies, band: Band) -> Polarizations:
    centre = _centre(random, 1.3 * band[0], band[1])
    spread = centre * min(random.lognormal(math.log(0.18), 0.6), 0.6)
    duration = min(random.lognormal(math.log(15), 0.9) / (4 * np.pi * spread), 0.25)
    envelope = np.exp(-((_times(frequencies) / duration) ** 2) / 4)
    within = envelope > 1e-3
    series = np.zeros((2, len(frequencies)), complex)
    series[:, within] = random.standard_normal((2, 2 * within.sum())).view(complex) * envelope[within]
    spectra = scipy.fft.fft(series) * np.exp(-(((frequencies - centre) / spread) ** 2) / 4)
    return _polarized(random, spectra[0], 0.3) if random.random() < 0.2 else np.asarray(spectra)


def _chirp(random: np.random.Generator, frequencies: Frequencies, band: Band) -> Polarizations:
    """A tone that rises through up to two octaves, as a power of time."""
    centre, width = _centre(random, 1.3 * band[0], band[1]), random.uniform(0.1, 0.45)
    ratio, law = np.maximum(frequencies, 1) / centre, random.uniform(-1, 2)
    delay = -_log_uniform(random, 0.01, 0.15) / width * (ratio**-law - 1) / (law or 1)
    phase = -2 * np.pi * np.cumsum(np.clip(delay, -_LONGEST, 1)) / SECONDS
    return _polarized(random, np.exp(-(np.log(ratio) ** 2) / (4 * width**2) + 1j * phase), 0.3)


def _merger(random: np.random.Generator, frequencies: Frequencies, band: Band) -> Polarizations:
    import lal
    import lalsimulation as sim

    total, ratio = np.clip(random.lognormal(math.log(60), 0.6), 12, 300), 1 - 0.8 * random.random() ** 1.5
    if 0.06 / (total * SOLAR_MASS_SECONDS) < band[0]:
        return _sine_gaussian(random, frequencies, band)
    masses = total / (1 + ratio), total * ratio / (1 + ratio)
    lowest = max(20 * (chirp_time(chirp_mass(*masses), 20) / _LONGEST) ** 0.375, 15)
    spins = random.standard_normal((2, 3))
    spins *= random.uniform(0, 0.95, (2, 1)) / np.linalg.norm(spins, axis=1, keepdims=True)
    precesses = random.random() < 0.15  # which costs ten times as much
    spins[:, :2] *= precesses
    view = math.acos(random.choice([-1, 1]) * random.random() ** 0.4), random.uniform(0, 2 * np.pi), 0, 0, 0
    grid = 1 / SECONDS, lowest, min(frequencies[-1], 1024), lowest
    model = sim.IMRPhenomXPHM if precesses else sim.IMRPhenomXAS
    made = sim.SimInspiralChooseFDWaveform(
        *(m * lal.MSUN_SI for m in masses), *spins.ravel(), 1e24, *view, *grid, None, model
    )
    spectra = np.zeros((2, len(frequencies)), complex)
    for spectrum, each in zip(spectra, made, strict=True):
        values = each.data.data[: len(spectrum)]
        spectrum[: len(values)] = values
    return np.asarray(spectra * np.clip((frequencies - lowest) / 4, 0, 1))


_SHARES: dict[Callable[[np.random.Generator, Frequencies, Band], Polarizations], float] = {
    _sine_gaussian: 0.26,
    _pulse: 0.08,
    _noise: 0.4,
    _chirp: 0.05,
    _merger: 0.21,
}


def draw(random: np.random.Generator, frequencies: Frequencies, band: Band) -> Polarizations:
    """One signal whose frequencies lie mostly in the `band`."""
    maker = list(_SHARES)[random.choice(len(_SHARES), p=list(_SHARES.values()))]
    return maker(random, frequencies, band)
