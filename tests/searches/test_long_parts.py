"""The long search's statistics, against brute force and against their laws in noise."""

import math

import numpy as np
import pytest
from noise_and_bursts import RATE, SIGMA, T0, recorded, white
from scipy import signal, stats

from tfclusters import intervals
from tfclusters.conditioning.frames import sine_window
from tfclusters.network.geometry import pair_prior
from tfclusters.searches.long import following, spectrograms, tracks
from tfclusters.searches.long.boxes import sigmas_of, surprise
from tfclusters.searches.long.site import SiteNoise
from tfclusters.searches.long.streams import Stream


def site(strain, dead=()):
    data, none = recorded(strain), intervals.union()
    noise = SiteNoise(Stream(data, data.start, data.end, intervals.union(dead) + T0, none))
    return noise.search(noise.chunk)


@pytest.fixture(scope="module")
def quiet():
    return [site(white(1028, name, "long")) for name in ("H1", "L1")]


def test_the_recursion_is_the_sum_over_all_tracks():
    model, steps, rows = tracks.TrackModel(1.5, 1, 0.1, 0.05, 0.2), 3, 14
    power = np.random.default_rng(0).integers(0, 90, (4 * steps, rows)).astype(np.uint8)
    terms = [(model.level * power / spectrograms.POWER_STEPS) ** k / math.factorial(k) ** 2 for k in range(5)]
    ratios = sum(terms) / sum(model.level**k / math.factorial(k) for k in range(5))
    changes = {(0, 0): 0.7, (1, 0): 0.1, (-1, 0): 0.1, (0, 1): 0.05, (0, -1): 0.05}

    def ending(step, row, slope):
        """Each track, followed back from its end to each of its possible starts."""
        along = [ratios[4 * step + k, row - math.floor(slope * (3.5 - k) / 4 + 0.5)] for k in range(4)]
        earlier = [
            0.8 * chance * ending(step - 1, row - slope + moved, slope + bent)
            for (bent, moved), chance in changes.items()
            if step and abs(slope + bent) <= 1
        ]
        return sum(earlier) * math.prod(along) + sum(math.prod(along[first:]) for first in range(3))

    states, total = np.zeros((2, 5, rows + 8), np.float32), np.zeros(rows, np.float32)
    tracks._scan(power, np.ones(4 * steps, bool), model.numbers(), states, total, 0, 1e30)
    expected = [sum(ending(steps - 1, row, slope) for slope in (-1, 0, 1)) for row in (6, 7)]
    assert total[6:8] == pytest.approx(expected, rel=1e-4)


def test_the_overlaps_of_pixels():
    window, turn = sine_window(512).astype(float), np.exp(2j * np.pi * np.arange(512) / 512)
    later = window[256:] * window[:256]
    found = [abs(each / 256) ** 2 for each in (later.sum(), window**2 @ turn, later @ turn[:256])]
    assert found == pytest.approx([spectrograms.NEXT_FRAME, spectrograms.NEXT_ROW, spectrograms.DIAGONAL], rel=0.01)


@pytest.mark.parametrize("pixels", [8, 100, 10_000])
@pytest.mark.parametrize("chance", [1e-2, 1e-7])
def test_the_chance_of_a_boxs_power(pixels, chance):
    mean = stats.gamma.isf(chance, pixels) / pixels
    assert surprise(sigmas_of(mean, pixels)) == pytest.approx(-np.log(chance), rel=0.03)


def test_noise_passes_a_strength_at_about_its_rate(quiet):
    strengths = np.array([each.strength for own in quiet for each in own.leaders])
    for least in 3, 5:
        assert 0.5 < np.sum(strengths > least) / (2048 * np.exp(-least)) < 3


def test_a_followers_power_and_phases_have_their_laws_in_noise(quiet):
    prior, powers, phases = following.PhasePrior(pair_prior("H1", "L1")), [], []
    for leader in (each for each in quiet[0].leaders if each.resolution <= 0.5):
        frames = len(quiet[1].pixels_for(leader).live)
        moves = np.linspace(0, frames - 1 - leader.frames[-1] + leader.frames[0], 200).astype(int) - leader.frames[0]
        powers += surprise(following.power(leader, quiet[1], moves // 4 * 4).sigmas).tolist()
        every, some = (following.coherence(leader, quiet, moves, prior, least).evidence for least in (-np.inf, 2))
        assert np.array_equal(every[every >= 2], some[some >= 2])
        phases += every.tolist()
    assert len(powers) > 4000
    assert np.mean(np.array(powers) > 3) == pytest.approx(np.exp(-3), rel=0.4)
    assert 0.15 < np.mean(np.array(phases) > 4) / np.exp(-4) < 1.5


def chirp(strain, start, seconds, snr, frequencies):
    times = np.arange(seconds * RATE) / RATE
    wave = signal.chirp(times, frequencies[0], seconds, frequencies[1]) * signal.windows.tukey(len(times), 0.1)
    strain[start * RATE :][: len(wave)] += wave * snr * SIGMA / np.linalg.norm(wave)
    return strain


@pytest.mark.parametrize("frequencies", [(300, 420), (420, 300), (333.3, 333.3)])
def test_a_track_is_one_leader_on_its_own_pixels(frequencies):
    own = site(chirp(white(260, "track"), 100, 20, 20, frequencies))
    [leader] = (each for each in own.leaders if each.strength > 15)
    times = own.stream.start - T0 + leader.frames * leader.hop
    off = leader.rows - np.interp(times, [100, 120], frequencies) * leader.resolution
    assert np.average((np.abs(off) < 1.5) & (np.abs(times - 110) < 11), weights=leader.weights) > 0.85
    assert leader.seconds > 17


def test_a_glitch_and_a_gap_cost_a_track_only_their_own_pixels():
    def best(strain, dead=()):
        return max(site(strain, dead).leaders, key=lambda each: each.strength * (each.seconds > 10))

    strain = chirp(white(260, "track"), 100, 20, 20, (300, 420))
    clean, cut = best(strain), best(strain, [110, 111])
    strain[106 * RATE] += 500 * SIGMA
    for other in cut, best(strain):
        assert other.strength > 0.8 * clean.strength
        assert other.span == pytest.approx(clean.span, abs=1.5)


def test_a_steady_line_is_notched():
    strain = white(520, "line") + 0.2 * SIGMA * np.sin(2 * np.pi * 180.03 * np.arange(520 * RATE) / RATE)
    stream = site(strain).stream
    tone = np.exp(2j * np.pi * 180.03 * np.arange(len(stream.samples)) / RATE)
    assert abs(stream.samples @ tone) < 0.05 * abs(stream.whitened @ tone)


@pytest.mark.parametrize(("seconds", "power", "is_line"), [(2048, 0.15, True), (300, 30, False)])
def test_a_faint_line_is_notched_but_not_the_longest_tone(seconds, power, is_line):
    """`power` is over that of the noise in 1 Hz."""
    strain, times = white(2052, "H1", "line"), np.arange(seconds * RATE) / RATE
    strain[2 * RATE :][: len(times)] += SIGMA * np.sqrt(4 * power / RATE) * np.sin(2 * np.pi * 200 * times)
    data = recorded(strain)
    resolution, rows = Stream(data, data.start, data.end, intervals.union(), intervals.union()).lines()
    assert rows[200 * resolution] == is_line
    assert rows[40 * resolution : 190 * resolution].mean() < 0.01
