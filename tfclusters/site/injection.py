"""What one detector makes of a simulated signal.

Conditioning is linear, so adding a signal to the strain is the same as adding the conditioned signal to the
conditioned strain. Done so, with the filter and thresholds of the data alone, an injection costs a few seconds of
data, and can shift neither the spectrum, nor the thresholds, nor another injection.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tfclusters import intervals
from tfclusters.conditioning import holes, swells
from tfclusters.conditioning.swells import FRAMES_HZ, Steadied
from tfclusters.detector.thresholds import Thresholds
from tfclusters.site.blocks import Block
from tfclusters.site.events import EventFinder
from tfclusters.site.pipeline import SiteSearch
from tfclusters.site.recording import Recording

#: The length of an injection's stretch of data, in seconds.
STRETCH = 7
_BEFORE = 3  # s of it that come before the second in which the injection peaks
_NEAR = 1.2  # s from the peak, within which events may bear on its candidate


class Stretch(NamedTuple):
    """Data with a signal that peaks near `gps`; how its block is searched; its optimal SNR; whether it was gated."""

    gps: float
    data: Steadied
    thresholds: list[Thresholds]
    inverse_asd: NDArray[np.float64]
    snr: float
    gated: bool


def stretch_start(gps: float) -> int:
    """Where the stretch of an injection at this time begins."""
    return math.floor(gps) - _BEFORE


def whiten_signal(
    site: SiteSearch, block: Block, start: int, strain: NDArray[np.float64]
) -> tuple[int, NDArray[np.float32]]:
    """Pass whole seconds of strain from GPS `start` through the block's filter. Returns the new start too."""
    whitener = site.mapped(block).conditioned.whitener
    if whitener is None:
        return start, np.zeros(site.rate, dtype=np.float32)
    edge = site.conditioning.edge
    return start - edge, whitener(np.pad(strain, edge * whitener.strain_rate))


def add(site: SiteSearch, block: Block, gps: float, start: int, signal: NDArray[np.float32]) -> Stretch:
    """The data with a whitened `signal` added. It begins at GPS `start`, and peaks near `gps`, in `block`."""
    rate, reach, first = site.rate, swells.REACH, stretch_start(gps)
    samples = site.whitened(first - reach, first + STRETCH + reach)
    snr = float(np.linalg.norm(signal.astype(np.float64)))
    offset = (start - first + reach) * rate
    part = samples[max(offset, 0) : max(offset + len(signal), 0)]
    part += np.where(part == 0, 0, signal[max(-offset, 0) :][: len(part)])  # dead time stays dead
    gated = len(holes.loud(samples, rate, site.conditioning.gate_threshold)) > 0
    if gated:
        samples[:] = 0

    steadied, swollen = site.steady(samples)
    kept = Steadied(steadied[reach * rate : -reach * rate], swollen[reach * FRAMES_HZ : -reach * FRAMES_HZ])
    return Stretch(gps, kept, site.mapped(block).thresholds, site.inverse_asd(block), snr, gated)


def search(finder: EventFinder, stretches: Sequence[Stretch]) -> Recording:
    """Search stretches end to end, which is much quicker than one by one. The result begins where the first does."""
    start, clusters, done = stretch_start(stretches[0].gps), [], 0
    data = Steadied(*map(np.concatenate, zip(*(each.data for each in stretches), strict=True)))
    for _, group in itertools.groupby(stretches, lambda each: id(each.thresholds)):
        alike = list(group)
        samples = data.samples[done * finder.rate :][: STRETCH * len(alike) * finder.rate]
        clusters.append(finder.clusters(samples, start + done, alike[0].thresholds))
        done += STRETCH * len(alike)
    peaks = start + _BEFORE + STRETCH * np.arange(len(stretches)) + np.array([each.gps % 1 for each in stretches])
    events = finder.measure(np.concatenate(clusters), data.samples, start, intervals.around(peaks, _NEAR))
    return replace(
        Recording.of(start, events, data, stretches[0].inverse_asd, finder.searched),
        inverse_asd=np.array([each.inverse_asd for each in stretches]),
        spectrum=np.repeat(np.arange(len(stretches), dtype=np.int32), STRETCH),
    )
