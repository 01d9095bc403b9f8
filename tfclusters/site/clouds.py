"""Excess power under a broad Gaussian envelope, for bursts that fill many tiles and stand out in none."""

import functools
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tfclusters.jit import Index, vectorised

_NARROWING = 1.3  # of the filter against the envelope, which keeps noise out of the waveform
_REACH, _STRIDE = 2.8, 0.6  # standard deviations: where the envelope is down to 2 %, and a step that loses little


@functools.cache
def _tail(area: float) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Values of the summed power, and minus the logarithm of the chance that noise exceeds each.

    The sum is a quadratic form with eigenvalues (A / (1 + A))^k, k = 1, 2, ..., for an envelope of
    area A. Its tail is the saddle-point approximation.
    """
    eigenvalues = (area / (1 + area)) ** np.arange(1, 200)
    theta = (1 - np.geomspace(0.9, 1e-9, 400))[:, None] / eigenvalues[0]
    tilted = eigenvalues / (1 - theta * eigenvalues)
    value = tilted.sum(axis=1)
    exponent = theta[:, 0] * value + np.log1p(-theta * eigenvalues).sum(axis=1)
    return value, exponent + np.log(1 + theta[:, 0] * np.sqrt(2 * np.pi * np.sum(tilted**2, axis=1)))


@vectorised
def _brightest(
    power: NDArray[np.float32], boxes: NDArray[np.int64], kernel: NDArray[np.float32], stride: int
) -> tuple[NDArray[np.float64], NDArray[np.int64]]:
    """The greatest sum of ``kernel * (power - 1)`` centred near each box, and its channel and time."""
    patches, channels, times = power.shape
    half = len(kernel) // 2
    slack = half // 2
    best, centre = np.full(patches, -np.inf), np.zeros((patches, 2), np.int64)
    line = np.zeros(times + 2 * half, np.float32)
    for patch in range(patches):
        first_time, last_time = max(boxes[patch, 0] - slack, 0), min(boxes[patch, 1] + slack + 1, times)
        begin, end = Index(max(first_time - half, 0)), Index(min(last_time + half, times))
        for channel in range(max(boxes[patch, 2] - slack, 0), min(boxes[patch, 3] + slack + 1, channels), stride):
            for at in range(begin, end):
                line[at + Index(half)] = 0
            for k in range(max(channel - half, 0), min(channel + half + 1, channels)):
                weight = kernel[Index(k - channel + half)]
                for at in range(begin, end):
                    line[at + Index(half)] += weight * (power[patch, Index(k), at] - np.float32(1))
            for time in range(first_time, last_time, stride):
                total = np.float32(0)
                for at in range(Index(len(kernel))):
                    total += kernel[at] * line[Index(time) + at]
                if total > best[patch]:
                    best[patch], centre[patch, 0], centre[patch, 1] = total, channel, time
    return best, centre


@vectorised
def _add_wiener(
    weights: NDArray[np.float32],
    share: NDArray[np.float32],
    centre: NDArray[np.int64],
    height: NDArray[np.float64],
    kernel: NDArray[np.float32],
) -> None:
    half = len(kernel) // 2
    for patch in np.flatnonzero(share):
        channel, time = centre[patch]
        for k in range(max(channel - half, 0), min(channel + half + 1, weights.shape[1])):
            across = np.float32(height[patch]) * kernel[k - channel + half]
            for j in range(max(time - half, 0), min(time + half + 1, weights.shape[2])):
                signal = across * kernel[j - time + half]
                weights[patch, k, j] += share[patch] * signal / (np.float32(1) + signal)


class Clouds(NamedTuple):
    """The brightest cloud of one area in each patch."""

    significance: NDArray[np.float64]
    centre: NDArray[np.int64]
    height: NDArray[np.float64]  # signal power in its central tile
    kernel: NDArray[np.float32]

    def of(self, patches: NDArray[np.intp]) -> "Clouds":
        """Those of some patches."""
        return Clouds(self.significance[patches], self.centre[patches], self.height[patches], self.kernel)

    def add_weights(self, weights: NDArray[np.float32], share: NDArray[np.float32]) -> None:
        """Add `share` of each cloud's Wiener filter to `weights` [patch, channel, time]."""
        _add_wiener(weights, share, self.centre, self.height, self.kernel)


@functools.cache
def _envelope(tiles: float) -> tuple[NDArray[np.float32], int]:
    """Along one axis, of a cloud of so many tiles; and the step at which it is tried."""
    width = np.sqrt(tiles / (2 * np.pi))
    half = int(_REACH * width)
    return np.exp(-((np.arange(-half, half + 1) / width) ** 2) / 2).astype(np.float32), max(int(_STRIDE * width), 1)


def find(power: NDArray[np.float32], boxes: NDArray[np.int64], area: float, redundancy: int) -> Clouds:
    """Search `power` [patch, channel, time], which has `redundancy` tiles a pixel, for clouds of `area` pixels."""
    kernel, stride = _envelope(area * redundancy)
    excess, centre = _brightest(power, boxes, kernel, stride)
    excess = np.maximum(excess / redundancy, 0)
    return Clouds(np.interp(area + excess, *_tail(area)), centre, excess / area, kernel**_NARROWING)
