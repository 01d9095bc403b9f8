"""Confidence intervals from counts: of events over a background, and of injections found."""

import math
from numbers import Real

import numpy as np
import scipy  # which loads its slow optimisers only when they are used
from numpy.typing import ArrayLike, NDArray
from scipy import special

from tfclusters.errors import InputError

LARGEST_COUNT = 1e9
ONE_SIGMA = math.erf(math.sqrt(0.5))


def feldman_cousins(
    observed: int, background: float, confidence: float = 0.9, *, background_error: float = 0.0
) -> tuple[float, float]:
    """Confidence interval for the mean number of signals in a Poisson count.

    Parameters
    ----------
    observed
        Events counted, at most 1e9.
    background
        Events expected from noise, at most 1e9.
    confidence
        Confidence level, from 0.6 to 0.9999.
    background_error
        Standard deviation of `background`, taken to be a scaled Poisson count. The result then spans the intervals
        of every background in that count's own interval at the same confidence, so an error never tightens a limit.

    Returns
    -------
    low, high
        Ends of the interval, in events. `low` is 0 unless the count is an excess.

    Notes
    -----
    Feldman and Cousins, Phys. Rev. D 57, 3873 (1998), section IV. As in their tables, `high` never rises with the
    background. The ends are solved for, not read from a grid.
    """
    for name, value in (("observed", observed), ("background", background), ("background_error", background_error)):
        if not (isinstance(value, Real) and 0 <= value <= LARGEST_COUNT):
            raise InputError(f"{name} must be a number from 0 to {LARGEST_COUNT:g}, not {value!r}.")
    if observed != int(observed):
        raise InputError(f"observed is a count, so it must be a whole number, not {observed!r}.")
    if not (isinstance(confidence, Real) and 0.6 <= confidence <= 0.9999):
        raise InputError(f"confidence must be from 0.6 to 0.9999 (0.9 means 90 %), not {confidence!r}.")
    least, most = _background_range(float(background), float(background_error), confidence)
    return _lower_end(int(observed), most, confidence), _upper_end(int(observed), least, confidence)


def _background_range(background: float, error: float, confidence: float) -> tuple[float, float]:
    """Garwood's interval for the Poisson count that has this relative error, scaled to the background."""
    if error <= 1e-9 * background:
        return background, background
    tail = (1 - confidence) / 2
    count = (background / error) ** 2
    least = background * special.gammaincinv(count, tail) / count if count > 1e-9 else 0.0
    # Less than one count is none at all, and the error is then what one count would have been worth.
    most = error / math.sqrt(max(count, 1)) * special.gammaincinv(count + 1, 1 - tail)
    return float(least), float(most)


def _tie(observed: int, other: ArrayLike, background: float) -> NDArray[np.float64]:
    """The Poisson mean at which the counts `observed` and `other` have the same likelihood ratio.

    The log of the ratio is concave in the count. So the counts that outrank `observed` are a run next to it, which
    gains one count at each of these means. Between two of them the run's probability has a single peak.
    """

    def best_fit(count: ArrayLike) -> NDArray[np.float64]:
        mean = np.maximum(count, background)
        return special.xlogy(count, mean) - mean

    return np.exp((best_fit(other) - best_fit(observed)) / (np.asarray(other) - observed))


def _between(first: ArrayLike, last: ArrayLike, mean: ArrayLike) -> NDArray[np.float64]:
    """Poisson probability of a count from `first` to `last`, both included."""
    first = np.asarray(first)
    return special.pdtr(last, mean) - np.where(first > 0, special.pdtr(np.maximum(first - 1, 0), mean), 0.0)


def _reach(count: float) -> int:
    """A distance from `count` that no accepted run of counts comes near."""
    return int(12 * math.sqrt(count)) + 60


def _lower_end(observed: int, background: float, confidence: float) -> float:
    if observed <= background or _between(0, observed - 1, background) < confidence:
        return 0.0
    first = np.arange(max(observed - _reach(observed), 0), observed)
    right = _tie(observed, first, background)
    left = np.r_[background, right[:-1]]
    first[0] = 0
    at_left, at_right = (_between(first, observed - 1, end) < confidence for end in (left, right))
    accepted = np.flatnonzero(at_left | at_right)
    if not len(accepted):
        return float(right[-1] - background)
    piece = accepted[0]
    if at_left[piece]:
        return float(left[piece] - background)
    mean = scipy.optimize.brentq(
        lambda x: _between(first[piece], observed - 1, x) - confidence, left[piece], right[piece]
    )
    return float(mean - background)


def _upper_end(observed: int, background: float, confidence: float) -> float:
    start = max(observed, int(background))
    last = np.arange(start, start + _reach(start))
    right = _tie(observed, last + 1, background)
    left = np.r_[max(observed, background), right[:-1]]
    at_left, at_right = (_between(observed + 1, last, end) < confidence for end in (left, right))
    piece = np.flatnonzero(at_left | at_right | (last == start))[-1]
    mean = right[piece]
    if at_left[piece] and not at_right[piece]:
        mean = scipy.optimize.brentq(lambda x: _between(observed + 1, last[piece], x) - confidence, left[piece], mean)
    high = mean - background

    # As the background grows the bare end falls, but jumps up whenever one more run is accepted. Take those peaks too.
    def surplus(larger: float, count: int) -> float:
        return float(_between(observed + 1, count, _tie(observed, count + 1, larger)) - confidence)

    for count in last[piece : piece + 4]:
        if surplus(background, count) >= 0 > surplus(count + 1, count):
            larger = scipy.optimize.brentq(surplus, background, count + 1, args=(count,))
            high = max(high, _tie(observed, count + 1, larger) - larger)
    return float(high)


def chance_of_count(observed: int, background: float, background_error: float = 0.0) -> float:
    """Probability that noise alone gives at least `observed` events, its mean being gamma-distributed."""
    if observed == 0:
        return 1.0
    if background_error <= 1e-6 * background:
        return float(special.pdtrc(observed - 1, background))
    background = max(background, background_error)
    scale = background_error**2 / background
    return float(special.betainc(observed, background / scale, scale / (1 + scale)))


def poisson_quantile(probability: float, mean: ArrayLike) -> NDArray[np.float64]:
    """The least count whose cumulative Poisson probability reaches `probability`."""
    return np.maximum(np.ceil(special.pdtrik(probability, mean)), 0)


def loudest_event(confidence: float, odds: float) -> float:
    """Upper limit on the mean number of signals that outrank the loudest candidate.

    Biswas, Brady, Creighton and Fairhurst, arXiv:0710.0465, with a uniform prior:
    ``1 - confidence = exp(-mean) (1 + mean odds / (1 + odds))``. `odds` is their Lambda, which is 0 when the loudest
    candidate is surely noise and infinite when it is surely a signal.
    """
    weight = 1.0 if math.isinf(odds) else odds / (1 + odds)
    return float(scipy.optimize.brentq(lambda mean: math.exp(-mean) * (1 + mean * weight) - (1 - confidence), 0, 50))


def binomial_interval(
    found: ArrayLike, total: ArrayLike, confidence: float = ONE_SIGMA
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Central Clopper-Pearson interval for the fraction found."""
    found = np.asarray(found)
    missed, tail = np.asarray(total) - found, (1 - confidence) / 2
    low = np.where(found > 0, special.betaincinv(np.maximum(found, 1), missed + 1, tail), 0.0)
    high = np.where(missed > 0, special.betaincinv(found + 1, np.maximum(missed, 1), 1 - tail), 1.0)
    return low, high
