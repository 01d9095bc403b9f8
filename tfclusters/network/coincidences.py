"""Coincidences as they are measured and stored, before anything is known of the run as a whole."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from tfclusters.jit import compiled

Rows = NDArray[np.void]
#: From the times of recordings that were moved, to the true ones.
Clock = Callable[[NDArray[np.float64]], NDArray[np.float64]]
#: The length that holds 90 % of a Gaussian, in standard deviations.
NINETY_PERCENT = 2 * 1.645

_PUBLISHED = ("time", "frequency", "snr", "tstart", "tend", "fstart", "fend", "resolution")
#: What is kept of a site.shapes.SHAPE. `power` and `bend` are those of its tile.
SUMMARY = np.dtype(
    [
        (name, "f4")
        for name in ("strength", "islands", "cloud", "power", "bend", "frequency", "time_spread", "frequency_spread")
    ]
)
#: One site's event. Only those strong enough to lead have a `shape`; the others have NaN. `start` and `end` take in
#: its tile as well as its pixels.
SINGLE = np.dtype(
    [*((name, "f8") for name in (*_PUBLISHED, "start", "end", "strength")), ("site", "i1"), ("shape", SUMMARY)]
)
#: What a coincidence holds of each site.
AT_SITE = np.dtype(
    [
        ("offset", "f8"),  # s that the slide adds to the leader's time to give this site's
        ("event", "i4"),  # among the singles, or -1
        ("seen", "?"),
        *((name, "f4") for name in ("delay", "phase", "snr", "hrss")),
        ("power", "f4"),  # along the joint waveform
    ]
)
#: What it holds of the leader and the follower.
_IN_PAIR = np.dtype(
    [
        ("site", "i1"),
        ("excess", "f4"),  # energy above the noise's, where the joint waveform is
        ("around", "f4"),  # standard deviations of excess in the rest of the patch
        ("swell", "f4"),  # log power by which the noise was turned down
    ]
)
#: For two loud transients that were measured `whole`: see network.likeness, and the time of each in its site's census.
#: `tracks` is the start and end of what both sites' tracks share there, or NaN.
_LOUD = np.dtype([("whole", "?"), ("evidence", "f4"), ("leader", "f8"), ("follower", "f8"), ("tracks", "f8", (2,))])
_MEASURES = (
    "match",  # the follower's power along the leader's own waveform
    "geometry",  # log odds for the delay, phase and ratio of amplitudes
    "others",  # log odds from the further sites
    "sensitivity",  # the follower's over the leader's
    "reach",  # the leader's sensitivity over the network's best
    "area",  # noise's energy where the joint waveform is
    "null",  # energy there, above the noise's, that one wave at both sites does not explain
    *("low", "high"),  # Hz: the band of 90 % of the joint waveform
)


def row_type(sites: int) -> np.dtype:
    """`time` is the joint waveform's, at the leader. `slid` moves it to its place in the slide.

    `span` is the start and end of what it has seen. Within its `extent`, another row may be a piece of the same.
    """
    return np.dtype(
        [
            *(("slide", "i4"), ("time", "f8"), ("slid", "f8"), ("leader", _IN_PAIR), ("follower", _IN_PAIR)),
            *(("span", "f8", (2,)), ("extent", "f8", (2,)), ("loud", _LOUD)),
            *(("joint", SUMMARY), *((name, "f4") for name in _MEASURES), ("sites", AT_SITE, (sites,))),
        ]
    )


def summary(shapes: NDArray[np.void]) -> NDArray[np.void]:
    """The `SUMMARY` of shapes."""
    kept = np.empty(len(shapes), SUMMARY)
    for name in SUMMARY.names or ():
        kept[name] = shapes["tile"][name] if name in ("power", "bend") else shapes[name]
    return kept


def singles(events: NDArray[np.void], boxes: NDArray[np.float64], site: int) -> NDArray[np.void]:
    """A site's events as `SINGLE`s, with no shapes yet."""
    table = np.empty(len(events), SINGLE)
    for name in (*_PUBLISHED, "strength"):
        table[name] = events[name]
    table["start"], table["end"], table["site"], table["shape"] = boxes[:, 0], boxes[:, 1], site, np.nan
    return table


