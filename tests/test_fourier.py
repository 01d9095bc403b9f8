"""Against numpy's transforms in double precision."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.lib.stride_tricks import sliding_window_view

from tfclusters import fourier
from tfclusters.fourier import kernels

SMOOTH = sorted({fourier.fast_length(least) for least in range(1, 3000)})


def noise(seed, shape, kind):
    parts = np.random.default_rng(seed).standard_normal((2, *shape))
    return (parts[0] + 1j * parts[1] if kind == "c8" else parts[0]).astype(kind)


def assert_alike(ours, exact):
    """Single precision leaves about 1e-7 of the largest term at each of a few stages."""
    assert ours.shape == exact.shape and ours.itemsize * 2 == exact.itemsize and ours.flags.c_contiguous
    assert np.abs(ours - exact).max(initial=0) <= 2e-6 * np.abs(exact).max(initial=0)


@settings(max_examples=300, derandomize=True, deadline=None)
@given(
    name=st.sampled_from(["fft", "ifft", "rfft", "irfft"]),
    length=st.one_of(st.sampled_from(SMOOTH), st.sampled_from(SMOOTH).map(lambda n: 2 * n), st.integers(2, 70)),
    filled=st.sampled_from([0.3, 0.5, 1, 1.4]),
    batch=st.lists(st.integers(0, 11), max_size=2),
    norm=st.sampled_from(["backward", "ortho", "forward"]),
    layout=st.sampled_from([np.asarray, np.asfortranarray, lambda each: each[::-1], lambda each: each[..., ::-1]]),
    seed=st.integers(0, 1000),
)
def test_any_length_batch_and_layout(name, length, filled, batch, norm, layout, seed):
    series = layout(noise(seed, (*batch, max(round(filled * length), 1)), "f4" if name == "rfft" else "c8"))
    before = series.copy()
    exact = getattr(np.fft, name)(series.astype(np.result_type(series, float)), length, norm=norm)
    assert_alike(getattr(fourier, name)(series, length, norm), exact)
    assert np.array_equal(series, before)


@pytest.mark.parametrize("length", [8, 20, 256, 65536])
def test_overlapping_frames_with_a_window_and_zeros(length):
    frames = sliding_window_view(noise(1, (7 * length,), "f4"), length)[:: length // 2]
    window = np.hamming(length).astype(np.float32)
    exact = np.fft.rfft(frames.astype(float) * window, 2 * length)
    assert_alike(spectra := fourier.rfft(frames, 2 * length, window=window), exact)
    assert_alike(fourier.power(spectra[:, 2:-2]), np.abs(exact[:, 2:-2]) ** 2)


@settings(max_examples=200)
@given(st.sampled_from([8, 16, 24, 30, 40, 256, 2000]), st.integers(1, 19), st.data())
def test_the_powers_of_any_bins(length, rows, data):
    first = data.draw(st.integers(0, length // 2 - 1))
    count = data.draw(st.integers(1, length // 2 - first))
    frames, window = noise(rows, (rows, length), "f4"), np.hamming(length).astype(np.float32)
    exact = 0.3 * np.abs(np.fft.rfft(frames.astype(float) * window)) ** 2
    ours = fourier.rfft_power(frames, (first, count), 0.3, window)
    assert ours == pytest.approx(exact[:, first : first + count], abs=2e-6 * exact.max())


def test_a_series_does_not_depend_on_its_lane_or_its_neighbours():
    series = noise(2, (13, 96), "f4")
    alone = fourier.rfft(series)[0]
    series[11], series[:11] = series[0], np.nan
    assert np.array_equal(fourier.rfft(series)[11], alone)


@pytest.mark.parametrize("count", [1, 5, 8])
def test_a_filter_in_lanes(count):
    spectra, filter_, mask = noise(3, (count, 513), "c8"), noise(4, (301,), "c8"), np.arange(410) % 7 > 0
    plan, work = fourier.plan_for(360), kernels.workspace(360)
    kernels.correlate(fourier.in_lanes(spectra, mask), 100, filter_, plan, work)
    powers = [[kernels.power_at(work, plan.backward, sample, lane) for sample in range(360)] for lane in range(count)]
    exact = np.fft.ifft(spectra[:, 100:401].astype(complex) * mask[100:401] * filter_, 360, norm="forward")
    assert_alike(np.array(powers, np.float32), np.abs(exact) ** 2)
