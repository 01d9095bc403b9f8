from dataclasses import replace

import numpy as np
import pytest
from astropy import constants, units
from scipy import stats

from tfclusters.statistics import astrophysics
from tfclusters.statistics.efficiency import SHAPE_ERROR, EfficiencyCurve, InjectedAmplitudes
from tfclusters.statistics.limits import Interpreter, count_limit, measured_efficiency, signal_odds
from tfclusters.statistics.rows import Loudest, Threshold
from tfclusters.statistics.settings import LimitSettings

SOURCE = astrophysics.Candle(150.0, 150.0**2, "isotropic")


def response(random, count, population):
    """One detector's amplitude response to sources all over the sky."""
    cosine, (azimuth, psi) = random.uniform(-1, 1, count), random.uniform(0, 2 * np.pi, (2, count))
    plus, cross = (1 + cosine**2) / 2 * np.cos(2 * azimuth), cosine * np.sin(2 * azimuth)
    linear = np.abs(plus * np.cos(2 * psi) - cross * np.sin(2 * psi))
    return {"linear": linear, "circular": np.hypot(plus, cross) / np.sqrt(2), "overhead": np.ones(count)}[population]


def hrss_needed(random, count, population):
    return 1e-23 * (9 + random.normal(size=count)) / response(random, count, population)


def injections(random, count, population="circular", span=(-23, -20)):
    hrss = 10 ** random.uniform(*span, count)
    return hrss, hrss > hrss_needed(random, count, population)


def unoriented(hrss):
    return InjectedAmplitudes(hrss, np.full(len(hrss), np.nan))


def threshold(background=0.1, error=0.0):
    return Threshold(9.0, background / 86400, background, error, 86400.0)


def interpreter_of(loudest=None, background=0.1, calibration_error=0):
    count = count_limit(threshold(background), 0, 0.9)
    return Interpreter(threshold(background), count, loudest, LimitSettings(calibration_error, 0.01, 10))


@pytest.mark.parametrize("population", ["linear", "circular", "overhead"])
def test_many_injections_give_the_population_s_own_figures(population):
    random = np.random.default_rng(1)
    needed = hrss_needed(random, 500_000, population)
    curve = EfficiencyCurve.fit(*injections(random, 100_000, population))
    for level in (0.5, 0.9):
        assert curve.hrss_at(level).value == pytest.approx(np.quantile(needed, level), rel=2 * SHAPE_ERROR, abs=0)
    # Each source is seen out to the distance 1 / needed.
    volume = 4 * np.pi / 3 * np.mean(needed**-3.0)
    assert curve.volume(0.5, 0) == pytest.approx(volume, rel=0.05)
    assert curve.volume(0.9, 0) < volume
    shift = stats.norm.ppf(0.9) * np.hypot(0.2, SHAPE_ERROR)
    assert curve.volume(0.9, 0.2) == pytest.approx(volume * np.exp(-3 * shift), rel=0.06)
    assert not curve.misfits().any()


def test_errors_and_bounds_cover():
    random, trials = np.random.default_rng(2), 30
    needed = hrss_needed(random, 500_000, "circular")
    median, volume = np.median(needed), 4 * np.pi / 3 * np.mean(needed**-3.0)
    curves = [EfficiencyCurve.fit(*injections(random, 150)) for _ in range(trials)]
    held = sum(estimate.low < median < estimate.high for estimate in (curve.hrss_at(0.5) for curve in curves))
    assert stats.binomtest(held, trials, 0.6827).pvalue > 0.003
    least = stats.binom.ppf(0.003, trials, 0.9)
    assert sum(curve.volume(0.9, 0) < volume for curve in curves) >= least
    assert sum(curve.lower_bound(np.array([median]), 0.9, 0)[0] < 0.5 for curve in curves) >= least


