"""Where in time and frequency a burst has its power: the prior on its waveform.

The sites' powers are added without regard to phase, so the choice favours no place on the sky.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import ndimage

from tfclusters.reconstruction.streams import SECONDS

REDUNDANCY = 4  # tiles to an independent pixel
MOST_TILES = 2000
_HOPS = 2 ** np.arange(2, 11)  # bins between channels: tiles from 140 ms to 0.5 ms
_SWEEP_HOPS = 64, 128, 256
# Tuned on simulations.
_SMOOTHING = 0.0, 1.0, 2.0, 4.0  # in tiles
_EDGE = 3.0  # log likelihood of a smoothed tile that belongs to the burst
_PENALTY = 2.5  # for each number that the region takes from the data
_SKIRT = 0.3  # of the variance, spread into the neighbouring tiles
_APART = 10.0  # the score that a separate part needs
_NEAR = 0.25  # s, within which that part must lie
_SWEEP_PENALTY = 2.0  # log odds, for the further ways that noise has to fit a sweep
_OFF_CENTRE = 1e12  # so that such a region is only a last resort
_LEAST_VARIANCE = 0.1  # of the signal over the noise, below which a tile adds only cost
# Seconds by which 60 Hz comes before the highest frequencies.
_SWEEPS = np.concatenate([[0], *(sign * (np.geomspace(0.06, 0.65, 16) - 0.05) for sign in (1, -1))])
_LONGEST_SWEEP = 1.5  # s


class Seed(NamedTuple):
    """Where to look: seconds from the start of the data, and Hz."""

    start: float
    end: float
    low: float
    high: float


@dataclass(frozen=True)
class Region:
    """Gaussian tiles as spectra of unit norm [tile, bin] on some of the `bins`, and the burst's variance in each."""

    bins: slice
    atoms: NDArray[np.complex64]
    variance: NDArray[np.float64]
    is_cut: bool

    @property
    def weights(self) -> NDArray[np.float64]:
        """The share of each tile's power that is signal, over the redundancy."""
        return self.variance / (1 + self.variance) / REDUNDANCY


