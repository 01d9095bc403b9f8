"""The rate of events of a whole search, whose maps see the same noise and so share some of their events."""

import dataclasses
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaincc, gammainccinv

from tfclusters.clustering.clusters import label_clusters
from tfclusters.clustering.multi import find_events, merge
from tfclusters.clustering.settings import MAX_P, SearchSettings
from tfclusters.clustering.spectrogram import Grid, grids
from tfclusters.errors import InputError
from tfclusters.seeds import generator
from tfclusters.theory.checks import OutOfRangeError, number
from tfclusters.theory.rate import false_alarm_rate, solve_for_p
from tfclusters.theory.white_noise import known_events

_EVENTS = 3000  # counted or planted, for an error near 2 %
_FEWEST_EVENTS = 400
_MOST_SAMPLES = 400_000_000  # summed over the maps: a few seconds
_PLANT_BELOW = 1.0  # Hz, summed over the maps
_STEPS = 8
_BLOCK = 256  # seconds from which thresholds are estimated
_SHAPES, _SHAPE_PIXELS = 200, 1_000_000


class Rate(NamedTuple):
    """A rate and its standard error, in Hz."""

    hz: float
    error: float


def independent_pixels(settings: SearchSettings) -> bool:
    """Return whether the pixels of each map are independent, as the theory needs."""
    return settings.window == "boxcar" and settings.overlap == 0


def map_rate(settings: SearchSettings, resolution: float, sample_rate: float) -> float:
    """Return the rate in Hz of one map at this resolution, if its pixels were independent."""
    p = settings.row_probabilities(resolution, sample_rate)
    if not p.any():
        return 0.0
    return false_alarm_rate(
        p, settings.sigma, settings.delta, resolution, alpha=settings.alpha, min_power=settings.min_power
    )


def summed_rate(settings: SearchSettings, sample_rate: float) -> float:
    """Return the sum of `map_rate` over all maps, in Hz."""
    return settings.offsets * sum(map_rate(settings, resolution, sample_rate) for resolution in settings.resolutions)


def counted_rate(settings: SearchSettings, sample_rate: float) -> Rate:
    """Count the merged events of seeded white noise."""
    random, block = generator(0, "counted rate"), round(_BLOCK * sample_rate)
    count = seconds = 0
    while count < _EVENTS and seconds * sample_rate * len(settings.maps) < _MOST_SAMPLES:
        count += len(find_events(random.standard_normal(block, np.float32), sample_rate, 0.0, settings))
        seconds += _BLOCK
    if count < _FEWEST_EVENTS:
        raise OutOfRangeError(
            f"With these settings the rate must be measured, and below {_FEWEST_EVENTS / seconds:.1g} Hz that takes "
            "too long. Use window: boxcar with overlap: 0, which the theory covers, or work at a higher rate."
        )
    return Rate(count / seconds, math.sqrt(count) / seconds)


