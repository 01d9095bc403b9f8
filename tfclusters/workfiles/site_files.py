"""The files that hold one detector's events: a group for each block."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import fields
from typing import TYPE_CHECKING

import numpy as np

from tfclusters import intervals
from tfclusters.conditioning.holes import Gates
from tfclusters.contracts.results import BlockTimes
from tfclusters.contracts.tasks import SiteData
from tfclusters.data.records import dumps, loads
from tfclusters.data.store import read_hdf5
from tfclusters.detector.events import Events
from tfclusters.intervals import Intervals
from tfclusters.site.events import SITE_EVENT
from tfclusters.site.injection import Injected
from tfclusters.site.pipeline import BlockResult, SiteSearch
from tfclusters.site.recording import Recording

if TYPE_CHECKING:
    import h5py

_ARRAYS = [each.name for each in fields(Recording)][1:]
_SPARSE = "swells", "tracks", "loud_codes"  # nearly all zeros. The samples are noise, which does not compress.


def site_search(site: SiteData) -> SiteSearch:
    """The search of one site's data."""
    from tfclusters.workfiles.sources import reader

    name = None if site.source.kind == "simulate" else f"{site.detector}'s strain"
    return SiteSearch(reader(site.source), site.segments, site.conditioning, site.search, site.gates, name)


def write_recording(group: "h5py.Group", recording: Recording) -> None:
    """Store a site's events with its data."""
    group.attrs["start"], group.attrs["end"] = recording.start, recording.end
    for name in _ARRAYS:
        group.create_dataset(name, data=getattr(recording, name), compression="lzf" if name in _SPARSE else None)


def read_recording(group: "h5py.Group") -> Recording:
    """Read what `write_recording` stored."""
    return Recording(int(group.attrs["start"]), *(group[name][:] for name in _ARRAYS))


def write_injected(group: "h5py.Group", injected: Injected) -> None:
    """Store a site's data and events around injections."""
    write_recording(group, injected.recording)
    group["gates"], group["energy"] = dumps(injected.gates), injected.energy


def read_injected(group: "h5py.Group") -> Injected:
    """Read what `write_injected` stored."""
    return Injected(read_recording(group), loads(Gates, group["gates"][()]), group["energy"][:])


def write_block(group: "h5py.Group", result: BlockResult) -> None:
    """Store a block's result."""
    write_recording(group, result.recording)
    group["counts"], group["rows"] = result.counts, result.rows.astype(np.float32)
    group["times"] = dumps(BlockTimes(result.dead, result.gates, result.filtered))


def block_span(group: "h5py.Group") -> tuple[int, int]:
    """A block's GPS start and end."""
    return int(group.attrs["start"]), int(group.attrs["end"])


def block_times(group: "h5py.Group") -> BlockTimes:
    """A block's dead time."""
    return loads(BlockTimes, group["times"][()])


def block_live(group: "h5py.Group") -> Intervals:
    """A block's time less its gaps and gates."""
    return intervals.subtract(block_span(group), intervals.union(*block_times(group).dead.values()))


def blocks(paths: Sequence[str]) -> Iterator[tuple["h5py.Group", Intervals]]:
    """Each block of these files, and the time that its job was asked for. A block on two jobs' border comes twice."""
    for path in paths:
        with read_hdf5(path) as file:
            spans = intervals.union(json.loads(file.attrs["spans"]))
            for name in sorted(file):
                yield file[name], spans


def events_in(group: "h5py.Group", spans: Intervals) -> Events:
    """A block's events that peak in `spans`."""
    events: Events = group["events"][:]
    return events[intervals.contains(spans, events["time"])]


def read_events(paths: Sequence[str]) -> Events:
    """The events in the time that these files' jobs were asked for."""
    return np.concatenate([np.empty(0, SITE_EVENT), *(events_in(*each) for each in blocks(paths))])


def read_live(paths: Sequence[str]) -> Intervals:
    """That time, less gaps and gates."""
    return intervals.union(*(intervals.intersect(block_live(group), spans) for group, spans in blocks(paths)))
