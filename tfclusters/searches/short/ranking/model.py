"""A run's ranking: the formula, the shipped trees, and any trees that the run grew for itself."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tfclusters import intervals
from tfclusters.searches.short.coincidences import Coincidences
from tfclusters.searches.short.ranking import features, loud
from tfclusters.searches.short.ranking.examples import Examples
from tfclusters.searches.short.ranking.features import Described
from tfclusters.searches.short.ranking.formula import LOUDNESS, THEMES
from tfclusters.searches.short.ranking.glitch_rates import OWN_SECONDS, GlitchRates, glitch_features_at
from tfclusters.searches.short.ranking.trees import Trees


def _summed_strength(found: Coincidences) -> NDArray[np.float64]:
    at = found.rows["sites"]
    strengths = np.r_[found.singles["strength"], 0][at["event"]]
    strengths[np.arange(len(at)), found.rows["follower"]["site"]] = features.follower_strength(found)
    return np.asarray(strengths.sum(axis=1))


@dataclass(frozen=True)
class RankingModel:
    """`folds` gives each chunk's fold by its GPS start. The trees `adapted` for a fold never saw its chunks."""

    glitch_rates: Mapping[str, GlitchRates]
    loud_rates: Mapping[str, GlitchRates]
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
        found = found.select(~found.loud)
        described = features.describe(found, self.glitch_rates)
        return Examples.of(found, described, self._score(described, chunk), signal, self.folds.get(chunk, 0))

    def ranks(self, found: Coincidences, chunk: int) -> NDArray[np.float64]:
        """The ranks of coincidences in the chunk that starts at this GPS time."""
        if not self.coherent:
            return _summed_strength(found)
        ranks, described = np.empty(len(found.rows)), features.describe(found.select(~found.loud), self.glitch_rates)
        ranks[~found.loud] = self._score(described, chunk) + described.favours.sum(axis=1)
        ranks[found.loud] = loud.terms(found.select(found.loud), self.loud_rates).sum(axis=1)
        return ranks

    def terms(self, found: Coincidences, chunk: int) -> NDArray[np.float64]:
        """What each of `THEMES` adds to each rank, [coincidence, theme]."""
        terms = np.outer(_summed_strength(found), np.equal(THEMES, LOUDNESS))
        if self.coherent:
            terms[found.loud] = loud.terms(found.select(found.loud), self.loud_rates)
        if self.coherent and not found.loud.all():
            described = features.describe(found.select(~found.loud), self.glitch_rates)
            themes = [*(each.theme for each in described.columns), LOUDNESS]
            shares = sum(trees.shares(described.features) for trees in self._trees(chunk))
            terms[~found.loud] = described.terms + described.favours + shares @ np.equal.outer(themes, THEMES)
        return terms

    def having_seen(self, notable: NDArray[np.void], detectors: Sequence[str], span: ArrayLike) -> "RankingModel":
        """As if these `notable` singles were the run's in that GPS span.

        The pieces of a long signal count as glitches against each other. So they must for an injection, which the run
        never saw, and for a known detection, which it left out. The events of a brief one never do.
        """
        if not len(notable) or np.ptp(notable["time"]) <= OWN_SECONDS:
            return self
        glitch_rates = dict(self.glitch_rates)
        for index, name in enumerate(detectors):
            before, live = glitch_rates[name].notable, intervals.union(glitch_rates[name].live, span)
            kept = before[~intervals.contains(span, before[:, 0])]
            glitch_rates[name] = GlitchRates.of(np.vstack([kept, glitch_features_at(notable, index)]), live)
        return replace(self, glitch_rates=glitch_rates)
