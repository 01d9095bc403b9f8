"""Fourier transforms of many short series in single precision, with scipy.fft's conventions.

They would be a quarter of a search's work. Here eight series go at once, one in each lane, and a bank of filters
need never take them out of their lanes. benchmarks/speed.py sets both beside scipy, which does what they cannot.
"""

import functools
from typing import Literal

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import as_strided
from numpy.typing import NDArray

from tfclusters.fourier import kernels
from tfclusters.fourier.kernels import Bins, Complexes, Floats, fast_length, plan_for, power, workspace
from tfclusters.fourier.lanes import LANES

__all__ = ["fast_length", "fft", "ifft", "in_lanes", "irfft", "plan_for", "power", "rfft", "rfft_power"]

Norm = Literal["backward", "ortho", "forward"]

_FEWEST = 4  # series, below which the empty lanes cost more than scipy does
_POWERS = {"backward": 0, "ortho": 0.5, "forward": 1}


@functools.lru_cache(maxsize=64)
def _turns(length: int, sign: int) -> Complexes:
    return np.asarray(sign * 1j * np.exp(sign * 2j * np.pi * np.arange(length // 4 + 4) / length), np.complex64)


def _flat(series: NDArray[np.inexact], kind: type[np.inexact], count: int) -> tuple[Floats, int]:
    """The floats that hold at least `count` numbers of each series, and the step between series, which may overlap."""
    rows = np.asarray(series, kind).reshape(-1, series.shape[-1])
    if rows.shape[1] < count:
        rows = np.concatenate([rows, np.zeros((len(rows), count - rows.shape[1]), kind)], axis=1)
    if rows.strides[1] != rows.itemsize or rows.strides[0] < 0 or rows.strides[0] % 4:
        rows = rows.copy()
    floats, step = rows.view(np.float32), rows.strides[0] // 4
    if floats.flags.c_contiguous:
        (flat := floats.reshape(-1)).flags.writeable = False  # or numba would compile for both kinds
        return flat, floats.shape[1]
    return as_strided(floats, ((len(rows) - 1) * step + floats.shape[1],), (4,), writeable=False), step


def _weights(floats: int, scale: float, window: Floats | None = None) -> Complexes:
    weights = np.zeros(floats + -floats % LANES, np.float32)
    weights[:floats] = scale if window is None else scale * window[:floats]
    return weights.view(np.complex64)


def _pays(series: NDArray[np.inexact], length: float) -> bool:
    return series.size >= _FEWEST * max(series.shape[-1], 1) and length == fast_length(int(length) or 1)


def _of_complex(series: NDArray[np.inexact], length: int, scale: float, inverse: bool) -> Complexes:
    result = np.empty((*series.shape[:-1], length), np.complex64)
    weights, target = _weights(2 * min(series.shape[-1], length), scale), result.reshape(-1, length).view(np.float32)
    kernels.from_complex(*_flat(series, np.complex64, len(weights)), weights, plan_for(length), inverse, target)
    return result


def fft(series: Complexes, length: int | None = None, norm: Norm = "backward") -> Complexes:
    """Along the last axis, which is cut or padded to `length`."""
    if not _pays(series, length := length or series.shape[-1]):
        return np.asarray(scipy.fft.fft(series, length, norm=norm), np.complex64)
    return _of_complex(series, length, length ** -_POWERS[norm], inverse=False)


def ifft(spectra: Complexes, length: int | None = None, norm: Norm = "backward") -> Complexes:
    """The inverse of `fft`."""
    if not _pays(spectra, length := length or spectra.shape[-1]):
        return np.asarray(scipy.fft.ifft(spectra, length, norm=norm), np.complex64)
    return _of_complex(spectra, length, length ** (_POWERS[norm] - 1), inverse=True)


def rfft(series: Floats, length: int | None = None, norm: Norm = "backward", window: Floats | None = None) -> Complexes:
    """Of real series, each times the `window`."""
    length = length or series.shape[-1]
    if not _pays(series, length / 2):
        return np.asarray(scipy.fft.rfft(series if window is None else series * window, length, norm=norm), "c8")
    result = np.empty((*series.shape[:-1], length // 2 + 1), np.complex64)
    weights = _weights(min(series.shape[-1], length), length ** -_POWERS[norm] / 2, window)
    source, target = _flat(series, np.float32, 2 * len(weights)), result.reshape(-1, length // 2 + 1).view(np.float32)
    kernels.from_real(*source, weights, plan_for(length // 2), _turns(length, -1), target)
    return result


def rfft_power(series: Floats, bins: Bins, scale: float = 1.0, window: Floats | None = None) -> Floats:
    """The squared magnitudes [series, bin] of `rfft` times `scale`, in some bins below the Nyquist frequency."""
    (rows, length), (first, count) = series.shape, bins
    if not _pays(series, length / 2) or 2 * count < LANES:
        return power(rfft(series, window=window)[:, first : first + count]) * np.float32(scale)
    result, weights = np.empty(rows * count + LANES, np.float32), _weights(length, scale**0.5 / 2, window)
    source = _flat(series, np.float32, 2 * len(weights))
    kernels.real_powers(*source, weights, plan_for(length // 2), _turns(length, -1), (first, count), result)
    return result[:-LANES].reshape(rows, count)


def irfft(spectra: Complexes, length: int, norm: Norm = "backward") -> Floats:
    """The inverse of `rfft`."""
    if not _pays(spectra, length / 2):
        return np.asarray(scipy.fft.irfft(spectra, length, norm=norm), np.float32)
    result, source = np.empty((*spectra.shape[:-1], length), np.float32), _flat(spectra, np.complex64, length // 2 + 1)
    weights = _weights(length, length ** (_POWERS[norm] - 1))
    kernels.to_real(*source, weights, plan_for(length // 2), _turns(length, 1), result.reshape(-1, length))
    return result


def in_lanes(spectra: Complexes, mask: NDArray[np.bool_]) -> Floats:
    """Up to eight spectra for `correlate`: those of their first bins that the `mask` has, and 0 for the rest of it."""
    weights = _weights(2 * len(mask), 1, np.repeat(mask, 2).astype(np.float32))
    (source, step), values = _flat(spectra, np.complex64, len(weights)), workspace(len(weights))
    kernels.gather(source, (0, len(spectra) - 1, step), weights, values)
    return values
