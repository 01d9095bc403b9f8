"""The candidates and their background, and the views of the first of each."""

from dataclasses import dataclass
from typing import NamedTuple

from tfclusters.data.store import Stored
from tfclusters.intervals import Intervals
from tfclusters.network.candidates import Candidate, Coincidence, GatedCoincidence, Ranking
from tfclusters.site.behaviour import View
from tfclusters.statistics.rows import Background, Loudest, Threshold


class ChunkWeight(NamedTuple):
    """What a candidate between these GPS times weighs against the background, since its chunk has few slides."""

    start: int
    end: int
    weight: int


class SearchShares(NamedTuple):
    """How many of the slides' candidates of at least this `rank` each search gave."""

    rank: int
    counts: dict[str, int]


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
    ranking: Ranking | None
    warnings: list[str]
    data_warnings: list[str]
    zero_lag: ZeroLag | None
    shares: SearchShares | None = None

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
