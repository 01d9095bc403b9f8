"""The whitened data around one event, as a reader wants to see it."""

import math
from typing import NamedTuple

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from tfclusters import fourier
from tfclusters.clustering.clusters import label_pixels
from tfclusters.clustering.settings import distance_matrix
from tfclusters.clustering.spectrogram import spectrogram
from tfclusters.clustering.thresholds import black_pixels
from tfclusters.conditioning.frames import Frames
from tfclusters.network.candidates import Coincidence, SiteEvent
from tfclusters.site.behaviour import View
from tfclusters.site.pipeline import SiteSearch

_SECONDS = 4  # of data either side
_COLUMNS, _ROWS = 160, 96
_MOST_PIXELS = 2000
_FAR_TAIL = 30  # e-folds. Smaller numbers add nothing, and processors are slow with the smallest.
_LOUD_SNR, _NOISE_POWER = 20, 9  # from which an event's samples stand above a power that noise seldom has
_TAILS = 0.02  # of an event's energy, which its span leaves out at each end
LEAST_SECONDS = 0.004
_SWEEP_RESOLUTION = 1 / 32  # stands in for that of an event without pixels


class Subject(NamedTuple):
    """What a view needs to know of something that is no coincidence. The fields are as a `Coincidence` has them."""

    gps: float
    duration_s: float
    frequency_hz: float
    fstart_hz: float
    fend_hz: float
    events: dict[str, SiteEvent]
    track: list[list[float]]

    @classmethod
    def of_event(cls, site: SiteSearch, detector: str, row: np.void) -> "Subject":
        """One of a detector's events. A loud one's cluster reaches far beyond the most of its energy."""
        event = site_event(row, float(row["time"]))
        first, seconds = math.floor(event.tstart), event.tend - event.tstart
        if event.snr > _LOUD_SNR:
            samples = site.whitened(first, math.ceil(event.tend)).astype(float)
            times = first + np.arange(len(samples)) / site.rate
            inside = (times >= event.tstart) & (times <= event.tend)
            start, _, end = energy_quantiles(times[inside], np.maximum(samples[inside] ** 2 - _NOISE_POWER, 1e-9))
            seconds = max(end - start, LEAST_SECONDS)
        return cls(event.time, seconds, event.frequency, event.fstart, event.fend, {detector: event}, [])


def energy_quantiles(places: NDArray[np.floating], energy: NDArray[np.floating]) -> list[float]:
    """The start, the middle and the end of the energy at these times or frequencies."""
    return list(np.interp(np.array([_TAILS, 0.5, 1 - _TAILS]) * energy.sum(), np.cumsum(energy), places).tolist())


def site_event(row: np.void, arrival: float, phase: float = 0) -> SiteEvent:
    """From a row of a detector's events."""
    return SiteEvent._make([*(float(row[name]) for name in SiteEvent._fields[:-2]), phase, arrival])


def _pixels(site: SiteSearch, samples: NDArray[np.float32], start: int, event: SiteEvent) -> list[list[float]]:
    """The cluster that gave the event its peak, as [start, end, low, high] from the event's time."""
    thresholds = site.mapped(site.block_at(event.time)).thresholds
    for grid, levels in zip(site.grids, thresholds, strict=True):
        if grid.resolution != event.resolution:
            continue
        black = black_pixels(spectrogram(samples, grid), levels)
        distances = distance_matrix(site.search.sigma, site.search.delta)
        members, labels, _ = label_pixels(black.column, black.row, len(grid.p), distances)
        time = start - event.time + (grid.offset + black.column[members] * grid.step) / site.rate
        frequency, half = grid.frequencies[black.row[members]], 0.5 / grid.resolution
        peak = (np.abs(time + grid.resolution / 2) < 0.5 / site.rate) & (frequency == event.frequency)
        if peak.any():
            boxes = np.column_stack([time, time + grid.resolution, frequency - half, frequency + half])
            return list(boxes[labels == labels[peak][0]][:_MOST_PIXELS].tolist())
    return []


def _scalogram(
    samples: NDArray[np.float32], rate: int, indices: NDArray[np.intp], frequencies: NDArray[np.float64], spread: float
) -> NDArray[np.float64]:
    """The power [time, frequency] of Gaussian tiles `spread` Hz wide, in units of its mean in noise."""
    spectrum, bins = scipy.fft.fft(samples), scipy.fft.fftfreq(len(samples), 1 / rate)
    distances = ((bins - frequencies[:, None]) / spread).astype(np.float32)
    windows = np.exp(-np.minimum(distances**2 / 4, _FAR_TAIL))
    windows /= np.sqrt(np.mean(windows**2, axis=1, keepdims=True))
    return np.asarray(np.abs(fourier.ifft(spectrum * windows)[:, indices].T) ** 2, np.float64)


