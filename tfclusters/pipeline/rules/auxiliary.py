"""Find or read the triggers of one site's auxiliary channels.

The output has `channels` (names), `searched_s` (of each; NaN for a table, which does not say), and each channel's
triggers as `triggers/<its index>`, with the rows time and SNR.
"""

import logging
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from tfclusters import intervals
from tfclusters.data.formats import readers
from tfclusters.data.formats.readers import ReaderModule
from tfclusters.data.paths import TimedFile
from tfclusters.data.quality.triggers import read_triggers
from tfclusters.data.store import read_hdf5, write_hdf5
from tfclusters.data.strain import reading
from tfclusters.errors import InputError
from tfclusters.intervals import Intervals
from tfclusters.pipeline.sources import FileSource, SimulatedSource, checksums, reader, reader_files, unchanged
from tfclusters.pipeline.task import Cost, Rule, Task
from tfclusters.site.blocks import Reader
from tfclusters.vetoes.names import is_wanted, series_names
from tfclusters.vetoes.spool import spool
from tfclusters.vetoes.triggers import Triggers

logger = logging.getLogger(__name__)

#: A channel's name, its triggers, and the seconds searched.
Channels = Iterator[tuple[str, Triggers, float]]


@dataclass(frozen=True, kw_only=True)
class AuxiliaryTask(Task):
    """Writes the triggers in `spans` of the `channels` in files of `series` or `triggers`, or of the simulator."""

    rule = Rule("auxiliary", ["work/auxiliary/{detector}-{job}.h5"])
    costs = Cost(0.3, 1000, 0.05), Cost(0.5, 0, 0.02)  # an hour of one channel

    detector: str
    spans: Intervals
    segments: Intervals  # in which time series are conditioned
    series: list[TimedFile]
    triggers: list[TimedFile]
    simulated: SimulatedSource | None
    simulate_series: bool
    channels: list[str]
    cluster_window: float
    min_snr: float
    readers: list[ReaderModule]

    def user_files(self) -> list[str]:
        simulated = self.simulated.user_files() if self.simulated else []
        return [*(file.path for file in (*self.series, *self.triggers)), *simulated, *reader_files(self.readers)]


def read_channels(path: str | Path) -> Iterator[tuple[str, Triggers, float]]:
    """From the rule's file, each channel's name, triggers and searched seconds."""
    with read_hdf5(path) as file:
        for index, (name, seconds) in enumerate(zip(file["channels"].asstr()[()], file["searched_s"][()], strict=True)):
            yield name, Triggers(*file[f"triggers/{index}"][()]), float(seconds)


def _simulated(task: AuxiliaryTask, simulate: SimulatedSource) -> Channels:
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


def _from_series(task: AuxiliaryTask) -> Channels:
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


def _from_tables(task: AuxiliaryTask) -> Channels:
    from tfclusters.vetoes.rounds import loudest_within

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

    readers.load(each.name for each in task.readers)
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
        file.attrs["checksums"] = checksums(task, [*task.series, *task.triggers])
