import lal
import lalsimulation
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal, stats

from tfclusters.config import schema
from tfclusters.errors import InputError
from tfclusters.simulation import glitches, noise, schedule
from tfclusters.simulation.injections import optimal_snr
from tfclusters.simulation.settings import SimulationSettings
from tfclusters.simulation.strain import SimulatedStrain, hardware_injections

GPS = 1_300_000_000
BUSY = {
    "drift": 0.3,
    "glitches": [{"rate": 0.3}],
    "hardware_injection_interval": 10,
    "bursts": [{"kind": "merger", "masses": [20, 20], "hrss": 1e-21, "rate": 0.03}],
}


def added_by(section, detector, start, end):
    quiet, rate = SimulatedStrain(detector, 1, {}).read(start, end)
    return SimulatedStrain(detector, 1, section).read(start, end)[0] - quiet, rate


@pytest.mark.parametrize("rate", [2048, 16384])
def test_the_noise_has_the_spectrum_of_lalsuites_curve(rate):
    data, found = SimulatedStrain("H1", 1, {"lines": [], "sample_rate": rate}).read(GPS, GPS + 256)
    assert found == rate and len(data) == 256 * rate
    frequencies, measured = signal.welch(data, rate, nperseg=4 * rate, noverlap=0)
    curve = lal.CreateREAL8FrequencySeries("psd", 0, 0, 0.25, lal.SecondUnit, len(frequencies))
    lalsimulation.SimNoisePSDaLIGODesignSensitivityT1800044(curve, 10)
    for low in 2 ** np.arange(4, np.log2(rate / 2)):
        octave = (frequencies >= low) & (frequencies < 2 * low)
        independent = 64 * octave.sum() / 1.94  # the Hann window correlates neighbouring bins
        assert np.mean(measured[octave] / curve.data.data[octave]) == pytest.approx(1, abs=4 / np.sqrt(independent))


