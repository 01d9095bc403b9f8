"""A count of candidates at each rank, whose size does not grow with their number."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray


@dataclass(frozen=True)
class Histogram:
    """Distinct ranks in ascending order, and the weight of the candidates at each."""

    ranks: NDArray[np.float64]
    counts: NDArray[np.float64]

    @classmethod
    def of(cls, ranks: ArrayLike = (), counts: ArrayLike | None = None) -> "Histogram":
        """Count `ranks`, each once unless `counts` says otherwise."""
        distinct, index = np.unique(np.asarray(ranks, dtype=float), return_inverse=True)
        weights = None if counts is None else np.asarray(counts, dtype=float)
        return cls(distinct, np.bincount(index, weights, len(distinct)).astype(float))

    def times(self, weight: float) -> "Histogram":
        return Histogram(self.ranks, weight * self.counts)

    def plus(self, other: "Histogram", sign: int = 1) -> "Histogram":
        """With another added, or with a `sign` of -1 taken out. Ranks that are left with nothing go."""
        both = Histogram.of(np.r_[self.ranks, other.ranks], np.r_[self.counts, sign * other.counts])
        return Histogram(both.ranks[both.counts != 0], both.counts[both.counts != 0])

    def at_least(self, ranks: ArrayLike) -> NDArray[np.float64]:
        """The weight at or above each of `ranks`."""
        above = np.r_[np.cumsum(self.counts[::-1])[::-1], 0]
        return np.asarray(above[np.searchsorted(self.ranks, np.asarray(ranks, dtype=float))])


class Tally(NamedTuple):
    """Slid candidates by rank. Each sums, at or above a rank, to their number, its variance, and their glitches.

    A glitch that leads n of the candidates, or follows in them, adds n^2 to the variance. Each candidate is then in it
    twice, once for each site, so their number is taken off again.
    """

    candidates: Histogram
    variance: Histogram
    glitches: Histogram  # the distinct ones that lead

    @classmethod
    def of(cls, ranks: ArrayLike = (), glitches: ArrayLike | None = None) -> "Tally":
        """`glitches` [candidate, (leader, follower)] are numbers for what each site had. By default all differ."""
        ranks = np.asarray(ranks, dtype=float)
        numbers = np.arange(2 * len(ranks)).reshape(-1, 2) if glitches is None else np.reshape(glitches, (-1, 2))
        order = np.argsort(-ranks, kind="stable")
        ranks, numbers = ranks[order], numbers[order]
        variance = 1 + 2 * _times_before(numbers.ravel()).reshape(-1, 2).sum(axis=1)
        return cls(*(Histogram.of(ranks, each) for each in (None, variance, _times_before(numbers[:, 0]) == 0)))

    def weighted(self, weight: float) -> "Tally":
        """With each candidate counted so many times."""
        return Tally(self.candidates.times(weight), self.variance.times(weight**2), self.glitches)

    def plus(self, other: "Tally", sign: int = 1) -> "Tally":
        """With another added, or with a `sign` of -1 taken out."""
        return Tally(*(own.plus(more, sign) for own, more in zip(self, other, strict=True)))


def _times_before(values: NDArray[np.integer]) -> NDArray[np.intp]:
    """How often each value has come already."""
    order, counts = np.argsort(values, kind="stable"), np.empty(len(values), np.intp)
    counts[order] = np.arange(len(values)) - np.searchsorted(values[order], values[order])
    return counts


def rounded(rank: NDArray[np.float64]) -> NDArray[np.float64]:
    """Ranks to 0.01, or to four digits beyond 100, so that a histogram holds the background exactly."""
    scale = 10.0 ** np.minimum(3 - np.floor(np.log10(np.maximum(np.abs(rank), 1))), 2)
    return np.round(np.rint(rank * scale) / scale, 2)
