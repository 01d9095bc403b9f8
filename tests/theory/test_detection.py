import itertools
import math

import numpy as np
import pytest
from brute_force_clusters import colourings, event_sizes
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, special, stats

from tfclusters import InputError, theory
from tfclusters.theory import detection, estimator, ideal, monte_carlo, optimiser, ranges
from tfclusters.theory.rate import solve_for_p


@pytest.mark.parametrize("power", [0, 0.5, 9])
def test_a_signal_pixel_follows_rices_law(power):
    tail, _ = integrate.quad(lambda x: math.exp(-x - power) * special.i0(2 * math.sqrt(x * power)), 4, 200)
    assert detection.black_probability(power, math.exp(-4)) == pytest.approx(tail)


@settings(max_examples=12)
@given(st.lists(st.sampled_from([0, 1, 4, 9]), min_size=8, max_size=8).filter(any), st.integers(1, 4), st.data())
def test_exact_probability_matches_brute_force(power, sigma, data):
    entries = sigma * (sigma - 1) // 2
    delta = data.draw(st.lists(st.integers(0, 4), min_size=entries, max_size=entries))
    power = np.reshape(power, (4, 2))
    chance = stats.ncx2.sf(6, 2, 2 * power[power > 0])
    expected = 0
    for colouring in colourings(len(chance)):
        black = np.zeros((4, 2), bool)
        black[power > 0] = colouring
        expected += np.where(colouring, chance, 1 - chance).prod() * bool(len(event_sizes(black, sigma, delta)))
    assert theory.detection_probability(power, math.exp(-3), sigma, delta) == pytest.approx(expected)


def test_the_detector_finds_a_waveform_as_often_as_its_pixels_say():
    waveform = np.sin(2 * np.pi * 64 * np.arange(48) / 256)
    power = monte_carlo.waveform_power(waveform, 256, 8, 1 / 16, None, 16)
    assert 0.8 * 32 < power.sum(axis=(1, 2)).mean() < 32
    settings = (1e-3, 2, [2])  # so low a p that noise pixels hardly help
    found = theory.simulate_detection(waveform, 256, 8, *settings, 1 / 16, trials=4000)
    assert 0.3 < found.probability < 0.95
    assert found.probability == pytest.approx(theory.detection_probability(power, *settings), abs=3 * found.error)
    assert theory.simulate_detection(waveform, 256, 0, *settings, 1 / 16).probability < 0.005
    assert theory.simulate_detection(1e-22 * waveform, 256, 1e3, *settings, 1 / 16).probability == 1
    assert theory.simulate_detection(waveform, 256, 8, *settings, 1 / 16, 0.99).probability < found.probability - 0.1


def test_the_ideal_detector():
    assert [ideal.ideal_threshold(v, 6 / 3600 / 512) for v in (6, 7)] == pytest.approx([23.949, 25.812], abs=1e-3)
    assert theory.ideal_detection_probability(0, 6, 0.01) == pytest.approx(0.01)
    trials = 100_000
    amplitudes = np.random.default_rng(3).normal(scale=0.5**0.5, size=(trials, 12)) + np.eye(1, 12) * 8**0.5
    found = np.mean((amplitudes**2).sum(axis=1) > stats.gamma.isf(0.01, 6))
    assert theory.ideal_detection_probability(8, 6, 0.01) == pytest.approx(found, abs=1.5 / math.sqrt(trials))


