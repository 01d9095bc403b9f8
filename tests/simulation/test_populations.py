"""Populations, and the volumes that mock searches see of them."""

import math
from dataclasses import replace

import astropy.units as u
import lal
import numpy as np
import pytest
from astropy import constants
from astropy.cosmology import Planck18
from scipy import stats

from tfclusters.config.loading import resolve
from tfclusters.errors import InputError
from tfclusters.simulation.injections import optimal_snr, project
from tfclusters.simulation.populations import populations
from tfclusters.statistics.volume import Weighted, comoving_share

GPS = 1_400_000_000
ASD = 5e-24
MPC = u.Mpc.to(u.m)
G_OVER_C3 = (constants.G / constants.c**3).si.value
SUN_JOULES = (constants.M_sun * constants.c**2).si.value


def population(**entry):
    sites = {"H1": {"strain": "simulate"}, "L1": {"strain": "simulate"}}
    config = resolve({"detectors": sites, "start": GPS, "end": GPS + 64, "injections": {"populations": [entry]}})
    return populations(config["injections"]["populations"])[0]


def weighted(drawn_from, count, snr_at_one_mpc):
    injections = drawn_from.draw(1, (GPS, GPS + 86400), ["H1"], 0, count)
    snr = np.array([snr_at_one_mpc(each) for each in injections])
    distance, weight = np.array([each.reach.place(own) for each, own in zip(injections, snr, strict=True)]).T
    return Weighted(weight, snr / distance, distance, drawn_from.least_snr)


def in_white_noise(injection):
    return optimal_snr(project(injection, "H1", 2048)[1], 2048, [10, 1024], [ASD**2] * 2)


def inspiral_snr(injection):
    """The quadrupole formula: 8 at 100 Mpc for two stars of 1.4 solar masses, face on and overhead."""
    binary, (plus, cross) = injection.source, injection.antenna_pattern("H1")
    cosine, chirp = (
        math.cos(binary.inclination),
        (binary.mass1 * binary.mass2) ** 0.6 / (binary.mass1 + binary.mass2) ** 0.2,
    )
    return 800 * (chirp / 1.21877) ** (5 / 6) * math.hypot(plus * (1 + cosine**2) / 2, cross * cosine)


@pytest.mark.parametrize("cut", [6, 8, 12])
def test_a_sharp_cut_sees_mergers_to_the_horizon_over_2_26(cut):
    """Finn and Chernoff (1993), Phys. Rev. D 47, 2198."""
    injections = weighted(population(kind="merger", mass1=1.4, mass2=1.4), 3000, inspiral_snr)
    volume = injections.volume(injections.snr > cut)
    assert volume.distance == pytest.approx(800 / cut / 2.2648, abs=4 * volume.distance_error)
    assert volume.distance_error < 0.02 * volume.distance
    assert volume.effective_snr == pytest.approx(cut, abs=0.02)


def test_heavy_mergers_count_by_their_volume_and_the_error_is_the_scatter():
    drawn_from = population(kind="merger", mass1=[7, 50], mass2=[7, 50])
    first, second = np.meshgrid(*[np.arange(7.05, 50, 0.1)] * 2)
    chirp = (first * second) ** 0.6 / (first + second) ** 0.2
    truth = 4 * np.pi / 3 * (100 / 2.2648) ** 3 * np.mean((chirp / 1.21877) ** 2.5)
    whole = weighted(drawn_from, 8000, inspiral_snr)
    parts = [Weighted(*(x[k::40] for x in (whole.weight, whole.snr, whole.distance)), 5) for k in range(40)]
    volumes = [part.volume(part.snr > 8) for part in parts]
    sizes, error = [each.mpc3 for each in volumes], np.mean([each.error for each in volumes])
    assert np.mean(sizes) == pytest.approx(truth, abs=4 * error / np.sqrt(40))
    assert np.std(sizes, ddof=1) == pytest.approx(error, rel=4 / np.sqrt(78))


def test_a_search_that_finds_all_sees_the_shell():
    drawn_from = population(kind="merger", mass1=10, mass2=10, chirp_distance=[0.1, 0.2], least_snr=1)
    volume = weighted(drawn_from, 3000, inspiral_snr).volume(np.ones(3000, bool))
    shell = 4 * np.pi / 3 * (0.2**3 - 0.1**3) * (10 / 1.4) ** 2.5
    assert volume.mpc3 == pytest.approx(shell, abs=4 * volume.error)
    assert volume.effective_snr is None


