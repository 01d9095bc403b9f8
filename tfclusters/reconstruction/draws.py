"""Waveforms drawn from the posterior, each with a direction and a polarization of its own."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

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
    """

    waves: Complexes
    responses: Complexes
    delays: Floats

    def at_sites(self, frequencies: Floats) -> Complexes:
        """[draw, site, bin]."""
        return np.asarray(self.responses @ self.waves * np.exp(-2j * np.pi * self.delays[..., None] * frequencies))


def draw(
    likelihood: Likelihood, seen: Directions, states: Sequence[Complexes | None], random: np.random.Generator
) -> Draws:
    """One waveform for each direction and its state of polarization, which is None for an unpolarized wave."""
    own = likelihood.amplitudes
    variance, waves, responses = own.region.variance, [], []
    for delays, patterns, axes, strengths, state in zip(*seen[:4], states, strict=True):
        if state is not None:
            axes, strengths = patterns @ state[:, None], np.ones(1)
            size = np.linalg.norm(axes)
            axes, to_wave = axes / size, state[:, None] / size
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
    spectra = np.array(waves, np.complex64).reshape(-1, len(variance)) @ own.region.atoms
    return Draws(spectra.reshape(len(waves), 2, -1) / own.colour, np.array(responses), seen.delays)
