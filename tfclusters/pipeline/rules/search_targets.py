"""Search each target's window and off-source time with its position, and rank what is found.

Its log says nothing of the windows, and its file keeps their candidates apart, so that it serves blind and open runs.
"""

import logging
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from tfclusters import intervals
from tfclusters.data.records import dumps, loads
from tfclusters.data.store import read_hdf5, write_hdf5
from tfclusters.network.candidates import Coincidence, LoudEvent
from tfclusters.network.found import OffSource
from tfclusters.pipeline.network_data import NetworkTask
from tfclusters.pipeline.rules.rank import read_rankers
from tfclusters.pipeline.task import Cost, Rule
from tfclusters.statistics.targets import SearchedTarget

logger = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class SearchTargetsTask(NetworkTask):
    """Writes a group for each target by its number, and in that one for each of its chunks."""

    rule = Rule("aim", ["work/aim/{job}.h5"], {"events": "detect", "vetoes": "vetoes", "ranker": "rank"})
    costs = Cost(0.3, 1000, 0.05), Cost(2.3, 0, 0.3)  # an hour of one pair of detectors, for one target

    ranked: str


def holding(paths: Sequence[str]) -> Mapping[int, list[str]]:
    """Which of the files of this rule, or of recover, hold each target."""
    found = defaultdict(list)
    for path in paths:
        with read_hdf5(path) as file:
            for number in file:
                found[int(number)].append(path)
    return found


def read_searched(paths: Sequence[str], target: int, blind: bool) -> SearchedTarget:
    """From the files that hold the target. While `blind`, its candidates and events are not read."""
    found = SearchedTarget()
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


def run(task: SearchTargetsTask) -> None:
    """Search each chunk with its target's sky prior."""
    from tfclusters.network import livetime, on_source
    from tfclusters.network.off_source import off_source
    from tfclusters.pipeline.chunks import stored_chunks

    rankers, _ = read_rankers(task.ranked, task.data.searches)
    with stored_chunks(task.data) as chunks, write_hdf5(task.output) as file:
        for stored in chunks:
            planned, (chunk, searches) = stored.planned, stored.load()
            group = file.create_group(planned.key)
            group.attrs["network"] = "".join(chunk.detectors)
            if window := planned.window:
                # Automatic gates stay in: they are searched for what is loud, and a blind run must not show them.
                group["live"] = intervals.intersect(livetime.coincident(chunk.live(chunk.data.vetoed)), window)
                loudest = on_source.loudest_candidate(searches, rankers, planned.parent, window)
                group["candidates"] = dumps([loudest] if loudest else [])
                group["loud_events"] = dumps(on_source.loud_events(chunk.data, window))
            else:
                group.update(off_source(searches, rankers, planned.parent, task.data.removed)._asdict())
    logger.info("%d chunks of %d targets", len(task.data.chunks), len({each.target for each in task.data.chunks}))
