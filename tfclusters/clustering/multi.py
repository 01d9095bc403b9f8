"""Several maps of the same data, merged so that a burst is one event."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from tfclusters.clustering.clusters import flatten, join
from tfclusters.clustering.events import Events, map_events
from tfclusters.clustering.settings import SearchSettings
from tfclusters.clustering.spectrogram import grids, spectrogram
from tfclusters.clustering.thresholds import black_pixels, estimate
from tfclusters.jit import compiled

_LOG_SHAPES_PER_PIXEL = np.log(4.06)  # the growth constant of polyominoes
# The filters make a loud transient ring. What is this much weaker in energy, and this near, is taken as its ringing.
_RINGING_ENERGY = 1 / 300
_RINGING_SECONDS = 1.5  # the length of the default filters
_OCTAVES = 1  # of resolution, within which members give an event its extent. Others blur it.
# Clusters longer than both of these join only each other, or a restless band would swallow all that crosses it.
_LASTING_SECONDS, _LASTING_PIXELS = 2.0, 8
_EXTENTS: dict[str, np.ufunc] = {"tstart": np.minimum, "tend": np.maximum, "fstart": np.minimum, "fend": np.maximum}


@compiled
def _overlapping_groups(boxes: NDArray[np.float64], lasting: NDArray[np.bool_]) -> NDArray[np.uint32]:
    """Group boxes [tstart, tend, fstart, fend], sorted by tstart, that overlap or touch."""
    parent = np.arange(len(boxes), dtype=np.uint32)
    for i in range(len(boxes)):
        for k in range(i + 1, len(boxes)):
            if boxes[k, 0] > boxes[i, 1]:
                break
            if boxes[k, 2] <= boxes[i, 3] and boxes[i, 2] <= boxes[k, 3] and lasting[i] == lasting[k]:
                join(parent, np.uint32(i), np.uint32(k))
    flatten(parent)
    return parent


def _without_ringing(events: Events) -> Events:
    energy = events["snr"] ** 2
    keep = np.ones(len(events), dtype=bool)
    for loud in np.flatnonzero(energy * _RINGING_ENERGY > energy.min(initial=np.inf)):
        near = np.abs(events["time"] - events["time"][loud]) <= _RINGING_SECONDS
        keep &= ~(near & (energy < energy[loud] * _RINGING_ENERGY))
    return events[keep]


def merge(maps: Sequence[Events]) -> Events:
    """Merge the events of several maps, in time order. A single map's events stay as they are.

    Events that overlap become one. It has the columns of the least likely of them in noise, and the joint extent of
    those within an octave of that one's resolution.
    """
    events = np.concatenate(maps)
    if len(maps) > 1 and len(events):
        events = events[np.argsort(events["tstart"], kind="stable")]
        lasting = events["tend"] - events["tstart"] > np.maximum(
            _LASTING_SECONDS, _LASTING_PIXELS * events["resolution"]
        )
        group = _overlapping_groups(np.column_stack([events[name] for name in _EXTENTS]), lasting)
        order = np.lexsort((_LOG_SHAPES_PER_PIXEL * events["size"] - events["significance"], group))
        members = events[order]
        firsts = np.flatnonzero(np.diff(group[order].astype(np.int64), prepend=-1))
        events = members[firsts]
        # Pixels of a quite different shape would only blur the extent.
        best = np.repeat(events, np.diff(firsts, append=len(members)))
        alike = np.abs(np.log2(members["resolution"] / best["resolution"])) <= _OCTAVES
        for name, widest in _EXTENTS.items():
            events[name] = widest.reduceat(np.where(alike, members[name], best[name]), firsts)
        events = _without_ringing(events)
    return events[np.lexsort((events["frequency"], events["time"]))]


def find_events(
    samples: NDArray[np.floating], sample_rate: float, start: float, settings: SearchSettings, gain: float = 1.0
) -> Events:
    """The merged events of a series that begins at GPS `start`, with thresholds from the whole of it."""
    found = []
    for grid in grids(settings, sample_rate):
        power = spectrogram(samples, grid, gain)
        found.append(map_events(black_pixels(power, estimate(power, grid.p)), grid, start, settings))
    return merge(found)
