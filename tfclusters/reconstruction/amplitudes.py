"""Each site's amplitudes in the burst's tiles, at every delay, recoloured so that one wave looks alike in all."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import median_filter

from tfclusters.network.geometry import light_travel_time
from tfclusters.reconstruction.region import REDUNDANCY, Region, Seed, find_region
from tfclusters.reconstruction.streams import SECONDS, Streams

_SMOOTH_HZ = 8  # wider than a line's notch
_LEAST_REGULARISATION = 0.05  # so that a band in which a site is deaf is not blown up
_STEPS_PER_CYCLE = 8


@dataclass(frozen=True)
class Amplitudes:
    """A wave `y` that a site's antenna pattern `F` passes gives `sensitivity * F * y` there, and noise of variance 1.

    Attributes
    ----------
    reference
        The site whose time the region keeps.
    colour
        From the spectrum of strain to that of `y`, on the region's bins.
    tiles
        [site, delay, tile], at delays after the reference that are `step` s apart, with zero in the middle. They lack
        the turning of `carrier` Hz, so that they can be interpolated.
    energies, noise
        Each site's signal and noise under the region's weights, as half of a squared SNR.
    rms_frequency
        In Hz.
    """

    region: Region
    reference: int
    colour: NDArray[np.float64]
    sensitivity: NDArray[np.float64]
    tiles: NDArray[np.complex64]
    step: float
    carrier: float
    energies: NDArray[np.float64]
    noise: NDArray[np.float64]
    rms_frequency: float

    def no_louder_than(self, snr: float) -> "Amplitudes":
        """As if the noise were higher, by as much as keeps the network's SNR below this."""
        factor = float(np.hypot(1, 2 * self.energies.sum() / snr**2))
        region = replace(self.region, variance=self.region.variance / factor)
        noise = region.weights.sum() + (self.noise - self.region.weights.sum()) / factor
        tiles, colour = self.tiles / factor**0.5, self.colour / factor**0.5
        return replace(self, region=region, tiles=tiles, colour=colour, energies=self.energies / factor, noise=noise)


def _spectrum(region: Region, weights: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.asarray(weights.astype(np.float32) @ np.abs(region.atoms) ** 2, float)


def _project(region: Region, spectra: NDArray[np.complex128]) -> NDArray[np.complex64]:
    return np.asarray((spectra.conj().astype(np.complex64) @ region.atoms.T).conj())


def _energies(streams: Streams, region: Region, delays: NDArray[np.float64]) -> NDArray[np.float64]:
    """Each site's excess energy in the region, with a little added, since it is used as a weight."""
    spectra = (streams.spectra * np.exp(2j * np.pi * np.outer(delays, streams.frequencies)))[:, region.bins]
    noise = (streams.gains[:, region.bins] > 0) @ _spectrum(region, region.weights)
    return np.asarray(np.maximum(np.abs(_project(region, spectra)) ** 2 @ region.weights - noise, 0) + 0.5)


def _best_delays(streams: Streams, region: Region, reference: int) -> NDArray[np.float64]:
    """The delay at which each site is most like the reference."""
    spectra, frequencies = streams.spectra[:, region.bins], streams.frequencies[region.bins]
    waveform = (_project(region, spectra[reference]) * region.weights).astype(np.complex64) @ region.atoms
    delays = []
    for name, spectrum in zip(streams.detectors, spectra, strict=True):
        trials = light_travel_time(streams.detectors[reference], name) * np.linspace(-1, 1, 61)
        matches = np.exp(2j * np.pi * np.outer(trials, frequencies)) @ (spectrum * waveform.conj())
        delays.append(trials[np.abs(matches).argmax()])
    return np.array(delays)


def _locate(streams: Streams, seed: Seed) -> tuple[Region, int, NDArray[np.float64]]:
    """The region, the reference and the energies. A first look, without delays, gives the delays for the second."""
    count, heard = len(streams.detectors), streams.gains > 0
    region = find_region(streams.spectra, heard, np.full(count, 1 / count), seed)
    reference = int(_energies(streams, region, np.zeros(count)).argmax())
    delays = _best_delays(streams, region, reference)
    energies = _energies(streams, region, delays)
    aligned = streams.spectra * np.exp(2j * np.pi * np.outer(delays, streams.frequencies))
    region = find_region(aligned, heard, energies / energies.sum(), seed)
    return region, reference, _energies(streams, region, delays)


def measure(streams: Streams, seed: Seed) -> Amplitudes:
    """Find the burst, and what each site holds of it."""
    region, reference, energies = _locate(streams, seed)
    shares, frequencies = energies / energies.sum(), streams.frequencies[region.bins]
    signal = _spectrum(region, region.variance)
    signal /= signal.sum()
    gains = streams.gains[:, region.bins]
    smooth = median_filter(gains, (1, _SMOOTH_HZ * SECONDS + 1), mode="nearest")
    tiny = 1e-6 * smooth.max()
    colour = np.sqrt(shares @ (smooth**2 / (smooth**2 @ signal + tiny**2)[:, None])) + 1e-9
    ratios = smooth / colour
    ratios /= np.sqrt(ratios**2 @ signal)[:, None] + tiny
    # A loud site is divided by its colour, which keeps the wave's shape. A faint one is multiplied, as a filter would.
    loudness = shares * np.sum(region.variance**2) / np.sum(region.variance)
    softening = np.maximum(1 / loudness, _LEAST_REGULARISATION)[:, None]
    equalisers = np.where(gains > 0, ratios / (ratios**2 + softening), 0)
    equalisers /= np.sqrt(equalisers**2 @ signal + 1e-30)[:, None]
    # A short tile's spectrum spills into notches and beyond the band, where the data have no signal.
    held = signal * (shares @ np.minimum(gains / (smooth + tiny), 1) ** 2)
    sensitivity = (equalisers * gains / colour) @ held / held.sum()

    carrier = float(frequencies @ signal)
    spread = float(np.sqrt((frequencies - carrier) ** 2 @ signal))
    reach = max(light_travel_time(streams.detectors[reference], name) for name in streams.detectors)
    step = 1 / (_STEPS_PER_CYCLE * max(2 * spread, 10))
    half = int(reach / step) + 3
    turns = np.exp(2j * np.pi * np.outer(step * np.arange(-half, half + 1), frequencies - carrier))
    return Amplitudes(
        region=region,
        reference=reference,
        colour=colour * sensitivity.max(),
        sensitivity=sensitivity / sensitivity.max(),
        tiles=np.array([_project(region, turns * each) for each in streams.spectra[:, region.bins] * equalisers]),
        step=step,
        carrier=carrier,
        energies=energies,
        noise=equalisers**2 @ _spectrum(region, region.weights),
        rms_frequency=float(np.hypot(carrier, spread)),
    )


def occam(region: Region, strengths: NDArray[np.float64]) -> NDArray[np.float64]:
    """What it costs in log likelihood to allow a waveform of these fractions of the region's variance."""
    table = np.r_[0, np.geomspace(1e-7, 1, 150)]
    return np.asarray(np.interp(strengths, table, np.log1p(np.outer(table, region.variance)).sum(axis=1) / REDUNDANCY))
