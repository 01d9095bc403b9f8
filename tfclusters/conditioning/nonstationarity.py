"""Follow non-stationary noise, which rises for seconds in some band, and turn it down again.

A moment is turned down only if its band is loud both before and after it. A burst is on one side at most, so it does
not turn itself down. Steady Gaussian noise is left almost untouched.
"""

import functools
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import exp1

from tfclusters.conditioning.excess import transients
from tfclusters.conditioning.frames import FRAMES_HZ, Frames
from tfclusters.conditioning.settings import ASD_STEP
from tfclusters.jit import vectorised

#: Seconds either side that bear on a moment.
REACH = 4
#: A rise is stored as the logarithm of its power, in these steps.
LOG_STEP = 1 / 16
_SPREAD = 0.46  # of ln(1 + power) in steady noise, allowing for the frames' overlap
_LINE_SIDE = 4, 14  # frames. Far enough that the tails of a long, loud tone do not reach it.
_LINE_SIGMAS = 4  # which steady noise does not reach on both sides at once
_LINE_DRIFT = 2  # bins
_LINE_FLARE = 30  # how far above both sides a line is still followed
_CELL = 4  # bins
# The number of cells that are averaged, and the first and last frame of each side.
_SCALES = ((1, 2, 14), (3, 2, 10), (5, 2, 5), (15, 2, 7), (33, 2, 4))
_SIGMAS = 2.0, 3.4  # of the quieter side, from no correction to the whole
_BROADEST_LEVEL = 10  # in power: the most by which a broad band is turned down, which bounds what a long signal loses
# A transient this loud rings in the filters on both sides of itself. That is no noise, unless it lasts longer.
_RINGING_SNR, _RINGING_SECONDS = 200, 5
_OVER_QUIETER_SIDE = 1.5  # so that a side which holds a burst counts for little more than the other


class Steadied(NamedTuple):
    """The samples, and by how much each [frame, band] was turned down."""

    samples: NDArray[np.float32]
    noise_rise: NDArray[np.uint8]


