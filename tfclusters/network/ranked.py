"""Every search's coincidences on one scale, and the candidates among them."""

import functools
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tfclusters import intervals
from tfclusters.intervals import Intervals
from tfclusters.network.candidates import Coincidence
from tfclusters.network.found import Found, Placed, extents
from tfclusters.network.histogram import rounded
from tfclusters.network.nearby import best_nearby
from tfclusters.network.search import Ranker

_BRIEF = 2.0  # s, up to which the short search measures all of a signal
_MORE_SNR = 1.1  # a ratio of two measurements that noise seldom gives
_NOISE_RANK = 12.0  # about one false alarm a day


def ranks_of(ranker: Ranker, found: Found, chunk: int) -> NDArray[np.float64]:
    """Rounded, as the background counts them."""
    return rounded(ranker.ranks(found, chunk))


def _fuller(one: Coincidence, other: Coincidence) -> Coincidence:
    """Of two searches' accounts of one signal. One without a track times a brief signal better.

    Either can only miss a part of it, so the higher SNR stands.
    """
    plain, outlined = sorted((one, other), key=lambda each: bool(each.track))
    needed = 1 / _MORE_SNR if outlined.duration_s > _BRIEF else _MORE_SNR
    if not (outlined.track and outlined.network_snr > needed * plain.network_snr):
        return plain
    if plain.network_snr > outlined.network_snr and plain.detectors == outlined.detectors:
        return replace(outlined, snr=plain.snr, network_snr=plain.network_snr, hrss=plain.hrss)
    return outlined


class _Part(NamedTuple):
    """What a search found, where that begins among all, and what ranked some of it."""

    search: str
    found: Found
    first: int
    ranker: Ranker


class Ranked:
    """What each search `found` in the run's chunk that starts at GPS `chunk`, as one list of `places` and `ranks`.

    The run's rankers learnt nothing from the time of `known` detections, so each of those has rankers that did.
    """

    def __init__(
        self, found: Mapping[str, Found], rankers: Mapping[str, Ranker], chunk: int, known: ArrayLike = ()
    ) -> None:
        self.places, self._chunk = np.concatenate([each.places for each in found.values()]), chunk
        self.ranks = np.empty(len(self.places))
        #: For each coincidence, the place of its search among those `found`.
        self.searches = np.repeat(np.arange(len(found)), [len(each.places) for each in found.values()])
        self._part, self._parts, first = np.empty(len(self.places), np.intp), list[_Part](), 0
        for name, own in found.items():
            self._rank(_Part(name, own, first, rankers[name]), np.arange(len(own.places)))
            for span in np.reshape(known, (-1, 2)):
                ranker = rankers[name].having_seen(own.glitches_in(span), own.detectors, span)
                if ranker is not rankers[name]:
                    rows = np.flatnonzero(intervals.contains(span, own.places["times"][:, 0]))
                    self._rank(_Part(name, own, first, ranker), rows)
            first += len(own.places)

    def _rank(self, part: _Part, rows: NDArray[np.intp]) -> None:
        self.ranks[part.first + rows] = ranks_of(part.ranker, part.found.select(rows), self._chunk)
        self._part[part.first + rows] = len(self._parts)
        self._parts.append(part)

    def best_first(self, window: float) -> NDArray[np.intp]:
        """The coincidences that are candidates: one for each signal, whichever searches found it."""
        chosen = best_nearby(self.places["slide"], *extents(self.places), self.ranks, window)
        return chosen[np.argsort(-self.ranks[chosen], kind="stable")]

    def of_chunk(self, start: int, end: int, margin: float, window: float) -> NDArray[np.intp]:
        """The candidates of zero lag that belong between a chunk's GPS ends, best first."""
        (first, last), is_own = self.places["span"].T, intervals.contains([start, end], self.places["times"][:, 0])
        # The next chunk may see too little of a long signal to know it for its own, so both keep it.
        is_shared = (last - first > margin / 2) & (first < end) & (last > start)
        chosen = self.best_first(window)
        return chosen[(is_own | is_shared)[chosen]]

    def _each_described(self, chosen: NDArray[np.intp]) -> dict[int, Coincidence]:
        described: dict[int, Coincidence] = {}
        for number in np.unique(self._part[chosen]).tolist():
            (search, found, first, ranker), rows = self._parts[number], chosen[self._part[chosen] == number]
            own = ranker.describe(found, rows - first, self.ranks[rows], self._chunk)
            described |= {
                row: replace(each, network="".join(found.detectors), search=search)
                for row, each in zip(rows.tolist(), own, strict=True)
            }
        return described

    def _also_found(self, row: int) -> list[int]:
        """The best of each other search there, unless it ranks so much lower that it may be noise."""
        searches, slides = self.searches, self.places["slide"]
        rows = np.flatnonzero((searches != searches[row]) & (self.ranks > max(self.ranks[row] / 2, _NOISE_RANK)))
        (start, end), (own_start, own_end) = extents(self.places[rows]), extents(self.places[[row]])
        rows = rows[(slides[rows] == slides[row]) & (start <= own_end) & (end >= own_start)]
        rows = rows[np.argsort(-self.ranks[rows], kind="stable")]
        return list(rows[np.unique(searches[rows], return_index=True)[1]].tolist())

    def described(self, chosen: NDArray[np.intp]) -> list[Coincidence]:
        """Those as the outputs give them. Each keeps its rank, and is told by the search that has most of it."""
        groups = [[row, *self._also_found(row)] for row in chosen.tolist()]
        told = self._each_described(np.unique(np.array([row for each in groups for row in each], np.intp)))
        return [
            replace(functools.reduce(_fuller, (told[row] for row in rows)), rank=best.rank, rank_terms=best.rank_terms)
            for rows, best in ((each, told[each[0]]) for each in groups)
        ]


def time_of_known(times: NDArray[np.float64], zero_lag: Placed, removed: float) -> Intervals:
    """So many seconds around the known detections at these GPS times, or around all that was found of each."""
    # A gap at one site cuts a loud signal in two, and only its extent holds both parts.
    found = np.vstack([zero_lag["span"], zero_lag["extent"][zero_lag["whole"]]])
    # Seconds from each time to each span's start and end.
    starts, ends = found[:, :1] - times, found[:, 1:] - times
    holds, reaches_out = (starts <= removed) & (ends >= -removed), np.maximum(-starts, ends) > removed
    return intervals.union(
        intervals.around(times, removed), intervals.pad(found[(holds & reaches_out).any(axis=1)], removed)
    )
