"""Each site's tracks and boxes lead, and are looked for in the other sites' pixels."""

import functools
import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tfclusters.network.chunk import Chunk, Data
from tfclusters.network.found import PLACE, Found
from tfclusters.network.search import Clock, Search
from tfclusters.network.sky_prior import Baseline
from tfclusters.network.slides import Lags, site_of
from tfclusters.searches.long import following, measuring, pairs
from tfclusters.searches.long.following import PhasePrior
from tfclusters.searches.long.leaders import Leader
from tfclusters.searches.long.pairs import Followed, LongPair
from tfclusters.searches.long.ranker import LongRanker
from tfclusters.searches.long.records import LEADER, ROW, single_type
from tfclusters.searches.long.site import LongSite, SiteNoise
from tfclusters.searches.long.streams import Stream

_BELOW_MIN_STRENGTH = 11.0  # the setting is on the short search's scale. Both then give noise about as many candidates.
_SURE = 8.0  # the strength from which a leader is seldom noise, and so joins those that it touches
_SHARED = 16.0  # the evidence from which a piece is surely at both sites, and so a part of the signal
_LEAST_MEASURED = 0.3  # of the SNR in a leader's pixels. With less, each site's part was taken for a glitch.
_TOUCHING = 1.0, 1.1  # s, and a ratio of frequencies


class _Lead(NamedTuple):
    """A leader with its `LEADER`, its SNR, and what each other site showed."""

    leader: Leader
    record: np.void
    snr: float
    followed: dict[int, Followed]


def _record(leader: Leader, index: int, start: int) -> np.void:
    middle = leader.frames[np.searchsorted(np.cumsum(leader.weights), leader.weights.sum() / 2)] * leader.hop
    fields = leader.strength, *leader.band, leader.resolution, leader.rows_crossed, bool(leader.box), index
    return np.void((start + middle, *np.add(start, leader.span), *fields), LEADER)


def _extents(leaders: NDArray[np.void]) -> NDArray[np.float64]:
    """Each one's span, with those of the site's sure leaders that touch it, directly or through others."""
    extents = np.column_stack([leaders["start"], leaders["end"]])
    groups: list[list[int]] = []
    for index in sorted(np.flatnonzero(leaders["strength"] >= _SURE), key=lambda index: extents[index, 0]):
        own = leaders[index]
        touches = (leaders["site"] == own["site"]) & (leaders["end"] + _TOUCHING[0] > own["start"])
        touches &= (leaders["low"] < _TOUCHING[1] * own["high"]) & (own["low"] < _TOUCHING[1] * leaders["high"])
        joined = [int(index), *(k for each in groups if touches[each].any() for k in each)]
        groups = [*(each for each in groups if not touches[each].any()), joined]
    for group in groups:
        extents[group] = extents[group, 0].min(), extents[group, 1].max()
    return extents


