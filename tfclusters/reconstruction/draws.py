"""Waveforms drawn from the posterior, each with a direction and a polarization of its own."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tfclusters.reconstruction.likelihood import Complexes, Directions, Floats, Likelihood
from tfclusters.reconstruction.region import REDUNDANCY


class Draws(NamedTuple):
    """Spectra of strain on the region's bins. The first axis is the draw.

    Attributes
    ----------
    waves
        [(plus, cross), bin], timed as at the reference site.
    responses
        [site, (plus, cross)], with that draw's calibration errors.
    delays
        [site], in seconds after the reference.
    fitted
        [site]: how much of each site's noise the fit takes for signal, as a squared SNR.
    """

    waves: Complexes
    responses: Complexes
    delays: Floats
    fitted: Floats

    def at_sites(self, frequencies: Floats) -> Complexes:
        """[draw, site, bin]."""
        return np.asarray(self.responses @ self.waves * np.exp(-2j * np.pi * self.delays[..., None] * frequencies))


def draw(likelihood: Likelihood, seen: Directions, states: NDArray[np.intp], random: np.random.Generator) -> Draws:
    """One waveform for each direction. A state beyond the likelihood's polarizations stands for an unpolarized wave."""
    own, listed = likelihood.amplitudes, likelihood.polarizations.states
    variance, waves, responses, fitted = own.region.variance, [], [], []
    for delays, patterns, axes, strengths, state in zip(*seen[:4], states, strict=True):
        if state < len(listed):
            axes, strengths = patterns @ listed[state, :, None], np.ones(1)
            size = np.linalg.norm(axes)
            axes, to_wave = axes / size, listed[state, :, None] / size
        else:
            to_wave = patterns.T @ axes / (strengths * np.sum(patterns**2))
        tiles, weights = likelihood.tiles_at(delays), 1 - 1 / (1 + np.outer(strengths, variance))
        mean = weights * (axes.conj().T @ tiles)
        scatter = random.standard_normal((*mean.shape, 2)) @ [1, 1j] * np.sqrt(weights * REDUNDANCY / 2)
        waves.append(to_wave @ (mean + scatter) / REDUNDANCY)
        expected, allowed = axes @ mean, likelihood.gain_variance / REDUNDANCY
        errors = np.sum(expected.conj() * (tiles - expected), axis=1) * allowed
        errors /= 1 + allowed * np.sum(np.abs(expected) ** 2, axis=1)
        responses.append(patterns * ((1 + errors) / (own.sensitivity + 1e-30))[:, None])
        fitted.append(2 * np.abs(axes) ** 2 @ weights.sum(axis=1) / REDUNDANCY)
    spectra = np.array(waves, np.complex64).reshape(-1, len(variance)) @ own.region.atoms
    return Draws(spectra.reshape(len(waves), 2, -1) / own.colour, np.array(responses), seen.delays, np.array(fitted))
