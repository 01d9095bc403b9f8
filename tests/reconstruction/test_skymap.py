import lal
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tfclusters.network.geometry import towards
from tfclusters.reconstruction.skymap import refine

places = st.floats(0, 2 * np.pi), st.floats(-np.pi / 2, np.pi / 2)


@settings(max_examples=20)
@given(*places, st.floats(0.002, 0.1))
def test_a_round_peak_has_the_areas_of_fisher_s_law(ra, dec, width):
    def log_density(ras, decs):
        return (np.sin(dec) * np.sin(decs) + np.cos(dec) * np.cos(decs) * np.cos(ras - ra) - 1) / width**2

    sky = refine(log_density, width)
    for held in (0.5, 0.9):
        assert sky.area(held) == pytest.approx(-2 * np.pi * np.degrees(width) ** 2 * np.log(1 - held), rel=0.15)
    assert sky.area(1) <= 41253
    assert log_density(*np.radians(sky.best)) > -0.5
    assert sky.credible_level(np.degrees(ra) + 180, -np.degrees(dec)) == pytest.approx(1)


@given(*places, st.floats(1e9, 1.5e9))
def test_delays_and_patterns_are_lalsuite_s(ra, dec, gps):
    ours = towards(["L1", "V1"], np.array([ra]), np.array([dec]), gps)
    for index, name in enumerate(["L1", "V1"]):
        site = lal.cached_detector_by_prefix[name]
        patterns = lal.ComputeDetAMResponse(site.response, ra, dec, 0, lal.GreenwichMeanSiderealTime(gps))
        assert [ours.plus[0, index], ours.cross[0, index]] == pytest.approx(patterns, abs=1e-6)
        assert ours.delays[0, index] == pytest.approx(
            lal.TimeDelayFromEarthCenter(site.location, ra, dec, gps), abs=1e-9
        )