class LongSearch(Search[Iterator[LongSite]]):
    """Its glitches are its `leaders`."""

    ranker = LongRanker

    def __init__(self, chunk: Chunk) -> None:
        super().__init__(chunk)
        self._priors: dict[int, PhasePrior] = {}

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

    def _leads(self, sites: Mapping[str, LongSite], lags: Lags, clock: Clock) -> Iterator[_Lead]:
        least = self.chunk.settings.min_strength - _BELOW_MIN_STRENGTH
        for index, (name, own) in enumerate(sites.items()):
            for leader in own.leaders:
                record, followed = _record(leader, index, own.stream.start), {}
                for other, follower in enumerate(sites):
                    if site_of(follower) != site_of(name) and (reach := pairs.reach(leader, (name, follower), sites)):
                        pair = LongPair((index, other), own, sites[follower], lags, least)
                        prior = self._prior((name, follower), clock(np.array([record["time"]])))
                        followed[other] = pair.follow(leader, float(record["time"]), prior)
                        followed[other].rows["reach"] = reach
                yield _Lead(leader, record, following.power(leader, own, np.zeros(1, np.int64)).snr[0], followed)

    def _found(self, sites: Mapping[str, LongSite], lags: Lags, clock: Clock) -> Found:
        leads, start = list(self._leads(sites, lags, clock)), next(iter(sites.values())).stream.start
        leaders = np.array([each.record for each in leads], LEADER)
        parts = [
            (k, other, each) for k, lead in enumerate(leads) for other, each in lead.followed.items() if len(each.lags)
        ]
        counts = [len(each.lags) for *_, each in parts]
        lead, follower = (np.repeat([each[k] for each in parts], counts).astype(np.intp) for k in (0, 1))
        nothing = Followed(np.zeros(0, np.intp), np.zeros(0), np.zeros(0, ROW))
        lag, offsets, rows = map(np.concatenate, zip(nothing, *(each for *_, each in parts), strict=True))

        places, own = np.zeros(len(rows), PLACE), leaders[lead]
        places["slide"], places["slid"] = lags.numbers[lag], lags.turned(own["time"], lags.shifts[own["site"], lag])
        places["sites"], places["time"] = np.column_stack([own["site"], follower]), own["time"]
        places["times"] = np.column_stack([own["time"], own["time"] + offsets])
        places["span"] = places["measured"] = np.column_stack([own["start"], own["end"]])
        places["extent"], places["whole"] = _extents(leaders)[lead], True
        places["snr"] = np.hypot(np.array([each.snr for each in leads])[lead], rows["snr"])

        # A leader has one single for its slides, and another for zero lag.
        kinds, rows["leader"] = np.unique(2 * lead + (lag == 0), return_inverse=True)
        singles = np.zeros(len(kinds), single_type(len(sites)))
        singles[list(LEADER.names or ())] = leaders[kinds // 2]
        for single, each in zip(singles, (leads[k] for k in kinds // 2), strict=True):
            single["measured"] = measuring.estimate(each.leader, len(sites), single["time"] - start)
            single["measured"]["snr"][single["site"]] = each.snr
        # Power may be one site's own. Phases that keep step show which leader has most of what the two share.
        evidence = np.minimum(rows["power"], _SURE) + rows["coherence"]
        waiting = np.flatnonzero(lag == 0)[np.argsort(-evidence[lag == 0], kind="stable")]
        while len(waiting):
            first, last = places["extent"][waiting].T
            is_piece = (first <= last[0]) & (last >= first[0])
            pieces, waiting = waiting[is_piece], waiting[~is_piece]
            best, *others = (leads[k].leader for k in lead[pieces])
            sure = [
                each for each, own in zip(others, evidence[pieces[1:]], strict=True) if own > _SHARED and not each.box
            ]
            self._measure(singles, rows["leader"][pieces], [best, *sure], places[pieces[0]], sites)
            measured = singles["measured"][rows["leader"][pieces]]
            whole = places["time"][pieces, None] + np.column_stack([measured["start"], measured["end"]])
            places["extent"][pieces] = np.sort(np.hstack([places["extent"][pieces], whole]))[:, ::3]
        lines = [_record(line, index, start) for index, own in enumerate(sites.values()) for line in own.lines]
        return Found(self.chunk.detectors, places, rows, singles, {"leaders": np.array([*leaders, *lines], LEADER)})

    @staticmethod
    def _measure(
        singles: NDArray[np.void],
        which: NDArray[np.int32],
        leaders: Sequence[Leader],
        best: np.void,
        sites: Mapping[str, LongSite],
    ) -> None:
        """Give the pieces of one signal its measurement."""
        own = list(sites.values())
        measured = measuring.measure(leaders, own, tuple(best["sites"].tolist()), best["time"] - own[0].stream.start)
        if np.linalg.norm(measured["snr"]) < _LEAST_MEASURED * best["snr"]:
            return
        for index in np.unique(which):
            singles["measured"][index], moved = measured, best["time"] - singles["time"][index]
            singles["measured"]["outline"][index, :, :2] += moved
            for name in "start", "middle", "end":
                singles["measured"][name][index] += moved

    def coincide(self, data: Data, sites: Mapping[str, Iterator[LongSite]], lags: Lags, clock: Clock) -> Found:
        parts = [
            self._found(dict(zip(sites, each, strict=True)), lags, clock) for each in zip(*sites.values(), strict=True)
        ]
        for part, before in zip(
            parts, itertools.accumulate((len(each.singles) for each in parts), initial=0), strict=False
        ):
            part.rows["leader"] += before
        places, rows, singles, leaders = map(
            np.concatenate, zip(*((p.places, p.rows, p.singles, p.glitches["leaders"]) for p in parts), strict=True)
        )
        return Found(self.chunk.detectors, places, rows, singles, {"leaders": leaders})

    def move_back(self, found: Found, seconds: Clock) -> None:
        for table in found.singles, found.glitches["leaders"]:
            back = seconds(table["time"])
            for name in "time", "start", "end":
                table[name] -= back
        super().move_back(found, seconds)

    def follows_up(self, name: str, events: NDArray[np.void]) -> NDArray[np.bool_]:
        return np.zeros(len(events), bool)
