"""A count of candidates at each rank, whose size does not grow with their number."""

from dataclasses import dataclass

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

    def plus(self, other: "Histogram", weight: float = 1.0) -> "Histogram":
        """This histogram with `weight` times the other added."""
        return Histogram.of(np.r_[self.ranks, other.ranks], np.r_[self.counts, weight * other.counts])

    def at_least(self, ranks: ArrayLike) -> NDArray[np.float64]:
        """The weight at or above each of `ranks`."""
        above = np.r_[np.cumsum(self.counts[::-1])[::-1], 0]
        return np.asarray(above[np.searchsorted(self.ranks, np.asarray(ranks, dtype=float))])


def rounded(rank: NDArray[np.float64]) -> NDArray[np.float64]:
    """Ranks to 0.01, or to four digits beyond 100, so that a histogram holds the background exactly."""
    scale = 10.0 ** np.minimum(3 - np.floor(np.log10(np.maximum(np.abs(rank), 1))), 2)
    return np.round(np.rint(rank * scale) / scale, 2)
