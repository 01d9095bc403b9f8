"""A run's ranking: the formula, the shipped trees, and any trees that the run grew for itself."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from tfclusters.network.coincidences import Coincidences
from tfclusters.network.histogram import rounded
from tfclusters.ranking import features
from tfclusters.ranking.census import Census
from tfclusters.ranking.examples import Examples
from tfclusters.ranking.features import LOUDNESS, THEMES, Described
from tfclusters.ranking.trees import Trees


def _summed_strength(found: Coincidences) -> NDArray[np.float64]:
    at = found.rows["sites"]
    strengths = np.r_[found.singles["strength"], 0][at["event"]]
    strengths[np.arange(len(at)), found.rows["follower"]["site"]] = features.follower_strength(found)
    return np.asarray(strengths.sum(axis=1))


@dataclass(frozen=True)
class Ranker:
    """`folds` gives each chunk's fold by its GPS start. The trees `adapted` for a fold never saw its chunks."""

    censuses: Mapping[str, Census]
    coherent: bool = True
    folds: Mapping[int, int] = field(default_factory=dict)
    adapted: Mapping[int, Trees] = field(default_factory=dict)

    def _trees(self, chunk: int) -> list[Trees]:
        own = self.adapted.get(self.folds.get(chunk, -1))
        return [Trees.shipped(), *([own] if own else [])]

    def _score(self, described: Described, chunk: int) -> NDArray[np.float64]:
        return described.formula + sum(trees.correction(described.features) for trees in self._trees(chunk))

    def examples(self, found: Coincidences, chunk: int, signal: bool) -> Examples:
        """A chunk's coincidences as further trees would learn from them."""
        described = features.describe(found, self.censuses)
        return Examples.of(found, described, self._score(described, chunk), signal, self.folds.get(chunk, 0))

    def ranks(self, found: Coincidences, chunk: int) -> NDArray[np.float64]:
        """The ranks of coincidences in the chunk that starts at this GPS time."""
        if not self.coherent:
            return rounded(_summed_strength(found))
        described = features.describe(found, self.censuses)
        return rounded(self._score(described, chunk) + described.favours.sum(axis=1))

    def terms(self, found: Coincidences, chunk: int) -> NDArray[np.float64]:
        """What each of `THEMES` adds to each rank, [coincidence, theme]."""
        if not self.coherent or not len(found.rows):
            return np.outer(_summed_strength(found), np.equal(THEMES, LOUDNESS))
        described = features.describe(found, self.censuses)
        themes = [*(each.theme for each in described.columns), LOUDNESS]
        shares = sum(trees.shares(described.features) for trees in self._trees(chunk))
        return np.asarray(described.terms + described.favours + shares @ np.equal.outer(themes, THEMES))
