"""Step (ii): a threshold for each row, estimated from the data, and the black pixels."""

import functools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import chndtrix

from tfclusters.jit import Index, compiled, vectorised

MIN_COLUMNS = 8  # fewer give no estimate of a row's noise
_STRETCHES = 16  # into which a block is cut, so that a glitch spoils only a few
_CENSOR = 3.5  # times the mean: a glitch counts as no more than this, and 97 % of noise is below it
_SILENT = 1e-12  # of the strongest row: what float32 rounding alone gives
_ANCHOR_COUNT = 50  # fewer pixels than this above a quantile make it too noisy to use
_OUTLIER = 5  # standard deviations of a stretch's count of loud pixels
_MAD_TO_SIGMA = 1.48
_COLUMNS_AT_ONCE = 32  # a column alone may be too short for vector instructions
# Standard deviations from an exponential, beyond which a row takes its own quantile. Too many black pixels cost most.
_TOO_STEADY, _TOO_BLACK, _TOO_WHITE = 3, 2.5, 3.5


class Thresholds(NamedTuple):
    """For each row. A row that gives no black pixel has an infinite `level`."""

    level: NDArray[np.float32]  # the power above which a pixel is black
    tail: NDArray[np.float32]  # the mean excess of black noise pixels over `level`
    eta: NDArray[np.float64]  # -ln p
    mean: NDArray[np.float64]  # the mean noise power


class Pixels(NamedTuple):
    """Black pixels, ordered by column and then row. Powers are in units of the mean in Gaussian noise."""

    column: NDArray[np.int32]
    row: NDArray[np.int32]
    excess: NDArray[np.float32]  # P - eta
    eta: NDArray[np.float32]


@vectorised
def _censored_sums(
    power: NDArray[np.float32], edges: NDArray[np.intp], cap: NDArray[np.float32]
) -> NDArray[np.float64]:
    """For each stretch and row, with x = min(P / cap, 1): the sums of x and x squared, and the count above `cap`."""
    rows = power.shape[1]
    sums = np.zeros((3, len(edges) - 1, rows))
    inverse, one = np.float32(1) / cap, np.float32(1)
    first, second, above = np.empty(rows, np.float32), np.empty(rows, np.float32), np.empty(rows, np.float32)
    for stretch in range(len(edges) - 1):
        for start in range(edges[stretch], edges[stretch + 1], 1024):  # float32 sums stay short, and so accurate
            first[:] = second[:] = above[:] = 0
            for column in range(start, min(start + 1024, edges[stretch + 1])):
                for row in range(rows):
                    x = power[column, row] * inverse[row]
                    above[row] += np.float32(x > one)
                    x = x if x < one else one
                    first[row] += x
                    second[row] += x * x
            for row in range(rows):
                sums[0, stretch, row] += first[row]
                sums[1, stretch, row] += second[row]
                sums[2, stretch, row] += above[row]
    return sums


def _quiet(counts: NDArray[np.float64]) -> NDArray[np.bool_]:
    """The stretches whose count of loud pixels is not an outlier."""
    typical = np.median(counts)
    spread = max(np.sqrt(typical + 1), _MAD_TO_SIGMA * np.median(np.abs(counts - typical)))
    return counts <= typical + _OUTLIER * spread


@functools.cache
def _rice_table() -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    noncentrality = np.r_[0, np.geomspace(0.3, 1e5, 100)]
    return chndtrix(0.25, 2, noncentrality) / chndtrix(0.75, 2, noncentrality), noncentrality


def _rice_threshold(power: NDArray[np.float32], p: float) -> tuple[float, float]:
    """Level and tail of a row that is not exponential: its own quantile, carried on to `p` along a Rice law."""
    anchor = min(max(p, _ANCHOR_COUNT / len(power)), 0.5)
    lower, upper, anchored = np.quantile(power, [0.25, 0.75, 1 - anchor])
    if upper <= lower:
        return np.inf, 1.0
    noncentrality = np.interp(lower / upper, *_rice_table())
    at = chndtrix(1 - np.array([0.25, 0.75, anchor, max(p, 1e-12), max(p, 1e-12) / math.e]), 2, noncentrality)
    scale = (upper - lower) / (at[0] - at[1])
    level, tail = anchored + scale * (at[3] - at[2]), scale * (at[4] - at[3])
    if anchor == p and (excess := power[power > level] - level).size:
        tail = np.median(excess) / np.log(2)
    return level, tail


