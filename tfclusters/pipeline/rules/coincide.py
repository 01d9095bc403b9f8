"""Veto, and measure the coincidences of zero lag and of every time slide.

Its log says nothing of zero lag, and its file keeps zero lag apart, so that it serves blind and open runs alike.
"""

from __future__ import annotations

import logging
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from tfclusters import intervals
from tfclusters.checks import clocks, independence
from tfclusters.data.records import dumps
from tfclusters.data.store import write_hdf5
from tfclusters.network.found import Found
from tfclusters.pipeline import reuse
from tfclusters.pipeline.network_data import NetworkTask
from tfclusters.pipeline.task import Cost, Rule

if TYPE_CHECKING:
    import h5py

    from tfclusters.pipeline.chunks import StoredChunk


logger = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class CoincideTask(NetworkTask):
    """Writes a group for each chunk, with its `summary`, and what each search found in `zero_lag` and `slides`."""

    rule = Rule("coincide", ["work/coincide/{job}.h5"], {"events": "detect", "vetoes": "vetoes"})
    costs = Cost(0.4, 1000, 0.1), Cost(0.55, 0, 0.55)  # an hour of one pair of detectors, in 1000 slides


def write_found(group: h5py.Group, found: Found) -> None:
    """Store what one search found."""
    group["places"], group["rows"], group["singles"] = found.places, found.rows, found.singles
    group.create_group("glitches").update(found.glitches)
    group.attrs["detectors"] = " ".join(found.detectors)


def read_found(group: h5py.Group) -> Found:
    """Read what `write_found` stored."""
    places, rows, singles = (group[name][:] for name in ("places", "rows", "singles"))
    glitches = {kind: own[:] for kind, own in group["glitches"].items()}
    return Found(group.attrs["detectors"].split(), places, rows, singles, glitches)


def _search(stored: StoredChunk, group: h5py.Group) -> None:
    from tfclusters.network.background import SlidTime
    from tfclusters.network.chunk import gated_coincidences

    chunk, searches = stored.load()
    span, live = (chunk.start, chunk.end), chunk.live()
    # A loud signal is the same at both sites too.
    loud = (np.column_stack([each.singles["start"], each.singles["end"]]) for each in chunk.data.loud.values())
    quiet = intervals.subtract(span, intervals.union(*loud))
    quiet_live = {name: intervals.intersect(own, quiet) for name, own in live.items()}
    summary = replace(
        stored.summary(),
        correlated=independence.correlations(chunk.whitened, quiet_live),
        slides=len(chunk.slides.numbers),
        background_livetime_s=SlidTime(chunk.start, chunk.slides, live).seconds()[1],
    )
    gated = gated_coincidences({name: own.transients for name, own in stored.gates.items()}, chunk.loud_times)
    group["summary"] = dumps(summary)
    group["gated"] = dumps([each for each in gated if span[0] <= each.gps < span[1]])
    group["mistimed"] = dumps(list(clocks.mistimed(chunk.whitened, live)))
    for name, search in searches.items():
        for lags, found in zip(("zero_lag", "slides"), search.zero_lag_and_slides(), strict=True):
            write_found(group.create_group(f"{lags}/{name}"), found)


def run(task: CoincideTask) -> None:
    """Search each chunk that no earlier job has."""
    from tfclusters.pipeline.chunks import stored_chunks

    finished = reuse.Finished(task.output, task.data.chunks[-1].end)
    with stored_chunks(task.data) as chunks, write_hdf5(task.output) as file:
        for stored in chunks:
            if not finished.copy(name := stored.key(task), file):
                _search(stored, file.create_group(name))
    logger.info("%d chunks, reused %d", len(task.data.chunks), finished.reused)
