"""The `sigma` and `delta` that detect a signal most often at a fixed false-alarm rate (section V B of the paper)."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tfclusters.errors import InputError
from tfclusters.seeds import generator
from tfclusters.theory import checks
from tfclusters.theory.colourings import SIZE_PAIRS, colouring_probabilities, distinct, every_colouring, outlines
from tfclusters.theory.detection import black_probability, signal_pixels
from tfclusters.theory.published import cluster_density, pair_density
from tfclusters.theory.rate import p_for_rate

MAX_PIXELS = 200
MAX_SIGMA = checks.MAX_LINKED_SIZE + 1
MAX_DELTA = 8
_EXACT_PIXELS = 14
_TRIALS = 2000  # colourings drawn at each p for a signal of more pixels
_BEAM = 12
_FINALISTS = 4

Choice = tuple[int, tuple[int, ...]]  # sigma, and a distance for each of SIZE_PAIRS


class Settings(NamedTuple):
    """Settings of the detector, and their probability of detecting the signal."""

    p: float
    sigma: int
    delta: list[int]
    probability: float


def _in_order(missed: dict[Choice, float]) -> list[Choice]:
    return sorted(missed, key=lambda choice: (missed[choice], choice[0], sum(choice[1])))


class SearchSpace:
    """Ranks settings by the published rate, which is a sum of one term for each entry of `delta`, and so is quick.

    Rates and missed fractions are tabulated against `p` once, and interpolated for each choice.
    """

    def __init__(self, power: ArrayLike, density: float) -> None:
        """Prepare for the signal `power`, at `density` false alarms for each pixel searched."""
        arrivals, places = signal_pixels(power, MAX_PIXELS)
        exact = len(places) <= _EXACT_PIXELS
        self.density = density
        # Even steps in the threshold's amplitude, sqrt(eta), are even steps in what a signal needs to pass it.
        amplitudes = np.linspace(np.sqrt(1 - np.log(density)), np.sqrt(np.log(4)), 160 if exact else 32)
        self.log_p = -(amplitudes**2)
        p = np.exp(self.log_p)
        singles = np.array([cluster_density(p, size) for size in range(1, checks.MAX_SIZE + 1)])
        self.large = np.cumsum(singles[::-1], axis=0)[::-1]
        self.pairs = np.array([[pair_density(p, a, b, d) for d in range(MAX_DELTA + 1)] for a, b in SIZE_PAIRS])

        black = black_probability(arrivals, p[:, None, None])
        if exact:
            self.outlines, which = distinct(outlines(every_colouring(len(places)), places))
            self.weights = np.array([np.bincount(which, sum(map(colouring_probabilities, at_p))) for at_p in black])
        else:
            uniform = generator(0, "optimiser").random((_TRIALS, len(places)))
            drawn = uniform < black[:, np.arange(_TRIALS) % len(arrivals)]
            self.outlines, which = distinct(outlines(drawn.reshape(-1, len(places)), places))
            self.weights = np.array(
                [np.bincount(at_p, minlength=which.max() + 1) for at_p in which.reshape(len(p), -1)]
            )
        self.weights = self.weights / self.weights.sum(axis=1, keepdims=True)
        # A distance that the signal never shows would only add false alarms.
        self.useful = [[0, *np.unique(seen[seen <= MAX_DELTA]).tolist()] for seen in self.outlines.nearest.T]

    def missed(self, choice: Choice, log_p: float | None = None) -> float:
        """Return the fraction of signals missed; 1 if no `p` gives the rate. By default `p` is the published one."""
        sigma, distances = choice
        if log_p is None:
            density = self.large[sigma - 1] + self.pairs[np.arange(len(distances)), distances].sum(axis=0)
            if density.max() < self.density:
                return 1.0
            log_p = float(np.interp(np.log(self.density), np.log(np.maximum.accumulate(density) + 1e-300), self.log_p))
        start = int(np.clip(np.searchsorted(self.log_p, log_p) - 1, 0, len(self.log_p) - 2))
        weights = self.weights[start : start + 2]
        at_risk = np.flatnonzero(weights.any(axis=0) & (self.outlines.largest < sigma))
        lost = at_risk[(self.outlines.nearest[at_risk] > np.array(distances, np.int8)).all(axis=1)]
        either_side = np.log(weights[:, lost].sum(axis=1) + 1e-300)
        return float(np.exp(np.interp(log_p, self.log_p[start : start + 2], either_side)))

    def _neighbours(self, choice: Choice) -> Iterator[Choice]:
        sigma, distances = choice
        for entry, (_, larger) in enumerate(SIZE_PAIRS):
            for distance in self.useful[entry] if larger < sigma else ():
                yield sigma, (*distances[:entry], distance, *distances[entry + 1 :])

    def ranked(self) -> list[Choice]:
        """Return the choices that a beam search visits for each `sigma`, best first."""
        missed: dict[Choice, float] = {}
        for sigma in range(1, MAX_SIGMA + 1):
            beam, expanded = [(sigma, (0,) * len(SIZE_PAIRS))], set()
            tried = {beam[0]: self.missed(beam[0])}
            while fresh := [choice for choice in beam if choice not in expanded]:
                expanded.update(fresh)
                tried |= {
                    near: self.missed(near) for one in fresh for near in self._neighbours(one) if near not in tried
                }
                beam = _in_order(tried)[:_BEAM]
            missed |= tried
        return _in_order(missed)


def delta_of(choice: Choice) -> list[int]:
    """Return the `delta` of a choice, as the detector takes it."""
    sigma, distances = choice
    return [distance for distance, (_, larger) in zip(distances, SIZE_PAIRS, strict=True) if larger < sigma]


def best_settings(power: ArrayLike, rate: float, resolution: float = 1 / 32, rows: int = 31) -> Settings:
    """Return the `p`, `sigma` (up to 6) and `delta` (up to 8) that detect a signal most often, with ``alpha = 0``.

    Parameters
    ----------
    power : array
        As in `detection_probability`, with up to 200 pixels. Past 14 pixels the probability comes from 2000 sampled
        colourings, and is good to about 0.02.
    rate : float
        The false-alarm rate in Hz, as `false_alarm_rate` gives it.
    resolution, rows
        As in `false_alarm_rate`.
    """
    pixels_per_second = checks.whole("rows", rows, 1, checks.MAX_ROWS) / checks.number("resolution", resolution)
    rate = checks.number("rate", rate, 1e-18 * pixels_per_second, 0.01 * pixels_per_second)
    search = SearchSpace(power, rate / pixels_per_second)
    finalists = []
    unlinked = (1, (0,) * len(SIZE_PAIRS))  # reaches every allowed rate
    for choice in [*search.ranked()[:_FINALISTS], unlinked]:
        try:
            p = p_for_rate(rate, choice[0], delta_of(choice), resolution, rows)
        except InputError:  # as when a band of few rows cannot hold so many clusters of this size
            continue
        finalists.append(Settings(p, choice[0], delta_of(choice), 1 - search.missed(choice, np.log(p))))
    return max(finalists, key=lambda settings: settings.probability)
