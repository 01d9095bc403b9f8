"""The settings of coincidence, ranking and slides."""

import math
from dataclasses import dataclass

import numpy as np

MARGIN = 8  # s beyond a chunk's ends from which zero lag takes events, so that a burst on the border is found once
REMOVED_SECONDS = 1.0  # either side of a detection that leaves the background
# For runs of up to so many seconds. Each gives noise a few candidates at zero lag.
_MIN_STRENGTHS = {300: 21.0, 1500: 22.7, 8000: 24.4}
# Hz at which Gaussian noise gives two sites a candidate from a known position, by `min_strength`.
_TARGETED_RATES = {26: 3e-5, 24: 1.6e-4, 22: 8e-4, 20: 2.8e-3, 18: 6.5e-3, 16: 0.06, 14: 0.38, 12: 1.8}
_LEAST_WITHOUT_SLACK = 18
_IN_A_WINDOW = 5


@dataclass(frozen=True)
class NetworkSettings:
    """Times are in seconds. workflow/schemas/network.schema.yaml describes each field.

    Only a target's search has `slack`, by which a follower's power and log odds may fall short.
    """

    window: float = 0.0
    min_strength: float = 26.0
    slides: int = 4000
    slide_step: float = 0.1
    slack: float = 0.0


def default_min_strength(livetime: float) -> float:
    """A short run can afford weaker candidates. It changes in steps, so that a longer run mostly reuses chunks."""
    return next((each for seconds, each in _MIN_STRENGTHS.items() if livetime <= seconds), NetworkSettings.min_strength)


def targeted_rate(min_strength: float) -> float:
    """About how many candidates a second noise gives two sites from a known position."""
    strengths = sorted(_TARGETED_RATES)
    return math.exp(np.interp(min_strength, strengths, np.log([_TARGETED_RATES[each] for each in strengths])))


def for_window(seconds: float) -> tuple[float, float]:
    """The `min_strength` and `slack` at which noise puts a few candidates in a target's window, if any can."""
    wanted, rates = math.log(_IN_A_WINDOW / seconds), np.log(list(_TARGETED_RATES.values()))
    least = round(float(np.interp(wanted, rates, list(_TARGETED_RATES))), 1)
    return least, round(max(_LEAST_WITHOUT_SLACK - least, 0), 1)
