"""From a burst's amplitude at Earth to its source's energy and distance."""

import math
from dataclasses import dataclass

from scipy import constants

KILOPARSEC = 1e3 * constants.parsec
MEGAPARSEC = 1e6 * constants.parsec
SOLAR_MASS_PARAMETER = 1.3271244e20  # G times the Sun's mass, in m^3 / s^2 (IAU 2015, resolution B3)


def isotropic_energy(hrss: float, distance: float, mean_square_frequency: float) -> float:
    """Energy, in solar masses times c squared, of a source that sends this `hrss` in every direction.

    ``E = pi**2 c**3 r**2 <f**2> hrss**2 / G`` (Sutton, arXiv:1304.0210), with `hrss` in strain per root hertz,
    `distance` in metres, and the mean of the squared frequency, in Hz^2, taken over the waveform's power spectrum.
    """
    return math.pi**2 * constants.c * mean_square_frequency * (distance * hrss) ** 2 / SOLAR_MASS_PARAMETER


def candle_strength(energy: float, mean_square_frequency: float) -> float:
    """The product of hrss and distance, in metres per root hertz, for this isotropic energy in solar masses."""
    return math.sqrt(energy / isotropic_energy(1.0, 1.0, mean_square_frequency))


@dataclass(frozen=True)
class Candle:
    """What a family of bursts radiates.

    Attributes
    ----------
    frequency, mean_square_frequency
        Hz and Hz^2, both weighted by |h(f)|^2.
    volume_factor
        <g^3> / <g^2>^(3/2) for the emission pattern's amplitude g: how much
        more volume such sources are seen in than isotropic ones.
    strength
        hrss times distance, in metres per root hertz, if a file states its own amplitude.
    """

    frequency: float
    mean_square_frequency: float
    volume_factor: float
    strength: float | None = None

    def hrss_times_distance(self, energy: float) -> float:
        """In metres per root hertz: the source's own, or that of one which radiates `energy` solar masses."""
        return self.strength or candle_strength(energy, self.mean_square_frequency)
