"""False-alarm rates from the slides of many chunks, and the threshold for a limit."""

import math
from dataclasses import dataclass, field, fields, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tfclusters.intervals import YEAR
from tfclusters.network.histogram import Histogram, Tally
from tfclusters.statistics.rows import Background, Threshold

FAR_CONFIDENCE = 0.9
#: A p-value above which a candidate is called consistent with noise.
UNREMARKABLE = 0.05

_TOP_OF_THE_BACKGROUND = 5  # candidates
_RANK_STEP = 0.01
_ROUNDING = 1e-6
_THREE_SIGMA, _ABOVE_50_SLIDES = 0.003, 0.02  # p-values. The second lets a short run clean its background too.


@dataclass(frozen=True)
class PooledBackground:
    """The background of many chunks, or of many runs. Each field but `most_slides` is a sum over chunks.

    A chunk with fewer slides than others must not count for less than its live time, so each of its candidates weighs
    the mean number of slides over its own. With equal slides every weight is 1.

    Attributes
    ----------
    slid_livetime, slid_squares, slide_seconds
        Of the chunks that have slides: the live time, its square, and it times the number of slides.
    per_slide
        The candidates, over the number of slides.
    squares, by_livetime
        That count at or above each rank, squared and times the live time. They give the chunks' scatter.
    """

    livetime: float = 0.0
    background_livetime: float = 0.0
    slid_livetime: float = 0.0
    slid_squares: float = 0.0
    slide_seconds: float = 0.0
    per_slide: Tally = field(default_factory=Tally.of)
    squares: Histogram = field(default_factory=Histogram.of)
    by_livetime: Histogram = field(default_factory=Histogram.of)
    most_slides: float = 0.0

    @classmethod
    def of(cls, livetime: float, slides: float, background_livetime: float, tally: Tally) -> "PooledBackground":
        """That of one chunk."""
        if not slides:
            return cls(livetime)
        per_slide = tally.weighted(1 / slides)
        count = per_slide.candidates
        squares = Histogram(count.ranks, -np.diff(count.at_least(count.ranks) ** 2, append=0))
        times = livetime, background_livetime, livetime, livetime**2, livetime * slides
        return cls(*times, per_slide, squares, count.times(livetime), slides)

    def plus(self, other: "PooledBackground", sign: int = 1) -> "PooledBackground":
        """With another added, or with a `sign` of -1 taken out again."""
        pairs = ((getattr(self, each.name), getattr(other, each.name)) for each in fields(self))
        sums = [own.plus(more, sign) if hasattr(own, "plus") else own + sign * more for own, more in pairs]
        return replace(PooledBackground(*sums), most_slides=max(self.most_slides, other.most_slides))

    @property
    def slides(self) -> float:
        """The mean number of slides of a second of live time."""
        return self.slide_seconds / self.slid_livetime if self.slid_livetime > 0 else 0.0

    def _weight(self, ranks: ArrayLike) -> NDArray[np.float64]:
        return np.maximum(self.per_slide.candidates.at_least(ranks), 0) * self.slides

    def own_weight(self, slides: float | None) -> int:
        """What a candidate would weigh in the background, if its chunk has so many slides. It is at least 1."""
        return 1 if slides is None else max(round(self.slides / max(slides, 1)), 1)

    def louder(self, ranks: ArrayLike, slides: float | None = None) -> NDArray[np.int64]:
        """The weight of the background candidates that rank at least as high, rounded up.

        The 1 in `far` counts the candidate itself. In a chunk with few `slides` it weighs more, and the rest is here.
        """
        return np.ceil(self._weight(ranks) - _ROUNDING).astype(np.int64) + self.own_weight(slides) - 1

    def far(self, ranks: ArrayLike, slides: float | None = None) -> NDArray[np.float64]:
        """The false-alarm rate in Hz. The 1 counts the candidate itself, so that a short background cannot give 0."""
        return (1 + self.louder(ranks, slides)) / self.background_livetime

    def p_value(self, ranks: ArrayLike, slides: float | None = None) -> NDArray[np.float64]:
        """The probability that noise gives a candidate this high in the live time."""
        return -np.expm1(-self.far(ranks, slides) * self.livetime)

    def glitches(self, rank: float) -> int:
        """How many distinct events lead the background candidates that rank at least as high."""
        return round(float(self.per_slide.glitches.at_least(rank)))

    def _variance(self, rank: float) -> float:
        return max(float(self.per_slide.variance.at_least(rank)), 0) * self.slides**2

    def far_interval(self, rank: float, slides: float | None = None) -> tuple[float, float]:
        """The `FAR_CONFIDENCE` interval of a false-alarm rate in Hz, from gamma laws with the count's moments.

        The upper end adds one more glitch (after Fay and Feuer, Stat. Med. 16, 791, 1997), with as many candidates as
        those at this rank have, or those at the top of the background.
        """
        from scipy import special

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

    def expected_error(self, rank: float) -> float:
        """Its standard error, which allows for glitches that repeat. Or the chunks' scatter, if that is more."""
        counting = max(float(self.per_slide.variance.at_least(rank)), 1 / self.most_slides**2)
        rate = float(self.per_slide.candidates.at_least(rank)) / self.slid_livetime
        scatter = self.squares.at_least(rank) - 2 * rate * self.by_livetime.at_least(rank) + rate**2 * self.slid_squares
        return math.sqrt(max(counting, float(scatter)))

    def curve(self) -> Background:
        """`louder` at each rank that the background holds."""
        held = self.per_slide.candidates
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

    def threshold_for_limit(self, far_per_year: float | None, expected_background: float) -> Threshold | str:
        """The threshold that the config's `limits` ask for, or the reason why there is none."""
        if self.livetime <= 0 or self.background_livetime <= 0:
            return "No live time is left once the known detections are taken out."
        far = far_per_year / YEAR if far_per_year else expected_background / self.livetime
        if (rank := self.threshold(far)) is None:
            setting = "limits.far_per_year" if far_per_year else "limits.expected_background"
            return (
                f"The background is too short for the threshold: that needs {1 / far:.3g} s of slides, and there are "
                f"{self.background_livetime:.3g} s. Raise network.slides, search more data, or raise {setting}."
            )
        return Threshold(rank, far, self.expected(rank), self.expected_error(rank), self.livetime)


class ChunkSlides(NamedTuple):
    """A chunk's GPS ends, and how many slides it has."""

    start: float
    end: float
    slides: float


@dataclass(frozen=True)
class Pools:
    """The `whole` background of one or more runs, that without the known detections, and that of each network."""

    whole: PooledBackground
    without_known: PooledBackground
    networks: dict[str, PooledBackground]
    chunks: list[ChunkSlides]

    def plus(self, other: "Pools") -> "Pools":
        """With those of other times."""
        networks = dict(self.networks)
        for name, pool in other.networks.items():
            networks[name] = networks[name].plus(pool) if name in networks else pool
        pooled = self.whole.plus(other.whole), self.without_known.plus(other.without_known)
        return Pools(*pooled, networks, sorted(self.chunks + other.chunks))

    def slides_at(self, gps: float) -> float:
        """How many the nearest chunk has."""
        return min(self.chunks, key=lambda each: max(each.start - gps, gps - each.end)).slides

    @property
    def is_all_known(self) -> bool:
        """Whether the known detections leave no background."""
        return self.without_known.livetime <= 0 or self.without_known.background_livetime <= 0


def is_confident(glitches: int, p_value: float) -> bool:
    """Whether a candidate is taken out of the background: three sigma, or above all of at least 50 slides."""
    return p_value <= (_THREE_SIGMA if glitches else _ABOVE_50_SLIDES)
