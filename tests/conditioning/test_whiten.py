import numpy as np
import pytest
from noise_and_bursts import RATE, SIGMA, T0, add_burst, site_of_array, white
from scipy import signal

from tfclusters import InputError, intervals
from tfclusters.conditioning import holes
from tfclusters.conditioning.settings import ConditioningSettings
from tfclusters.conditioning.whiten import _band_limit, condition
from tfclusters.simulation.injections import optimal_snr
from tfclusters.simulation.strain import SimulatedStrain


def conditioned(strain, rate=RATE, gates=(), **settings):
    return condition(strain, rate, ConditioningSettings(**settings), intervals.union(gates))


@pytest.fixture(scope="module", params=[2048, 4096, 16384])
def coloured(request):
    simulated = SimulatedStrain("H1", 2, {"sample_rate": request.param})
    return simulated, conditioned(*simulated.read(T0, T0 + 256))


def test_coloured_noise_becomes_white_with_unit_variance(coloured):
    frequency, density = signal.welch(coloured[1].samples[4096:-4096], RATE, nperseg=256)
    away = (frequency >= 40) & (frequency <= 1000) & (np.abs(frequency[:, None] - [60, 180, 502.5]).min(axis=1) > 14)
    assert density[away] * RATE / 2 == pytest.approx(1, abs=4.5 / np.sqrt(252 * 8))
    frequency, density = signal.welch(coloured[1].samples[4096:-4096], RATE, nperseg=4 * RATE)
    assert density.max() * RATE / 2 < 2  # no line is left


def test_a_signal_keeps_its_time_and_its_optimal_snr(coloured):
    simulated, result = coloured
    rate, strain = simulated.sample_rate, np.zeros(8 * simulated.sample_rate)
    add_burst(strain, 4, 10, frequency=300, rate=rate)
    whitened = result.whitener(strain).astype(float)
    assert whitened.argmax() == (4 + result.whitener.settings.edge) * RATE
    assert whitened[1:] == pytest.approx(whitened[:0:-1], abs=1e-5 * whitened.max())
    frequencies = np.arange(20, 1024, 0.25)
    assert np.linalg.norm(whitened) == pytest.approx(
        optimal_snr(strain, rate, frequencies, simulated.psd(frequencies)), rel=0.015
    )
    assert 1 / result.whitener.inverse_asd[70:80].mean() == pytest.approx(np.sqrt(simulated.psd(300)), rel=0.03)


@pytest.mark.parametrize("seconds", [1, 3, 7])
def test_a_signal_alone_is_whitened_as_it_is_in_the_strain(coloured, seconds):
    simulated, result = coloured
    whitener, rate = result.whitener, simulated.sample_rate
    alone = SIGMA * np.random.default_rng(seconds).standard_normal(seconds * rate)
    padded = np.pad(alone, whitener.settings.edge * rate)
    in_strain = whitener.flatten(_band_limit(padded, rate, whitener.scale, whitener.settings))
    assert whitener(alone) == pytest.approx(in_strain, abs=1e-5 * float(np.abs(in_strain).max()))


def test_nothing_above_the_new_nyquist_frequency_is_aliased():
    strain = white(32, "alias", rate=4096)
    loud = strain + 1e3 * SIGMA * np.sin(2 * np.pi * 1500.3 * np.arange(len(strain)) / 4096)
    assert np.abs(conditioned(loud, 4096).samples - conditioned(strain, 4096).samples).max() < 0.01


def test_the_spectrum_follows_slow_drift():
    strain = white(2048, "drift") * np.geomspace(1, 3, 2048 * RATE)
    whitened = site_of_array(strain).whitened(T0 + 128, T0 + 1920).reshape(-1, 32 * RATE)
    assert whitened.std(axis=1) == pytest.approx(1, abs=0.08)


