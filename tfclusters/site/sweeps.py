"""Find chirps, rising or falling, that spread too thinly over square pixels to make a cluster.

The whitened data pass through a coarse set of broad swept tiles, and each peak is a place for a fit to start.
"""

import functools
from typing import NamedTuple

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from tfclusters import fourier
from tfclusters.fourier.kernels import FourierPlan, correlate, power_at, workspace
from tfclusters.fourier.lanes import LANES, exceeds, load
from tfclusters.jit import compiled
from tfclusters.site import fitting
from tfclusters.site.fitting import TILE, Tiles

_SEGMENT, _GUARD = 8, 0.5  # s: each transform's length, and what is discarded at each end
_WIDTH = 0.48  # in ln f, at which the tiles of neighbouring rows overlap well
# Central frequencies in Hz, and the number of sweeps each way. Above these, tiles cost much and islands do as well.
_ROWS = {45: 8, 67: 14, 100: 16, 150: 14}
_BAND = 0.4, 3.1  # times the central frequency
_MATCH = 0.88  # of the power of a tile halfway between two sweeps
_LEAST_POWER = 10.0  # a weaker peak is seldom fitted up to a leader's strength
_CELLS_HZ = 16  # each cell of time keeps only its best peak


class _BankRow(NamedTuple):
    """Tiles of one central frequency. Each is moved so that its extent is centred on time 0."""

    first_bin: int
    plan: FourierPlan  # of the inverse transform
    filters: NDArray[np.complex64]  # [tile, bin], conjugated
    penalties: NDArray[np.float64]
    tiles: Tiles


def _sweep_step(frequencies: NDArray[np.float64], centre: float) -> float:
    sweeps = np.linspace(0.05, 3, 60)
    products = fitting.spectrum(frequencies, centre, _WIDTH, sweeps[:, None])
    products *= np.abs(products)
    matches = np.abs(scipy.fft.ifft(products, 16 * len(frequencies), norm="forward")).max(axis=1)
    return float(2 * sweeps[np.argmax((matches / np.abs(products[0]).sum()) ** 2 < _MATCH)])


def _bends(frequencies: NDArray[np.float64], centre: float) -> float:
    """The root mean square phase that a unit sweep adds, beyond a shift in time."""
    small = fitting.spectrum(frequencies, centre, _WIDTH, 0.01)
    phase, weight = np.angle(small) / 0.01, np.abs(small)
    rest = phase - np.polynomial.Polynomial.fit(frequencies, phase, 1, w=weight)(frequencies)
    return float(np.sqrt(np.average(rest**2, weights=weight**2)))


