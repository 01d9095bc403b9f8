"""`limits.json`: the upper limits, and what became of the injections."""

from dataclasses import dataclass, field
from typing import NamedTuple

from tfclusters.data.records import Cell
from tfclusters.data.store import Stored
from tfclusters.statistics.rows import (
    CountLimit,
    EfficiencyRow,
    ExclusionRow,
    PopulationRow,
    SensitivityRow,
    VolumeRow,
    WaveformRow,
)
from tfclusters.statistics.settings import LimitSettings

#: The outcomes of injections that count neither as found nor as missed.
NOT_SEARCHED = ("dead time", "outside", "no waveform")


class InjectionTally(NamedTuple):
    """What became of the injections of one origin, before the search could find or miss them."""

    listed: int
    outside: int
    no_waveform: int
    dead_time: int
    live: int
    first_without_waveform: list[int]


class SampledInjection(NamedTuple):
    number: int
    waveform: str
    hrss: float
    network_snr: float | None
    outcome: str


class FoundCount(NamedTuple):
    """The rows of the injection table that are found at a false-alarm rate."""

    far_hz: float
    found: int


@dataclass(frozen=True)
class Limits(Stored):
    """`limits.json`. `injections` is by origin, and `missed` has the columns of `tables/injections.csv`."""

    blind: bool
    settings: LimitSettings
    upper_limit: CountLimit
    injections: dict[str, InjectionTally] = field(default_factory=dict)
    waveforms: list[WaveformRow] = field(default_factory=list)
    efficiency: list[EfficiencyRow] = field(default_factory=list)
    exclusion: list[ExclusionRow] = field(default_factory=list)
    missed: list[dict[str, Cell]] = field(default_factory=list)
    sample: list[SampledInjection] = field(default_factory=list)
    populations: list[PopulationRow] = field(default_factory=list)
    volumes: list[VolumeRow] = field(default_factory=list)
    table: list[FoundCount] = field(default_factory=list)
    sensitivity: list[SensitivityRow] = field(default_factory=list)
