"""Candidates, as the outputs give them. docs/outputs.md describes the fields."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple, SupportsFloat


def as_written(value: SupportsFloat) -> float:
    """A single-precision number without the digits that double precision would invent."""
    return float(str(value))


class SiteEvent(NamedTuple):
    """What one detector saw. Times are GPS seconds, frequencies Hz, and the phase is in radians."""

    time: float
    frequency: float
    snr: float
    tstart: float
    tend: float
    fstart: float
    fend: float
    resolution: float  # s; 0 for an event without pixels
    phase: float
    arrival: float


@dataclass(frozen=True, kw_only=True)
class Coincidence:
    """A ranked coincidence, of zero lag or of a slide. Mappings are by detector, and hrss is per root hertz."""

    gps: float
    detectors: list[str]
    leader: str
    rank: float
    slide: int
    delay_s: dict[str, float]
    correlation: float | None
    snr: dict[str, float]
    network_snr: float
    hrss: dict[str, float | None]
    duration_s: float
    frequency_hz: float
    fstart_hz: float
    fend_hz: float
    events: dict[str, SiteEvent]
    rank_terms: dict[str, float] = field(default_factory=dict)  # by theme
    network: str = ""  # the detectors that were on
    known: bool = False
    start: float = 0  # of its span. Summaries that lack these get its events' extent.
    end: float = 0
    partial: bool = False  # whether its SNRs, hrss, duration and band are those of one piece of it
    search: str = "short"
    track: list[list[float]] = field(default_factory=list)  # a long one's outline: GPS start and end, and Hz

    def __post_init__(self) -> None:
        if not self.end:
            object.__setattr__(self, "start", self.events[self.leader].tstart)
            object.__setattr__(self, "end", self.events[self.leader].tend)


@dataclass(frozen=True, kw_only=True)
class Candidate(Coincidence):
    """A coincidence of zero lag, set against the background, and against that without the confident ones above it."""

    louder: int
    far_hz: float
    p_value: float
    network_far_hz: float | None
    louder_clean: int
    far_clean_hz: float
    p_value_clean: float
    removed: bool
    far_low_hz: float | None = None
    far_high_hz: float | None = None
    glitches: int | None = None
    far_clean_low_hz: float | None = None
    far_clean_high_hz: float | None = None
    glitches_clean: int | None = None

    @property
    def above_all(self) -> bool:
        """Whether no background event is as loud, so that its false-alarm rate is only a bound."""
        return not (self.louder if self.glitches is None else self.glitches)

    @property
    def above_all_clean(self) -> bool:
        return not (self.louder_clean if self.glitches_clean is None else self.glitches_clean)


class LoudEvent(NamedTuple):
    """What one detector recorded in a target's window. It is `alone` if a site that could have seen it did not."""

    detector: str
    gps: float
    snr: float
    hrss: float | None
    frequency_hz: float
    alone: bool


class GatedCoincidence(NamedTuple):
    """An automatic gate during which another site had something too."""

    gps: float
    detectors: list[str]


class Ranking(NamedTuple):
    """What ranked a run. `tuned_for` names populations."""

    model: Literal["incoherent", "shipped", "adapted", "tuned"]
    tuned_for: list[str]
    folds: int
    folds_trained: int
