import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from tfclusters.conditioning import excess, nonstationarity
from tfclusters.conditioning.frames import FRAMES_HZ, Frames

RATE = 1024
TIMES = np.arange(128 * RATE) / RATE


def noise(seed):
    return np.random.default_rng(seed).standard_normal(len(TIMES)).astype(np.float32)


def within(samples, band):
    return signal.sosfiltfilt(signal.butter(8, band, "bandpass", fs=RATE, output="sos"), samples)


def steadied(samples):
    frames = Frames(samples.astype(np.float32), RATE // FRAMES_HZ)
    return nonstationarity.steady(frames, excess.find(frames, np.ones(frames.hop, bool)).loud).samples


def test_steady_noise_is_almost_untouched():
    assert np.mean((steadied(noise(0)) - noise(0)) ** 2) < 1e-3


@pytest.mark.parametrize("band", [(30, 60), (200, 220), (100, 400)])
def test_a_swell_is_turned_down_in_its_band_and_time_only(band):
    during = (TIMES > 60) & (TIMES < 70)
    samples = noise(1) + 2 * within(noise(2), band) * during
    after, middle = steadied(samples), (TIMES > 62) & (TIMES < 68)
    usual = np.var(within(noise(1), band))
    assert np.var(within(samples, band)[middle]) > 3.5 * usual
    assert 0.6 * usual < np.var(within(after, band)[middle]) < 1.6 * usual
    assert np.var(within(after - samples, (440, 500))[middle]) < 0.02 * np.var(within(samples, (440, 500)))
    assert np.var((after - samples)[TIMES < 55]) < 2e-3


@given(st.floats(40, 450), st.floats(0.002, 0.25), st.floats(5, 300), st.floats(0, 1))
def test_a_burst_does_not_turn_itself_down(frequency, duration, snr, fraction):
    times = TIMES[: 16 * RATE] - 8 - fraction
    burst = np.exp(-((times / duration) ** 2)) * np.cos(2 * np.pi * frequency * times)
    burst /= np.linalg.norm(burst)
    quiet = noise(3)[: len(times)]
    assert (steadied(quiet + snr * burst) - steadied(quiet)) @ burst > (0.97 if duration < 0.15 else 0.75) * snr


def test_dead_time_stays_zero():
    samples = noise(4) * (1 + 3 * (np.abs(TIMES - 50) < 8)) * (np.abs(TIMES - 50) > 1)
    assert np.array_equal(steadied(samples) == 0, samples == 0)
