from dataclasses import replace

import lal
import lalsimulation
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from tfclusters.errors import InputError
from tfclusters.simulation import waveforms
from tfclusters.simulation.candles import candle
from tfclusters.simulation.families import Family, families
from tfclusters.simulation.injections import Burst, Injection, draw, listed_families, optimal_snr, project
from tfclusters.simulation.noise import curve_psd
from tfclusters.statistics.astrophysics import volume_factor

GPS = 1_200_000_000
RATE = 16384
SINE_GAUSSIAN = {"kind": "sine_gaussian", "frequency": 153, "q": 9}
WAVEFORMS = [
    {"kind": "sine_gaussian", "frequency": 70, "q": 3},
    {"kind": "sine_gaussian", "frequency": 235, "q": 100, "polarization": "circular"},
    {"kind": "sine_gaussian", "frequency": 849, "q": 9, "polarization": "elliptical"},
    {"kind": "gaussian", "duration": 0.001},
    {"kind": "white_noise_burst", "band": [100, 200], "duration": 0.1},
    {"kind": "ringdown", "frequency": 200, "duration": 0.02, "polarization": "elliptical"},
    {"kind": "merger", "masses": [36, 29], "spins": [0.3, -0.2]},
]


def describe(section):
    return {family.name: candle(family) for family in listed_families(section["waveforms"], [1e-22, 1e-21])}


def lal_series(values, rate, epoch=0):
    series = lal.CreateREAL8TimeSeries("h", epoch, 0, 1 / rate, lal.StrainUnit, len(values))
    series.data.data = values
    return series


