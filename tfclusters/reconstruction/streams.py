"""A few seconds of each site's whitened data around one time, and how it answers to strain."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from tfclusters import intervals
from tfclusters.checks import clocks, deafness, level
from tfclusters.conditioning import nonstationarity
from tfclusters.conditioning.excess import LOUD_SNR, transients
from tfclusters.conditioning.frames import FRAMES_HZ
from tfclusters.conditioning.settings import ASD_STEP
from tfclusters.errors import InputError
from tfclusters.intervals import Intervals
from tfclusters.network.geometry import light_travel_time
from tfclusters.network.slides import count_sites
from tfclusters.reconstruction.settings import Sought
from tfclusters.site.pipeline import SiteSearch

SECONDS = 4
_TAPER = 0.125  # s
_MARGIN = 0.05  # s beyond the window that a site must have data for


@dataclass(frozen=True)
class Streams:
    """`SECONDS` of data from GPS `start`, as arrays [detector, frequency].

    Attributes
    ----------
    spectra
        Of unit variance in noise, so that a squared SNR is twice a sum of squares. Zero outside the searched band.
    gains
        From the spectrum of strain to that.
    live
        [detector, sample]: where there is data.
    """

    detectors: list[str]
    start: float
    rate: int
    spectra: NDArray[np.complex128]
    gains: NDArray[np.float64]
    live: NDArray[np.bool_]

    @property
    def frequencies(self) -> NDArray[np.float64]:
        return np.arange(self.spectra.shape[1], dtype=float) / SECONDS

    def samples(self, spectra: NDArray[np.complexfloating]) -> NDArray[np.float64]:
        """Time series of spectra like these."""
        return np.asarray(scipy.fft.irfft(spectra, SECONDS * self.rate, norm="ortho"))


class Offered(NamedTuple):
    """A detector's data, its vetoed time by reason, and what the user says of its units."""

    site: SiteSearch
    vetoes: Mapping[str, Intervals] = {}
    units: str | None = None


def _unusable(offered: Offered, sought: Sought) -> str | None:
    site, time, reach = offered.site, sought.time, sought.window + _MARGIN
    for reason, times in offered.vetoes.items():
        if intervals.contains(times, time):
            return f"is vetoed ({reason})"
    if not site.overlapping(time, time + 1e-6):
        return "has no data, or is too near the end of its data"
    start = math.floor(time) - 2
    near = np.abs(start - time + np.arange(5 * site.rate) / site.rate) < reach
    whitened = site.whitened(start, start + 5)[near]
    if not (whitened[1:].astype(bool) | whitened[:-1].astype(bool)).all():
        return f"has a gap, a gate or the end of its data within {reach:.2g} s (a shorter window may clear it)"
    if offered.units == "whitened" or level.looks_whitened(site.inverse_asd(site.block_at(time))):
        return "came whitened, so its sensitivity is unknown"
    return None


def choose(offered: Mapping[str, Offered], sought: Sought) -> tuple[dict[str, SiteSearch], list[str]]:
    """The sites that can take part, and sentences on those that cannot or are in doubt."""
    reasons = {name: _unusable(each, sought) for name, each in offered.items()}
    usable = {name: each.site for name, each in offered.items() if not reasons[name]}
    if count_sites(usable) < 2:
        why = "".join(f" {name} {reason}." for name, reason in reasons.items() if reason)
        raise InputError(f"A fit needs two sites, and GPS {sought.time:.3f} has {' and '.join(usable) or 'none'}.{why}")
    notes = _doubts({name: site for name, site in usable.items() if offered[name].units is None}, sought.time)
    notes += [note for name, site in usable.items() for note in _filters(name, site, sought.time)]
    return usable, notes + [f"{name} is left out: it {reason}." for name, reason in reasons.items() if reason]


def _doubts(sites: Mapping[str, SiteSearch], time: float) -> list[str]:
    """Refuse data whose level no strain has, and say where it is unusual."""
    levels = {name: level.level(site.inverse_asd(site.block_at(time))) for name, site in sites.items()}
    found = level.unlike(levels)
    for name, own in levels.items():
        if own is not None:
            level.refuse_impossible(name, [own], time)
            found += level.unusual(name, [own])
    return found


