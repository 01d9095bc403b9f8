"""Training injections: many signals added to a chunk's whitened data at once, and searched like any other data."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from tfclusters import intervals
from tfclusters.clustering.spectrogram import spectrogram
from tfclusters.clustering.thresholds import estimate
from tfclusters.conditioning import holes
from tfclusters.conditioning.excess import Excess
from tfclusters.conditioning.nonstationarity import Steadied
from tfclusters.conditioning.settings import ASD_STEP
from tfclusters.errors import InputError
from tfclusters.network import geometry, livetime
from tfclusters.network.chunk import Chunk, Data
from tfclusters.network.search import Search
from tfclusters.searches.short.coincidences import Coincidences
from tfclusters.searches.short.ranking import family
from tfclusters.seeds import generator
from tfclusters.simulation.injections import Injection, project
from tfclusters.simulation.populations import Population
from tfclusters.simulation.waveforms import SampleRates
from tfclusters.site.events import EventFinder, boxes
from tfclusters.site.whitened import Prepared, WhitenedData

#: Seconds between injections.
SPACING = 3
#: The most in one chunk, which bounds memory.
MOST = 680
#: With populations of a user's, the share that still comes from the broad family, so that the search is blind to none.
BROAD_SHARE = 0.2
_BEFORE = 2.5  # s of a signal's window that come before its peak
_FAINTEST = 5.8  # network SNR
_LOUD_SHARE = 0.2  # of signals with a log-uniform SNR. Space holds few, but none of them should be missed.
_DIRECTIONS = 16  # from which each source's is picked by how well the network hears it
_CALIBRATION = 0.05  # in amplitude, and in radians
_THRESHOLD_SECONDS = 96  # of noise, which is enough to set the pixels' thresholds
_NEAR, _OWN = 0.5, 0.1  # s from a peak, within which events are measured, and within which its own must reach
_LOUD, _LOUD_RANGE = 12, 8  # the least of the log-uniform SNRs, and the factor that they span
_VERY_LOUD_SHARE, _VERY_LOUD_RANGE = 0.15, 80  # of those, so that the trees meet SNRs of hundreds too

Spectra = NDArray[np.complex128]  # [detector, frequency]


def _snr(random: np.random.Generator) -> tuple[float, float]:
    """A network SNR, and the power of the antenna pattern with which sources so loud are found."""
    if random.random() < _LOUD_SHARE:
        return _LOUD * (_VERY_LOUD_RANGE if random.random() < _VERY_LOUD_SHARE else _LOUD_RANGE) ** random.random(), 1.5
    return _FAINTEST / (1 - random.random()) ** (1 / 3), 3


class _Signals:
    """Whitened signals for one network, each in a window of `family.SECONDS`."""

    def __init__(self, whitened: Mapping[str, WhitenedData], random: np.random.Generator) -> None:
        self._whitened, self._random, first = whitened, random, next(iter(whitened.values()))
        self._rate = first.rate
        self._frequencies = np.arange(family.SECONDS * self._rate // 2) / family.SECONDS
        heard = np.repeat(np.all([each.inverse_asd.any(axis=0) for each in whitened.values()], axis=0), 2 * ASD_STEP)
        searched = np.flatnonzero(first.searched) / 2
        if (shared := np.flatnonzero(first.searched & heard) / 2).size and shared[-1] < 0.97 * searched[-1]:
            searched = shared  # slow strain, whose band ends early
        self._band = max(searched[0], min(32, searched[-1] / 2)), 0.97 * searched[-1]
        self._masks = np.array([np.repeat(each.searched, family.SECONDS // 2) for each in whitened.values()])
        self._sky = geometry.sky(tuple(whitened))

    def _gains(self, time: float) -> NDArray[np.float64]:
        rows = [each.inverse_asd[each.spectrum[int(time) - each.start]] for each in self._whitened.values()]
        centres = ASD_STEP * (np.arange(len(rows[0])) + 0.5)
        gains = self._masks * np.array([np.interp(self._frequencies, centres, row) for row in rows])
        return np.asarray(gains / max(gains.max(), 1e-300))

    def _broad(self, time: float, gains: NDArray[np.float64], power: float) -> Spectra:
        wave = family.draw(self._random, self._frequencies, self._band)
        wave /= np.abs(wave).max()
        products = np.array([wave[0] * wave[0].conj(), wave[0] * wave[1].conj(), wave[1] * wave[1].conj()]).real
        tried = self._random.integers(len(self._sky.delays), size=_DIRECTIONS)
        plus, cross = self._sky.plus[tried], self._sky.cross[tried]
        energies = np.einsum(
            "tsd,dt->s", [plus**2, 2 * plus * cross, cross**2], np.einsum("df,tf->dt", gains**2, products)
        )
        chances = np.maximum(energies, 1e-100) ** (power / 2)
        pick = self._random.choice(_DIRECTIONS, p=chances / chances.sum())
        delays = self._sky.delays[tried[pick]] + time - math.floor(time - _BEFORE)
        strain = plus[pick, :, None] * wave[0] + cross[pick, :, None] * wave[1]
        angles = (-2 * np.pi * delays[:, None] * self._frequencies).astype(np.float32)  # good to 0.01 radians
        return np.asarray(strain * (np.cos(angles) + 1j * np.sin(angles)))

    def _given(self, injection: Injection) -> Spectra:
        first, wave = math.floor(injection.gps - _BEFORE), injection.wave(SampleRates(self._rate, self._rate))
        window = np.zeros((len(self._whitened), family.SECONDS * self._rate))
        for row, name in zip(window, self._whitened, strict=True):
            start, strain = project(injection, name, self._rate, wave)
            strain = np.pad(strain, (max(start - first, 0) * self._rate, len(row)))[
                max(first - start, 0) * self._rate :
            ]
            row[:] = strain[: len(row)]
        edges = np.minimum(np.arange(window.shape[1]), np.arange(window.shape[1])[::-1]) / (self._rate / 4)
        window *= np.sin(np.pi / 2 * np.minimum(edges, 1)) ** 2
        return np.asarray(scipy.fft.rfft(window / max(np.abs(window).max(), 1e-300))[:, :-1])

    def whitened(self, time: float, injection: Injection | None) -> NDArray[np.float64]:
        """The samples [detector, sample] from the whole second before ``time - _BEFORE``."""
        (snr, power), gains = _snr(self._random), self._gains(time)
        spectra = gains * (self._given(injection) if injection else self._broad(time, gains, power))
        spectra *= np.exp(self._random.normal(0, _CALIBRATION, (len(spectra), 2)).view(complex))
        samples = scipy.fft.irfft(spectra, family.SECONDS * self._rate)
        return np.asarray(samples * snr / max(np.linalg.norm(samples), 1e-300))


def _times(chunk: Chunk, count: int, random: np.random.Generator) -> NDArray[np.float64]:
    """A run of evenly spaced live times, somewhere in the chunk."""
    times = np.arange(chunk.start + 3.55, chunk.end - 2, SPACING)
    times += random.uniform(0, 0.25, len(times))
    times = times[intervals.contains(livetime.coincident(chunk.live()), times)]
    first = random.integers(max(len(times) - count, 0) + 1)
    return times[first : first + count]


def _searched(
    clean: WhitenedData, samples: NDArray[np.float32], finder: EventFinder, times: NDArray[np.float64]
) -> WhitenedData:
    """The whitened data of `samples`, with the events that the injections at `times` may have made."""
    noise = clean.frames(np.array([clean.start]), min(_THRESHOLD_SECONDS, clean.end - clean.start))[0]
    heard = clean.inverse_asd[clean.spectrum].max(axis=0) > 0
    thresholds = finder.thresholds(
        lambda grid: estimate(spectrogram(noise, grid), grid.p * heard[(grid.frequencies // ASD_STEP).astype(np.intp)])
    )
    clusters = finder.clusters(samples, clean.start, thresholds)
    events = finder.measure(clusters, samples, clean.start, intervals.around(times, _NEAR))
    nearest = times[np.searchsorted((times[1:] + times[:-1]) / 2, events["time"])]
    start, end = boxes(events)[:, :2].T
    events = events[(start - _OWN <= nearest) & (nearest <= end + _OWN)]
    data = Prepared(samples, Steadied(samples, clean.noise_rise), Excess.none(clean.end - clean.start, clean.rate))
    return WhitenedData.of(clean.start, events, data, clean.inverse_asd[clean.spectrum], clean.searched)


def _from_populations(
    populations: Sequence[Population], times: NDArray[np.float64], detectors: list[str], random: np.random.Generator
) -> list[Injection | None]:
    seed = int(random.integers(2**62))  # never the run's own, whose injections measure efficiency
    return [
        populations[int(random.integers(len(populations)))].draw(seed, (time, time), detectors, 0, 1)[0]
        if populations and random.random() > BROAD_SHARE
        else None
        for time in times.tolist()
    ]


def inject(
    search: Search, finders: Mapping[str, EventFinder], count: int, seed: int, populations: Sequence[Population] = ()
) -> Coincidences:
    """The strongest coincidence of each of up to `count` signals that makes any."""
    chunk, detectors = search.chunk, search.chunk.detectors
    random = generator(seed, "rehearsal", chunk.start)  # another label would draw other signals
    times = _times(chunk, min(count, MOST), random)
    if not len(times):
        return Coincidences.none(detectors)
    start, end = math.floor(times[0] - _BEFORE), math.floor(times[-1] - _BEFORE) + family.SECONDS
    clean = {name: chunk.whitened[name].between(start, end) for name in detectors}
    samples = np.concatenate([each.frames(np.array([start]), end - start) for each in clean.values()])
    signals, rate = _Signals(clean, random), samples.shape[1] // (end - start)
    for time, injection in zip(times, _from_populations(populations, times, detectors, random), strict=True):
        try:
            signal = signals.whitened(time, injection)
        except (InputError, RuntimeError):  # lalsimulation fails for a rare binary
            continue
        samples[:, (math.floor(time - _BEFORE) - start) * rate :][:, : signal.shape[1]] += signal
    for own, name in zip(samples, detectors, strict=True):
        holes.silence(own, rate, chunk.dead[name] - start)
    added = {
        name: _searched(clean[name], own, finders[name], times) for name, own in zip(detectors, samples, strict=True)
    }
    found = Coincidences.of(search.find(Data(added, chunk.dead), chunk.zero_lag))
    which = np.searchsorted((times[1:] + times[:-1]) / 2, found.leaders["time"])
    order = np.lexsort((-(found.rows["joint"]["strength"] + found.rows["geometry"] + found.rows["others"]), which))
    return found.select(order[np.diff(which[order], prepend=-1) != 0]).compact()
