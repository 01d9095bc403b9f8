"""The results of the rules that write JSON, and what the others keep beside their arrays.

Instants are GPS seconds, lengths of time are seconds, and mappings are by detector unless they say otherwise.
`site.behaviour.Behaviour` and `vetoes.outcome.ChosenVetoes` are declared beside the science that makes them.
"""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from tfclusters.checks.clocks import Mistimed
from tfclusters.checks.independence import Correlation
from tfclusters.conditioning.holes import Gates
from tfclusters.contracts.targets import TargetResult
from tfclusters.data.records import Cell
from tfclusters.data.store import Stored
from tfclusters.intervals import Intervals
from tfclusters.network.candidates import Candidate, Coincidence, GatedCoincidence
from tfclusters.reconstruction.results import Fit
from tfclusters.site.behaviour import Restless, View
from tfclusters.statistics.rows import (
    Background,
    CountLimit,
    EfficiencyRow,
    ExclusionRow,
    ListTest,
    Loudest,
    PopulationRow,
    Threshold,
    VolumeRow,
    WaveformRow,
)
from tfclusters.statistics.settings import LimitSettings

#: The outcomes of injections that count neither as found nor as missed.
NOT_SEARCHED = ("dead time", "outside", "no waveform")
_TABLES = (
    *("limits.csv", "limits.tex", "efficiency.csv", "exclusion.csv", "populations.csv", "volumes.csv"),
    *("injections.csv", "missed.csv", "vetoes.csv", "targets.csv", "target_limits.csv", "targets.tex"),
)


def limits_outputs(detectors: list[str]) -> list[str]:
    """The files that the limits rule writes in the output folder: all of them, so none can be left from another run."""
    return [
        *("summary.json", "candidates.csv", "candidates.xml", "limits.json"),
        *(f"tables/{name}" for name in _TABLES),
        *(f"segments/{detector}-vetoed.txt" for detector in detectors),
    ]


@dataclass(frozen=True)
class Receipt(Stored):
    """The fetch rule's result: the paths that are now in the cache."""

    files: list[str]


class BlockTimes(NamedTuple):
    """A block's dead time by reason, its automatic gates, and the bands in Hz that a filter had emptied."""

    dead: dict[str, Intervals]
    gates: Gates
    filtered: Intervals


@dataclass(frozen=True)
class ChunkSummary:
    """A searched chunk. `losses` and `dead` time are by reason. The rank rule adds the slides' `tail`."""

    start: int
    end: int
    network: str
    livetime_s: float
    losses: dict[str, float]
    dead: dict[str, dict[str, Intervals]]
    live: dict[str, Intervals]
    correlated: list[Correlation]
    slides: int
    background_livetime_s: float
    tail: list[Coincidence] = field(default_factory=list)


class ChunkZeroLag(NamedTuple):
    """What a blind run never reads of a chunk."""

    candidates: list[Coincidence]
    gated: list[GatedCoincidence]
    mistimed: list[Mistimed]


class ChunkWeight(NamedTuple):
    """What a candidate between these GPS times weighs against the background, since its chunk has few slides."""

    start: int
    end: int
    weight: int


class Ranking(NamedTuple):
    """What ranked a run. `tuned_for` names populations."""

    model: Literal["incoherent", "shipped", "adapted", "tuned"]
    tuned_for: list[str]
    folds: int
    folds_trained: int


@dataclass(frozen=True)
class ZeroLag:
    """All that stays in the box while a run is blind.

    Attributes
    ----------
    ranks
        Of the candidates, listed or not, in descending order.
    observed
        How many that are not known pass the threshold, if there is one.
    background_clean
        Without the known and the confident candidates.
    """

    candidates: list[Candidate]
    ranks: list[float]
    observed: int | None
    loudest: Loudest | None
    loudest_background: list[Coincidence]
    gated_coincidences: list[GatedCoincidence]
    clock_warnings: list[str]
    background_clean: Background


@dataclass(frozen=True)
class Significance(Stored):
    """The significance rule's result. `networks` is by network, and `losses` and dead time are by reason."""

    background: Background
    background_without_known: Background
    short_chunks: list[ChunkWeight]
    networks: dict[str, Background]
    losses: dict[str, float]
    dead_s: dict[str, dict[str, float]]
    dead: dict[str, dict[str, Intervals]]
    threshold: Threshold | None
    why_no_threshold: str | None
    ranking: Ranking
    warnings: list[str]
    data_warnings: list[str]
    zero_lag: ZeroLag | None

    @property
    def livetime_s(self) -> float:
        return self.background.livetime_s

    @property
    def background_livetime_s(self) -> float:
        return self.background.background_livetime_s


@dataclass(frozen=True)
class Followups(Stored):
    """The followup rule's result: each site's view of the first candidates, and of the loudest of the background.

    `failures` says, for each of those candidates that has no fit, why not.
    """

    candidates: list[dict[str, View]]
    background: list[dict[str, View]]
    failures: list[str | None]


@dataclass(frozen=True, kw_only=True)
class ListedCandidate(Candidate):
    """A candidate as the summary gives it. Paths start at the output folder."""

    skymap: str | None = None
    waveform_file: str | None = None
    ra_deg: float | None = None
    dec_deg: float | None = None
    area50_deg2: float | None = None
    area90_deg2: float | None = None
    hrss_earth: float | None = None
    why_no_fit: str | None = None
    fit: Fit | None = None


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


class Bands(NamedTuple):
    """In Hz."""

    searched: tuple[float, float]
    restless: list[Restless]


class Loss(NamedTuple):
    reason: str
    seconds: float


@dataclass(frozen=True, kw_only=True)
class Summary(Stored):
    """`summary.json`, which docs/outputs.md describes. Version 0.1 did not write the fields with defaults."""

    blind: bool
    data_warnings: list[str] = field(default_factory=list)
    statements: list[str]
    warnings: list[str]
    detectors: list[str]
    bands: dict[str, Bands] = field(default_factory=dict)
    requested: tuple[float, float]
    livetime_s: float
    background_livetime_s: float
    losses: list[Loss]
    ranking: Ranking | None = None
    upper_limit: CountLimit
    waveforms: list[WaveformRow]
    populations: list[PopulationRow] = field(default_factory=list)
    injections: dict[str, InjectionTally] = field(default_factory=dict)
    targets: list[TargetResult] = field(default_factory=list)
    target_list: ListTest | None = None
    candidates: list[ListedCandidate]
