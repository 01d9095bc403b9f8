"""Count glitches, adapt the ranking if the run is long, and rank every coincidence.

Its log says nothing of zero lag, and its file keeps zero lag apart, so that it serves blind and open runs alike.
"""

from __future__ import annotations

import functools
import logging
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from tfclusters import intervals, searches
from tfclusters.checks.clocks import Mistimed
from tfclusters.data.records import dumps, loads
from tfclusters.data.store import read_hdf5, write_hdf5
from tfclusters.errors import InputError
from tfclusters.intervals import Intervals
from tfclusters.network.candidates import Coincidence, GatedCoincidence
from tfclusters.network.found import Found
from tfclusters.network.settings import Durations
from tfclusters.pipeline.network_data import ChunkSummary
from tfclusters.pipeline.rules.coincide import read_found
from tfclusters.pipeline.task import Cost, Rule, Task

if TYPE_CHECKING:
    import h5py

    from tfclusters.network.search import ChunkNoise, Ranker


logger = logging.getLogger(__name__)

#: The ranks at which each search's part of the background is counted.
LADDER = np.arange(-10, 41)
_TAIL = 20  # background candidates of a chunk that are kept whole


class CoincideOutput(NamedTuple):
    path: str
    chunks: int


@dataclass(frozen=True, kw_only=True)
class RankTask(Task):
    """Writes each search's ranker under `rankers`, the `known` time, and under `chunks` a group for each."""

    rule = Rule("rank", ["work/rank/{job}.h5"], {"coincidences": "coincide", "training_injections": "rehearse"})
    costs = Cost(0.4, 1000, 0.1), Cost(0.07, 0.001, 0.04)  # an hour of one pair of detectors, in 1000 slides

    searches: list[str]
    durations: Durations
    coincidences: list[CoincideOutput]
    training_injections: list[str]
    tuned_for: list[str]
    known_detections: list[float]
    coherent: bool
    cluster_window: float

    def plugins(self) -> list[str]:
        return list(map(searches.module_of, self.searches))


class ChunkZeroLag(NamedTuple):
    """What a blind run never reads of a chunk."""

    candidates: list[Coincidence]
    gated: list[GatedCoincidence]
    mistimed: list[Mistimed]


def read_rankers(path: str, names: list[str]) -> tuple[dict[str, Ranker], Intervals]:
    """From the rule's file, those of these searches, and the time of the known detections."""
    with read_hdf5(path) as file:
        rankers = {}
        for name, search in searches.load(names).items():
            group = file[f"rankers/{name}"]
            stored = {key: group[key][()] for key in loads(list[str], group.attrs["names"])}
            arrays = {key: each.decode() if isinstance(each, bytes) else each for key, each in stored.items()}
            rankers[name] = search.ranker.from_arrays(arrays)
        return rankers, file["known"][:]


def loudest_background(path: str) -> float:
    """From the rule's file, the highest rank in the run's slides."""
    with read_hdf5(path) as file:
        return float(file.attrs["loudest_background"])


def _write_ranker(group: h5py.Group, ranker: Ranker) -> None:
    group.update(arrays := ranker.arrays())
    group.attrs["names"] = dumps(list(arrays))


def _chunks(task: RankTask) -> Iterator[tuple[h5py.Group, ChunkSummary]]:
    for path, count in task.coincidences:
        with read_hdf5(path) as file:
            if len(file) != count:
                raise InputError(f"{path} does not hold the planned chunks. Delete it and run again.")
            for name in sorted(file):
                yield file[name], loads(ChunkSummary, file[name]["summary"][()])


def _noise(task: RankTask, search: str) -> Iterator[ChunkNoise]:
    from tfclusters.network.search import ChunkNoise

    injections: dict[int, Found] = {}
    for path in task.training_injections:
        with read_hdf5(path) as file:
            injections |= {int(start): read_found(group) for start, group in file.get(search, {}).items()}
    for group, chunk in _chunks(task):
        gates, slides = {name: own["gates"] for name, own in chunk.dead.items()}, read_found(group["slides"][search])
        yield ChunkNoise(
            chunk.start, chunk.live, gates, slides, chunk.background_livetime_s, injections.get(chunk.start)
        )


