"""The significance rule: the background, the threshold for the limit, and, unless blind, the candidates."""

from collections import defaultdict
from collections.abc import Iterator
from copy import copy
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tfclusters import intervals
from tfclusters.checks import clocks, independence
from tfclusters.checks.clocks import Mistimed
from tfclusters.contracts.results import ChunkWeight, ChunkZeroLag, Significance, ZeroLag
from tfclusters.contracts.tasks import SignificanceTask
from tfclusters.data.records import loads
from tfclusters.errors import InputError
from tfclusters.intervals import YEAR, Intervals
from tfclusters.network.candidates import Candidate, Coincidence, GatedCoincidence
from tfclusters.network.description import joined
from tfclusters.network.settings import REMOVED_SECONDS
from tfclusters.statistics.rows import Loudest, Threshold
from tfclusters.statistics.significance import PooledBackground, background_error, is_confident
from tfclusters.workfiles.ranked import ChunkBackground, RankedChunks

_MOST_REMOVALS = 100
_MOST_RANKS = 10_000
_ROUNDING = 1e-3  # s
_LOUDEST_BACKGROUND = 100
_FROM_STRAIN = ("gaps", "gates")  # their times could line up across sites, and so betray a signal


def _add(pool: PooledBackground, chunk: ChunkBackground, sign: int = 1) -> None:
    pool.add(chunk.livetime, chunk.slides, chunk.background_livetime, chunk.tally, sign)


def _remove(pool: PooledBackground, results: RankedChunks, gone: Intervals, more: Intervals) -> PooledBackground:
    """A background that already lacks the time `gone`, with `more` taken out too."""
    pool = copy(pool)
    for span in results.touching(more):
        _add(pool, results.without(span, gone), -1)
        _add(pool, results.without(span, intervals.union(gone, more)))
    return pool


def _best(candidates: list[Coincidence], count: int) -> list[Coincidence]:
    return sorted(candidates, key=lambda each: (-each.rank, each.gps, each.slide))[:count]


class _Accounts:
    """The run's background, each network's, and where the time went."""

    def __init__(self, results: RankedChunks) -> None:
        self.pool, self.networks = PooledBackground(), defaultdict[str, PooledBackground](PooledBackground)
        self.correlated, self.slides = [], {}
        losses: dict[str, float] = defaultdict(int)
        dead: dict[str, dict[str, list[Intervals]]] = defaultdict(lambda: defaultdict(list))
        for group, summary in results.chunks():
            chunk = ChunkBackground.read(group, summary)
            _add(self.pool, chunk)
            _add(self.networks[summary.network], chunk)
            self.correlated.append(summary.correlated)
            self.slides[summary.start, summary.end] = summary.slides
            for reason, seconds in summary.losses.items():
                losses[reason] += seconds
            for name, own in summary.dead.items():
                for reason, times in own.items():
                    dead[name][reason] += [times] if len(times) else []
        self.losses = {reason: seconds for reason, seconds in losses.items() if seconds > 0}
        self.dead = {
            name: {why: intervals.union(*times) for why, times in own.items() if times} for name, own in dead.items()
        }
        if self.pool.livetime <= 0 or self.pool.background_livetime <= 0:
            lost = ", ".join(f"{seconds:g} s to {reason}" for reason, seconds in self.losses.items()) or "none"
            raise InputError(
                f"Nothing is left to search: {self.pool.livetime:g} s of live time, "
                f"{self.pool.background_livetime:g} s of slides (lost: {lost}). Strain that is NaN or constant counts "
                "as a gap; the detect logs name each. Give more data, or veto less."
            )