def test_nothing_is_extrapolated():
    random = np.random.default_rng(3)
    too_quiet = EfficiencyCurve.fit(*injections(random, 2000, span=(-23, -21.5)))
    assert too_quiet.hrss_at(0.5).value == pytest.approx(2.1e-22, rel=0.1, abs=0)
    assert "not reached" in too_quiet.hrss_at(0.9)
    too_loud = EfficiencyCurve.fit(*injections(random, 200, "overhead", span=(-21, -20)))
    assert "already passed" in too_loud.hrss_at(0.5)
    assert too_loud.lower_bound(np.array([5e-22]), 0.9, 0) == 0
    assert too_loud.volume(0.9, 0) < 4 * np.pi / 3 * 1e63


def test_a_chance_recovery_does_not_inflate_the_volume():
    hrss, found = injections(np.random.default_rng(4), 400)
    honest = EfficiencyCurve.fit(hrss, found).volume(0.9, 0)
    found[np.argmin(hrss)] = True
    assert EfficiencyCurve.fit(hrss, found).volume(0.9, 0) == pytest.approx(honest, rel=0.2)


def test_no_limit_where_loud_signals_are_lost():
    hrss, found = injections(np.random.default_rng(5), 2000)
    rank = np.where(found & (hrss < 4e-21), 20.0, np.nan)
    row, exclusion = interpreter_of().waveform("a", SOURCE, unoriented(hrss), rank)
    assert "the fit misses" in row.note
    assert [each.rate_per_day for each in exclusion if each.hrss > 6e-21] == [None] * 5
    assert any(each.rate_per_day for each in exclusion)


def test_one_amplitude_gives_a_point_and_no_curve():
    hrss, rank = np.full(100, 1e-22), np.where(np.arange(100) < 70, 20.0, np.nan)
    row, _ = interpreter_of().waveform("a", SOURCE, unoriented(hrss), rank)
    assert row.hrss50 is row.range_mpc is row.rate_per_mpc3_year is None
    assert [each.efficiency for each in measured_efficiency("a", hrss, rank > 9)] == [0.7]


@pytest.mark.parametrize(("count", "rank", "note"), [(100, 3.0, "no injection was found"), (5, 20.0, "fewer than")])
def test_no_number_without_efficiency(count, rank, note):
    interpreter = interpreter_of(calibration_error=0.1)
    hrss = np.geomspace(1e-22, 1e-20, count)
    row, exclusion = interpreter.waveform("a", SOURCE, unoriented(hrss), np.full(count, rank))
    assert note in row.note
    assert exclusion == []
    assert {key for key, value in row._asdict().items() if value is not None} == {
        *("waveform", "frequency_hz", "own_amplitude", "injected", "found", "note", "emission", "in_band")
    }


def test_energy_is_the_flux_through_a_sphere():
    times = np.arange(-0.2, 0.2, 1e-5)
    strain = 1e-21 * np.exp(-((times / 0.03) ** 2)) * np.sin(2 * np.pi * 200 * times)
    flux = constants.c**3 / (16 * np.pi * constants.G) * np.gradient(strain, times) ** 2 / units.s**2
    energy = 4 * np.pi * (10 * units.kpc) ** 2 * flux.sum() * 1e-5 * units.s / constants.c**2
    hrss = np.sqrt(np.sum(strain**2) * 1e-5)
    computed = astrophysics.isotropic_energy(hrss, 10 * astrophysics.KILOPARSEC, 200.0**2)
    assert computed == pytest.approx(energy.to_value(units.solMass), rel=2e-3)