@compiled
def _unbeaten(
    slide: NDArray[np.int32],
    start: NDArray[np.float64],
    end: NDArray[np.float64],
    rank: NDArray[np.float64],
    window: float,
) -> NDArray[np.bool_]:
    """Which candidates, sorted by slide and start, have no better one within `window` seconds of their extent."""
    keep = np.ones(len(rank), np.bool_)
    for i in range(len(rank)):
        for k in range(i + 1, len(rank)):
            if slide[k] != slide[i] or start[k] > end[i] + window:
                break
            keep[k if rank[k] <= rank[i] else i] = False
    return keep


def best_nearby(
    slide: NDArray[np.int32],
    start: NDArray[np.float64],
    end: NDArray[np.float64],
    rank: NDArray[np.float64],
    window: float,
) -> NDArray[np.intp]:
    """The candidates that no better one of the same slide comes within `window` seconds of."""
    order = np.lexsort((start, slide))
    return order[_unbeaten(slide[order], start[order], end[order], rank[order], window)]


@dataclass(frozen=True)
class Coincidences:
    """Each row is a leading event, and what a second site shows of its wave. Sites index the sorted `detectors`."""

    detectors: Sequence[str]
    rows: Rows
    singles: NDArray[np.void]

    @classmethod
    def none(cls, detectors: Sequence[str]) -> "Coincidences":
        """No rows."""
        return cls(detectors, np.empty(0, row_type(len(detectors))), np.empty(0, SINGLE))

    @classmethod
    def join(cls, parts: Sequence["Coincidences"]) -> "Coincidences":
        """The rows of several searches of the same detectors."""
        rows = np.concatenate([each.rows for each in parts])
        firsts = np.cumsum([0, *(len(each.singles) for each in parts[:-1])], dtype=np.int32)
        named = rows["sites"]["event"]
        named += np.repeat(firsts, [len(each.rows) for each in parts])[:, None] * (named >= 0)
        return cls(parts[0].detectors, rows, np.concatenate([each.singles for each in parts]))

    def select(self, which: NDArray[np.bool_] | NDArray[np.intp]) -> "Coincidences":
        """Some of the rows."""
        return replace(self, rows=self.rows[which])

    def compact(self) -> "Coincidences":
        """The same, without the singles that no row names."""
        rows = self.rows.copy()
        named = rows["sites"]["event"]
        used = np.unique(named[named >= 0])
        named[named >= 0] = np.searchsorted(used, named[named >= 0])
        return Coincidences(self.detectors, rows, self.singles[used])

    def at(self, role: str) -> NDArray[np.void]:
        """Each row's `AT_SITE` for its "leader" or its "follower"."""
        return self.rows["sites"][np.arange(len(self.rows)), self.rows[role]["site"]]

    @property
    def leaders(self) -> NDArray[np.void]:
        """Each row's leading event."""
        return self.singles[self.at("leader")["event"]]

    @property
    def times(self) -> NDArray[np.float64]:
        """The GPS times [row, (leader, follower)] of each row's data."""
        return np.asarray(self.leaders["time"][:, None] + np.outer(self.at("follower")["offset"], [0, 1]))

    @property
    def extents(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """The start and end of each row's `extent`, where its slide puts it."""
        return self.rows["extent"][:, 0] + self.rows["slid"], self.rows["extent"][:, 1] + self.rows["slid"]

    @property
    def loud(self) -> NDArray[np.bool_]:
        """Which rows are of loud transients that were measured whole."""
        return np.asarray(self.rows["loud"]["whole"])

    def within(self, start: NDArray[np.float64] | float, end: NDArray[np.float64] | float) -> NDArray[np.bool_]:
        """Which rows a target's window with these GPS ends would hold."""
        first, last = self.held
        return np.asarray((last >= start) & (first < end))

    @property
    def held(self) -> NDArray[np.float64]:
        """The GPS times [(first, last), row] at which each row counts: its own, or all of a loud transient's span."""
        return np.where(self.loud, self.rows["span"].T, self.rows["time"])

    def best(self, ranks: NDArray[np.float64], window: float) -> NDArray[np.intp]:
        """The rows that are candidates: one for each burst."""
        return best_nearby(self.rows["slide"], *self.extents, ranks, window)
