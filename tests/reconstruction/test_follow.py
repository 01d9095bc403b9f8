"""`tfclusters.follow` on simulated strain."""

import json

import numpy as np
import pytest
from gwpy.timeseries import TimeSeries, TimeSeriesDict
from hypothesis import given, settings
from hypothesis import strategies as st
from noise_and_bursts import RATE, SIGMA, T0, add_burst
from scipy import stats
from waves_from_the_sky import GPS, TIMES, beside, noise_burst, observed, overlap, sine_gaussian

from tfclusters import InputError, follow


@pytest.fixture(scope="module")
def loud():
    strain, signals, wave = observed(sine_gaussian(), 40)
    return follow(strain, GPS + 0.2), signals, wave


def test_the_position_time_and_hrss_are_the_injected_ones(loud):
    found, _, wave = loud
    assert found.skymap.credible_level(40, -30) < 0.99
    assert found.fit.area50_deg2 < found.fit.area90_deg2 < 100
    assert found.fit.gps == pytest.approx(GPS, abs=0.006)
    assert found.fit.hrss_earth == pytest.approx(np.linalg.norm(wave) / np.sqrt(RATE), rel=0.2, abs=0)
    assert found.fit.notes == []


def test_each_site_s_strain_is_rebuilt_within_its_band(loud):
    found, signals, _ = loud
    for name, signal in signals.items():
        strain, error = found.waveforms[f"{name}:STRAIN"], found.waveforms[f"{name}:STRAIN_ERROR"].value
        truth = beside(strain, signal)
        assert np.linalg.norm(strain.value - truth) < 6 * SIGMA
        assert np.mean((np.abs(strain.value - truth) < error)[np.abs(truth) > 0.1 * truth.max()]) > 0.5
        assert found.fit.snr[name] == pytest.approx(np.linalg.norm(truth) / SIGMA, abs=3.5)
        energy, expected, deviation = found.fit.residual[name]
        assert abs(energy - expected) < 4 * deviation


def test_a_pulse_that_spills_out_of_the_band_keeps_its_amplitude():
    pulse = np.exp(-((TIMES / 0.003) ** 2))
    found = follow(observed(np.array([pulse, 0 * pulse]), 100, ("H1", "L1"))[0], GPS)
    fitted, data = (
        np.hstack([found.waveforms[f"{name}:{kind}"].value for name in ("H1", "L1")])
        for kind in ("WHITENED", "WHITENED_DATA")
    )
    assert fitted @ data / (fitted @ fitted) == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize("detectors", [("H1", "L1"), ("H1", "L1", "V1")], ids="".join)
def test_credible_levels_are_uniform(detectors):
    random, levels = np.random.default_rng(14), []
    for label in range(25):
        place = random.uniform(0, 360), np.degrees(np.arcsin(random.uniform(-1, 1)))
        wave = sine_gaussian(random.uniform(70, 300), random.uniform(3, 20), random.uniform(-1, 1) * (label % 2))
        strain, *_ = observed(wave, random.uniform(12, 40), detectors, place, random.uniform(0, np.pi), label)
        levels.append(follow(strain, GPS, calibration_error=0).skymap.credible_level(*place))
    assert stats.kstest(levels, "uniform").pvalue > 0.001


@pytest.mark.parametrize("detectors", [("H1", "L1"), ("H1", "L1", "V1")], ids="".join)
def test_a_very_loud_burst_s_map_is_not_too_sure(detectors):
    places = [(60 * label, 25 * label - 60) for label in range(6)]
    levels = [
        follow(observed(sine_gaussian(), 300, detectors, place)[0], GPS).skymap.credible_level(*place)
        for place in places
    ]
    assert np.sum(np.array(levels) > 0.9) <= stats.binom.isf(0.002, len(places), 0.1)


def test_three_sites_tell_the_polarizations_apart_and_two_do_not():
    strain, _, wave = observed(noise_burst(np.random.default_rng(1)), 80, place=(200, 20))
    three, two = follow(strain, GPS), follow({name: strain[name] for name in ("H1", "L1")}, GPS)
    assert three.fit.both_polarizations and three.fit.polarization.unpolarized > 0.99
    for name, truth in zip(("PLUS", "CROSS"), wave, strict=True):
        series = three.waveforms[name]
        assert overlap(series.value, np.interp(series.times.value - GPS, TIMES, truth, 0, 0)) > 0.85
    assert not two.fit.both_polarizations and "PLUS" not in two.waveforms


def test_calibration_error_widens_the_map():
    strain, *_ = observed(sine_gaussian(), 50)
    exact, rough = (follow(strain, GPS, calibration_error=each).fit.area90_deg2 for each in (0, 0.1))
    assert rough > 1.5 * exact


def test_noise_and_glitches_are_called_so():
    strain, *_ = observed(sine_gaussian(), 0)
    assert "Noise alone" in follow(strain, GPS).fit.notes[0]
    add_burst(strain["L1"].value, GPS - T0, 30)
    assert follow(strain, GPS).fit.notes[0].startswith("Only L1")


