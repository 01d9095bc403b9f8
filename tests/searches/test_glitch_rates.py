import numpy as np
import pytest

from tfclusters import intervals
from tfclusters.searches.short.ranking.glitch_rates import GlitchRates, glitch_features
from tfclusters.site.singles import SUMMARY

DAY = intervals.union([0, 86400])


def events(times, frequency=100, strength=50):
    shapes = np.zeros(len(times), SUMMARY)
    shapes["frequency"], shapes["time_spread"], shapes["frequency_spread"] = frequency, 0.01, 20
    return glitch_features(np.array(times, float), np.full(len(times), strength), shapes)


def test_the_runs_rate_counts_like_glitches_from_any_time_and_the_nearby_rates_only_those_near():
    census = GlitchRates.of(events(np.arange(1000, 2000, 5)), DAY)
    rates = census.rates(np.r_[events([1502.5, 80000]), events([1502.5], frequency=800)])
    assert rates.run[0] == pytest.approx(rates.run[1])
    assert rates.run[0] > 100 * rates.run[2]
    assert rates.minutes[0] == pytest.approx(60 / 400, rel=0.01)
    assert rates.minutes[1:] == pytest.approx(0.3 / 400, rel=0.05)
    assert rates.seconds == pytest.approx([4, 0, 0], abs=0.01)


def test_an_event_is_no_evidence_against_itself():
    one, none = GlitchRates.of(events([500]), DAY), GlitchRates.of(events([]), DAY)
    assert np.array_equal(one.rates(events([500.01])), none.rates(events([500.01])))


def test_a_short_run_assumes_as_many_glitches_as_real_detectors_make():
    """L1 had 21 catalogued glitches an hour in O3a."""
    (rate,) = GlitchRates.of(events([]), intervals.union([0, 28])).rates(events([10], strength=26)).run
    assert 5 < rate * 3600 < 21


def test_thinning_many_glitches_keeps_their_rate():
    few, many = (GlitchRates.of(events(np.linspace(100, 86000, count)), DAY) for count in (1500, 15000))
    assert len(many.glitches) <= 2000
    assert many.rates(events([50])).run == pytest.approx(10 * few.rates(events([50])).run, rel=0.01)


def test_time_that_is_not_live_leaves_the_census():
    census = GlitchRates.of(events([10, 20, 30]), intervals.subtract(DAY, [19, 21]))
    assert census.glitches[:, 0].tolist() == [10, 30]