def _lead(sweep: float, frequencies: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.asarray(np.clip(sweep * (np.maximum(frequencies, 1) / 60) ** -2.5, -_LONGEST_SWEEP, _LONGEST_SWEEP))


def _chirp(sweep: float, bins: int) -> NDArray[np.complex64]:
    """The spectrum of a pulse in which each frequency comes early by its lead."""
    return np.exp(2j * np.pi * np.cumsum(_lead(sweep, np.arange(bins) / SECONDS)) / SECONDS).astype(np.complex64)


def _window(offsets: NDArray[np.integer], hop: int) -> NDArray[np.float32]:
    spread = hop * np.sqrt(REDUNDANCY / (4 * np.pi))
    return np.asarray(np.exp(-((offsets / spread) ** 2) / 4) / (2 * np.pi * spread**2) ** 0.25, np.float32)


def _frames(values: NDArray[np.inexact], hop: int) -> NDArray[np.inexact]:
    half = REDUNDANCY * hop // 2
    return sliding_window_view(np.pad(values, [(0, 0), (half, half)]), 2 * half, axis=1)[:, ::hop]


class _Choice(NamedTuple):
    score: float
    hop: int
    sweep: float
    excess: NDArray[np.float32]  # [channel, time]


class _Tilings:
    """The sites' powers, added in proportion to their `shares` of the signal."""

    def __init__(
        self, spectra: NDArray[np.complex128], heard: NDArray[np.bool_], shares: NDArray[np.float64], seed: Seed
    ) -> None:
        self.bins = int(np.flatnonzero(heard.any(axis=0))[-1]) + 1
        self.spectra = (spectra[:, : self.bins] * np.sqrt(shares)[:, None]).astype(np.complex64)
        self.heard, self.seed = shares @ heard[:, : self.bins], seed
        self.sites = 1 / np.sum(shares**2)

    def power(self, hop: int, sweep: float) -> NDArray[np.float32]:
        """[channel, time], with a mean of 1 in noise."""
        window = _window(np.arange(REDUNDANCY * hop) - REDUNDANCY * hop // 2, hop)
        frames = _frames(self.spectra * _chirp(-sweep, self.bins), hop) * window
        power = np.sum(np.abs(scipy.fft.ifft(frames, norm="forward", overwrite_x=True)) ** 2, axis=0)
        missing = 1 - _frames(self.heard[None], hop)[0] @ window**2
        return np.asarray(power + missing[:, None], np.float32)

    def seeded(self, hop: int, sweep: float, shape: tuple[int, ...]) -> NDArray[np.bool_]:
        """The tiles in which the burst may be sought."""
        step, spacing = SECONDS / shape[1], hop / SECONDS
        frequencies = spacing * np.arange(shape[0], dtype=float)[:, None]
        times = step * np.arange(shape[1]) - _lead(sweep, frequencies)
        start, end, low, high = self.seed
        inside = (frequencies >= low - spacing / 2) & (frequencies <= high + spacing / 2)
        return np.asarray(inside & (times >= start - step / 2) & (times <= end + step / 2))

    def best_sweep(self) -> float:
        """The sweep that gathers most power into one tile."""

        def peak(hop: int, sweep: float) -> float:
            power = self.power(hop, sweep)
            return float(power.max(initial=0, where=self.seeded(hop, sweep, power.shape)))

        return float(max(_SWEEPS, key=lambda sweep: max(peak(hop, sweep) for hop in _SWEEP_HOPS)))

    def best(self, hop: int, sweep: float) -> _Choice:
        """The likeliest region of these tiles."""
        power = self.power(hop, sweep)
        seeded = self.seeded(hop, sweep, power.shape)
        if not seeded.any():
            return _Choice(-np.inf, hop, sweep, power)
        return max((self._grown(hop, sweep, power, seeded, each) for each in _SMOOTHING), key=lambda each: each.score)

    def _grown(
        self, hop: int, sweep: float, power: NDArray[np.float32], seeded: NDArray[np.bool_], smoothing: float
    ) -> _Choice:
        pixels = 1 + 4 * np.pi * smoothing**2 / REDUNDANCY
        smooth = ndimage.gaussian_filter(power, smoothing, mode=("nearest", "wrap"), truncate=3)
        smooth = np.maximum(smooth, np.float32(1.001))
        log = np.log(smooth)
        evidence = (smooth - 1 - log) * np.float32(self.sites * pixels)
        labels, count = ndimage.label(evidence >= min(_EDGE, evidence[seeded].max()), np.ones((3, 3)))
        gains = self.sites * (power * (1 - 1 / smooth) - log) - _PENALTY / pixels
        scores = np.bincount(labels.ravel(), gains.ravel(), count + 1) / REDUNDANCY
        # A louder neighbour may reach into the seed, but has its peak outside.
        labelled, peaks = labels > 0, np.zeros(count + 1, np.float32)
        np.maximum.at(peaks, labels[labelled], smooth[labelled])
        in_seed = seeded & labelled
        touching = labels[in_seed]
        centred = touching[smooth[in_seed] == peaks[touching]]
        main = max(centred if len(centred) else touching, key=scores.__getitem__)
        columns, reach = np.flatnonzero((labels == main).any(axis=0)), round(_NEAR * power.shape[1] / SECONDS)
        kept = np.zeros(count + 1, bool)
        kept[labels[:, max(columns[0] - reach, 0) : columns[-1] + reach + 1]] = True
        kept &= (scores > _APART) & np.isin(np.arange(count + 1), centred)
        kept[main] = True
        score = scores[kept].sum() - _SWEEP_PENALTY * bool(sweep) - _OFF_CENTRE * (not len(centred))
        return _Choice(score, hop, sweep, (smooth - 1) * kept[labels])


def _atoms(
    choice: _Choice, channels: NDArray[np.intp], columns: NDArray[np.intp], bins: slice
) -> NDArray[np.complex64]:
    numbers, length = np.arange(bins.start, bins.stop), REDUNDANCY * choice.hop
    turns = np.exp(-2j * np.pi * np.arange(length) / length).astype(np.complex64)
    windows = _window(numbers - choice.hop * np.arange(channels.max() + 1)[:, None], choice.hop)
    windows[windows < 1e-6] = 0  # arithmetic on denormal numbers is slow
    return np.asarray(
        windows[channels] * turns[np.outer(columns, numbers) % length] * _chirp(choice.sweep, bins.stop)[bins]
    )


def find_region(
    spectra: NDArray[np.complex128], heard: NDArray[np.bool_], shares: NDArray[np.float64], seed: Seed
) -> Region:
    """The region of a burst in `spectra` [detector, bin] that are aligned in time, and `heard` in some bins."""
    tilings = _Tilings(spectra, heard, shares, seed)
    sweep = tilings.best_sweep()
    tried = [(hop, 0.0) for hop in _HOPS.tolist() if 2 * hop <= tilings.bins]
    tried += [(hop, sweep) for hop in (32, *_SWEEP_HOPS, 512) if sweep and 2 * hop <= tilings.bins]
    choice = max((tilings.best(*each) for each in tried), key=lambda each: each.score)
    variance = choice.excess.astype(float) * tilings.sites
    # The burst goes on below the noise, beyond the tiles that stand out.
    variance = np.maximum(variance, _SKIRT * ndimage.gaussian_filter(np.minimum(variance, 20), 1.0))
    channels, columns = np.nonzero(variance >= min(_LEAST_VARIANCE, variance.max()))
    is_cut = len(channels) > MOST_TILES
    strongest = np.argsort(-variance[channels, columns], kind="stable")[:MOST_TILES]
    channels, columns = channels[strongest], columns[strongest]
    bins = slice(max((channels.min() - 3) * choice.hop, 1), min((channels.max() + 3) * choice.hop, tilings.bins))
    return Region(bins, _atoms(choice, channels, columns, bins), variance[channels, columns], is_cut)
