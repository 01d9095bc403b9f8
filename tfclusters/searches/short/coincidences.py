"""Coincidences as they are measured and stored, before anything is known of the run as a whole."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from tfclusters.network.found import PLACE, Found
from tfclusters.site.singles import SINGLE, SUMMARY

Rows = NDArray[np.void]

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
        ("noise_rise", "f4"),  # log power by which the noise was turned down
    ]
)
#: For two loud transients that were measured `whole`: see `likeness`, and the time of each among its site's glitches.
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
    def loud(self) -> NDArray[np.bool_]:
        """Which rows are of loud transients that were measured whole."""
        return np.asarray(self.rows["loud"]["whole"])

    @classmethod
    def of(cls, found: Found) -> "Coincidences":
        """Undo `found`."""
        return cls(found.detectors, found.rows, found.singles)

    def found(self, **glitches: NDArray[np.void]) -> Found:
        """As shared code takes them."""
        rows, leaders, places = self.rows, self.leaders, np.empty(len(self.rows), PLACE)
        for name in "slide", "slid", "time", "span", "extent":
            places[name] = rows[name]
        places["sites"] = np.column_stack([rows["leader"]["site"], rows["follower"]["site"]])
        places["times"], places["measured"] = self.times, np.column_stack([leaders["start"], leaders["end"]])
        places["snr"], places["whole"] = np.linalg.norm(rows["sites"]["snr"] * rows["sites"]["seen"], axis=1), self.loud
        return Found(self.detectors, places, rows, self.singles, glitches)
