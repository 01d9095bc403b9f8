"""False-alarm rates from the slides of many chunks, and the threshold for a limit."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tfclusters.network.histogram import Histogram
from tfclusters.statistics.rows import Background

_RANK_STEP = 0.01
_ROUNDING = 1e-6


@dataclass
class PooledBackground:
    """The background of many chunks.

    A chunk with fewer slides than others must not count for less than its live time, so each of its candidates weighs
    the mean number of slides over its own. With equal slides every weight is 1.
    """

    livetime: float = 0.0
    background_livetime: float = 0.0
    _slid_livetime: float = 0.0
    _slide_seconds: float = 0.0
    _per_slide: Histogram = field(default_factory=Histogram.of)

    def add(
        self, livetime: float, slides: int, background_livetime: float, histogram: Histogram, sign: int = 1
    ) -> None:
        """Add a chunk, or with a `sign` of -1 take it out again."""
        self.livetime += sign * livetime
        if slides:
            self.background_livetime += sign * background_livetime
            self._slid_livetime += sign * livetime
            self._slide_seconds += sign * livetime * slides
            self._per_slide = self._per_slide.plus(histogram, sign / slides)

    @property
    def slides(self) -> float:
        """The mean number of slides of a second of live time."""
        return self._slide_seconds / self._slid_livetime if self._slid_livetime > 0 else 0.0

    def louder(self, ranks: ArrayLike) -> NDArray[np.int64]:
        """The background candidates that rank at least as high: their weight, rounded up."""
        return np.ceil(self._per_slide.at_least(ranks) * self.slides - _ROUNDING).astype(np.int64)

    def far(self, ranks: ArrayLike) -> NDArray[np.float64]:
        """The false-alarm rate in Hz. The 1 counts the candidate itself, so that a short background cannot give 0."""
        return (1 + self.louder(ranks)) / self.background_livetime

    def p_value(self, ranks: ArrayLike) -> NDArray[np.float64]:
        """The probability that noise gives a candidate this high in the live time."""
        return -np.expm1(-self.far(ranks) * self.livetime)

    def expected(self, rank: float) -> float:
        """The number of noise candidates at or above `rank` that the live time should hold."""
        return max(float(self._per_slide.at_least(rank)), 0) * self.slides * self.livetime / self.background_livetime

    def curve(self) -> Background:
        """`louder` at each rank that the background holds."""
        ranks = self._per_slide.ranks[self._per_slide.counts * self.slides > _ROUNDING]
        return Background(self.livetime, self.background_livetime, ranks, self.louder(ranks))

    def threshold(self, far: float) -> float | None:
        """The lowest rank with at most this false-alarm rate in Hz, or None if the background is too short to tell."""
        allowed = far * self.background_livetime - 1
        if allowed < -_ROUNDING:
            return None
        ranks = self.curve().rank
        too_common = ranks[self.louder(ranks) > allowed + _ROUNDING]
        return round(float(too_common[-1]) + _RANK_STEP, 2) if len(too_common) else float(ranks.min(initial=0))


def is_confident(louder: int, p_value: float) -> bool:
    """Whether a candidate is taken out of the background: three sigma, or above all of at least 50 slides."""
    return p_value <= (0.02 if louder == 0 else 0.003)


def background_error(counts: ArrayLike, slides: ArrayLike, livetimes: ArrayLike) -> float:
    """The standard error of the expected background, from each chunk's count above the threshold.

    Slides reuse the same events, so the scatter between chunks can exceed the counting error. The larger is taken.
    """
    counts, slides, livetimes = (np.asarray(each, dtype=float) for each in (counts, slides, livetimes))
    expected = counts / slides
    counting = max(np.sum(expected / slides), 1 / slides.max() ** 2)
    scatter = np.sum((expected - expected.sum() * livetimes / livetimes.sum()) ** 2)
    return math.sqrt(max(counting, scatter))
