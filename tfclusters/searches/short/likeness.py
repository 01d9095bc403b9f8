"""How alike two sites' records of a loud transient are. docs/method.md has the formulas, under "Loud signals"."""

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from tfclusters import intervals
from tfclusters.conditioning.frames import Frames
from tfclusters.network.geometry import DELAY_STEP
from tfclusters.site.transient import Excerpt, Floats, Transient

_UNSHARED = 30  # times what the other site leads one to expect. Two polarizations seldom differ by more.
_LONG = 3.0  # s, from which frames of 0.5 s tell a signal from a glitch better than those of 0.125 s
_FOOT = 0.1  # of a peak's power
_PEAK_IN_LIVE_TIME = 0.25  # of the highest. A transient whose every such moment is vetoed is vetoed.


def without_glitches(pair: tuple[Excerpt, Excerpt]) -> tuple[Excerpt, Excerpt]:
    """Turn down, pixel by pixel, what one site has far more of than the other."""
    hop = pair[0].rate // (4 if pair[0].seconds > _LONG else 16)
    frames = [Frames(each.samples, hop) for each in pair]
    centres = (np.arange(hop) * len(pair[0].inverse_asd)) // hop
    gains = np.array([each.inverse_asd[centres] for each in pair])
    both = gains.all(axis=0)
    if not both.any():
        return pair
    # In float64, since a running mean would leave a loud pixel's rounding error in all that follow.
    power = np.array([scipy.ndimage.uniform_filter(each.power.astype(float), 3, mode="nearest") for each in frames])
    colour = np.where(both, gains[0] / np.where(both, gains[1], 1), 1) ** 2
    excess = np.maximum(power - 1, 1e-3)
    ratios, weights = (excess[0] / excess[1] / colour).ravel(), (np.sqrt(excess[0] * excess[1]) * both).ravel()
    heavy = np.flatnonzero(weights >= min(1e-3 * weights.max() + 1, np.sort(weights)[len(weights) * 9 // 10]))
    heavy = heavy[np.argsort(ratios[heavy])]
    below = np.cumsum(weights[heavy])
    usual = colour * ratios[heavy[np.searchsorted(below, below[-1] / 2)]]  # the weighted median
    expected = 1 + np.array([usual * power[1], power[0] / usual])
    cleaned = []
    for own, excerpt, has, should in zip(frames, pair, power, expected, strict=True):
        scale = np.sqrt(np.where(both & (has > _UNSHARED * should), should / np.maximum(has, 1), 1))
        changed = np.flatnonzero((scale < 1).any(axis=1))
        cleaned.append(excerpt._replace(samples=own.scaled(changed, scale[changed].astype(np.float32))))
    return cleaned[0], cleaned[1]


def _distance(one: Floats, other: Floats) -> float:
    """Kolmogorov's, between two profiles."""
    return float(np.abs(np.cumsum(one - other)).max())


class Comparison:
    """Two sites' transients, in one colour, with the second moved by the `delay` at which they match best.

    Attributes
    ----------
    matches
        The squared correlation of the waveforms, without the noise, at each of the delays that were tried.
    ratio
        Of the second's strain to the first's.
    """

    def __init__(self, pair: tuple[Transient, Transient], delays: Floats) -> None:
        both = (pair[0].inverse_asd > 0) & (pair[1].inverse_asd > 0) & (pair[0].bands | pair[1].bands)
        # Each site's response over its mean where the transient is. The lesser is a colour that amplifies no noise.
        weights = both * sum(np.maximum(each.excess, 0) / max(each.excess.sum(), 1) for each in pair) + 1e-12
        levels = [np.average(each.inverse_asd, weights=weights) for each in pair]
        colours = [np.where(both, each.inverse_asd / level, 1) for each, level in zip(pair, levels, strict=True)]
        self.first, self.second = (
            each.filtered(both * np.minimum(*colours) / own) for each, own in zip(pair, colours, strict=True)
        )
        self.ratio = float(np.sqrt(self.second.energy / self.first.energy) * levels[0] / levels[1])

        cross, seconds = self.second.spectrum * self.first.spectrum.conj(), self.first.seconds
        length = max(round(seconds / DELAY_STEP), 2 * len(cross))
        places = np.rint(delays / seconds * length).astype(np.intp)
        products = scipy.fft.ifft(cross, length, norm="forward")[places]
        self.matches = np.abs(products) ** 2 / (self.first.energy * self.second.energy)
        best = int(self.matches.argmax())
        self.delay, self.phase = float(delays[best]), float(np.angle(products[best]))
        self.second.delay(-self.delay)
        self.match = min(float(self.matches[best]), 1.0)

        self.time_distance = _distance(self.first.in_time, self.second.in_time)
        self.frequency_distance = _distance(self.first.in_frequency, self.second.in_frequency)
        # Unrelated waveforms with these profiles would have a squared correlation of about 1 / cells, noise and all.
        shared = np.dot(self.first.in_time, self.second.in_time) * np.dot(
            self.first.in_frequency, self.second.in_frequency
        )
        cells = 1 / max(float(shared) * len(cross), 1e-9)
        cells = max(min(cells, self.first.shape.cells, self.second.shape.cells), 1.0)
        one, other = self.first, self.second
        of_noise = one.noise @ other.in_frequency / one.energy + other.noise @ one.in_frequency / other.energy
        of_both = float(one.noise @ other.noise) / (one.energy * other.energy)
        self.cells = max(1 / (1 / cells + max(float(of_noise), 0) + of_both), 1)

    def peak(self, live: NDArray[np.bool_]) -> float | None:
        """The seconds from the start at which both are loudest, among the `live` ones of evenly spaced times."""
        envelope = np.sqrt(np.maximum(self.first.in_time, 0) * np.maximum(self.second.in_time, 0))
        highest, envelope = envelope.max(), envelope * live
        best = int(envelope.argmax())
        if not envelope[best] > _PEAK_IN_LIVE_TIME * highest:
            return None
        # The middle of the peak, since noise ripples its top.
        above = envelope - _FOOT * envelope[best]
        runs = intervals.runs(above > 0)
        own = np.arange(*runs[np.searchsorted(runs[:, 0], best, side="right") - 1])
        return float(np.average(own, weights=above[own])) * self.first.seconds / len(envelope)


# Tuned on simulated signals, against slides of O3-like glitches.
_MISMATCH = 0.02  # of a real signal's energy, from calibration and from the sites' different lines
# Log odds against the sites seeing one polarization, and the most for a match.
_COHERENT_COST, _MOST_COHERENT = 2.0, 14.0
_CHANCE_DISTANCE = 0.4  # between the profiles of unrelated transients that overlap
# Between a signal's profiles: what calibration leaves, and the scatter for one cell of two polarizations.
_LEAST_DISTANCE, _SCATTER = 0.05, 0.7
_UNLIKE_COST = 1.0  # log odds against their seeing different ones
_RATIO_WIDTH = 1.0  # of the logarithm of the ratio of strains
_UNSHARED_COST = 12.0  # log odds, if all of a site's energy was taken for a glitch


def evidence(compared: Comparison, shared: float) -> float:
    """The log odds that two loud transients that overlap are one wave, and not chance.

    `shared` is the lesser of the shares of their energies that `without_glitches` has left. The formula is in
    docs/method.md#loud-signals.
    """
    cells = compared.cells
    coherent = min(-(cells + 1.5) * np.log(min(1 - compared.match + _MISMATCH, 1)) - np.log(cells), _MOST_COHERENT)
    # Sites that see different polarizations agree only in their profiles, and the better the more cells there are.
    usual = np.hypot(_LEAST_DISTANCE, _SCATTER / np.sqrt(cells + 3))
    distances = np.array([compared.time_distance, compared.frequency_distance])
    profiles = np.sum(2 * np.log(_CHANCE_DISTANCE / usual) - 4 * np.log1p((distances / usual) ** 2 / 6))
    unequal = 1.5 * np.log1p((np.log(compared.ratio) / _RATIO_WIDTH) ** 2)
    alike = np.logaddexp(coherent - _COHERENT_COST + min(profiles, 0) / 2, profiles - _UNLIKE_COST)
    return float(alike - unequal - _UNSHARED_COST * (1 - shared) ** 3)