def estimate(power: NDArray[np.float32], p: NDArray[np.float64]) -> Thresholds:
    """Find the level that each row of `power` [column, row] exceeds with probability `p`.

    A row is taken as exponential, with its mean from a censored maximum-likelihood fit, unless it is too steady for
    that (a line), or its black fraction is wrong throughout. Columns without data, and stretches that a glitch
    dominates, are left out.
    """
    rows = power.shape[1]
    probe = power[:, 0] + power[:, rows // 2] + power[:, -1]
    has_data = (probe > 0) & (probe < np.inf)
    if not has_data.all():
        power = power[has_data]
    eta = -np.log(np.where(p > 0, p, 1))
    if len(power) < MIN_COLUMNS:
        return Thresholds(np.full(rows, np.inf, np.float32), np.ones(rows, np.float32), eta, np.ones(rows))

    sample = np.sort(power[:: max(len(power) // 128, 1)].T)
    rough = sample[:, sample.shape[1] // 2] / np.float32(np.log(2))
    searched = (p > 0) & (rough > _SILENT * rough.max())
    cap = np.where(searched, _CENSOR * rough, 1).astype(np.float32)
    edges = np.linspace(0, len(power), min(_STRETCHES, len(power)) + 1).astype(np.intp)
    sums = _censored_sums(power, edges, cap)
    quiet = _quiet(sums[2][:, searched].sum(axis=1))
    lengths = np.diff(edges)[quiet]
    count = lengths.sum()
    first, second, above = sums[:, quiet].sum(axis=1)
    relative_mean = np.where(searched, first / np.maximum(count - above, 1), 1)
    mean = relative_mean * cap.astype(np.float64)
    level = np.where(searched, eta * mean, np.inf).astype(np.float32)

    # An exponential censored at c has E[x^2] = 2 (1 - (1 + c) exp(-c)), measured here to about 1.1 / sqrt(count).
    c = 1 / relative_mean
    steady = second / count * c**2 < 2 * (1 - (1 + c) * np.exp(-c)) - _TOO_STEADY * 1.1 / np.sqrt(count)
    black = _censored_sums(power, edges, level)[2][quiet]
    expected = count * p
    # The two blackest stretches count no more than the third, so that a signal cannot raise its own threshold.
    persistent = np.minimum(black, np.sort(black, axis=0)[-3]).sum(axis=0)
    too_black = persistent > expected + _TOO_BLACK * np.sqrt(expected + 1)
    too_white = black.sum(axis=0) < expected - _TOO_WHITE * np.sqrt(expected)

    tail = mean.astype(np.float32)
    odd_rows = np.flatnonzero(searched & (steady | too_black | too_white))
    if len(odd_rows):
        quiet_columns = np.repeat(quiet, np.diff(edges))
        for row in odd_rows:
            level[row], tail[row] = _rice_threshold(power[quiet_columns, row], p[row])
    return Thresholds(level, tail, eta, mean)


@compiled
def _select(
    power: NDArray[np.float32], level: NDArray[np.float32], tail: NDArray[np.float32], eta: NDArray[np.float32]
) -> tuple[NDArray[np.int32], NDArray[np.int32], NDArray[np.float32], NDArray[np.float32]]:
    rows = power.shape[1]
    flat, levels = power.reshape(-1), np.repeat(level, _COLUMNS_AT_ONCE).reshape(rows, -1).T.copy().reshape(-1)
    places, is_black, count = np.empty(len(flat) + 1, np.uint64), np.empty(len(levels), np.uint8), Index(0)
    for first in range(0, len(flat), len(levels)):
        part = flat[first : first + len(levels)]
        for k in range(len(part)):
            is_black[k] = part[k] > levels[k]
        for k in range(len(part)):  # always store, and advance on black: a branch here would be unpredictable
            places[count] = first + k
            count += Index(is_black[k])
    column, row = np.empty(count, np.int32), np.empty(count, np.int32)
    excess, pixel_eta = np.empty(count, np.float32), np.empty(count, np.float32)
    for k in range(count):
        own = Index((places[k] + 0.5) * (1 / rows))  # quicker than dividing integers
        at = places[k] - own * Index(rows)
        column[k], row[k], excess[k], pixel_eta[k] = own, at, (flat[places[k]] - level[at]) / tail[at], eta[at]
    return column, row, excess, pixel_eta


def black_pixels(power: NDArray[np.float32], thresholds: Thresholds) -> Pixels:
    """The pixels above their row's level."""
    return Pixels(
        *_select(np.ascontiguousarray(power), thresholds.level, thresholds.tail, thresholds.eta.astype(np.float32))
    )
