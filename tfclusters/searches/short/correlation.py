"""Did another site see the same wave? One waveform is a matched filter for each site's data."""

import functools
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tfclusters import fourier
from tfclusters.conditioning.settings import ASD_STEP
from tfclusters.jit import inlined, vectorised
from tfclusters.network.geometry import DELAY_STEP, PairPrior, pair_prior
from tfclusters.network.sky_prior import Baseline
from tfclusters.site.patches import Patches

_LEAST_GAIN = 0.3  # of the mean: where a site is deaf its waveform is noise, which recolouring must not blow up
_SHARPEST = 100.0  # waveforms are not known well enough to trust a likelihood sharper than this power gives
_RATIO_VARIANCE = 0.04  # about each sample of the prior, for calibration and the gaps between samples
# The share and the variance of ratios that the samples do not foresee, as for waves with two independent polarizations.
_UNFORESEEN = (0.08, 0.7), (0.005, 10.0)
_NEGLIGIBLE = 5  # log likelihood below the best delay's, from which a delay adds nothing
_CLEAR_PEAK = 12  # power, from which the delays without a peak add nothing either

Spectra = NDArray[np.complex64]


class SitePatches(NamedTuple):
    """One site's patches, its inverse ASD [patch, band] there, and the logarithm of the noise's rise."""

    patches: Patches
    response: NDArray[np.float64]
    noise_rise: NDArray[np.float32]

    def of(self, rows: NDArray[np.intp] | NDArray[np.bool_]) -> "SitePatches":
        """Some of the patches."""
        return SitePatches(
            Patches._make(each[rows] for each in self.patches), self.response[rows], self.noise_rise[rows]
        )


class Template(NamedTuple):
    """A wave as one site would record it: with unit norm, and the norm that it had."""

    spectra: Spectra
    sensitivity: NDArray[np.float64]


class Matches(NamedTuple):
    """For each patch of a following site."""

    power: NDArray[np.float64]  # of its data along the wave, at the best delay
    best_delay: NDArray[np.float64]  # s, follower minus leader
    delay: NDArray[np.float64]  # the likeliest, given where sources can be
    phase: NDArray[np.float64]  # at that delay
    evidence: NDArray[np.float64]  # the log odds that it holds the leader's wave, against Gaussian noise


def by_band(spectra: Spectra, bands: int) -> NDArray[np.float32]:
    """The energy [patch, band]."""
    return _sums(fourier.power(spectra), bands)


@vectorised
def _sums(values: NDArray[np.inexact], bands: int) -> NDArray:
    """[patch, band]. numpy is slow at summing so few."""
    sums, width = np.zeros((len(values), bands), values.dtype), values.shape[1] // bands
    for patch in range(len(values)):
        row, target = values[patch], sums[patch]
        for k in range(width):
            for band in range(bands):
                target[band] += row[np.uint64(band * width + k)]
    return sums


