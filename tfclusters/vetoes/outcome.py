"""The vetoes chosen for one site, and the evidence for them. docs/vetoes.md describes the figures."""

from dataclasses import dataclass
from typing import NamedTuple

from tfclusters.data.store import Stored
from tfclusters.intervals import Intervals


class Barred(NamedTuple):
    """A channel that may not veto, with its responses to injections if those are the reason."""

    channel: str
    reason: str
    hits: int | None = None
    expected: float | None = None
    significance: float | None = None


class Safety(NamedTuple):
    """`untested` are the channels that so few `injections` could not have shown to be unsafe."""

    injections: int
    barred: list[Barred]
    untested: list[str]


class Round(NamedTuple):
    """One veto, and what it adds to those before it. `window` is in seconds; round 0 is fixed by hand."""

    round: int
    channel: str
    threshold: float
    window: float
    folds: int
    significance: float | None
    vetoed: int
    efficiency: float | None
    dead_s: float
    dead_fraction: float | None
    cumulative_efficiency: float | None
    cumulative_dead_fraction: float | None


class Removed(NamedTuple):
    """Of the events with at least this SNR."""

    snr: float
    events: int
    vetoed: int


@dataclass(frozen=True)
class ChosenVetoes(Stored):
    """The vetoes rule's result. `segments` is the dead time, in GPS seconds."""

    segments: Intervals
    vetoed: int
    efficiency: float | None
    dead_s: float
    dead_fraction: float | None
    livetime_s: float
    event_snr: float
    events: int
    channels: int
    folds: int
    trials: int
    significance_threshold: float
    rounds: list[Round]
    efficiency_by_snr: list[Removed]
    safety: Safety
    warnings: list[str]
