import lal
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from noise_and_bursts import T0, AsRun, recorded
from waves_from_the_sky import GPS, observed, sine_gaussian

from tfclusters import intervals
from tfclusters.network import livetime
from tfclusters.network.chunk import Chunk, Data
from tfclusters.network.settings import NetworkSettings
from tfclusters.network.sky_prior import Baseline, SkyPrior
from tfclusters.searches.short import DURATIONS


@settings(max_examples=15)
@given(st.floats(0, 2 * np.pi), st.floats(-1.5, 1.5))
def test_the_delay_follows_the_source_as_the_earth_turns(ra, dec):
    times = T0 + np.linspace(0, 86400, 7)
    sites = [lal.cached_detector_by_prefix[name].location for name in ("V1", "L1")]
    for rows, prior in Baseline("L1", "V1", SkyPrior([(ra, dec)]), times).priors():
        delay = lal.ArrivalTimeDiff(*sites, ra, dec, times[rows[0]])
        assert prior.chances[np.abs(prior.delays - delay) < 0.45e-3].sum() > 0.99


def test_bursts_rank_highest_from_their_own_positions():
    ranks = []
    for ra, dec in (40, -30), (100, 10), (170, 50), (260, -60), (330, 20):
        strain, *_ = observed(sine_gaussian(q=3), 14, ("H1", "L1"), place=(ra, dec), label=ra)
        whitened = {name: recorded(series.value) for name, series in strain.items()}
        dead, network = dict.fromkeys(whitened, intervals.union()), NetworkSettings(slides=1)
        priors = SkyPrior(np.radians([ra, dec])), None, SkyPrior(np.radians([ra + 180, -dec]))
        ranks.append(
            [
                AsRun(Chunk(T0 + 4, T0 + 28, Data(whitened, dead), network, DURATIONS, each)).rank_at(GPS - T0)
                for each in priors
            ]
        )
    right, anywhere, wrong = np.mean(ranks, axis=0)
    assert right - 1 > anywhere > wrong + 1


@given(st.floats(0, 50), st.floats(0, 49))
def test_the_live_time_before_a_place_on_the_circle(until, shift):
    live = {"H1": intervals.union([0, 10], [20, 50]), "L1": intervals.union([5, 30], [33, 47])}
    turned = intervals.union(live["L1"] + shift, live["L1"] + shift - 50)
    found = livetime.slide_livetimes(live, {"H1": np.zeros(1), "L1": np.array([shift])}, 50, np.array([until]))
    assert found[0] == pytest.approx(intervals.duration(intervals.intersect(live["H1"], turned, [0, until])), abs=1e-9)