@pytest.mark.parametrize("filler", [np.nan, np.inf, 0.0, 3e-19])
def test_a_gap_and_the_filters_reach_around_it_are_dead_and_nothing_else(filler):
    strain = white(128, "gap")
    clean = conditioned(strain)
    strain[40 * RATE : 110 * RATE] = filler
    result = conditioned(strain)
    assert result.dead.tolist() == [[0, 1.5], [38.5, 111.5], [126.5, 128]]
    live = intervals.contains(intervals.subtract([0, 128], result.dead), np.arange(len(strain)) / RATE)
    assert not result.samples[~live].any()
    assert np.corrcoef(result.samples[live], clean.samples[live])[0, 1] > 0.99
    assert result.samples[live].std() == pytest.approx(1, abs=0.03)


def test_too_little_data_for_a_spectrum_is_all_dead():
    strain = white(32, "short")
    strain[5 * RATE :] = 0
    assert conditioned(strain).dead.tolist() == [[0, 32]]
    assert len(site_of_array(strain).events(T0, T0 + 32)) == 0


@pytest.mark.parametrize("empty", [(0, 100), (256, 1025)])
def test_rows_with_an_empty_spectrum_are_left_out(empty):
    spectrum = np.fft.rfft(white(64, "empty"))
    spectrum[empty[0] * 64 : empty[1] * 64] = 0
    site = site_of_array(np.fft.irfft(spectrum))
    result = site.analyse(site.blocks[0])
    events = result.whitened.events
    assert len(events) > 5
    assert all(np.isfinite(events[name]).all() for name in events.dtype.names if name != "tile")
    assert np.isfinite(result.whitened.steps).all()
    assert events["snr"].max() < 8
    assert not ((events["frequency"] > empty[0] + 16) & (events["frequency"] < empty[1] - 16)).any()


@pytest.mark.parametrize("seconds", [32, 256])
@pytest.mark.parametrize("snr", [300, 1e4, 1e8])
def test_one_very_loud_glitch_costs_nothing_at_other_times(seconds, snr):
    strain = white(seconds, "glitch")
    for time, frequency in ((5.2, 120), (22.7, 200), (27.1, 500)):
        add_burst(strain, time, 40, frequency)
    before = site_of_array(strain).events(T0, T0 + seconds)
    add_burst(strain, 13.4, snr, 200, q=2)
    after = site_of_array(strain).events(T0, T0 + seconds)
    after = after[np.abs(after["time"] - T0 - 13.4) > 1.7]
    loud_before, loud_after = (events[events["snr"] > 8] for events in (before, after))
    assert loud_after["time"] == pytest.approx(loud_before["time"], abs=0.03, rel=0)
    # A gate takes up to an eighth of the data from the spectrum, which moves it by about 1 %.
    assert loud_after["snr"] == pytest.approx(loud_before["snr"], rel=0.03)


def test_gates_from_a_file_and_from_loudness():
    strain = white(64, "gates")
    add_burst(strain, 20, 990, 500, q=1)
    add_burst(strain, 40, 1e4)
    add_burst(strain, 50, 1e8)
    result = conditioned(strain, gates=[[9.5, 10.5]])
    (gate,), (dead,) = holes.gates(result.samples, ConditioningSettings())
    assert gate == pytest.approx([39.87, 40.13], abs=0.03)
    assert dead == pytest.approx([gate[0] - 1.5, gate[1] + 1.5])
    assert np.linalg.norm(result.samples[38 * 2048 : 42 * 2048]) == pytest.approx(1e4, rel=0.05)
    (blanked,) = result.blanked
    assert blanked.mean() == pytest.approx(50, abs=0.1)
    assert result.dead[1:3].ravel() == pytest.approx([8, 12, blanked[0] - 1.5, blanked[1] + 1.5])
    assert not len(holes.gates(result.samples, ConditioningSettings(gate_threshold=None)).dead)


@pytest.mark.parametrize(
    ("settings", "message"), [({"highpass": 600}, "quarter"), ({"fft_length": 16, "block": 64}, "at least 256 s")]
)
def test_settings_that_cannot_work(settings, message):
    with pytest.raises(InputError, match=message):
        ConditioningSettings(**settings)