def _rank(
    task: RankTask,
    rankers: dict[str, Ranker],
    known: Intervals,
    source: h5py.Group,
    chunk: ChunkSummary,
    target: h5py.Group,
    least: float,
) -> list[Coincidence]:
    """Returns the chunk's tail, which needs nothing below the `least` rank."""
    from tfclusters.network import background
    from tfclusters.network.ranked import Ranked

    found = {lags: {name: read_found(source[lags][name]) for name in rankers} for lags in ("slides", "zero_lag")}
    window, slides = task.cluster_window, Ranked(found["slides"], rankers, chunk.start)
    target["slid"] = rows = background.ranked(slides.places, slides.ranks)
    tally = background.count(rows, window)
    target["tally"] = [tally.candidates.ranks, *(each.counts for each in tally)]
    best = slides.best_first(window)
    tail = slides.described(best[slides.ranks[best] >= least][:_TAIL])
    target["summary"] = dumps(replace(chunk, tail=tail))
    best = best[~intervals.contains(known, slides.places["times"][best]).any(axis=1)]
    target["by_search"] = [
        (slides.ranks[best[slides.searches[best] == k], None] >= LADDER).sum(axis=0) for k in range(len(rankers))
    ]

    zero_lag = Ranked(
        found["zero_lag"], rankers, chunk.start, known[(known[:, 0] < chunk.end) & (known[:, 1] > chunk.start)]
    )
    candidates = zero_lag.described(zero_lag.of_chunk(chunk.start, chunk.end, task.durations.margin, window))
    gated, mistimed = loads(list[GatedCoincidence], source["gated"][()]), loads(list[Mistimed], source["mistimed"][()])
    target["zero_lag"] = dumps(ChunkZeroLag(candidates, gated, mistimed))
    return tail


def _known(task: RankTask) -> Intervals:
    from tfclusters.network.ranked import time_of_known

    times, parts = np.array(task.known_detections), [intervals.union()]
    for group, _ in _chunks(task) if len(times) else ():
        for name, search in searches.load(task.searches).items():
            found = read_found(group["zero_lag"][name])
            parts += [time_of_known(times, found.places, task.durations.removed), search.ranker.near(found, times)]
    return intervals.union(*parts)


def run(task: RankTask) -> None:
    """Learn from the whole run, and then rank each chunk."""
    from tfclusters.network.search import RunNoise
    from tfclusters.statistics.judging import LOUDEST_BACKGROUND, best_of_slides

    known = _known(task)
    asked = task.coherent, bool(task.training_injections), task.tuned_for
    rankers = {
        name: search.ranker.learn(RunNoise(functools.partial(_noise, task, name), known, *asked))
        for name, search in searches.load(task.searches).items()
    }
    about = next(filter(None, (each.about() for each in rankers.values())), None)
    with write_hdf5(task.output) as file:
        file.attrs["about"], file.attrs["searches"], file["known"] = dumps(about), dumps(task.searches), known
        for name, ranker in rankers.items():
            _write_ranker(file.create_group(f"rankers/{name}"), ranker)
        loudest: list[Coincidence] = []
        for group, chunk in _chunks(task):
            least = loudest[-1].rank if len(loudest) == LOUDEST_BACKGROUND else -np.inf
            tail = _rank(task, rankers, known, group, chunk, file.create_group(f"chunks/{chunk.start:010d}"), least)
            loudest = best_of_slides([loudest, tail])
        file.attrs["loudest_background"] = loudest[0].rank if loudest else -np.inf
        logger.info("%d chunks, ranked as follows: %s", len(file["chunks"]), about)
