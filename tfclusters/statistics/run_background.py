"""A run's background, with chosen times taken out, and the threshold that it sets."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from copy import copy
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tfclusters import intervals
from tfclusters.intervals import YEAR, Intervals
from tfclusters.network.histogram import Tally
from tfclusters.statistics.rows import Threshold
from tfclusters.statistics.significance import PooledBackground, background_error

Span = tuple[int, int]


class ChunkBackground(NamedTuple):
    """A chunk's GPS ends, its detectors, its live time at zero lag, and its slides."""

    span: Span
    network: str
    livetime: float
    slides: int
    background_livetime: float
    tally: Tally

    def add_to(self, pool: PooledBackground, sign: int = 1) -> None:
        pool.add(self.livetime, self.slides, self.background_livetime, self.tally, sign)


class RunBackground:
    """The `whole` of it, and that of each of its `networks`.

    `chunks` reads each chunk's in time order. `recount` gives one chunk's with some time taken out of every detector.
    """

    def __init__(
        self, chunks: Callable[[], Iterator[ChunkBackground]], recount: Callable[[Span, Intervals], ChunkBackground]
    ) -> None:
        self._chunks, self._recount, self._counted = chunks, recount, dict[tuple[Span, bytes], ChunkBackground]()
        self.whole, self.networks = PooledBackground(), defaultdict[str, PooledBackground](PooledBackground)
        self.slides: dict[Span, int] = {}
        for chunk in chunks():
            chunk.add_to(self.whole)
            chunk.add_to(self.networks[chunk.network])
            self.slides[chunk.span] = chunk.slides

    def touching(self, times: Intervals) -> list[Span]:
        """The chunks that hold any of this time."""
        return [(start, end) for start, end in self.slides if ((times[:, 0] < end) & (times[:, 1] > start)).any()]

    def slides_at(self, gps: float) -> int:
        """How many the nearest chunk has."""
        return self.slides[min(self.slides, key=lambda span: max(span[0] - gps, gps - span[1]))]

    def _chunk_without(self, span: Span, removed: Intervals) -> ChunkBackground:
        removed = intervals.intersect(removed, span)
        if (key := (span, removed.tobytes())) not in self._counted:
            self._counted[key] = self._recount(span, removed)
        return self._counted[key]

    def without(self, more: Intervals, pool: PooledBackground | None = None, gone: ArrayLike = ()) -> PooledBackground:
        """The whole, or a `pool` that already lacks the time `gone`, with `more` taken out."""
        pool = copy(pool or self.whole)
        for span in self.touching(more):
            self._chunk_without(span, intervals.union(gone)).add_to(pool, -1)
            self._chunk_without(span, intervals.union(gone, more)).add_to(pool)
        return pool

    def threshold(self, known: Intervals, far_per_year: float | None, expected_background: float) -> Threshold | str:
        """The threshold for the limit, which leaves out the `known` time; or the reason why there is none."""
        pool = self.without(known)
        if pool.livetime <= 0 or pool.background_livetime <= 0:
            return "No live time is left once the known detections are taken out."
        far = far_per_year / YEAR if far_per_year else expected_background / pool.livetime
        rank = pool.threshold(far)
        if rank is None:
            setting = "limits.far_per_year" if far_per_year else "limits.expected_background"
            return (
                f"The background is too short for the threshold: that needs {1 / far:.3g} s of slides, and there are "
                f"{pool.background_livetime:.3g} s. Raise network.slides, search more data, or raise {setting}."
            )
        changed, counts = self.touching(known), []
        for stored in self._chunks():
            chunk = self._chunk_without(stored.span, known) if stored.span in changed else stored
            if chunk.slides:
                above = (float(each.at_least(rank)) for each in (chunk.tally.candidates, chunk.tally.variance))
                counts.append((*above, chunk.slides, chunk.livetime))
        return Threshold(rank, far, pool.expected(rank), background_error(*np.array(counts).T), pool.livetime)
