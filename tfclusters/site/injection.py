"""What one detector makes of a simulated signal.

Conditioning is linear, so adding a signal to the strain is the same as adding the conditioned signal to the
conditioned strain. Done so, with the filter and thresholds of the data alone, an injection costs a few seconds of
data, and can shift neither the spectrum, nor the thresholds, nor another injection.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tfclusters.conditioning import holes
from tfclusters.detector.events import map_events
from tfclusters.detector.multi import merge
from tfclusters.detector.spectrogram import spectrogram
from tfclusters.detector.thresholds import black_pixels
from tfclusters.site import patches
from tfclusters.site.blocks import Block
from tfclusters.site.patches import EventSet
from tfclusters.site.pipeline import SiteSearch

_NEAR = 2.0  # s from the signal's peak, within which events may bear on its candidate
_LEAD = 8  # s before the peak from which a long signal is searched


class Response(NamedTuple):
    """The events near an injection, its optimal SNR, and whether it was loud enough to be gated."""

    events: EventSet
    snr: float
    gated: bool


def whiten_signal(
    site: SiteSearch, block: Block, start: int, strain: NDArray[np.float64]
) -> tuple[int, NDArray[np.float32]]:
    """Pass whole seconds of strain from GPS `start` through the block's filter. Returns the new start too."""
    whitener = site.mapped(block).conditioned.whitener
    if whitener is None:
        return start, np.zeros(site.rate, dtype=np.float32)
    edge = site.conditioning.edge
    return start - edge, whitener(np.pad(strain, edge * whitener.strain_rate))


def respond(site: SiteSearch, block: Block, arrival: float, start: int, signal: NDArray[np.float32]) -> Response:
    """Search the data with a whitened `signal` added. It begins at GPS `start`, and peaks at `arrival` in `block`."""
    rate = site.rate
    margin = _NEAR + patches.LONGEST_PATCH / 2
    snr = float(np.linalg.norm(signal.astype(np.float64)))
    early = max(math.floor(arrival) - _LEAD - start, 0)
    start, signal = start + early, signal[early * rate :]
    first = min(start, math.floor(arrival - margin))
    last = max(start + len(signal) // rate, math.ceil(arrival + margin))
    samples = site.whitened(first, last)
    part = samples[(start - first) * rate :][: len(signal)]
    part += np.where(part == 0, 0, signal)  # dead time stays dead
    gated = len(holes.loud(samples, rate, site.conditioning.gate_threshold)) > 0

    maps = [
        map_events(black_pixels(spectrogram(samples, grid), thresholds), grid, first, site.search)
        for grid, thresholds in zip(site.grids, site.mapped(block).thresholds, strict=True)
    ]
    found = merge(maps)
    found = found[(np.abs(found["time"] - arrival) <= _NEAR) & (not gated)]
    events = patches.attach(found, samples, rate, first, site.search, site.inverse_asd(block))
    return Response(events, snr, gated)
