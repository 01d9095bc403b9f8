"""A target's place on the sky, and what pairs of detectors should see of it as the Earth turns."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tfclusters.network.geometry import PairPrior, Sky, pair_prior, prior_from, towards
from tfclusters.seeds import GOLDEN

_STEP = 64  # s, in which a delay changes by at most 0.15 ms
_SOURCES = 4096
_TIMING_ERROR = 0.2e-3  # s: the steps of time and of delay, and the clocks
_ELSEWHERE = 1e-3  # so that a loud burst at another delay loses rank, but is still seen


class SkyPrior:
    """Equally likely `directions`, each a right ascension and a declination in radians."""

    def __init__(self, directions: ArrayLike) -> None:
        self._ra, self._dec = np.reshape(np.asarray(directions, float), (-1, 2)).T
        self._priors: dict[tuple[tuple[str, str], int], PairPrior] = {}

    def seen_by(self, detectors: Sequence[str], gps: float) -> Sky:
        """Each direction's delays and antenna patterns."""
        return towards(detectors, self._ra, self._dec, gps)

    def prior(self, pair: tuple[str, str], step: int) -> PairPrior:
        """In that step of GPS time, for any angle of polarization."""
        if (pair, step) not in self._priors:
            numbers = np.arange(_SOURCES)
            delays, plus, cross = (
                each[numbers // 2 % len(self._ra)] for each in self.seen_by(pair, _STEP * (step + 0.5))
            )
            turned = (plus + 1j * cross) * np.exp(2j * np.pi * GOLDEN * numbers)[:, None]
            sources = Sky(delays, turned.real, turned.imag)
            self._priors[pair, step] = prior_from(pair, sources, _TIMING_ERROR, _ELSEWHERE)
        return self._priors[pair, step]


class Baseline(NamedTuple):
    """A leading and a following detector, for leaders at these GPS `times`. Without a `sky_prior`, the whole sky."""

    leader: str
    follower: str
    sky_prior: SkyPrior | None
    times: NDArray[np.float64]

    def priors(self) -> Iterator[tuple[slice | NDArray[np.intp], PairPrior]]:
        """Groups of the leaders, each with what the follower should see."""
        pair, steps = (self.leader, self.follower), (self.times // _STEP).astype(int)
        if self.sky_prior is None:
            yield slice(None), pair_prior(*pair)
            return
        for step in np.unique(steps).tolist():
            yield np.flatnonzero(steps == step), self.sky_prior.prior(pair, step)
