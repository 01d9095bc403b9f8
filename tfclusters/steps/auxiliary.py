"""One job's auxiliary triggers at one site, from time series, trigger tables or the simulator.

The output has `channels` (names), `searched_s` (of each; NaN for a table, which does not say), and each channel's
triggers as `triggers/<its index>`, with the rows time and SNR.
"""

import logging
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from tfclusters import intervals
from tfclusters.contracts.sources import FileSource, SimulatedSource
from tfclusters.contracts.tasks import AuxiliaryTask
from tfclusters.data.formats import readers
from tfclusters.data.quality.triggers import read_triggers
from tfclusters.data.store import write_hdf5
from tfclusters.data.strain import reading
from tfclusters.errors import InputError
from tfclusters.site.blocks import Reader
from tfclusters.vetoes.names import is_wanted, series_names
from tfclusters.vetoes.rounds import Triggers, loudest_within
from tfclusters.workfiles.sources import reader, unchanged
from tfclusters.workfiles.trigger_spool import spool

logger = logging.getLogger(__name__)

#: A channel's name, its triggers, and the seconds searched.
Found = Iterator[tuple[str, Triggers, float]]


def _simulated(task: AuxiliaryTask, simulate: SimulatedSource) -> Found:
    from tfclusters.simulation.channels import SimulatedChannel, list_channels
    from tfclusters.simulation.strain import SimulatedStrain

    detector, spans = task.detector, task.spans
    site = SimulatedStrain(detector, simulate.seed, simulate.simulation)
    for channel in list_channels(detector, simulate.simulation):
        if not is_wanted(channel.name, detector, task.channels):
            continue
        simulated = SimulatedChannel(channel, site)
        if task.simulate_series:
            yield channel.name, *_search(task, channel.name, simulated.read, channel.sample_rate)
        else:
            triggers = Triggers(*np.hstack([simulated.triggers(*span) for span in spans]))
            yield channel.name, triggers.where(triggers.snr >= task.min_snr), intervals.duration(spans)


def _search(task: AuxiliaryTask, name: str, read: Reader, sample_rate: int) -> tuple[Triggers, float]:
    from tfclusters.vetoes.series import find_triggers

    return find_triggers(name, read, sample_rate, task.segments, task.spans, task.min_snr)


def _from_series(task: AuxiliaryTask) -> Found:
    held = defaultdict(list)
    unchanged(task.series)
    for file in task.series:
        for name, channel in series_names(file.path, reading.list_channels(file.path)).items():
            if is_wanted(name, task.detector, task.channels):
                held[name, channel].append(file)
    for (name, channel), files in held.items():
        described = [reading.describe(file.path, None, channel) for file in files]
        files = [file._replace(start=each.start, end=each.end) for file, each in zip(files, described, strict=True)]
        rate = min(each.whole_rate for each in described)
        read = reader(FileSource("files", None, channel, files, rate=rate))
        yield name, *_search(task, name, read, rate)


def _from_tables(task: AuxiliaryTask) -> Found:
    # With a margin, so that the clusters at a span's end do not depend on where jobs are cut.
    near = intervals.pad(task.spans, task.cluster_window + 1)
    with spool(task.output) as channels:
        for file in unchanged(task.triggers):
            for name, table in read_triggers(file.path).items():
                if is_wanted(name, task.detector, task.channels):
                    table = table[(table["snr"] >= task.min_snr) & intervals.contains(near, table["time"])]
                    channels.append(name, table["time"], table["snr"])
        for name in channels:
            if floor := channels.floor(name):
                raise InputError(
                    f"{name} has millions of triggers in one job. Cluster them, lower jobs.hours, or start "
                    f"vetoes.thresholds at {floor:.3g}."
                )
            triggers = loudest_within(channels[name], task.cluster_window)
            yield name, triggers.where(intervals.contains(task.spans, triggers.time)), np.nan


def run(task: AuxiliaryTask) -> None:
    """Write the triggers of every channel in the task's spans."""
    import h5py

    readers.load(task.readers)
    sources = [_from_series(task), _from_tables(task), *([_simulated(task, task.simulated)] if task.simulated else [])]
    searched: dict[str, float] = {}
    with write_hdf5(task.output) as file:
        for name, triggers, seconds in (found for source in sources for found in source):
            if name in searched:
                raise InputError(
                    f"{name} is in both the `series` and the `triggers` of detectors.{task.detector}.auxiliary. "
                    "Leave it out of one."
                )
            file[f"triggers/{len(searched)}"] = np.array(triggers)
            searched[name] = seconds
            logger.info("%s: %d triggers with SNR of %g or more", name, len(triggers.time), task.min_snr)
        file["channels"] = np.array(list(searched), dtype=h5py.string_dtype())
        file["searched_s"] = np.array(list(searched.values()), dtype=float)
