"""Split time by network, cut it into chunks, and deal the chunks to jobs."""

import itertools
from collections.abc import Mapping, Sequence

from tfclusters import intervals
from tfclusters.intervals import Intervals
from tfclusters.network.slides import count_sites
from tfclusters.pipeline.rules.inject import Draw
from tfclusters.products.plan import PlannedChunk

_SMALLEST_JOB = 0.25  # of the usual work. A smaller remainder joins the job before it.


def by_network(segments: Mapping[str, Intervals]) -> dict[tuple[str, ...], Intervals]:
    """The time in which exactly these detectors are on, for each set of two or more that has any."""
    split = {}
    for size in range(2, len(segments) + 1):
        for network in itertools.combinations(sorted(segments), size):
            others = intervals.union(*(each for detector, each in segments.items() if detector not in network))
            time = intervals.subtract(intervals.intersect(*(segments[detector] for detector in network)), others)
            if len(time):
                split[network] = time
    return split


def searchable(segments: Mapping[str, Intervals]) -> dict[tuple[str, ...], Intervals]:
    """Like `by_network`, without the networks of a single site, whose background time slides cannot measure.

    A run of one detector has no slides, and takes all of its time.
    """
    if len(segments) == 1:
        return {(name,): time for name, time in segments.items() if len(time)}
    return {network: time for network, time in by_network(segments).items() if count_sites(network) > 1}


def cut(usable: Mapping[str, Intervals], length: int) -> list[PlannedChunk]:
    """Cut each stretch of one network every `length` seconds. Its last chunk takes a remainder under half of that."""
    chunks: list[PlannedChunk] = []
    for network, stretches in searchable(usable).items():
        for start, end in stretches.astype(int).tolist():
            edges = [start, *range(start + length, end - (length - 1) // 2, length), end]
            chunks += [PlannedChunk(a, b, list(network)) for a, b in itertools.pairwise(edges)]
    return sorted(chunks, key=lambda chunk: chunk.start)


def deal(chunks: Sequence[PlannedChunk], hours: float) -> list[list[PlannedChunk]]:
    """Fill each job with so many hours of chunks, from the first on, so that a longer run keeps its earlier jobs."""
    jobs: list[list[PlannedChunk]] = []
    filled = usual = 3600 * hours
    for chunk in chunks:
        if filled >= usual:
            jobs.append([])
            filled = 0
        jobs[-1].append(chunk)
        filled += chunk.seconds
    return [*jobs[:-2], jobs[-2] + jobs[-1]] if jobs[1:] and filled < _SMALLEST_JOB * usual else jobs


def shares(chunks: Sequence[PlannedChunk], total: int) -> dict[int, Draw]:
    """Each chunk's share of so many injections, by its start."""
    elapsed = [0, *itertools.accumulate(chunk.seconds for chunk in chunks)]
    dealt = [(2 * total * seconds + elapsed[-1]) // (2 * elapsed[-1]) for seconds in elapsed]
    ranges = zip(chunks, itertools.pairwise(dealt), strict=True)
    return {chunk.start: Draw(first, following - first) for chunk, (first, following) in ranges}


def spans(chunks: Sequence[PlannedChunk], detector: str | None = None) -> Intervals:
    """The time of the chunks, or of those that have this detector."""
    chosen = [chunk for chunk in chunks if detector is None or detector in chunk.detectors]
    return intervals.union([(chunk.start, chunk.end) for chunk in chosen])
