"""Cut each target's on-source and off-source time from the run's chunks."""

import bisect
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from tfclusters import intervals
from tfclusters.config.sections import Config
from tfclusters.contracts.plan import PlannedChunk
from tfclusters.contracts.tasks import AimedChunk, Draw, TargetChunks
from tfclusters.declaring import part_of
from tfclusters.intervals import Intervals
from tfclusters.network.settings import NetworkSettings, for_window, targeted_rate
from tfclusters.network.slides import slide_count
from tfclusters.planning.chunks import spans, whole_seconds
from tfclusters.planning.targets import LEAST_OFF_SOURCE, Aim, Network

# A shorter window is loaded with the data beside it. A blind run's injections spread over as much.
_SHORTEST = 128  # s
_SPARE_SLIDES = 1.1  # for dead time
_CANDIDATES_TO_AN_HOUR = 10_000  # that cost as much as searching it


def _inside(aim: Aim, chunk: AimedChunk) -> tuple[float, float]:
    """An on-source chunk's part of the window itself, without the leeway."""
    start, end = np.clip(aim.target.span, *chunk.window or ()).tolist()
    return start, end


class AimedChunks:
    """Every target's chunks. Each lies within one of the run's, whose ranking it shares."""

    def __init__(self, config: Config, aims: Sequence[Aim], removed: Intervals, chunks: Sequence[PlannedChunk]) -> None:
        self._config, self._aims, self._removed, self._run = config, aims, removed, chunks
        self._ends = [chunk.end for chunk in chunks]
        self._by_parent: dict[int, list[AimedChunk]] = {}
        for number, aim in enumerate(aims):
            for chunk in self._cut(number, aim) if aim.on else ():
                self._by_parent.setdefault(chunk.parent, []).append(chunk)

    def _parts(self, times: Intervals, network: Network) -> Iterator[tuple[PlannedChunk, Intervals]]:
        for chunk in self._run[bisect.bisect_right(self._ends, times[0, 0]) :]:
            if chunk.start >= times[-1, 1]:
                return
            if set(network) <= set(chunk.detectors) and len(
                own := intervals.intersect(times, [chunk.start, chunk.end])
            ):
                yield chunk, own

    def _cut(self, number: int, aim: Aim) -> list[AimedChunk]:
        section, seconds = (
            self._config.network,
            {network: intervals.duration(times) for network, times in aim.on.items()},
        )
        least, slack = for_window(sum(seconds.values())) if section.min_strength is None else (section.min_strength, 0)
        on, off = [], []
        for network, times in aim.on.items():
            wanted = (
                _SPARE_SLIDES * self._config.targeted.trials * seconds[network] / intervals.duration(aim.off[network])
            )
            slides = min(math.ceil(wanted), section.slides)
            settings = part_of(section, NetworkSettings, min_strength=least, slides=slides, slack=slack)
            margin = max(_SHORTEST - aim.target.seconds, 0) / 2
            for parent, own in self._parts(times, network):
                for start, end in own.tolist():
                    ends = max(math.floor(start - margin), parent.start), min(math.ceil(end + margin), parent.end)
                    on.append(AimedChunk(*ends, list(network), number, parent.start, settings, (start, end)))
            # Slides turn past short windows, which are dead time to them.
            for parent, own in self._parts(
                intervals.pad(intervals.pad(aim.off[network], _SHORTEST / 2), -_SHORTEST / 2), network
            ):
                for start, end in whole_seconds(own, LEAST_OFF_SOURCE / 2).astype(int).tolist():
                    off.append(
                        AimedChunk(
                            start, end, list(network), number, parent.start, settings, window_seconds=aim.target.seconds
                        )
                    )
        places = self._beside(aim, off) if self._config.blind else [_inside(aim, chunk) for chunk in on]
        chunks, others = (off, on) if self._config.blind else (on, off)
        elapsed = np.cumsum([0, *(end - start for start, end in places)])
        dealt = np.rint(self._config.injections.count * elapsed / (elapsed[-1] or 1)).astype(int).tolist()
        return others + [
            replace(chunk, injections=Draw(a, b - a), injected=place)
            for chunk, place, a, b in zip(chunks, places, dealt, dealt[1:], strict=False)
        ]

    @staticmethod
    def _beside(aim: Aim, off: Sequence[AimedChunk]) -> list[tuple[float, float]]:
        """Each chunk's part of the off-source time nearest to the window. It tells nothing of the box."""
        (first, last), places = aim.target.span, [(0.0, 0.0)] * len(off)
        left = {network: intervals.duration(times) for network, times in aim.on.items()}
        wanted = max(_SHORTEST, aim.target.seconds) / sum(left.values())
        left = {network: wanted * seconds for network, seconds in left.items()}
        for index in np.argsort([max(each.start - last, first - each.end) for each in off], kind="stable").tolist():
            chunk, network = off[index], tuple(off[index].detectors)
            seconds = min(left[network], chunk.seconds)
            start = float(np.clip((first + last - seconds) / 2, chunk.start, chunk.end - seconds))
            places[index], left[network] = (start, start + seconds), left[network] - seconds
        return places

    def of(self, job: Sequence[PlannedChunk]) -> TargetChunks:
        """Those within a job's chunks."""
        chunks = [each for parent in job for each in self._by_parent.get(parent.start, [])]
        places = {str(each.target): self._aims[each.target].directions for each in chunks}
        return TargetChunks(chunks, places, intervals.intersect(self._removed, intervals.pad(spans(job), _SHORTEST)))


def effort(chunks: Sequence[AimedChunk]) -> float:
    """Hours of one pair of detectors, and as many again as the slides' candidates cost to measure."""
    total = 0.0
    for each in chunks:
        own = each.settings
        slides = 0 if each.window else slide_count(each.seconds, tuple(each.detectors), own.slides, own.slide_step)
        candidates = slides * each.seconds * targeted_rate(own.min_strength)
        # A pair's candidates are matched at each further detector too.
        matched = math.comb(len(each.detectors), 2) * (len(each.detectors) - 1)
        total += matched * (each.seconds / 3600 + candidates / _CANDIDATES_TO_AN_HOUR)
    return total
