"""The chance of the data for each direction, summed over waveforms, polarizations and calibration errors.

The waveform is Gaussian with the region's variance, so the sum over it has a closed form. What is left of the data is
a matrix of products between the sites. The variance is that of the signal in the network, so no direction is preferred
for being heard well.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tfclusters.jit import inlined, vectorised
from tfclusters.network.geometry import Sky
from tfclusters.reconstruction.amplitudes import Amplitudes, occam
from tfclusters.reconstruction.region import REDUNDANCY
from tfclusters.seeds import GOLDEN

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]

_HOPELESS = 16  # below the best log likelihood
_BATCH = 16_000  # pairs of a direction and a polarization, which stay in the processor's cache


@inlined
def _interpolate(parts: NDArray[np.float32], place: float, out: NDArray[np.float32]) -> None:
    """The cubic through four rows of `parts`."""
    row = int(place)
    x = place - row
    a, b = np.float32(-x * (x - 1) * (x - 2) / 6), np.float32((x + 1) * (x - 1) * (x - 2) / 2)
    c, d = np.float32(-(x + 1) * x * (x - 2) / 2), np.float32((x + 1) * x * (x - 1) / 6)
    first, second, third, fourth = parts[row - 1], parts[row], parts[row + 1], parts[row + 2]
    for i in range(len(out)):
        out[i] = a * first[i] + b * second[i] + c * third[i] + d * fourth[i]


@vectorised
def _interpolated(parts: NDArray[np.float32], places: Floats) -> NDArray[np.float32]:
    out = np.empty((len(parts), parts.shape[2]), np.float32)
    for site in range(len(parts)):
        _interpolate(parts[site], places[site], out[site])
    return out


@vectorised
def _products(
    parts: NDArray[np.float32], places: Floats, variance: NDArray[np.float32], strengths: Floats
) -> Complexes:
    """[direction, strength, site, site]: sums over the tiles, each weighted for that fraction of its variance."""
    sites, count, one = len(parts), len(variance), np.float32(1)
    products = np.empty((len(places), 3, sites, sites), np.complex128)
    tiles, weights = np.empty((sites, 2 * count), np.float32), np.empty((3, count), np.float32)
    whole, major, minor = weights[0], weights[1], weights[2]
    for direction in range(len(places)):
        for site in range(sites):
            _interpolate(parts[site], places[direction, site], tiles[site])
        for index in range(3):
            strength, row = np.float32(strengths[direction, index]), weights[index]
            for i in range(count):
                row[i] = strength * variance[i] / (one + strength * variance[i])
        for k in range(sites):
            for m in range(k + 1):
                a, b, c, d = tiles[k, :count], tiles[k, count:], tiles[m, :count], tiles[m, count:]
                r0 = i0 = r1 = i1 = r2 = i2 = np.float32(0)
                for i in range(count):
                    real, imaginary = a[i] * c[i] + b[i] * d[i], b[i] * c[i] - a[i] * d[i]
                    r0, i0 = r0 + whole[i] * real, i0 + whole[i] * imaginary
                    r1, i1 = r1 + major[i] * real, i1 + major[i] * imaginary
                    r2, i2 = r2 + minor[i] * real, i2 + minor[i] * imaginary
                for index, value in enumerate((complex(r0, i0), complex(r1, i1), complex(r2, i2))):
                    products[direction, index, k, m], products[direction, index, m, k] = value, value.conjugate()
    return products


class Polarizations(NamedTuple):
    """Unit vectors [state, (plus, cross)], and their prior chances."""

    states: Complexes
    chances: Floats
    is_linear: NDArray[np.bool_]


def polarizations(count: int) -> Polarizations:
    """A third of the prior is linear, and a third rotates about an axis that points anywhere.

    The rotating states are a Fibonacci lattice on the Poincare sphere, on which the likelihood's width is even.
    """
    cosines = np.linspace(-1, 1, 4001)
    plus = (1 + cosines**2) / 2
    circularity = 2 * plus * cosines / (plus**2 + cosines**2)
    edges = np.linspace(-1, 1, count + 1)
    lines = round(2 * np.sqrt(np.pi * count))
    chances = np.r_[np.diff(np.interp(edges, circularity, (1 + cosines) / 2)), np.full(lines, 1 / lines)] / 3
    ellipse = np.r_[np.arcsin((edges[1:] + edges[:-1]) / 2) / 2, np.zeros(lines)]
    angle = np.pi * np.r_[np.arange(count) * GOLDEN, np.arange(lines) / lines]
    major, minor = np.cos(ellipse), 1j * np.sin(ellipse)
    states = [major * np.cos(angle) - minor * np.sin(angle), major * np.sin(angle) + minor * np.cos(angle)]
    return Polarizations(np.transpose(states), chances, np.arange(len(chances)) >= count)


class Directions(NamedTuple):
    """What the network makes of waves from some directions, which are the first axis of each array.

    Attributes
    ----------
    delays
        [site], in seconds after the reference.
    patterns
        [site, (plus, cross)], times the sites' sensitivities.
    axes, strengths
        The sites' unit responses [site, 2] to the polarization that they see best and to the other, and each one's
        share of an unpolarized wave's energy.
    products
        [3, site, site]: for the whole variance, and for those two shares of it.
    """

    delays: Floats
    patterns: Floats
    axes: Floats
    strengths: Floats
    products: Complexes


class Likelihood:
    """`calibration_error` is one standard deviation of each site's amplitude, and of its phase in radians."""

    def __init__(self, amplitudes: Amplitudes, calibration_error: float) -> None:
        self.amplitudes, self.gain_variance = amplitudes, 2 * calibration_error**2
        self._parts = np.concatenate([amplitudes.tiles.real, amplitudes.tiles.imag], axis=2)
        energy = amplitudes.energies.sum()
        self.polarizations = polarizations(int(np.clip(3 * energy / (1 + self.gain_variance * energy / 2), 150, 2000)))
        plus, cross = self.polarizations.states.T
        mixed = 2 * plus.conj() * cross
        self._stokes = np.array([np.abs(plus) ** 2, np.abs(cross) ** 2, mixed.real, -mixed.imag])
        self._best = -np.inf

    def _places(self, delays: Floats) -> Floats:
        return delays / self.amplitudes.step + self.amplitudes.tiles.shape[1] // 2

    def tiles_at(self, delays: Floats) -> Complexes:
        """[site, tile] for one direction."""
        real, imaginary = np.split(_interpolated(self._parts, self._places(delays)), 2, axis=1)
        return np.asarray((real + 1j * imaginary) * np.exp(2j * np.pi * self.amplitudes.carrier * delays)[:, None])

    def towards(self, sky: Sky) -> Directions:
        """Shift the data for each direction."""
        own = self.amplitudes
        delays = sky.delays - sky.delays[:, own.reference, None]
        plus, cross = sky.plus * own.sensitivity, sky.cross * own.sensitivity
        angle = np.arctan2(2 * np.sum(plus * cross, axis=1), np.sum(plus**2 - cross**2, axis=1))[:, None] / 2
        axes = np.stack([plus * np.cos(angle) + cross * np.sin(angle), cross * np.cos(angle) - plus * np.sin(angle)], 2)
        powers = np.sum(axes**2, axis=1) + 1e-30
        strengths = powers / powers.sum(axis=1, keepdims=True)
        variance = own.region.variance.astype(np.float32)
        products = _products(self._parts, self._places(delays), variance, np.insert(strengths, 0, 1, axis=1))
        turns = np.exp(2j * np.pi * own.carrier * delays)
        products *= (turns[:, :, None] * turns[:, None, :].conj() / REDUNDANCY)[:, None]
        return Directions(delays, np.stack([plus, cross], 2), axes / np.sqrt(powers[:, None]), strengths, products)

    def unpolarized(self, seen: Directions) -> Floats:
        """The log posterior of two independent polarizations, which have the last third of the prior."""
        own, whole, sites = self.amplitudes, seen.products[:, 0], np.eye(seen.axes.shape[1])
        major, minor = (axis[:, :, None] * axis[:, None, :] for axis in seen.axes.transpose(2, 0, 1))
        first, second, second_whole = (
            np.einsum("skl,skl->s", projector, seen.products[:, index].real)
            for projector, index in ((major, 1), (minor, 2), (minor, 0))
        )
        signal = major + (second / (second_whole + 1e-30))[:, None, None] * minor
        log = first + second - occam(own.region, seen.strengths).sum(axis=1)
        log -= np.einsum("skk,k->s", signal, own.noise - own.region.weights.sum())
        # Errors in the sites' gains leak signal into the null stream. They are fitted to first order.
        null, with_signal = sites - signal, whole @ signal
        leak = np.einsum("skl,slk->sk", null, with_signal)
        curvature = sites + self.gain_variance * null * (signal @ with_signal).conj()
        fitted = np.sum(leak.conj() * np.linalg.solve(curvature, leak[..., None])[..., 0], axis=1).real
        log += self.gain_variance * fitted - np.linalg.slogdet(curvature).logabsdet
        return np.asarray(log - np.log(3))

    def _forms(self, whole: Complexes, patterns: Floats) -> Floats:
        """[form, direction, 4]: the quadratic forms of a polarization, to be multiplied by its Stokes parameters."""
        own = self.amplitudes
        freedom = (self.gain_variance * own.energies / (1 + self.gain_variance * own.energies))[:, None]
        noise = (own.noise - own.region.weights.sum())[:, None]
        heard, across = whole @ patterns, patterns.transpose(0, 2, 1)
        mixed = across @ (freedom * heard)
        forms = np.array(
            [
                across @ patterns,
                across @ heard,
                across @ (noise * patterns),
                heard.conj().transpose(0, 2, 1) @ (freedom * heard),
                mixed + mixed.conj().transpose(0, 2, 1),
                across @ (freedom * patterns),
            ]
        )
        return np.stack(
            [forms[..., 0, 0].real, forms[..., 1, 1].real, forms[..., 0, 1].real, forms[..., 0, 1].imag], -1
        )

    def _states(self, forms: Floats) -> Floats:
        response, energy, noise, squared, mixed, plain = forms @ self._stokes
        response += 1e-12
        fit = np.maximum(energy / response, 1e-6)
        # What errors in the sites' gains can explain of the misfit.
        excused = squared / fit - mixed + fit * plain
        return np.asarray(fit + (excused - noise) / response)

    @property
    def _polarized_cost(self) -> float:
        own = self.amplitudes
        gains = np.log1p(self.gain_variance * own.energies)
        shares = own.energies / np.sum(own.energies / np.exp(gains))
        return float(occam(own.region, np.ones(1))[0] + gains.sum() - np.log(shares.sum()))

    def polarized(self, seen: Directions) -> Floats:
        """The log posterior [direction, state] of each of the `polarizations`."""
        states = self._states(self._forms(seen.products[:, 0], seen.patterns))
        return np.asarray(states + np.log(self.polarizations.chances) - self._polarized_cost)

    def __call__(self, sky: Sky) -> Floats:
        """The log posterior density, less a constant. Where it is negligible it is only rough."""
        seen = self.towards(sky)
        unpolarized, whole, cost = self.unpolarized(seen), seen.products[:, 0], self._polarized_cost
        ceiling = np.linalg.norm(whole, axis=(1, 2)) - cost
        polarized, order = np.minimum(ceiling - _HOPELESS / 2, unpolarized.max()), np.argsort(-ceiling)
        self._best = max(self._best, unpolarized.max())
        order = order[ceiling[order] > self._best - _HOPELESS]
        forms, count = self._forms(whole[order], seen.patterns[order]), max(_BATCH // self._stokes.shape[1], 1)
        for first in range(0, len(order), count):
            if ceiling[order[first]] < self._best - _HOPELESS:
                break
            states = self._states(forms[:, first : first + count])
            peak = states.max(axis=1)
            summed = np.exp(np.maximum(states - peak[:, None], -50).astype(np.float32)) @ self.polarizations.chances
            polarized[order[first : first + count]] = np.log(summed) + peak - cost
            self._best = max(self._best, polarized[order[first : first + count]].max())
        return np.asarray(np.logaddexp(polarized, unpolarized))
