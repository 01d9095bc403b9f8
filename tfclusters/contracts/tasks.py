"""Each rule's task. A field named for a result holds the path of the file that the earlier rule wrote.

Times are GPS seconds, lengths of time are seconds, and mappings are by detector unless they say otherwise.
"""

from dataclasses import dataclass
from typing import NamedTuple

from tfclusters.conditioning.settings import ConditioningSettings
from tfclusters.config.data_sections import FixedVeto, Units
from tfclusters.config.search_sections import InjectionsSection, LimitsSection, ReportSection
from tfclusters.contracts.base import Task
from tfclusters.contracts.plan import Outlook, PlannedChunk
from tfclusters.contracts.sources import FileSource, SimulatedSource, Source
from tfclusters.contracts.targets import PlannedTarget
from tfclusters.data.models.injection_rows import PackedRow
from tfclusters.data.models.places import Directions
from tfclusters.data.paths import FileStamp, TimedFile
from tfclusters.data.records import Section
from tfclusters.data.remote.settings import FetchSettings
from tfclusters.detector.settings import SearchSettings
from tfclusters.intervals import Intervals
from tfclusters.network.settings import NetworkSettings, SlideSettings
from tfclusters.reconstruction.settings import ReconstructionSettings
from tfclusters.vetoes.settings import VetoSettings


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


@dataclass(frozen=True)
class NetworkData:
    """All that loads some chunks: each detector's `events`, flagged time by reason, and `auxiliary` vetoes."""

    settings: NetworkSettings
    chunks: list[PlannedChunk]
    events: dict[str, str]
    vetoes: dict[str, dict[str, Intervals]]
    auxiliary: dict[str, str]


@dataclass(frozen=True)
class Findings:
    """What the tables and the report are both made from."""

    blind: bool
    plan: Outlook
    significance: str
    behaviour: dict[str, str]
    vetoes: dict[str, str]
    followup: str | None
    fits: str | None
    targets: str | None = None


@dataclass(frozen=True, kw_only=True)
class FetchTask(Task):
    """Fills the cache. Writes a `Receipt`."""

    rule = "fetch"
    unhashed = ("settings",)

    source: FileSource
    settings: FetchSettings


@dataclass(frozen=True, kw_only=True)
class DetectTask(Task):
    """Writes the blocks that touch `spans`; see workfiles.site_files."""

    rule = "detect"

    site: SiteData
    spans: Intervals

    @property
    def whitened_output(self) -> str:
        """Written with `conditioning.keep_whitened`."""
        return self.output.removesuffix(".h5") + ".whitened.h5"


@dataclass(frozen=True, kw_only=True)
class TriggersTask(Task):
    """Writes a detector's table of events, and its `Behaviour`. The rate and the planned band are in Hz."""

    rule = "triggers"
    unhashed = ("behaviour",)

    detector: str
    events: list[str]
    search: SearchSettings
    sample_rate: int
    band: tuple[float, float]
    simulated: bool
    behaviour: str


@dataclass(frozen=True, kw_only=True)
class AuxiliaryTask(Task):
    """Writes the triggers in `spans` of the `channels` in files of `series` or `triggers`, or of the simulator."""

    rule = "auxiliary"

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
    readers: dict[str, str]


@dataclass(frozen=True, kw_only=True)
class VetoesTask(Task):
    """Writes `ChosenVetoes`. `injections` are those of the hardware, and `excluded` is vetoed already."""

    rule = "vetoes"

    detector: str
    settings: VetoSettings
    unsafe: list[str]
    fixed: list[FixedVeto]
    injections: Intervals
    excluded: Intervals
    events: list[str]
    auxiliary: list[str]


@dataclass(frozen=True, kw_only=True)
class CoincideTask(Task):
    """Writes each chunk's coincidences, with its `ChunkSummary`."""

    rule = "coincide"

    data: NetworkData


@dataclass(frozen=True, kw_only=True)
class RehearseTask(Task):
    """Writes the coincidences of training injections, of which each chunk gets its number in `counts`."""

    rule = "rehearse"

    data: NetworkData
    counts: list[int]
    seed: int
    sample_rate: int
    searches: dict[str, SearchSettings]
    populations: list[Section]
    waveform_files: list[FileStamp]


class CoincideOutput(NamedTuple):
    path: str
    chunks: int


@dataclass(frozen=True, kw_only=True)
class RankTask(Task):
    """Writes the run's ranker and each chunk's ranks; see workfiles.ranked."""

    rule = "rank"

    coincidences: list[CoincideOutput]
    rehearsals: list[str]
    tuned_for: list[str]
    known_detections: list[float]
    coherent: bool
    cluster_window: float


