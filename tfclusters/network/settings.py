"""The settings of coincidence, ranking and slides."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tfclusters.declaring import setting

#: Seconds either side of a window that count as on source: for the delay from the Earth's centre, and a burst's length.
LEEWAY = 0.1
# For runs of up to so many seconds. Each gives noise a few candidates at zero lag.
_MIN_STRENGTHS = {300: 21.0, 1500: 22.7, 8000: 24.4}
# Hz at which Gaussian noise gives two sites a candidate from a known position, by `min_strength`, with its slack.
_TARGETED_RATES = {26: 7.5e-5, 24: 3.3e-4, 22: 1.9e-3, 20: 9e-3, 18: 0.038, 16: 0.11, 14: 0.38, 12: 1.8}
_LEAST_SLACK = 3.0  # finds bursts that one site barely sees. More adds only candidates from noise.
_WEAKEST_USUAL_PAIR = 18.0  # a pair reaches less than this only if its follower may fall short by as much
_IN_A_WINDOW = 6  # candidates from noise, so that nearly every trial has one to be ranked by


class Durations(NamedTuple):
    """What shared code must allow for a search's signals, in seconds. A run takes the longest of its searches'.

    Attributes
    ----------
    margin
        Beyond a chunk's ends, from which zero lag takes data, so that a signal on the border is found whole.
    guard
        No slide leaves two sites nearer than this to their true timing, or a signal would coincide with itself.
    near, context
        Beyond an injection: within which events may bear on its candidate, and the data that measuring them takes.
    removed
        Either side of a detection, which leaves the background with it.
    long_context
        A long injection's context is half of its length, up to this.
    beside_window
        Either side of a target's window, within its chunk: the data that is searched with it.
    """

    margin: int
    guard: float
    near: float
    context: float
    removed: float
    long_context: float = 0
    beside_window: float = 0


@dataclass(frozen=True)
class SlideSettings:
    """Those of the `network` section that decide which events can meet."""

    window: float = setting(
        "Seconds allowed between two sites' events beyond their extents and the light travel time.", 0, ge=0, le=0.5
    )
    slides: int = setting(
        "Time slides wanted in each chunk. The background's live time is about this many times the search's.",
        4000,
        ge=1,
        le=100_000,
    )
    slide_step: float = setting(
        "Least difference between two slides' offsets, in seconds. A chunk holds about its length over this many "
        "slides.",
        0.1,
        ge=0.1,
        le=60,
    )


@dataclass(frozen=True)
class NetworkSettings(SlideSettings):
    """Only a target's search has `slack`, by which a follower's power and log odds may fall short."""

    min_strength: float = 26.0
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
    return least, round(max(_WEAKEST_USUAL_PAIR - least, _LEAST_SLACK), 1)
