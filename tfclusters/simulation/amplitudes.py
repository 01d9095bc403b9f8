"""The range of hrss that takes a waveform from never found to always found."""

import math
from collections.abc import Iterable

import numpy as np

from tfclusters.errors import InputError
from tfclusters.simulation.families import Family
from tfclusters.simulation.injections import optimal_snr
from tfclusters.site.behaviour import Behaviour

# Network SNRs for an average direction. The best direction gives 2.2 times as much, and no search sees an SNR of 5.
# Nine tenths are found by 50 if the wave is short, and by a few times that if the spectrum takes a part of it.
_SNRS = 2.0, 300.0
_MEAN_SQUARE_RESPONSE = 0.2  # of a detector to one polarization, over the sky


def hrss_range(family: Family, sites: Iterable[Behaviour]) -> tuple[float, float]:
    """For the sites' median spectra, in the bands that they search."""
    polarizations, power = family.polarizations()[0], 0.0
    for site in sites:
        frequency, asd = site.spectrum.frequency, site.spectrum.median
        psd = np.where((frequency >= site.band[0]) & (frequency <= site.band[1]), asd**2, np.inf)
        if len(frequency):
            power += sum(optimal_snr(each, family.sample_rate, frequency, psd) ** 2 for each in polarizations)
    if not power:
        raise InputError(f"{family.name} has no energy in the searched band. Remove it, or give it a range of `hrss`.")
    low, high = (float(f"{snr / math.sqrt(_MEAN_SQUARE_RESPONSE * power):.2g}") for snr in _SNRS)
    return low, high
