"""Set each candidate against the background, and fix the threshold for the limit."""

from __future__ import annotations

import json
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from tfclusters import intervals
from tfclusters.checks import clocks, independence
from tfclusters.checks.clocks import Mistimed
from tfclusters.data.records import build, loads
from tfclusters.data.store import read_hdf5
from tfclusters.errors import InputError
from tfclusters.intervals import Intervals
from tfclusters.network.borders import each_once
from tfclusters.network.candidates import Coincidence, GatedCoincidence, Ranking
from tfclusters.network.histogram import Histogram, Tally
from tfclusters.network.settings import Durations, SlideSettings
from tfclusters.network.slides import Slides
from tfclusters.pipeline.network_data import ChunkSummary
from tfclusters.pipeline.rules.rank import LADDER, ChunkZeroLag
from tfclusters.pipeline.task import Cost, Rule, Task
from tfclusters.products.significance import SearchShares, Significance, ZeroLag
from tfclusters.statistics.rows import Threshold

if TYPE_CHECKING:
    import h5py

    from tfclusters.statistics.run_background import ChunkBackground, RunBackground


_FEWEST_TO_SHARE = 30  # candidates, which give each search's share to a tenth
_FROM_STRAIN = ("gaps", "gates")  # their times could line up across sites, and so betray a signal


@dataclass(frozen=True, kw_only=True)
class SignificanceTask(Task):
    """Writes `Significance`, with at least so many `candidates`."""

    rule = Rule("significance", ["work/significance/{job}.json"], {"ranked": "rank"})
    costs = Cost(0.1, 1000, 0.3), Cost(0.1, 0.2, 0)  # a job of coincide

    ranked: str
    slides: SlideSettings
    durations: Durations
    cluster_window: float
    blind: bool
    far_per_year: float | None
    expected_background: float
    known_detections: list[float]
    candidates: int


def _summary(group: h5py.Group) -> ChunkSummary:
    return loads(ChunkSummary, group["summary"][()])


def _stored(group: h5py.Group) -> ChunkBackground:
    from tfclusters.statistics.run_background import ChunkBackground

    (ranks, *counts), chunk = group["tally"][:], _summary(group)
    tally = Tally(*(Histogram(ranks, each) for each in counts))
    return ChunkBackground(
        (chunk.start, chunk.end), chunk.network, chunk.livetime_s, chunk.slides, chunk.background_livetime_s, tally
    )


def _recount(task: SignificanceTask, file: h5py.File, span: tuple[int, int], removed: Intervals) -> ChunkBackground:
    group = file[f"chunks/{span[0]:010d}"]
    if not len(removed):
        return _stored(group)
    from tfclusters.network import background

    live, wanted = _summary(group).live, task.slides
    slides = Slides.plan(span[1] - span[0], list(live), wanted.slides, wanted.slide_step, task.durations.guard)
    seconds, slid_seconds = background.SlidTime(span[0], slides, live).seconds(removed)
    tally = background.count(group["slid"][:], task.cluster_window, removed)
    return _stored(group)._replace(livetime=seconds, background_livetime=slid_seconds, tally=tally)


class LostTime:
    """The run's `losses` in seconds and each detector's `dead` time, by reason; and each chunk's correlations."""

    def __init__(self, chunks: Iterable[ChunkSummary]) -> None:
        losses: dict[str, float] = defaultdict(int)
        dead: dict[str, dict[str, list[Intervals]]] = defaultdict(lambda: defaultdict(list))
        self.correlated = []
        for chunk in chunks:
            self.correlated.append(chunk.correlated)
            for reason, seconds in chunk.losses.items():
                losses[reason] += seconds
            for name, own in chunk.dead.items():
                for reason, times in own.items():
                    dead[name][reason] += [times] if len(times) else []
        self.losses = {reason: seconds for reason, seconds in losses.items() if seconds > 0}
        self.dead = {
            name: {why: intervals.union(*times) for why, times in own.items() if times} for name, own in dead.items()
        }
        self.seconds = {name: {why: intervals.duration(own[why]) for why in own} for name, own in self.dead.items()}


