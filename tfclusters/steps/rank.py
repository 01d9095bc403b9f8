"""The rank rule: count each site's glitches, adapt the ranking if the run is long, and rank every coincidence.

Its log says nothing of zero lag, and its file keeps zero lag apart, so that it serves blind and open runs alike.
"""

import logging
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from tfclusters import intervals
from tfclusters.checks.clocks import Mistimed
from tfclusters.contracts.results import ChunkSummary, ChunkZeroLag, Ranking
from tfclusters.contracts.tasks import RankTask
from tfclusters.data.records import dumps, loads
from tfclusters.data.store import read_hdf5, write_hdf5
from tfclusters.errors import InputError
from tfclusters.intervals import Intervals
from tfclusters.network import background
from tfclusters.network.candidates import Coincidence, GatedCoincidence
from tfclusters.network.coincidences import Coincidences
from tfclusters.network.description import describe
from tfclusters.network.settings import MARGIN, REMOVED_SECONDS
from tfclusters.ranking.adaptation import Lesson, adapt
from tfclusters.ranking.census import Census, sightings_at
from tfclusters.ranking.features import THEMES
from tfclusters.ranking.ranker import Ranker
from tfclusters.ranking.trees import ADAPTING, TUNING
from tfclusters.workfiles.network_files import read_coincidences, write_ranker

if TYPE_CHECKING:
    import h5py

logger = logging.getLogger(__name__)

TAIL = 20  # background candidates of a chunk that are kept whole


def _chunks(task: RankTask) -> Iterator[tuple["h5py.Group", ChunkSummary]]:
    for path, count in task.coincidences:
        with read_hdf5(path) as file:
            if len(file) != count:
                raise InputError(f"{path} does not hold the planned chunks. Delete it and run again.")
            for name in sorted(file):
                yield file[name], loads(ChunkSummary, file[name]["summary"][()])


def _known(task: RankTask) -> Intervals:
    """The time around the known detections, and around all that was found of each if that is more."""
    times = np.array(task.known_detections)
    spans = [intervals.around(times, REMOVED_SECONDS)]
    for group, _ in _chunks(task) if len(times) else ():
        rows = group["zero_lag/rows"][:]
        # A gap at one site cuts a loud signal in two, and only its extent holds both parts.
        found = np.vstack([rows["span"], rows["extent"][rows["loud"]["whole"]]])
        # Seconds from each time to each span's start and end.
        starts, ends = found[:, :1] - times, found[:, 1:] - times
        holds = (starts <= REMOVED_SECONDS) & (ends >= -REMOVED_SECONDS)
        reaches_out = np.maximum(-starts, ends) > REMOVED_SECONDS
        spans.append(intervals.pad(found[(holds & reaches_out).any(axis=1)], REMOVED_SECONDS))
    return intervals.union(*spans)


def _censuses(task: RankTask, kind: str, known: Intervals) -> dict[str, Census]:
    """Each detector's census of its "notable" events, or of its "loud" transients, which count even if gated."""
    seen, live = defaultdict(list), defaultdict[str, list[list[float]]](list)
    for group, summary in _chunks(task):
        singles = group[kind][:]
        for index, (name, times) in enumerate(sorted(summary.live.items())):
            seen[name].append(sightings_at(singles, index))
            live[name] += times.tolist() + (summary.dead[name]["gates"].tolist() if kind == "loud" else [])
    return {name: Census.of(np.concatenate(seen[name]), intervals.subtract(live[name], known)) for name in seen}


def _without(found: Coincidences, times: Intervals) -> Coincidences:
    return found.select(np.flatnonzero(~intervals.contains(times, found.times).any(axis=1)))


def _lessons(task: RankTask, known: Intervals) -> Iterator[Lesson]:
    rehearsed: dict[int, Coincidences] = {}
    for path in task.rehearsals:
        with read_hdf5(path) as file:
            rehearsed |= {int(start): read_coincidences(group) for start, group in file.items()}
    for group, summary in _chunks(task):
        slides = read_coincidences(group["slides"])
        injections = rehearsed.get(summary.start, Coincidences.none(slides.detectors))
        yield Lesson(summary.start, _without(slides, known), summary.background_livetime_s, _without(injections, known))


