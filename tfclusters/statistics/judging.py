"""The significance of a run's candidates, and the removal of confident ones from the background."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from tfclusters import intervals
from tfclusters.declaring import part_of
from tfclusters.intervals import Intervals
from tfclusters.network.candidates import Candidate, Coincidence
from tfclusters.statistics.rows import Loudest
from tfclusters.statistics.significance import PooledBackground, Pools, is_confident

_MOST_REMOVALS = 100  # each recounts a chunk
MOST_RANKS = 10_000  # of zero lag, which are kept for the figures
LOUDEST_BACKGROUND = 100


class Judged(NamedTuple):
    """The candidates, the background without the known and the confident ones, and what each of those added to it."""

    candidates: list[Candidate]
    clean: PooledBackground
    removals: list[PooledBackground]


def _best(candidates: list[Coincidence], count: int) -> list[Coincidence]:
    return sorted(candidates, key=lambda each: (-each.rank, each.gps, each.slide))[:count]


def best_of_zero_lag(
    candidates: Iterable[Coincidence], known: Intervals, known_times: Sequence[float], threshold: float
) -> tuple[list[Coincidence], int]:
    """The best, each marked if it is a known detection; and how many of the others pass the `threshold`."""
    best: list[Coincidence] = []
    observed = 0
    for each in candidates:
        is_near = intervals.contains(known, [event.time for event in each.events.values()]).any()
        best.append(replace(each, known=bool(is_near or any(each.start <= time <= each.end for time in known_times))))
        observed += each.rank >= threshold and not best[-1].known
        best = _best(best, MOST_RANKS) if len(best) > 2 * MOST_RANKS else best
    return _best(best, MOST_RANKS), observed


def best_of_slides(chunks: Iterable[list[Coincidence]]) -> list[Coincidence]:
    """From each chunk's, best first. Long events meet in neighbouring slides, so each set of events comes once."""
    best: list[Coincidence] = []
    for own in chunks:
        distinct = {tuple(round(event.time) for event in each.events.values()): each for each in own[::-1]}
        best = _best([*best, *distinct.values()], LOUDEST_BACKGROUND)
    return best


def to_list(best: list[Coincidence], count: int, threshold: float) -> list[Coincidence]:
    """So many of the best, all that pass the threshold, and all that are known."""
    wanted = max(count, sum(each.rank >= threshold for each in best))
    return best[:wanted] + [each for each in best[wanted:] if each.known]


def loudest(best: list[Coincidence], pool: PooledBackground) -> Loudest | None:
    """The best candidate that is not known, with the background above it, and that in the unit of rank around it."""
    rank = next((each.rank for each in best if not each.known), None)
    if rank is None or pool.background_livetime <= 0:
        return None
    return Loudest(rank, pool.expected(rank), pool.expected(rank - 0.5) - pool.expected(rank + 0.5))


def judge(
    listed: Sequence[Coincidence], pools: Pools, take_out: Callable[[Coincidence, PooledBackground], PooledBackground]
) -> Judged:
    """Give each its significance. Each that is confident leaves the clean background before the next is judged."""
    pool, candidates, removals, removing = pools.whole, [], [], True
    clean = pool if pools.is_all_known else pools.without_known
    for number, found in enumerate(listed):
        rank, own = found.rank, pools.networks.get(found.network, PooledBackground())
        slides = pools.slides_at(found.gps)
        p_value, glitches = float(clean.p_value(rank, slides)), clean.glitches(rank)
        removed = removing and is_confident(glitches, p_value) and (found.known or number < _MOST_REMOVALS)
        (low, high), (clean_low, clean_high) = (each.far_interval(rank, slides) for each in (pool, clean))
        candidate = Candidate(
            **vars(part_of(found, Coincidence)),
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
            removals.append(take_out(found, clean))
            clean = clean.plus(removals[-1])
    return Judged(candidates, clean, removals)
