"""From a burst's amplitude at Earth to its source's energy and distance."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import constants

KILOPARSEC = 1e3 * constants.parsec
MEGAPARSEC = 1e6 * constants.parsec
SOLAR_MASS_PARAMETER = 1.3271244e20  # G times the Sun's mass, in m^3 / s^2 (IAU 2015, resolution B3)

Emission = Literal["isotropic", "axisymmetric", "rotating", "face-on"]
_COSINES, _WEIGHTS = np.polynomial.legendre.leggauss(32)
# The field's conventions for a detector's burst range, as gwpy has them.
_RANGE_HZ, _RANGE_ENERGY, _RANGE_SNR, _MEAN_RESPONSE = (100, 500), 0.01, 8, 0.4


def isotropic_energy(hrss: float, distance: float, mean_square_frequency: float) -> float:
    """Energy, in solar masses times c squared, of a source that sends this `hrss` in every direction.

    ``E = pi**2 c**3 r**2 <f**2> hrss**2 / G`` (Sutton, arXiv:1304.0210), with `hrss` in strain per root hertz,
    `distance` in metres, and the mean of the squared frequency, in Hz^2, taken over the waveform's power spectrum.
    """
    return math.pi**2 * constants.c * mean_square_frequency * (distance * hrss) ** 2 / SOLAR_MASS_PARAMETER


def candle_strength(energy: float, mean_square_frequency: float) -> float:
    """The product of hrss and distance, in metres per root hertz, for this isotropic energy in solar masses."""
    return math.sqrt(energy / isotropic_energy(1.0, 1.0, mean_square_frequency))


def burst_range(frequencies: NDArray[np.float64], inverse_asd: NDArray[np.float64]) -> float:
    """The Mpc within which a narrow-band burst of 0.01 solar masses has an SNR of 8 (Sutton, arXiv:1304.0210).

    It is the radius of the mean volume over directions, and over the evenly spaced `frequencies` from 100 to 500 Hz.
    """
    inside = (frequencies >= _RANGE_HZ[0]) & (frequencies < _RANGE_HZ[1])
    snr_at_1m = candle_strength(_RANGE_ENERGY, 1) * math.sqrt(_MEAN_RESPONSE) * (inverse_asd / frequencies)[inside]
    return float(np.mean(snr_at_1m**3) ** (1 / 3) / _RANGE_SNR / MEGAPARSEC) if inside.any() else 0.0


def _amplitude(pattern: str, cosine: NDArray[np.float64]) -> NDArray[np.float64]:
    if pattern == "isotropic":
        return np.ones_like(cosine)
    return 1 - cosine**2 if pattern == "linear" else np.hypot((1 + cosine**2) / 2, cosine)


def beaming(pattern: str, cosine: ArrayLike) -> NDArray[np.float64]:
    """The hrss at this cosine of the inclination, over that of an isotropic source of the same energy."""
    mean_square = np.average(_amplitude(pattern, _COSINES) ** 2, weights=_WEIGHTS)
    return np.asarray(_amplitude(pattern, np.asarray(cosine, dtype=float)) / np.sqrt(mean_square))


def volume_factor(pattern: str) -> float:
    """How much more volume such sources are seen in than isotropic ones, if they look alike from all sides."""
    return float(np.average(beaming(pattern, _COSINES) ** 3, weights=_WEIGHTS))


@dataclass(frozen=True)
class Candle:
    """What a family of bursts radiates.

    Attributes
    ----------
    frequency, mean_square_frequency
        Hz and Hz^2, both weighted by |h(f)|^2.
    emission
        How its energy spreads over the sky. A circular wave is that of a rotating source that is seen `face-on`.
    strength
        hrss times distance, in metres per root hertz, if a file states its own amplitude.
    in_band
        The share of its squared hrss that lies in the searched band.
    """

    frequency: float
    mean_square_frequency: float
    emission: Emission
    strength: float | None = None
    in_band: float = 1.0

    def hrss_times_distance(self, energy: float) -> float:
        """In metres per root hertz: the source's own, or that of one which radiates `energy` solar masses."""
        return self.strength or candle_strength(energy, self.mean_square_frequency)