@pytest.mark.parametrize("power", [[4] * 4, [[9, 0], [3, 6], [0, 0], [8, 0]]])
def test_the_optimiser_finds_what_trying_everything_finds(power):
    rate, tried = 1e-3, {}
    for sigma in (1, 2, 3, 4):
        for delta in itertools.product((0, 2, 3), repeat=min(sigma * (sigma - 1) // 2, 3)):
            delta = [*delta, 0, 0, 0] if sigma == 4 else list(delta)
            p = solve_for_p(lambda p, rule=(sigma, delta): theory.published_rate(p, *rule, 1, 1000), rate)
            tried[sigma, *delta] = theory.detection_probability(power, p, sigma, delta)
    best = theory.best_settings(power, rate, 1, 1000)
    assert tried[best.sigma, *best.delta] == max(tried.values())
    assert best.probability == pytest.approx(theory.detection_probability(power, *best[:3]), abs=1e-3)
    assert theory.false_alarm_rate(*best[:3], 1, 1000) == pytest.approx(rate, rel=0.003)


def test_sampled_colourings_agree_with_the_exact_sum():
    power = detection.rectangle(8, 2, 50)
    choice = (search := optimiser.SearchSpace(power, 1e-6)).ranked()[0]
    exact = theory.detection_probability(power, 0.02, choice[0], optimiser.delta_of(choice))
    assert 0.2 < exact < 0.95
    assert 1 - search.missed(choice, math.log(0.02)) == pytest.approx(exact, abs=1.5 / math.sqrt(2000))


def test_the_clustering_range_is_the_papers():
    assert theory.clustering_range(100, 5e-23, 0.1) == pytest.approx(300, rel=0.05)  # printed to one digit
    assert theory.clustering_range(200, 1e-22, 0.4) == pytest.approx(theory.clustering_range(100, 5e-23) / 8 / 2 / 8)


def test_an_inspirals_snr_is_the_newtonian_one():
    asd, band, chirp_seconds = 1e-23, (60, 128), 1.4 * 2**-0.2 * 4.92549e-6
    amplitude = math.sqrt(5 / 24) * math.pi ** (-2 / 3) * chirp_seconds ** (5 / 6) / 1.02927e14  # at 1 Mpc
    snr = 2 * amplitude / asd * math.sqrt(0.75 * (band[0] ** (-4 / 3) - band[1] ** (-4 / 3)))
    waveform = ranges.whitened_inspiral((1.4, 1.4), [1, 1000], [asd, asd], band, 256)
    assert np.linalg.norm(waveform) == pytest.approx(snr, rel=0.04)  # higher orders lower it by 3 %


def test_half_of_the_inspirals_at_the_horizon_are_found():
    source, settings, band = ((30, 30), [1, 1000], [1e-23, 1e-23]), (0.01, 3, [0, 0, 3], 1 / 32), (32, 256)
    reach = theory.inspiral_range(*source, *settings, band=band, trials=400)
    waveform = ranges.whitened_inspiral(*source, band, 512)
    snr = np.linalg.norm(waveform) / reach.horizon_mpc
    found = theory.simulate_detection(waveform, 512, snr, *settings, band=band, seed=1)
    assert found.probability == pytest.approx(0.5, abs=3 * math.hypot(found.error, 0.025))


@given(st.lists(st.tuples(st.floats(0, 1e3), st.floats(0, 1), st.floats(0, 7)), min_size=2, max_size=20))
def test_shrunk_amplitudes_bound_the_power_while_noise_is_under_the_threshold(pixels):
    signal, share, phase = np.transpose(pixels)
    limit = math.sqrt(1.5 * math.log(len(signal)))
    bound = theory.power_lower_bound(np.abs(signal + share * limit * np.exp(1j * phase)) ** 2)
    assert (np.maximum(signal - 2 * limit, 0) ** 2).sum() - 1e-6 <= bound <= (signal**2).sum() + 1e-6


def test_the_papers_estimate_is_a_bound_in_noise_but_not_for_a_loud_pixel():
    trials, pixels = 2000, 100
    noise = np.random.default_rng(4).normal(scale=0.5**0.5, size=(trials, pixels, 2)) @ [1, 1j]
    quiet = np.mean([theory.excess_power(abs(trial) ** 2) == 0 for trial in noise])
    assert quiet == pytest.approx(estimator.universal_threshold(pixels, 1.5)[1], abs=1 / math.sqrt(trials))
    loud = np.mean([theory.excess_power(abs(trial + 1e3 * np.eye(1, pixels)) ** 2) <= 1e6 for trial in noise])
    assert loud == pytest.approx(0.5, abs=1.5 / math.sqrt(trials))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: theory.detection_probability(np.ones((7, 3)), 0.1, 2, [0]), "limit is 20"),
        (lambda: theory.detection_probability([1, -1], 0.1, 2, [0]), "negative"),
        (lambda: theory.detection_probability([[1, 2], [3]], 0.1, 2, [0]), "regular"),
        (lambda: theory.best_settings(np.ones((50, 50)), 0.1), "limit is 200"),
        (lambda: theory.best_settings([5, 5], 500), "rate"),
        (lambda: theory.simulate_detection(np.zeros(9), 256, 8, 0.1, 2, [0]), "not all of them 0"),
        (lambda: theory.simulate_detection(np.ones(9999), 256, 8, 0.1, 2, [0], trials=10**6), "fewer trials"),
        (lambda: theory.simulate_detection(np.ones(9), 100, 8, 0.1, 2, [0]), "whole number"),
        (lambda: theory.inspiral_range((1, 1), [1, 2000], [1, 1], 0.1, 2, [0], band=(10, 512)), "lower edge"),
        (lambda: theory.inspiral_range((9, 9), [50, 2000], [1, 1], 0.1, 2, [0]), "within the spectrum"),
        (lambda: theory.excess_power([1, 2], beta=1), "beta"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(InputError, match=message):
        call()
