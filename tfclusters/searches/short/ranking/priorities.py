"""Where the search departs from finding the most sources, so that no kind of burst is left far behind the others."""

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

_LOUD_MATCH, _MOST_FOR_LOUD = 20.0, 5.0
_ALIKE = 3.0  # a match counts only up to this, over the share of the energy that the sites disagree on
_COMMON_HZ, _MOST_GIVEN_BACK = 1e-3, 3.5
_DIFFUSE_WEIGHT, _FAINT = 18.0, 50.0
_TONE_WEIGHT, _HIGH_HZ, _NARROW = 5.0, 350.0, 0.03
_BEST_HZ, _BEST_WIDTH = 150.0, 0.35  # where today's detectors see farthest, and its width in ln f


def for_loud(match: NDArray[np.floating], null_share: NDArray[np.floating]) -> NDArray[np.floating]:
    """Rank for one waveform that is loud at both sites. Such signals are rare, but noise that does this is rarer."""
    alike = np.minimum(match, _ALIKE / np.maximum(null_share, 1e-6))
    return np.asarray(np.minimum(2 * np.log(np.maximum(alike / _LOUD_MATCH, 1)), _MOST_FOR_LOUD))


def for_glitch_like(rate: NDArray[np.floating]) -> NDArray[np.floating]:
    """Rank given back to a shape that the leader's site makes at this `rate` in Hz, lest the search go blind to it."""
    return np.asarray(np.minimum(np.log1p(rate / _COMMON_HZ), _MOST_GIVEN_BACK))


def weights(shape: NDArray[np.void]) -> NDArray[np.float64]:
    """What training injections count for. Faint diffuse ones and high tones are found least often, so count more."""
    diffuse = expit((shape["cloud"] - shape["power"]) / 2 - 1) * expit((_FAINT - shape["strength"]) / 5)
    diffuse *= shape["frequency_spread"] * shape["time_spread"] > 0.25
    best = np.exp(-(np.log(np.maximum(shape["frequency"], 1) / _BEST_HZ) ** 2) / (2 * _BEST_WIDTH**2))
    high = expit(np.log(np.maximum(shape["frequency"], 1) / _HIGH_HZ) / 0.2)
    tone = shape["frequency_spread"] < _NARROW * shape["frequency"]
    return np.asarray(1 + _DIFFUSE_WEIGHT * diffuse * best + _TONE_WEIGHT * high * tone, dtype=np.float64)
