"""A site's events: the detector's clusters and the sweeps' peaks, each with its strength and its best tile."""

from collections.abc import Callable

import numpy as np
from numpy.lib.recfunctions import structured_to_unstructured
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray

from tfclusters import intervals
from tfclusters.clustering.events import EVENT, Events, map_events
from tfclusters.clustering.multi import merge
from tfclusters.clustering.settings import SearchSettings
from tfclusters.clustering.spectrogram import Grid, grids, spectrogram
from tfclusters.clustering.thresholds import Thresholds, black_pixels
from tfclusters.conditioning import excess, nonstationarity
from tfclusters.conditioning.frames import FRAMES_HZ, Frames
from tfclusters.intervals import Intervals
from tfclusters.site import fitting, patches, shapes, sweeps
from tfclusters.site.fitting import TILE, Tiles
from tfclusters.site.patches import Boxes, Patches, Places
from tfclusters.site.whitened import Prepared

SITE_EVENT = np.dtype([*EVENT.descr, ("strength", "f8"), ("tile", TILE)])
_EXTENT = ["tstart", "tend", "fstart", "fend"]
_LEAST_SWEEP = 10.0  # strength
_SWEEP_GAIN = 0.3  # over the clusters that it crosses, or it only repeats one of them
_HOST_STRENGTH = 25.0  # a weaker event may be noise, and claims no neighbour
_NEIGHBOURS = 0.5  # s within which one event bears on another


def _pixel_boxes(events: Events) -> Boxes:
    return np.asarray(structured_to_unstructured(events[_EXTENT], copy=True))


def boxes(events: Events) -> Boxes:
    """The extent of each event's pixels and of its tile, as far as one patch can hold it."""
    pixels, tile = _pixel_boxes(events), fitting.extents(events["tile"])
    joined = np.where([True, False, True, False], np.minimum(pixels, tile), np.maximum(pixels, tile))
    reach = 0.8 * patches.LONGEST_PATCH
    joined[:, :2] = np.clip(joined[:, :2], events["time"][:, None] - reach, events["time"][:, None] + reach)
    return joined


def _echoes(events: Events) -> NDArray[np.bool_]:
    """The events whose measurement slid onto a stronger neighbour, and so only repeats it."""
    echo = np.zeros(len(events), dtype=bool)
    time, frequency, strength = events["tile"]["time"], events["tile"]["frequency"], events["strength"]
    hosts = events[strength >= _HOST_STRENGTH]
    for host, (start, end, low, high) in zip(hosts["strength"], boxes(hosts), strict=True):
        echo |= (time >= start) & (time <= end) & (frequency >= low) & (frequency <= high) & (strength < host)
    return echo


def _join(events: Events, tiles: Tiles) -> Events:
    """Give each swept tile to the strongest cluster that it crosses, or make it an event if there is none."""
    strength, extents = shapes.tile_strength(tiles), fitting.extents(tiles)
    (starts, ends, lows, highs), times = _pixel_boxes(events).T.copy(), events["time"].copy()
    alone = np.zeros(len(tiles), dtype=bool)
    for index, (start, end, low, high) in enumerate(extents.tolist()):
        crossed = np.flatnonzero((starts < end) & (ends > start))
        is_near = np.abs(times[crossed] - (start + end) / 2) < patches.LONGEST_PATCH / 2
        crossed = crossed[is_near & (lows[crossed] < high) & (highs[crossed] > low)]
        if not len(crossed):
            alone[index] = True
            continue
        host = crossed[events["strength"][crossed].argmax()]
        if strength[index] > shapes.tile_strength(events["tile"][host]) + _SWEEP_GAIN:
            events["tile"][host] = tiles[index]
            events["strength"][host] = max(strength[index], events["strength"][host])
    new, tiles = np.zeros(alone.sum(), SITE_EVENT), tiles[alone]
    for name, column in zip(_EXTENT, extents[alone].T, strict=True):
        new[name] = column
    new["time"], new["frequency"], new["snr"] = tiles["time"], tiles["frequency"], np.sqrt(2 * (tiles["power"] - 1))
    new["strength"], new["tile"] = strength[alone], tiles
    return np.concatenate([events, new])


