"""Each site's tracks and boxes lead, and are looked for in the other sites' pixels."""

import functools
from collections.abc import Iterator, Mapping

import numpy as np
from numpy.typing import NDArray

from tfclusters import intervals
from tfclusters.network.chunk import Chunk, Data
from tfclusters.network.found import Found
from tfclusters.network.search import Clock, Search
from tfclusters.network.sky_prior import Baseline
from tfclusters.network.slides import Lags, site_of
from tfclusters.searches.long import following, pairs
from tfclusters.searches.long.following import PhasePrior
from tfclusters.searches.long.pairs import LongPair
from tfclusters.searches.long.ranker import LongRanker
from tfclusters.searches.long.site import LongSite, SiteNoise
from tfclusters.searches.long.streams import Stream
from tfclusters.searches.long.tables import Lead, joined, record_of, tabulate

_BRIEF = 2.0  # s. What is so brief and is gated counts only as a glitch here: the short search compares it whole.
_BELOW_MIN_STRENGTH = 11.0  # the setting is on the short search's scale. Both then give noise about as many candidates.


class LongSearch(Search[Iterator[LongSite]]):
    """Its glitches are its `leaders`."""

    ranker, is_spared = LongRanker, True

    def __init__(self, chunk: Chunk) -> None:
        super().__init__(chunk)
        self._priors: dict[int, PhasePrior] = {}  # by the identity of a pair's prior, which each keeps alive

    @functools.cached_property
    def _noise(self) -> dict[str, SiteNoise]:
        return {name: SiteNoise(self._streams(self.chunk.data, name)[0]) for name in self.chunk.detectors}

    @staticmethod
    def _streams(data: Data, name: str) -> list[Stream]:
        return [
            Stream(data.whitened[name], start, end, data.vetoed[name], data.gates[name].dead)
            for start, end in data.stretches
        ]

    def at_site(self, data: Data, name: str) -> Iterator[LongSite]:
        noise = self._noise[name]
        return map(noise.search, [noise.chunk] if data is self.chunk.data else self._streams(data, name))

    def _prior(self, pair: tuple[str, str], time: NDArray[np.float64]) -> PhasePrior:
        [(_, prior)] = Baseline(*pair, self.chunk.sky_prior, time).priors()
        return self._priors.setdefault(id(prior), PhasePrior(prior))

    def _leads(self, sites: Mapping[str, LongSite], lags: Lags, clock: Clock) -> Iterator[Lead]:
        least = self.chunk.settings.min_strength - _BELOW_MIN_STRENGTH
        for index, (name, own) in enumerate(sites.items()):
            for leader in own.leaders:
                record, followed = record_of(leader, index, own.stream.start), {}
                is_gated = leader.seconds <= _BRIEF and intervals.contains(own.stream.gated, np.mean(leader.span))
                for other, follower in enumerate(() if is_gated else sites):
                    if site_of(follower) != site_of(name) and (reach := pairs.reach(leader, (name, follower), sites)):
                        pair = LongPair((index, other), own, sites[follower], lags, least)
                        prior = self._prior((name, follower), clock(np.array([record["time"]])))
                        followed[other] = pair.follow(leader, float(record["time"]), prior)
                        followed[other].rows["reach"] = reach
                yield Lead(leader, record, following.power(leader, own, np.zeros(1, np.int64)).snr[0], followed)

    def coincide(self, data: Data, sites: Mapping[str, Iterator[LongSite]], lags: Lags, clock: Clock) -> Found:
        stretches = (dict(zip(sites, each, strict=True)) for each in zip(*sites.values(), strict=True))
        return joined([tabulate(list(self._leads(each, lags, clock)), each, lags) for each in stretches])

    def move_back(self, found: Found, seconds: Clock) -> None:
        for table in found.singles, found.glitches["leaders"]:
            back = seconds(table["time"])
            for name in "time", "start", "end":
                table[name] -= back
        super().move_back(found, seconds)

    def follows_up(self, name: str, events: NDArray[np.void]) -> NDArray[np.bool_]:
        return np.zeros(len(events), bool)
