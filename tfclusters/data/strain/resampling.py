"""Samples at any regular times, from samples at others: band-limited interpolation with a windowed sinc."""

import functools
import math

import numpy as np
from numpy.typing import NDArray

from tfclusters.jit import vectorised

_HALF_TAPS = 64  # at the lower rate. The response is flat to 0.92 of its Nyquist frequency.
_KAISER_BETA = 16.0  # 150 dB: real strain is 1e5 times stronger below 10 Hz than in the band
_PHASES = 1024


def reach(step: float) -> int:
    """How many samples either side bear on a new one, when the new ones are `step` samples apart."""
    return math.ceil(_HALF_TAPS * max(step, 1))


@functools.lru_cache(maxsize=4)
def _kernels(step: float) -> NDArray[np.float64]:
    """The taps [fraction of a sample, tap]."""
    half = reach(step)
    distance = np.arange(1 - half, half + 1) - np.linspace(0, 1, _PHASES + 1)[:, None]
    taps = np.sinc(distance / max(step, 1)) * np.i0(_KAISER_BETA * np.sqrt(1 - (distance / half) ** 2))
    return np.asarray(taps / taps.sum(axis=1, keepdims=True))


@vectorised
def _interpolate(
    samples: NDArray[np.float64], kernels: NDArray[np.float64], first: float, step: float, count: int
) -> NDArray[np.float64]:
    half, out = kernels.shape[1] // 2, np.full(count, np.nan)
    for index in range(count):
        position = first + index * step
        below = math.floor(position)
        if below - half + 1 < 0 or below + half >= len(samples):
            continue
        phase = (position - below) * _PHASES
        row = min(int(phase), _PHASES - 1)
        near, lower, upper = samples[below - half + 1 : below + half + 1], kernels[row], kernels[row + 1]
        centre, one, other = samples[below], 0.0, 0.0
        for tap in range(len(near)):
            change = near[tap] - centre  # so that a constant stretch stays exactly constant, and is seen as a gap
            one += change * lower[tap]
            other += change * upper[tap]
        out[index] = centre + one + (phase - row) * (other - one)
    return out


def resample(samples: NDArray[np.float64], first: float, step: float, count: int) -> NDArray[np.float64]:
    """`count` values at the positions `first + i * step`, counted in samples. NaN within `reach` of an end or a NaN."""
    return _interpolate(samples, _kernels(step), first, step, count)
