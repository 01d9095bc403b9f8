"""From leaders and their followers to a `Found`, with the signals of zero lag measured."""

import itertools
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tfclusters.network.found import PLACE, Found
from tfclusters.network.slides import Lags
from tfclusters.searches.long import measuring
from tfclusters.searches.long.leaders import Leader
from tfclusters.searches.long.pairs import Followed
from tfclusters.searches.long.records import LEADER, ROW, beyond_lines, single_type
from tfclusters.searches.long.site import LongSite

_SURE = 8.0  # the strength from which a leader is seldom noise, and so joins those that it touches
_SHARED = 16.0  # the evidence from which a piece is surely at both sites, and so a part of the signal
_LEAST_MEASURED = 0.3  # of the SNR in a leader's pixels. With less, each site's part was taken for a glitch.
_TOUCHING = 1.0, 1.1  # s, and a ratio of frequencies
_UNLIKE = 50  # a ratio of bandwidths. Any broad burst touches the lines that are on at the time.


class Lead(NamedTuple):
    """A leader with its `LEADER`, its SNR, and what each other site showed."""

    leader: Leader
    record: np.void
    snr: float
    followed: dict[int, Followed]


def record_of(leader: Leader, index: int, start: int, line: bool = False) -> np.void:
    """Its `LEADER`, at the site of that index, whose stream begins at GPS `start`."""
    middle = leader.frames[np.searchsorted(np.cumsum(leader.weights), leader.weights.sum() / 2)] * leader.hop
    fields = leader.strength, *leader.band, leader.resolution, leader.rows_crossed, bool(leader.box), line, index
    return np.void((start + middle, *np.add(start, leader.span), *fields), LEADER)


def _extents(leaders: NDArray[np.void]) -> NDArray[np.float64]:
    """Each one's span, with those of the site's sure leaders that touch it, directly or through others."""
    extents = np.column_stack([leaders["start"], leaders["end"]])
    groups, widths = list[list[int]](), leaders["high"] - leaders["low"]
    for index in sorted(np.flatnonzero(leaders["strength"] >= _SURE), key=lambda index: extents[index, 0]):
        own = leaders[index]
        touches = (leaders["site"] == own["site"]) & (leaders["end"] + _TOUCHING[0] > own["start"])
        touches &= (leaders["low"] < _TOUCHING[1] * own["high"]) & (own["low"] < _TOUCHING[1] * leaders["high"])
        touches &= (widths < _UNLIKE * widths[index]) & (widths[index] < _UNLIKE * widths)
        joined = [int(index), *(k for each in groups if touches[each].any() for k in each)]
        groups = [*(each for each in groups if not touches[each].any()), joined]
    for group in groups:
        extents[group] = extents[group, 0].min(), extents[group, 1].max()
    return extents


def _give(singles: NDArray[np.void], which: NDArray[np.int32], measured: NDArray[np.void], time: float) -> None:
    """Give some singles a measurement whose times count from that GPS time."""
    for index in np.unique(which):
        singles["measured"][index], moved = measured, time - singles["time"][index]
        singles["measured"]["outline"][index, :, :2] += moved
        for name in "start", "middle", "end":
            singles["measured"][name][index] += moved


def _measure_zero_lag(found: Found, leaders: Sequence[Leader], sites: Sequence[LongSite]) -> None:
    """Measure each signal once, for all its pieces. `leaders` are those of the singles."""
    places, rows = found.places, found.rows
    # Power may be one site's own. Phases that keep step show which leader has most of what the two share.
    evidence, waiting = (
        np.minimum(rows["power"], _SURE) + beyond_lines(rows, found.singles[rows["leader"]]),
        np.flatnonzero(places["slide"] == 0),
    )
    waiting = waiting[np.argsort(-evidence[waiting], kind="stable")]
    while len(waiting):
        first, last = places["extent"][waiting].T
        is_piece = (first <= last[0]) & (last >= first[0])
        pieces, waiting = waiting[is_piece], waiting[~is_piece]
        own, best = rows["leader"][pieces], places[pieces[0]]
        sure = [leaders[k] for k in own[1:][evidence[pieces[1:]] > _SHARED] if not leaders[k].box]
        pair, time = tuple(best["sites"].tolist()), best["time"] - sites[0].stream.start
        measured = measuring.measure([leaders[own[0]], *sure], sites, pair, time)
        if np.linalg.norm(measured["snr"]) >= _LEAST_MEASURED * best["snr"] and measured["low"] > 0:
            _give(found.singles, own, measured, best["time"])
            places["extent"][pieces, 0] = np.minimum(first[is_piece], best["time"] + measured["start"])
            places["extent"][pieces, 1] = np.maximum(last[is_piece], best["time"] + measured["end"])


def tabulate(leads: Sequence[Lead], sites: Mapping[str, LongSite], lags: Lags) -> Found:
    """The coincidences of one stretch of data."""
    start, leaders = next(iter(sites.values())).stream.start, np.array([each.record for each in leads], LEADER)
    pairs = [(k, other, each) for k, lead in enumerate(leads) for other, each in lead.followed.items()]
    counts = np.array([len(each.lags) for *_, each in pairs], np.intp)
    lead, follower = (np.repeat([each[k] for each in pairs], counts).astype(np.intp) for k in (0, 1))
    nothing = Followed(np.zeros(0, np.intp), np.zeros(0), np.zeros(0, ROW))
    lag, offsets, rows = map(np.concatenate, zip(nothing, *(each for *_, each in pairs), strict=True))

    places, own = np.zeros(len(rows), PLACE), leaders[lead]
    places["slide"], places["slid"] = lags.numbers[lag], lags.turned(own["time"], lags.shifts[own["site"], lag])
    places["sites"], places["time"] = np.column_stack([own["site"], follower]), own["time"]
    places["times"] = np.column_stack([own["time"], own["time"] + offsets])
    places["span"] = places["measured"] = np.column_stack([own["start"], own["end"]])
    places["extent"], places["whole"] = _extents(leaders)[lead], True
    places["snr"] = np.hypot(np.array([each.snr for each in leads])[lead], rows["snr"])

    # A leader has one single for its slides, and another for zero lag.
    kinds, rows["leader"] = np.unique(2 * lead + (lag == 0), return_inverse=True)
    singles = np.zeros(len(kinds), single_type(len(sites)))
    singles[list(LEADER.names or ())] = leaders[kinds // 2]
    for single, each in zip(singles, (leads[k] for k in kinds // 2), strict=True):
        single["measured"] = measuring.estimate(each.leader, len(sites), single["time"] - start)
        single["measured"]["snr"][single["site"]] = each.snr
    lines = [record_of(line, index, start, True) for index, each in enumerate(sites.values()) for line in each.lines]
    found = Found(list(sites), places, rows, singles, {"leaders": np.array([*leaders, *lines], LEADER)})
    _measure_zero_lag(found, [leads[k].leader for k in kinds // 2], list(sites.values()))
    return found


def joined(parts: Sequence[Found]) -> Found:
    """Those of several stretches as one."""
    tables = ((each.places, each.rows, each.singles, each.glitches["leaders"]) for each in parts)
    places, rows, singles, leaders = map(np.concatenate, zip(*tables, strict=True))
    before = itertools.accumulate((len(each.singles) for each in parts[:-1]), initial=0)
    rows["leader"] += np.repeat(list(before), [len(each.rows) for each in parts]).astype(np.int32)
    return Found(parts[0].detectors, places, rows, singles, {"leaders": leaders})
