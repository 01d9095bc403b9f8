"""Patches: the spectrum of a short stretch of whitened data around an event, in a band around it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tfclusters import fourier
from tfclusters.clustering.settings import SearchSettings
from tfclusters.conditioning.settings import ASD_STEP
from tfclusters.jit import compiled

LONGEST_PATCH = 2.0  # s
_SHORTEST_PATCH = 0.25  # s, whose bins are as wide as the spectrum's bands
_TIME_MARGIN = 0.08  # s either side of a box, for the delay to another site and the tails of a tile
_BIN_MARGIN = 16  # either side, for the same tails
_BATCH_BINS = 1 << 14

#: `start` is a GPS time on the grid of samples, and `lowest` the first bin of a transform of `seconds`.
PLACE = np.dtype([("start", "f8"), ("seconds", "f8"), ("lowest", "i8"), ("bins", "i8")])
_OFF_CENTRE = 0.4  # of a patch, the most by which its peak may be
Places = NDArray[np.void]
#: [event, (start, end, lowest frequency, highest frequency)], in GPS seconds and Hz.
Boxes = NDArray[np.float64]


class Patches(NamedTuple):
    """Patches of one size. `spectra` [patch, bin] have unit variance in noise, and are zero where not `searched`."""

    places: Places
    spectra: NDArray[np.complex64]
    searched: NDArray[np.bool_]

    @property
    def seconds(self) -> float:
        return float(self.places["seconds"][0])

    @property
    def lowest(self) -> NDArray[np.int64]:
        return np.ascontiguousarray(self.places["lowest"])


def searched_frequencies(settings: SearchSettings, rate: int) -> NDArray[np.bool_]:
    """Which bins of the longest patch are in the band, and not vetoed."""
    frequencies = np.arange(round(LONGEST_PATCH * rate / 2)) / LONGEST_PATCH
    low, high = (0, np.inf) if settings.band is None else settings.band
    searched = (frequencies >= low) & (frequencies <= high) & (frequencies > 0)
    for low, high in settings.band_vetoes:
        searched &= (frequencies < low) | (frequencies > high)
    return searched


def _power_of_two(at_least: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.exp2(np.ceil(np.log2(at_least)))


def place(boxes: Boxes, peaks: NDArray[np.float64], rate: int) -> Places:
    """A patch for each box. That of a box too long for one lies around its peak."""
    start, end, low, high = boxes.T
    places = np.empty(len(boxes), PLACE)
    seconds = np.clip(_power_of_two(end - start + 2 * _TIME_MARGIN), _SHORTEST_PATCH, LONGEST_PATCH)
    middle = np.clip((start + end) / 2, peaks - _OFF_CENTRE * seconds, peaks + _OFF_CENTRE * seconds)
    places["start"], places["seconds"] = np.rint((middle - seconds / 2) * rate) / rate, seconds
    places["bins"] = bins = np.minimum(_power_of_two((high - low) * seconds + 2 * _BIN_MARGIN), seconds * rate / 2)
    lowest = ASD_STEP * np.rint((low + high - bins / seconds) / 2 / ASD_STEP)
    places["lowest"] = np.rint(np.clip(lowest, 0, rate / 2 - bins / seconds) * seconds)
    return places


def batches(places: Places) -> Iterator[NDArray[np.intp]]:
    """Yield the indices of some patches of one size, until all are given."""
    for seconds, bins in sorted(set(zip(places["seconds"].tolist(), places["bins"].tolist(), strict=True))):
        chosen = np.flatnonzero((places["seconds"] == seconds) & (places["bins"] == bins))
        size = max(_BATCH_BINS // bins, 1)
        for first in range(0, len(chosen), size):
            yield chosen[first : first + size]


def bands(places: Places) -> NDArray[np.int64]:
    """The bands of `ASD_STEP` [patch, band] that patches of one size cover."""
    per_band = round(ASD_STEP * places["seconds"][0])
    return np.asarray(places["lowest"][:, None] // per_band + np.arange(places["bins"][0] // per_band))


@compiled
def _in_bands(
    spectra: NDArray[np.complex64], lowest: NDArray[np.int64], bins: int, searched: NDArray[np.bool_]
) -> tuple[NDArray[np.complex64], NDArray[np.bool_]]:
    cut, mask = np.empty((len(spectra), bins), np.complex64), np.empty((len(spectra), bins), np.bool_)
    step = len(searched) // (spectra.shape[1] - 1)
    for patch in range(len(spectra)):
        for k in range(bins):
            mask[patch, k] = searched[(lowest[patch] + k) * step]
            cut[patch, k] = spectra[patch, lowest[patch] + k] if mask[patch, k] else 0
    return cut, mask


def transform(frames: NDArray[np.float32], places: Places, searched: NDArray[np.bool_]) -> Patches:
    """The patches whose samples are `frames`."""
    spectra, lowest = fourier.rfft(frames, norm="ortho"), places["lowest"].copy()
    return Patches(places, *_in_bands(spectra, lowest, int(places["bins"][0]), searched))
