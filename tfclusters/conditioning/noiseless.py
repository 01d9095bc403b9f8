"""Whether data holds noise at all. Whitening would blow up the rounding errors of a bare waveform into events."""

import functools

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from tfclusters.conditioning import holes
from tfclusters.errors import InputError

_SECONDS = 4
_TRIES = 4
_KAISER_BETA = 30  # leakage lies 250 dB down
_FILLED = 1e-11  # of the strongest bin's power. Real lines stand up to 1e8 above their noise.
_NARROWEST_HZ, _NARROWEST_SHARE = 40, 0.1


@functools.cache
def _window(length: int) -> NDArray[np.float64]:
    return np.kaiser(length, _KAISER_BETA)


def _fills_a_band(piece: NDArray[np.float64], lowest: float) -> bool:
    amplitude = np.abs(scipy.fft.rfft(piece * _window(len(piece)))[round(lowest * _SECONDS) :])
    filled = int(np.count_nonzero(amplitude > _FILLED**0.5 * amplitude.max(initial=0)))
    return filled >= min(_NARROWEST_HZ * _SECONDS, _NARROWEST_SHARE * len(amplitude))


def refuse_noiseless(name: str, strain: NDArray[np.float64], rate: int, gps: float, lowest: float) -> None:
    """Stop if every stretch that is tried is a few lines and nothing else, from `lowest` Hz up."""
    tried = 0
    for first in np.linspace(0, max(len(strain) - _SECONDS * rate, 0), _TRIES).astype(int):
        piece = strain[first : first + _SECONDS * rate]
        if len(piece) == _SECONDS * rate and not len(holes.gaps(piece, rate)):
            if _fills_a_band(piece, lowest):
                return
            tried += 1
    if tried > 1:
        raise InputError(
            f"{name} holds no noise from GPS {gps:.0f}, only pure tones, and every threshold of the search is measured "
            "from the noise. Add noise to the waveform, or check the channel."
        )
