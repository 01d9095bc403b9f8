"""The aim rule's files: a group for each target by its number, and in that one for each of its chunks."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from tfclusters import intervals
from tfclusters.contracts.tasks import AimedChunk
from tfclusters.data.records import dumps, loads
from tfclusters.data.store import read_hdf5
from tfclusters.intervals import Intervals
from tfclusters.network.candidates import Coincidence, LoudEvent
from tfclusters.statistics.trials import OffSource

if TYPE_CHECKING:
    import h5py


@dataclass
class Searched:
    """One target's `live` on-source time and `off`-source chunks by network, and each on-source chunk's loudest."""

    live: dict[str, Intervals] = field(default_factory=lambda: defaultdict(intervals.union))
    off: dict[str, list[OffSource]] = field(default_factory=lambda: defaultdict(list))
    candidates: list[Coincidence] = field(default_factory=list)
    loud_events: list[LoudEvent] = field(default_factory=list)


def _group(file: "h5py.File", chunk: AimedChunk) -> "h5py.Group":
    group = file.create_group(chunk.key)
    group.attrs["network"] = "".join(chunk.detectors)
    return group


def write_on_source(
    file: "h5py.File", chunk: AimedChunk, live: Intervals, loudest: Coincidence | None, events: list[LoudEvent]
) -> None:
    """Store a part of a window."""
    group = _group(file, chunk)
    group["live"], group["candidates"] = live, dumps([loudest] if loudest else [])
    group["loud_events"] = dumps(events)


def write_off_source(file: "h5py.File", chunk: AimedChunk, found: OffSource) -> None:
    """Store a chunk's lags."""
    group = _group(file, chunk)
    for name, values in found._asdict().items():
        group[name] = values


def holding(paths: Sequence[str]) -> Mapping[int, list[str]]:
    """Which of the aim or recover rule's files hold each target."""
    found = defaultdict(list)
    for path in paths:
        with read_hdf5(path) as file:
            for number in file:
                found[int(number)].append(path)
    return found


def read_searched(paths: Sequence[str], target: int, blind: bool) -> Searched:
    """From the files that hold the target. While `blind`, its candidates and events are not read."""
    found = Searched()
    for path in paths:
        with read_hdf5(path) as file:
            for _, group in sorted(file[str(target)].items()):
                network = group.attrs["network"]
                if "live" in group:
                    found.live[network] = intervals.union(found.live[network], group["live"][:])
                    if not blind:
                        found.candidates += loads(list[Coincidence], group["candidates"][()])
                        found.loud_events += loads(list[LoudEvent], group["loud_events"][()])
                else:
                    found.off[network].append(OffSource(*(group[name][:] for name in OffSource._fields)))
    return found
