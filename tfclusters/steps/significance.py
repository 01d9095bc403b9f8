"""The significance rule: the background, the threshold for the limit, and, unless blind, the candidates."""

import json
from collections import Counter, defaultdict
from collections.abc import Mapping
from copy import copy
from typing import Any

import numpy as np

from tfclusters import intervals
from tfclusters.checks import independence
from tfclusters.data.store import write_json
from tfclusters.errors import InputError
from tfclusters.intervals import YEAR, Intervals
from tfclusters.network.settings import REMOVED_SECONDS
from tfclusters.statistics.significance import PooledBackground, background_error, is_confident
from tfclusters.workfiles.ranked import ChunkBackground, Results

_MOST_REMOVALS = 100
_MOST_RANKS = 10_000
_LOUDEST_BACKGROUND = 100
_FROM_STRAIN = ("gaps", "gates")  # their times could line up across sites, and so betray a signal

Candidate = dict[str, Any]


def _add(pool: PooledBackground, chunk: ChunkBackground, sign: int = 1) -> None:
    pool.add(chunk.livetime, chunk.slides, chunk.background_livetime, chunk.histogram, sign)


def _remove(pool: PooledBackground, results: Results, gone: Intervals, more: Intervals) -> PooledBackground:
    """A background that already lacks the time `gone`, with `more` taken out too."""
    pool = copy(pool)
    for span in results.touching(more):
        _add(pool, results.without(span, gone), -1)
        _add(pool, results.without(span, intervals.union(gone, more)))
    return pool


def _best(candidates: list[Candidate], count: int) -> list[Candidate]:
    return sorted(candidates, key=lambda each: (-each["rank"], each["gps"], each["slide"]))[:count]


def _accounts(results: Results, blind: bool) -> tuple[PooledBackground, dict[str, PooledBackground], dict[str, Any]]:
    """The run's background, each network's, and where the time went."""
    pool, networks = PooledBackground(), defaultdict[str, PooledBackground](PooledBackground)
    losses: Counter[str] = Counter()
    dead: dict[str, dict[str, list[Any]]] = defaultdict(lambda: defaultdict(list))
    correlated = []
    for group, summary in results.chunks():
        correlated.append([independence.Correlation(*each) for each in summary["correlated"]])
        chunk = ChunkBackground.read(group, summary)
        _add(pool, chunk)
        _add(networks[summary["network"]], chunk)
        losses.update(summary["losses"])
        for name, own in summary["dead"].items():
            for reason, times in own.items():
                dead[name][reason] += times
    losses = Counter({reason: seconds for reason, seconds in losses.items() if seconds > 0})
    if pool.livetime <= 0 or pool.background_livetime <= 0:
        lost = ", ".join(f"{seconds:g} s to {reason}" for reason, seconds in losses.items()) or "none"
        raise InputError(
            f"Nothing is left to search: {pool.livetime:g} s of live time, {pool.background_livetime:g} s of slides "
            f"(lost: {lost}). Strain that is NaN or constant counts as a gap; the detect logs name each. "
            "Give more data, or veto less."
        )
    accounts = {
        "livetime_s": pool.livetime,
        "background_livetime_s": pool.background_livetime,
        "slides": pool.slides,
        "data_warnings": list(independence.warnings(correlated)),
        "losses": losses,
        "background": pool.curve(),
        "networks": {
            name: {
                "livetime_s": own.livetime,
                "background_livetime_s": own.background_livetime,
                "background": own.curve(),
            }
            for name, own in sorted(networks.items())
        },
        "dead_s": {
            name: {why: intervals.duration(times) for why, times in own.items() if times} for name, own in dead.items()
        },
        "dead": {
            name: {
                why: intervals.union(times)
                for why, times in own.items()
                if times and not (blind and why in _FROM_STRAIN)
            }
            for name, own in dead.items()
        },
    }
    return pool, networks, accounts


def _threshold(task: Mapping[str, Any], pool: PooledBackground, results: Results, known: Intervals) -> dict[str, Any]:
    if pool.livetime <= 0 or pool.background_livetime <= 0:
        return {"rank": None, "reason": "No live time is left once the known detections are taken out."}
    far = task["far_per_year"] / YEAR if task["far_per_year"] else task["expected_background"] / pool.livetime
    rank = pool.threshold(far)
    if rank is None:
        setting = "limits.far_per_year" if task["far_per_year"] else "limits.expected_background"
        reason = (
            f"The background is too short for the threshold: that needs {1 / far:.3g} s of slides, and there are "
            f"{pool.background_livetime:.3g} s. Raise network.slides, search more data, or raise {setting}."
        )
        return {"rank": None, "reason": reason}
    changed, counts = results.touching(known), []
    for group, summary in results.chunks():
        span = summary["start"], summary["end"]
        chunk = results.without(span, known) if span in changed else ChunkBackground.read(group, summary)
        if chunk.slides:
            counts.append((float(chunk.histogram.at_least(rank)), chunk.slides, chunk.livetime))
    return {
        "rank": rank,
        "far_hz": far,
        "background": pool.expected(rank),
        "background_error": background_error(*np.array(counts).T),
        "limit_livetime_s": pool.livetime,
    }


