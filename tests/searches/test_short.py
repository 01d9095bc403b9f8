from dataclasses import replace

import numpy as np
import pytest
from noise_and_bursts import (
    RATE,
    SIGMA,
    T0,
    AsRun,
    add_burst,
    add_chirp,
    chunk_of,
    recorded,
    searched,
    site_of_array,
    white,
)
from scipy import stats

from tfclusters.network.geometry import light_travel_time
from tfclusters.network.recovery import Batch
from tfclusters.searches.short import DURATIONS, scan
from tfclusters.searches.short.search import ShortSearch
from tfclusters.simulation.waveforms import white_noise_burst
from tfclusters.site import injection


@pytest.fixture(scope="module")
def noise():
    return {name: recorded(white(2080, name)) for name in ("H1", "L1")}


def with_burst(time, snr, delays, seconds=128, noise_scale=None, **burst):
    made = {}
    for name, delay in delays.items():
        strain = white(seconds, name, "burst") * (noise_scale or {}).get(name, 1)
        for each in np.atleast_1d(time):
            add_burst(strain, each + delay, snr, phase=np.pi * (name == "L1"), **burst)
        made[name] = recorded(strain)
    return made


def test_a_site_that_often_glitches_asks_more_of_its_loud_leaders_followers():
    def matches(glitches, min_strength):
        """Of the slides' followers of H1's first glitch."""
        strains = {name: white(520, name, "often") for name in ("H1", "L1")}
        for time in 20.3 + 12 * np.arange(glitches):
            add_burst(strains["H1"], time, 9)
        made = {name: recorded(each) for name, each in strains.items()}
        slid = searched(chunk_of(made, 8, 512, min_strength=min_strength))[1]
        return np.sort(slid.rows["match"][(np.abs(slid.leaders["time"] - T0 - 20.3) < 0.1) & ~slid.loud])

    seldom, often, in_a_short_run = matches(2, 27), matches(40, 27), matches(40, 21)
    assert seldom.min() < 7 and in_a_short_run.min() < 7
    assert often == pytest.approx(in_a_short_run[in_a_short_run >= 8]) and len(often)


def test_zero_lag_is_one_more_slide(noise):
    found = AsRun(chunk_of(noise, 16, 2064, min_strength=14, slides=40))
    ranks = [each.rank for each in found.candidates]
    expected = found.histogram.counts.sum() * 2048 / found.seconds
    assert expected > 30
    assert abs(len(ranks) - expected) < 3.5 * np.sqrt(expected)
    assert stats.ks_2samp(ranks, np.repeat(found.histogram.ranks, found.histogram.counts.astype(int))).pvalue > 1e-3


def test_a_slide_holds_what_zero_lag_does_when_the_data_itself_is_moved():
    """The circle of 127 s has steps of 1 s. Slide 7 moves L1 later by 7 s, which is where the bursts then meet."""
    strains = {name: white(160, name, "moved") for name in ("H1", "L1")}
    times = np.arange(30.3, 130, 9)
    for snr, time in enumerate(times, 7):
        add_burst(strains["H1"], time, snr, 40 * snr)
        add_burst(strains["L1"], time - 7 + 0.003, 24 - snr, 40 * snr, phase=np.pi)
    made = {name: recorded(strain) for name, strain in strains.items()}
    slid = searched(chunk_of(made, 16, 143, slide_step=1))[1]
    slid = slid.select(slid.rows["slide"] == 7)
    late = made["L1"].join([made["L1"].between(T0 + 2, T0 + 9), made["L1"]])
    direct = searched(chunk_of(made | {"L1": late}, 16, 143, slides=1))[0]
    both = [each.rows[np.argsort(each.rows["time"] + each.rows["slid"])] for each in (slid, direct)]
    both = [rows[rows["joint"]["strength"] > 50] for rows in both]
    assert set(both[0]["leader"]["site"]) == {0, 1}
    assert both[0]["time"] + both[0]["slid"] - T0 == pytest.approx(times, abs=0.01)
    for name in ("match", "geometry", "null", "area"):
        assert both[0][name] == pytest.approx(both[1][name], rel=1e-4, abs=1e-3)
    assert both[0]["joint"]["strength"] == pytest.approx(both[1]["joint"]["strength"], rel=1e-4)