def _threshold(
    task: SignificanceTask, pool: PooledBackground, results: RankedChunks, known: Intervals
) -> Threshold | str:
    """The threshold for the limit, or the reason why there is none."""
    if pool.livetime <= 0 or pool.background_livetime <= 0:
        return "No live time is left once the known detections are taken out."
    far = task.far_per_year / YEAR if task.far_per_year else task.expected_background / pool.livetime
    rank = pool.threshold(far)
    if rank is None:
        setting = "limits.far_per_year" if task.far_per_year else "limits.expected_background"
        return (
            f"The background is too short for the threshold: that needs {1 / far:.3g} s of slides, and there are "
            f"{pool.background_livetime:.3g} s. Raise network.slides, search more data, or raise {setting}."
        )
    changed, counts = results.touching(known), []
    for group, summary in results.chunks():
        span = summary.start, summary.end
        chunk = results.without(span, known) if span in changed else ChunkBackground.read(group, summary)
        if chunk.slides:
            above = (float(each.at_least(rank)) for each in (chunk.tally.candidates, chunk.tally.variance))
            counts.append((*above, chunk.slides, chunk.livetime))
    return Threshold(rank, far, pool.expected(rank), background_error(*np.array(counts).T), pool.livetime)


class _Found(NamedTuple):
    """The best of zero lag and of the slides, and the count above the threshold that are not known."""

    zero_lag: list[Coincidence]
    tail: list[Coincidence]
    gated: list[GatedCoincidence]
    mistimed: list[Mistimed]
    observed: int


def _across_the_border(before: list[Coincidence], after: list[Coincidence]) -> list[Coincidence]:
    """Take from one chunk's candidates those that go on in the next, and give the next chunk's with them joined in."""
    for place, later in enumerate(after):
        for earlier in [each for each in before if each.start < later.end and later.start < each.end]:
            before.remove(earlier)
            main, other = sorted((after[place], earlier), key=lambda each: -each.network_snr)
            spanned = replace(main, start=min(main.start, other.start), end=max(main.end, other.end))
            whole = (
                spanned
                if main.partial or other.partial or main.start <= other.start <= other.end <= main.end
                else joined(main, other)
            )
            after[place] = replace(
                whole,
                **{key: getattr(max(main, other, key=lambda each: each.rank), key) for key in ("rank", "rank_terms")},
            )
    return after


def _candidates(results: RankedChunks) -> Iterator[Coincidence]:
    """Those of zero lag. One that two chunks share comes once."""
    held: list[Coincidence] = []
    for group, _ in results.chunks():
        following = _across_the_border(held, loads(ChunkZeroLag, group["zero_lag"][()]).candidates)
        yield from held
        held = following
    yield from held


def _found(task: SignificanceTask, results: RankedChunks, threshold: float) -> _Found:
    best: list[Coincidence] = []
    observed, known_times = 0, np.array(task.known_detections)
    for each in _candidates(results):
        is_known = intervals.contains(results.known, [event.time for event in each.events.values()]).any()
        best.append(
            replace(each, known=bool(is_known or ((each.start <= known_times) & (known_times <= each.end)).any()))
        )
        observed += each.rank >= threshold and not best[-1].known
        best = _best(best, _MOST_RANKS) if len(best) > 2 * _MOST_RANKS else best
    tail: list[Coincidence] = []
    gated, mistimed = list[GatedCoincidence](), list[Mistimed]()
    for group, summary in results.chunks():
        # Long events meet in several neighbouring slides. Each such set of events is listed once, at its best.
        distinct = {tuple(round(event.time) for event in each.events.values()): each for each in summary.tail[::-1]}
        tail = _best([*tail, *distinct.values()], _LOUDEST_BACKGROUND)
        zero_lag = loads(ChunkZeroLag, group["zero_lag"][()])
        gated, mistimed = gated + zero_lag.gated, mistimed + zero_lag.mistimed
    return _Found(_best(best, _MOST_RANKS), tail, gated, mistimed, observed)


