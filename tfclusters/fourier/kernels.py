"""The compiled loops of the transforms. `work` holds a value for each sample, with a series in each lane."""

import functools
from typing import Any, NamedTuple

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from tfclusters.fourier.lanes import (
    FLOATS,
    LANES,
    conjugate,
    load,
    load_rows,
    powers,
    store,
    store_rows,
    turned,
    weighted,
)
from tfclusters.jit import compiled, inlined

Floats = NDArray[np.float32]
Complexes = NDArray[np.complex64]
#: The first, and how many.
Bins = tuple[int, int]

_CACHED = 256  # values that are taken through all remaining stages while they are in the processor's first cache
_SIN_THIRD = np.float32(np.sin(2 * np.pi / 3))
_COS_1, _COS_2, _SIN_1, _SIN_2 = (np.float32(part(2 * np.pi * k / 5)) for part in (np.cos, np.sin) for k in (1, 2))


class FourierPlan(NamedTuple):
    """For a complex transform in place, by decimation in frequency (Gentleman and Sande 1966).

    Each of the `stages` has its radix, the length that it splits, and its first twiddle factor. The forward
    transform's term k ends up at `forward[k]`, and the unscaled inverse's at `backward[k]`.
    """

    stages: NDArray[np.int64]
    twiddles: Complexes
    forward: NDArray[np.uint32]
    backward: NDArray[np.uint32]


