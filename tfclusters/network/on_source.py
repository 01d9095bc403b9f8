"""A target's window: its best candidate, and what is loud in it whether or not that made one."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from tfclusters import intervals
from tfclusters.conditioning.settings import ASD_STEP
from tfclusters.intervals import Intervals
from tfclusters.network.candidates import Coincidence, LoudEvent
from tfclusters.network.chunk import Data
from tfclusters.network.found import within
from tfclusters.network.ranked import Ranked
from tfclusters.network.search import Ranker, Search
from tfclusters.network.slides import site_of
from tfclusters.site.events import boxes

_CLEAR = 50.0  # the strength of an event that Gaussian noise never gives: an SNR of 10
_COMPANION = 26.0  # that of an event at another site which may be the same wave
_BESIDE = 0.05  # s, for the delay
_HIDDEN = 1.0  # s beside a loud transient, in which a site may miss what it has
_DEAFEST = 0.5  # of the best other site's sensitivity, for a site's silence to count


def _gain(data: Data, name: str, time: float, frequency: float) -> float:
    """A site's inverse ASD there. Beside a line it is that of the line's neighbours."""
    band = int(frequency // ASD_STEP)
    return float(data.whitened[name].spectrum_at(time)[max(band - 1, 0) : band + 2].max())


def _spans(singles: NDArray[np.void]) -> NDArray[np.float64]:
    return np.column_stack([singles["tstart"], singles["tend"]])


def _busy(data: Data, name: str) -> Intervals:
    """The time in which a site cannot show that it saw nothing."""
    events, loud = data.whitened[name].events, data.loud[name].singles
    companions = intervals.pad(boxes(events[events["strength"] >= _COMPANION])[:, :2], _BESIDE)
    return intervals.union(data.dead[name], companions, intervals.pad(_spans(loud), _HIDDEN))


def loud_events(data: Data, window: tuple[float, float]) -> list[LoudEvent]:
    """Each site's clear events and loud transients that reach into the GPS window, vetoed or not."""
    names, found = sorted(data.whitened), []
    busy = {name: _busy(data, name) for name in names}
    for name in names:
        loud, events = data.loud[name].singles, data.whitened[name].events
        events = events[events["strength"] >= _CLEAR]
        events = events[~intervals.contains(np.column_stack([loud["start"], loud["end"]]), events["time"])]
        measured = [
            *zip(loud["time"], loud["frequency"], loud["snr"], data.loud[name].hrss, _spans(loud), strict=True),
            *(
                (time, frequency, snr, snr / np.sqrt(2) / max(_gain(data, name, time, frequency), 1e-30), span)
                for time, frequency, snr, span in zip(
                    events["time"],
                    events["tile"]["frequency"],
                    np.sqrt(2 * events["strength"]),
                    _spans(events),
                    strict=True,
                )
            ),
        ]
        for time, frequency, snr, hrss, (start, end) in measured:
            gains = {each: _gain(data, each, time, frequency) for each in names if site_of(each) != site_of(name)}
            silent = [gain for each, gain in gains.items() if gain and not intervals.contains(busy[each], time)]
            alone = max(silent, default=-1) >= _DEAFEST * max(gains.values())
            if start < window[1] and end > window[0] and not (alone and intervals.contains(data.vetoed[name], time)):
                found.append(LoudEvent(name, float(time), float(snr), float(hrss), float(frequency), alone))
    return found


def loudest_candidate(
    searches: Mapping[str, Search], rankers: Mapping[str, Ranker], parent: int, window: tuple[float, float]
) -> Coincidence | None:
    """The best in a GPS window, which lies in the run's chunk that starts at GPS `parent`."""
    found = {name: each.find(each.chunk.data, each.chunk.zero_lag) for name, each in searches.items()}
    ranked = Ranked(found, rankers, parent)
    if not (inside := within(ranked.places, *window)).any():
        return None
    return ranked.described(np.array([np.where(inside, ranked.ranks, -np.inf).argmax()]))[0]
