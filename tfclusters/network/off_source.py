"""What a target's search finds in the time around its window, from which its trials are cut."""

from collections.abc import Mapping

import numpy as np

from tfclusters import intervals
from tfclusters.intervals import Intervals
from tfclusters.network import livetime
from tfclusters.network.found import OffSource, held
from tfclusters.network.ranked import Ranked
from tfclusters.network.search import Ranker, Search


def off_source(
    searches: Mapping[str, Search], rankers: Mapping[str, Ranker], parent: int, removed: Intervals
) -> OffSource:
    """That of the searches' chunk, within the run's that starts at GPS `parent`. Zero lag is the first lag.

    A signal that reaches out of the `removed` windows is in no lag.
    """
    chunk, found = (
        next(iter(searches.values())).chunk,
        {name: each.zero_lag_and_slides() for name, each in searches.items()},
    )
    zero_lag, slid = (Ranked({name: own[part] for name, own in found.items()}, rankers, parent) for part in (0, 1))
    (start, end), slides = zero_lag.places["span"].T, chunk.slides
    apart = ~((start[:, None] < removed[:, 1]) & (end[:, None] > removed[:, 0])).any(axis=1)
    own = apart & intervals.contains([chunk.start, chunk.end], zero_lag.places["times"][:, 0])
    places, ranks = np.concatenate([zero_lag.places[own], slid.places]), np.r_[zero_lag.ranks[own], slid.ranks]
    lags = np.searchsorted(np.r_[0, slides.numbers], places["slide"])
    live = {name: times - chunk.start for name, times in chunk.live().items()}
    shifts = {name: np.r_[0, slides.shifts(name)] for name in live}
    first, last = (
        livetime.slide_livetimes(live, {name: own[lags] for name, own in shifts.items()}, slides.period, until)
        for until in np.clip(held(places) + places["slid"] - chunk.start, 0, slides.period)
    )
    return OffSource(livetime.slide_livetimes(live, shifts, slides.period), lags, first, last, ranks)