def test_a_sharp_cut_sees_a_rotating_candle_as_far_as_suttons_formula():
    """Sutton (2013), arXiv:1304.0210: E = (2/5) pi^2 c^3 f^2 r^2 hrss^2 / G, for the hrss along the axis."""
    drawn_from = population(kind="sine_gaussian", frequency=235, q=30, polarization="elliptical", energy=1e-3)
    hrss_at_one_mpc = math.sqrt(2.5 * G_OVER_C3 * 1e-3 * SUN_JOULES) / (np.pi * 235 * MPC)
    injections = weighted(drawn_from, 1500, in_white_noise)
    volume = injections.volume(injections.snr > 8)
    # Overhead, half of hrss^2 is seen, and SNR^2 is twice that over the one-sided spectrum.
    assert volume.distance == pytest.approx(hrss_at_one_mpc / ASD / 8 / 2.2648, abs=4 * volume.distance_error)


@pytest.mark.parametrize(("stated", "scale"), [({"at_kpc": 10}, 1), ({"unit": "cm"}, (10 * u.kpc).to_value(u.cm))])
def test_a_files_own_amplitude_falls_with_distance(tmp_path, stated, scale):
    times = np.arange(-0.1, 0.1, 1 / 8192)
    at_ten_kpc = 1e-21 * np.exp(-((times / 0.02) ** 2)) * np.sin(2 * np.pi * 200 * times)
    np.savetxt(tmp_path / "wave.txt", np.column_stack([times, scale * at_ten_kpc, 0 * times]))
    (injection,) = population(kind="file", file=str(tmp_path / "wave.txt"), **stated).draw(
        1, (GPS, GPS + 1), ["H1"], 0, 1
    )
    overhead = replace(injection, psi=0)
    site = lal.cached_detector_by_prefix["H1"]
    plus, _ = lal.ComputeDetAMResponse(site.response, overhead.ra, overhead.dec, 0, lal.GreenwichMeanSiderealTime(GPS))
    expected = abs(plus) * 0.01 * np.sqrt(2 * np.sum(at_ten_kpc**2) / 8192) / ASD
    assert in_white_noise(overhead) == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize(
    ("name", "stated", "kpc"), [("supernova_3d", {"unit": "cm"}, u.cm.to(u.kpc)), ("supernova_2d", {"at_kpc": 10}, 10)]
)
def test_the_supernova_files_keep_their_amplitudes(public_data, name, stated, kpc):
    path = public_data / f"waveforms/{name}.txt.gz"
    (injection,) = population(kind="file", file=str(path), **stated).draw(1, (GPS, GPS + 1), ["H1"], 0, 1)
    assert np.abs(injection.wave().polarizations).max() * 1000 / kpc == pytest.approx(
        np.abs(np.loadtxt(path)[:, 1:]).max(), rel=0.02, abs=0
    )


@pytest.mark.parametrize("redshift", [0.002, 0.02, 0.2, 1, 3])
def test_the_comoving_share_is_astropys(redshift):
    ends = redshift * np.array([0.999, 1.001])
    comoving = np.diff(Planck18.comoving_volume(ends).value)[0] / (1 + redshift)
    euclidean = np.diff(4 * np.pi / 3 * Planck18.luminosity_distance(ends).value ** 3)[0]
    assert comoving_share(Planck18.luminosity_distance(redshift).value) == pytest.approx(comoving / euclidean, rel=0.01)


def test_spins_are_isotropic_and_uniform_in_size():
    drawn = population(kind="merger", mass1=[7, 50], mass2=20, spin=[0, 0.9]).draw(1, (GPS, GPS + 9), ["H1"], 0, 1000)
    spins = np.array([[each.source.spin1x, each.source.spin1y, each.source.spin1z] for each in drawn])
    sizes = np.linalg.norm(spins, axis=1)
    assert stats.kstest(sizes, "uniform", (0, 0.9)).pvalue > 1e-3
    assert stats.kstest(spins[:, 2] / sizes, "uniform", (-1, 2)).pvalue > 1e-3


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"kind": "merger", "mass1": 10}, "needs `mass1` and `mass2`"),
        ({"kind": "merger", "mass1": [50, 7], "mass2": 10}, r"`mass1` as \[lowest, highest\]"),
        ({"kind": "merger", "mass1": 10, "mass2": 10, "q": 3}, "a merger has no `q`"),
        ({"kind": "merger", "mass1": 10, "mass2": 10, "distance": [0, 1], "chirp_distance": [0, 1]}, "not both"),
        ({"kind": "file", "file": "wave.txt"}, "say how strong"),
        ({"kind": "file", "file": "wave.txt", "energy": 1e-8, "unit": "cm"}, "say how strong"),
        ({"kind": "gaussian", "duration": 0.001, "mass1": 3}, "mass1"),
    ],
)
def test_a_wrong_population_is_named(entry, message):
    with pytest.raises(InputError, match=rf"populations\[0\].*{message}"):
        population(**entry)