def test_the_noise_is_gaussian_stationary_and_each_detectors_own():
    white = {"noise": "white", "lines": []}
    one, other, reseeded = (
        SimulatedStrain(detector, seed, white).read(GPS, GPS + 256)[0] / (noise.WHITE * 32)
        for detector, seed in [("H1", 1), ("L1", 1), ("H1", 2)]
    )
    assert stats.kstest(one, "norm").pvalue > 1e-3
    by_second = np.sum(one.reshape(-1, noise.STRIDE, 2048) ** 2, axis=(0, 2))
    assert stats.kstest(by_second, "chi2", [len(one) // noise.STRIDE]).pvalue > 1e-3
    for second in other, reseeded, np.roll(one, noise.STRIDE * 2048):
        assert abs(one @ second) < 4 * np.sqrt(len(one))


@settings(max_examples=15)
@given(st.integers(0, 600), st.integers(1, 20), st.integers(0, 30), st.integers(0, 30))
def test_a_span_is_the_same_however_it_is_read(offset, seconds, before, after):
    start = GPS + offset
    part, rate = SimulatedStrain("L1", 5, BUSY).read(start, start + seconds)
    whole, _ = SimulatedStrain("L1", 5, BUSY).read(start - before, start + seconds + after)
    assert np.array_equal(part, whole[before * rate : (before + seconds) * rate])


def test_a_line_is_one_pure_tone_of_the_stated_power():
    plain = {"noise": "white", "lines": []}
    line = SimulatedStrain("H1", 1, plain | {"lines": [[501.3, 40]]}).read(GPS, GPS + 100)[0]
    line -= SimulatedStrain("H1", 1, plain).read(GPS, GPS + 100)[0]
    assert np.mean((line / noise.WHITE) ** 2) == pytest.approx(40)
    power = np.abs(np.fft.rfft(line / noise.WHITE)) ** 2
    assert np.delete(power, 50130).sum() < 1e-16 * power[50130]


def test_drift_and_one_detectors_scale():
    section = {"lines": [], "drift": 0.25, "drift_period": 64, "detectors": {"V1": {"scale": 100}}}
    for detector, scale in ("H1", 1), ("V1", 100):
        steady = SimulatedStrain(detector, 1, {"lines": []}).read(GPS, GPS + 64)[0]
        gain = SimulatedStrain(detector, 1, section).read(GPS, GPS + 64)[0] / steady / scale
        assert [gain.min(), gain.max()] == pytest.approx([0.75, 1.25], abs=1e-3)


def test_glitches_are_poisson_with_a_power_law():
    found = SimulatedStrain("H1", 1, {"glitches": [{"rate": 0.1}]}).glitches(GPS, GPS + 30_000)
    assert len(found) == pytest.approx(3000, abs=4 * np.sqrt(3000))
    assert stats.kstest(np.diff([each.gps for each in found]), "expon", (0, 10)).pvalue > 1e-3
    assert stats.kstest([each.snr for each in found], stats.truncpareto(1, 1000 / 6, scale=6).cdf).pvalue > 1e-3
    assert stats.chisquare([sum(each.kind == kind for each in found) for kind in glitches.KINDS]).pvalue > 1e-3


@pytest.mark.parametrize("kind", glitches.KINDS)
def test_a_glitch_has_its_snr_and_time_in_coloured_noise(kind):
    strain, random = SimulatedStrain("H1", 1, {}), np.random.default_rng(1)
    frequencies = np.arange(0, 1024.1, 0.125)
    for _ in range(20):
        glitch = glitches.random_glitch(random, GPS + random.random(), kind)
        assert np.linalg.norm(glitch.whitened(2048)) == pytest.approx(glitch.snr)
        second, data = strain.coloured(glitch)
        # Only a short sine-Gaussian near the Nyquist frequency loses anything.
        assert optimal_snr(data, 2048, frequencies, strain.psd(frequencies)) == pytest.approx(glitch.snr, rel=0.02)
        centre = second + np.average(np.arange(len(data)), weights=data**2) / 2048
        assert centre == pytest.approx(glitch.gps, abs=0.03)


def test_a_hidden_burst_reaches_each_site_with_its_delay_and_response():
    burst = {"kind": "sine_gaussian", "frequency": 200, "q": 9, "polarization": "circular", "hrss": 1e-21}
    section = {"bursts": [burst | {"times": [GPS + 4.3, GPS + 100], "dec": 0.5}]}
    (hidden,) = schedule.bursts(1, SimulationSettings.from_section(section), GPS, GPS + 8)
    assert (hidden.gps, hidden.waveform, hidden.dec) == (GPS + 4.3, "SG200Q9_circular", 0.5)
    for detector in "H1", "L1", "V1":
        added, rate = added_by(section, detector, GPS, GPS + 8)
        site, sky = lal.cached_detector_by_prefix[detector], (hidden.ra, hidden.dec)
        delay = lal.TimeDelayFromEarthCenter(site.location, *sky, GPS + 4.3)
        assert np.average(np.arange(len(added)), weights=added**2) / rate == pytest.approx(4.3 + delay, abs=5e-5)
        response = lal.ComputeDetAMResponse(site.response, *sky, 0, lal.GreenwichMeanSiderealTime(GPS + 4.3))
        assert np.linalg.norm(added / 1e-21) / np.sqrt(rate) == pytest.approx(
            np.hypot(*response) / np.sqrt(2), abs=0.013
        )


def test_hardware_injections_are_where_they_are_said_to_be():
    section = {"hardware_injection_interval": 20}
    added, rate = added_by(section, "H1", GPS, GPS + 100)
    energy = np.sum(added.reshape(-1, rate) ** 2, axis=1)
    stated = hardware_injections(1, section, "H1", GPS, GPS + 100)
    assert len(stated) == 5
    assert np.array_equal(GPS + np.flatnonzero(energy > 1e-3 * energy.max()), stated[:, 0])


def test_every_curve_that_may_be_named_is_there():
    for curve in filter(None, schema.load()["properties"]["simulation"]["properties"]["noise"]["enum"]):
        assert 1e-24 < np.sqrt(noise.curve_psd(curve, 200)) < 2e-23


@pytest.mark.parametrize(
    ("section", "message"),
    [
        ({"lines": [[1500, 10]]}, "simulation.lines: 1500 Hz"),
        ({"bursts": [{"kind": "gaussian", "duration": 0.001, "hrss": 1e-21}]}, r"bursts\[0\]: say when"),
        ({"glitches": [{"snr": [100, 6]}]}, r"glitches\[0\]"),
        ({"hardware_injection_interval": 0.01}, "at least 5 s"),
    ],
)
def test_a_wrong_setting_is_named(section, message):
    with pytest.raises(InputError, match=message):
        SimulatedStrain("H1", 1, section)
