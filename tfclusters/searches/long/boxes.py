"""Excess power in boxes of every size, for signals that fill a band. docs/long.md#boxes has the formulas."""

import functools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import log_ndtr, ndtri_exp

from tfclusters.jit import Index, compiled
from tfclusters.searches.long.spectrograms import POWER_STEPS, Spectrogram

#: Seconds.
BOX_RESOLUTION = 1 / 8
#: A cell's frames and rows, which make 0.125 s by 16 Hz.
CELL_FRAMES, CELL_ROWS = 2, 2
#: The variance of a sum of many pixels' powers, over that if they were independent.
OVERLAP = 2.0

_CELL_SECONDS = CELL_FRAMES * BOX_RESOLUTION / 2
_SHORTEST, _LONGEST = 2, 1024  # cells. The spectrum of a block would take in a longer signal.
_SMALLEST = 16  # cells, which are 32 independent pixels. The short search finds less.
_PLACES = 4  # a box is tried at so many places within its own length, and its own width
_TRIALS = 6.0  # about how many of those are independent, at the threshold
_PIECE, _PIECE_OVERLAP = 16, 1.6  # cells in time whose mean gives a band's level, and `OVERLAP` for so narrow a sum
_HEARD = 0.3  # a band with a lower level is mostly not searched
_LOPSIDED = 0.75  # of a box's power. If a quarter of its length has more, it only touches something briefer.
_SAME = 0.3  # of the smaller, which two boxes share if they are one

Corners = NDArray[np.int64] | int


class Box(NamedTuple):
    """From the `first` cell in time and the `low` one in frequency."""

    strength: float
    first: int
    low: int
    length: int
    width: int
    excess: float


def sigmas_of(mean: NDArray[np.float64], pixels: NDArray[np.float64]) -> NDArray[np.float64]:
    """The Gaussian deviation that is as rare as this mean power of so many independent pixels (Wilson 1931)."""
    return np.asarray((np.cbrt(mean) - 1 + 1 / (9 * pixels)) * 3 * np.sqrt(pixels))


def surprise(sigmas: NDArray[np.float64]) -> NDArray[np.float64]:
    """Minus the logarithm of the chance that noise deviates by as much."""
    return np.asarray(-log_ndtr(-sigmas))


def _sizes(least: int, most: int) -> list[int]:
    """Two to an octave."""
    sizes = {min(round(2 ** (k / 2)), most) for k in range(2 * most.bit_length() + 1)}
    return sorted(size for size in sizes if size >= least)


