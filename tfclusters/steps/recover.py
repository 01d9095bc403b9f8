"""The recover rule: take each injection through the vetoes, coincidence and ranking of its chunk."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from tfclusters import intervals
from tfclusters.contracts.targets import LEEWAY
from tfclusters.contracts.tasks import AimedChunk, RecoverTask
from tfclusters.data.store import read_hdf5, write_hdf5
from tfclusters.intervals import Intervals
from tfclusters.network.chunk import Chunk
from tfclusters.network.coincidences import best_nearby
from tfclusters.network.recovery import Batch, Found
from tfclusters.ranking.ranker import Ranker
from tfclusters.seeds import GOLDEN
from tfclusters.workfiles.chunks import aimed_chunks, stored_chunks
from tfclusters.workfiles.injections import unranked
from tfclusters.workfiles.network_files import read_ranker
from tfclusters.workfiles.site_files import read_injected

if TYPE_CHECKING:
    import h5py


@dataclass(frozen=True)
class _Recovery:
    """A chunk, the start of the run's chunk that ranks it, and its plan if it is a target's."""

    chunk: Chunk
    parent: int
    aimed: AimedChunk | None
    ranker: Ranker
    known: Intervals
    cluster_window: float

    def _ranks(self, found: Found, spans: NDArray[np.int64]) -> NDArray[np.float64]:
        ranks = self.ranker.ranks(found.coincidences, self.parent)
        for index in np.unique(found.injection[found.own]).tolist():
            notable, rows = found.notable[found.notable_injection == index], found.injection == index
            if (ranker := self.ranker.having_seen(notable, self.chunk.detectors, spans[index])) is not self.ranker:
                ranks[rows] = ranker.ranks(found.coincidences.select(rows), self.parent)
        return ranks

    def _candidates(self, found: Found, ranks: NDArray[np.float64], table: np.ndarray) -> NDArray[np.intp]:
        """The rows that would count. Injections may be close in time, and each is a search of its own."""
        if self.aimed is None:
            return best_nearby(
                found.injection.astype(np.int32), *found.coincidences.extents, ranks, self.cluster_window
            )
        if self.aimed.window:
            return np.flatnonzero(found.coincidences.within(*self.aimed.window))
        start = (table["gps"] - table["number"] * GOLDEN % 1 * self.aimed.window_seconds)[found.injection]
        return np.flatnonzero(found.coincidences.within(start - LEEWAY, start + self.aimed.window_seconds + LEEWAY))

    def _dead(self) -> dict[str, Intervals]:
        """The time that the limit leaves out. A target's must answer for its window's gated glitches."""
        if self.aimed:
            return self.chunk.data.vetoed
        return {name: intervals.union(times, self.known) for name, times in self.chunk.dead.items()}

    def fates(self, stored: "h5py.Group") -> np.ndarray:
        """A row for each of a batch's injections that was made."""
        names = self.chunk.detectors
        table = unranked(stored["made"][:], names, "")
        if not len(table):
            return table
        spans, dead = stored["spans"][:], self._dead()
        batch = Batch(self.chunk, {name: read_injected(stored[name]) for name in names}, spans)
        snr, times = ({name: stored[name][key][:] for name in names} for key in ("snr", "arrival"))
        table["network_snr"] = np.linalg.norm(list(snr.values()), axis=0)
        found = batch.find()
        ranks = self._ranks(found, spans)
        counted = self._candidates(found, ranks, table)
        counted = counted[found.own[counted]]
        np.fmax.at(table["rank"], found.injection[counted], ranks[counted])

        for index, row in enumerate(table):
            arrivals = {name: float(times[name][index]) for name in names}
            events = {name: batch.events(name, index) for name in names}
            row["live"] = batch.is_live(arrivals, dead)
            if np.isnan(row["rank"]):
                row["stage"] = batch.lost_at(index, events, arrivals)
            for name in names:
                row[f"snr_{name}"], row[f"event_snr_{name}"] = (
                    snr[name][index],
                    max(events[name]["snr"], default=np.nan),
                )
        return table


def _chunks(task: RecoverTask, injected: "h5py.File") -> Iterator[tuple[str, Chunk, int, AimedChunk | None]]:
    """Each chunk with injections: its name in the files, and the first fields of its `_Recovery`."""
    if task.targets:
        with aimed_chunks(task.data, task.targets) as aimed:
            yield from ((planned.key, chunk, planned.parent, planned) for planned, chunk in aimed)
    else:
        with stored_chunks(task.data) as chunks:
            yield from (
                (str(each.start), each.load(), each.start, None) for each in chunks if str(each.start) in injected
            )


def run(task: RecoverTask) -> None:
    """Write a table for each chunk, with a row for each injection."""
    with read_hdf5(task.ranked) as file:
        ranker, known = read_ranker(file["ranker"]), file["known"][:]
    with read_hdf5(task.injected) as injected, write_hdf5(task.output) as file:
        for key, chunk, parent, aimed in _chunks(task, injected):
            recovery, tables = _Recovery(chunk, parent, aimed, ranker, known, task.cluster_window), []
            for batch in injected[key].values():
                tables += [recovery.fates(batch), unranked(batch["failed"][:], chunk.detectors, "no waveform")]
            file.create_dataset(key, data=np.concatenate(tables), compression="gzip")