def _scaled(spectra: Spectra, gains: NDArray[np.float64]) -> Spectra:
    return np.asarray(spectra * np.repeat(gains.astype(np.float32), spectra.shape[1] // gains.shape[1], axis=1))


class LeaderWave:
    """The strain whose whitened `waveform` a site with this `response` recorded."""

    def __init__(self, waveform: Spectra, response: NDArray[np.float64]) -> None:
        self._waveform, self._energy = waveform, by_band(waveform, response.shape[1])
        mean = np.maximum(np.sum(self._energy * response, axis=1, keepdims=True), 1e-300)
        self._colour = 1 / np.maximum(response, _LEAST_GAIN * mean)

    def sensitivity(self, response: NDArray[np.float64]) -> NDArray[np.float64]:
        """The SNR at a site with that response, over the SNR where it was recorded."""
        return np.asarray(np.sqrt(np.sum(self._energy * (self._colour * response) ** 2, axis=1)).clip(1e-12, 1e12))

    def at(self, response: NDArray[np.float64]) -> Template:
        """As a site with that response would record it."""
        sensitivity = self.sensitivity(response)
        return Template(_scaled(self._waveform, self._colour * response / sensitivity[:, None]), sensitivity)


@inlined
def _density(x: float, y: float, scale: float, blur: float, ratios: NDArray[np.float32]) -> float:
    """pi times the density at x + iy of `scale` times a ratio, plus noise of unit variance."""
    f32 = np.float32
    at_x, at_y, size, width = f32(x), f32(y), f32(scale), f32(blur)
    floor = f32(1 + 0.1 * _RATIO_VARIANCE * scale * scale)
    near = f32(0)
    for m in range(ratios.shape[1]):
        real, imag = size * ratios[0, m], size * ratios[1, m]
        inverse = f32(1) / (floor + (real * real + imag * imag) * width)
        # exp(-16 step), as a series and squarings, which vectorise.
        step = min(((at_x - real) ** 2 + (at_y - imag) ** 2) * inverse / f32(16), f32(1))
        value = f32(1) - step * (f32(1) - step / f32(2) * (f32(1) - step / f32(3)))
        for _ in range(4):
            value *= value
        near += value * inverse
    total = float(near)
    total *= (1 - _UNFORESEEN[0][0] - _UNFORESEEN[1][0]) / ratios.shape[1]
    for share, spread in _UNFORESEEN:
        variance = 1 + spread * size * size
        total += share * np.exp(-(at_x * at_x + at_y * at_y) / variance) / variance
    return total


@vectorised
def _correlate(
    products: Spectra,
    first_bands: NDArray[np.int64],
    scales: NDArray[np.float64],
    blurs: NDArray[np.float64],
    phasors: NDArray[np.float32],
    prior: PairPrior,
) -> NDArray[np.float64]:
    count, padded = len(prior.delays), phasors.shape[2]
    out = np.zeros((5, len(products)))
    real, imag, power = np.empty(padded, np.float32), np.empty(padded, np.float32), np.empty(padded, np.float32)
    for row in range(len(products)):
        real[:] = imag[:] = 0
        for band in range(products.shape[1]):
            x, y, turns = products[row, band].real, products[row, band].imag, phasors[first_bands[row] + band]
            for n in range(padded):
                real[n] += x * turns[0, n] - y * turns[1, n]
                imag[n] += x * turns[1, n] + y * turns[0, n]
        for n in range(padded):
            power[n] = real[n] ** 2 + imag[n] ** 2
        top = int(power[:count].argmax())
        peak, move = power[top], 0.0
        if 0 < top < count - 1 and 2 * peak > power[top - 1] + power[top + 1]:
            move = (power[top + 1] - power[top - 1]) / (2 * (2 * peak - power[top - 1] - power[top + 1]))
        temper = 1 / (1 + peak / _SHARPEST)
        total, quiet, most, likeliest = 1e-30, 0.0, 0.0, top
        for n in range(count):
            if power[n] > 1 and (peak - power[n]) * temper < _NEGLIGIBLE:
                term = _density(real[n], imag[n], scales[row], blurs[row], prior.ratios[n])
                term *= prior.chances[n] * np.exp((power[n] - peak) * temper)
                total += term
                if term > most:
                    most, likeliest = term, n
            else:
                quiet += prior.chances[n]
        # The other delays hold next to nothing, and a few of them stand for all.
        for n in range(count // 8, count, max(count // 4, 1) if peak < _CLEAR_PEAK else count):
            total += quiet / 4 * np.exp(-peak) * _density(0.0, 0.0, scales[row], blurs[row], prior.ratios[n])
        out[0, row], out[1, row], out[2, row] = peak, prior.delays[top] + move * DELAY_STEP, prior.delays[likeliest]
        out[3, row], out[4, row] = np.arctan2(imag[likeliest], real[likeliest]), peak + np.log(total)
    return out


@functools.cache
def _phasors(leader: str, follower: str, seconds: float, bands: int) -> NDArray[np.float32]:
    delays = pair_prior(leader, follower).delays
    centres = np.arange(bands) * ASD_STEP + (ASD_STEP - 1 / seconds) / 2
    angle = 2 * np.pi * centres[:, None] * np.pad(delays, (0, -len(delays) % 16))  # whole vector registers
    return np.stack([np.cos(angle), np.sin(angle)], axis=1).astype(np.float32)


def along(template: Spectra, data: Spectra) -> NDArray[np.complex128]:
    """The complex amplitude of each patch along its template."""
    return np.asarray(np.einsum("ij,ij->i", template.conj(), data), dtype=np.complex128)


def correlate(baseline: Baseline, amplitude: NDArray[np.complex128], relative: Template, follower: Patches) -> Matches:
    """Match a wave with the follower's data at every delay that the two detectors allow.

    `amplitude` is the wave's at the leader, and the template's sensitivity is relative to the leader's.
    """
    per_band = round(ASD_STEP * follower.seconds)
    size = np.maximum(np.abs(amplitude), 1e-3)
    products = _sums(relative.spectra.conj() * follower.spectra, follower.spectra.shape[1] // per_band)
    products *= (amplitude.conj() / size).astype(np.complex64)[:, None]
    firsts = follower.lowest // per_band
    bands = 1 << max(int(firsts.max() + products.shape[1] - 1).bit_length(), 8)
    phasors = _phasors(baseline.leader, baseline.follower, follower.seconds, bands)
    blurs = _RATIO_VARIANCE + 1 / np.maximum(size, 1) ** 2
    scales, found = size * relative.sensitivity, np.empty((len(Matches._fields), len(size)))
    for rows, prior in baseline.priors():
        found[:, rows] = _correlate(products[rows], firsts[rows], scales[rows], blurs[rows], phasors, prior)
    return Matches(*found)
