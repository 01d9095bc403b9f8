"""What another site holds in a leader's pixels: their power, and phases that keep step with the leader's.

docs/long.md#the-second-site has the formulas.
"""

import functools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tfclusters.jit import compiled
from tfclusters.network.geometry import PairPrior
from tfclusters.searches.long.boxes import CELL_FRAMES, sigmas_of
from tfclusters.searches.long.leaders import Leader
from tfclusters.searches.long.site import LongSite
from tfclusters.searches.long.spectrograms import AMPLITUDE_STEPS

_DRIFT = 0.03  # by which the level of real noise wanders, which bounds what a large box's power can show
_BAND_HZ = 4  # within which the delay between sites turns the phase by under a radian
_EARTH = 7.292e-5  # radians a second
_DRIFT_STEP = 1.5  # radians that the Earth's turning may add between one trial and the next, from end to end
_MOST_PARTS = 8  # of a leader's length, within each of which the delay is taken as fixed
_NEGLIGIBLE = 12  # power below the best delay's, from which no prior brings a delay back
_PHASES, _PHASE_ERROR, _ANY_PHASE = 16, 0.45, 0.2  # bins of the prior, its blur in radians, and its even share


class Power(NamedTuple):
    """For each move: the Gaussian deviation that noise has as seldom, and about the SNR."""

    sigmas: NDArray[np.float64]
    snr: NDArray[np.float64]


class Coherence(NamedTuple):
    """For each move: the log odds that the phases keep step, and the likeliest delay in seconds."""

    evidence: NDArray[np.float64]
    delay: NDArray[np.float64]


@compiled
def _sums(
    pixels: NDArray[np.int8],
    live: NDArray[np.bool_],
    frames: NDArray[np.int64],
    rows: NDArray[np.int64],
    weights: NDArray[np.float32],
    moves: NDArray[np.int64],
) -> NDArray[np.float64]:
    """For each move: the weighted power, and the sums of the live weights and of their squares."""
    sums = np.zeros((3, len(moves)))
    for index in range(len(moves)):
        move, summed, total, squares = moves[index], np.float32(0), np.float32(0), np.float32(0)
        for k in range(len(frames)):
            frame = np.uint64(frames[k] + move - len(live) * (frames[k] + move >= len(live)))
            weight, row = weights[k] * live[frame], np.uint64(rows[k])
            summed += weight * np.float32(np.int32(pixels[frame, row, 0]) ** 2 + np.int32(pixels[frame, row, 1]) ** 2)
            total, squares = total + weight, squares + weight * weight
        sums[0, index], sums[1, index], sums[2, index] = summed, total, squares
    return sums


