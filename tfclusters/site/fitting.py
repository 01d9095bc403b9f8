"""Swept tiles, and the fit of one to a patch of data.

A tile's spectrum is a Gaussian in the logarithm of frequency f, with a delay that goes as f^-2.5:

    h(f) = exp(-ln^2(f / f0) / (4 width^2) - 2 pi i (f - f0) time - i sweep q),   q = (f / f0)^-1.5 + 1.5 f / f0 - 2.5

Narrow and unswept, it is a sine-Gaussian. Broad, it is a pulse. A positive sweep rises, and a negative one falls.
"""

import functools
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tfclusters.jit import inlined, vectorised

#: `time` is when the tile passes `frequency`. `bend` is the root mean square phase, in radians, that its sweep adds.
TILE = np.dtype([(name, "f8") for name in ("time", "frequency", "width", "sweep", "bend", "power")])
Tiles = NDArray[np.void]

_LAW = 1.5  # of the phase. An inspiral's is 5/3, and a merger's less.
_WIDEST = 0.7  # in ln f, which is about a pulse's
_LOWEST = 16.0  # Hz
_STEPS = 8  # of Gauss-Newton at most, which bounds the cost
_LONGEST_STEP = 0.6  # as a distance between unit waveforms
_REACH = 2  # standard deviations that count as a tile's extent
_CONVERGED = 0.03  # a step this short gains a thousandth of the power


class FittedTiles(NamedTuple):
    """For each patch: the best tile, and its spectrum with unit norm and the data's phase."""

    tiles: Tiles
    waveform: NDArray[np.complex64]


def spectrum(
    frequencies: NDArray[np.float64], frequency: float, width: float, sweep: float | NDArray[np.float64]
) -> NDArray[np.complex128]:
    """A tile at time 0, with a peak of 1."""
    ratio = frequencies / frequency
    bent = ratio**-_LAW + _LAW * ratio - _LAW - 1
    return np.asarray(np.exp(-(np.log(ratio) ** 2) / (4 * width**2) - 1j * sweep * bent))


def extents(tiles: Tiles) -> NDArray[np.float64]:
    """The [start, end, lowest frequency, highest frequency] that hold most of each tile."""
    width, frequency = tiles["width"], tiles["frequency"]
    ratios = np.exp(width**2 + np.multiply.outer([-_REACH, _REACH], width))
    times = tiles["time"] + tiles["sweep"] * _LAW * (1 - ratios ** (-_LAW - 1)) / (2 * np.pi * frequency)
    blur = _REACH / (4 * np.pi * width * frequency)
    return np.column_stack([times.min(axis=0) - blur, times.max(axis=0) + blur, *(frequency * ratios)])


def strength(tiles: Tiles) -> NDArray[np.float64]:
    """A tile's power, less the logarithm of how many more ways noise has to fit one that sweeps."""
    return np.asarray(tiles["power"] - np.log1p(tiles["bend"] * tiles["frequency"] / 100))


@inlined
def _evaluate(
    state: NDArray[np.float64], bases: NDArray[np.float32], data: NDArray[np.float32], out: NDArray[np.float32]
) -> None:
    """Write the tile, masked by `data[2]`, to `out`. exp is a series and squarings, which vectorise."""
    f32 = np.float32
    centre, sharpness, slope, sweep = f32(state[0]), f32(state[1]), f32(state[2]), f32(state[3])
    for k in range(out.shape[1]):
        u = bases[0, k] - centre
        phase = -slope * bases[1, k] - sweep * bases[2, k]
        x = max(-sharpness * u * u, f32(-12)) / f32(32)
        y = (phase - f32(2 * np.pi) * np.rint(phase / f32(2 * np.pi))) / f32(32)
        real, imag = f32(1) + x / f32(4), y / f32(4)
        for order in (f32(3), f32(2), f32(1)):
            real, imag = f32(1) + (x * real - y * imag) / order, (x * imag + y * real) / order
        for _ in range(5):
            real, imag = real * real - imag * imag, f32(2) * real * imag
        out[0, k], out[1, k] = real * data[2, k], imag * data[2, k]


@inlined
def _gradient(
    centre: float, bases: NDArray[np.float32], data: NDArray[np.float32], tile: NDArray[np.float32]
) -> tuple[complex, float, float, float, float, float, float, float]:
    """The data along the tile, the tile's norm and its bend for a unit sweep, a Gauss-Newton step, and its length."""
    n = u1 = u2 = u3 = u4 = y1 = q1 = yy = yq = qq = np.float32(0)
    r0 = i0 = ru = iu = rv = iv = ry = iy = rq = iq = np.float32(0)
    for k in range(tile.shape[1]):
        u, y, q = bases[0, k] - np.float32(centre), bases[1, k], bases[2, k]
        p, v = tile[0, k] ** 2 + tile[1, k] ** 2, u * u
        real = tile[0, k] * data[0, k] + tile[1, k] * data[1, k]
        imag = tile[0, k] * data[1, k] - tile[1, k] * data[0, k]
        n, u1, u2, u3, u4 = n + p, u1 + p * u, u2 + p * v, u3 + p * u * v, u4 + p * v * v
        y1, q1, yy, yq, qq = y1 + p * y, q1 + p * q, yy + p * y * y, yq + p * y * q, qq + p * q * q
        r0, ru, rv, ry, rq = r0 + real, ru + real * u, rv + real * v, ry + real * y, rq + real * q
        i0, iu, iv, iy, iq = i0 + imag, iu + imag * u, iv + imag * v, iy + imag * y, iq + imag * q
    total, scale = complex(r0, i0), 1 / max(float(n), 1e-30)
    if abs(total) < 1e-20:
        return 0j, 1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
    mu, mv, my, mq = u1 * scale, u2 * scale, y1 * scale, q1 * scale
    a, b, c = mv - mu * mu, u3 * scale - mu * mv, u4 * scale - mv * mv
    gu, gv = (complex(ru, iu) / total).real - mu, (complex(rv, iv) / total).real - mv
    determinant = max(float(a * c - b * b), 1e-40)
    linear, square = (c * gu - b * gv) / determinant, (a * gv - b * gu) / determinant
    a, b, c = yy * scale - my * my, yq * scale - my * mq, qq * scale - mq * mq
    gy, gq = (complex(ry, iy) / total).imag, (complex(rq, iq) / total).imag
    determinant = max(float(a * c - b * b), 1e-40)
    slope, sweep = (c * gy - b * gq) / determinant, (a * gq - b * gy) / determinant
    length = np.sqrt(max(float(linear * gu + square * gv + slope * gy + sweep * gq), 0))
    bend = np.sqrt(determinant / max(float(a), 1e-20))
    return (
        total * np.sqrt(scale),
        np.sqrt(scale),
        bend,
        float(linear),
        float(square),
        float(slope),
        float(sweep),
        length,
    )


