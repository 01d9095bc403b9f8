"""A run's background, with chosen times taken out."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import NamedTuple

from tfclusters import intervals
from tfclusters.intervals import Intervals
from tfclusters.network.candidates import Coincidence
from tfclusters.network.histogram import Tally
from tfclusters.statistics.significance import ChunkSlides, PooledBackground, Pools

Span = tuple[int, int]

_ROUNDING = 1e-3  # s


class ChunkBackground(NamedTuple):
    """A chunk's GPS ends, its detectors, its live time at zero lag, and its slides."""

    span: Span
    network: str
    livetime: float
    slides: int
    background_livetime: float
    tally: Tally

    @property
    def pool(self) -> PooledBackground:
        return PooledBackground.of(self.livetime, self.slides, self.background_livetime, self.tally)


class RunBackground:
    """The `pools` of some chunks. `recount` gives one chunk's with some time taken out of every detector.

    A candidate is taken out with so many seconds `around` it.
    """

    def __init__(
        self,
        chunks: Iterable[ChunkBackground],
        recount: Callable[[Span, Intervals], ChunkBackground],
        known: Intervals,
        around: float,
    ) -> None:
        self._recount, self._around, self._counted = recount, around, dict[tuple[Span, bytes], PooledBackground]()
        whole, networks = PooledBackground(), defaultdict[str, PooledBackground](PooledBackground)
        self._slides: dict[Span, int] = {}
        for chunk in chunks:
            whole, networks[chunk.network] = whole.plus(own := chunk.pool), networks[chunk.network].plus(own)
            self._slides[chunk.span] = chunk.slides
        self._gone, listed = intervals.union(), [ChunkSlides(*span, count) for span, count in self._slides.items()]
        self.pools = Pools(whole, whole.plus(self._change(known)), dict(sorted(networks.items())), listed)
        self._gone = self._gone if self.pools.is_all_known else known

    def touching(self, times: Intervals) -> list[Span]:
        """The chunks that hold any of this time."""
        return [(start, end) for start, end in self._slides if ((times[:, 0] < end) & (times[:, 1] > start)).any()]

    def _chunk_without(self, span: Span, removed: Intervals) -> PooledBackground:
        removed = intervals.intersect(removed, span)
        if (key := (span, removed.tobytes())) not in self._counted:
            self._counted[key] = self._recount(span, removed).pool
        return self._counted[key]

    def _change(self, more: Intervals) -> PooledBackground:
        change, gone = PooledBackground(), intervals.union(self._gone, more)
        for span in self.touching(more):
            change = change.plus(self._chunk_without(span, gone)).plus(self._chunk_without(span, self._gone), -1)
        return change

    def take_out(self, found: Coincidence, clean: PooledBackground) -> PooledBackground:
        """What a candidate's going adds to the `clean` background, which lacks those that were taken out before."""
        spans = [[found.start, found.end], *([event.tstart, event.tend] for event in found.events.values())]
        change = self._change(more := intervals.pad(spans, self._around))
        if clean.background_livetime + change.background_livetime <= _ROUNDING:
            return PooledBackground()
        self._gone = intervals.union(self._gone, more)
        return change
