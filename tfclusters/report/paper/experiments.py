"""The paper's simulations (section VI): the detector on white noise, at known thresholds."""

import dataclasses
import logging
import math

import numpy as np
from numpy.typing import NDArray

from tfclusters.clustering.events import map_events
from tfclusters.clustering.settings import PAPER_DELTA, SearchSettings
from tfclusters.clustering.spectrogram import grids, spectrogram
from tfclusters.data.store import Stored
from tfclusters.seeds import generator
from tfclusters.theory.series import LAST_SIZE
from tfclusters.theory.white_noise import known_black_pixels

logger = logging.getLogger(__name__)

SAMPLE_RATE = 2048
ETAS = tuple(2 + step / 4 for step in range(9))
POISSON_ETA = 3.719
ALPHAS = (0.0, 3 / 4, 15 / 16)
SIGMAS = (3, 4, 5, 7)
_BLOCK = 4096  # seconds; its two ends cut under 0.1 % of the clusters
_ENOUGH = 0.04  # events for each second of the experiment; at full size about 100,000, where the paper stops too


@dataclasses.dataclass(frozen=True)
class Count:
    """One setting's events in so many `seconds`: by their pixels, those of three or more clusters, and some times."""

    eta: float
    sigma: int
    delta: list[int]
    alpha: float
    seconds: int
    by_size: list[int]
    three_or_more: int
    times: list[float]


@dataclasses.dataclass(frozen=True)
class Experiment(Stored):
    """The result of the rule `paper_noise`, for maps of `resolution` seconds."""

    resolution: float
    rows: int
    seconds: int
    counts: list[Count]


@dataclasses.dataclass
class _RunningCount:
    """What one setting has given so far."""

    eta: float
    settings: SearchSettings
    seconds: int = 0
    by_size: NDArray[np.int64] = dataclasses.field(default_factory=lambda: np.zeros(LAST_SIZE + 1, np.int64))
    three_or_more: int = 0
    times: list[float] = dataclasses.field(default_factory=list)

    def has(self, events: float) -> bool:
        # Without links, the counts by size serve every larger sigma too.
        return bool(self.by_size[0 if any(self.settings.delta) else max(SIGMAS) :].sum() >= events)

    def record(self) -> Count:
        rule = self.settings.sigma, list(self.settings.delta), self.settings.alpha
        return Count(self.eta, *rule, self.seconds, self.by_size.tolist(), self.three_or_more, self.times)


def _counts(experiment: str) -> list[_RunningCount]:
    def count(resolution: float, eta: float, sigma: int, delta: tuple[int, ...], alpha: float = 0.0) -> _RunningCount:
        return _RunningCount(eta, SearchSettings((resolution,), math.exp(-eta), sigma, delta, alpha=alpha))

    if experiment == "long":
        return [count(1, eta, *rule) for eta in ETAS for rule in ((3, (0, 0, 0)), (5, PAPER_DELTA))]
    etas = [POISSON_ETA if eta == 3.75 else eta for eta in ETAS]
    return [count(1 / 32, eta, 5, PAPER_DELTA, alpha) for eta in etas for alpha in ALPHAS]


def measure(experiment: str, seconds: int) -> Experiment:
    """Count the events of each setting of the experiment, `long` or `short`, in the same `seconds` of noise."""
    counts = _counts(experiment)
    (whole,) = grids(counts[0].settings, SAMPLE_RATE)
    for start in range(0, seconds, _BLOCK):
        noise = generator(0, "paper", experiment, start).standard_normal(_BLOCK * SAMPLE_RATE, np.float32)
        power = spectrogram(noise, whole)
        eta = None
        for count in counts:
            if count.has(_ENOUGH * seconds):
                continue
            if count.eta != eta:
                eta = count.eta
                grid = dataclasses.replace(whole, p=np.full(len(whole.p), math.exp(-eta)))
                pixels = known_black_pixels(power, grid)
            events = map_events(pixels, grid, start, count.settings)
            count.seconds += _BLOCK
            count.by_size += np.bincount(np.minimum(events["size"], LAST_SIZE), minlength=LAST_SIZE + 1)
            count.three_or_more += int(np.count_nonzero(events["parts"] >= 3))
            if eta == POISSON_ETA and count.settings.alpha == 0:
                count.times += sorted(events["time"].tolist())
        if start % (100 * _BLOCK) == 0:
            logger.info("%d of %d s", start, seconds)
    return Experiment(whole.resolution, len(whole.p), seconds, [count.record() for count in counts])