def test_the_quick_scan_loses_few_of_the_pairs_that_exact_matches_find(noise, monkeypatch):
    def pairs():
        found = searched(chunk_of(noise, 16, 144, min_strength=21, slides=300))[1]
        return set(zip(found.rows["slide"], found.leaders["time"], strict=True))

    quick = pairs()
    monkeypatch.setattr(scan, "EFFICIENCY", 0)
    exact = pairs()
    assert len(exact) > 100
    assert quick <= exact
    assert len(quick) > 0.9 * len(exact)


@pytest.mark.parametrize("delay", [-0.009, 0.0, 0.0063])
def test_a_candidates_properties(delay):
    made = with_burst(60.3, 30, {"H1": 0, "L1": delay}, frequency=200, q=4)
    best, *others = AsRun(chunk_of(made, 2, 126)).candidates
    assert best.gps - T0 == pytest.approx(60.3 + (delay if best.leader == "L1" else 0), abs=0.001)
    assert best.delay_s == pytest.approx({"H1": 0, "L1": delay}, abs=0.0004)
    assert best.correlation > 0.98
    assert best.snr == pytest.approx({"H1": 30, "L1": 30}, abs=3.5)
    hrss = add_burst(np.zeros(4096), 1, 30)
    assert best.hrss == pytest.approx({"H1": hrss, "L1": hrss}, rel=0.12, abs=0)
    # Power spreads of f / (sqrt(2) Q) and tau / 2, of which 90 % lies within 1.645.
    assert [best.fstart_hz, best.fend_hz] == pytest.approx([200 - 58, 200 + 58], abs=15)
    assert best.duration_s == pytest.approx(1.645 * 4 / (np.sqrt(2) * np.pi * 200), rel=0.25)
    assert all(abs(each.gps - best.gps) > 1 for each in others)


def test_the_snr_of_a_diffuse_burst_is_not_inflated_by_its_noise():
    strains = {name: white(512, name, "diffuse") for name in ("H1", "L1")}
    for number, time in enumerate(range(8, 504, 8)):
        burst = white_noise_burst(RATE, (100, 200), 0.1, number + 1)[0]
        for sign, strain in zip((1, -1), strains.values(), strict=True):
            strain[time * RATE :][: len(burst)] += sign * 11 * SIGMA * burst / np.linalg.norm(burst)
    found = AsRun(chunk_of({name: recorded(each) for name, each in strains.items()}, 2, 510, slides=1)).candidates
    snr = [each.network_snr for each in found if each.network_snr > 9]
    assert len(snr) == 62
    assert np.mean(snr) == pytest.approx(11 * np.sqrt(2), rel=0.1)


@pytest.mark.parametrize("offset", [-0.02, -0.004, 0.0, 0.004])
def test_a_burst_on_the_border_of_two_chunks_is_one_candidate(offset):
    made = with_burst(64 + offset, 12, {"H1": 0, "L1": 0.008}, frequency=400, q=5)
    found = [each for span in ((2, 64), (64, 126)) for each in AsRun(chunk_of(made, *span)).candidates]
    assert [round(each.gps - T0) for each in found if each.network_snr > 10] == [64]


def test_a_signal_is_found_at_a_site_that_made_no_event_of_it():
    made = with_burst(60.3, 9, {"H1": 0}, q=3) | with_burst(60.3, 6, {"L1": 0.004}, q=3)
    with_event = AsRun(chunk_of(made, 2, 126)).candidates[0]
    made["L1"] = replace(made["L1"], events=made["L1"].events[:0])
    found = AsRun(chunk_of(made, 2, 126))
    assert found.candidates[0].detectors == ["H1", "L1"]
    assert found.candidates[0].snr == with_event.snr == pytest.approx({"H1": 9, "L1": 6}, abs=3)
    assert found.candidates[0].delay_s["L1"] == pytest.approx(0.004, abs=0.001)