def test_the_window_and_the_band_choose_among_bursts():
    strain, *_ = observed(sine_gaussian(), 20, ("H1", "L1"))
    for name in strain:
        add_burst(strain[name].value, GPS - T0 + 0.45, 30, frequency=600)
    assert follow(strain, GPS).fit.gps == pytest.approx(GPS + 0.45, abs=0.03)
    for choice in {"window": 0.1}, {"band": (50, 300)}:
        assert follow(strain, GPS, **choice).fit.gps == pytest.approx(GPS, abs=0.01)


def test_order_rate_and_start_of_the_series_do_not_matter(loud):
    strain, *_ = observed(sine_gaussian(), 40)
    changed = {"V1:Hrec": strain["V1"].resample(4096), "L1": strain["L1"][1001:], "H1": strain["H1"][:-77]}
    fit, clean = follow(changed, GPS + 0.2).fit, loud[0].fit
    assert (fit.ra_deg, fit.dec_deg) == pytest.approx((clean.ra_deg, clean.dec_deg), abs=1.5)
    assert fit.snr == pytest.approx(clean.snr, rel=0.05)


def test_a_site_with_a_gap_is_left_out_and_named():
    strain, *_ = observed(sine_gaussian(), 30)
    strain["V1"].value[16 * RATE : 17 * RATE] = np.nan
    fit = follow(strain, GPS).fit
    assert list(fit.snr) == ["H1", "L1"]
    assert fit.notes[-1].startswith("V1 is left out")


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda strain: list(strain.values()), {}, "must map each detector"),
        (lambda strain: {"H1": strain["H1"]}, {}, "needs two sites"),
        (lambda strain: {"H1": strain["H1"], "H2": strain["L1"]}, {}, "needs two sites"),
        (lambda strain: strain | {"L1": strain["H1"]}, {}, "the same samples"),
        (lambda strain: {"H1": strain["H1"], "Q9": strain["L1"]}, {}, "Q9"),
        (lambda strain: strain | {"L1": strain["L1"][: 4 * RATE]}, {}, "L1's strain lasts 4 s"),
        (lambda strain: strain | {"L1": strain["L1"] / SIGMA}, {}, "L1 came whitened"),
        (lambda strain: strain | {"L1": strain["L1"] * 4000}, {}, "L1's noise is .* Multiply the series"),
        (dict, {"time": T0 + 100}, "H1 has no data"),
        (dict, {"time": "soon"}, "soon"),
        (dict, {"window": 30}, "run a search"),
        (dict, {"band": (300, 100)}, "a low and a high"),
        (dict, {"band": (3000, 4000)}, "another band"),
        (dict, {"calibration_error": 5}, "a fraction"),
    ],
)
def test_bad_arguments_are_named(change, options, message):
    strain, *_ = observed(sine_gaussian(), 20, ("H1", "L1"))
    with pytest.raises(InputError, match=message):
        follow(change(strain), **{"time": GPS} | options)


def test_the_field_s_tools_read_the_files(loud, tmp_path):
    from astropy.coordinates import SkyCoord
    from ligo.skymap.io import read_sky_map
    from ligo.skymap.postprocess import crossmatch

    found = loud[0]
    found.save(tmp_path / "new")
    table = read_sky_map(tmp_path / "new/skymap.multiorder.fits", moc=True)
    theirs = crossmatch(table, SkyCoord(40, -30, unit="deg"), contours=(0.5, 0.9))
    assert theirs.contour_areas == pytest.approx([found.fit.area50_deg2, found.fit.area90_deg2], rel=0.01)
    assert theirs.searched_prob == pytest.approx(found.skymap.credible_level(40, -30), abs=0.01)
    assert table.meta["gps_time"] == pytest.approx(found.fit.gps, abs=1e-4)
    assert table.meta["instruments"] == {"H1", "L1", "V1"}
    assert read_sky_map(tmp_path / "new/skymap.multiorder.fits")[0].sum() == pytest.approx(1)

    stored = TimeSeriesDict.read(tmp_path / "new/waveforms.h5")
    assert set(stored) == set(found.waveforms)
    one = TimeSeries.read(tmp_path / "new/waveforms.h5", "L1:STRAIN")
    assert one.span == found.waveforms["L1:STRAIN"].span
    assert np.array_equal(one.value, found.waveforms["L1:STRAIN"].value)
    numbers = json.loads((tmp_path / "new/fit.json").read_text())
    assert (numbers["format_version"], numbers["ra_deg"]) == (1, found.fit.ra_deg)


@settings(max_examples=8)
@given(st.floats(1e-4, 1), st.floats(30, 990), st.floats(1, 500), st.floats(0, 0.5), st.sampled_from([0, 15, 3000]))
def test_any_request_gives_finite_numbers_or_a_reason(window, low, width, calibration_error, snr):
    strain, *_ = observed(sine_gaussian(), snr, ("H1", "L1"))
    try:
        found = follow(strain, GPS, window=window, band=(low, low + width), calibration_error=calibration_error)
    except InputError as error:
        assert snr == 3000 and "a gate" in str(error)
    else:
        assert 0 < found.fit.hrss_earth_low < found.fit.hrss_earth < found.fit.hrss_earth_high < 1e-15
        assert 0 < found.fit.area50_deg2 < found.fit.area90_deg2 < 41253
        assert all(np.isfinite(each.value).all() for each in found.waveforms.values())
