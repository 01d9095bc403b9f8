"""False-alarm rates from the slides of many chunks, and the threshold for a limit."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from tfclusters.network.histogram import Tally
from tfclusters.statistics.rows import Background

FAR_CONFIDENCE = 0.9

_TOP_OF_THE_BACKGROUND = 5  # candidates
_RANK_STEP = 0.01
_ROUNDING = 1e-6
_THREE_SIGMA, _ABOVE_50_SLIDES = 0.003, 0.02  # p-values. The second lets a short run clean its background too.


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
    _per_slide: Tally = field(default_factory=Tally.of)

    def add(self, livetime: float, slides: int, background_livetime: float, tally: Tally, sign: int = 1) -> None:
        """Add a chunk, or with a `sign` of -1 take it out again."""
        self.livetime += sign * livetime
        if slides:
            self.background_livetime += sign * background_livetime
            self._slid_livetime += sign * livetime
            self._slide_seconds += sign * livetime * slides
            self._per_slide = self._per_slide.plus(tally, 1 / slides, sign)

    @property
    def slides(self) -> float:
        """The mean number of slides of a second of live time."""
        return self._slide_seconds / self._slid_livetime if self._slid_livetime > 0 else 0.0

    def _weight(self, ranks: ArrayLike) -> NDArray[np.float64]:
        return np.maximum(self._per_slide.candidates.at_least(ranks), 0) * self.slides

    def own_weight(self, slides: int | None) -> int:
        """What a candidate would weigh in the background, if its chunk has so many slides. It is at least 1."""
        return 1 if slides is None else max(round(self.slides / max(slides, 1)), 1)

    def louder(self, ranks: ArrayLike, slides: int | None = None) -> NDArray[np.int64]:
        """The weight of the background candidates that rank at least as high, rounded up.

        The 1 in `far` counts the candidate itself. In a chunk with few `slides` it weighs more, and the rest is here.
        """
        return np.ceil(self._weight(ranks) - _ROUNDING).astype(np.int64) + self.own_weight(slides) - 1

    def far(self, ranks: ArrayLike, slides: int | None = None) -> NDArray[np.float64]:
        """The false-alarm rate in Hz. The 1 counts the candidate itself, so that a short background cannot give 0."""
        return (1 + self.louder(ranks, slides)) / self.background_livetime

    def p_value(self, ranks: ArrayLike, slides: int | None = None) -> NDArray[np.float64]:
        """The probability that noise gives a candidate this high in the live time."""
        return -np.expm1(-self.far(ranks, slides) * self.livetime)

    def glitches(self, rank: float) -> int:
        """How many distinct events lead the background candidates that rank at least as high."""
        return round(float(self._per_slide.glitches.at_least(rank)))

    def _variance(self, rank: float) -> float:
        return max(float(self._per_slide.variance.at_least(rank)), 0) * self.slides**2

    def far_interval(self, rank: float, slides: int | None = None) -> tuple[float, float]:
        """The `FAR_CONFIDENCE` interval of a false-alarm rate in Hz, from gamma laws with the count's moments.

        The upper end adds one more glitch (after Fay and Feuer, Stat. Med. 16, 791, 1997), with as many candidates as
        those at this rank have, or those at the top of the background.
        """
        count, variance, tail = float(self._weight(rank)), self._variance(rank), (1 - FAR_CONFIDENCE) / 2
        ranks = self.curve().rank
        top = min(rank, ranks[self._weight(ranks) >= _TOP_OF_THE_BACKGROUND].max(initial=-np.inf))
        one_more = max(self._variance(top) / max(float(self._weight(top)), 1), self.own_weight(slides))
        low = variance / count * special.gammaincinv(count**2 / variance, tail) if self.glitches(rank) else 0.0
        count, variance = count + one_more, variance + one_more**2
        high = variance / count * special.gammaincinv(count**2 / variance, 1 - tail)
        return float(low) / self.background_livetime, float(high) / self.background_livetime

    def expected(self, rank: float) -> float:
        """The number of noise candidates at or above `rank` that the live time should hold."""
        return float(self._weight(rank)) * self.livetime / self.background_livetime

    def curve(self) -> Background:
        """`louder` at each rank that the background holds."""
        held = self._per_slide.candidates
        ranks = held.ranks[held.counts * self.slides > _ROUNDING]
        return Background(self.livetime, self.background_livetime, ranks, self.louder(ranks))

    def threshold(self, far: float) -> float | None:
        """The lowest rank with at most this false-alarm rate in Hz, or None if the background is too short to tell."""
        allowed = far * self.background_livetime - 1
        if allowed < -_ROUNDING:
            return None
        ranks = self.curve().rank
        too_common = ranks[self.louder(ranks) > allowed + _ROUNDING]
        return round(float(too_common[-1]) + _RANK_STEP, 2) if len(too_common) else float(ranks.min(initial=0))


def is_confident(glitches: int, p_value: float) -> bool:
    """Whether a candidate is taken out of the background: three sigma, or above all of at least 50 slides."""
    return p_value <= (_THREE_SIGMA if glitches else _ABOVE_50_SLIDES)


def background_error(counts: ArrayLike, variances: ArrayLike, slides: ArrayLike, livetimes: ArrayLike) -> float:
    """The standard error of the expected background, from each chunk's count above the threshold and its variance.

    That allows for glitches that repeat through the slides. If the chunks scatter by more, their scatter is taken.
    """
    counts, variances, slides, livetimes = (
        np.asarray(each, dtype=float) for each in (counts, variances, slides, livetimes)
    )
    expected = counts / slides
    counting = max(np.sum(variances / slides**2), 1 / slides.max() ** 2)
    scatter = np.sum((expected - expected.sum() * livetimes / livetimes.sum()) ** 2)
    return math.sqrt(max(counting, scatter))
