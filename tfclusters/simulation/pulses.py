"""The short glitches of O3, whose strain has the spectrum exp(-width/2 ln^2(f / frequency) + i phase).

The numbers describe 3,828 fits to real glitches above an SNR of 6, by Bondarescu, Lundgren and Macas, in the classes
that the Gravity Spy model gave them. `python benchmarks/realism.py --fit` prints them.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

#: The normal scores at which the quantiles are given.
SCORES = (-2.5, -1.5, -0.75, 0, 0.75, 1.5, 2.5)


class PulseClass(NamedTuple):
    """Quantiles of three parameters, the correlations of their normal scores, and the shares of 12 bins of phase."""

    frequency: tuple[float, ...]
    width: tuple[float, ...]
    snr: tuple[float, ...]
    correlations: tuple[float, float, float]  # frequency with width, frequency with SNR, width with SNR
    phases: tuple[int, ...]

    def draw(self, random: np.random.Generator, snr: float | None = None) -> tuple[float, float, float, float]:
        """An SNR, a frequency in Hz, a width and a phase. With `snr` given, the shape is one that goes with it."""
        both, frequency_snr, width_snr = self.correlations
        matrix = [[1, frequency_snr, width_snr], [frequency_snr, 1, both], [width_snr, both, 1]]
        normal = random.standard_normal(3)
        if snr is not None:
            normal[0] = np.interp(math.log(snr), np.log(self.snr), SCORES)
        scores = zip(np.linalg.cholesky(matrix) @ normal, (self.snr, self.frequency, self.width), strict=True)
        drawn, frequency, width = (math.exp(np.interp(score, SCORES, np.log(each))) for score, each in scores)
        below = np.cumsum([0, *self.phases]) / sum(self.phases)
        phase = float(np.interp(random.random(), below, np.linspace(-math.pi, math.pi, len(below))))
        return snr or drawn, frequency, width, phase

    @classmethod
    def fit(cls, values: np.ndarray, phases: np.ndarray) -> "PulseClass":
        """Describe real glitches, given `values` [glitch, (frequency, width, SNR)]."""
        quantiles = np.quantile(values, special.ndtr(SCORES), axis=0).T
        frequency, width, snr = (tuple(float(f"{each:.3g}") for each in row) for row in quantiles)
        matrix = np.corrcoef(special.ndtri((values.argsort(axis=0).argsort(axis=0) + 0.5) / len(values)).T).round(2)
        shares = np.histogram(phases, 12, (-np.pi, np.pi))[0] * 100 / len(phases)
        correlations = float(matrix[0, 1]), float(matrix[0, 2]), float(matrix[1, 2])
        return cls(frequency, width, snr, correlations, tuple(round(each) for each in shares))


CLASSES = {
    "o3_blip": PulseClass(
        (10.6, 12.8, 22.1, 58.1, 121.0, 220.0, 593.0),
        (0.253, 0.307, 0.436, 0.684, 1.15, 3.38, 7.46),
        (6.97, 9.03, 11.0, 16.4, 29.6, 56.4, 135.0),
        (-0.02, 0.17, -0.51),
        (24, 5, 6, 5, 2, 13, 16, 3, 5, 6, 2, 13),
    ),
    "low_frequency_blip": PulseClass(
        (10.6, 12.4, 15.3, 19.7, 26.0, 39.6, 143.0),
        (0.307, 0.664, 1.24, 2.27, 3.77, 6.07, 7.5),
        (6.78, 7.88, 8.72, 10.1, 15.4, 32.1, 70.0),
        (0.49, -0.04, -0.58),
        (34, 17, 4, 2, 2, 5, 8, 5, 4, 2, 3, 15),
    ),
    "koi_fish": PulseClass(
        (10.0, 10.1, 11.4, 25.5, 72.8, 152.0, 408.0),
        (0.25, 0.359, 0.647, 1.22, 3.02, 6.77, 7.99),
        (13.5, 29.5, 57.4, 126.0, 284.0, 647.0, 1450.0),
        (0.31, 0.22, 0.07),
        (14, 6, 3, 3, 4, 16, 17, 5, 4, 4, 4, 19),
    ),
    "tomte": PulseClass(
        (10.9, 11.8, 13.1, 16.0, 19.2, 23.9, 31.6),
        (0.859, 1.43, 1.76, 2.32, 3.4, 6.58, 7.83),
        (6.66, 8.68, 11.4, 15.7, 23.2, 33.6, 64.6),
        (0.74, -0.1, -0.26),
        (48, 13, 5, 1, 0, 3, 6, 3, 3, 2, 4, 12),
    ),
}