def power(leader: Leader, site: LongSite, moves: NDArray[np.int64]) -> Power:
    """What a site has in the leader's pixels, when they are moved by so many frames."""
    if leader.box:
        excess, total = site.cells.sums(leader.box, moves // CELL_FRAMES)
        squares = total
    else:
        summed, total, squares = _sums(*site.pixels_for(leader), leader.frames, leader.rows, leader.weights, moves)
        excess = summed / AMPLITUDE_STEPS**2 - total
    total = np.maximum(total, 1e-3)
    squares = np.maximum(squares, 1e-6)
    pixels = 1 / (leader.overlap * squares / total**2 + _DRIFT**2)
    return Power(sigmas_of(1 + excess / total, pixels), np.sqrt(np.maximum(excess, 0) * total / squares))


@compiled
def _products(
    pixels: NDArray[np.int8],
    frames: NDArray[np.int64],
    rows: NDArray[np.int64],
    template: NDArray[np.complex64],
    groups: NDArray[np.int64],
    moves: NDArray[np.int64],
    sums: NDArray[np.complex64],
) -> NDArray[np.float64]:
    """Add up the template times the pixels in `sums` [move, group]. Returns the sums of the terms' squared sizes."""
    sizes = np.zeros(len(moves))
    for index in range(len(moves)):
        size, own = 0.0, sums[index]
        for k in range(len(frames)):
            frame = frames[k] + moves[index]
            frame -= len(pixels) * (frame >= len(pixels))
            term = template[k] * complex(np.float32(pixels[frame, rows[k], 0]), np.float32(pixels[frame, rows[k], 1]))
            own[groups[k]] += term
            size += term.real**2 + term.imag**2
        sizes[index] = size
    return sizes


class PhasePrior:
    """The chance of each of a pair's `delays`, and of each phase at it, against an even spread of phases."""

    def __init__(self, prior: PairPrior) -> None:
        self.delays, self._prior = prior.delays, prior

    @functools.cached_property
    def logs(self) -> NDArray[np.float32]:
        """[delay, phase]."""
        angles = np.arctan2(self._prior.ratios[:, 1], self._prior.ratios[:, 0])
        apart = angles[:, :, None] - 2 * np.pi * np.arange(_PHASES) / _PHASES
        density = np.exp(np.cos(apart) / _PHASE_ERROR**2).sum(axis=1)
        density = _ANY_PHASE + (1 - _ANY_PHASE) * density / density.mean(axis=1, keepdims=True)
        return np.log(self._prior.chances[:, None] * density).astype(np.float32)

    @functools.cached_property
    def most(self) -> float:
        """The most that it adds to the evidence."""
        return float(np.log(np.exp(self.logs.max(axis=1)).sum()))


@compiled
def _over_delays(
    amplitudes: NDArray[np.complex64], prior: NDArray[np.float32], least_peaks: NDArray[np.float64]
) -> tuple[NDArray[np.float64], NDArray[np.int64]]:
    """From [move, drift, delay]: the logarithm of the sum of the prior times exp(power), and the likeliest delay."""
    evidence, likeliest = np.full(len(amplitudes), -np.inf), np.zeros(len(amplitudes), np.int64)
    for move in range(len(amplitudes)):
        own, peak, total, most = amplitudes[move].reshape(-1), 0.0, 0.0, 0.0
        for each in own:
            peak = max(peak, each.real**2 + each.imag**2)
        if peak < least_peaks[move]:
            continue
        for k in range(len(own)):
            below = own[k].real ** 2 + own[k].imag ** 2 - peak
            if below > -_NEGLIGIBLE:
                phase = round(math.atan2(own[k].imag, own[k].real) * _PHASES / (2 * math.pi)) % _PHASES
                term = math.exp(below + prior[k % len(prior), phase])
                total += term
                if term > most:
                    most, likeliest[move] = term, k % len(prior)
        evidence[move] = peak + math.log(total)
    return evidence, likeliest


def coherence(
    leader: Leader, sites: tuple[LongSite, LongSite], moves: NDArray[np.int64], prior: PhasePrior, least: ArrayLike
) -> Coherence:
    """Noise passes an evidence x with a chance of about exp(-x), however loud it is.

    The leader's own site comes first. An evidence that cannot reach the `least` for its move is given as -inf.
    """
    own, follower = sites
    seconds, farthest = leader.seconds, prior.delays[-1]
    turned = 2 * np.pi * leader.band[1] * farthest * _EARTH * seconds
    drifts = (
        np.linspace(-1, 1, 2 * each + 1) * farthest * _EARTH if (each := round(turned / _DRIFT_STEP)) else np.zeros(1)
    )
    parts, per_band = (
        min(math.ceil(2 * turned), _MOST_PARTS) if each else 1,
        max(round(_BAND_HZ * leader.resolution), 1),
    )
    part = (leader.frames - leader.frames[0]) * parts // (leader.frames[-1] - leader.frames[0] + 1)
    _, groups = np.unique(leader.rows // per_band * parts + part, return_inverse=True)
    weights = np.bincount(groups, leader.weights) + 1e-9
    frequency, time = (np.bincount(groups, leader.weights * each) / weights for each in (leader.rows, leader.frames))
    frequency, time = frequency / leader.resolution, time * leader.hop - np.mean(leader.span)

    template = (
        leader.weights
        * own.pixels_for(leader).values[leader.frames, leader.rows].astype(np.float32).view(np.complex64)[:, 0].conj()
    )
    sums = np.zeros((len(moves), len(weights)), np.complex64)
    sizes = _products(follower.pixels_for(leader).values, leader.frames, leader.rows, template, groups, moves, sums)
    sums /= np.sqrt(leader.overlap * sizes + 1e-9)[:, None].astype(np.float32)
    delays = prior.delays + drifts[:, None] * time[:, None, None]
    angles = (2 * np.pi * frequency[:, None] * delays.reshape(len(time), -1)).astype(np.float32)
    turns = np.empty(angles.shape, np.complex64)
    turns.real, turns.imag = np.cos(angles), np.sin(angles)
    amplitudes = (sums @ turns).reshape(len(moves), len(drifts), -1)
    evidence, likeliest = _over_delays(amplitudes, prior.logs, np.subtract(least, np.full(len(moves), prior.most)))
    return Coherence(evidence - math.log(len(drifts)), prior.delays[likeliest])