def _zero_lag(results: Results, known: Intervals, threshold: float | None) -> tuple[dict[str, Any], int]:
    """The best candidates of zero lag and of the slides, and the count above the threshold that are not known."""
    candidates: list[Candidate] = []
    tail: list[Candidate] = []
    gated, observed = [], 0
    for group, summary in results.chunks():
        zero_lag = json.loads(group["zero_lag"][()])
        for each in zero_lag["candidates"]:
            times = [event["time"] for event in each["events"].values()]
            each |= {"network": summary["network"], "known": bool(intervals.contains(known, times).any())}
            observed += threshold is not None and each["rank"] >= threshold and not each["known"]
        candidates += zero_lag["candidates"]
        candidates = _best(candidates, _MOST_RANKS) if len(candidates) > 2 * _MOST_RANKS else candidates
        # Long events meet in several neighbouring slides. Each such set of events is listed once, at its best.
        distinct = {tuple(event["time"] for event in each["events"].values()): each for each in summary["tail"][::-1]}
        tail = _best(tail + [each | {"network": summary["network"]} for each in distinct.values()], _LOUDEST_BACKGROUND)
        gated += zero_lag["gated"]
    return {
        "candidates": _best(candidates, _MOST_RANKS),
        "loudest_background": tail,
        "gated_coincidences": gated,
    }, observed


def _judge(
    candidates: list[Candidate],
    pool: PooledBackground,
    networks: Mapping[str, PooledBackground],
    results: Results,
    known: Intervals,
) -> PooledBackground:
    """Give each candidate its significance, also against a background without the known and confident ones."""
    clean, gone, removing = _remove(pool, results, intervals.union(), known), known, True
    if clean.livetime <= 0 or clean.background_livetime <= 0:
        clean, gone = pool, intervals.union()
    for number, candidate in enumerate(candidates):
        rank, own = candidate["rank"], networks[candidate["network"]]
        candidate |= {
            "louder": int(pool.louder(rank)),
            "far_hz": float(pool.far(rank)),
            "p_value": float(pool.p_value(rank)),
            "network_far_hz": float(own.far(rank)) if own.background_livetime > 0 else None,
            "louder_clean": int(clean.louder(rank)),
            "far_clean_hz": float(clean.far(rank)),
            "p_value_clean": float(clean.p_value(rank)),
        }
        confident = is_confident(candidate["louder_clean"], candidate["p_value_clean"])
        candidate["removed"] = removing and confident and (candidate["known"] or number < _MOST_REMOVALS)
        removing = candidate["removed"] or (removing and candidate["known"])
        if candidate["removed"]:
            extents = [[event["tstart"], event["tend"]] for event in candidate["events"].values()]
            more = intervals.pad(extents, REMOVED_SECONDS)
            clean, gone = _remove(clean, results, gone, more), intervals.union(gone, more)
    return clean


def run(task: Mapping[str, Any]) -> None:
    """Write the run's result. When blind, zero lag is never read."""
    results = Results(task["ranked"], task["network"])
    pool, networks, output = _accounts(results, task["blind"])
    known = intervals.around(task["known_detections"], REMOVED_SECONDS)
    for_limit = _remove(pool, results, intervals.union(), known)
    threshold = _threshold(task, for_limit, results, known)
    warnings = [
        f"The known detection at GPS {time:.2f} is not in the searched time."
        for time in task["known_detections"]
        if not results.touching(intervals.around(time, REMOVED_SECONDS))
    ]
    output["background_without_known"] = for_limit.curve() | {
        "livetime_s": for_limit.livetime,
        "background_livetime_s": for_limit.background_livetime,
    }
    output |= {"blind": task["blind"], "threshold": threshold, "warnings": warnings, "ranking": results.ranking}
    if not task["blind"]:
        found, observed = _zero_lag(results, known, threshold["rank"])
        everything = found["candidates"]
        above = sum(each["rank"] >= threshold["rank"] for each in everything) if threshold["rank"] is not None else 0
        wanted = max(task["candidates"], above)
        listed = everything[:wanted] + [each for each in everything[wanted:] if each["known"]]
        clean = _judge(listed, pool, networks, results, known)
        if threshold["rank"] is not None:
            threshold["observed"] = observed
        loudest = next((each["rank"] for each in everything if not each["known"]), None)
        output |= found | {
            "candidates": listed,
            "zero_lag_ranks": [each["rank"] for each in everything],
            "background_clean": clean.curve() | {"livetime_s": clean.background_livetime},
            "loudest": None,
        }
        if loudest is not None and for_limit.background_livetime > 0:
            slope = for_limit.expected(loudest - 0.5) - for_limit.expected(loudest + 0.5)
            output["loudest"] = {"rank": loudest, "background": for_limit.expected(loudest), "background_slope": slope}
    write_json(task["output"], output)
