"""A loud signal is never lost, and one signal counts once."""

import audit
import h5py
import numpy as np
import pytest
import scenes
from gwpy.timeseries import TimeSeries
from running import SMALL, summary_of
from scenes import RATE, START

from tfclusters import follow

SKY = 2.0, 0.7, 0.3


def search(folder, made, followups=0, **others):
    return summary_of(folder, {"detectors": made.write(folder), "report": {"followups": followups}, **others})


def test_two_long_signals_are_two_candidates_with_their_spans(tmp_path, stage):
    made = stage(600)
    made.add("", 20, scenes.chirp(92.5, 92.5, 20), START + 150, SKY, snr=150)
    made.add("", 20, scenes.chirp(250, 110, 20), START + 400, SKY, snr=150)
    summary = search(tmp_path, made, limits={"expected_background": 0.01})
    assert summary["upper_limit"]["observed"] == 2
    for scene in made.scenes:
        [found] = audit.beside(scene, summary["candidates"])
        assert (found["start"], found["end"]) == pytest.approx(scene.span, abs=2)
    assert summary["upper_limit"]["low_per_day"] < 288 < summary["upper_limit"]["rate_per_day"]


def test_a_long_signal_across_the_border_of_two_chunks_is_one_candidate(tmp_path, stage):
    made = stage(260)
    made.add("", 30, scenes.chirp(300, 150, 30), START + 116, SKY, snr=3000)
    [scene], summary = made.scenes, search(tmp_path, made, network={"chunk": 128})
    assert scene.span[0] < START + 120 and scene.span[1] > START + 136
    [found] = audit.beside(scene, summary["candidates"])
    assert found["network_snr"] == pytest.approx(3000, rel=0.1)


def test_a_loud_signal_that_a_gap_cuts_in_two_is_one_candidate_and_not_its_own_background(tmp_path, stage):
    made = stage(128)
    made.add("", 8, scenes.noise_burst(made.random, 100, 400, 8), START + 60, SKY, snr=20_000)
    [scene] = made.scenes
    made.strain["H1"][round((np.mean(scene.span) - START) * RATE) :][:200] = np.nan
    [found] = audit.beside(scene, search(tmp_path, made)["candidates"])
    assert (found["start"], found["end"]) == pytest.approx(scene.span, abs=1)
    assert found["louder"] == 0


def test_the_pieces_of_long_transients_are_one_candidate_in_the_slides_too(tmp_path, stage):
    """Each site has the tone at another time, so they meet only in slides: at most once in each."""
    made, tone = stage(128), scenes.chirp(92.5, 92.5, 20)[0, ::4]
    for name, second in ("H1", 20), ("L1", 80):
        made.strain[name][second * RATE :][: len(tone)] += 150 * tone / made.noise.snr(name, tone)
    slides = 40
    # The long search slides each leader by offsets of its own.
    found = search(tmp_path, made, searches=["short"], network={"slides": slides, "slide_step": 3})
    [top, *_] = found["candidates"] or [{"rank": 0}]
    assert top["rank"] < 15
    [path] = (tmp_path / "out/work/rank").iterdir()
    with h5py.File(path) as file:
        [(ranks, counts, *_)] = [each["tally"][:] for each in file["chunks"].values()]
    assert 3 <= counts[ranks > 15].sum() <= slides * 44 / 124 + 1


def test_a_louder_copy_never_ranks_much_lower(tmp_path, stage):
    made, snrs = stage(768), [30, 100, 300, 1e3, 1e4, 1e5]
    wave, times = scenes.noise_burst(made.random, 750, 850, 0.5), START + 60 + 120 * np.arange(6)
    for time, snr in zip(times, snrs, strict=True):
        # As if L1 heard under a third of what H1 does.
        strain = scenes.projected(wave, "H1", time, SKY)[1]
        for name, share in ("H1", 1), ("L1", -88 / 288):
            made.strain[name][(time - START) * RATE :][: len(strain)] += (
                share * snr * strain / made.noise.snr(name, strain)
            )
    summary = search(tmp_path, made, limits={"known_detections": (times + 1.25).tolist()})
    ranks = [max(each["rank"] for each in summary["candidates"] if 0 < each["gps"] - time < 2) for time in times]
    assert np.all(np.maximum.accumulate(ranks) - ranks < 3)
    assert min(ranks[2:]) > 25 > summary["upper_limit"]["threshold_rank"]


@pytest.mark.parametrize("snr", [2000, 11_000])
def test_a_burst_that_is_gated_has_its_snr_map_and_waveform(tmp_path, stage, snr):
    made = stage(64)
    made.add("", 0, scenes.noise_burst(made.random, 100, 700, 0.3), START + 30.3, SKY, snr=snr)
    made.add("", 0, scenes.sine_gaussian(200, 0.003, 0.5), START + 50.3, SKY, snr=snr / 1.1)
    found = search(tmp_path, made, followups=2)["candidates"][:2]
    for scene, top in zip(made.scenes, sorted(found, key=lambda each: each["gps"]), strict=True):
        assert top["snr"] == pytest.approx(scene.snr, rel=0.1)
        assert top["fit"]["snr"] == pytest.approx(scene.snr, rel=0.1)
        assert (tmp_path / "out" / top["skymap"]).exists() and (tmp_path / "out" / top["waveform_file"]).exists()
    series = {name: TimeSeries(each, t0=START, sample_rate=RATE) for name, each in made.strain.items()}
    assert follow(series, START + 50.3).fit.snr == pytest.approx(made.scenes[1].snr, rel=0.1)


def test_a_storm_is_named_and_leaves_a_clean_spectrum_after_it(tmp_path, stage):
    made = stage(516)
    for second in range(10, 190):
        made.add_glitch("L1", START + second + made.random.random() / 2, made.random.uniform(100, 600))
    made.add("", 0, scenes.sine_gaussian(150, 0.0135, 1), START + 220, SKY, snr=23)
    summary = search(tmp_path, made, network={"slides": 100})
    [found] = audit.beside(made.scenes[0], summary["candidates"])
    assert found["snr"] == pytest.approx(made.scenes[0].snr, abs=3)
    [warning] = [each for each in summary["warnings"] if "lost much of its sensitivity" in each]
    assert warning.startswith("L1 lost much of its sensitivity for 18")


def test_a_burst_near_half_the_sample_rate_is_found(tmp_path):
    burst = {"kind": "sine_gaussian", "frequency": 1800, "q": 9, "hrss": 3e-21, "times": [START + 20.5]}
    settings = {"start": START, "end": START + 40, "detectors": SMALL["detectors"]}
    settings |= {"conditioning": {"sample_rate": 4096}, "simulation": {"bursts": [burst]}, "report": {"followups": 0}}
    top = summary_of(tmp_path, settings)["candidates"][0]
    assert (top["frequency_hz"], top["louder"]) == (pytest.approx(1800, rel=0.05), 0)