def test_a_chirp_ranks_alike_whether_it_rises_or_falls():
    strains, times = {name: white(256, name, "chirps") for name in ("H1", "L1")}, np.arange(10.2, 250, 8)
    for number, time in enumerate(times):
        for sign, strain in zip((1, -1), strains.values(), strict=True):
            add_chirp(strain, time, sign * 7, *[50, 200][:: (-1) ** number], 0.25)
    found = AsRun(chunk_of({name: recorded(each) for name, each in strains.items()}, 2, 254, slides=1))
    ranks = np.array([found.rank_at(time) for time in times])
    assert np.isfinite(ranks).sum() >= 28
    assert stats.mannwhitneyu(ranks[::2], ranks[1::2]).pvalue > 0.01


def test_different_waveforms_rank_below_the_same_one_only_when_coherent():
    same = with_burst(60.3, 12, {"H1": 0, "L1": 0.003}, frequency=200, q=4)
    different = same | {"L1": with_burst(60.3, 12, {"L1": 0.003}, frequency=215, q=80)["L1"]}
    gap = {}
    for coherent in (True, False):
        ranks = [AsRun(chunk_of(each, 2, 126), coherent).rank_at(60.3) for each in (same, different)]
        gap[coherent] = 1 - ranks[1] / ranks[0]
    assert gap[True] > 0.3 > abs(gap[False])


def test_loud_bursts_whose_sites_see_independent_polarizations_are_above_all_slides():
    for number in range(1, 4):
        made = {}
        for name, burst in zip(("H1", "L1"), white_noise_burst(RATE, (100, 200), 0.1, number), strict=True):
            strain = white(128, name, "unpolarized", number)
            strain[60 * RATE :][: len(burst)] += 25 * SIGMA * burst / np.linalg.norm(burst)
            made[name] = recorded(strain)
        found = AsRun(chunk_of(made, 2, 126))
        assert found.candidates[0].correlation < 0.7
        assert found.candidates[0].rank > found.histogram.ranks.max()


def test_a_kind_of_event_that_is_common_at_a_site_counts_for_less():
    ranks = []
    for glitch_frequency in (150, 700):
        strain = white(512, "H1", "burst")
        add_burst(strain, 460.3, 12)
        for time in range(5, 255, 5):
            add_burst(strain, time, 15, glitch_frequency)
        made = with_burst(460.3, 7, {"L1": 0.003}, 512) | {"H1": recorded(strain)}
        ranks.append(AsRun(chunk_of(made, 2, 510, slides=1)).rank_at(460.3))
    assert ranks[0] < ranks[1] - 1.5


def test_three_detectors_give_one_candidate_whose_events_are_its_own():
    delays, times = {"V1": -0.02, "H1": 0, "L1": 0.004}, [30.2, 90.6]
    made = with_burst(times, 14, delays)
    for span, time in zip(((2, 64), (64, 126)), times, strict=True):
        (found,) = (each for each in AsRun(chunk_of(made, *span, slides=1)).candidates if each.network_snr > 10)
        assert found.detectors == ["H1", "L1", "V1"]
        assert found.delay_s == pytest.approx(delays, abs=0.004)
        assert found.gps - T0 == pytest.approx(time, abs=0.03)
        for one, a in found.events.items():
            assert a.time in made[one].events["time"]
            for other, b in found.events.items():
                assert a.tstart <= b.tend + light_travel_time(one, other)


def test_the_order_of_the_detectors_changes_nothing():
    made = with_burst(30.2, 9, {"H1": 0, "L1": 0.004, "V1": 0.01}, seconds=64)
    one, other = (AsRun(chunk_of({name: made[name] for name in order}, 2, 62)) for order in (made, reversed(made)))
    assert one.candidates == other.candidates
    assert one.slides.rows.tobytes() == other.slides.rows.tobytes()