@functools.cache
def _rows(searched: bytes) -> list[_BankRow]:
    mask = np.repeat(np.frombuffer(searched, bool), _SEGMENT // 2)
    coarse = np.linspace(*_BAND, 128)
    step, bend = _sweep_step(coarse, 1), _bends(coarse, 1)
    rows = []
    for centre, count in _ROWS.items():
        bins = np.arange(int(_BAND[0] * centre * _SEGMENT), min(int(_BAND[1] * centre * _SEGMENT), len(mask)))
        tiles = np.zeros(2 * count + 1, TILE)
        tiles["frequency"], tiles["width"], tiles["sweep"] = centre, _WIDTH, step * np.arange(-count, count + 1)
        tiles["bend"], tiles["time"] = bend * np.abs(tiles["sweep"]), -fitting.extents(tiles)[:, :2].mean(axis=1)
        spectra = fitting.spectrum(bins / _SEGMENT, centre, _WIDTH, tiles["sweep"][:, None])
        if np.sum(np.abs(spectra[0] * mask[bins]) ** 2) > 0.25 * centre * _SEGMENT:
            spectra *= mask[bins] * np.exp(-2j * np.pi * np.outer(tiles["time"], bins / _SEGMENT))
            filters = spectra.conj() / np.linalg.norm(spectra, axis=1, keepdims=True)
            plan = fourier.plan_for(fourier.fast_length(len(bins), 64))
            rows.append(_BankRow(int(bins[0]), plan, filters.astype(np.complex64), -fitting.strength(tiles), tiles))
    return rows


@compiled
def _peaks(
    spectra: NDArray[np.float32],
    first_bin: int,
    plan: FourierPlan,
    filters: NDArray[np.complex64],
    penalties: NDArray[np.float64],
    first: int,
    cells: NDArray[np.float64],
) -> None:
    """Keep in `cells` [segment, cell] the strongest peak of each: its strength, power, time in the segment and tile."""
    order, length = plan.backward, len(plan.backward)
    work, begin = workspace(length), int(length * _GUARD / _SEGMENT)
    end = length - begin
    low = np.float32(0.75 * _LEAST_POWER)  # samples are sparse, and may lie well below the peak
    for tile in range(len(filters)):
        correlate(spectra, first_bin, filters[tile], plan, work)
        for k in range(begin, end):
            if not exceeds(load(work, order[np.uint64(k)]), low):
                continue
            for lane in range(len(cells)):
                power = power_at(work, order, k, lane)
                earlier, later = power_at(work, order, k - 1, lane), power_at(work, order, k + 1, lane)
                if not (power > low and power >= earlier and power > later):
                    continue
                before, after = np.sqrt(earlier / power), np.sqrt(later / power)
                move = (after - before) / (2 * (2 - before - after))
                peak = power * (1 + move * (after - before) / 4) ** 2
                cell = cells[lane, (k - begin) * cells.shape[1] // (end - begin)]
                if peak > _LEAST_POWER and peak - penalties[tile] > cell[0]:
                    cell[0], cell[1] = peak - penalties[tile], peak
                    cell[2], cell[3] = (k + move) * _SEGMENT / length, first + tile


@compiled
def _strongest(extents: NDArray[np.float64], strength: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Which peaks, in time order, overlap no stronger one."""
    keep = np.ones(len(strength), np.bool_)
    for i in range(len(keep)):
        for k in range(i + 1, len(keep)):
            if extents[k, 0] > extents[i, 1] + 4 * _GUARD:
                break
            if extents[k, 0] < extents[i, 1] and extents[i, 0] < extents[k, 1]:
                keep[k if strength[k] <= strength[i] else i] = False
    return keep


def find(samples: NDArray[np.float32], rate: int, searched: NDArray[np.bool_]) -> Tiles:
    """The peaks in whitened `samples`, timed from their start. `searched` masks frequencies in steps of 0.5 Hz."""
    rows, useful = _rows(searched.tobytes()), round(_SEGMENT - 2 * _GUARD)
    if not rows:
        return np.empty(0, TILE)
    count = -(-len(samples) // (useful * rate))
    guard = round(_GUARD * rate)
    padded = np.pad(samples, (guard, count * useful * rate + guard - len(samples)))
    segments = sliding_window_view(padded, _SEGMENT * rate)[:: useful * rate]
    cells = np.zeros((count, useful * _CELLS_HZ, 4))
    used = np.ones(rows[-1].first_bin + rows[-1].filters.shape[1], bool)
    for part in (slice(start, start + LANES) for start in range(0, count, LANES)):
        spectra, first = fourier.in_lanes(fourier.rfft(segments[part], norm="ortho"), used), 0
        for row in rows:
            _peaks(spectra, row.first_bin, row.plan, row.filters, row.penalties, first, cells[part])
            first += len(row.tiles)
    segment, cell = np.nonzero(cells[..., 0])
    strength, power, time, number = cells[segment, cell].T.copy()
    tiles = np.concatenate([row.tiles for row in rows])[number.astype(np.intp)]
    tiles["time"] += segment * useful - _GUARD + time
    tiles["power"] = power
    return tiles[_strongest(fitting.extents(tiles), strength)]
