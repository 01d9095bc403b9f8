"""Step (iv): each cluster's properties, and the threshold on its summed power."""

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaincc, gammaincinv, gammaln

from tfclusters.clustering.clusters import label_pixels
from tfclusters.clustering.settings import SearchSettings, distance_matrix
from tfclusters.clustering.spectrogram import Grid
from tfclusters.clustering.thresholds import Pixels
from tfclusters.jit import compiled

Events = NDArray[np.void]
EVENT = np.dtype(
    [(name, "f8") for name in ("time", "frequency", "snr", "tstart", "tend", "fstart", "fend")]
    + [("size", "i4"), ("power", "f8"), ("significance", "f8"), ("resolution", "f8"), ("parts", "i4")]
)


@compiled
def _summarise(
    pixels: Pixels, members: NDArray[np.uint32], event: NDArray[np.int32], count: int
) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    places = np.zeros((count, 7), np.int64)  # size, first and last column, first and last row, peak column and row
    sums = np.zeros((count, 3))  # excess, eta, peak power
    for k in range(len(members)):
        i, e = members[k], np.uint32(event[k])
        column, row = pixels.column[i], pixels.row[i]
        if places[e, 0] == 0:
            places[e, 1], places[e, 3] = column, row
        places[e, 0] += 1
        places[e, 2] = column
        places[e, 3], places[e, 4] = min(places[e, 3], row), max(places[e, 4], row)
        sums[e, 0] += pixels.excess[i]
        sums[e, 1] += pixels.eta[i]
        if pixels.excess[i] + pixels.eta[i] > sums[e, 2]:
            sums[e, 2], places[e, 5], places[e, 6] = pixels.excess[i] + pixels.eta[i], column, row
    return places, sums


def _log_gamma_tail(size: NDArray[np.int64], x: NDArray[np.float64]) -> NDArray[np.float64]:
    """ln P(Gamma(size) > x), continued by its asymptotic form where the probability underflows."""
    tail = gammaincc(size, x)
    far = tail < 1e-300
    result: NDArray[np.float64] = np.log(np.where(far, 1, tail))
    size, x = size[far], x[far]
    result[far] = (size - 1) * np.log(x) - x - gammaln(size) - np.log1p(-(size - 1) / x)
    return result


def map_events(pixels: Pixels, grid: Grid, start: float, settings: SearchSettings) -> Events:
    """The events of one map whose samples begin at GPS `start`, in the order of their first pixels."""
    distances = distance_matrix(settings.sigma, settings.delta)
    members, event, parts = label_pixels(pixels.column, pixels.row, len(grid.p), distances)
    places, sums = _summarise(pixels, members, event, len(parts))

    # In noise the summed excess of S black pixels follows Gamma(S).
    passed = sums[:, 0] >= settings.min_power
    if settings.alpha:
        sizes, index = np.unique(places[:, 0], return_inverse=True)
        passed &= sums[:, 0] >= gammaincinv(sizes, settings.alpha)[index]
    size, first_column, last_column, first_row, last_row, peak_column, peak_row = places[passed].T
    excess, eta, _ = sums[passed].T

    resolution, step = grid.resolution, grid.step / grid.sample_rate
    origin = start + grid.offset / grid.sample_rate
    events = np.empty(len(size), dtype=EVENT)
    events["time"] = origin + (peak_column * step + resolution / 2)
    events["tstart"] = origin + first_column * step
    events["tend"] = origin + (last_column * step + resolution)
    events["frequency"] = (grid.first_bin + peak_row) / resolution
    events["fstart"] = (grid.first_bin + first_row - 0.5) / resolution
    events["fend"] = (grid.first_bin + last_row + 0.5) / resolution
    # A signal adds SNR^2 / 2 to the power of a map without overlap.
    events["snr"] = np.sqrt(2 * np.maximum(excess + eta - size, 0) * grid.step / grid.length)
    events["size"], events["power"], events["parts"] = size, excess, parts[passed]
    events["significance"] = eta - _log_gamma_tail(size, excess)
    events["resolution"] = resolution
    return events
