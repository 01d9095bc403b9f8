"""Live time in which a detector hears far less than it usually does, and bands that it was never given."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tfclusters import intervals
from tfclusters.intervals import Intervals

_HIDDEN = 1.0  # s either side of a loud transient, in which a faint burst is lost
_SHORTEST_STORM = 30.0  # s
_HIGHER_NOISE = 2.0  # times the run's median ASD: an eighth of the volume
_SHOWN = 3


def deafened(loud: ArrayLike, blocks: Sequence[tuple[int, int]], levels: NDArray[np.float64]) -> Intervals:
    """The storms among a site's `loud` time, and those of its `blocks` whose noise is far above the usual."""
    storms = intervals.pad(loud, _HIDDEN)
    usual = np.median(levels) if len(levels) else np.inf
    noisy = np.reshape(blocks, (-1, 2))[levels > _HIGHER_NOISE * usual]
    return intervals.union(storms[np.diff(storms)[:, 0] >= _SHORTEST_STORM], noisy)


def apart_from(spans: ArrayLike, others: Intervals) -> Intervals:
    """Those that meet none of the others."""
    own = intervals.union(spans)
    return own[[not len(intervals.intersect(each, others)) for each in own]].reshape(-1, 2)


def at_one_site(spans: Mapping[str, ArrayLike]) -> dict[str, Intervals]:
    """Each detector's spans that no other has at the same time. A long, loud signal would deafen them all."""
    return {
        name: apart_from(own, intervals.union(*(spans[other] for other in spans if other != name)))
        for name, own in spans.items()
    }


def about_time(detector: str, spans: ArrayLike) -> list[str]:
    """A warning, if there are any."""
    spans = intervals.union(spans)
    longest = spans[np.argsort(-np.diff(spans)[:, 0], kind="stable")]
    shown = ", ".join(f"{start:.0f} to {end:.0f}" for start, end in longest[:_SHOWN]) + ", ..." * (len(spans) > _SHOWN)
    return [
        f"{detector} lost much of its sensitivity for {intervals.duration(spans):,.0f} s (GPS {shown}), to a storm of "
        "loud glitches or to far higher noise. That time counts as live, though faint bursts are missed in it; "
        f"injections allow for this. To leave it out, list it under `detectors.{detector}.vetoes`."
    ] * bool(len(spans))


def _filter_of(low: float, high: float, band: Sequence[float]) -> str:
    if low <= band[0]:
        return f"a high-pass filter at about {high:.0f} Hz"
    if high >= band[1]:
        return f"a low-pass filter at about {low:.0f} Hz"
    return f"a band-stop filter from about {low:.0f} to {high:.0f} Hz"


def about_filters(detector: str, emptied: ArrayLike, band: Sequence[float]) -> list[str]:
    """A warning, if any of the `emptied` bands lie in the one that was to be searched. All are in Hz."""
    cut = intervals.intersect(emptied, band).tolist()
    if len(cut) == 2 and cut[0][0] <= band[0] and cut[1][1] >= band[1]:
        parts = [f"a band-pass filter from about {cut[0][1]:.0f} to {cut[1][0]:.0f} Hz"]
    else:
        parts = [_filter_of(low, high, band) for low, high in cut]
    return [
        f"{detector}'s strain has been through {' and '.join(parts)}. What that removed is left out, since an hrss "
        "or a limit there would be far too low. Elsewhere they are low by as much as the filter's gain is under 1. "
        "Give the strain from before the filter, if you can."
    ] * bool(parts)