@functools.lru_cache(maxsize=256)
def fast_length(least: int, factor: int = 4) -> int:
    """The next multiple of `factor`, itself one of 4, with no prime factor above 5."""
    return int(factor * scipy.fft.next_fast_len(-(-least // factor), real=True))


@functools.lru_cache(maxsize=256)
def plan_for(length: int) -> FourierPlan:
    """For a `fast_length`."""
    stages, twiddles, places, rest = [], [np.empty(0)], np.zeros(1, np.int64), length
    for radix in 5, 3, 4, 2:
        while rest % radix == 0:
            stages.append((radix, rest, sum(map(len, twiddles))))
            turns = np.outer(np.arange(rest // radix), np.arange(1, radix)).ravel()
            twiddles.append(np.exp(-2j * np.pi * turns / rest))
            rest //= radix
            places = (rest * np.arange(radix)[:, None] + places).ravel()
    assert rest == 1
    forward = places.astype(np.uint32)
    return FourierPlan(
        np.array(stages), np.concatenate(twiddles).astype(np.complex64), forward, np.roll(forward[::-1], 1)
    )


@compiled
def _butterflies(work: Floats, begin: int, end: int, radix: int, length: int, w: Complexes, first: int) -> None:
    m = length // radix
    if radix == 4:
        for block in range(begin, end, length):
            for k in range(m):
                at, u = block + k, np.uint64(first + 3 * k)
                a, b, c, d = load(work, at), load(work, at + m), load(work, at + 2 * m), load(work, at + 3 * m)
                a, b, c, d = a + c, b + d, a - c, turned(b - d)
                store(work, at, a + b)
                store(work, at + m, (c + d) * w[u])
                store(work, at + 2 * m, (a - b) * w[u + np.uint64(1)])
                store(work, at + 3 * m, (c - d) * w[u + np.uint64(2)])
    elif radix == 2:  # only ever the last stage
        for at in range(begin, end, 2):
            a, b = load(work, at), load(work, at + 1)
            store(work, at, a + b)
            store(work, at + 1, a - b)
    elif radix == 3:
        for block in range(begin, end, length):
            for k in range(m):
                at, t = block + k, first + 2 * k
                a, b, c = load(work, at), load(work, at + m), load(work, at + 2 * m)
                even, odd = a - (b + c) * np.float32(0.5), turned(b - c) * _SIN_THIRD
                store(work, at, a + (b + c))
                store(work, at + m, (even + odd) * w[t])
                store(work, at + 2 * m, (even - odd) * w[t + 1])
    else:
        for block in range(begin, end, length):
            for k in range(m):
                at, t = block + k, first + 4 * k
                a, b, c = load(work, at), load(work, at + m), load(work, at + 2 * m)
                d, e = load(work, at + 3 * m), load(work, at + 4 * m)
                b, c, d, e = b + e, c + d, turned(c - d), turned(b - e)
                store(work, at, a + b + c)
                even, odd = a + b * _COS_1 + c * _COS_2, e * _SIN_1 + d * _SIN_2
                store(work, at + m, (even + odd) * w[t])
                store(work, at + 4 * m, (even - odd) * w[t + 3])
                even, odd = a + b * _COS_2 + c * _COS_1, e * _SIN_2 - d * _SIN_1
                store(work, at + 2 * m, (even + odd) * w[t + 1])
                store(work, at + 3 * m, (even - odd) * w[t + 2])


@compiled
def _transform(work: Floats, plan: FourierPlan) -> None:
    stages, twiddles, part = plan.stages, plan.twiddles, 0
    for stage in range(len(stages)):
        if not part and stages[stage, 1] <= _CACHED:
            part = stages[stage, 1]
    for begin in range(0, stages[0, 1], part):
        for stage in range(len(stages)):
            span = max(stages[stage, 1], part)
            if begin % span == 0:
                _butterflies(work, begin, begin + span, stages[stage, 0], stages[stage, 1], twiddles, stages[stage, 2])


@compiled
def workspace(length: int) -> Floats:
    """Room for so many values, each in one line of the processor's cache."""
    room = np.empty((length + 1) * FLOATS, np.float32)
    return room[-np.int64(room.ctypes.data // 4) % FLOATS :][: length * FLOATS]


@compiled
def gather(source: Floats, rows: tuple[int, int, int], window: Complexes, work: Floats) -> None:
    """Fill `work` from eight `rows`, with each float times that of the `window`, and with zeros beyond that."""
    for k in range(0, len(window), 4):
        a, b, c, d = load_rows(source, rows, 2 * k)
        at = np.uint64(k)
        store(work, k, weighted(a, window[at]))
        store(work, k + 1, weighted(b, window[at + np.uint64(1)]))
        store(work, k + 2, weighted(c, window[at + np.uint64(2)]))
        store(work, k + 3, weighted(d, window[at + np.uint64(3)]))
    work[len(window) * FLOATS :] = 0


@compiled
def _scatter(work: Floats, order: NDArray[np.uint32], target: Floats, rows: tuple[int, int, int]) -> None:
    for k in range(0, len(order), 4):
        at = np.uint64(k)
        a, b = load(work, order[at]), load(work, order[at + np.uint64(1)])
        c, d = load(work, order[at + np.uint64(2)]), load(work, order[at + np.uint64(3)])
        store_rows(target, rows, 2 * k, (a, b, c, d))


@inlined
def _untangled(work: Floats, order: NDArray[np.uint32], turns: Complexes, k: int) -> tuple[Any, Any]:
    """Between the transform of even plus i times odd samples and twice that of the real series: bins k and -k."""
    a, b = load(work, order[np.uint64(k)]), conjugate(load(work, order[np.uint64(len(order) - k if k else 0)]))
    even, odd = a + b, (a - b) * turns[np.uint64(k)]
    return even + odd, conjugate(even - odd)


@compiled
def _untangle(work: Floats, order: NDArray[np.uint32], turns: Complexes) -> None:
    """In place, but for bin 0."""
    for k in range(1, len(order) // 2 + 1):
        low, high = _untangled(work, order, turns, k)
        store(work, order[np.uint64(k)], low)
        store(work, order[np.uint64(len(order) - k)], high)


@compiled
def from_complex(
    source: Floats, step: int, window: Complexes, plan: FourierPlan, inverse: bool, target: Floats
) -> None:
    """Transform each row of `source`, which are `step` floats apart, into a row of `target`."""
    work, last = workspace(len(plan.forward)), len(target) - 1
    for first in range(0, len(target), LANES):
        gather(source, (first, last, step), window, work)
        _transform(work, plan)
        _scatter(work, plan.backward if inverse else plan.forward, target, (first, last, target.shape[1]))


@compiled
def from_real(
    source: Floats, step: int, window: Complexes, plan: FourierPlan, turns: Complexes, target: Floats
) -> None:
    """The same for real rows, through a complex transform of half their length."""
    work, last, order = workspace(len(plan.forward)), len(target) - 1, plan.forward
    for first in range(0, len(target), LANES):
        gather(source, (first, last, step), window, work)
        _transform(work, plan)
        for k in range(0, len(order) // 2 + 1, 4):
            (a, z), (b, y) = _untangled(work, order, turns, k), _untangled(work, order, turns, k + 1)
            (c, x), (d, w) = _untangled(work, order, turns, k + 2), _untangled(work, order, turns, k + 3)
            store_rows(target, (first, last, target.shape[1]), 2 * k, (a, b, c, d))
            store_rows(target, (first, last, target.shape[1]), 2 * (len(order) - k - 3), (w, x, y, z))


@inlined
def _two_powers(work: Floats, places: NDArray[np.uint32], k: int) -> Any:
    return powers(load(work, places[np.uint64(k)]), load(work, places[np.uint64(k + 1)]))


@compiled
def real_powers(
    source: Floats, step: int, window: Complexes, plan: FourierPlan, turns: Complexes, bins: Bins, target: Floats
) -> None:
    """Only the squared magnitudes of some `bins`, in rows end to end. `target` has eight floats to spare."""
    (low, count), order = bins, plan.forward
    work, last = workspace(len(order)), (len(target) - LANES) // count - 1
    places = order[np.minimum(low + np.arange(count + LANES), len(order) - 1)]
    for first in range(0, last + 1, LANES):
        gather(source, (first, last, step), window, work)
        _transform(work, plan)
        store(work, order[0], _untangled(work, order, turns, 0)[0])
        _untangle(work, order, turns)
        for k in range((count - 1) // LANES * LANES, -1, -LANES):  # so that what runs into the next row is replaced
            a, b = _two_powers(work, places, k), _two_powers(work, places, k + 2)
            c, d = _two_powers(work, places, k + 4), _two_powers(work, places, k + 6)
            store_rows(target, (first, last, count), k, (a, b, c, d))


@compiled
def to_real(source: Floats, step: int, window: Complexes, plan: FourierPlan, turns: Complexes, target: Floats) -> None:
    """The reverse."""
    work, last, order = workspace(len(window)), len(target) - 1, np.arange(len(window), dtype=np.uint32)
    for first in range(0, len(target), LANES):
        gather(source, (first, last, step), window, work)
        _untangle(work, order, turns)
        for lane in range(LANES):
            highest = source[min(first + lane, last) * step + 2 * len(window)] * window[0].real
            work[lane], work[LANES + lane] = work[lane] + highest, work[lane] - highest
        _transform(work, plan)
        _scatter(work, plan.backward, target, (first, last, target.shape[1]))


@compiled
def _squared(parts: Floats, target: Floats) -> None:
    for k in range(len(target)):
        target[k] = parts[2 * k] ** 2 + parts[2 * k + 1] ** 2


def power(values: Complexes) -> Floats:
    """Their squared magnitudes."""
    squares = np.empty(values.shape, np.float32)
    _squared(values.ravel().view(np.float32), squares.reshape(-1))
    return squares


@compiled
def correlate(spectra: Floats, first: int, filter_: Complexes, plan: FourierPlan, work: Floats) -> None:
    """Fill `work` with the unscaled inverse transforms of the spectra's bins from `first`, times the filter."""
    for k in range(len(filter_)):
        store(work, k, load(spectra, first + k) * filter_[k])
    work[len(filter_) * FLOATS :] = 0
    _transform(work, plan)


@compiled
def power_at(work: Floats, order: NDArray[np.uint32], sample: int, lane: int) -> np.float32:
    """In what `correlate` gave, whose `order` is its plan's `backward`."""
    at = np.uint64(order[np.uint64(sample)] * FLOATS + lane)
    real, imaginary = work[at], work[at + np.uint64(LANES)]
    return np.float32(real * real + imaginary * imaginary)
