"""Errors of a detector's calibration, which change the signal that it records."""

import cmath
import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from tfclusters.declaring import setting

if TYPE_CHECKING:
    import numpy as np

Spread = float | tuple[float, float]


class Miscalibration(NamedTuple):
    """A signal's positive frequencies are multiplied by `gain`, and it comes `delay` seconds late."""

    gain: complex = 1
    delay: float = 0


def _mean_and_deviation(error: Spread) -> tuple[float, float]:
    return (0, error) if isinstance(error, int | float) else (error[0], error[1])


@dataclass(frozen=True)
class CalibrationErrors:
    """An entry of `injections.errors`."""

    amplitude: Spread = setting(
        "Fractional error: a standard deviation, or `[mean, standard deviation]`.", 0, ge=-0.9, le=1
    )
    phase: Spread = setting("The same for the phase, in radians.", 0, ge=-3.2, le=3.2)
    timing: Spread = setting("The same for the time, in seconds. A positive error is late.", 0, ge=-0.05, le=0.05)

    def draw(self, random: "np.random.Generator") -> Miscalibration:
        """For one injection. The amplitude's scatter is log-normal, so that it cannot change the sign."""
        (mean, scatter), phase, timing = map(_mean_and_deviation, (self.amplitude, self.phase, self.timing))
        size = (1 + mean) * math.exp(random.normal(0, scatter))
        return Miscalibration(cmath.rect(size, random.normal(*phase)), random.normal(*timing))

    @property
    def negative(self) -> list[str]:
        """The settings whose standard deviation is below zero."""
        return [name for name, error in vars(self).items() if _mean_and_deviation(error)[1] < 0]
