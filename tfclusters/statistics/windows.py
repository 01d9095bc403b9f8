"""Set each target's loudest candidate against its trials and its injections, and test the list."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from tfclusters import intervals
from tfclusters.network.candidates import LoudEvent
from tfclusters.network.settings import LEEWAY
from tfclusters.statistics import trials as off_source
from tfclusters.statistics.astrophysics import Candle
from tfclusters.statistics.efficiency import InjectedAmplitudes
from tfclusters.statistics.exclusion import Excluded, Window
from tfclusters.statistics.settings import LimitSettings
from tfclusters.statistics.targets import PlannedTarget, SearchedTarget, TargetCurves, TargetResult, TargetResults

_FEWEST_TRIALS = 10  # fewer could not show a p-value of 0.1
_NO_CURVES = TargetCurves([], [], [], {})
_NO_NOISE = 0.01  # the p-value below which a limit must allow for the candidate's own hrss
_MOST_LOUD_EVENTS = 10
_SKY_AVERAGE = 0.63  # antenna response


def _present(result: TargetResult, events: Sequence[LoudEvent]) -> float | None:
    """The hrss at the Earth of the loudest thing in the window that may be a burst.

    A detector records about its antenna response over the square root of 2 of a wave's hrss.
    """
    recorded = [each.hrss for each in events if not each.alone]
    if result.candidate and result.p_value and (result.p_value <= _NO_NOISE or not result.louder):
        recorded += result.candidate.hrss.values()
    loudest = max(filter(None, recorded), default=None)
    return loudest and math.sqrt(2) * loudest / (result.response or _SKY_AVERAGE)


def _survival(trials: NDArray[np.float64]) -> tuple[list[float], list[float]]:
    ranks = np.sort(trials[np.isfinite(trials)])[::-1]
    places = np.unique(np.rint(np.geomspace(1, len(ranks), 150)).astype(int)) if len(ranks) else np.zeros(0, int)
    return ranks[places - 1].tolist(), (places / len(trials)).tolist()


def _limits(window: Window, threshold: float, table: NDArray[np.void], candles: Mapping[str, Candle]) -> list[Excluded]:
    own = {name: table[table["live"] & (table["waveform"] == name.encode(errors="replace"))] for name in candles}
    return [
        window.exclude(
            name, candles[name], InjectedAmplitudes(rows["hrss"], rows["inclination"]), rows["rank"] > threshold
        )
        for name, rows in own.items()
    ]


def judge(
    target: PlannedTarget,
    searched: SearchedTarget,
    injections: NDArray[np.void],
    candles: Mapping[str, Candle],
    blind: bool,
    confidence: float,
    settings: LimitSettings,
) -> tuple[TargetResult, TargetCurves]:
    """One target's p-value, and its limit on each of the waveforms whose `candles` are given."""
    result = TargetResult(**vars(target), expected=blind)
    seconds = {network: intervals.duration(times) for network, times in searched.live.items() if len(times)}
    live = intervals.duration(intervals.intersect(intervals.union(*searched.live.values()), target.span))
    if not live:
        return replace(result, reason=target.reason or "vetoes, gates or gaps cover its whole window"), _NO_CURVES
    trials = off_source.together([off_source.loudest_in_trials(searched.off[each], seconds[each]) for each in seconds])
    if len(trials) < _FEWEST_TRIALS:
        few = f"its off-source data gives only {len(trials)} trials (see `targeted.off_source` and `network.slides`)"
        return replace(result, reason=few), _NO_CURVES
    result = replace(result, searched=min(round(live / target.seconds, 5), 1), trials=len(trials))
    if blind:
        threshold = float(np.quantile(trials, 0.5, method="nearest"))
    else:
        loudest = max(searched.candidates, key=lambda each: (each.rank, -each.gps), default=None)
        threshold = loudest.rank if loudest else -np.inf
        louder = int(np.sum(trials >= threshold))
        result = replace(result, candidate=loudest, louder=louder, p_value=(1 + louder) / (1 + len(trials)))

        events = sorted(set(searched.loud_events), key=lambda each: (each.alone, -each.snr))
        result = replace(result, loud_events=events[:_MOST_LOUD_EVENTS], hrss_present=_present(result, events))
    window = Window(result.searched, result.hrss_present or 0, target.distance_mpc, confidence, settings)
    excluded = _limits(window, threshold, injections, candles)
    measured = [row for each in excluded for row in each.measured]
    curves = TargetCurves(*_survival(trials), measured, {each.limit.waveform: each.fitted for each in excluded})
    return replace(result, waveforms=[each.limit for each in excluded]), curves


def _independent(results: Sequence[TargetResult]) -> list[float]:
    """The p-values, less those of windows that overlap an earlier one, which could hold the same candidate.

    A long candidate may reach several windows, and counts in the first. The others get 1, which errs on the safe side.
    """
    taken, held, p_values = intervals.union(), intervals.union(), []
    for each in results:
        window = intervals.pad(each.span, LEEWAY)
        if each.p_value is not None and not len(intervals.intersect(taken, window)):
            own = [each.candidate.start, each.candidate.end] if each.candidate else intervals.union()
            p_values.append(1.0 if len(intervals.intersect(held, own)) else each.p_value)
            taken, held = intervals.union(taken, window), intervals.union(held, own)
    return p_values


def as_a_list(judged: Sequence[tuple[TargetResult, TargetCurves]]) -> TargetResults:
    """With each p-value allowing for the number of targets, and the test of the whole list."""
    count = sum(result.p_value is not None for result, _ in judged)
    results = [
        replace(each, p_value_in_list=each.p_value and off_source.in_list(each.p_value, count)) for each, _ in judged
    ]
    p_values = _independent(results)
    test = off_source.list_test(p_values) if len(p_values) > 1 else None
    return TargetResults(results, [curves for _, curves in judged], test)
