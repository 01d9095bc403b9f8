"""One site's events as coincidences keep them."""

import numpy as np
from numpy.typing import NDArray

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
