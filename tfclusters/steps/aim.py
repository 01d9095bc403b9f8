"""The aim rule: search each target's window and off-source time with its position, and rank what is found.

Its log says nothing of the windows, and its file keeps their candidates apart, so that it serves blind and open runs.
"""

import logging
from dataclasses import replace

import numpy as np

from tfclusters import intervals
from tfclusters.contracts.tasks import AimTask
from tfclusters.data.store import read_hdf5, write_hdf5
from tfclusters.intervals import Intervals
from tfclusters.network import livetime
from tfclusters.network.candidates import Coincidence
from tfclusters.network.chunk import Chunk
from tfclusters.network.description import describe
from tfclusters.ranking.features import THEMES
from tfclusters.ranking.ranker import Ranker
from tfclusters.statistics.trials import OffSource
from tfclusters.workfiles.aimed import write_off_source, write_on_source
from tfclusters.workfiles.chunks import aimed_chunks
from tfclusters.workfiles.network_files import read_ranker

logger = logging.getLogger(__name__)


def _live(chunk: Chunk) -> dict[str, Intervals]:
    return {name: intervals.subtract([chunk.start, chunk.end], dead) for name, dead in chunk.dead.items()}


def _loudest(chunk: Chunk, window: tuple[float, float], ranker: Ranker, parent: int) -> Coincidence | None:
    found = chunk.zero_lag()
    found = found.select(intervals.contains(window, found.rows["time"]))
    if not len(found.rows):
        return None
    ranks = ranker.ranks(found, parent)
    best = int(ranks.argmax())
    terms = dict(zip(THEMES, ranker.terms(found.select(np.array([best])), parent)[0].round(2).tolist(), strict=True))
    return replace(describe(found, best, ranks[best]), rank_terms=terms, network="".join(found.detectors))


def _off_source(chunk: Chunk, ranker: Ranker, parent: int) -> OffSource:
    """Zero lag is the first lag, and the slides follow."""
    slides, (zero_lag, slid, _) = chunk.slides, chunk.search()
    zero_lag = zero_lag.select(intervals.contains([chunk.start, chunk.end], zero_lag.leaders["time"]))
    rows = np.concatenate([zero_lag.rows, slid.rows])
    places = np.concatenate([zero_lag.leaders["time"], slid.leaders["time"]]) + rows["slid"] - chunk.start
    lags = np.searchsorted(np.r_[0, slides.numbers], rows["slide"])
    live = {name: times - chunk.start for name, times in _live(chunk).items()}
    shifts = {name: np.r_[0, slides.shifts(name)] for name in live}
    return OffSource(
        livetime.slide_livetimes(live, shifts, slides.period),
        lags,
        livetime.slide_livetimes(live, {name: own[lags] for name, own in shifts.items()}, slides.period, places),
        np.concatenate([ranker.ranks(each, parent) for each in (zero_lag, slid)]),
    )


def run(task: AimTask) -> None:
    """Write a group for each chunk."""
    with read_hdf5(task.ranked) as file:
        ranker = read_ranker(file["ranker"])
    with aimed_chunks(task.data, task.targets) as chunks, write_hdf5(task.output) as file:
        for planned, chunk in chunks:
            if planned.window:
                live = intervals.intersect(livetime.coincident(_live(chunk)), planned.window)
                write_on_source(file, planned, live, _loudest(chunk, planned.window, ranker, planned.parent))
            else:
                write_off_source(file, planned, _off_source(chunk, ranker, planned.parent))
    logger.info("%d chunks of %d targets", len(task.targets.chunks), len(task.targets.directions))
