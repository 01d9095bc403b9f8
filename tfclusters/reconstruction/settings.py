"""What a fit is asked for."""

import math
from dataclasses import dataclass
from numbers import Real
from typing import NamedTuple

from tfclusters.declaring import setting
from tfclusters.errors import InputError

WINDOW, LONGEST_WINDOW = 0.5, 1.0  # s either side
CALIBRATION_ERROR = 0.03
READ_AROUND = 8  # s either side of its time that a fit reads


def is_number(value: object) -> bool:
    """Whether a user's argument is a real number."""
    return isinstance(value, Real) and not isinstance(value, bool)


@dataclass(frozen=True)
class ReconstructionSettings:
    """The config's `reconstruction`."""

    calibration_error: float = setting(
        "One standard deviation of each site's fractional error in amplitude, and of its error in phase in radians. "
        "It widens the sky maps and the waveforms' error bands.",
        CALIBRATION_ERROR,
        ge=0,
        le=0.5,
    )


class Sought(NamedTuple):
    """The burst is the strongest within `window` seconds of the GPS `time`, and within the `band` in Hz."""

    time: float
    window: float = WINDOW
    band: tuple[float, float] = (0, math.inf)

    @classmethod
    def checked(cls, time: float, window: float, band: object) -> "Sought":
        """From a user's arguments."""
        if not is_number(window) or not 0 < window <= LONGEST_WINDOW:
            raise InputError(
                f"The window is {window!r}. Give seconds above 0, and at most {LONGEST_WINDOW:g}. "
                "To look through a longer time, run a search."
            )
        if band is None:
            return cls(time, float(window))
        ends = list(band) if hasattr(band, "__iter__") else []
        if len(ends) != 2 or not all(map(is_number, ends)) or not 0 <= ends[0] < ends[1]:
            raise InputError(f"The band is {band!r}. Give a low and a high frequency in Hz.")
        return cls(time, float(window), (float(ends[0]), float(ends[1])))
