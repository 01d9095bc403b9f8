"""What one detector makes of a simulated signal.

Conditioning is linear, so a signal that is too brief to move the spectrum can be conditioned alone, and added to the
conditioned strain. That costs a few seconds of data. Any other is added to the strain, whose blocks are conditioned
again. Either way it is alone in the data, so injections may overlap.
"""

import functools
import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tfclusters import intervals
from tfclusters.clustering.thresholds import Thresholds
from tfclusters.conditioning import holes, nonstationarity
from tfclusters.conditioning.frames import FRAMES_HZ
from tfclusters.conditioning.holes import Gates
from tfclusters.intervals import Intervals
from tfclusters.site.blocks import Block
from tfclusters.site.events import EventFinder
from tfclusters.site.pipeline import SiteSearch, add_at
from tfclusters.site.whitened import Prepared, WhitenedData

#: How many times a second a signal's whitened energy is kept.
ENERGY_HZ = 8

_UNHEARD = 0.25  # the squared SNR that may be left out at each end of a signal
# A signal raises the median spectrum's amplitude by about half the share of the transforms that it is in.
_BRIEF = 0.025
_TAILS = 0.05  # of a signal's energy, at its ends, which does not count towards its length


@dataclass(frozen=True)
class Signal:
    """Whole seconds of `strain` at one detector from GPS `start`, and that through the filter of its `block` alone."""

    block: Block
    start: int
    strain: NDArray[np.float64]
    whitened_start: int
    whitened: NDArray[np.float32]
    rate: int  # of the whitened samples

    @classmethod
    def of(cls, site: SiteSearch, block: Block, start: int, strain: NDArray[np.float64]) -> "Signal":
        """The strain must have the block's rate."""
        whitener, edge = site.mapped(block).conditioned.whitener, site.conditioning.edge
        if whitener is None:
            return cls(block, start, strain, start, np.zeros(site.rate, dtype=np.float32), site.rate)
        return cls(block, start, strain, start - edge, whitener(strain), site.rate)

    def times(self, factor: float) -> "Signal":
        """A louder or fainter copy."""
        return replace(self, strain=factor * self.strain, whitened=np.float32(factor) * self.whitened)

    @functools.cached_property
    def energy(self) -> NDArray[np.float64]:
        """Its squared SNR in each step of 1 / `ENERGY_HZ` s."""
        return np.asarray(np.sum(self.whitened.reshape(-1, self.rate // ENERGY_HZ).astype(np.float64) ** 2, axis=1))

    @property
    def snr(self) -> float:
        """The optimal SNR."""
        return math.sqrt(self.energy.sum())

    def without_ends(self, energy: float) -> tuple[float, float]:
        """Its GPS start and end, once so much squared SNR is left out at each. They cross if it has too little."""
        below = np.cumsum(self.energy)
        first, last = np.searchsorted(below, [energy, below[-1] - energy]).tolist()
        return self.whitened_start + first / ENERGY_HZ, self.whitened_start + (last + 1) / ENERGY_HZ


class Stretch(NamedTuple):
    """Data from GPS `start` with a signal, which is `heard` between two GPS times, and how that data is searched."""

    start: int
    heard: tuple[float, float]
    data: Prepared
    gates: Gates
    thresholds: list[Thresholds]
    inverse_asd: NDArray[np.float64]  # for each second
    energy: NDArray[np.float64]  # the signal's, as in `Signal.energy`


class Injected(NamedTuple):
    """One site's stretches end to end: their data and events, their gates, and their signals' `energy`."""

    whitened: WhitenedData
    gates: Gates
    energy: NDArray[np.float64]

    def snr_between(self, start: NDArray[np.float64], end: NDArray[np.float64]) -> NDArray[np.float64]:
        """The injections' own optimal SNR between these times of the data."""
        edges = np.floor((start - self.whitened.start) * ENERGY_HZ), np.ceil((end - self.whitened.start) * ENERGY_HZ)
        first, stop = np.clip(edges, 0, len(self.energy)).astype(np.intp).tolist()
        return np.sqrt([self.energy[a:b].sum() for a, b in zip(first, stop, strict=True)])


def _moves_the_spectrum(site: SiteSearch, signal: Signal) -> bool:
    start, end = signal.without_ends(max(_TAILS * signal.snr**2, _UNHEARD))
    block = signal.block
    return end > start and end - start + site.conditioning.fft_length > _BRIEF * (block.read_end - block.read_start)


def _stretch(site: SiteSearch, signal: Signal, heard: tuple[float, float], context: float) -> Stretch:
    rate, reach = site.rate, nonstationarity.REACH
    start, end = math.floor(heard[0] - context), math.ceil(heard[1] + context)
    if _moves_the_spectrum(site, signal):
        site = site.with_signal(signal.start, signal.strain, site.strain_rate(signal.block))
        samples = site.whitened(start - reach, end + reach)
    else:
        samples = site.whitened(start - reach, end + reach)
        dead = samples == 0
        add_at(samples, signal.whitened, (signal.whitened_start - start + reach) * rate)[dead] = 0
    data = site.finder.prepared(samples).between(reach, reach + end - start)
    spectra = np.tile(site.inverse_asd(signal.block), (end - start, 1))
    for block in site.overlapping(start, end):
        spectra[max(block.start - start, 0) : block.end - start] = site.inverse_asd(block)
    return Stretch(
        start,
        heard,
        data,
        holes.gates(data.whitened, site.conditioning).moved(start),
        site.mapped(signal.block).thresholds,
        spectra,
        add_at(np.zeros((end - start) * ENERGY_HZ), signal.energy, (signal.whitened_start - start) * ENERGY_HZ),
    )


def add(
    sites: Mapping[str, SiteSearch],
    signals: Mapping[str, Signal],
    gps: float,
    searched: tuple[float, float],
    context: float,
    long_context: float = 0,
) -> dict[str, Stretch]:
    """The same seconds at each site, with one signal that peaks at `gps`: all of it in the `searched` time.

    They reach `context` seconds beyond it, or half of its length up to the `long_context`.
    """
    spans = [span for each in signals.values() if (span := each.without_ends(_UNHEARD))[0] < span[1]]
    start, end = np.clip([np.min([gps, *np.ravel(spans)]), np.max([gps, *np.ravel(spans)])], *searched).tolist()
    context = max(context, min((end - start) / 2, long_context))
    return {name: _stretch(site, signals[name], (start, end), context) for name, site in sites.items()}


def search(finder: EventFinder, stretches: Sequence[Stretch], near: float) -> Injected:
    """Find the events within `near` seconds of the signals. The result begins where the first stretch does.

    The stretches are searched end to end, which is much quicker than one by one.
    """
    start, data = stretches[0].start, Prepared.join([each.data for each in stretches])
    edges = np.cumsum([0, *(len(each.inverse_asd) for each in stretches)]).tolist()
    moves = [start + edge - each.start for edge, each in zip(edges, stretches, strict=False)]
    clusters = []
    for _, group in itertools.groupby(range(len(stretches)), lambda index: id(stretches[index].thresholds)):
        alike = list(group)
        samples = data.steadied.samples[edges[alike[0]] * finder.rate : edges[alike[-1] + 1] * finder.rate]
        clusters.append(finder.clusters(samples, start + edges[alike[0]], stretches[alike[0]].thresholds))
    wanted: Intervals = intervals.pad(
        [np.add(each.heard, move) for each, move in zip(stretches, moves, strict=True)], near
    )
    events = finder.measure(np.concatenate(clusters), data.steadied.samples, start, wanted)
    # Nothing may run on from one stretch into the next.
    frames = start + np.arange(len(data.excess.loud)) / FRAMES_HZ
    for each in data.excess:
        each[~intervals.contains(wanted, frames)] = 0
    spectra = np.concatenate([each.inverse_asd for each in stretches])
    return Injected(
        WhitenedData.of(start, events, data, spectra, finder.searched),
        Gates.join(each.gates.moved(move) for each, move in zip(stretches, moves, strict=True)),
        np.concatenate([each.energy for each in stretches]),
    )
