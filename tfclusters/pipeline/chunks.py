"""Load the chunks of a network task from the sites' files."""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING

from tfclusters import intervals, searches
from tfclusters.conditioning.holes import Gates
from tfclusters.data.store import read_hdf5
from tfclusters.errors import InputError
from tfclusters.intervals import Intervals
from tfclusters.network import livetime
from tfclusters.network.chunk import Chunk, Data
from tfclusters.network.search import Search
from tfclusters.network.sky_prior import SkyPrior
from tfclusters.pipeline import reuse
from tfclusters.pipeline.network_data import ChunkSummary, NetworkData, SearchedChunk
from tfclusters.pipeline.rules import detect
from tfclusters.pipeline.task import Task
from tfclusters.site.whitened import WhitenedData
from tfclusters.vetoes.outcome import ChosenVetoes

if TYPE_CHECKING:
    import h5py


class StoredChunk:
    """One chunk's blocks and vetoes. Its events are read only when asked for."""

    def __init__(
        self,
        planned: SearchedChunk,
        data: NetworkData,
        blocks: Mapping[str, list["h5py.Group"]],
        vetoes: Mapping[str, Mapping[str, Intervals]],
    ) -> None:
        self.planned, self._data, self._blocks = planned, data, blocks
        self.dead: dict[str, dict[str, Intervals]] = {}
        self.gates: dict[str, Gates] = {}
        self._span = planned.start - data.durations.margin, planned.end + data.durations.margin
        for name, groups in blocks.items():
            times = [detect.block_times(group) for group in groups]
            own = {reason: intervals.union(*(each.dead[reason] for each in times)) for reason in ("gaps", "gates")}
            self.dead[name] = {
                reason: intervals.intersect(dead, self._span) for reason, dead in {**own, **vetoes[name]}.items()
            }
            self.gates[name] = Gates.join(each.gates for each in times).without(intervals.union(*vetoes[name].values()))

    def key(self, task: Task) -> str:
        """The name of this chunk's result."""
        blocks = {name: [group.name for group in groups] for name, groups in self._blocks.items()}
        dead = {name: {reason: times for reason, times in own.items() if len(times)} for name, own in self.dead.items()}
        return reuse.key(task, self.planned.start, self.planned, self._data.searches, blocks, dead)

    def summary(self) -> ChunkSummary:
        """What its dead time alone says of it."""
        span = self.planned.start, self.planned.end
        dead = {name: {why: intervals.intersect(own[why], span) for why in own} for name, own in self.dead.items()}
        live = {name: intervals.subtract(span, intervals.union(*own.values())) for name, own in sorted(dead.items())}
        seconds = intervals.duration(livetime.coincident(live))
        return ChunkSummary(*span, "".join(live), seconds, livetime.losses(span, dead), dead, live)

    def load(self) -> tuple[Chunk, dict[str, Search]]:
        """The chunk, and each search of it."""
        planned, data = self.planned, self._data
        removed = intervals.intersect(() if planned.window else data.removed, self._span)
        dead = {name: intervals.union(*own.values(), removed) for name, own in self.dead.items()}
        whitened = {name: self._whitened(groups) for name, groups in self._blocks.items()}
        gates = {name: own.without(removed) for name, own in self.gates.items()}
        sky_prior = SkyPrior(directions) if (directions := data.directions.get(str(planned.target))) else None
        chunk = Chunk(
            planned.start, planned.end, Data(whitened, dead, gates), planned.settings, data.durations, sky_prior
        )
        return chunk, {name: kind(chunk) for name, kind in searches.load(data.searches).items()}

    def _whitened(self, groups: list["h5py.Group"]) -> WhitenedData:
        """The blocks of the segment that holds the chunk. The margins may reach another, beyond a gap."""
        spans = intervals.union([detect.block_span(group) for group in groups])
        own = spans[spans[:, 0] <= self.planned.start][-1]
        parts = [detect.read_whitened(each) for each in groups if intervals.contains(own, each.attrs["start"])]
        return WhitenedData.join(parts).between(*self._span)


@contextmanager
def stored_chunks(data: NetworkData) -> Iterator[Iterator[StoredChunk]]:
    """Open the sites' files, and yield the chunks in order."""
    vetoes, margin = {name: dict(own) for name, own in data.vetoes.items()}, data.durations.margin
    for name, path in data.auxiliary.items():
        vetoes[name]["auxiliary vetoes"] = ChosenVetoes.load(path).segments
    with ExitStack() as stack:
        files = {name: stack.enter_context(read_hdf5(path)) for name, path in data.events.items()}
        spans = {name: {key: detect.block_span(file[key]) for key in sorted(file)} for name, file in files.items()}

        def blocks(name: str, start: int, end: int) -> list["h5py.Group"]:
            near = {
                key: span for key, span in spans[name].items() if span[0] < end + margin and span[1] > start - margin
            }
            if len(intervals.subtract([start, end], list(near.values()))):
                raise InputError(f"{data.events[name]} lacks part of GPS {start} to {end}. Delete it and run again.")
            return [files[name][key] for key in near]

        yield (
            StoredChunk(each, data, {name: blocks(name, each.start, each.end) for name in each.detectors}, vetoes)
            for each in data.chunks
        )
