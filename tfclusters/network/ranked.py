"""Every search's coincidences on one scale, and the candidates among them."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tfclusters import intervals
from tfclusters.intervals import Intervals
from tfclusters.network.candidates import Coincidence
from tfclusters.network.found import Found, Placed, extents
from tfclusters.network.histogram import rounded
from tfclusters.network.nearby import best_nearby
from tfclusters.network.search import Ranker


def ranks_of(ranker: Ranker, found: Found, chunk: int) -> NDArray[np.float64]:
    """Rounded, as the background counts them."""
    return rounded(ranker.ranks(found, chunk))


class Ranked:
    """What each search `found` in the run's chunk that starts at GPS `chunk`, as one list of `places` and `ranks`.

    The run's rankers learnt nothing from the time of `known` detections, so each of those has rankers that did.
    """

    def __init__(
        self, found: Mapping[str, Found], rankers: Mapping[str, Ranker], chunk: int, known: ArrayLike = ()
    ) -> None:
        self.places, self._chunk = np.concatenate([each.places for each in found.values()]), chunk
        self.ranks = np.empty(len(self.places))
        #: For each coincidence, its place among `_parts`: what was found, where that begins, and what ranked it.
        self._part, self._parts, first = np.empty(len(self.places), np.intp), list[tuple[Found, int, Ranker]](), 0
        for name, own in found.items():
            self._rank(own, first, rankers[name], np.arange(len(own.places)))
            for span in np.reshape(known, (-1, 2)):
                if (ranker := rankers[name].having_seen(own.glitches_in(span), own.detectors, span)) is not rankers[
                    name
                ]:
                    self._rank(own, first, ranker, np.flatnonzero(intervals.contains(span, own.places["times"][:, 0])))
            first += len(own.places)

    def _rank(self, found: Found, first: int, ranker: Ranker, rows: NDArray[np.intp]) -> None:
        self.ranks[first + rows], self._part[first + rows] = (
            ranks_of(ranker, found.select(rows), self._chunk),
            len(self._parts),
        )
        self._parts.append((found, first, ranker))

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

    def described(self, chosen: NDArray[np.intp]) -> list[Coincidence]:
        """Those as the outputs give them."""
        described: dict[int, Coincidence] = {}
        for number in np.unique(self._part[chosen]).tolist():
            (found, first, ranker), rows = self._parts[number], chosen[self._part[chosen] == number]
            own = ranker.describe(found, rows - first, self.ranks[rows], self._chunk)
            described |= {
                row: replace(each, network="".join(found.detectors))
                for row, each in zip(rows.tolist(), own, strict=True)
            }
        return [described[row] for row in chosen.tolist()]


def time_of_known(times: NDArray[np.float64], zero_lag: Iterable[Placed], removed: float) -> Intervals:
    """So many seconds around the known detections at these GPS times, or around all that was found of each."""
    spans = [intervals.around(times, removed)]
    for places in zero_lag if len(times) else ():
        # A gap at one site cuts a loud signal in two, and only its extent holds both parts.
        found = np.vstack([places["span"], places["extent"][places["whole"]]])
        # Seconds from each time to each span's start and end.
        starts, ends = found[:, :1] - times, found[:, 1:] - times
        holds, reaches_out = (starts <= removed) & (ends >= -removed), np.maximum(-starts, ends) > removed
        spans.append(intervals.pad(found[(holds & reaches_out).any(axis=1)], removed))
    return intervals.union(*spans)