def lal_polarizations(injection):
    """The injection made by lalsuite alone where it has that family, and otherwise from our polarizations."""
    family, cosine = injection.source.family, np.cos(injection.source.inclination)
    if family.kind == "sine_gaussian":
        ratio = {"linear": 0, "circular": 1, "elliptical": 2 * cosine / (1 + cosine**2)}[family.polarization]
        phase = np.pi / 2 if family.polarization == "linear" else -injection.source.phase
        shape = family.q, family.frequency, injection.source.hrss, np.sqrt(1 - ratio**2), phase, 1 / RATE
        plus, cross = lalsimulation.SimBurstSineGaussian(*shape)
        cross.data.data = cross.data.data * (-1 if ratio < 0 else 1)
    elif family.kind == "gaussian":
        plus, cross = lalsimulation.SimBurstGaussian(family.duration / np.sqrt(2), injection.source.hrss, 1 / RATE)
    else:
        from scipy.signal import resample

        made, peak = family.polarizations(
            injection.source.inclination, injection.source.phase, injection.source.realisation
        )
        made = np.pad(made, ((0, 0), (family.sample_rate, family.sample_rate)))
        made = injection.source.hrss * resample(made, made.shape[1] * RATE // family.sample_rate, axis=1)
        plus, cross = (lal_series(each, RATE, -peak - 1) for each in made)
    plus.epoch += injection.gps
    cross.epoch += injection.gps
    return plus, cross


@pytest.mark.parametrize(
    "injection", draw(families(WAVEFORMS, "waveforms"), 1, GPS, GPS + 10**5, 0, 14), ids=lambda each: each.waveform
)
@pytest.mark.parametrize("detector", ["H1", "V1"])
def test_hrss_snr_and_strain_agree_with_lalsuite(injection, detector):
    family = injection.source.family
    made, _ = family.polarizations(injection.source.inclination, injection.source.phase, injection.source.realisation)
    hrss = lalsimulation.MeasureHrss(*(lal_series(injection.source.hrss * each, family.sample_rate) for each in made))
    assert hrss / injection.source.hrss == pytest.approx(1, abs=1e-6)

    second, ours = project(injection, detector, RATE)
    place = injection.ra, injection.dec, injection.psi, lal.cached_detector_by_prefix[detector]
    theirs = lal_series(np.zeros(len(ours)), RATE, second)
    lalsimulation.SimAddInjectionREAL8TimeSeries(
        theirs, lalsimulation.SimDetectorStrainREAL8TimeSeries(*lal_polarizations(injection), *place), None
    )
    frequencies = np.arange(0, RATE / 2 + 0.1, 0.125)
    psd = lal.CreateREAL8FrequencySeries("psd", 0, 0, 0.125, lal.StrainUnit**2 * lal.SecondUnit, len(frequencies))
    psd.data.data = curve_psd("aligo_design", frequencies)
    band = (frequencies >= 20) & (frequencies <= 2000)
    snr = optimal_snr(ours, RATE, frequencies[band], psd.data.data[band])
    assert snr == pytest.approx(lalsimulation.MeasureSNR(theirs, psd, 20, 2000), rel=0.01)
    # Sign and timing too.
    assert np.corrcoef(ours * 1e21, theirs.data.data * 1e21)[0, 1] > 0.9999


def test_a_merger_has_the_polarizations_that_lalsuite_gives_at_that_inclination():
    masses = np.multiply([36, 29], lal.MSUN_SI)
    theirs = lalsimulation.SimInspiralTD(
        *masses, *[0] * 6, 1e6 * lal.PC_SI, 1.1, 0, 0, 0, 0, 1 / 2048, 20, 20, None, lalsimulation.IMRPhenomD
    )
    theirs = np.array([each.data.data for each in theirs]) / lalsimulation.MeasureHrss(*theirs)
    ours = waveforms.merger(2048, (36, 29), inclination=1.1)
    overlap = sum(np.correlate(a, b, "valid") for a, b in zip(theirs, ours, strict=True)) / 2048
    assert overlap.max() == pytest.approx(1, abs=1e-3)


def test_a_ringdown_decays_at_its_rate():
    plus, cross = waveforms.ringdown(8192, 200, 0.02, inclination=0)
    late = (plus + 1j * cross)[100:600]
    assert np.allclose(np.log(late[1:] / late[:-1]) * 8192, -1 / 0.02 + 2j * np.pi * 200)


@pytest.mark.parametrize(
    "injection", draw(families(WAVEFORMS[3:], "waveforms"), 2, GPS, GPS + 100, 0, 4), ids=lambda each: each.waveform
)
def test_every_sample_rate_sees_the_same_signal(injection):
    (second, slow), (other, fast) = project(injection, "L1", 4096), project(injection, "L1", 16384)
    assert second == other
    assert np.abs(slow - fast[::4]).max() < 1e-3 * np.abs(slow).max()


@given(st.floats(0, 1), st.floats(0, 2 * np.pi), st.floats(-1.5, 1.5), st.sampled_from(["H1", "L1", "V1", "K1"]))
def test_the_energy_arrives_when_and_as_strongly_as_stated(fraction, ra, dec, detector):
    family = Family.from_entry(SINE_GAUSSIAN | {"polarization": "circular"})
    injection = Injection(0, "", Burst(family, 1), GPS + fraction, ra, dec, 0.3)
    second, strain = project(injection, detector, 2048)
    assert len(strain) % 2048 == 0
    response = np.hypot(*injection.antenna_pattern(detector))
    # Light spends 13 microseconds along an arm, which at 153 Hz is 0.013 rad.
    assert np.sqrt(2 * np.sum(strain**2) / 2048) == pytest.approx(response, abs=0.013)
    centre = np.average(np.arange(len(strain)), weights=strain**2) / 2048
    assert abs(centre - (injection.arrival(detector) - second)) * response < 13e-6


def test_draws_are_isotropic_log_uniform_and_dealt_in_turn():
    section = listed_families([SINE_GAUSSIAN, WAVEFORMS[3] | {"hrss": [1e-19, 1e-18]}], [1e-22, 1e-20])
    drawn = draw(section, 3, GPS, GPS + 1000, 5, 4000)
    assert [(each.number, each.waveform) for each in drawn[:2]] == [(5, "GA1ms"), (6, "SG153Q9")]
    assert drawn[:10] == draw(section, 3, GPS, GPS + 1000, 5, 10) != draw(section, 4, GPS, GPS + 1000, 5, 10)
    for values in (
        [(each.gps - GPS) / 1000 for each in drawn],
        [(np.log10(each.source.hrss) + 22) / 2 for each in drawn[1::2]],
        [np.log10(each.source.hrss) + 19 for each in drawn[::2]],
        [(1 + np.cos(each.source.inclination)) / 2 for each in drawn],
    ):
        assert stats.kstest(values, "uniform").pvalue > 1e-3
    # An interferometer with perpendicular arms has a mean square response of 1/5 to each polarization.
    response = np.square([each.antenna_pattern("L1") for each in drawn])
    assert np.all(np.abs(response.mean(axis=0) - 0.2) < 4 * response.std(axis=0) / np.sqrt(len(drawn)))


def test_descriptions_match_closed_forms():
    described = describe({"waveforms": [SINE_GAUSSIAN, *WAVEFORMS[3:]]})
    assert described["SG153Q9"].mean_square_frequency == pytest.approx(153**2 * (1 + 1 / (2 * 9**2)))
    assert described["GA1ms"].mean_square_frequency == pytest.approx(1 / (2 * np.pi * 0.001) ** 2)
    assert described["GA1ms"].emission == "axisymmetric"
    assert volume_factor("linear") == pytest.approx(16 / 35 / (8 / 15) ** 1.5)
    assert described["WNB100-200_100ms"].frequency == pytest.approx(150, rel=0.03)
    assert described["WNB100-200_100ms"].emission == "isotropic"
    assert volume_factor("isotropic") == pytest.approx(1)
    assert described["BBH36+29_spins0.3,-0.2"].emission == "rotating"
    cosine = np.linspace(-1, 1, 100_001)
    rotating = np.mean(np.hypot((1 + cosine**2) / 2, cosine) ** 3) / 0.8**1.5
    assert volume_factor("rotating") == pytest.approx(rotating, rel=1e-4)


def write_waveform(path, times, plus, cross):
    np.savetxt(path, np.column_stack([times, plus, cross]))
    return {"kind": "file", "file": str(path)}


def test_an_unevenly_sampled_file_gives_the_waveform_that_it_holds(tmp_path):
    times = np.sort(np.random.default_rng(1).uniform(-0.06, 0.06, 6000))
    rotating = 3e-19 * np.exp(-((times * np.sqrt(2) * np.pi * 153 / 9) ** 2) + 2j * np.pi * 153 * times)
    entry = write_waveform(tmp_path / "model s15.txt", times + 7, rotating.real, rotating.imag)
    injection = Injection(0, "", Burst(Family.from_entry(entry), 1e-21), GPS + 0.5, 1, 0.2, 0.3)
    assert injection.source.family.name == "model s15"
    built_in = replace(injection, source=Burst(Family.from_entry(SINE_GAUSSIAN | {"polarization": "circular"}), 1e-21))
    ours, expected = project(injection, "H1", 4096)[1], project(built_in, "H1", 4096)[1]
    # The file's peak is known to half a sample at 16384 Hz, which is 0.03 rad.
    assert np.abs(ours - expected).max() < 0.035 * np.abs(expected).max()
    assert np.linalg.norm(ours) / np.linalg.norm(expected) == pytest.approx(1, abs=1e-3)


def test_a_file_that_stops_short_of_zero_makes_no_click(tmp_path):
    times = np.linspace(0, 0.5, 2000)
    entry = write_waveform(tmp_path / "memory.txt", times, times**2, 0 * times)
    _, strain = project(Injection(0, "", Burst(Family.from_entry(entry), 1), GPS, 1, 0.2, 0.3), "H1", 4096)
    power = np.abs(np.fft.rfft(strain)) ** 2
    # A step would leave 1 % of the energy there.
    assert power[np.fft.rfftfreq(len(strain), 1 / 4096) > 100].sum() < 1e-6 * power.sum()


@pytest.mark.parametrize(
    ("entries", "message"),
    [
        ([{"kind": "sine_gaussian", "frequency": 100}], r"waveforms\[0\].*needs `q`"),
        ([SINE_GAUSSIAN | {"duration": 1}], "has no `duration`"),
        ([SINE_GAUSSIAN | {"hrss": [1e-20, 1e-22]}], "lowest, highest"),
        ([SINE_GAUSSIAN, SINE_GAUSSIAN], "two waveforms are called 'SG153Q9'"),
        ([{"kind": "white_noise_burst", "band": [200, 100], "duration": 0.1}], "low, high"),
        ([{"kind": "merger", "masses": [1, 1], "low_frequency": 15}], "Raise `low_frequency`"),
        ([{"kind": "file", "file": "absent.txt"}], "absent.txt"),
    ],
)
def test_a_wrong_waveform_is_named(entries, message):
    with pytest.raises(InputError, match=message):
        describe({"waveforms": entries})


def test_a_file_in_milliseconds_is_refused(tmp_path):
    times = np.arange(500.0)
    with pytest.raises(InputError, match=r"column 1 \(ms\)"):
        describe({"waveforms": [write_waveform(tmp_path / "ms.txt", times, np.sin(times), np.cos(times))]})


def test_a_noise_burst_with_sharp_edges_is_flat_in_its_band():
    entry = {"kind": "white_noise_burst", "band": [100, 200], "duration": 0.1, "edges": "sharp"}
    (family,) = listed_families([entry], [1e-22, 1e-21])
    made = np.array([family.polarizations(0, 0, seed)[0] for seed in range(1, 201)])
    assert np.sum(made**2, axis=(1, 2)) / family.sample_rate == pytest.approx(1)
    power = np.sum(np.abs(np.fft.rfft(made, family.sample_rate)) ** 2, axis=(0, 1))
    # Each 20 Hz holds about 4 independent samples in each of 400 polarizations.
    assert power[110:190].reshape(4, -1).sum(axis=1) / power.sum() == pytest.approx(0.2, rel=4 / 40)
    assert power[90:210].sum() > 0.999 * power.sum()
    assert abs(np.sum(made[:, 0] * made[:, 1])) / family.sample_rate < 4 * np.sqrt(200 / 40) / 2
