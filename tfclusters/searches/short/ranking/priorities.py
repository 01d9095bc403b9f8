"""Where the search departs from finding the most sources, so that no kind of burst is left far behind the others.

docs/ranking.md#the-priorities has the formulas. The numbers were tuned on simulations.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

_LOUD_MATCH = 20.0  # a follower's power that Gaussian noise hardly ever gives
_FOR_EACH_E_FOLD, _MOST_FOR_LOUD = 2, 5.0  # rank. It is bounded, or two alike glitches would outrank every signal.
_ALIKE = 3.0  # a match counts only up to this, over the share of the energy that the sites disagree on
_COMMON_HZ = 1e-3  # a glitch rate at which a shape loses much of its volume
_MOST_GIVEN_BACK = 3.5  # rank. With more, the commonest glitches fill the background.
_DIFFUSE_WEIGHT, _TONE_WEIGHT = 18.0, 5.0  # what the two hardest kinds count for, beyond the 1 of any injection
_DIFFUSE = 2  # the strength that a cloud gains over the best tile, from which a burst is diffuse; also the edge's width
_LEAST_AREA = 0.25  # spread in time times that in frequency: about three times one tile's
_FAINT, _FAINT_EDGE = 50.0, 5  # strength. Louder diffuse bursts are found without help.
_HIGH_HZ, _HIGH_EDGE = 350.0, 0.2  # above which few training injections lie, and the edge's width in ln f
_NARROW = 0.03  # a tone's spread in frequency, over its frequency
_BEST_HZ, _BEST_WIDTH = 150.0, 0.35  # where today's detectors see farthest, and its width in ln f


def for_loud(match: NDArray[np.floating], null_share: NDArray[np.floating]) -> NDArray[np.floating]:
    """Rank for one waveform that is loud at both sites. Such signals are rare, but noise that does this is rarer."""
    alike = np.minimum(match, _ALIKE / np.maximum(null_share, 1e-6))
    return np.asarray(np.minimum(_FOR_EACH_E_FOLD * np.log(np.maximum(alike / _LOUD_MATCH, 1)), _MOST_FOR_LOUD))


def for_glitch_like(rate: NDArray[np.floating]) -> NDArray[np.floating]:
    """Rank given back to a shape that the leader's site makes at this `rate` in Hz, lest the search go blind to it."""
    return np.asarray(np.minimum(np.log1p(rate / _COMMON_HZ), _MOST_GIVEN_BACK))


def weights(shape: NDArray[np.void]) -> NDArray[np.float64]:
    """What training injections count for. Faint diffuse ones and high tones are found least often, so count more."""
    diffuse = expit((shape["cloud"] - shape["power"]) / _DIFFUSE - 1) * expit(
        (_FAINT - shape["strength"]) / _FAINT_EDGE
    )
    diffuse *= shape["frequency_spread"] * shape["time_spread"] > _LEAST_AREA
    best = np.exp(-(np.log(np.maximum(shape["frequency"], 1) / _BEST_HZ) ** 2) / (2 * _BEST_WIDTH**2))
    high = expit(np.log(np.maximum(shape["frequency"], 1) / _HIGH_HZ) / _HIGH_EDGE)
    tone = shape["frequency_spread"] < _NARROW * shape["frequency"]
    return np.asarray(1 + _DIFFUSE_WEIGHT * diffuse * best + _TONE_WEIGHT * high * tone, dtype=np.float64)
