"""How one detector's search behaved, and what it recorded around a candidate: the records that the report draws."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tfclusters.data.store import Stored

Floats = NDArray[np.float64]


class Spectrum(NamedTuple):
    """The ASD per root hertz at each frequency in Hz: its 5th, 50th and 95th percentiles over the run."""

    frequency: Floats
    low: Floats
    median: Floats
    high: Floats


@dataclass(frozen=True)
class Resolution:
    """One map of `resolution` seconds. Rows that were never searched have no threshold."""

    resolution: float
    frequency: Floats
    threshold: list[float | None]  # over the row's mean power
    p: Floats
    black_fraction: list[float | None]
    count: int
    seconds: float  # of whole blocks, which may reach beyond the searched time
    measured_hz: float
    predicted_hz: float | None


class Restless(NamedTuple):
    """A band in Hz, and the share of the time for which it was turned down."""

    low: int
    high: int
    share: float


class EventSample(NamedTuple):
    """The loudest events and some others: GPS time, Hz and SNR."""

    time: Floats
    frequency: Floats
    snr: Floats


class BurstRange(NamedTuple):
    """A detector's range in Mpc around GPS times, as docs/limits.md defines it."""

    time: Floats
    mpc: Floats

    def in_groups(self, size: int) -> "BurstRange":
        """The median of every so many in a row, at the time of the middle one. Fewer than that give none."""
        count = len(self.time) // size
        if not count:
            return BurstRange(self.time[:0], self.mpc[:0])
        times, ranges = np.array_split(self.time, count), np.array_split(self.mpc, count)
        return BurstRange(np.array([own[len(own) // 2] for own in times]), np.array([np.median(own) for own in ranges]))


@dataclass(frozen=True)
class Behaviour(Stored):
    """The triggers rule's result. Bands are in Hz, and `level` is that of checks.level."""

    livetime_s: float
    events: int
    spectrum: Spectrum
    band: tuple[float, float]
    restless: list[Restless]
    band_vetoes: list[list[float]]
    resolutions: list[Resolution]
    sample: EventSample | None  # None in a blind run's report
    whitened: bool = False
    level: float | None = None
    warnings: list[str] = field(default_factory=list)
    emptied: list[list[float]] = field(default_factory=list)  # bands that a filter had taken from its strain throughout
    deafened: list[list[float]] = field(default_factory=list)  # GPS spans of a glitch storm, or of far higher noise
    burst_range: BurstRange | None = None


@dataclass(frozen=True)
class View:
    """One site's whitened data around an event at the GPS `time`.

    Attributes
    ----------
    times, frequencies, power
        A spectrogram [time, frequency], in seconds from the event, Hz, and units of the noise's mean.
    pixels
        The event's cluster, as [start, end, low, high] on those axes.
    trace_times, trace
        The band-passed samples, in seconds from the arrival and in standard deviations. A long signal has none.
    """

    time: float
    times: Floats
    frequencies: Floats
    power: Floats
    pixels: list[list[float]]
    trace_times: Floats
    trace: Floats
