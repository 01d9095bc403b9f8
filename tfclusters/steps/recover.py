"""The recover rule: take each injection through the vetoes, coincidence and ranking of its chunk."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from tfclusters.contracts.tasks import RecoverTask
from tfclusters.data.store import read_hdf5, write_hdf5
from tfclusters.network.chunk import Chunk, covering, covers
from tfclusters.network.coincidences import best_nearby
from tfclusters.ranking.ranker import Ranker
from tfclusters.site.injection import STRETCH, stretch_start
from tfclusters.site.recording import Recording, moved
from tfclusters.workfiles.chunks import aimed_chunks, stored_chunks
from tfclusters.workfiles.injections import unranked
from tfclusters.workfiles.network_files import read_ranker
from tfclusters.workfiles.site_files import read_recording

if TYPE_CHECKING:
    import h5py


def _events_of(joined: Recording, index: int, gps: float) -> np.ndarray:
    """The events of one injection's stretch, at their true times."""
    first = joined.start + STRETCH * index
    own = joined.events[slice(*np.searchsorted(joined.events["time"], [first, first + STRETCH]))]
    return moved(own, stretch_start(gps) - first)


def _recover(chunk: Chunk, ranker: Ranker, parent: int, cluster_window: float, batch: "h5py.Group") -> np.ndarray:
    names = sorted(chunk.recordings)
    table = unranked(batch["made"][:], names, "")
    if not len(table):
        return table
    joined = {name: read_recording(batch[name]) for name in names}
    snr, gated, times = ({name: batch[name][key][:] for name in names} for key in ("snr", "gated", "arrival"))
    table["network_snr"] = np.linalg.norm(list(snr.values()), axis=0)

    found, injection = chunk.find(joined, table["gps"])
    ranks, leaders = ranker.ranks(found, parent), found.leaders
    # Injections may be close in time, and each is a search of its own.
    best = best_nearby(injection.astype(np.int32), leaders["start"], leaders["end"], ranks, cluster_window)
    best = best[covers(leaders["start"][best], leaders["end"][best], table["gps"][injection[best]])]
    for index in best[np.argsort(ranks[best], kind="stable")]:
        row = table[injection[index]]
        row["rank"], row["candidate_gps"] = ranks[index], found.rows["time"][index]

    for index, row in enumerate(table):
        arrivals = {name: float(times[name][index]) for name in names}
        events = {name: covering(_events_of(joined[name], index, row["gps"]), arrivals[name]) for name in names}
        if np.isnan(row["rank"]):
            lost = chunk.lost_before_coincidence(events, arrivals) or "coincidence"
            row["stage"] = "gate" if any(each[index] for each in gated.values()) else lost
        row["live"] = chunk.is_live(arrivals)
        for name in names:
            row[f"snr_{name}"], row[f"event_snr_{name}"] = snr[name][index], max(events[name]["snr"], default=np.nan)
    return table


def _chunks(task: RecoverTask, injected: "h5py.File") -> Iterator[tuple[str, Chunk, int]]:
    """Each chunk with injections: its name in the files, itself, and the start of the run's chunk that ranks it."""
    if task.targets:
        with aimed_chunks(task.data, task.targets) as aimed:
            yield from ((planned.key, chunk, planned.parent) for planned, chunk in aimed)
    else:
        with stored_chunks(task.data) as chunks:
            yield from ((str(each.start), each.load(), each.start) for each in chunks if str(each.start) in injected)


def run(task: RecoverTask) -> None:
    """Write a table for each chunk, with a row for each injection."""
    with read_hdf5(task.ranked) as file:
        ranker = read_ranker(file["ranker"])
    with read_hdf5(task.injected) as injected, write_hdf5(task.output) as file:
        for key, chunk, parent in _chunks(task, injected):
            tables = []
            for batch in injected[key].values():
                tables += [
                    _recover(chunk, ranker, parent, task.cluster_window, batch),
                    unranked(batch["failed"][:], sorted(chunk.recordings), "no waveform"),
                ]
            file.create_dataset(key, data=np.concatenate(tables), compression="gzip")
