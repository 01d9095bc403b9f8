"""Bursts as standard candles: what turns a waveform's hrss into an energy and a distance."""

import numpy as np
from numpy.typing import ArrayLike

from tfclusters import intervals
from tfclusters.simulation.families import Family
from tfclusters.statistics.astrophysics import Candle, Emission

_MOST_REALISATIONS, _ENOUGH_SECONDS = 64, 64  # of a noise burst, whose spectra are averaged
_EMISSIONS: dict[str, Emission] = {"isotropic": "isotropic", "linear": "axisymmetric", "rotating": "rotating"}


def candle(family: Family, searched: ArrayLike = (0, np.inf)) -> Candle:
    """Measure the family's waveform, which also checks its file. `searched` are bands in Hz."""
    from scipy import fft

    count = (
        np.clip(_ENOUGH_SECONDS / family.seconds, 1, _MOST_REALISATIONS) if family.kind == "white_noise_burst" else 1
    )
    made = [family.polarizations(realisation=each + 1)[0] for each in range(int(count))]
    length = 2 * fft.next_fast_len(max(made[0].shape[-1], family.sample_rate // 2))
    power = np.sum([np.sum(np.abs(fft.rfft(each, length)) ** 2, axis=0) for each in made], axis=0)
    power[[0, -1]] /= 2
    frequencies = fft.rfftfreq(length, 1 / family.sample_rate)
    return Candle(
        float(np.average(frequencies, weights=power)),
        float(np.average(frequencies**2, weights=power)),
        "face-on" if family.polarization == "circular" else _EMISSIONS[family.pattern],
        family.strength,
        round(float(np.average(intervals.contains(searched, frequencies), weights=power)), 4),
    )
