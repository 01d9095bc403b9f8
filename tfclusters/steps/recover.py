"""The recover rule: take each injection through the vetoes, coincidence and ranking of its chunk."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from tfclusters.data.store import read_hdf5, write_hdf5
from tfclusters.network.chunk import Chunk, covering
from tfclusters.steps._chunks import StoredChunk, stored_chunks
from tfclusters.steps._injections import unranked
from tfclusters.steps.site_files import read_event_set

if TYPE_CHECKING:
    import h5py


def _recover(stored: StoredChunk, chunk: Chunk, batch: "h5py.Group") -> np.ndarray:
    names = stored.detectors
    table = unranked(batch["made"][:], names, "")
    if not len(table):
        return table
    seen = {name: read_event_set(batch[name]).split() for name in names}
    snr, gated, times = ({name: batch[name][key][:] for name in names} for key in ("snr", "gated", "arrival"))
    table["network_snr"] = np.linalg.norm(list(snr.values()), axis=0)
    for index, row in enumerate(table):
        arrivals = {name: float(times[name][index]) for name in names}
        events = {
            name: seen[name][index].without_weak_patches(stored.least_strength(name, row["gps"])) for name in names
        }
        row["rank"], stage = chunk.recover(events, arrivals)
        row["stage"] = "gate" if stage and any(each[index] for each in gated.values()) else stage
        row["live"] = chunk.is_live(arrivals)
        for name, each in events.items():
            row[f"snr_{name}"] = snr[name][index]
            row[f"event_snr_{name}"] = max(covering(each.events, arrivals[name])["snr"], default=np.nan)
    return table


def run(task: Mapping[str, Any]) -> None:
    """Write a table for each chunk, with a row for each injection."""
    with read_hdf5(task["injected"]) as injected, stored_chunks(task) as chunks, write_hdf5(task["output"]) as file:
        for stored in (each for each in chunks if str(each.start) in injected):
            chunk, tables = stored.load(), []
            for batch in injected[str(stored.start)].values():
                tables += [
                    _recover(stored, chunk, batch),
                    unranked(batch["failed"][:], stored.detectors, "no waveform"),
                ]
            file.create_dataset(str(stored.start), data=np.concatenate(tables), compression="gzip")
