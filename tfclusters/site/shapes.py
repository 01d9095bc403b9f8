"""Measure a patch three ways: as one swept tile, as islands, and as a cloud. The best gives its strength."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from tfclusters import fourier
from tfclusters.site import fitting
from tfclusters.site.fitting import TILE, FittedTiles, Tiles
from tfclusters.site.patches import Boxes, Patches
from tfclusters.site.tiles import LEAST_SHARE, Tiling

_TILE_HANDICAP = 0.7  # what the fit of a tile gains from noise alone
_BLEND = 0.7  # shapes whose strengths are within about this share the waveform
_ISLANDS_HANDICAP = 2  # islands hold at least their loudest tile, so they must do clearly better than the fit to count
_NOISE_IN_A_FIT = 2  # the power that a tile's four parameters take from noise

#: The strengths of the best shape and of each; then the waveform's moments, in GPS seconds and Hz.
SHAPE = np.dtype(
    [
        *((name, "f8") for name in ("strength", "islands", "cloud")),
        ("tile", TILE),
        ("purity", "f8"),  # the share of the waveform's power that is not noise
        *((name, "f8") for name in ("time", "frequency", "time_spread", "frequency_spread")),
    ]
)
Shapes = NDArray[np.void]


class Measured(NamedTuple):
    """For each patch. Waveforms have unit norm."""

    shapes: Shapes
    waveform: NDArray[np.complex64]
    octave: NDArray[np.intp]  # the aspect of the best islands or cloud


def tile_strength(tiles: Tiles) -> NDArray[np.float64]:
    """The strength of fitted tiles, on the scale of islands and clouds."""
    return fitting.strength(tiles) - _TILE_HANDICAP


def fit_tiles(patches: Patches, start: Tiles) -> FittedTiles:
    """`fitting.fit`, in GPS time."""
    start = start.copy()
    start["time"] -= patches.places["start"]
    fitted = fitting.fit(patches.spectra, patches.searched, patches.lowest, patches.seconds, start)
    fitted.tiles["time"] += patches.places["start"]
    return fitted


def _tiling(patches: Patches, boxes: Boxes, near: NDArray[np.intp] | None) -> Tiling:
    times = (boxes[:, :2] - patches.places["start"][:, None]) / patches.seconds
    return Tiling(patches.spectra, np.hstack([times, boxes[:, 2:] * patches.seconds - patches.lowest[:, None]]), near)


def _from_loudest(patches: Patches, tiling: Tiling) -> FittedTiles:
    time, bins, spread = tiling.loudest
    bins = np.maximum(patches.lowest + bins, spread)
    start = np.zeros(len(time), TILE)
    start["time"] = patches.places["start"] + time * patches.seconds
    start["frequency"], start["width"] = bins / patches.seconds, spread / bins
    return fit_tiles(patches, start)


def strengths(patches: Patches, boxes: Boxes) -> tuple[NDArray[np.float64], Tiles]:
    """The strength of what is in each box, and the tile that fits it."""
    tiling = _tiling(patches, boxes, None)
    tiles = _from_loudest(patches, tiling).tiles
    return np.max([tile_strength(tiles), tiling.islands, tiling.cloud], axis=0), tiles


def _moments(weights: NDArray[np.float32]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The mean and the spread of the index. Squared energy as the weight keeps out the noise in a waveform's skirts."""
    weights, values = weights**2, np.arange(float(weights.shape[1]))
    total = np.maximum(weights.sum(axis=1), 1e-30)
    mean = (weights * values).sum(axis=1) / total
    return mean, np.sqrt(2 * (weights * (values - mean[:, None]) ** 2).sum(axis=1) / total + 0.05)


def measure(patches: Patches, boxes: Boxes, guess: Tiles, octave: NDArray[np.intp] | None = None) -> Measured:
    """Measure what is in each box, and rebuild its waveform. Start from the guessed tiles, and any aspects."""
    tiling = _tiling(patches, boxes, octave)
    (tiles, waveform), other = fit_tiles(patches, guess), _from_loudest(patches, tiling)
    better = fitting.strength(other.tiles) > fitting.strength(tiles)
    tiles[better], waveform[better] = other.tiles[better], other.waveform[better]

    shapes = np.empty(len(tiles), SHAPE)
    own, free = tile_strength(tiles), np.maximum(tiling.islands, tiling.cloud)
    shapes["strength"], shapes["tile"] = np.maximum(own, free), tiles
    shapes["islands"], shapes["cloud"] = tiling.islands, tiling.cloud
    share = expit((np.maximum(tiling.islands - _ISLANDS_HANDICAP, tiling.cloud) - own) / _BLEND)
    share = np.where(share > LEAST_SHARE, share, 0).astype(np.float32)
    rebuilt, purity = tiling.waveform(share > 0)
    waveform += share[:, None] * (rebuilt - waveform)
    waveform /= np.maximum(np.linalg.norm(waveform, axis=1, keepdims=True), 1e-10)
    shapes["purity"] = share * purity + (1 - share) * np.maximum(
        1 - _NOISE_IN_A_FIT / np.maximum(tiles["power"], 1), LEAST_SHARE
    )

    seconds, bins = patches.seconds, waveform.shape[1]
    time, time_spread = _moments(np.abs(fourier.ifft(waveform, 2 * bins, norm="ortho")) ** 2)
    frequency, frequency_spread = _moments(np.abs(waveform) ** 2)
    shapes["time"] = patches.places["start"] + time * seconds / (2 * bins)
    shapes["time_spread"] = time_spread * seconds / (2 * bins)
    shapes["frequency"], shapes["frequency_spread"] = (patches.lowest + frequency) / seconds, frequency_spread / seconds
    return Measured(shapes, waveform, tiling.octave)