@compiled
def _best(
    table: NDArray[np.float64], sizes: NDArray[np.int64], least: NDArray[np.float64], found: NDArray[np.float64]
) -> None:
    """Keep for each [first cell, octave] the box whose excess is farthest above the `least` for its size."""
    bands, spanned, before = table.shape[1], np.empty(table.shape), 0
    for size in range(len(sizes)):
        length, width, bar = sizes[size, 0], sizes[size, 1], least[size]
        for first in range(0, len(table) - length, max(length // _PLACES, 1)):
            for band in range(bands if length != before else 0):
                spanned[first, band] = table[first + length, band] - table[first, band]
            passes = 0
            for low in range(Index(bands - width)):
                passes += spanned[first, low + Index(width)] - spanned[first, low] > bar
            for low in range(0, bands - width if passes else 0, max(width // _PLACES, 1)):
                excess, octave = spanned[first, low + width] - spanned[first, low], int(math.log2(low + width))
                beyond = (excess * excess - bar * bar) / (length * width)
                if excess > bar and beyond > found[first, octave, 0]:
                    found[first, octave, 0] = beyond
                    found[first, octave, 1] = size
                    found[first, octave, 2] = low
        before = length


@compiled
def _distinct(boxes: NDArray[np.int64]) -> NDArray[np.bool_]:
    """Which of the boxes [first, low, length, width] are not one with an earlier one that is kept."""
    kept = np.ones(len(boxes), np.bool_)
    for i in range(len(boxes)):
        own = boxes[i]
        for k in range(i + 1, len(boxes) if kept[i] else 0):
            other = boxes[k]
            length = min(own[0] + own[2], other[0] + other[2]) - max(own[0], other[0])
            width = min(own[1] + own[3], other[1] + other[3]) - max(own[1], other[1])
            if length > 0 and length * width > _SAME * min(own[2] * own[3], other[2] * other[3]):
                kept[k] = False
    return kept


@compiled
def _summed_areas(cells: NDArray[np.float64]) -> NDArray[np.float64]:
    table = np.zeros((len(cells) + 1, cells.shape[1] + 1))
    for time in range(len(cells)):
        below = 0.0
        for band in range(cells.shape[1]):
            below += cells[time, band]
            table[time + 1, band + 1] = table[time, band + 1] + below
    return table


class BoxCells:
    """A spectrogram's power above the noise's, and its live pixels, in summed-area tables."""

    def __init__(self, spectrogram: Spectrogram, levels: NDArray[np.float64] | None = None) -> None:
        frames = len(spectrogram.pixels.live) // CELL_FRAMES * CELL_FRAMES
        power = spectrogram.power[:frames].reshape(frames // CELL_FRAMES, CELL_FRAMES, -1).sum(axis=1, dtype=np.uint16)
        means = functools.reduce(np.add, (power[:, k::CELL_ROWS] for k in range(CELL_ROWS))) / POWER_STEPS
        live = spectrogram.pixels.live[:frames].reshape(-1, CELL_FRAMES).sum(axis=1) * CELL_ROWS
        #: The mean power in each band of cells, without its loud moments.
        self.levels = _levels(means[live == CELL_FRAMES * CELL_ROWS]) if levels is None else levels
        heard = self.levels > _HEARD
        excess = (means / np.where(heard, self.levels, 1) - live[:, None]) * heard
        self._excess = _summed_areas(excess)
        self._live, self._heard = np.r_[0, np.cumsum(live)], np.r_[0, np.cumsum(heard)]

    def level_at(self, frequencies: NDArray[np.float64]) -> NDArray[np.float64]:
        """The noise's, or 1 if that is more: a notch lowers only a part of its band."""
        bands = np.minimum((frequencies * BOX_RESOLUTION + 0.5) // CELL_ROWS, len(self.levels) - 1).astype(np.intp)
        return np.maximum(self.levels[bands], 1)

    def _within(self, first: Corners, last: Corners, low: Corners, high: Corners) -> NDArray[np.float64]:
        table = self._excess
        return np.asarray(table[last, high] - table[last, low] - table[first, high] + table[first, low])

    def sums(self, box: Box, moves: NDArray[np.int64]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """The power above the noise's, and the number of live pixels, in a box that is moved by so many cells."""
        first, last = (np.clip(box.first + moves + each, 0, len(self._live) - 1) for each in (0, box.length))
        low, high = box.low, box.low + box.width
        excess = self._within(first, last, low, high)
        return excess, (self._live[last] - self._live[first]) * float(self._heard[high] - self._heard[low])

    def boxes(self, least: float) -> Iterator[Box]:
        """Those whose strength passes `least`. Noise passes a strength s at about exp(-s) Hz."""
        lengths, widths = _sizes(_SHORTEST, min(_LONGEST, len(self._live) - 1)), _sizes(1, len(self.levels))
        sizes = np.array([(a, b) for a in lengths for b in widths if a * b >= _SMALLEST], np.int64).reshape(-1, 2)
        length, width = sizes.T
        # Each size gets the same share of the rate, whatever the length of the data.
        every = len(_sizes(_SHORTEST, _LONGEST)) * len(widths)
        trials = np.log(_TRIALS * every * len(self.levels) / (width * length * _CELL_SECONDS))
        pixels = length * width * CELL_FRAMES * CELL_ROWS / OVERLAP
        sigmas = -ndtri_exp(-np.maximum(least + trials, 1))
        bars = OVERLAP * pixels * ((1 - 1 / (9 * pixels) + sigmas / (3 * np.sqrt(pixels))) ** 3 - 1)
        found = np.zeros((len(self._live), len(self.levels).bit_length() + 1, 3))
        _best(self._excess, sizes, bars, found)
        first, octave = np.nonzero(found[:, :, 0])
        size, low = found[first, octave, 1:].T.astype(np.int64)
        excess = self._within(first, first + length[size], low, low + width[size])
        strength = surprise(sigmas_of(1 + excess / (OVERLAP * pixels[size]), pixels[size])) - trials[size]
        ends = first + length[size] * np.arange(_PLACES + 1)[:, None] // _PLACES
        is_filled = self._within(ends[:-1], ends[1:], low, low + width[size]).max(axis=0) < _LOPSIDED * excess
        is_filled |= length[size] < 2 * _PLACES
        order = (order := np.argsort(-strength, kind="stable"))[is_filled[order]]
        places = np.column_stack([first, low, length[size], width[size]])[order]
        for k in np.flatnonzero(_distinct(places)):
            yield Box._make([float(strength[order[k]]), *places[k].tolist(), excess[order[k]]])


def _levels(cells: NDArray[np.float64]) -> NDArray[np.float64]:
    """From the cells [time, band] that are wholly live. Real data leaves the whitened level a little off 1."""
    pieces = cells[: len(cells) // _PIECE * _PIECE].reshape(-1, _PIECE, cells.shape[1]).mean(axis=1)
    if not len(pieces):
        return np.zeros(cells.shape[1])
    # A gamma distribution's median is 1 - 1 / 3N of its mean.
    pixels = CELL_FRAMES * CELL_ROWS
    return np.asarray(np.median(pieces, axis=0) / pixels / (1 - _PIECE_OVERLAP / (3 * _PIECE * pixels)))
