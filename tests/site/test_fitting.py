import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tfclusters.site import fitting

FREQUENCIES = np.arange(8, 520.0)  # of a patch of 1 s


def tile(time, frequency, width, sweep):
    spectrum = fitting.spectrum(FREQUENCIES, frequency, width, sweep) * np.exp(-2j * np.pi * FREQUENCIES * time)
    return spectrum / np.linalg.norm(spectrum)


@given(st.floats(60, 180), st.floats(0.1, 0.35), st.floats(-10, 10), st.floats(0, 6))
def test_a_fit_climbs_from_a_rough_guess_to_the_tile_in_the_data(frequency, width, sweep, phase):
    data = 10 * np.exp(1j * phase) * tile(0.5, frequency, width, sweep)
    guess = np.array([(0.501, frequency * (1 + width / 2), 1.3 * width, 0.8 * sweep, 0, 0)], fitting.TILE)
    searched = np.ones((1, len(data)), bool)
    (found,), (waveform,) = fitting.fit(data[None].astype(np.complex64), searched, np.array([8]), 1.0, guess)
    assert found["power"] == pytest.approx(100, rel=0.01)
    assert np.vdot(waveform, data) == pytest.approx(10, abs=0.06)
    assert abs(np.vdot(tile(*found.tolist()[:4]), data)) ** 2 == pytest.approx(found["power"], rel=0.003)


@pytest.mark.parametrize("sweep", [-8, 0, 8])
def test_a_tiles_extent_holds_nine_tenths_of_it(sweep):
    ((start, end, low, high),) = fitting.extents(np.array([(0.5, 100, 0.3, sweep, 0, 0)], fitting.TILE))
    spectrum, times = tile(0.5, 100, 0.3, sweep), np.arange(512) / 512
    assert 0.9 < np.sum(np.abs(spectrum[(low < FREQUENCIES) & (high > FREQUENCIES)]) ** 2) < 0.99
    assert np.sum(np.abs(np.fft.ifft(spectrum, norm="ortho")[(times > start) & (times < end)]) ** 2) > 0.9
