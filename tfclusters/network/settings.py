"""The settings of coincidence, ranking and slides."""

from dataclasses import dataclass

MARGIN = 8  # s beyond a chunk's ends from which zero lag takes events, so that a burst on the border is found once
REMOVED_SECONDS = 1.0  # either side of a detection that leaves the background
# For runs of up to so many seconds. Each gives noise a few candidates at zero lag.
_MIN_STRENGTHS = {300: 21.0, 1500: 22.7, 8000: 24.4}


@dataclass(frozen=True)
class NetworkSettings:
    """Times are in seconds. workflow/schemas/network.schema.yaml describes each field."""

    window: float = 0.0
    min_strength: float = 26.0
    slides: int = 4000
    slide_step: float = 0.1


def default_min_strength(livetime: float) -> float:
    """A short run can afford weaker candidates. It changes in steps, so that a longer run mostly reuses chunks."""
    return next((each for seconds, each in _MIN_STRENGTHS.items() if livetime <= seconds), NetworkSettings.min_strength)
