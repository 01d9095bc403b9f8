"""Where a job finds a time series, and how it reads it. Times are GPS seconds."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tfclusters import intervals
from tfclusters.clustering.settings import SearchSettings
from tfclusters.conditioning.settings import ConditioningSettings
from tfclusters.config.data_sections import Units
from tfclusters.data.formats import readers
from tfclusters.data.formats.readers import ReaderModule
from tfclusters.data.formats.text import reading
from tfclusters.data.paths import TimedFile, checksum, identity, touching
from tfclusters.data.records import Section, dumps
from tfclusters.data.strain.reading import MARGIN, read_strain
from tfclusters.errors import InputError
from tfclusters.intervals import Intervals
from tfclusters.pipeline.task import Task
from tfclusters.site.blocks import Reader

if TYPE_CHECKING:
    from tfclusters.site.pipeline import SiteSearch


@dataclass(frozen=True)
class FileSource:
    """The user's files, or with the kind `download` those that the fetch rule puts in the cache.

    Attributes
    ----------
    readers
        The modules that register their format.
    scale
        A factor for the samples.
    rate
        Hz at which to read them, if not at their own.
    """

    kind: Literal["files", "download"]
    detector: str | None
    channel: str | None
    files: list[TimedFile]
    readers: list[ReaderModule] = field(default_factory=list)
    scale: float = 1
    rate: int | None = None

    def within(self, times: ArrayLike) -> "FileSource":
        """With only the files that these intervals need, so that no other file affects a job."""
        return replace(self, files=touching(self.files, intervals.union(times)))

    def user_files(self) -> list[str]:
        """Those that exist before the run. Downloads do not."""
        return [*(file.path for file in self.files if file.stamp), *reader_files(self.readers)]


@dataclass(frozen=True)
class SimulatedSource:
    """The simulator."""

    detector: str
    seed: int
    simulation: Section
    scale: float = 1
    kind: Literal["simulate"] = "simulate"

    def within(self, times: ArrayLike) -> "SimulatedSource":
        return self

    def user_files(self) -> list[str]:
        """The spectra and waveforms that its section names."""
        parts = [self.simulation, *self.simulation.get("detectors", {}).values()]
        named = [
            *(part.get("spectrum") for part in parts),
            *(each.get("file") for each in self.simulation.get("bursts", [])),
        ]
        return list(filter(None, named))


Source = FileSource | SimulatedSource


def reader_files(modules: Sequence[ReaderModule]) -> list[str]:
    """Those that are files, and not installed."""
    return [each.name for each in modules if each.name.endswith(".py")]


def unchanged(files: Sequence[TimedFile]) -> Sequence[TimedFile]:
    """The files, which must have the size and date that they had when the run was planned."""
    for planned in files:
        with reading(planned.path):
            stamp = identity(planned.path)
        if planned.stamp not in (None, stamp):
            raise InputError(f"{planned.path} has changed since the run was planned. Start the run again.")
    return files


def files_of(source: Source, start: float, end: float) -> Sequence[TimedFile]:
    """The files that are read for GPS `start` to `end`."""
    files = [] if source.kind == "simulate" else source.files
    return unchanged([file for file in files if file.start < end + MARGIN and file.end > start - MARGIN])


def checksums(task: Task, files: Sequence[TimedFile]) -> str:
    """As JSON, by the name of each file's content. They go into the record, and tell an edited file from a copy."""
    names = dict(task.named_files)
    summed = {names.get(file.path, file.path): checksum(file.path) for file in files}
    unchanged(files)
    return dumps(summed)


def _unscaled(source: Source) -> Reader:
    if source.kind == "simulate":
        from tfclusters.simulation.strain import SimulatedStrain

        return SimulatedStrain(source.detector, source.seed, source.simulation).read
    readers.load(each.name for each in source.readers)

    def read(start: int, end: int) -> tuple[NDArray[np.float64], int]:
        # In a gap, any file gives the sample rate.
        paths = [file.path for file in files_of(source, start, end)] or [source.files[0].path]
        return read_strain(paths, start, end, source.channel, source.detector, source.rate)

    return read


def reader(source: Source) -> Reader:
    """What reads the source."""
    read = _unscaled(source)

    def scaled(start: int, end: int) -> tuple[NDArray[np.float64], int]:
        samples, rate = read(start, end)
        return samples * source.scale, rate

    return read if source.scale == 1 else scaled


@dataclass(frozen=True)
class SiteData:
    """All that decides one detector's events. `segments` are the stretches that are conditioned."""

    detector: str
    source: Source
    units: Units
    segments: Intervals
    gates: Intervals
    conditioning: ConditioningSettings
    search: SearchSettings

    def site_search(self) -> "SiteSearch":
        """What finds them."""
        from tfclusters.site.pipeline import SiteSearch

        name = None if self.source.kind == "simulate" else f"{self.detector}'s strain"
        return SiteSearch(reader(self.source), self.segments, self.conditioning, self.search, self.gates, name)

    @property
    def files(self) -> list[TimedFile]:
        return [] if self.source.kind == "simulate" else self.source.files


@dataclass(frozen=True, kw_only=True)
class StrainTask(Task):
    """That of a rule which reads strain."""

    def site_data(self) -> list[SiteData]:
        """All that it may read."""
        raise NotImplementedError

    def times(self) -> Intervals:
        """The GPS time for which it needs conditioned data. Its inputs must exist."""
        raise NotImplementedError

    def user_files(self) -> list[str]:
        return [path for site in self.site_data() for path in site.source.user_files()]

    def downloads(self) -> list[str]:
        return [file.path for site in self.site_data() for file in site.files if not file.stamp]

    def needed_strain(self) -> list[TimedFile]:
        """The files for those `times`, each once."""
        times, sites = self.times(), self.site_data()
        found = (touching(site.files, intervals.pad(times, site.conditioning.reach + MARGIN)) for site in sites)
        return list({file.path: file for own in found for file in own}.values())
