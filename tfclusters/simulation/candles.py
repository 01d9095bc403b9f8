"""Bursts as standard candles: what turns a waveform's hrss into an energy and a distance."""

import numpy as np
from numpy.typing import ArrayLike

from tfclusters.simulation.families import Family
from tfclusters.simulation.waveforms import Samples
from tfclusters.statistics.astrophysics import Candle

_COSINES, _WEIGHTS = np.polynomial.legendre.leggauss(32)


def _amplitude(pattern: str, cosine: Samples) -> Samples:
    if pattern == "isotropic":
        return np.ones_like(cosine)
    return 1 - cosine**2 if pattern == "linear" else np.hypot((1 + cosine**2) / 2, cosine)


def beaming(pattern: str, cosine: ArrayLike) -> Samples:
    """The hrss at this cosine of the inclination, over that of an isotropic source of the same energy."""
    mean_square = np.average(_amplitude(pattern, _COSINES) ** 2, weights=_WEIGHTS)
    return np.asarray(_amplitude(pattern, np.asarray(cosine, dtype=float)) / np.sqrt(mean_square))


def candle(family: Family) -> Candle:
    """Measure the family's waveform, which also checks its file."""
    from scipy import fft

    realisations = range(1, 65 if family.kind == "white_noise_burst" else 2)
    made = np.array([family.polarizations(realisation=each)[0] for each in realisations])
    length = 2 * fft.next_fast_len(max(made.shape[-1], family.sample_rate // 2))
    power = np.sum([np.sum(np.abs(fft.rfft(each, length)) ** 2, axis=0) for each in made], axis=0)
    power[[0, -1]] /= 2
    frequencies = fft.rfftfreq(length, 1 / family.sample_rate)
    return Candle(
        float(np.average(frequencies, weights=power)),
        float(np.average(frequencies**2, weights=power)),
        float(np.average(beaming(family.pattern, _COSINES) ** 3, weights=_WEIGHTS)),
        family.strength,
    )
