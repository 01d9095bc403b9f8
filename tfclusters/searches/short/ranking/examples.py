"""What the trees learn from: slid coincidences and training injections, weighted so that their odds mean something."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tfclusters.searches.short.coincidences import Coincidences
from tfclusters.searches.short.ranking import priorities
from tfclusters.searches.short.ranking.features import Described

# Training takes signals to be as common as noise is at this false-alarm rate, in Hz. That is where it tries hardest.
_SIGNAL_HZ = 8e-5
# From a rank to log odds. Signals are spread over some 40 units of rank, and noise over one.
_TO_ODDS = float(np.log(_SIGNAL_HZ / 40))
_TEMPER = 0.7  # the chance to be sampled goes as this power of the odds, so that weights stay moderate
_HOPELESS = -7  # log odds, below which all noise is sampled alike


class Examples(NamedTuple):
    """`score` is a rank so far. `fold` marks the stretch of time that each comes from."""

    features: NDArray[np.float32]
    score: NDArray[np.float64]
    signal: NDArray[np.bool_]
    weight: NDArray[np.float64]
    fold: NDArray[np.int64]

    @classmethod
    def of(
        cls, found: Coincidences, described: Described, score: NDArray[np.float64], signal: bool, fold: int = 0
    ) -> "Examples":
        """Examples of one kind."""
        weight = priorities.weights(found.rows["joint"]) if signal else np.ones(len(score))
        return cls(described.features, score, np.full(len(score), signal), weight, np.full(len(score), fold))

    @classmethod
    def join(cls, parts: Sequence["Examples"]) -> "Examples":
        """One set from several."""
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def select(self, which: NDArray[np.bool_] | NDArray[np.intp]) -> "Examples":
        """Some of the examples."""
        return Examples._make(column[which] for column in self)


def balanced(signals: Examples, noise: Examples, background_seconds: float) -> Examples:
    """Weigh `noise` from so many seconds of slides against the `signals`, and turn their ranks into log odds."""
    noise = noise._replace(weight=noise.weight * signals.weight.sum() / (_SIGNAL_HZ * background_seconds))
    both = Examples.join([signals, noise])
    return both._replace(score=both.score + _TO_ODDS)


class Reservoir:
    """A sample of bounded size from any number of slid coincidences, which favours those that rank high.

    This is priority sampling (Duffield, Lund and Thorup 2007): the weights undo the favour.
    """

    def __init__(self, size: int) -> None:
        self._size = size
        self._parts: list[Examples] = []
        self._priorities: list[NDArray[np.float64]] = []
        self._least = 0.0

    @staticmethod
    def _importance(examples: Examples) -> NDArray[np.float64]:
        return np.asarray(np.exp(_TEMPER * np.clip(examples.score + _TO_ODDS, _HOPELESS, 0)))

    def add(self, examples: Examples, random: np.random.Generator) -> None:
        """Offer some examples."""
        self._parts.append(examples)
        self._priorities.append(self._importance(examples) / (1 - random.random(len(examples.score))))
        if sum(map(len, self._priorities)) > 2 * self._size:
            self._thin()

    def _thin(self) -> None:
        priorities = np.concatenate(self._priorities)
        if len(priorities) > self._size:
            self._least = max(self._least, float(np.sort(priorities)[-self._size - 1]))
        kept = priorities > self._least
        self._parts, self._priorities = [Examples.join(self._parts).select(kept)], [priorities[kept]]

    def sample(self) -> Examples:
        """What is kept."""
        self._thin()
        kept = self._parts[0]
        return kept._replace(weight=kept.weight * np.maximum(self._least / self._importance(kept), 1))