def test_a_sharp_threshold_gives_the_closed_forms():
    hrss = np.geomspace(1e-23, 1e-20, 20_000)
    rank = hrss / 1e-23
    loudest = Loudest(rank=18.0, background=0, background_slope=1 / 6)
    assert signal_odds(hrss, rank, loudest) == pytest.approx(1, rel=0.02)  # the volume goes as rank**-3
    assert signal_odds(hrss, rank, loudest._replace(background_slope=0)) == np.inf
    interpreter = interpreter_of(loudest, background=0)
    row, exclusion = interpreter.waveform("a", SOURCE, unoriented(hrss), rank)

    assert row.hrss50 == pytest.approx(9e-23, rel=0.03, abs=0)
    radiated = constants.G * 0.01 * constants.M_sun / (np.pi**2 * constants.c)
    horizon = (np.sqrt(radiated) / (150 * units.Hz * 9e-23 * units.s**0.5)).to_value(units.Mpc)
    assert row.energy_msun == pytest.approx(0.01 * (0.01 / horizon) ** 2, rel=0.06)
    assert 0.92 * horizon < row.range_mpc < horizon
    volume = 4 * np.pi / 3 * row.range_mpc**3
    assert row.rate_per_mpc3_year == pytest.approx(2.436 * 365.25 / volume, rel=1e-3)
    # With even odds the limit is 3.27 events, and twice the rank leaves an eighth of the volume.
    assert row.loudest_event_rate_per_mpc3_year == pytest.approx(3.272 * 365.25 * 8 / volume, rel=0.1)
    assert exclusion[0].rate_per_day is None
    assert exclusion[-1].rate_per_day == pytest.approx(2.436, rel=2e-3)
    assert exclusion[-1].loudest_event_rate_per_day == pytest.approx(3.272, rel=0.01)


def seen_from(random, cosine):
    """One detector's response to the hrss of elliptical waves from all over the sky."""
    height, (azimuth, psi) = random.uniform(-1, 1, len(cosine)), random.uniform(0, 2 * np.pi, (2, len(cosine)))
    pattern = ((1 + height**2) / 2 * np.cos(2 * azimuth) + 1j * height * np.sin(2 * azimuth)) * np.exp(2j * psi)
    plus = (1 + cosine**2) / 2
    return np.hypot(pattern.real * plus, pattern.imag * cosine) / np.hypot(plus, cosine)


def test_the_volume_of_elliptical_sources_counts_each_with_its_own_inclination():
    """Against the mean cubed reach of each source. The fit's own error cancels against an isotropic twin's."""
    random = np.random.default_rng(6)
    cosine, hrss = random.uniform(-1, 1, 1_000_000), 10 ** random.uniform(-23, -20, 1_000_000)
    needed = 1e-23 * (9 + random.normal(size=len(hrss))) / seen_from(random, cosine)
    beamed = np.hypot((1 + cosine**2) / 2, cosine) / np.sqrt(0.8)
    rotating = replace(SOURCE, emission="rotating")
    volumes = [
        interpreter_of().waveform("a", source, InjectedAmplitudes(hrss, np.arccos(cosine)), 20.0 * found)[0].range_mpc
        ** 3
        for source, found in ((rotating, hrss > needed), (SOURCE, hrss * beamed > needed))
    ]
    assert volumes[0] == pytest.approx(volumes[1], rel=0.01)
    separable = np.mean(beamed**3) * np.mean(needed**-3.0)
    assert separable > 1.02 * np.mean((beamed / needed) ** 3)


def test_a_far_range_is_noted_as_a_populations_is():
    hrss = np.geomspace(1e-23, 1e-20, 2000)
    near, far = (
        interpreter_of().waveform("a", replace(SOURCE, strength=strength), unoriented(hrss), hrss / 1e-23)[0]
        for strength in 9e-23 * np.array([1, 300]) * astrophysics.MEGAPARSEC
    )
    assert near.comoving_share > 0.99 and not near.note
    # Three quarters of the way out to 300 Mpc the redshift is 0.049.
    assert far.comoving_share == pytest.approx(1.049**-5, abs=0.03)
    assert "comoving" in far.note


def test_first_ligo_burst_limit():
    limit = count_limit(threshold(10.1)._replace(livetime_s=35.5 * 3600), 6, 0.9)
    assert round(limit.rate_per_day, 1) == 1.6
    assert limit.excess is False


def test_an_excess_is_an_interval():
    limit = count_limit(threshold(3), 10, 0.9)
    assert limit.excess is True
    assert (limit.low_per_day, limit.rate_per_day) == pytest.approx((2.63, 13.50), abs=0.01)
    assert limit.p_value == pytest.approx(stats.poisson.sf(9, 3))