def test_a_deaf_third_detector_costs_no_detection():
    made = with_burst(200.2, 7, {"H1": 0, "L1": 0.004, "V1": 0.01}, seconds=400, noise_scale={"V1": 30})
    two, three = (AsRun(chunk_of({name: made[name] for name in names}, 2, 398)) for names in (["H1", "L1"], made))
    assert three.rank_at(200.2) == pytest.approx(two.rank_at(200.2), abs=0.5)
    assert two.rank_at(200.2) > 15
    # What V1 adds to the background lies far below any threshold.
    level = two.histogram.ranks[two.histogram.at_least(two.histogram.ranks) <= 100][0]
    rates = [each.histogram.at_least(level) / each.seconds for each in (two, three)]
    assert rates[1] == pytest.approx(rates[0], rel=0.3)


def test_an_injection_ranks_as_the_signal_in_the_strain_does_and_a_veto_removes_both():
    sites, signals, arrivals = {}, {}, {"H1": T0 + 60.3, "L1": T0 + 60.303}
    for name, arrival in arrivals.items():
        signal, sites[name] = np.zeros(RATE), site_of_array(white(128, name, "burst"))
        add_burst(signal, arrival % 1, 12, phase=np.pi * (name == "L1"))
        signals[name] = injection.Signal.of(sites[name], sites[name].blocks[0], T0 + 60, signal)
    stretches = injection.add(sites, signals, T0 + 60.3, (T0, T0 + 128), DURATIONS.context)
    injected = {name: injection.search(sites[name].finder, [each], DURATIONS.near) for name, each in stretches.items()}
    spans = np.array([[injected["H1"].whitened.start, injected["H1"].whitened.end]])
    clean = {name: site.analyse(site.blocks[0]).whitened for name, site in sites.items()}
    made, dead = with_burst(60.3, 12, {"H1": 0, "L1": 0.003}), {"L1": [[60, 61]]}

    chunk = chunk_of(clean, 2, 126)
    batch, rankers = Batch({"short": ShortSearch(chunk)}, injected, spans), {"short": AsRun(chunk).ranker}
    (rank,) = batch.best_ranks(rankers, chunk.start, lambda found: found.ranks, np.inf)
    assert rank == pytest.approx(AsRun(chunk_of(made, 2, 126)).rank_at(60.3), abs=0.5)
    assert batch.is_live(arrivals, chunk.dead)

    chunk, vetoed = chunk_of(clean, 2, 126, dead), AsRun(chunk_of(made, 2, 126, dead))
    batch = Batch({"short": ShortSearch(chunk)}, injected, spans)
    assert not len(batch.best_ranks(rankers, chunk.start, lambda found: found.ranks, np.inf))
    assert batch.lost_at(0, {name: batch.events(name, 0) for name in arrivals}, arrivals) == "veto"
    assert vetoed.rank_at(60.3) == -np.inf
    assert vetoed.seconds == pytest.approx(123 * len(chunk.slides.numbers))


def test_detectors_without_events_give_an_empty_background(noise):
    chunk = chunk_of({name: replace(each, events=each.events[:0]) for name, each in noise.items()}, 16, 80)
    found = AsRun(chunk)
    assert (found.candidates, found.histogram.counts.sum()) == ([], 0)
    assert found.seconds == pytest.approx(64 * len(chunk.slides.numbers))


def test_a_glitch_storm_leaves_a_bounded_number_of_leaders(noise):
    strain, random = white(128, "storm"), np.random.default_rng(3)
    for time in random.uniform(1, 127, 1000):
        add_burst(strain, time, random.uniform(8, 12), random.uniform(100, 1000), q=40)
    storm = recorded(strain)
    chunk = chunk_of({"H1": storm, "L1": noise["L1"]}, 2, 126)
    singles = ShortSearch(chunk).at_site(chunk.data, "H1").singles
    assert np.sum(storm.events["strength"] > 18) > 1.5 * 124
    assert np.isfinite(singles["shape"]["strength"]).sum() == 124
