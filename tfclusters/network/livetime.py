"""The exact live time of zero lag and of each slide."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from tfclusters import intervals
from tfclusters.intervals import Intervals
from tfclusters.jit import compiled
from tfclusters.network.slides import site_of


@compiled
def _sweep(
    edges: NDArray[np.float64],
    firsts: NDArray[np.int64],
    shifts: NDArray[np.float64],
    period: float,
    ends: NDArray[np.float64],
) -> NDArray[np.float64]:
    """Go round the circle to each of `ends` with its row of `shifts`, passing the sites' on and off `edges`."""
    sites = shifts.shape[1]
    seconds = np.zeros(len(shifts))
    cursor, following = np.empty(sites, np.int64), np.empty(sites)
    for slide in range(len(shifts)):
        now, live = 0.0, 0
        for site in range(sites):
            cursor[site] = np.searchsorted(
                edges[firsts[site] : firsts[site + 1]], period - shifts[slide, site], side="right"
            )
            live += cursor[site] % 2
        while now < ends[slide]:
            for site in range(sites):
                count = firsts[site + 1] - firsts[site]
                following[site] = np.inf
                if count:
                    turns, index = divmod(cursor[site], count)
                    following[site] = edges[firsts[site] + index] + shifts[slide, site] + (turns - 1) * period
            site = int(following.argmin())
            until = min(following[site], ends[slide])
            if live >= 2:
                seconds[slide] += until - now
            now = until
            live += -1 if cursor[site] % 2 else 1
            cursor[site] += 1
    return seconds


def _by_site(live: Mapping[str, Intervals]) -> dict[str, Intervals]:
    """Each site's live time, under the name of one of its detectors."""
    chosen = {site_of(detector): detector for detector in live}
    return {
        name: intervals.union(*(times for detector, times in live.items() if site_of(detector) == site))
        for site, name in chosen.items()
    }


def slide_livetimes(
    live: Mapping[str, Intervals],
    shifts: Mapping[str, NDArray[np.float64]],
    period: float,
    until: NDArray[np.float64] | None = None,
) -> NDArray[np.float64]:
    """Seconds in which two or more sites are live, for each slide: in all, or `until` a place on its circle.

    `live` lies within 0 to `period`.
    """
    sites = _by_site(live)
    firsts = np.cumsum([0, *(times.size for times in sites.values())])
    edges = np.concatenate([times.ravel() for times in sites.values()])
    moves = np.column_stack([shifts[detector] for detector in sites])
    return _sweep(edges, firsts, moves, float(period), np.full(len(moves), float(period)) if until is None else until)


def coincident(live: Mapping[str, Intervals]) -> Intervals:
    """The time in which two or more sites are live, at zero lag. In a run of one detector, all of its own."""
    sites = list(_by_site(live).values())
    if len(live) == 1:
        return sites[0]
    return intervals.union(*(intervals.intersect(one, other) for i, one in enumerate(sites) for other in sites[:i]))


def losses(span: tuple[int, int], dead: Mapping[str, Mapping[str, Intervals]]) -> dict[str, float]:
    """The seconds of `span` that each reason takes from zero lag. Time that two reasons share goes to the first."""
    live = {name: intervals.union(span) for name in dead}
    lost = {}
    for reason in dict.fromkeys(reason for own in dead.values() for reason in own):
        before = intervals.duration(coincident(live))
        live = {name: intervals.subtract(times, dead[name].get(reason, ())) for name, times in live.items()}
        lost[reason] = before - intervals.duration(coincident(live))
    return lost
