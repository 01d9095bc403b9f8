"""The parts of the `o3` preset."""

import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal, stats

from tfclusters import intervals
from tfclusters.data.quality.segments import read_segments
from tfclusters.errors import InputError
from tfclusters.simulation import glitches, noise, pulses
from tfclusters.simulation.restless import Swell, WanderingLine
from tfclusters.simulation.settings import SimulationSettings
from tfclusters.simulation.strain import SimulatedStrain

GPS = 1_300_000_768
FREQUENCIES = np.arange(5, 1030.0, 5)
ASD = 1e-23 * (1 + (40 / FREQUENCIES) ** 2 + FREQUENCIES / 500)


def spectrum_file(folder, *columns, **options):
    np.savetxt(folder / "spectrum.txt", np.column_stack([FREQUENCIES, *columns]), **options)
    return {"spectrum": str(folder / "spectrum.txt"), "lines": []}


@pytest.mark.parametrize("power", [1, 2], ids=["ASD", "PSD"])
def test_noise_has_the_spectrum_of_a_file(tmp_path, power):
    data, rate = SimulatedStrain("H1", 1, spectrum_file(tmp_path, ASD**power)).read(GPS, GPS + 256)
    frequencies, measured = signal.welch(data, rate, nperseg=4 * rate, noverlap=0)
    for low in 2 ** np.arange(5, 10):
        octave = (frequencies >= low) & (frequencies < 2 * low)
        ratio = measured[octave] / np.interp(frequencies[octave], FREQUENCIES, ASD**2)
        assert ratio.mean() == pytest.approx(1, abs=4 / np.sqrt(64 * octave.sum() / 1.94))


def test_each_stretch_takes_one_of_a_files_spectra_and_holds_it(tmp_path):
    section = spectrum_file(tmp_path, *(np.full_like(ASD, level * 1e-23) for level in (1, 2, 4)))
    levels = {}
    for name in ("H1", "L1"):
        strain = SimulatedStrain(name, 1, section | {"spectrum_seconds": 64})
        data, rate = strain.read(GPS, GPS + 64 * 24)
        steady = intervals.subtract([(GPS, GPS + 64 * 24)], strain.spectra.changes(GPS, GPS + 64 * 24))
        assert len(steady) == 24
        seconds = data.reshape(-1, rate).std(axis=1) / (32e-23)
        own = [seconds[int(start) - GPS : int(end) - GPS] for start, end in steady]
        levels[name] = [round(each.mean()) for each in own]
        for each, level in zip(own, levels[name], strict=True):
            assert each == pytest.approx(level, rel=5 / np.sqrt(2 * rate))
        assert set(levels[name]) == {1, 2, 4}
    assert levels["H1"] != levels["L1"]


@pytest.mark.parametrize(
    ("columns", "message"),
    [([np.log10(ASD)], "logarithms"), ([ASD * 1e23], "neither the ASD"), ([], "each with a frequency")],
)
def test_a_file_that_is_no_spectrum_is_named(tmp_path, columns, message):
    with pytest.raises(InputError, match=f"spectrum.txt.*{message}"):
        SimulatedStrain("H1", 1, spectrum_file(tmp_path, *columns))


def test_a_curve_and_a_file_are_not_both_taken(tmp_path):
    section = spectrum_file(tmp_path, ASD)
    with pytest.raises(InputError, match="both a `noise` curve and a `spectrum` file"):
        SimulationSettings.from_section(section | {"noise": "white"})
    section["detectors"] = {"V1": {"noise": "white"}}
    assert SimulatedStrain("V1", 1, section).psd(100) == noise.WHITE**2
    assert SimulatedStrain("H1", 1, section).psd(100) / ASD[FREQUENCIES == 100][0] ** 2 == pytest.approx(1)


@pytest.mark.parametrize("kind", [*pulses.CLASSES, "extremely_loud", "whistle", "slow_scattering", "fast_scattering"])
def test_a_glitch_has_its_snr_above_20_hz_and_no_step(kind):
    strain, random = SimulatedStrain("L1", 1, {"preset": "o3"}), np.random.default_rng(1)
    for _ in range(10):
        glitch = glitches.random_glitch(random, GPS + random.random(), kind)
        _, data = strain.coloured(glitch)
        frequencies = np.fft.rfftfreq(32 * 2048, 1 / 2048)
        power = np.abs(np.fft.rfft(data, 32 * 2048) / 2048) ** 2 / strain.psd(frequencies)
        assert np.sqrt(4 * power[frequencies >= 20].sum() / 32) == pytest.approx(glitch.snr, rel=0.01)
        assert np.abs(data[[0, -1]]).max() < 1e-4 * np.abs(data).max()


def test_a_pulse_has_the_spectrum_of_the_fits():
    shape = glitches.Glitch("tomte", GPS, 10, frequency=20, width=2, phase=1).strain(2048)
    spectrum = np.fft.rfft(np.fft.ifftshift(np.r_[0, shape]))
    frequencies = np.arange(len(spectrum)) / 2
    heard = (frequencies >= 15) & (frequencies <= 200)
    assert spectrum[heard] == pytest.approx(np.exp(-(np.log(frequencies[heard] / 20) ** 2) + 1j), rel=0.02)


@pytest.mark.parametrize(
    ("kind", "label"),
    [("o3_blip", "Blip"), ("low_frequency_blip", "Blip_Low_Frequency"), ("tomte", "Tomte"), ("koi_fish", "Koi_Fish")],
)
def test_pulses_are_distributed_like_the_real_ones(public_data, kind, label):
    real = pd.read_csv(public_data / "glitches/pulse_fits.csv").query("snr >= 6 and label == @label")
    random = np.random.default_rng(1)
    drawn = np.array([pulses.CLASSES[kind].draw(random) for _ in range(4000)])
    assert len(real) > 500
    for column, values in zip(("snr", "f0", "gbw", "phase"), drawn.T, strict=True):
        # Seven quantiles describe a distribution to about 0.05; the rest is counting error.
        assert stats.ks_2samp(real[column], values).statistic < 0.05 + 1.95 * math.hypot(len(real) ** -0.5, 4000**-0.5)