def _open_box(
    task: SignificanceTask,
    groups: list[h5py.Group],
    background: RunBackground,
    known: Intervals,
    threshold: Threshold | None,
) -> ZeroLag:
    from tfclusters.statistics import judging

    gated, mistimed = list[GatedCoincidence](), list[Mistimed]()

    def read(group: h5py.Group) -> list[Coincidence]:
        zero_lag = loads(ChunkZeroLag, group["zero_lag"][()])
        gated.extend(zero_lag.gated)
        mistimed.extend(zero_lag.mistimed)
        return zero_lag.candidates

    least = threshold.rank if threshold else np.inf
    best, observed = judging.best_of_zero_lag(each_once(map(read, groups)), known, task.known_detections, least)
    listed = judging.to_list(best, task.candidates, least)
    candidates, clean, removals = judging.judge(listed, background.pools, background.take_out)
    confident = intervals.pad([[each.start, each.end] for each in candidates if each.removed], task.durations.removed)
    return ZeroLag(
        candidates=candidates,
        ranks=[each.rank for each in best],
        observed=observed if threshold else None,
        loudest=judging.loudest(best, background.pools.without_known),
        loudest_background=judging.best_of_slides(_summary(group).tail for group in groups),
        gated_coincidences=[each for each in gated if not intervals.contains(confident, each.gps)],
        clock_warnings=list(clocks.warnings(mistimed)),
        background_clean=clean.curve(),
        removals=removals,
    )


def _shares(file: h5py.File, threshold: Threshold | None) -> SearchShares | None:
    """At the threshold, or as near to it as enough of the slides' candidates reach."""
    names, counts = json.loads(file.attrs["searches"]), sum(group["by_search"][:] for group in file["chunks"].values())
    enough = np.flatnonzero(
        (np.sum(counts, axis=0) >= _FEWEST_TO_SHARE) & ((threshold.rank if threshold else np.inf) >= LADDER)
    )
    if len(names) < 2 or not len(enough):
        return None
    return SearchShares(
        int(LADDER[enough[-1]]), dict(zip(names, np.asarray(counts)[:, enough[-1]].tolist(), strict=True))
    )


def _significance(task: SignificanceTask, file: h5py.File) -> Significance:
    from tfclusters.statistics.run_background import RunBackground

    groups, known = [group for _, group in sorted(file["chunks"].items())], file["known"][:]
    background = RunBackground(map(_stored, groups), partial(_recount, task, file), known, task.durations.removed)
    lost, whole = LostTime(map(_summary, groups)), background.pools.whole
    if whole.livetime <= 0 or whole.background_livetime <= 0:
        why = ", ".join(f"{seconds:g} s to {reason}" for reason, seconds in lost.losses.items()) or "none"
        raise InputError(
            f"Nothing is left to search: {whole.livetime:g} s of live time, {whole.background_livetime:g} s of slides "
            f"(lost: {why}). Strain that is NaN or constant counts as a gap; the detect logs name each. "
            "Give more data, or veto less."
        )
    answer = background.pools.without_known.threshold_for_limit(task.far_per_year, task.expected_background)
    threshold, hidden = None if isinstance(answer, str) else answer, _FROM_STRAIN if task.blind else ()
    return Significance(
        pools=background.pools,
        losses=lost.losses,
        dead_s=lost.seconds,
        dead={name: {why: own[why] for why in own if why not in hidden} for name, own in lost.dead.items()},
        threshold=threshold,
        why_no_threshold=answer if isinstance(answer, str) else None,
        ranking=(about := json.loads(file.attrs["about"])) and build(Ranking, about),
        warnings=[
            f"The known detection at GPS {time:.2f} is not in the searched time."
            for time in task.known_detections
            if not background.touching(intervals.around(time, task.durations.removed))
        ],
        data_warnings=list(independence.warnings(lost.correlated)),
        zero_lag=None if task.blind else _open_box(task, groups, background, known, threshold),
        shares=_shares(file, threshold),
    )


def run(task: SignificanceTask) -> None:
    """Write the run's result. When blind, zero lag is never read."""
    with read_hdf5(task.ranked) as file:
        _significance(task, file).save(task.output)