class _Ranked:
    """Coincidences of one chunk. Those within a GPS span that `others` lists are ranked by that span's ranker."""

    def __init__(
        self, found: Coincidences, chunk: ChunkSummary, ranker: Ranker, others: Iterable[tuple[Intervals, Ranker]] = ()
    ) -> None:
        self.found, self.chunk, self.ranks = found, chunk, ranker.ranks(found, chunk.start)
        self._rankers, self._which = [ranker], np.zeros(len(found.rows), np.intp)
        for span, own in others:
            rows = intervals.contains(span, found.leaders["time"])
            self.ranks[rows], self._which[rows] = own.ranks(found.select(rows), chunk.start), len(self._rankers)
            self._rankers.append(own)

    def best_first(self, window: float) -> NDArray[np.intp]:
        chosen = self.found.best(self.ranks, window)
        return chosen[np.argsort(-self.ranks[chosen], kind="stable")]

    def described(self, chosen: NDArray[np.intp]) -> list[Coincidence]:
        terms = np.zeros((len(chosen), len(THEMES)))
        for number in np.unique(self._which[chosen]).tolist():
            rows = self._which[chosen] == number
            terms[rows] = self._rankers[number].terms(self.found.select(chosen[rows]), self.chunk.start)
        return [
            replace(
                describe(self.found, index, self.ranks[index]),
                rank_terms=dict(zip(THEMES, own, strict=True)),
                network=self.chunk.network,
            )
            for index, own in zip(chosen, terms.round(2).tolist(), strict=True)
        ]


def _of_known(
    ranker: Ranker, source: "h5py.Group", chunk: ChunkSummary, known: Intervals
) -> Iterator[tuple[Intervals, Ranker]]:
    """The span and the ranker of each known detection that is long."""
    notable = source["notable"][:]
    for span in known[(known[:, 0] < chunk.end) & (known[:, 1] > chunk.start)]:
        own = ranker.having_seen(notable[intervals.contains(span, notable["time"])], sorted(chunk.live), span)
        if own is not ranker:
            yield span, own


def _rank(
    ranker: Ranker, source: "h5py.Group", summary: ChunkSummary, known: Intervals, window: float, target: "h5py.Group"
) -> None:
    start, slides = summary.start, _Ranked(read_coincidences(source["slides"]), summary, ranker)
    target["slid"] = rows = background.ranked(slides.found, slides.ranks)
    tally = background.count(rows, window)
    target["tally"] = [tally.candidates.ranks, *(each.counts for each in tally)]
    target["summary"] = dumps(replace(summary, tail=slides.described(slides.best_first(window)[:TAIL])))

    found = read_coincidences(source["zero_lag"])
    zero_lag = _Ranked(found, summary, ranker, _of_known(ranker, source, summary, known))
    chosen = zero_lag.best_first(window)
    # The next chunk may see too little of a long signal to know it for its own, so both keep it.
    (first, last), is_own = found.rows["span"].T, intervals.contains([start, summary.end], found.leaders["time"])
    chosen = chosen[(is_own | ((last - first > MARGIN / 2) & (first < summary.end) & (last > start)))[chosen]]
    candidates = zero_lag.described(chosen)
    gated, mistimed = loads(list[GatedCoincidence], source["gated"][()]), loads(list[Mistimed], source["mistimed"][()])
    target["zero_lag"] = dumps(ChunkZeroLag(candidates, gated, mistimed))


def _about(ranker: Ranker, tuned_for: list[str]) -> Ranking:
    about = Ranking("shipped", tuned_for, len(set(ranker.folds.values())), len(ranker.adapted))
    if not ranker.coherent:
        return about._replace(model="incoherent")
    return about._replace(model="tuned" if tuned_for else "adapted") if ranker.adapted else about


def run(task: RankTask) -> None:
    """Write the `ranker`, the `known` time, and under `chunks` a group for each."""
    known, starts = _known(task), [summary.start for _, summary in _chunks(task)]
    ranker = Ranker(_censuses(task, "notable", known), _censuses(task, "loud", known), task.coherent)
    if task.rehearsals:
        ranker = adapt(ranker, starts, _lessons(task, known), TUNING if task.tuned_for else ADAPTING)
    about = _about(ranker, task.tuned_for)
    with write_hdf5(task.output) as file:
        write_ranker(file.create_group("ranker"), ranker)
        file.attrs["about"], file["known"] = dumps(about), known
        for group, summary in _chunks(task):
            _rank(ranker, group, summary, known, task.cluster_window, file.create_group(f"chunks/{summary.start:010d}"))
    logger.info("%d chunks, ranked with the %s model", len(starts), about.model)
