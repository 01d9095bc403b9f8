"""The aim rule: search each target's window and off-source time with its position, and rank what is found.

Its log says nothing of the windows, and its file keeps their candidates apart, so that it serves blind and open runs.
"""

import logging
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from tfclusters import intervals
from tfclusters.contracts.tasks import AimTask
from tfclusters.data.store import read_hdf5, write_hdf5
from tfclusters.intervals import Intervals
from tfclusters.network import livetime
from tfclusters.network.candidates import Coincidence
from tfclusters.network.chunk import Chunk
from tfclusters.network.coincidences import Coincidences
from tfclusters.network.description import describe
from tfclusters.network.on_source import loud_events
from tfclusters.ranking.features import THEMES
from tfclusters.ranking.ranker import Ranker
from tfclusters.statistics.trials import OffSource
from tfclusters.workfiles.aimed import write_off_source, write_on_source
from tfclusters.workfiles.chunks import aimed_chunks
from tfclusters.workfiles.network_files import read_ranker

logger = logging.getLogger(__name__)


def _live(chunk: Chunk, dead: Mapping[str, Intervals]) -> dict[str, Intervals]:
    return {name: intervals.subtract([chunk.start, chunk.end], times) for name, times in dead.items()}


def _loudest(chunk: Chunk, window: tuple[float, float], ranker: Ranker, parent: int) -> Coincidence | None:
    found = chunk.zero_lag()
    if not (inside := found.within(*window)).any():
        return None
    ranks = ranker.ranks(found, parent)
    best = int(np.where(inside, ranks, -np.inf).argmax())
    terms = dict(zip(THEMES, ranker.terms(found.select(np.array([best])), parent)[0].round(2).tolist(), strict=True))
    return replace(describe(found, best, ranks[best]), rank_terms=terms, network="".join(found.detectors))


def _off_source(chunk: Chunk, removed: Intervals, ranker: Ranker, parent: int) -> OffSource:
    """Zero lag is the first lag, and the slides follow. A signal that reaches out of a window is in neither."""
    slides, searched = chunk.slides, chunk.search()
    (start, end), zero_lag = searched.zero_lag.rows["span"].T, searched.zero_lag
    apart = ~((start[:, None] < removed[:, 1]) & (end[:, None] > removed[:, 0])).any(axis=1)
    own = zero_lag.select(apart & intervals.contains([chunk.start, chunk.end], zero_lag.leaders["time"]))
    found = Coincidences.join([own, searched.slides])
    lags = np.searchsorted(np.r_[0, slides.numbers], found.rows["slide"])
    live = {name: times - chunk.start for name, times in _live(chunk, chunk.dead).items()}
    shifts = {name: np.r_[0, slides.shifts(name)] for name in live}
    first, last = (
        livetime.slide_livetimes(live, {name: own[lags] for name, own in shifts.items()}, slides.period, places)
        for places in np.clip(found.held + found.rows["slid"] - chunk.start, 0, slides.period)
    )
    return OffSource(
        livetime.slide_livetimes(live, shifts, slides.period), lags, first, last, ranker.ranks(found, parent)
    )


def run(task: AimTask) -> None:
    """Write a group for each chunk."""
    with read_hdf5(task.ranked) as file:
        ranker = read_ranker(file["ranker"])
    with aimed_chunks(task.data, task.targets) as chunks, write_hdf5(task.output) as file:
        for planned, chunk in chunks:
            if window := planned.window:
                # Automatic gates stay in: they are searched for what is loud, and a blind run must not show them.
                live = intervals.intersect(livetime.coincident(_live(chunk, chunk.data.vetoed)), window)
                loudest = _loudest(chunk, window, ranker, planned.parent)
                write_on_source(file, planned, live, loudest, loud_events(chunk.data, window))
            else:
                write_off_source(file, planned, _off_source(chunk, task.targets.removed, ranker, planned.parent))
    logger.info("%d chunks of %d targets", len(task.targets.chunks), len(task.targets.directions))
