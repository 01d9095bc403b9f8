"""Where a job finds a time series. Times are GPS seconds."""

from dataclasses import dataclass, field, replace
from typing import Literal

from numpy.typing import ArrayLike

from tfclusters import intervals
from tfclusters.data.paths import FileStamp, TimedFile, touching
from tfclusters.data.records import Section


@dataclass(frozen=True)
class FileSource:
    """The user's files, or with the kind `download` those that the fetch rule puts in the cache.

    Attributes
    ----------
    readers
        The modules that register their format, each with a hash of its code.
    scale
        A factor for the samples.
    rate
        Hz at which to read them, if not at their own.
    """

    kind: Literal["files", "download"]
    detector: str | None
    channel: str | None
    files: list[TimedFile]
    readers: dict[str, str] = field(default_factory=dict)
    scale: float = 1
    rate: int | None = None

    def within(self, times: ArrayLike) -> "FileSource":
        """With only the files that these intervals need, so that no other file affects a job."""
        return replace(self, files=touching(self.files, intervals.union(times)))


@dataclass(frozen=True)
class SimulatedSource:
    """The simulator. `inputs` are the spectra and waveforms that its section names."""

    detector: str
    seed: int
    simulation: Section
    inputs: list[FileStamp] = field(default_factory=list)
    scale: float = 1
    kind: Literal["simulate"] = "simulate"

    def within(self, times: ArrayLike) -> "SimulatedSource":
        return self


Source = FileSource | SimulatedSource