@dataclass(frozen=True)
class Draw:
    """The injections numbered from `first`."""

    first: int
    count: int


@dataclass(frozen=True)
class AimedChunk(PlannedChunk):
    """A part of the run's chunk that starts at `parent`, for the target of that number.

    On source it has its part of the `window`, leeway included. Its share of that target's `injections` lies in the
    time `injected`. While a run is blind that is off source, where each stands in a window of `window_seconds`.
    """

    target: int
    parent: int
    settings: NetworkSettings
    window: tuple[float, float] | None = None
    injections: Draw = Draw(0, 0)
    injected: tuple[float, float] = (0, 0)
    window_seconds: float = 0

    @property
    def key(self) -> str:
        """Its place in a file."""
        return f"{self.target}/{self.start:010d}-{''.join(self.detectors)}-{self.window[0] if self.window else 'off'}"


@dataclass(frozen=True)
class TargetChunks:
    """A job's chunks; their targets' `directions`, by number; and the time that is `removed` from off-source chunks."""

    chunks: list[AimedChunk]
    directions: dict[str, Directions]
    removed: Intervals


@dataclass(frozen=True, kw_only=True)
class AimTask(Task):
    """Writes the on-source candidates and the off-source ranks; see workfiles.aimed."""

    rule = "aim"

    data: NetworkData
    targets: TargetChunks
    ranked: str


@dataclass(frozen=True)
class InjectedChunk(PlannedChunk):
    """A chunk's share of the `waveforms`, of each of the `populations`, and of the table's rows."""

    waveforms: Draw
    populations: list[Draw]
    rows: list[PackedRow]


@dataclass(frozen=True)
class InjectionSet:
    """The config's injections. Those of the table are numbered from `first_row`."""

    section: InjectionsSection
    first_row: int
    waveform_files: list[FileStamp]


@dataclass(frozen=True, kw_only=True)
class InjectTask(Task):
    """Writes each detector's data and events around each injection: those of `chunks`, or else of `targets`."""

    rule = "inject"

    injections: InjectionSet
    seed: int
    sites: dict[str, SiteData]
    chunks: list[InjectedChunk]
    targets: TargetChunks | None = None


@dataclass(frozen=True, kw_only=True)
class RecoverTask(Task):
    """Writes each injection's fate; see workfiles.injections."""

    rule = "recover"

    data: NetworkData
    injected: str
    ranked: str
    cluster_window: float
    targets: TargetChunks | None = None


@dataclass(frozen=True, kw_only=True)
class TargetsTask(Task):
    """Writes `TargetResults`. The `band` is what two sites search, in Hz."""

    rule = "targets"

    targets: list[PlannedTarget]
    aimed: list[str]
    recovered: list[str]
    injections: InjectionSet
    section: LimitsSection
    band: Intervals
    blind: bool


@dataclass(frozen=True, kw_only=True)
class SignificanceTask(Task):
    """Writes `Significance`, with at least so many `candidates`."""

    rule = "significance"

    ranked: str
    slides: SlideSettings
    cluster_window: float
    blind: bool
    far_per_year: float | None
    expected_background: float
    known_detections: list[float]
    candidates: int


@dataclass(frozen=True, kw_only=True)
class FollowupTask(Task):
    """Writes `Followups` of the first `count`. `sites` names each detector's detect tasks."""

    rule = "followup"

    significance: str
    sites: dict[str, list[str]]
    count: int
    settings: ReconstructionSettings

    @property
    def fits(self) -> str:
        """The second output; see workfiles.fits."""
        return self.output.removesuffix(".json") + ".h5"


@dataclass(frozen=True, kw_only=True)
class LimitsTask(Task):
    """Writes the `Summary`, the `Limits`, the tables and the fits in `folder`. Rows `outside` were not injected."""

    rule = "limits"
    presents = True
    unhashed = ("folder",)

    findings: Findings
    recovered: list[str]
    section: LimitsSection
    injections: InjectionSet
    outside: list[PackedRow]
    folder: str


@dataclass(frozen=True, kw_only=True)
class RecordTask(Task):
    """Writes `record.yaml`. The detect jobs' `events` have the strain's checksums, and a repeat has `expected` ones."""

    rule = "record"
    unhashed = ("expected",)

    config: Section
    files: list[FileStamp]
    fetched: list[str]
    events: list[str]
    expected: dict[str, str]


@dataclass(frozen=True, kw_only=True)
class ReportTask(Task):
    """Writes the page, and the folder of `figures`. `benchmarks` are Snakemake's files, by rule."""

    rule = "report"
    presents = True
    unhashed = ("figures", "benchmarks")

    findings: Findings
    summary: str
    limits: str
    record: str
    section: ReportSection
    figures: str
    benchmarks: dict[str, list[str]]
