"""Cut each target's on-source and off-source time from the run's chunks."""

import bisect
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from tfclusters import intervals, searches
from tfclusters.config.sections import Config
from tfclusters.data.models.places import Directions
from tfclusters.declaring import part_of
from tfclusters.intervals import Intervals
from tfclusters.network.settings import NetworkSettings, for_window, targeted_rate
from tfclusters.network.slides import slide_count
from tfclusters.pipeline.network_data import SearchedChunk
from tfclusters.pipeline.planning.chunks import spans
from tfclusters.pipeline.planning.targets import LEAST_OFF_SOURCE, Network, TargetPlan
from tfclusters.pipeline.rules.inject import Draw, InjectedChunk
from tfclusters.products.plan import PlannedChunk

# A shorter window is loaded with the data beside it. A blind run's injections spread over as much.
_SHORTEST = 128  # s
_SPARE_SLIDES = 1.1  # for dead time
_CANDIDATES_TO_AN_HOUR = 10_000  # that cost as much as searching it


class TargetsInJob(NamedTuple):
    """The targets' chunks within one job, those of them with injections, and what `NetworkData` has of the targets."""

    searched: list[SearchedChunk]
    injected: list[InjectedChunk]
    directions: dict[str, Directions]
    removed: Intervals


def _inside(plan: TargetPlan, chunk: SearchedChunk) -> tuple[float, float]:
    """An on-source chunk's part of the window itself, without the leeway."""
    start, end = np.clip(plan.target.span, *chunk.window or ()).tolist()
    return start, end


class TargetChunks:
    """Every target's chunks. Each lies within one of the run's, whose ranking it shares.

    A target's injections lie in its window, or while a run is blind in the off-source time beside it.
    """

    def __init__(
        self, config: Config, plans: Sequence[TargetPlan], removed: Intervals, chunks: Sequence[PlannedChunk]
    ) -> None:
        self._config, self._plans, self._removed, self._run = config, plans, removed, chunks
        self._ends = [chunk.end for chunk in chunks]
        self._by_parent: dict[int, list[SearchedChunk]] = {}
        self._injected: dict[str, InjectedChunk] = {}
        for number, plan in enumerate(plans):
            for chunk in self._cut(number, plan) if plan.on else ():
                self._by_parent.setdefault(chunk.parent, []).append(chunk)

    def _parts(self, times: Intervals, network: Network) -> Iterator[tuple[PlannedChunk, Intervals]]:
        for chunk in self._run[bisect.bisect_right(self._ends, times[0, 0]) :]:
            if chunk.start >= times[-1, 1]:
                return
            if set(network) <= set(chunk.detectors) and len(
                own := intervals.intersect(times, [chunk.start, chunk.end])
            ):
                yield chunk, own

    def _cut(self, number: int, plan: TargetPlan) -> list[SearchedChunk]:
        section = self._config.network
        seconds = {network: intervals.duration(times) for network, times in plan.on.items()}
        least, slack = for_window(sum(seconds.values())) if section.min_strength is None else (section.min_strength, 0)
        on, off = [], []
        for network, times in plan.on.items():
            wanted = (
                _SPARE_SLIDES * self._config.targeted.trials * seconds[network] / intervals.duration(plan.off[network])
            )
            slides = min(math.ceil(wanted), section.slides)
            settings = part_of(section, NetworkSettings, min_strength=least, slides=slides, slack=slack)
            margin = max((_SHORTEST - plan.target.seconds) / 2, searches.durations(self._config.searches).beside_window)
            for parent, own in self._parts(times, network):
                for start, end in own.tolist():
                    ends = max(math.floor(start - margin), parent.start), min(math.ceil(end + margin), parent.end)
                    on.append(SearchedChunk(*ends, list(network), parent.start, settings, number, (start, end)))
            # Slides turn past short windows, which are dead time to them.
            for parent, own in self._parts(
                intervals.pad(intervals.pad(plan.off[network], _SHORTEST / 2), -_SHORTEST / 2), network
            ):
                for start, end in intervals.whole_seconds(own, LEAST_OFF_SOURCE / 2).astype(int).tolist():
                    off.append(
                        SearchedChunk(
                            start,
                            end,
                            list(network),
                            parent.start,
                            settings,
                            number,
                            window_seconds=plan.target.seconds,
                        )
                    )
        places = self._beside(plan, off) if self._config.blind else [_inside(plan, chunk) for chunk in on]
        chunks, others = (off, on) if self._config.blind else (on, off)
        elapsed = np.cumsum([0, *(end - start for start, end in places)])
        dealt = np.rint(self._config.injections.count * elapsed / (elapsed[-1] or 1)).astype(int).tolist()
        for each, place, a, b in zip(chunks, places, dealt, dealt[1:], strict=False):
            if b > a:
                self._injected[each.key] = InjectedChunk(
                    each.start, each.end, each.detectors, each.key, place, Draw(a, b - a), target=number
                )
        return others + chunks

    @staticmethod
    def _beside(plan: TargetPlan, off: Sequence[SearchedChunk]) -> list[tuple[float, float]]:
        """Each chunk's part of the off-source time nearest to the window. It tells nothing of the box."""
        (first, last), places = plan.target.span, [(0.0, 0.0)] * len(off)
        left = {network: intervals.duration(times) for network, times in plan.on.items()}
        wanted = max(_SHORTEST, plan.target.seconds) / sum(left.values())
        left = {network: wanted * seconds for network, seconds in left.items()}
        for index in np.argsort([max(each.start - last, first - each.end) for each in off], kind="stable").tolist():
            chunk, network = off[index], tuple(off[index].detectors)
            seconds = min(left[network], chunk.seconds)
            start = float(np.clip((first + last - seconds) / 2, chunk.start, chunk.end - seconds))
            places[index], left[network] = (start, start + seconds), left[network] - seconds
        return places

    def of(self, job: Sequence[PlannedChunk]) -> TargetsInJob:
        """Those within a job's chunks."""
        chunks = [each for parent in job for each in self._by_parent.get(parent.start, [])]
        return TargetsInJob(
            chunks,
            [self._injected[each.key] for each in chunks if each.key in self._injected],
            {
                str(number): self._plans[number].directions
                for number in (each.target for each in chunks)
                if number is not None
            },
            intervals.intersect(self._removed, intervals.pad(spans(job), _SHORTEST)),
        )


def effort(chunks: Sequence[SearchedChunk], guard: float) -> float:
    """Hours of one pair of detectors, and as many again as the slides' candidates cost to measure."""
    total = 0.0
    for each in chunks:
        own = each.settings
        slides = (
            0 if each.window else slide_count(each.seconds, tuple(each.detectors), own.slides, own.slide_step, guard)
        )
        candidates = slides * each.seconds * targeted_rate(own.min_strength)
        # A pair's candidates are matched at each further detector too.
        matched = math.comb(len(each.detectors), 2) * (len(each.detectors) - 1)
        total += matched * (each.seconds / 3600 + candidates / _CANDIDATES_TO_AN_HOUR)
    return total