class EventFinder:
    """Finds and measures the events of one site's whitened data."""

    def __init__(self, search: SearchSettings, rate: int) -> None:
        self.search, self.rate = search, rate
        self.grids = grids(search, rate)
        self.searched = patches.searched_frequencies(search, rate)

    def prepared(self, whitened: NDArray[np.float32]) -> Prepared:
        """Whole seconds of whitened data as they are searched."""
        frames = Frames(whitened, self.rate // FRAMES_HZ)
        found = excess.find(frames, self.searched[:: len(self.searched) // frames.hop])
        if self.search.follow_noise:
            return Prepared(whitened, nonstationarity.steady(frames, found.loud), found)
        return Prepared(whitened, nonstationarity.untouched(whitened, self.rate), found)

    def thresholds(self, measure: Callable[[Grid], Thresholds]) -> list[Thresholds]:
        """Of each map. Shifted maps see the same noise, so only those without an offset are measured."""
        measured = {grid.length: measure(grid) for grid in self.grids if not grid.offset}
        return [measured[grid.length] for grid in self.grids]

    def clusters(self, samples: NDArray[np.float32], start: float, thresholds: list[Thresholds]) -> Events:
        """The merged clusters of `samples` that begin at GPS `start`, with thresholds from other data."""
        found = [
            map_events(black_pixels(spectrogram(samples, grid), levels), grid, start, self.search)
            for grid, levels in zip(self.grids, thresholds, strict=True)
        ]
        return merge(found)

    def _cut(self, padded: NDArray[np.float32], start: float, places: Places) -> Patches:
        frames = sliding_window_view(padded, round(places["seconds"][0] * self.rate))
        first = np.rint((places["start"] - start + patches.LONGEST_PATCH) * self.rate).astype(np.intp)
        return patches.transform(frames[first], places, self.searched)

    def _sweeps(self, padded: NDArray[np.float32], start: float, near: Intervals) -> Tiles:
        skipped = round(patches.LONGEST_PATCH * self.rate)
        tiles = sweeps.find(padded[skipped:-skipped], self.rate, self.searched)
        tiles["time"] += start
        tiles = tiles[intervals.contains(near, tiles["time"])]
        extents = fitting.extents(tiles)
        places = patches.place(extents, extents[:, :2].mean(axis=1), self.rate)
        for chosen in patches.batches(places):
            tiles[chosen] = shapes.fit_tiles(self._cut(padded, start, places[chosen]), tiles[chosen]).tiles
        return tiles[shapes.tile_strength(tiles) >= _LEAST_SWEEP]

    def measure(self, clusters: Events, samples: NDArray[np.float32], start: float, wanted: ArrayLike) -> Events:
        """The events that peak in the `wanted` GPS intervals, in time order, from `samples` that begin at `start`."""
        near = intervals.pad(wanted, _NEIGHBOURS)
        clusters = clusters[intervals.contains(near, clusters["time"])]
        events = np.zeros(len(clusters), SITE_EVENT)
        events[list(EVENT.names or ())] = clusters
        padded, extents = np.pad(samples, round(patches.LONGEST_PATCH * self.rate)), _pixel_boxes(events)
        places = patches.place(extents, events["time"], self.rate)
        for chosen in patches.batches(places):
            cut = self._cut(padded, start, places[chosen])
            events["strength"][chosen], events["tile"][chosen] = shapes.strengths(cut, extents[chosen])
        if self.search.sweeps:
            events = _join(events, self._sweeps(padded, start, near))
        events["strength"][_echoes(events)] = 0
        events = events[intervals.contains(wanted, events["time"])]
        return events[np.lexsort((events["frequency"], events["time"]))]
