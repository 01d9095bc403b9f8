"""The coincide rule: find and measure the coincidences of zero lag and of every slide.

Its log says nothing of zero lag, and its file keeps zero lag apart, so that it serves blind and open runs alike.
"""

import logging
from typing import TYPE_CHECKING

import numpy as np

from tfclusters import intervals
from tfclusters.checks import clocks, independence
from tfclusters.contracts.results import ChunkSummary
from tfclusters.contracts.tasks import CoincideTask
from tfclusters.data.records import dumps
from tfclusters.data.store import write_hdf5
from tfclusters.network import livetime
from tfclusters.network.background import SlidTime
from tfclusters.network.chunk import gated_coincidences
from tfclusters.workfiles import reuse
from tfclusters.workfiles.chunks import StoredChunk, stored_chunks
from tfclusters.workfiles.network_files import write_coincidences

if TYPE_CHECKING:
    import h5py

logger = logging.getLogger(__name__)


def _search(stored: StoredChunk, group: "h5py.Group") -> None:
    chunk = stored.load()
    span = stored.start, stored.end
    live = {name: intervals.subtract(span, dead) for name, dead in chunk.dead.items()}
    # A loud signal is the same at both sites too.
    quiet = intervals.subtract(span, np.column_stack([chunk.data.loud.singles[name] for name in ("start", "end")]))
    correlated = independence.correlations(
        chunk.recordings, {name: intervals.intersect(live[name], quiet) for name in live}
    )
    searched = chunk.search()
    seconds, slid_seconds = SlidTime(stored.start, chunk.slides, live).seconds()
    dead = {
        name: {why: intervals.intersect(times, span) for why, times in own.items()} for name, own in stored.dead.items()
    }
    summary = ChunkSummary(
        *span,
        network="".join(stored.detectors),
        livetime_s=seconds,
        losses=livetime.losses(span, dead),
        dead=dead,
        live=live,
        correlated=correlated,
        slides=len(chunk.slides.numbers),
        background_livetime_s=slid_seconds,
    )
    gated = gated_coincidences({name: own.transients for name, own in stored.gates.items()}, chunk.loud_times)
    group["summary"] = dumps(summary)
    group["gated"] = dumps([each for each in gated if span[0] <= each.gps < span[1]])
    group["mistimed"] = dumps(list(clocks.mistimed(chunk.recordings, live)))
    group["notable"], group["loud"] = searched.notable, searched.loud
    write_coincidences(group.create_group("zero_lag"), searched.zero_lag)
    write_coincidences(group.create_group("slides"), searched.slides)


def run(task: CoincideTask) -> None:
    """Write a group for each chunk."""
    finished = reuse.Finished(task.output, task.data.chunks[-1].end)
    with stored_chunks(task.data) as chunks, write_hdf5(task.output) as file:
        for stored in chunks:
            if not finished.copy(name := stored.key(task), file):
                _search(stored, file.create_group(name))
    logger.info("%d chunks, reused %d", len(task.data.chunks), finished.reused)