def _judge(
    listed: list[Coincidence], accounts: _Accounts, results: RankedChunks
) -> tuple[list[Candidate], PooledBackground]:
    """Give each its significance, also against a background without the known and confident ones, which is returned."""
    pool, candidates = accounts.pool, []
    clean, gone, removing = _remove(pool, results, intervals.union(), results.known), results.known, True
    if clean.livetime <= 0 or clean.background_livetime <= 0:
        clean, gone = pool, intervals.union()
    for number, found in enumerate(listed):
        rank, own = found.rank, accounts.networks[found.network]
        slides = accounts.slides[min(accounts.slides, key=lambda span: max(span[0] - found.gps, found.gps - span[1]))]
        p_value, glitches = float(clean.p_value(rank, slides)), clean.glitches(rank)
        removed = removing and is_confident(glitches, p_value) and (found.known or number < _MOST_REMOVALS)
        (low, high), (clean_low, clean_high) = (each.far_interval(rank, slides) for each in (pool, clean))
        candidate = Candidate(
            **vars(found),
            louder=int(pool.louder(rank, slides)),
            far_hz=float(pool.far(rank, slides)),
            p_value=float(pool.p_value(rank, slides)),
            network_far_hz=float(own.far(rank, slides)) if own.background_livetime > 0 else None,
            louder_clean=int(clean.louder(rank, slides)),
            far_clean_hz=float(clean.far(rank, slides)),
            p_value_clean=p_value,
            removed=removed,
            far_low_hz=low,
            far_high_hz=high,
            glitches=pool.glitches(rank),
            far_clean_low_hz=clean_low,
            far_clean_high_hz=clean_high,
            glitches_clean=glitches,
        )
        candidates.append(candidate)
        removing = removed or (removing and found.known)
        if removed:
            spans = [[found.start, found.end], *([event.tstart, event.tend] for event in found.events.values())]
            more = intervals.pad(spans, REMOVED_SECONDS)
            if (without := _remove(clean, results, gone, more)).background_livetime > _ROUNDING:
                clean, gone = without, intervals.union(gone, more)
    return candidates, clean


def _open_box(
    task: SignificanceTask,
    results: RankedChunks,
    accounts: _Accounts,
    for_limit: PooledBackground,
    threshold: Threshold | None,
) -> ZeroLag:
    least = threshold.rank if threshold else np.inf
    found = _found(task, results, least)
    wanted = max(task.candidates, sum(each.rank >= least for each in found.zero_lag))
    listed = found.zero_lag[:wanted] + [each for each in found.zero_lag[wanted:] if each.known]
    candidates, clean = _judge(listed, accounts, results)
    confident = intervals.pad([[each.start, each.end] for each in candidates if each.removed], REMOVED_SECONDS)
    rank, loudest = next((each.rank for each in found.zero_lag if not each.known), None), None
    if rank is not None and for_limit.background_livetime > 0:
        loudest = Loudest(
            rank, for_limit.expected(rank), for_limit.expected(rank - 0.5) - for_limit.expected(rank + 0.5)
        )
    return ZeroLag(
        candidates=candidates,
        ranks=[each.rank for each in found.zero_lag],
        observed=found.observed if threshold else None,
        loudest=loudest,
        loudest_background=found.tail,
        gated_coincidences=[each for each in found.gated if not intervals.contains(confident, each.gps)],
        clock_warnings=list(clocks.warnings(found.mistimed)),
        background_clean=clean.curve(),
    )


def run(task: SignificanceTask) -> None:
    """Write the run's result. When blind, zero lag is never read."""
    results = RankedChunks(task)
    accounts, known = _Accounts(results), results.known
    for_limit = _remove(accounts.pool, results, intervals.union(), known)
    answer = _threshold(task, for_limit, results, known)
    threshold = None if isinstance(answer, str) else answer
    hidden = _FROM_STRAIN if task.blind else ()
    Significance(
        background=accounts.pool.curve(),
        background_without_known=for_limit.curve(),
        short_chunks=[
            ChunkWeight(*span, weight)
            for span, slides in accounts.slides.items()
            if (weight := for_limit.own_weight(slides)) > 1
        ],
        networks={name: own.curve() for name, own in sorted(accounts.networks.items())},
        losses=accounts.losses,
        dead_s={name: {why: intervals.duration(own[why]) for why in own} for name, own in accounts.dead.items()},
        dead={name: {why: own[why] for why in own if why not in hidden} for name, own in accounts.dead.items()},
        threshold=threshold,
        why_no_threshold=answer if isinstance(answer, str) else None,
        ranking=results.ranking,
        warnings=[
            f"The known detection at GPS {time:.2f} is not in the searched time."
            for time in task.known_detections
            if not results.touching(intervals.around(time, REMOVED_SECONDS))
        ],
        data_warnings=list(independence.warnings(accounts.correlated)),
        zero_lag=None if task.blind else _open_box(task, results, accounts, for_limit, threshold),
    ).save(task.output)