def _noise_shapes(
    grid: Grid, settings: SearchSettings, count: int, random: np.random.Generator
) -> list[NDArray[np.intp]]:
    """Draw the pixels [(column, row), pixel] of noise events, from a map in which a higher `p` makes them common."""
    uniform = random.random((_SHAPE_PIXELS // np.count_nonzero(grid.p), len(grid.p)), np.float32)
    factor = max(1.0, _SHAPES / _SHAPE_PIXELS / grid.p.max())
    while (labels := label_clusters(uniform < factor * grid.p, settings.sigma, settings.delta)).max() < _SHAPES:
        factor *= 1.2
        if factor * grid.p.max() > 0.7:
            raise OutOfRangeError("The band holds too few rows for clusters of this size. Lower sigma, or widen it.")
    pixels = np.argwhere(labels)
    event = labels[labels > 0]
    size = np.bincount(event)[1:]
    shapes = np.split(pixels[np.argsort(event, kind="stable")], np.cumsum(size)[:-1])
    weight = factor ** (size.min() - size) * _passing(size, settings)
    drawn = random.choice(len(shapes), count, p=weight / weight.sum())
    return [(shapes[event] - [shapes[event][:, 0].min(), 0]).T for event in drawn]


def _passing(size: NDArray[np.intp] | int, settings: SearchSettings) -> NDArray[np.float64]:
    return np.asarray(np.minimum(1 - settings.alpha, gammaincc(size, settings.min_power)))


def _planted_shares(
    shapes: list[NDArray[np.intp]], own: Grid, maps: list[Grid], settings: SearchSettings, random: np.random.Generator
) -> list[float]:
    """Make each of `shapes` a noise event of the map `own`, and return 1 / (map events that merge with it)."""
    longest = max(grid.length for grid in maps)
    columns = (max(shape[0].max() for shape in shapes) + 1) + 4 * longest // own.length
    slot = columns * own.length
    samples = random.standard_normal(own.offset + slot * len(shapes) + 2 * longest, np.float32)
    frames = samples[own.offset :].reshape(-1, own.length)
    firsts = columns * np.arange(len(shapes)) + 2 * longest // own.length
    for first, (column, row) in zip(firsts, shapes, strict=True):
        total = gammainccinv(len(row), _passing(len(row), settings) * (1 - random.random()))
        power = total * random.dirichlet(np.ones(len(row))) - np.log(own.p[row])
        span = slice(first, first + column.max() + 1)
        spectrum = np.fft.rfft(frames[span])
        spectrum[column, own.first_bin + row] = np.sqrt(own.length * power) * np.exp(
            2j * np.pi * random.random(len(row))
        )
        frames[span] = np.fft.irfft(spectrum, own.length)

    found = [known_events(samples, grid, settings) for grid in maps]
    mine = next(events for events, grid in zip(found, maps, strict=True) if grid is own)
    for events in found:
        events["resolution"] = own.resolution  # so that a merged event's extent covers all of its members
    every, merged = np.concatenate(found), merge(found)

    def within(inner: NDArray[np.void], outer: NDArray[np.void]) -> NDArray[np.bool_]:
        in_time = (outer["tstart"] <= inner["tstart"]) & (inner["tend"] <= outer["tend"])
        return np.asarray(in_time & (outer["fstart"] <= inner["fstart"]) & (inner["fend"] <= outer["fend"]))

    shares = []
    for first, (_, row) in zip(firsts, shapes, strict=True):
        starts_here = np.abs(mine["tstart"] * own.sample_rate - own.offset - first * own.length) < 0.5
        lowest = np.abs(mine["fstart"] * own.resolution + 0.5 - own.first_bin - row.min()) < 0.5
        # Where noise beside it has changed the event, it is no longer the shape that was drawn.
        for event in mine[starts_here & lowest & (mine["size"] == len(row))]:
            shares += [1 / within(every, whole).sum() for whole in merged[within(event, merged)][:1]]
    return shares


def planted_rate(settings: SearchSettings, sample_rate: float) -> Rate:
    """Return the merged rate where events are too rare to count.

    A merged event of `n` map events is counted once if each of them counts ``1 / n``. The theory gives each map's
    rate, and the mean of ``1 / n`` comes from noise that is conditioned on holding an event of that map.
    """
    random, maps = generator(0, "planted rate"), grids(settings, sample_rate)
    rate = variance = 0.0
    for resolution in settings.resolutions:
        same = [grid for grid in maps if grid.length == round(resolution * sample_rate)]
        if same:
            shapes = _noise_shapes(same[0], settings, _EVENTS // len(settings.resolutions), random)
            # The offsets of one resolution are alike but for their place in the others' grids.
            shares = [
                share
                for turn, grid in enumerate(same)
                for share in _planted_shares(shapes[turn :: len(same)], grid, maps, settings, random)
            ]
            unmerged = len(same) * map_rate(settings, resolution, sample_rate)
            rate += unmerged * float(np.mean(shares))
            variance += unmerged**2 * float(np.var(shares)) / len(shares)
    return Rate(rate, math.sqrt(variance))


def merged_rate(settings: SearchSettings, sample_rate: float) -> Rate:
    """Return the rate at which the search gives events in Gaussian noise. The error is that of any simulation in it."""
    maps = grids(settings, sample_rate)
    if not independent_pixels(settings):
        return counted_rate(settings, sample_rate)
    summed = summed_rate(settings, sample_rate)
    if len(maps) == 1 or summed == 0:
        return Rate(summed, 0.0)
    return planted_rate(settings, sample_rate) if summed < _PLANT_BELOW else counted_rate(settings, sample_rate)


def p_for_merged_rate(rate: float, settings: SearchSettings, sample_rate: float) -> float:
    """Return the `p`, the same in every row that is not vetoed, at which `merged_rate` is `rate`."""
    rate = number("rate", rate)

    def with_p(p: float) -> SearchSettings:
        return dataclasses.replace(settings, p=p)

    def summed(p: float) -> float:
        if p > MAX_P:
            raise OutOfRangeError(f"p is above {MAX_P}.")
        return summed_rate(with_p(p), sample_rate)

    single = len(grids(with_p(0.01), sample_rate)) == 1
    p = solve_for_p(summed, rate)
    if single and independent_pixels(settings):
        return p
    # The ratio of the merged rate to the sum changes slowly with p, so this settles in a step or two.
    for _ in range(_STEPS):
        measured = merged_rate(with_p(p), sample_rate)
        try:
            p = solve_for_p(summed, rate * summed(p) / measured.hz, p)
        except InputError:
            break
        if abs(math.log(measured.hz / rate)) < 0.05:
            return p
    raise InputError(
        f"These settings do not reach {rate:g} Hz, because such dense events run into one another. "
        "Ask for a lower rate."
    )
