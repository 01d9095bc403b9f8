import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

from tfclusters.network.found import OffSource
from tfclusters.statistics.astrophysics import Candle
from tfclusters.statistics.efficiency import InjectedAmplitudes
from tfclusters.statistics.exclusion import Window
from tfclusters.statistics.settings import LimitSettings
from tfclusters.statistics.trials import in_list, list_test, loudest_in_trials


@pytest.mark.parametrize("seconds", [0.5, 40, 700])
def test_the_loudest_of_a_poisson_process_follows_gumbel_s_law(seconds):
    random, chunks = np.random.default_rng(15), []
    for length, lags in (100, 2000), (30, 500):
        live = random.uniform(0.5, 1, lags) * length
        own = np.repeat(np.arange(lags), random.poisson(live))
        elapsed = live[own] * random.random(len(own))
        chunks.append(OffSource(live, own, elapsed, elapsed, random.exponential(size=len(own))))
    trials = loudest_in_trials(chunks, seconds)
    assert len(trials) == sum(each.seconds.sum() for each in chunks) // seconds
    for rank in np.log(seconds) + np.array([1, 2, 3]):
        chance = -np.expm1(-seconds * np.exp(-rank))
        assert stats.binomtest(int(np.sum(trials > rank)), len(trials), chance).pvalue > 1e-3


@pytest.mark.parametrize("count", [2, 7, 60])
def test_the_list_s_p_value_is_uniform_in_noise(count):
    chances = [list_test(each).p_value for each in np.random.default_rng(count).random((300, count))]
    assert stats.kstest(chances, "uniform").pvalue > 1e-3


def test_many_mild_p_values_make_an_excess():
    test = list_test([*np.linspace(0.002, 0.03, 12), *np.linspace(0.1, 1, 48)])
    assert test.best == 12 and test.p_value < 1e-4
    assert list_test([1.0] * 10).p_value == pytest.approx(1)


@given(st.floats(1e-6, 1))
def test_two_targets_are_judged_by_the_better(p_value):
    assert (
        list_test([p_value, 1]).p_value == pytest.approx(in_list(p_value, 2)) == pytest.approx(1 - (1 - p_value) ** 2)
    )


def excluded(searched=1.0, present=0.0, calibration_error=0.0, emission="isotropic"):
    """Of a search whose efficiency is normal in ln hrss, about 10^-22 with a width of 0.3."""
    random = np.random.default_rng(1)
    hrss = 1e-22 * np.exp(random.uniform(-2, 4, 6000))
    found = np.log(hrss / 1e-22) > 0.3 * random.standard_normal(len(hrss))
    window = Window(searched, present, 10, 0.9, LimitSettings(calibration_error, 0.01, 10))
    injected = InjectedAmplitudes(hrss, np.arccos(random.uniform(-1, 1, len(hrss))))
    return window.exclude("a", Candle(150, 150**2, emission), injected, found).limit


@pytest.mark.parametrize(("searched", "error"), [(1, 0), (0.95, 0), (1, 0.4)])
def test_limits_have_their_closed_form(searched, error):
    limit, scores = excluded(searched, 0, error), special.ndtri(np.array([0.5, 0.9, 0.9]) / searched)
    expected = np.exp(scores * [0.3, 0.3, np.hypot(0.3, error)])
    assert np.array([limit.hrss50, limit.hrss90, limit.hrss_limit]) / 1e-22 == pytest.approx(expected, rel=0.08)
    # Sutton 2013: E = pi^2 c^3 r^2 f^2 hrss^2 / G.
    energy = np.pi**2 * 2.998e8**3 * (3.0857e23 * 150 * limit.hrss_limit) ** 2 / 6.674e-11 / 1.787e47
    assert (limit.energy_msun, limit.distance_mpc) == pytest.approx((energy, 10 * np.sqrt(0.01 / energy)), rel=2e-3)


def test_a_window_that_was_partly_searched_gives_no_limit():
    limit = excluded(searched=0.8)
    assert limit.hrss50 and limit.hrss90 is limit.hrss_limit is limit.distance_mpc is None
    assert "share of the window" in limit.note


def test_a_limit_below_a_burst_that_the_window_may_hold_is_withheld():
    assert excluded(present=1e-22).hrss_limit
    limit = excluded(present=2e-22)
    assert limit.withheld and limit.hrss50 is limit.hrss90 is limit.hrss_limit is limit.distance_mpc is None


def test_a_circular_wave_has_the_isotropic_and_the_face_on_distance():
    limit = excluded(emission="face-on")
    assert limit.beamed_distance_mpc / limit.distance_mpc == pytest.approx(np.sqrt(5 / 2), rel=0.01)
    assert limit.beamed_energy_msun / limit.energy_msun == pytest.approx(2 / 5, rel=0.02)


@pytest.mark.parametrize("emission", ["axisymmetric", "rotating"])
def test_nine_in_ten_beamed_sources_are_found_at_the_beamed_distance(emission):
    limit, cosine = excluded(emission=emission), np.linspace(-1, 1, 2000)
    pattern = 1 - cosine**2 if emission == "axisymmetric" else np.hypot((1 + cosine**2) / 2, cosine)
    hrss = limit.hrss_limit * limit.distance_mpc / limit.beamed_distance_mpc * pattern / np.sqrt(np.mean(pattern**2))
    assert np.mean(special.ndtr(np.log(hrss / 1e-22 + 1e-9) / 0.3)) == pytest.approx(0.9, abs=0.02)
