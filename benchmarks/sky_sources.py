"""The bursts of sky.py, and the data that hold them. These definitions are fixed."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.fft

from tfclusters.clustering.settings import SearchSettings
from tfclusters.conditioning.settings import ConditioningSettings
from tfclusters.data.models.injection_rows import Binary
from tfclusters.simulation.families import Family
from tfclusters.simulation.injections import Burst, Injection, optimal_snr, project
from tfclusters.simulation.strain import SimulatedStrain
from tfclusters.simulation.waveforms import SampleRates
from tfclusters.site.pipeline import SiteSearch

START, SPACING, SECONDS = 1_250_000_000, 1024, 128
KINDS = ("sine-Gaussian", "merger", "noise burst", "pulse", "ringdown")
NOISES = {
    "Gaussian": {"noise": "aligo_o3a", "lines": [], "detectors": {"V1": {"noise": "virgo_o3"}}},
    "O3-like": {"preset": "o3"},
}
SETTINGS = ConditioningSettings(), SearchSettings.from_section({})
HEARD = np.arange(24, 1000, 0.25)


class Trial(NamedTuple):
    """`strain` is the signal alone at each site, with the GPS second at which it starts."""

    injection: Injection
    scale: float
    sites: dict[str, SiteSearch]
    strain: dict[str, tuple[int, np.ndarray]]
    snr: dict[str, float]
    rates = SampleRates(4096, 4096)


def _log_uniform(random, low, high):
    return low * (high / low) ** random.random()


def _source(kind: str, random):
    view = np.arccos(random.uniform(-1, 1)), random.uniform(0, 2 * np.pi)
    if kind == "merger":
        spins = random.standard_normal((2, 3))
        spins *= random.uniform(0, 0.8, (2, 1)) / np.linalg.norm(spins, axis=1, keepdims=True)
        return Binary("IMRPhenomXPHM", *np.sort(random.uniform(20, 60, 2))[::-1], 1000, 18, *spins.ravel(), *view, 20)
    frequency, polarization = _log_uniform(random, 60, 600), random.choice(["linear", "elliptical"])
    family = {
        "sine-Gaussian": Family("sine_gaussian", frequency=frequency, q=_log_uniform(random, 3, 100)),
        "noise burst": Family("white_noise_burst", band=(100, 200), duration=0.1, edges="sharp"),
        "pulse": Family("gaussian", duration=_log_uniform(random, 0.001, 0.004)),
        "ringdown": Family("ringdown", frequency=frequency, duration=_log_uniform(random, 1, 10) / frequency),
    }[kind]
    return Burst(replace(family, polarization=polarization), 1e-22, *view, int(random.integers(1, 2**31)))


def _placed(kind: str, gps: float, random, noise: dict[str, SimulatedStrain], by_volume: bool):
    """A source, and its strain and SNR at each site. By volume, one of many views is picked by its cubed SNR."""
    source = _source(kind, random)
    wave = Injection(0, kind, source, gps, 0, 0, 0).wave(Trial.rates)
    count = 200 if by_volume else 1
    places = (
        random.uniform(0, 2 * np.pi, count),
        np.arcsin(random.uniform(-1, 1, count)),
        random.uniform(0, np.pi, count),
    )
    views = [Injection(0, kind, source, gps, *place) for place in zip(*places, strict=True)]
    length = max(wave.polarizations.shape[1], wave.rate)
    spectra, frequencies = scipy.fft.rfft(wave.polarizations, length), scipy.fft.rfftfreq(length, 1 / wave.rate)
    squares = np.zeros(count)
    for name, own in noise.items():
        weights = np.interp(frequencies, HEARD, 1 / own.psd(HEARD, gps), left=0, right=0)
        patterns = np.array([each.antenna_pattern(name) for each in views])
        squares += np.einsum("vp,pq,vq->v", patterns, (spectra * weights @ spectra.conj().T).real, patterns)
    injection = views[random.choice(count, p=squares**1.5 / np.sum(squares**1.5))]
    strain = {name: project(injection, name, own.sample_rate, wave) for name, own in noise.items()}
    snr = {
        name: optimal_snr(strain[name][1], own.sample_rate, HEARD, own.psd(HEARD, gps)) for name, own in noise.items()
    }
    return injection, strain, snr


def _site(noise: SimulatedStrain, start: int, first: int, signal: np.ndarray) -> SiteSearch:
    samples, rate = noise.read(start, start + SECONDS)
    samples[(first - start) * rate :][: len(signal)] += signal
    read = lambda low, high: (samples[(low - start) * rate : (high - start) * rate], rate)  # noqa: E731
    return SiteSearch(read, [start, start + SECONDS], *SETTINGS)


def trial(
    seed: int,
    number: int,
    detectors: list[str],
    snr: float | None = None,
    noise: str = "Gaussian",
    by_volume: bool = True,
    calibration_error: float = 0,
) -> Trial:
    """The kinds take turns. Without a network `snr`, it is log-uniform from 10 to 50."""
    random, start = np.random.default_rng([seed, number]), START + SPACING * number
    simulated = {name: SimulatedStrain(name, seed, NOISES[noise]) for name in detectors}
    gps, drawn = start + SECONDS / 2 + random.random(), _log_uniform(random, 10, 50)
    injection, strain, own = _placed(KINDS[number % len(KINDS)], gps, random, simulated, by_volume)
    scale = (drawn if snr is None else snr) / np.linalg.norm(list(own.values()))
    for name, (first, samples) in strain.items():
        gain = np.exp(calibration_error * random.standard_normal(2) @ [1, 1j])
        strain[name] = first, scipy.fft.irfft(scipy.fft.rfft(samples) * gain * scale, len(samples))
    sites = {name: _site(simulated[name], start, *strain[name]) for name in detectors}
    return Trial(injection, scale, sites, strain, {name: scale * each for name, each in own.items()})
