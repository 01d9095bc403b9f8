"""The bands in which public strain is calibrated, as GWOSC's pages on each release give them."""

import math
from collections.abc import Iterator, Sequence

from tfclusters import intervals

_CALIBRATED = {"G": (40, 6000), "K": (30, 1500), "H": (10, 5000), "L": (10, 5000), "V": (10, 8000)}
_GWOSC_4KHZ_TOP = 1700  # where its anti-aliasing filter begins


def warnings(
    detector: str, band: Sequence[float], band_vetoes: Sequence[Sequence[float]], gwosc_4khz: bool
) -> Iterator[str]:
    """A warning for each part of the searched band that lies outside."""
    low, high = _CALIBRATED.get(detector[0], (0, math.inf))
    source = f"{detector}'s strain"
    if gwosc_4khz and high > _GWOSC_4KHZ_TOP:
        high, source = _GWOSC_4KHZ_TOP, f"{detector}'s strain in GWOSC's 4 kHz files"
    outside = intervals.subtract(intervals.subtract(band, band_vetoes), [low, high])
    if len(outside):
        parts = " and ".join(f"{start:g} to {end:g} Hz" for start, end in outside)
        yield (
            f"{source} is calibrated only from {low:g} to {high:g} Hz, and the search includes {parts}, where "
            f"hrss and limits are wrong. Narrow `search.band`, or list that under `detectors.{detector}.band_vetoes`."
        )
