import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tfclusters import intervals
from tfclusters.network import livetime
from tfclusters.network.geometry import light_travel_time, pair_prior
from tfclusters.network.nearby import best_nearby
from tfclusters.network.slides import Slides
from tfclusters.searches.short import DURATIONS

NETWORKS = [["H1", "L1"], ["H1", "L1", "V1"], ["H1", "H2", "L1"], ["G1", "H1", "K1", "L1", "V1"]]


@given(st.integers(1, 300), st.sampled_from(NETWORKS), st.sampled_from([0.1, 0.25, 3]))
def test_no_two_sites_are_near_zero_lag_or_meet_an_offset_twice(period, detectors, step):
    slides = Slides.plan(period, detectors, 500, step, DURATIONS.guard)
    for one, other in itertools.combinations(detectors, 2):
        offsets = (slides.shifts(other) - slides.shifts(one)) % period
        if one[0] == other[0]:
            assert not offsets.any()
        else:
            assert np.all(np.minimum(offsets, period - offsets) > DURATIONS.guard - 1e-9)
            assert np.all(np.diff(np.sort(offsets)) > step - 1e-9)


@given(st.integers(0, 2**32), st.sampled_from(NETWORKS), st.integers(0, 12))
def test_live_time_against_a_count_of_ticks(seed, detectors, vetoes):
    """The circle has 53 steps of 1 s, and vetoes are whole quarters of a second."""
    random, period = np.random.default_rng(seed), 53
    slides = Slides.plan(period, detectors, 100, 1, DURATIONS.guard)
    live, ticks = {}, {}
    for name in detectors:
        dead = random.integers(-8, 4 * period, (vetoes, 1)) + random.integers(0, 60, (vetoes, 1)) * [0, 1]
        live[name] = intervals.subtract([0, period], dead / 4)
        ticks[name] = np.array([not any(start <= tick < end for start, end in dead) for tick in range(4 * period)])
    shifts = {name: np.r_[0, slides.shifts(name)] for name in detectors}
    expected = []
    for slide in range(len(slides.numbers) + 1):
        sites = dict.fromkeys((name[0] for name in detectors), False)
        for name in detectors:
            sites[name[0]] = sites[name[0]] | np.roll(ticks[name], round(4 * shifts[name][slide]))
        expected.append(np.sum(sum(sites.values()) >= 2) / 4)
    assert livetime.slide_livetimes(live, shifts, period) == pytest.approx(expected)
    assert intervals.duration(livetime.coincident(live)) == expected[0]


def test_shared_dead_time_is_charged_once():
    dead = {"H1": {"gaps": [[0, 10]], "flags": [[5, 20]]}, "L1": {"gaps": [[8, 12]], "flags": [[90, 200]]}}
    assert livetime.losses((0, 100), dead) == {"gaps": 12, "flags": 18}


@pytest.mark.parametrize(("pair", "milliseconds"), [("H1 L1", 10.01), ("H1 V1", 27.29), ("L1 V1", 26.45)])
def test_light_travel_times_are_the_published_ones(pair, milliseconds):
    assert 1e3 * light_travel_time(*pair.split()) == pytest.approx(milliseconds, abs=0.01)


def test_hanford_and_livingston_see_opposite_signs_and_like_amplitudes():
    prior = pair_prior("H1", "L1")
    assert prior.chances.sum() == pytest.approx(1, abs=0.01)
    assert np.abs(prior.delays).max() == pytest.approx(0.0103, abs=0.0004)
    real, imag = (np.average(np.median(prior.ratios[:, part], axis=1), weights=prior.chances) for part in (0, 1))
    assert -1 < real < -0.7
    assert abs(imag) < 0.05


@given(st.integers(0, 2**32), st.integers(0, 40), st.sampled_from([0, 0.5]))
def test_clustering_against_brute_force(seed, count, window):
    random = np.random.default_rng(seed)
    slide, start, rank = random.integers(3, size=count, dtype=np.int32), *random.uniform(0, 10, (2, count))
    end = start + random.exponential(0.3, count)
    near = (slide == slide[:, None]) & (start <= end[:, None] + window) & (start[:, None] <= end + window)
    expected = np.flatnonzero(~(near & (rank > rank[:, None])).any(axis=1))
    assert sorted(best_nearby(slide, start, end, rank, window)) == list(expected)
