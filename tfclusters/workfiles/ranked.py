"""The ranked chunks, and their backgrounds with chosen times taken out."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

from tfclusters import intervals
from tfclusters.contracts.results import ChunkSummary, Ranking
from tfclusters.contracts.tasks import SignificanceTask
from tfclusters.data.records import loads
from tfclusters.data.store import read_hdf5
from tfclusters.intervals import Intervals
from tfclusters.network.histogram import Histogram, Tally

if TYPE_CHECKING:
    import h5py


@dataclass(frozen=True)
class ChunkBackground:
    """A chunk's live time at zero lag, and its slides."""

    livetime: float
    slides: int
    background_livetime: float
    tally: Tally

    @classmethod
    def read(cls, group: "h5py.Group", summary: ChunkSummary) -> "ChunkBackground":
        """As the rank rule stored it."""
        ranks, *counts = group["tally"][:]
        tally = Tally(*(Histogram(ranks, each) for each in counts))
        return cls(summary.livetime_s, summary.slides, summary.background_livetime_s, tally)


class RankedChunks:
    """The rank rule's file, as a significance task names it."""

    def __init__(self, task: SignificanceTask) -> None:
        self._path, self._task = task.ranked, task
        self._spans = [(summary.start, summary.end) for _, summary in self.chunks()]
        self._counted: dict[tuple[int, bytes], ChunkBackground] = {}
        with read_hdf5(self._path) as file:
            self.ranking = loads(Ranking, file.attrs["about"])
            #: The time that the known detections take.
            self.known: Intervals = file["known"][:]

    def chunks(self) -> Iterator[tuple["h5py.Group", ChunkSummary]]:
        """Each chunk's group and summary, in time order."""
        with read_hdf5(self._path) as file:
            for _, group in sorted(file["chunks"].items()):
                yield group, loads(ChunkSummary, group["summary"][()])

    def touching(self, times: Intervals) -> list[tuple[int, int]]:
        """The start and end of the chunks that hold any of this time."""
        return [(start, end) for start, end in self._spans if ((times[:, 0] < end) & (times[:, 1] > start)).any()]

    def without(self, span: tuple[int, int], removed: Intervals) -> ChunkBackground:
        """A chunk's background with `removed` taken out of every detector."""
        removed = intervals.intersect(removed, span)
        key = span[0], removed.tobytes()
        if key not in self._counted:
            with read_hdf5(self._path) as file:
                group = file[f"chunks/{span[0]:010d}"]
                summary = loads(ChunkSummary, group["summary"][()])
                stored = ChunkBackground.read(group, summary)
                self._counted[key] = self._recount(group, summary, removed) if len(removed) else stored
        return self._counted[key]

    def _recount(self, group: "h5py.Group", summary: ChunkSummary, removed: Intervals) -> ChunkBackground:
        from tfclusters.network import background
        from tfclusters.network.slides import Slides

        task, live = self._task, summary.live
        slides = Slides.plan(summary.end - summary.start, list(live), task.slides.slides, task.slides.slide_step)
        seconds, slid_seconds = background.SlidTime(summary.start, slides, live).seconds(removed)
        tally = background.count(group["slid"][:], task.cluster_window, removed)
        return ChunkBackground(seconds, summary.slides, slid_seconds, tally)
