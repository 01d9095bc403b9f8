"""One background and one list of candidates from those of several runs. Every candidate keeps its rank."""

import functools
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from tfclusters import intervals
from tfclusters.config.search_sections import LimitsSection
from tfclusters.intervals import Intervals
from tfclusters.network.borders import each_once
from tfclusters.network.candidates import Coincidence
from tfclusters.products.significance import Significance, ZeroLag
from tfclusters.report.finished import FinishedRun
from tfclusters.statistics import judging
from tfclusters.statistics.rows import Threshold
from tfclusters.statistics.significance import PooledBackground, Pools

_NO_INTERVALS: dict[str, Any] = dict.fromkeys(
    ("far_low_hz", "far_high_hz", "glitches", "far_clean_low_hz", "far_clean_high_hz", "glitches_clean")
)


def summed(amounts: Iterable[Mapping[str, float]]) -> dict[str, float]:
    """By name, in the order in which the names first come."""
    total: dict[str, float] = defaultdict(float)
    for each in amounts:
        for name, amount in each.items():
            total[name] += amount
    return dict(total)


def pools_of(runs: Iterable[FinishedRun]) -> Pools:
    """The background of them all."""
    return functools.reduce(Pools.plus, (run.results.significance.pools for run in runs))


def unknown_ranks(run: FinishedRun) -> list[float]:
    """Those of an open run's candidates that are no known detections."""
    known = Counter(each.rank for each in run.results.candidates if each.known)
    return list((Counter(run.results.zero_lag_ranks.tolist()) - known).elements())


def _complete_from(run: FinishedRun) -> float:
    """The rank from which all of its candidates were kept, if only as ranks."""
    ranks = run.results.zero_lag_ranks
    is_cut = len(ranks) >= (run.config["report"]["candidates"] if run.lacks else judging.MOST_RANKS)
    return min(unknown_ranks(run), default=-np.inf) if is_cut else -np.inf


def _listed_from(run: FinishedRun) -> float:
    """The rank from which all of its candidates are listed."""
    listed = [each.rank for each in run.results.candidates if not each.known]
    return min(listed, default=np.inf) if len(listed) < len(unknown_ranks(run)) else _complete_from(run)


def _zero_lag(runs: Sequence[FinishedRun], pools: Pools, threshold: Threshold | None, count: int) -> ZeroLag:
    boxes = [box for run in runs if (box := run.results.significance.zero_lag)]
    removals = {
        found.gps: change
        for run, box in zip(runs, boxes, strict=True)
        if not run.results.significance.pools.is_all_known  # whose own were taken from its whole background
        for found, change in zip((each for each in box.candidates if each.removed), box.removals, strict=False)
    }
    every = [each for box in boxes for each in box.candidates]
    # A signal on the border between two periods is in both.
    once = sorted(
        each_once(list[Coincidence](box.candidates) for box in boxes), key=lambda each: (-each.rank, each.gps)
    )
    twice = Counter(each.rank for each in every) - Counter(each.rank for each in once)
    ranks = sorted((Counter(rank for box in boxes for rank in box.ranks) - twice).elements(), reverse=True)
    least, whole_from = threshold.rank if threshold else np.inf, max(map(_listed_from, runs))
    listed = judging.to_list([each for each in once if each.known or each.rank >= min(whole_from, least)], count, least)
    candidates, clean, _ = judging.judge(listed, pools, lambda found, _: removals.get(found.gps, PooledBackground()))
    if any(run.lacks for run in runs):
        candidates = [replace(each, **_NO_INTERVALS) for each in candidates]
    observed = sum(rank >= least for rank in ranks) - sum(each.known and each.rank >= least for each in once)
    complete_from = max(map(_complete_from, runs))
    return ZeroLag(
        candidates=candidates,
        ranks=[rank for rank in ranks if rank >= complete_from][: judging.MOST_RANKS],
        observed=observed if threshold else None,
        loudest=judging.loudest(once, pools.without_known),
        loudest_background=judging.best_of_slides(box.loudest_background for box in boxes),
        gated_coincidences=[each for box in boxes for each in box.gated_coincidences],
        clock_warnings=[],
        background_clean=clean.curve(),
    )


def _dead(runs: Iterable[FinishedRun]) -> dict[str, dict[str, Intervals]]:
    dead: dict[str, dict[str, Intervals]] = defaultdict(dict)
    for run in runs:
        for name, own in run.results.significance.dead.items():
            dead[name] |= {why: intervals.union(times, dead[name].get(why, ())) for why, times in own.items()}
    return dict(dead)


def pooled(runs: Mapping[str, FinishedRun], section: LimitsSection, count: int) -> Significance:
    """That of runs which are all open or all blind, with at least so many candidates."""
    listed, pools = list(runs.values()), pools_of(runs.values())
    answer = pools.without_known.threshold_for_limit(section.far_per_year, section.expected_background)
    for name, run in runs.items():
        if isinstance(answer, Threshold) and answer.rank < _complete_from(run):
            answer = f"{name} did not keep its candidates down to the common threshold. Raise that threshold."
    threshold = None if isinstance(answer, str) else answer
    rankings = {run.summary.ranking and run.summary.ranking.model for run in listed}
    return Significance(
        pools=pools,
        losses=summed(run.results.significance.losses for run in listed),
        dead_s={},
        dead=_dead(listed),
        threshold=threshold,
        why_no_threshold=answer if isinstance(answer, str) else None,
        ranking=listed[0].summary.ranking if len(rankings) == 1 else None,
        data_warnings=[f"{name}: {each}" for name, run in runs.items() for each in run.summary.data_warnings],
        zero_lag=None if listed[0].results.blind else _zero_lag(listed, pools, threshold, count),
    )
