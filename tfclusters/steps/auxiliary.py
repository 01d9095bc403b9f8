"""One job's auxiliary triggers at one site, from time series, trigger tables or the simulator.

The output has `channels` (names), `searched_s` (of each; NaN for a table, which does not say), and each channel's
triggers as `triggers/<its index>`, with the rows time and SNR.
"""

import logging
from collections import defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from tfclusters import intervals
from tfclusters.data.formats import readers
from tfclusters.data.quality.triggers import read_triggers
from tfclusters.data.store import read_hdf5, write_hdf5
from tfclusters.data.strain import reading
from tfclusters.errors import InputError
from tfclusters.vetoes.names import is_wanted, series_names
from tfclusters.vetoes.rounds import Triggers, loudest_within
from tfclusters.workfiles.sources import files_of, reader
from tfclusters.workfiles.trigger_spool import spool

logger = logging.getLogger(__name__)

#: A channel's name, its triggers, and the seconds searched.
Found = Iterator[tuple[str, Triggers, float]]


def _simulated(task: Mapping[str, Any]) -> Found:
    from tfclusters.simulation.channels import SimulatedChannel, list_channels
    from tfclusters.simulation.strain import SimulatedStrain

    detector, simulate, spans = task["detector"], task["simulate"], intervals.union(task["spans"])
    site = SimulatedStrain(detector, simulate["seed"], simulate["simulation"])
    for channel in list_channels(detector, simulate["simulation"]):
        if not is_wanted(channel.name, detector, task["channels"]):
            continue
        simulated = SimulatedChannel(channel, site)
        if simulate["as"] == "series":
            yield channel.name, *_search(task, channel.name, simulated.read, channel.sample_rate)
        else:
            triggers = Triggers(*np.hstack([simulated.triggers(*span) for span in spans]))
            yield channel.name, triggers.where(triggers.snr >= task["min_snr"]), intervals.duration(spans)


def _search(task: Mapping[str, Any], name: str, read: Any, sample_rate: int) -> tuple[Triggers, float]:
    from tfclusters.vetoes.series import find_triggers

    return find_triggers(name, read, sample_rate, task["segments"], intervals.union(task["spans"]), task["min_snr"])


def _from_series(task: Mapping[str, Any]) -> Found:
    held = defaultdict(list)
    files_of({"files": task["series"]}, -np.inf, np.inf)  # refuses a file that changed since the plan
    for file in task["series"]:
        for name, channel in series_names(file["path"], reading.list_channels(file["path"])).items():
            if is_wanted(name, task["detector"], task["channels"]):
                held[name, channel].append(file)
    for (name, channel), files in held.items():
        described = [reading.describe(file["path"], None, channel) for file in files]
        files = [file | {"start": each.start, "end": each.end} for file, each in zip(files, described, strict=True)]
        rate = min(each.whole_rate for each in described)
        read = reader({"kind": "files", "detector": None, "channel": channel, "files": files, "rate": rate})
        yield name, *_search(task, name, read, rate)


def _from_tables(task: Mapping[str, Any]) -> Found:
    # With a margin, so that the clusters at a span's end do not depend on where jobs are cut.
    near = intervals.pad(task["spans"], task["cluster_window"] + 1)
    with spool(task["output"]) as channels:
        for file in files_of({"files": task["triggers"]}, -np.inf, np.inf):
            for name, table in read_triggers(file["path"]).items():
                if is_wanted(name, task["detector"], task["channels"]):
                    table = table[(table["snr"] >= task["min_snr"]) & intervals.contains(near, table["time"])]
                    channels.append(name, table["time"], table["snr"])
        for name in channels:
            if floor := channels.floor(name):
                raise InputError(
                    f"{name} has millions of triggers in one job. Cluster them, lower jobs.hours, or start "
                    f"vetoes.thresholds at {floor:.3g}."
                )
            triggers = loudest_within(channels[name], task["cluster_window"])
            yield name, triggers.where(intervals.contains(task["spans"], triggers.time)), np.nan


def run(task: Mapping[str, Any]) -> None:
    """Write the triggers of every channel in the task's spans."""
    import h5py

    readers.load(task.get("readers", ()))
    sources = [_from_series(task), _from_tables(task), *([_simulated(task)] if task["simulate"] else [])]
    searched: dict[str, float] = {}
    with write_hdf5(task["output"]) as file:
        for name, triggers, seconds in (found for source in sources for found in source):
            if name in searched:
                raise InputError(
                    f"{name} is in both the `series` and the `triggers` of detectors.{task['detector']}.auxiliary. "
                    "Leave it out of one."
                )
            file[f"triggers/{len(searched)}"] = np.array(triggers)
            searched[name] = seconds
            logger.info("%s: %d triggers with SNR of %g or more", name, len(triggers.time), task["min_snr"])
        file["channels"] = np.array(list(searched), dtype=h5py.string_dtype())
        file["searched_s"] = np.array(list(searched.values()), dtype=float)


def read_channels(path: str | Path) -> Found:
    """What `run` wrote, one channel at a time."""
    with read_hdf5(path) as file:
        for index, (name, seconds) in enumerate(zip(file["channels"].asstr()[()], file["searched_s"][()], strict=True)):
            yield name, Triggers(*file[f"triggers/{index}"][()]), float(seconds)