@vectorised
def _fit(
    spectra: NDArray[np.complex64],
    searched: NDArray[np.bool_],
    lowest: NDArray[np.int64],
    seconds: float,
    tables: NDArray[np.float64],
    tiles: NDArray[np.float64],
) -> NDArray[np.complex64]:
    bins = spectra.shape[1]
    waveform = np.zeros_like(spectra)
    bases, data = np.empty((3, bins), np.float32), np.empty((3, bins), np.float32)
    tile, state, trial = np.empty((2, bins), np.float32), np.empty(4), np.empty(4)
    for row in range(len(spectra)):
        time, reference, width, sweep = tiles[row, :4]
        log, power = np.log(reference), reference**_LAW
        logs, powers = tables[0, lowest[row] :], tables[1, lowest[row] :]
        for k in range(bins):
            y = (lowest[row] + k) / (seconds * reference) - 1
            bases[0, k], bases[1, k], bases[2, k] = logs[k] - log, y, min(powers[k] * power - 1 + _LAW * y, 100)
        for k in range(bins):
            data[0, k], data[1, k], data[2, k] = spectra[row, k].real, spectra[row, k].imag, searched[row, k]
        low, high = max(logs[0], np.log(_LOWEST)) - log, logs[bins - 1] - log
        bluntest, sharpest = 1 / (4 * _WIDEST**2), (seconds * reference) ** 2
        # The centre in ln f, 1 / (4 width^2), and the phase's two coefficients.
        state[0], state[1] = 0, min(max(1 / (4 * width**2), bluntest), sharpest)
        state[2], state[3] = 2 * np.pi * reference * time, sweep
        _evaluate(state, bases, data, tile)
        best = _gradient(state[0], bases, data, tile)
        caution, current = 1.0, True
        for _ in range(_STEPS):
            along, _, _, linear, square, slope, sweep, length = best
            if length * caution < _CONVERGED:
                break
            part = caution * min(1, _LONGEST_STEP / length)
            trial[1] = min(max(state[1] - part * square, state[1] / 2, bluntest), sharpest)
            trial[0] = min(max(state[0] + part * linear / (2 * trial[1]), low), high)
            trial[2], trial[3] = state[2] - part * slope, state[3] - part * sweep
            _evaluate(trial, bases, data, tile)
            tried = _gradient(trial[0], bases, data, tile)
            current = abs(tried[0]) > abs(along)
            if current:
                best, state[:] = tried, trial
            else:
                caution /= 3
        if not current:
            _evaluate(state, bases, data, tile)
        along, norm, bend = best[:3]
        turn = np.complex64(norm * along / max(abs(along), 1e-20))
        for k in range(bins):
            waveform[row, k] = complex(tile[0, k], tile[1, k]) * turn
        ratio = np.exp(state[0])
        time = (state[2] + state[3] * _LAW * (1 - ratio ** (-_LAW - 1))) / (2 * np.pi * reference)
        tiles[row, 0], tiles[row, 1], tiles[row, 2] = time, reference * ratio, 0.5 / np.sqrt(state[1])
        tiles[row, 3], tiles[row, 4], tiles[row, 5] = state[3] * ratio**-_LAW, abs(state[3]) * bend, abs(along) ** 2
    return waveform


@functools.cache
def _tables(seconds: float, bins: int) -> NDArray[np.float64]:
    frequencies = np.maximum(np.arange(bins), 0.5) / seconds
    return np.stack([np.log(frequencies), frequencies**-_LAW])


def fit(
    spectra: NDArray[np.complex64], searched: NDArray[np.bool_], lowest: NDArray[np.int64], seconds: float, start: Tiles
) -> FittedTiles:
    """Climb from the tiles at `start` to the nearest best fit of each patch. Times count from the patch's start.

    `spectra` [patch, bin] have unit variance in noise, and begin at the bins `lowest` of a transform of `seconds`.
    """
    tiles = start.copy()
    tiles["frequency"] = np.maximum(tiles["frequency"], _LOWEST)
    tables = _tables(seconds, 1 << int(lowest.max() + spectra.shape[1]).bit_length())
    waveform = _fit(spectra, searched, lowest, seconds, tables, tiles.view(np.float64).reshape(len(tiles), -1))
    return FittedTiles(tiles, waveform)
