"""The candidates and their background, and the views of the first of each."""

import functools
from dataclasses import dataclass, field
from typing import NamedTuple

from tfclusters.data.store import Stored
from tfclusters.intervals import Intervals
from tfclusters.network.candidates import Candidate, Coincidence, GatedCoincidence, Ranking
from tfclusters.site.behaviour import View
from tfclusters.statistics.rows import Background, Loudest, Threshold
from tfclusters.statistics.significance import PooledBackground, Pools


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
    removals
        What the going of each confident one added to that, in order.
    """

    candidates: list[Candidate]
    ranks: list[float]
    observed: int | None
    loudest: Loudest | None
    loudest_background: list[Coincidence]
    gated_coincidences: list[GatedCoincidence]
    clock_warnings: list[str]
    background_clean: Background | None
    removals: list[PooledBackground] = field(default_factory=list)


@dataclass(frozen=True)
class Significance(Stored):
    """The significance rule's result. `losses` and dead time are by reason."""

    pools: Pools
    losses: dict[str, float]
    dead_s: dict[str, dict[str, float]]
    dead: dict[str, dict[str, Intervals]]
    threshold: Threshold | None = None
    why_no_threshold: str | None = None
    ranking: Ranking | None = None
    warnings: list[str] = field(default_factory=list)
    data_warnings: list[str] = field(default_factory=list)
    zero_lag: ZeroLag | None = None
    shares: SearchShares | None = None

    @functools.cached_property
    def background(self) -> Background:
        return self.pools.whole.curve()

    @property
    def livetime_s(self) -> float:
        return self.pools.whole.livetime

    @property
    def background_livetime_s(self) -> float:
        return self.pools.whole.background_livetime


@dataclass(frozen=True)
class Followups(Stored):
    """The followup rule's result: each site's view of the first candidates, and of the loudest of the background.

    `failures` says, for each of those candidates that has no fit, why not.
    """

    candidates: list[dict[str, View]]
    background: list[dict[str, View]]
    failures: list[str | None]
