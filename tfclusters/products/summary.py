"""`summary.json`: a run's result, for people and programs."""

from dataclasses import dataclass, field
from typing import NamedTuple

from tfclusters.data.store import Stored
from tfclusters.network.candidates import Candidate, Ranking
from tfclusters.products.limits import InjectionTally
from tfclusters.reconstruction.results import Fit
from tfclusters.site.behaviour import Restless
from tfclusters.statistics.rows import CountLimit, ListTest, PopulationRow, WaveformRow
from tfclusters.statistics.targets import TargetResult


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


class Bands(NamedTuple):
    """In Hz."""

    searched: tuple[float, float]
    restless: list[Restless]


class Loss(NamedTuple):
    reason: str
    seconds: float


@dataclass(frozen=True, kw_only=True)
class Period:
    """One of the runs in a combination. It is not `counted` if it is blind and others are open.

    `background` and `observed` are above the combination's threshold. `rate_per_day` is the run's own limit.
    """

    period: str
    folder: str
    start: float
    end: float
    detectors: list[str]
    blind: bool
    counted: bool
    livetime_s: float
    background_livetime_s: float
    background: float | None = None
    observed: int | None = None
    rate_per_day: float | None = None
    warnings: list[str]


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
    periods: list[Period] = field(default_factory=list)
    candidates: list[ListedCandidate]
