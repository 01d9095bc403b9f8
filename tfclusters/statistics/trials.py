"""Off-source trials for a target's window, and the test of a list of targets."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import special

from tfclusters.network.found import OffSource
from tfclusters.statistics.rows import ListTest

_MOST_TRIALS = 1_000_000
_LONGEST_TAIL = 100  # of a list's smallest p-values are tried, which bounds the cost


def loudest_in_trials(chunks: Sequence[OffSource], seconds: float) -> NDArray[np.float64]:
    """Lay the lags' live time end to end, cut it every so many seconds, and give each piece's highest rank.

    A lag of every chunk comes before the next of any, so that a long trial meets many glitches, as its window does.
    """
    live = np.zeros((max((len(each.seconds) for each in chunks), default=0), len(chunks)))
    for column, chunk in enumerate(chunks):
        live[: len(chunk.seconds), column] = chunk.seconds
    starts = np.cumsum(live).reshape(live.shape) - live
    loudest = np.full(int(min(live.sum() / seconds + 1e-9, _MOST_TRIALS)), -np.inf)
    for column, chunk in enumerate(chunks):
        first, last = ((starts[chunk.lags, column] + [chunk.elapsed, chunk.until]) // seconds).astype(int)
        np.maximum.at(loudest, first[first < len(loudest)], chunk.ranks[first < len(loudest)])
        for row in np.flatnonzero(last > first):
            spanned = loudest[first[row] : last[row] + 1]
            np.maximum(spanned, chunk.ranks[row], out=spanned)
    return loudest


def together(networks: Sequence[NDArray[np.float64]]) -> NDArray[np.float64]:
    """The trials of a window with several networks: one of each, for as long as all have any."""
    count = min(map(len, networks))
    return np.asarray(np.max([each[:count] for each in networks], axis=0))


def in_list(p_value: float, targets: int) -> float:
    """The chance that any of so many targets has such a p-value in noise."""
    return 1.0 if p_value >= 1 else float(-np.expm1(targets * np.log1p(-p_value)))


def _chance_of_crossing(bounds: NDArray[np.float64], count: int) -> float:
    """That for some k, the kth smallest of so many uniform numbers is under the kth of the ascending bounds."""
    from scipy.stats import binom

    below, passed, crossed = np.ones(1), 0.0, 0.0  # the chance of each count under the last bound, without a crossing
    for k, bound in enumerate(bounds.tolist(), 1):
        before, share = np.arange(len(below)), np.clip((bound - passed) / max(1 - passed, 1e-300), 0, 1)
        crossed += below @ binom.sf(k - 1 - before, count - before, share)
        below, passed = binom.pmf(np.arange(k)[:, None] - before, count - before, share) @ below, bound
    return float(min(crossed, 1))


def list_test(p_values: Sequence[float]) -> ListTest:
    """The least binomial chance of the k smallest of independent p-values, for k up to half of them, as a p-value."""
    count = len(p_values)
    places = np.arange(1, min((count + 1) // 2, _LONGEST_TAIL) + 1)
    chances = special.betainc(places, count - places + 1, np.sort(p_values)[: len(places)])
    bounds = special.betaincinv(places, count - places + 1, max(chances.min(), 1e-100))
    return ListTest(count, int(chances.argmin()) + 1, _chance_of_crossing(bounds, count))
