"""Load the chunks of a network task from the sites' files."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from tfclusters import intervals
from tfclusters.conditioning.holes import Gates
from tfclusters.contracts.base import Task
from tfclusters.contracts.plan import PlannedChunk
from tfclusters.contracts.tasks import AimedChunk, NetworkData, TargetChunks
from tfclusters.data.store import read_hdf5
from tfclusters.errors import InputError
from tfclusters.intervals import Intervals
from tfclusters.network.bearing import Bearing
from tfclusters.network.chunk import Chunk, Data
from tfclusters.network.settings import MARGIN, NetworkSettings
from tfclusters.site.recording import Recording
from tfclusters.vetoes.outcome import ChosenVetoes
from tfclusters.workfiles import reuse, site_files

if TYPE_CHECKING:
    import h5py


class StoredChunk:
    """One chunk's blocks and vetoes. Its events are read only when asked for."""

    def __init__(
        self,
        planned: PlannedChunk,
        network: NetworkSettings,
        blocks: Mapping[str, list["h5py.Group"]],
        vetoes: Mapping[str, Mapping[str, Intervals]],
    ) -> None:
        self.start, self.end, self.detectors = planned.start, planned.end, planned.detectors
        self._network, self._blocks = network, blocks
        self.dead: dict[str, dict[str, Intervals]] = {}
        self.gates: dict[str, Gates] = {}
        span = [self.start - MARGIN, self.end + MARGIN]
        for name, groups in blocks.items():
            times = [site_files.block_times(group) for group in groups]
            own = {reason: intervals.union(*(each.dead[reason] for each in times)) for reason in ("gaps", "gates")}
            self.dead[name] = {
                reason: intervals.intersect(dead, span) for reason, dead in {**own, **vetoes[name]}.items()
            }
            self.gates[name] = Gates.join(each.gates for each in times).without(intervals.union(*vetoes[name].values()))

    def key(self, task: Task) -> str:
        """The name of this chunk's result."""
        blocks = {name: [group.name for group in groups] for name, groups in self._blocks.items()}
        dead = {name: {reason: times for reason, times in own.items() if len(times)} for name, own in self.dead.items()}
        return reuse.key(task, self.start, self.end, self._network, blocks, dead)

    def load(self, bearing: Bearing | None = None, removed: ArrayLike = ()) -> Chunk:
        """The chunk, ready to be searched. The time `removed` is dead at every site."""
        removed = intervals.intersect(removed, [self.start - MARGIN, self.end + MARGIN])
        dead = {name: intervals.union(*own.values(), removed) for name, own in self.dead.items()}
        recordings = {name: self._recording(groups) for name, groups in self._blocks.items()}
        gates = {name: own.without(removed) for name, own in self.gates.items()}
        return Chunk(self.start, self.end, Data(recordings, dead, gates), self._network, bearing)

    def _recording(self, groups: list["h5py.Group"]) -> Recording:
        """The blocks of the segment that holds the chunk. The margins may reach another, beyond a gap."""
        spans = intervals.union([site_files.block_span(group) for group in groups])
        own = spans[spans[:, 0] <= self.start][-1]
        parts = [site_files.read_recording(each) for each in groups if intervals.contains(own, each.attrs["start"])]
        return Recording.join(parts).between(self.start - MARGIN, self.end + MARGIN)


@contextmanager
def stored_chunks(data: NetworkData, aimed: Sequence[AimedChunk] | None = None) -> Iterator[Iterator[StoredChunk]]:
    """Open the sites' files, and yield the chunks in order: the run's, or else those `aimed` parts of them."""
    vetoes = {name: dict(own) for name, own in data.vetoes.items()}
    for name, path in data.auxiliary.items():
        vetoes[name]["auxiliary vetoes"] = ChosenVetoes.load(path).segments
    with ExitStack() as stack:
        files = {name: stack.enter_context(read_hdf5(path)) for name, path in data.events.items()}
        spans = {name: {key: site_files.block_span(file[key]) for key in sorted(file)} for name, file in files.items()}

        def blocks(name: str, start: int, end: int) -> list["h5py.Group"]:
            near = {
                key: span for key, span in spans[name].items() if span[0] < end + MARGIN and span[1] > start - MARGIN
            }
            if len(intervals.subtract([start, end], list(near.values()))):
                raise InputError(f"{data.events[name]} lacks part of GPS {start} to {end}. Delete it and run again.")
            return [files[name][key] for key in near]

        yield (
            StoredChunk(
                each,
                each.settings if isinstance(each, AimedChunk) else data.settings,
                {name: blocks(name, each.start, each.end) for name in each.detectors},
                vetoes,
            )
            for each in (data.chunks if aimed is None else aimed)
        )


@contextmanager
def aimed_chunks(data: NetworkData, targets: TargetChunks) -> Iterator[Iterator[tuple[AimedChunk, Chunk]]]:
    """Yield the targets' chunks, each loaded with its target's position."""

    def loaded(planned: AimedChunk, stored: StoredChunk) -> tuple[AimedChunk, Chunk]:
        place = targets.directions[str(planned.target)]
        return planned, stored.load(Bearing(place) if place else None, () if planned.window else targets.removed)

    with stored_chunks(data, targets.chunks) as chunks:
        yield map(loaded, targets.chunks, chunks)