@pytest.mark.long
def test_the_presets_rate_and_waits_are_like_o3as(public_data):
    observing = read_segments(str(public_data / "segments/o3a_L1.txt"), "L1")
    real = np.sort(pd.read_csv(public_data / "glitches/o3a_L1_times.csv.gz").gps)
    days = 20
    made = SimulatedStrain("L1", 1, {"preset": "o3"}).glitches(GPS, GPS + days * 86400)
    made = np.array([glitch.gps for glitch in made if glitch.snr >= 7.5])
    daily = np.histogram(made, days, (GPS, GPS + days * 86400))[0] / 86400
    rate = len(real) / intervals.duration(observing)
    assert daily.mean() == pytest.approx(rate, abs=0.1 * rate + 3 * stats.sem(daily))
    # A Poisson process would have 6 % within 10 s.
    assert np.mean(np.diff(made) < 10) == pytest.approx(np.mean(np.diff(real) < 10), abs=0.07)


def test_storms_and_repeats_keep_the_mean_rate():
    source = {"kind": "blip", "rate": 0.004, "storms": 0.8, "repeats": 0.4}
    times = [each.gps for each in SimulatedStrain("H1", 1, {"glitches": [source]}).glitches(GPS, GPS + 2_000_000)]
    counts = np.histogram(times, 50, (GPS, GPS + 2_000_000))[0]
    assert counts.mean() == pytest.approx(160, abs=4 * stats.sem(counts))
    assert counts.var() > 5 * counts.mean()
    assert np.mean(np.diff(times) < 12) == pytest.approx(0.4 + 0.6 * 0.05, abs=0.04)


def test_a_swell_has_its_band_power_and_duration():
    made = [Swell(GPS + 0.3, (100, 400), 2, 3, each) for each in range(40)]
    samples = np.array([each.strain(2048, np.ones_like) for each in made])
    times = np.arange(samples.shape[1]) / 2048 + made[0].span[0] - GPS - 0.3
    for time, share in (0, 1), (-1, 0.5), (1, 0.5):
        power = np.mean(samples[:, np.abs(times - time) < 0.1] ** 2)
        assert power == pytest.approx(share * 3 * 300, rel=4 / np.sqrt(40 * 0.2 * 300))
    frequencies, psd = signal.periodogram(samples, 2048)
    assert psd[:, (frequencies < 98) | (frequencies > 402)].sum() < 1e-4 * psd.sum()


def test_a_line_wanders_as_far_as_stated_at_its_mean_power():
    tone = WanderingLine(100, 5, swing=3, period=20).strain(1, "H1", GPS, 40, 2048, 1)
    frequency = np.diff(np.unwrap(np.angle(signal.hilbert(tone))))[4096:-4096] * 2048 / (2 * np.pi)
    assert np.quantile(frequency, [0.001, 0.999]) == pytest.approx([97, 103], abs=0.05)
    assert np.mean(tone**2) == pytest.approx(5, rel=1e-3)
    flickering = WanderingLine(100, 5, flicker=0.4).strain(1, "H1", GPS, 4000, 512, 1)
    assert np.mean(flickering**2) == pytest.approx(5, rel=0.05)
    assert np.std(np.log(flickering.reshape(-1, 128).std(axis=1))) == pytest.approx(0.4, rel=0.05)


@settings(max_examples=10)
@given(st.sampled_from(["L1", "V1"]), st.integers(0, 6000), st.integers(1, 20), st.integers(0, 30), st.integers(0, 30))
def test_a_span_of_the_preset_is_the_same_however_it_is_read(detector, offset, seconds, before, after):
    busy = [{"kind": kind, "rate": 0.05, "repeats": 0.5} for kind in ("slow_scattering", "extremely_loud")]
    section = {"preset": "o3", "glitches": busy, "swells": [{"band": [60, 90], "rate": 0.1, "duration": [4, 16]}]}
    start = GPS + offset
    part, rate = SimulatedStrain(detector, 5, section).read(start, start + seconds)
    whole, _ = SimulatedStrain(detector, 5, section).read(start - before, start + seconds + after)
    assert np.array_equal(part, whole[before * rate : (before + seconds) * rate])


@pytest.mark.parametrize("kind", ["ringing", "crackle", "chirp"])
def test_glitches_like_signals_have_their_snr_and_frequency(kind):
    random = np.random.default_rng(0)
    for glitch in (glitches.random_glitch(random, GPS, kind) for _ in range(20)):
        shape = glitch.whitened(4096)
        assert np.linalg.norm(shape) == pytest.approx(glitch.snr)
        below = np.cumsum(np.abs(np.fft.rfft(shape, 4 * 4096)) ** 2)
        # Within the octave about it, or the width in frequency of so short a glitch.
        spread = 0.42 * glitch.frequency + 1 / (2 * np.pi * glitch.width)
        assert np.searchsorted(below, below[-1] / 2) / 4 == pytest.approx(glitch.frequency, abs=spread)


def test_a_whistle_above_the_nyquist_frequency_adds_nothing():
    unheard = glitches.Glitch("whistle", 1200001542.5, 8.6, 2758.4, 0.337, 4.020128261611641)
    assert not SimulatedStrain("L1", 0, {}).coloured(unheard)[1].any()