def _filters(name: str, site: SiteSearch, time: float) -> list[str]:
    whitener = site.mapped(site.block_at(time)).conditioned.whitener
    assert whitener is not None
    low, high = site.search.band or (0, math.inf)
    band = max(low, site.conditioning.highpass), min(high, site.rate / 2, whitener.strain_rate / 2)
    return deafness.about_filters(name, whitener.filtered, band)


def about_clocks(
    sites: Mapping[str, SiteSearch], loudest: str, span: tuple[float, float], band: tuple[float, float]
) -> list[str]:
    """A note on each site that has what the `loudest` has in this GPS span and band, too early or too late."""
    rate, first, notes = sites[loudest].rate, math.floor(span[0] - clocks.WORST_ERROR), []
    (begin, end), more = np.rint((np.array(span) - first) * rate).astype(int).tolist(), round(clocks.WORST_ERROR * rate)
    samples = {name: site.whitened(first, math.ceil(span[1] + clocks.WORST_ERROR) + 1) for name, site in sites.items()}
    for name in (name for name in sites if name != loudest):
        own, other = samples[loudest][begin:end], samples[name][begin - more : end + more]
        if (delay := clocks.delay_beyond(own, other, rate, band, light_travel_time(loudest, name))) is not None:
            notes.append(f"At the best delay {clocks.sentence(loudest, name, delay)} If they are wrong, so is the map.")
    return notes


def _gain(site: SiteSearch, time: float, frequencies: NDArray[np.float64]) -> NDArray[np.float64]:
    whitener = site.mapped(site.block_at(time)).conditioned.whitener
    assert whitener is not None
    gain, passed = (
        np.interp(frequencies, np.linspace(0, site.rate / 2, len(each)), each)
        for each in (whitener.gains, whitener.passed)
    )
    low, high = site.search.band or (0, math.inf)
    heard = (passed > 0.5) & (frequencies >= low) & (frequencies <= high)
    for low, high in site.search.band_vetoes:
        heard &= (frequencies < low) | (frequencies > high)
    return np.where(heard, np.abs(gain) * whitener.scale, 0)


def gather(sites: Mapping[str, SiteSearch], time: float) -> Streams:
    """The data of sites that are all usable at this time, as it was searched."""
    rate = next(iter(sites.values())).rate
    first, count = math.floor(time) - SECONDS // 2 - nonstationarity.REACH, SECONDS * rate
    offset = round((time - first - SECONDS / 2) * rate)
    frequencies = np.arange(count // 2, dtype=float) / SECONDS
    taper = (
        np.sin(np.pi / 2 * np.clip(np.minimum(np.arange(count), np.arange(count)[::-1]) / (_TAPER * rate), 0, 1)) ** 2
    )
    samples, gains = [], []
    prepared = {
        name: site.finder.prepared(site.whitened(first, first + SECONDS + 1 + 2 * nonstationarity.REACH))
        for name, site in sites.items()
    }
    frame = round((time - first) * FRAMES_HZ)
    loud = {name: intervals.contains(transients(data.excess.loud, LOUD_SNR), frame) for name, data in prepared.items()}
    # What is loud at two sites is the burst, and no rise in their noise.
    is_loud = count_sites(name for name in loud if loud[name]) > 1
    for (name, site), data in zip(sites.items(), prepared.values(), strict=True):
        steadied = nonstationarity.untouched(data.whitened, rate) if is_loud and loud[name] else data.steadied
        samples.append(steadied.samples[offset : offset + count])
        rise = steadied.noise_rise[frame] * nonstationarity.LOG_STEP
        lowered = np.exp(-np.interp(frequencies, ASD_STEP * (np.arange(len(rise)) + 0.5), rise) / 2)
        gains.append(_gain(site, time, frequencies) * lowered)
    spectra = scipy.fft.rfft(np.array(samples) * taper, norm="ortho")[:, :-1] * (np.array(gains) > 0)
    return Streams(list(sites), first + offset / rate, rate, spectra, np.array(gains), np.array(samples) != 0)