@functools.cache
def _levels() -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The mean of ln(1 + power) in noise of several levels, and their logarithms."""
    logs = np.linspace(0, 16, 129)
    return np.exp(np.exp(-logs)) * exp1(np.exp(-logs)), logs


@vectorised
def _running_sums(excess: NDArray[np.float32], live: NDArray[np.bool_], width: int) -> NDArray[np.float32]:
    """Sums over the live frames before each, of the mean over `width` columns, with zeros beyond the ends."""
    frames, columns = excess.shape
    sums, along = np.zeros((frames + 1, columns), np.float32), np.zeros(columns + width, np.float32)
    for i in range(frames):
        row, earlier, target, weight = excess[i], sums[i], sums[i + 1], np.float32(live[i] / width)
        if width == 1:
            for k in range(columns):
                target[k] = earlier[k] + row[k] * weight
            continue
        for k in range(columns):
            along[k + width // 2 + 1] = along[k + width // 2] + row[k]
        along[columns + width // 2 + 1 :] = along[columns + width // 2]
        ahead = along[width:]
        for k in range(columns):
            target[k] = earlier[k] + (ahead[k] - along[k]) * weight
    return sums


@vectorised
def _loud_on_both_sides(
    sums: NDArray[np.float32], live: NDArray[np.bool_], first: int, last: int, least: float
) -> NDArray[np.float64]:
    """The frame, the column, and the lesser and greater mean of its sides, where both exceed `least`.

    Beside dead time, one side stands for both.
    """
    frames, length, limit = len(live), last - first + 1, np.float32(least)
    counts = np.zeros(frames + 1, np.int64)
    counts[1:] = np.cumsum(live)
    lesser, found = np.empty(sums.shape[1], np.float32), [(0.0, 0.0, 0.0, 0.0)]
    for i in range(frames):
        a, b, c, d = max(i - last, 0), max(i - first + 1, 0), min(i + first, frames), min(i + last + 1, frames)
        if 2 * (counts[b] - counts[a]) < length:
            a, b = c, d
        elif 2 * (counts[d] - counts[c]) < length:
            c, d = a, b
        if 2 * (counts[b] - counts[a]) < length:
            continue
        one, other = np.float32(1 / (counts[b] - counts[a])), np.float32(1 / (counts[d] - counts[c]))
        at_a, at_b, at_c, at_d, above = sums[a], sums[b], sums[c], sums[d], np.int32(0)
        for k in range(len(lesser)):
            lesser[k] = min((at_b[k] - at_a[k]) * one, (at_d[k] - at_c[k]) * other)
            above += np.int32(lesser[k] > limit)
        for k in range(len(lesser) if above else 0):
            if lesser[k] > limit:
                greater = max((at_b[k] - at_a[k]) * one, (at_d[k] - at_c[k]) * other)
                found.append((np.float64(i), np.float64(k), np.float64(lesser[k]), np.float64(greater)))
    return np.array(found)[1:].T


def _log_level(excess: NDArray[np.floating]) -> NDArray[np.float64]:
    means, logs = _levels()
    return np.asarray(np.interp(excess, means - means[0], logs))


def _lines(power: NDArray[np.float32], excess: NDArray[np.float32], live: NDArray[np.bool_]) -> NDArray[np.float32]:
    """The logarithm of the level in bins through which a line wanders or flickers, and 0 elsewhere."""
    first, last = _LINE_SIDE
    logs, least = np.zeros(power.shape, np.float32), _LINE_SIGMAS * _SPREAD / np.sqrt(last - first + 1)
    frame, bins, quieter, _ = _loud_on_both_sides(_running_sums(excess, live, 1), live, first, last, least)
    sides = np.exp(_log_level(quieter))
    for step in range(-_LINE_DRIFT, _LINE_DRIFT + 1) if len(frame) else ():
        at = frame.astype(np.intp), np.clip(bins + step, 0, power.shape[1] - 1).astype(np.intp)
        level = np.clip(power[at], 1 if step else sides, _LINE_FLARE * sides)
        np.maximum.at(logs, at, np.log(level).astype(np.float32))
        excess[at] = 0
    return logs


def _broad(excess: NDArray[np.float32], live: NDArray[np.bool_]) -> NDArray[np.float32]:
    """The logarithm of the level in each [frame, cell]: the highest that any scale finds."""
    logs = np.zeros_like(excess)
    for width, first, last in _SCALES:
        sigma, sums = _SPREAD / np.sqrt(width * _CELL * (last - first + 1)), _running_sums(excess, live, width)
        frame, cell, quieter, louder = _loud_on_both_sides(sums, live, first, last, _SIGMAS[0] * sigma)
        mean = np.interp(quieter / sigma, _SIGMAS, (0, 1)) * np.minimum(
            (quieter + louder) / 2, _OVER_QUIETER_SIDE * quieter
        )
        at = frame.astype(np.intp), cell.astype(np.intp)
        logs[at] = np.maximum(logs[at], np.minimum(_log_level(mean), np.log(_BROADEST_LEVEL)))
    return logs


def untouched(samples: NDArray[np.float32], rate: int) -> Steadied:
    """Whole seconds of samples as they are."""
    return Steadied(samples, np.zeros((len(samples) // rate * FRAMES_HZ, rate // 2 // ASD_STEP), np.uint8))


def steady(frames: Frames, loud: NDArray[np.float32]) -> Steadied:
    """Turn down the rises in whole seconds of data, whose `loud` frames are those of conditioning.excess."""
    power, live = frames.power, frames.live
    excess = power + np.float32(1)
    np.subtract(np.log(excess, out=excess), np.float32(_levels()[0][0]), out=excess)
    logs = _lines(power, excess, live)
    broad = _broad(functools.reduce(np.add, (excess[:, k::_CELL] for k in range(_CELL))) / _CELL, live)
    frame, cell = np.divmod(np.flatnonzero(broad > LOG_STEP), broad.shape[1])
    logs.reshape(*broad.shape, _CELL)[frame, cell] += broad[frame, cell, None]
    for first, stop in transients(loud, _RINGING_SNR):
        if stop - first <= _RINGING_SECONDS * FRAMES_HZ:
            logs[first:stop] = 0

    changed = np.flatnonzero((logs > 0).any(axis=1))
    logs, stored = logs[changed], np.zeros((len(power), power.shape[1] // 2), np.uint8)
    stored[changed] = np.rint((logs[:, ::2] + logs[:, 1::2]) / (2 * LOG_STEP)).clip(0, 255)
    return Steadied(frames.scaled(changed, np.exp(-logs / 2)), stored[:-1])
