"""Take each injection through the vetoes, coincidence and ranking of its chunk."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from tfclusters import intervals
from tfclusters.data.store import read_hdf5, write_hdf5
from tfclusters.intervals import Intervals
from tfclusters.pipeline.network_data import NetworkTask, SearchedChunk
from tfclusters.pipeline.rules.inject import read_injected
from tfclusters.pipeline.rules.rank import loudest_background, read_rankers
from tfclusters.pipeline.task import Cost, Rule
from tfclusters.simulation.parameters import PARAMETERS, TEXTS, Parameters

if TYPE_CHECKING:
    import h5py
    import pandas as pd

    from tfclusters.network.chunk import Chunk
    from tfclusters.network.search import Ranker, Search


@dataclass(frozen=True, kw_only=True)
class RecoverTask(NetworkTask):
    """Writes a table for each chunk, with a row for each injection."""

    rule = Rule(
        "recover",
        ["work/recover/{job}.h5"],
        {"injected": "inject", "events": "detect", "vetoes": "vetoes", "ranker": "rank"},
    )
    costs = Cost(0.3, 1000, 0.05), Cost(0.006, 0, 0.0001)  # an injection at one detector

    injected: str
    ranked: str
    cluster_window: float


def unranked(parameters: np.ndarray, detectors: Sequence[str], stage: str) -> np.ndarray:
    """Injections with room for their fates. Until those are filled in, none is live, and `stage` lost them all."""
    measured = ["network_snr", *(f"{kind}_{name}" for kind in ("snr", "event_snr") for name in detectors)]
    measured += ["rank"]
    fates = [*((name, "f8") for name in measured), ("live", "?"), ("stage", TEXTS["stage"])]
    table = np.zeros(len(parameters), [*PARAMETERS.descr, *fates])
    table[list(Parameters._fields)], table["stage"] = parameters, stage
    for name in measured:
        table[name] = np.nan
    return table


def read_injections(paths: Sequence[str], others: Sequence[np.ndarray] = ()) -> pd.DataFrame:
    """The injections that these files of the rule hold, and the `others`, by number."""
    import pandas as pd

    def frame(table: np.ndarray) -> pd.DataFrame:
        columns = {name: table[name] for name in table.dtype.names or ()}
        return pd.DataFrame(columns | {name: [text.decode() for text in table[name].tolist()] for name in TEXTS})

    frames = [frame(table) for table in (*others, unranked(np.empty(0, PARAMETERS), (), ""))]
    for path in paths:
        with read_hdf5(path) as file:
            frames += [frame(table[:]) for table in file.values()]
    joined = pd.concat([each for each in frames if len(each)] or frames[-1:])
    return joined.sort_values("number", ignore_index=True).astype({"row": "Int64"})


def read_of_target(paths: Sequence[str], target: int) -> np.ndarray:
    """One target's injections, from the rule's files that hold it, without the columns of each site."""
    tables = [unranked(np.empty(0, PARAMETERS), (), "")]
    for path in paths:
        with read_hdf5(path) as file:
            tables += [
                each.fields(tables[0].dtype.names)[:].astype(tables[0].dtype) for each in file[str(target)].values()
            ]
    return np.concatenate(tables)


@dataclass(frozen=True)
class _Recovery:
    """One chunk's searches, and the run's rankers, its `known` time and the rank of its `loudest` background."""

    planned: SearchedChunk
    chunk: Chunk
    searches: dict[str, Search]
    rankers: dict[str, Ranker]
    known: Intervals
    loudest: float
    cluster_window: float

    def _dead(self) -> dict[str, Intervals]:
        """The time that the limit leaves out. A target's must answer for its window's gated glitches."""
        if self.planned.target is not None:
            return self.chunk.data.vetoed
        return {name: intervals.union(times, self.known) for name, times in self.chunk.dead.items()}

    def fates(self, stored: h5py.Group) -> np.ndarray:
        """A row for each of a batch's injections that was made."""
        from tfclusters.network.recovery import Batch, stand_in_windows

        names, planned, dead = self.chunk.detectors, self.planned, self._dead()
        if not len(table := unranked(stored["made"][:], names, "")):
            return table
        batch = Batch(self.searches, {name: read_injected(stored[name]) for name in names}, stored["spans"][:])
        snr, times = ({name: stored[name][key][:] for name in names} for key in ("snr", "arrival"))
        windows = np.tile(planned.window, (len(table), 1)) if planned.window else None
        if planned.window_seconds:
            windows = stand_in_windows(table["gps"], table["number"], planned.window_seconds)
        table["rank"] = batch.best_ranks(
            self.rankers,
            planned.parent,
            lambda found: found.best_ranks(len(table), windows, self.cluster_window),
            self.loudest if planned.target is None else np.inf,  # a target's limit is set by its window's loudest
        )
        table["network_snr"] = np.linalg.norm(list(snr.values()), axis=0)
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


def run(task: RecoverTask) -> None:
    """Search each chunk's injections."""
    from tfclusters.pipeline.chunks import stored_chunks

    rankers, known = read_rankers(task.ranked, task.data.searches)
    loudest = loudest_background(task.ranked)
    with stored_chunks(task.data) as chunks, read_hdf5(task.injected) as injected, write_hdf5(task.output) as file:
        for stored in (each for each in chunks if each.planned.key in injected):
            planned, tables = stored.planned, []
            recovery = _Recovery(planned, *stored.load(), rankers, known, loudest, task.cluster_window)
            for batch in injected[planned.key].values():
                tables += [recovery.fates(batch), unranked(batch["failed"][:], planned.detectors, "no waveform")]
            file.create_dataset(planned.key, data=np.concatenate(tables), compression="gzip")
