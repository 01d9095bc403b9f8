"""A checked config, as records. workflow/schemas describes each field, with its unit and default."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from tfclusters.conditioning.settings import ConditioningSettings
from tfclusters.data.records import Section, plain
from tfclusters.data.remote.settings import FetchSettings
from tfclusters.detector.settings import SearchSettings
from tfclusters.reconstruction.settings import ReconstructionSettings
from tfclusters.vetoes.settings import VetoSettings

Time = float | str  # GPS seconds, or a UTC date
Units = Literal["strain", "whitened"] | None


class FixedVeto(NamedTuple):
    channel: str
    threshold: float
    window: float


@dataclass(frozen=True)
class AuxiliarySection:
    series: list[str]
    triggers: list[str]
    channels: list[str]
    cluster_window: float
    unsafe: list[str]
    injections: list[str]
    fixed: list[FixedVeto]


@dataclass(frozen=True)
class DetectorSection:
    strain: str | list[str] | None
    channel: str | None
    scale: float
    units: Units
    segments: list[str]
    vetoes: list[str]
    gates: list[str]
    flags: list[str]
    band_vetoes: list[list[float]]
    p: float | list[list[float]] | None
    auxiliary: AuxiliarySection

    @property
    def is_simulated(self) -> bool:
        return str(self.strain).lower() == "simulate"


@dataclass(frozen=True)
class TargetedSection:
    window: list[float]
    off_source: float | None
    trials: int


@dataclass(frozen=True)
class QualitySection:
    category: int
    gwosc_flags: Literal["burst", "cbc", "none"]
    hardware_injections: Literal["veto", "keep"]
    veto_definer: str | None
    missing_flags: Literal["error", "warn"]


@dataclass(frozen=True)
class SearchSection:
    preset: str
    resolutions: list[float] | None
    offsets: int | None
    window: str
    overlap: float
    p: float | None
    rate: float | None
    sigma: int | None
    delta: list[int] | None
    alpha: float | None
    min_power: float | None
    band: list[float] | None
    sweeps: bool | None
    follow_noise: bool | None

    def settings(self, own: DetectorSection) -> SearchSettings:
        """What this makes of the preset, for one detector."""
        return SearchSettings.from_section(plain(self), own.p, own.band_vetoes)


@dataclass(frozen=True)
class NetworkSection:
    window: float
    cluster_window: float
    ranking: Literal["coherent", "incoherent"]
    min_strength: float | None
    slides: int
    slide_step: float
    chunk: int


@dataclass(frozen=True)
class TrainingSection:
    adapt: bool | None
    injections: int | None
    populations: list[Section]


@dataclass(frozen=True)
class InjectionsSection:
    count: int
    hrss: list[float]
    waveforms: list[Section]
    populations: list[Section]
    table: str | None
    highpass: float | None = None
    defaults: Section = field(default_factory=dict)


@dataclass(frozen=True)
class LimitsSection:
    confidence: float
    far_per_year: float | None
    expected_background: float
    known_detections: list[Time]
    calibration_error: float
    candle_energy: float
    distance_kpc: float


@dataclass(frozen=True)
class ReportSection:
    title: str
    candidates: int
    followups: int


@dataclass(frozen=True)
class JobsSection:
    hours: float


@dataclass(frozen=True)
class RecordSection:
    """What a run writes into `record.yaml` besides its settings. `checksums` are SHA-256, by path."""

    format_version: int
    directory: str
    versions: dict[str, str]
    checksums: dict[str, str]


@dataclass(frozen=True)
class Config:
    output: str
    start: Time | None
    end: Time | None
    event: str | None
    seed: int
    blind: bool
    readers: list[str]
    detectors: dict[str, DetectorSection]
    targets: str | list[Section]
    targeted: TargetedSection
    data_quality: QualitySection
    gwosc: FetchSettings
    conditioning: ConditioningSettings
    search: SearchSection
    network: NetworkSection
    training: TrainingSection
    vetoes: VetoSettings
    simulation: Section
    injections: InjectionsSection
    limits: LimitsSection
    reconstruction: ReconstructionSettings
    report: ReportSection
    jobs: JobsSection
    record: RecordSection | None = None
    columns: dict[str, dict[str, str | None]] = field(default_factory=dict)
