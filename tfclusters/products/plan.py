"""What is known of a run before it starts. Times are in seconds, and instants are GPS."""

from dataclasses import dataclass, field
from typing import NamedTuple

from tfclusters.data.store import Stored
from tfclusters.intervals import Intervals
from tfclusters.statistics.targets import PlannedTarget


@dataclass(frozen=True)
class PlannedChunk:
    """A stretch in which the same detectors are on, and within which time is slid."""

    start: int
    end: int
    detectors: list[str]

    @property
    def seconds(self) -> int:
        return self.end - self.start


class Coverage(NamedTuple):
    """A detector's requested time with strain, and the part of that in which events are sought."""

    data: Intervals
    usable: Intervals


class Origin(NamedTuple):
    """Where a detector's strain comes from: `files`, `addresses`, `gwosc`, `channel` or `simulate`."""

    kind: str
    credit: str | None
    channel: str | None = None


class Transfer(NamedTuple):
    """The GB that move between the submit host and nodes that share no disk. So many `jobs` also get the software."""

    strain_gb: float
    other_gb: float
    jobs: int


@dataclass(frozen=True)
class InjectionCount:
    count: int
    outside: int  # rows of the table that miss the searched time


class PlannedWaveform(NamedTuple):
    """About how long a waveform lasts, its mean frequency, and the share of its energy in the searched band."""

    name: str
    seconds: float
    frequency_hz: float
    in_band: float


@dataclass(frozen=True)
class RunPlan:
    """What a run will search. `coincident_s` is by network, `losses` by reason, and `bands` are in Hz."""

    requested: tuple[float, float]
    coincident_s: dict[str, float]
    livetime_s: int
    losses: dict[str, float]
    background_livetime_s: int
    lowest_far_hz: float | None
    chunks: int
    segments: dict[str, Coverage]
    bands: dict[str, tuple[float, float]]
    sources: dict[str, Origin]
    warnings: list[str]
    injections: InjectionCount
    targets: list[PlannedTarget] = field(default_factory=list, kw_only=True)
    waveforms: list[PlannedWaveform] = field(default_factory=list, kw_only=True)


@dataclass(frozen=True)
class PlanSummary(RunPlan, Stored):
    """That and its cost, as `tfclusters plan --json` prints it."""

    jobs: int
    core_hours: float
    disk_gb: float
    transfer: Transfer
