"""The detector on white noise of unit variance, where its thresholds are known and need no estimate."""

import numpy as np
from numpy.typing import NDArray

from tfclusters.clustering.events import Events, map_events
from tfclusters.clustering.settings import SearchSettings
from tfclusters.clustering.spectrogram import Grid, spectrogram
from tfclusters.clustering.thresholds import Pixels, Thresholds, black_pixels


def known_black_pixels(power: NDArray[np.float32], grid: Grid) -> Pixels:
    """Return the black pixels of a spectrogram of such noise."""
    mean = np.full(len(grid.p), grid.length if grid.window is None else float(np.sum(grid.window**2)), np.float64)
    eta = -np.log(np.where(grid.p > 0, grid.p, 1))
    level = np.where(grid.p > 0, eta * mean, np.inf)
    return black_pixels(power, Thresholds(level.astype(np.float32), mean.astype(np.float32), eta, mean))


def known_events(samples: NDArray[np.floating], grid: Grid, settings: SearchSettings) -> Events:
    """Return the events of one map, with times counted from the first sample."""
    return map_events(known_black_pixels(spectrogram(samples, grid), grid), grid, 0.0, settings)