def _band_pass(samples: NDArray[np.float32], rate: int, low: float, high: float) -> NDArray[np.float64]:
    frequencies = scipy.fft.rfftfreq(len(samples), 1 / rate)
    gain = 1 / (1 + ((frequencies - (low + high) / 2) / ((high - low) / 2)) ** 8)
    return np.asarray(scipy.fft.irfft(scipy.fft.rfft(samples) * gain, len(samples)))


def _pooled(values: NDArray[np.floating], most: int, how: np.ufunc) -> NDArray[np.float64]:
    """The rows in up to so many groups: the greatest of each, or its mean."""
    size = -(-len(values) // most)
    groups = values[: len(values) // size * size].reshape(-1, size, *values.shape[1:])
    return np.asarray(how.reduce(groups, axis=1) / (size if how is np.add else 1), float)


def _long_view(site: SiteSearch, candidate: Coincidence | Subject, event: SiteEvent) -> View:
    """A spectrogram around the whole track, which is outlined at a distance so as not to hide it."""
    track = np.array(candidate.track) + np.array([1, 1, 0, 0]) * (event.time - candidate.gps)
    (start, _, low, _), (_, end, _, high) = track.min(axis=0), track.max(axis=0)
    resolution = max(event.resolution, _SWEEP_RESOLUTION)
    seconds, hertz = max((end - start) / 6, 2 * resolution), max((high - low) / 4, 10 / resolution)
    first = math.floor(start - seconds)
    frames = Frames(site.whitened(first, math.ceil(end + seconds)), round(resolution * site.rate / 2))
    times = first + np.arange(len(frames.power)) * resolution / 2
    frequencies = np.arange(frames.hop) / resolution
    columns = np.abs(2 * times - start - end) <= end - start + 2 * seconds
    rows = (frequencies >= max(low - hertz, 0.8 * site.conditioning.highpass)) & (frequencies <= high + hertz)
    power = _pooled(_pooled(frames.power[np.ix_(columns, rows)].T, 2 * _ROWS, np.maximum).T, 2 * _COLUMNS, np.maximum)
    times, frequencies = _pooled(times[columns], 2 * _COLUMNS, np.add), _pooled(frequencies[rows], 2 * _ROWS, np.add)
    outline = track + np.array([-event.time, -event.time, -hertz / 10, hertz / 10])
    return View(event.time, times - event.time, frequencies, power.round(2), outline.tolist(), np.zeros(0), np.zeros(0))


def view(site: SiteSearch, candidate: Coincidence | Subject, detector: str) -> View:
    """A spectrogram, the event's pixels, and the band-passed trace, on axes that all the candidate's sites share."""
    event, rate = candidate.events[detector], site.rate
    if candidate.track:
        return _long_view(site, candidate, event)
    start = math.floor(event.time) - _SECONDS
    samples = site.whitened(start, start + 2 * _SECONDS + 1)
    width = candidate.fend_hz - candidate.fstart_hz

    def indices(centre: float, half: float, step: int) -> NDArray[np.intp]:
        reach = round(half * rate / step)
        return np.clip(round((centre - start) * rate) + step * np.arange(-reach, reach + 1), 0, len(samples) - 1)

    longest = max(each.resolution or _SWEEP_RESOLUTION for each in candidate.events.values())
    half = min(max(3 * candidate.duration_s, 3 * longest, 0.1), 2)
    columns = indices(event.time, half, max(round(2 * half * rate / _COLUMNS), 1))
    low, high = site.search.band or (0, rate / 2)
    margin = max(1.5 * width, 3 / longest, 30)
    frequencies = np.linspace(
        max(candidate.fstart_hz - margin, 0.6 * low, 8), min(candidate.fend_hz + margin, high, rate / 2), _ROWS
    )
    # Tiles of the burst's own aspect ratio show it best.
    spread = min(math.sqrt(width / candidate.duration_s / (4 * math.pi)), candidate.frequency_hz / 5)
    power = _scalogram(samples, rate, columns, frequencies, max(spread, 1))

    points = indices(event.arrival, min(max(1.5 * candidate.duration_s, 0.02), 1), 1)
    trace = _band_pass(samples, rate, max(candidate.fstart_hz - width / 2, low), candidate.fend_hz + max(width, 4))
    return View(
        event.time,
        start - event.time + columns / rate,
        frequencies,
        power.round(2),
        _pixels(site, site.finder.prepared(samples).steadied.samples, start, event),
        start - event.arrival + points / rate,
        (trace[points] * math.copysign(1, math.cos(event.phase))).round(3),
    )
